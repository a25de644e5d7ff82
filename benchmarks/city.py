"""A city of any size, made of Lorca's footprints, and whole runs on it."""

import io
import subprocess
import tarfile
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
import pandas
import shapely
from pyproj import Transformer

import quakeward
from benchmarks.timing import command

SPACING = 3500  # m
FIRST_RELEASE = "728fab5"
MILLION = 1_000_000
RUPTURE = ("--magnitude", 6.0, "--epicentre", "-1.68,37.72")
ANTAKYA = (36.16, 36.21), 32637  # its longitude and latitude, and its projection


def _towns(folder: Path, count: int, place=None):
    """Copies of Lorca in rings about it, or about a place. Each is turned and stretched, so that no two are alike."""
    town = quakeward.read_buildings(folder / "buildings.gpkg").to_crs(25830)
    centre, copies = town.total_bounds.reshape(2, 2).mean(axis=0), -(-count // len(town))
    middle, crs = centre, town.crs
    if place:
        middle, crs = np.array(Transformer.from_crs(4326, place[1], always_xy=True).transform(*place[0])), place[1]
    reach = int(copies**0.5) // 2 + 1
    cells = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    for at, cell in enumerate(cells[np.argsort(np.hypot(*cells.T), kind="stable")][:copies]):
        turn, stretch = np.radians(23.3 * at), 1 + 0.15 * np.sin(at)
        matrix = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]) * [[stretch], [1 / stretch]]
        shapes = shapely.transform(
            town.geometry.to_numpy(),
            lambda xy, matrix=matrix, cell=cell: (xy - centre) @ matrix + middle + SPACING * cell,
        )
        renamed = {name: f"{at}-" + town[name] for name in ("id", "district")}
        yield town.set_geometry(shapes, crs=crs).assign(**renamed)[: count - at * len(town)]


def city(folder: Path, count: int):
    return pandas.concat(_towns(folder, count), ignore_index=True)


def _written(path: Path, folder: Path, count: int, place=None) -> Path:
    towns = _towns(folder, count, place)
    while some := list(islice(towns, 32)):
        pandas.concat(some, ignore_index=True).to_file(path, append=path.exists(), SPATIAL_INDEX="NO")
    return path


def _first_release(folder: Path) -> Path:
    """Its source, from this checkout's history."""
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "src"], cwd=Path(__file__).parents[1], capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder / "src"


def _row(name: str, buildings: Path, folder: Path, *shaking, source: Path | None = None) -> float:
    """Compile on a small town, time the large one, and print its row."""
    mapping = ("--mapping", folder / "mapping.csv")
    with tempfile.TemporaryDirectory() as out:
        small = (folder / "buildings.gpkg", *mapping, "--records", folder / "records.csv")
        command("run", *small, "--out", Path(out, "small"), source=source)
        seconds, memory = command("run", buildings, *mapping, *shaking, "--out", Path(out, "all"), source=source)
    print(f"| {name} | {seconds:.1f} | {memory:,.0f} |", flush=True)
    return seconds


def report(folder: Path, sizes):
    """Under Lorca's record. The smallest is also run under a rupture, and the million by the first release."""
    print("| city | s | peak memory, MB |\n|---|---|---|")
    ratio, records = None, ("--records", folder / "records.csv")
    for size in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            buildings = _written(Path(scratch, "city.gpkg"), folder, size)
            # The edge of five million lies just beyond a station's usual reach.
            seconds = _row(f"{size:,}", buildings, folder, *records, *["--max-distance", 100] * (size > MILLION))
            if size == min(sizes):
                _row("The same under a rupture, with no record", buildings, folder, *RUPTURE)
            if size == MILLION:
                release = _first_release(Path(scratch))
                ratio = _row(f"The same, by {FIRST_RELEASE}", buildings, folder, *records, source=release) / seconds
    print(f"\nThe first release takes {ratio:.1f} times as long for a million.\n" if ratio else "")


def under_long_records(data: Path, size: int):
    """The city moved to Antakya, among its stations of 2023."""
    print("| city | s | peak memory, MB |\n|---|---|---|")
    folder = data / "lorca2011"
    with tempfile.TemporaryDirectory() as scratch:
        buildings = _written(Path(scratch, "city.gpkg"), folder, size, ANTAKYA)
        _row(f"{size:,} under Türkiye's records", buildings, folder, "--records", data / "turkiye2023/records")
    print()
