"""Lorca's annual risk, under the invented hazard curves of the examples."""

import tempfile
from pathlib import Path

from benchmarks.timing import command

HAZARD = Path(__file__).parents[1] / "data/invented-hazard.csv"


def report(folder: Path):
    inputs = (folder / "buildings.gpkg", "--mapping", folder / "mapping.csv", "--hazard", HAZARD, "--hazard-vs30", 760)
    soil = ("--vs30", folder / "soil/LorcaSoil_WGS.shp")
    variants = {
        "no soil": (),
        "its soil map": soil,
        "its soil map and `--states thresholds`": (*soil, "--states", "thresholds"),
    }
    print("| Lorca's annual risk with | s | MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as out:
        command("risk", *inputs, "--samples", 2, "--out", out)  # compiles
        for name, flags in variants.items():
            print("| {} | {:.1f} | {:.0f} |".format(name, *command("risk", *inputs, *flags, "--out", out)))
    print()
