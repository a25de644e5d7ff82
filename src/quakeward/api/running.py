"""The one way through a run, for `assess`, `run_scenario` and the command line."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import geopandas

from quakeward.assessment.by_pieces import assess_pieces
from quakeward.assessment.finish import finished
from quakeward.assessment.prepare import PreparedRun
from quakeward.assessment.run import assess
from quakeward.errors import InputError, OutputError
from quakeward.files.atomic_folder import claimed
from quakeward.files.kinds import given_to
from quakeward.files.overwriting import paths_in, recorded_paths
from quakeward.inventory.pieces import InventoryPieces
from quakeward.messages import Message
from quakeward.motion.readers.read import read_records
from quakeward.motion.record import Record
from quakeward.outputs.gis.exports import export_formats
from quakeward.outputs.language import Language
from quakeward.outputs.results_folder import require_free_for_run, save_results
from quakeward.parallel import Progress
from quakeward.parallel.cluster import check_cluster
from quakeward.results.pieces import PieceStore
from quakeward.results.run import Run
from quakeward.setup.load_inventory import buildings_of
from quakeward.setup.load_scenario import for_command
from quakeward.setup.options import Scenario
from quakeward.simulation.checkpoint import Checkpoint
from quakeward.simulation.damage_method import begin_spectra
from quakeward.town.memory import release_memory
from quakeward.town.rounds import PiecesDisagreeError
from quakeward.town.shelf import Shelf


def issue(said: Iterable[str]) -> None:
    """Issue each as a UserWarning, at the line that called the public function that calls this."""
    for warning in said:
        warnings.warn(warning, stacklevel=3)


def records_of(scenario: Scenario, given: Record | Iterable[Record] | None) -> list[Record]:
    """Those given, or else those that the scenario names."""
    if given is None:
        with given_to("records", *scenario.records):
            return read_records(*scenario.records) if scenario.records else []
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(record, Record) for record in listed):
        raise InputError("Give the records as read_records returns them: one Record for each station.")
    return listed


@contextlib.contextmanager
def folders_held(out: Path | None, checkpoint: Path | None) -> Iterator[None]:
    """Keep other runs out of both. One that ended first would take the other's checkpoints away with its own."""
    with contextlib.ExitStack() as stack:
        if out:
            stack.enter_context(claimed(out))
        if checkpoint:
            try:
                stack.enter_context(claimed(checkpoint))
            except OutputError as error:
                raise OutputError(Message("checkpoint_unusable", folder=checkpoint)) from error
        yield


def _by_pieces(
    scenario: Scenario,
    records: Sequence[Record],
    out: Path,
    held: contextlib.ExitStack,
    tell: Callable[[str], object],
    steps: dict[str, Any],
) -> tuple[Run | None, geopandas.GeoDataFrame | None]:
    """The run of a large town; or else the inventory of a small one; or neither, if it must be read again whole."""
    store = held.enter_context(PieceStore(out))  # even for a small town, which then clears away a killed run's
    with Shelf(out) as shelf:
        table = buildings_of(scenario, pieces := InventoryPieces(shelf))
        if not pieces.sizes:
            return None, table
        try:
            found = assess_pieces(pieces, records, store=store, **steps)
        except PiecesDisagreeError:
            tell(Message("run_in_one_piece"))
            return None, None
    release_memory()
    return found, None


def carry_out(
    scenario: Scenario,
    buildings: geopandas.GeoDataFrame | None = None,
    records: Record | Iterable[Record] | None = None,
    *,
    checkpoint: Path | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], object] = lambda _: None,
    until: contextlib.ExitStack | None = None,
) -> Run:
    """Read what is not given, assess it, and save the results if the scenario names a folder for them.

    Finished chunks wait in `checkpoint`, or else in the results folder, until all that is done. `tell` hears what
    became of an interrupted run's. Given `until`, a large town goes by pieces, and its rows can be read until
    that closes.
    """
    scenario = for_command(scenario, "run")
    # Whatever can be refused is refused before the analysis.
    Language.named(scenario.language)
    export_formats(scenario.export)
    if out := scenario.out:
        require_free_for_run(out, paths_in(*dict(scenario).values()), scenario.export, has_districts=False)

    def approve(setting: PreparedRun) -> None:
        """Only now is it known which files the options led to, and whether there are districts."""
        if out:
            require_free_for_run(out, recorded_paths(setting.inputs), scenario.export, setting.districts is not None)

    with contextlib.ExitStack() as own:
        held = until or own
        held.enter_context(folders_held(out, checkpoint))
        check_cluster(scenario.scheduler)
        kept = Checkpoint(folder, tell) if (folder := checkpoint or out) else None
        steps: dict[str, Any] = {"options": scenario, "progress": progress, "checkpoint": kept, "approve": approve}
        found, table, motions = None, buildings, records_of(scenario, records)
        if len(motions) == 1 and not (scenario.scheduler or scenario.fragility):  # of several, some may never be drawn
            begin_spectra(motions[0])
        if until and out and table is None:
            found, table = _by_pieces(scenario, motions, out, held, tell, steps)
        if found is None:
            table = buildings_of(scenario) if table is None else table
            found = finished(assess(table, motions, **steps))
        # The options' paths start here. What was given already read cannot be found again.
        named = buildings is None and records is None and all(isinstance(one, Path) for one in scenario.earlier)
        found.record["working_folder"] = str(Path.cwd()) if named else None
        if out:
            save_results(found, out, scenario.export)
        if kept:
            kept.remove()
    return found
