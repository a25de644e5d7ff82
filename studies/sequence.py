"""Türkiye, 6 February 2023: the same streets at four stations, under the shocks of 01:17 and 10:24 UTC.

The records are AFAD's. The buildings are made up, so nothing here is compared with observed damage.
"""

import shutil
from itertools import product
from pathlib import Path

import geopandas
import numpy as np
import pandas
import shapely
from shapely import affinity

import quakeward
from quakeward.motion.record import Record
from quakeward.units import GRAVITY
from studies.driving import figure, needed, run, show

SHOCKS = {"first": "20230206011732", "second": "20230206102447"}  # as AFAD's files begin
TYPOLOGIES = ("URML-pre", "C3L-low", "C3M-low", "C3M-pre", "C1H-low")
METRES = 32637  # UTM zone 37 north
SPACING = 45.0  # m


def streets(stations: list[Record], rows: int) -> geopandas.GeoDataFrame:
    """About each station, a row of blocks for each azimuth, with every typology in it."""
    places = geopandas.points_from_xy([one.lon for one in stations], [one.lat for one in stations], crs=4326)
    found = []
    for (station, place), row, column in product(
        zip(stations, places.to_crs(METRES), strict=True), range(rows), range(10)
    ):
        block = affinity.rotate(shapely.box(-7, -13, 7, 13), -180 * row / rows)
        block = affinity.translate(block, place.x + SPACING * (column - 4.5), place.y + SPACING * (row - rows / 2))
        typology = TYPOLOGIES[column % len(TYPOLOGIES)]
        found.append((f"{station.station}-{row}-{column}", station.station, typology, block))
    return geopandas.GeoDataFrame(found, columns=["id", "district", "typology", "geometry"], crs=METRES)


def report(out: Path, data: Path, small: bool) -> None:
    folders = {name: out / "records" / name for name in SHOCKS}
    for name, start in SHOCKS.items():
        folders[name].mkdir(parents=True, exist_ok=True)
        for path in needed(data / "sequences/turkiye2023").glob(f"{start}_{'4406' if small else ''}*"):
            shutil.copyfile(path, folders[name] / path.name)
    records = {name: quakeward.read_records(folder) for name, folder in folders.items()}
    streets(records["first"], 1 if small else 8).to_file(out / "streets.gpkg")

    def assessed(name: str, states: str, **shaking: object) -> pandas.DataFrame:
        options = shaking | {"states": states, "samples": 8 if small else 128}
        found = quakeward.load_result(run("run", out / "streets.gpkg", out=out / f"{name}-{states}", **options))
        return found.buildings.assign(severe=found.buildings["p_severe"] + found.buildings["p_collapse"])

    for states in ("calibrated",) if small else ("calibrated", "thresholds"):
        title = "Türkiye, 6 February 2023: both shocks"
        both = assessed("both", states, earlier=folders["first"], records=folders["second"], title=title)
        alone = assessed("second", states, records=folders["second"])
        columns = [both["sev_1"], alone["severe"], both["severe"], both["di_1"], alone["di_mean"], both["di_mean"]]
        rows = []
        for first, second in zip(*records.values(), strict=True):
            peaks = (figure(np.hypot(one.north, one.east).max() / GRAVITY) for one in (first, second))
            means = [one[both["district"] == first.station].mean() for one in columns]
            shares, indices = [figure(100 * one, 1) for one in means[:3]], [figure(one, 3) for one in means[3:]]
            rows.append([first.station, ", ".join(peaks), *shares, *indices])
        header = [f"{what}, {when}" for what in ("severe (%)", "index") for when in ("first", "second alone", "both")]
        show(f"Under {states} states:", ["station", "peaks (g)", *header], rows)
        fall = alone["di_mean"] - both["di_mean"]
        print(
            f"{(fall > 0.001).sum()} of {len(both)} buildings have a lower mean index after both shocks than after the "
            f"second alone, by {max(fall.max(), 0):.3f} at most.\n"
        )
