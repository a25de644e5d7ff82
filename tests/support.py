"""Small made-up inputs."""

from dataclasses import replace
from functools import cache

import geopandas
import numpy as np
import pyproj
import shapely
from hypothesis import strategies

from quakeward.capacity.curves import Curves
from quakeward.capacity.typology import Pinching
from quakeward.motion.synthesis.demo_record import polarised_record
from quakeward.response.oscillator import time_histories
from quakeward.units import GRAVITY

LON, LAT = -1.7, 37.67
RULES = ("bilinear", "peak-oriented", "pinched")
GEOD = pyproj.Geod(ellps="WGS84")


def curve(sd, sa):
    return Curves.single(sd, GRAVITY * np.array(sa))


FRAME = curve([0.02, 0.05, 0.12], [0.20, 0.26, 0.28])
MASONRY = curve([0.003, 0.012, 0.09], [0.25, 0.42, 0.36])


def repeated(one, count):
    return one[np.zeros(count, dtype=int)]


@strategies.composite
def any_curve(draw, most_corners=7):
    """Hardening or softening, with any number of corners."""
    period, strength = draw(strategies.floats(0.1, 2.0)), draw(strategies.floats(0.08, 0.6))
    sd, sa = [strength * GRAVITY * (period / (2 * np.pi)) ** 2], [strength]
    for _ in range(draw(strategies.integers(1, most_corners - 1))):
        run = draw(strategies.floats(0.3, 3.0))
        sd.append(sd[-1] + run * sd[0])
        sa.append(max(sa[-1] + draw(strategies.floats(-0.1, 0.5)) * run * strength, 0.6 * strength))
    return curve(sd, sa)


@cache
def synthetic_record(azimuth=0.0, peak=0.4, weak_share=0.3):
    return replace(polarised_record("SYN", peak, azimuth, weak_share, seed=3), lon=LON, lat=LAT)


def shake(curves, record, azimuth=0.0, scale=1.0, rule="peak-oriented", damping=0.05, pinching=None, **more):
    ones = np.ones(len(curves))
    return time_histories(
        curves,
        record,
        azimuth * ones,
        scale * ones,
        rule=rule,
        damping=damping,
        pinching=pinching or Pinching(),
        **more,
    )


def outline(corners, azimuth, lon=LON, lat=LAT):
    """A polygon from corners in metres (along the azimuth, to its right), placed by geodesics."""
    along, across = np.array(corners, dtype=float).T
    ones = np.ones(len(along))
    x, y, _ = GEOD.fwd(lon * ones, lat * ones, azimuth + np.degrees(np.arctan2(across, along)), np.hypot(along, across))
    return shapely.Polygon(zip(x, y, strict=True))


def rectangle(azimuth, length=30.0, width=15.0, lon=LON, lat=LAT):
    return outline(np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * (length / 2, width / 2), azimuth, lon, lat)


def blocks(azimuths, typology="C3M-pre", spacing=0.0008):
    """Identical blocks in a row that starts on the station."""
    return geopandas.GeoDataFrame(
        {"id": [f"b{at}" for at in range(len(azimuths))], "typology": typology},
        geometry=[rectangle(azimuth, lon=LON + spacing * at) for at, azimuth in enumerate(azimuths)],
        crs=4326,
    )


def write_record(folder, record, lon, lat):
    times = record.dt * np.arange(len(record.north))
    np.savetxt(folder / "motion.txt", np.column_stack([times, record.north, record.east]), fmt="%.6f")
    rows = [f"{record.station},{lon},{lat},motion.txt,{column},{azimuth},m/s2" for column, azimuth in ((2, 0), (3, 90))]
    (folder / "records.csv").write_text("\n".join(["station,lon,lat,file,column,azimuth,unit", *rows, ""]))
    return folder / "records.csv"


def stored_in_pieces(run, store, size):
    """A run in memory, as one that lies in that `PieceStore` in pieces of `size` rows."""
    from quakeward.results.pieces import pack_piece

    for start in range(0, run.rows, size):
        store.add(pack_piece(run.buildings.iloc[start : start + size], run.details.iloc[start : start + size]))
    return store.finished(run.record, run.districts, run.language, run.streets)
