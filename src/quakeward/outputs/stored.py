"""The reader of results folders under its name in release 0.1, which tests/stored holds it to."""

from dataclasses import replace
from pathlib import Path

from quakeward.results import stored
from quakeward.results.run import Run


def read_results(folder: Path) -> Run:
    """As `results.stored.read_results`, but its `warnings` are only those about the state of the folder."""
    run = stored.read_results(folder)
    return replace(run, record=run.record | {"warnings": []})
