"""What sharing time histories costs in accuracy: default runs, against every history at many samples."""

import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import quakeward
from quakeward.simulation import damage_method

MANY_SAMPLES = 2048


@contextmanager
def counted_histories():
    """A list that gets the number of oscillators in each batch that is run."""
    counts, histories = [], damage_method.time_histories

    def counting(curves, *more, **named):
        counts.append(len(curves))
        return histories(curves, *more, **named)

    with mock.patch.object(damage_method, "time_histories", counting), warnings.catch_warnings(action="ignore"):
        yield counts


def turkish_records_about(data: Path, lon: float, lat: float, radius: float):
    """Four long records of the 2023 earthquake, moved to a ring of that radius (degrees) about a place."""
    files = [file for station in (2712, 2718, 3123, 4617) for file in data.glob(f"turkiye2023/records/*_{station}_*")]
    records = sorted(quakeward.read_records(*files), key=lambda one: one.station)
    return [
        replace(one, lon=lon + radius * np.sin(at * np.pi / 2), lat=lat + radius * np.cos(at * np.pi / 2), vs30=None)
        for at, one in enumerate(records)
    ]


def _cases(data: Path):
    folder = data / "lorca2011"
    town, (own,) = quakeward.read_buildings(folder / "buildings.gpkg"), quakeward.read_records(folder / "records.csv")
    mapped, some = {"mapping": folder / "mapping.csv"}, town[::20]
    aquila = quakeward.read_records(data / "laquila2009/records")[0]
    retrofit = {"where": {"typology": ["URML-pre", "URMM-pre"]}, "strength": 1.5, "ductility": 1.3}
    return {
        "Lorca, every building": (town, own, mapped),
        "Bare footprints, each a mixture of classes": (some[["geometry"]], own, {}),
        "With masonry retrofitted": (some, own, mapped | {"retrofit": retrofit}),
        f"Standing on L'Aquila's station {aquila.station}": (some, replace(aquila, lon=None, lat=None), mapped),
        "Among four of Türkiye's stations": (town[::4], turkish_records_about(data, own.lon, own.lat, 0.01), mapped),
    }


def report(data: Path):
    print(f"Against every history at {MANY_SAMPLES:,} samples, the error of a state's probability:\n")
    print(
        "| case | buildings | histories run | on average | at worst | with `--every-history`: on average | at worst |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, (town, records, options) in _cases(data).items():
        found = []
        for more in ({"every_history": True, "samples": MANY_SAMPLES}, {"every_history": True}, {}):
            with counted_histories() as counts:
                found.append(quakeward.assess(town, records, **options, **more).buildings.filter(regex="^p_"))
        exact, every, shared = (one.dropna().to_numpy() for one in found)
        errors = [f"{abs(one - exact).mean():.4f} | {abs(one - exact).max():.3f}" for one in (shared, every)]
        print(f"| {name} | {len(town):,} | {sum(counts):,} | {' | '.join(errors)} |", flush=True)
    print()
