"""Whole runs on Lorca: time, memory, and how the other indices compare with Park-Ang."""

import os
import tempfile
from pathlib import Path
from unittest import mock

import pyogrio

import quakeward
from benchmarks.histories import counted_histories
from benchmarks.kernels import fastest_opensees
from benchmarks.timing import command
from quakeward.compiled import thread_count

VARIANTS = (
    "--index park-ang",
    "--index di-ec",
    "--index di-ec --corner-period 0.6",
    "--index di-ec --performance-point atc-40",
    "--index di-ec --performance-point n2",
    "--index plastic-energy",
    "--park-ang from-yield",
    "--model storeys",
    "--seed 1",
)


def _inputs(folder: Path):
    return folder / "buildings.gpkg", "--mapping", folder / "mapping.csv", "--records", folder / "records.csv"


def against_opensees(folder: Path, record):
    """The whole process, beside what OpenSeesPy's fastest setting would take on as many cores with no overhead."""
    with tempfile.TemporaryDirectory() as out:
        command("run", *_inputs(folder), "--median", "--out", out)  # compiles
        runs = [command("run", *_inputs(folder), "--out", out) for _ in range(5)]
        analyses = 2 * 128 * pyogrio.read_info(Path(out) / "damage.gpkg", layer="buildings")["features"]
    with counted_histories() as counts:
        quakeward.assess(quakeward.read_buildings(folder / "buildings.gpkg"), record, mapping=folder / "mapping.csv")
    (seconds, memory), (each, setting) = sorted(runs)[len(runs) // 2], fastest_opensees(record)
    theirs = analyses * each / thread_count()
    print(
        f"Lorca, {analyses:,} time histories, for which {sum(counts):,} are run: "
        f"{seconds:.2f} s (the median of {len(runs)}; {min(runs)[0]:.2f} to "
        f"{max(runs)[0]:.2f}) and {memory:.0f} MB. OpenSeesPy ({setting}), at {1e3 * each:.1f} ms each on "
        f"{thread_count()} cores, would take {theirs:,.0f} s: {theirs / seconds:,.0f} times as long.\n"
    )


def first_run(folder: Path):
    """With no kernel compiled yet."""
    with (
        tempfile.TemporaryDirectory() as out,
        tempfile.TemporaryDirectory() as kernels,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=kernels),
    ):
        seconds, memory = command("run", *_inputs(folder), "--out", out)
    print(f"Lorca's first run on a machine, which compiles the kernels: {seconds:.1f} s and {memory:.0f} MB.\n")


def variants(folder: Path):
    inputs = (*_inputs(folder), "--states", "thresholds")  # under which the choice of index decides the totals
    print(f"quakeward --help: {min(command('--help')[0] for _ in range(3)):.2f} s\n")
    with tempfile.TemporaryDirectory() as out:
        scenario = (
            "run",
            "--scenario",
            Path(__file__).parents[1] / "studies/scenarios/laquila-2009.toml",
            "--out",
            out,
        )
        command(*scenario, "--median")
        print("L'Aquila: {:.1f} s, {:.0f} MB\n".format(*command(*scenario)))
    print("| Lorca with | s | MB | mean index | below Park-Ang by | severe or worse | mean change in its probability |")
    print("|---|---|---|---|---|---|---|")
    first = None
    with tempfile.TemporaryDirectory() as out:
        for variant in VARIANTS:
            command("run", *inputs, *variant.split(), "--median", "--out", out)  # compiles
            seconds, memory = command("run", *inputs, *variant.split(), "--out", out)
            table = pyogrio.read_dataframe(Path(out) / "damage.gpkg", layer="buildings", read_geometry=False)
            index, severe = table["di_mean"], table["p_severe"] + table["p_collapse"]
            first = first or (index, severe)
            print(
                f"| `{variant}` | {seconds:.1f} | {memory:.0f} | {index.mean():.3f} | {(first[0] - index).mean():.3f} "
                f"| {severe.sum():,.0f} | {(severe - first[1]).abs().mean():.3f} |"
            )
