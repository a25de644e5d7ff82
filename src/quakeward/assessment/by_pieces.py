"""The steps of a run over a town that lies on disk, a piece at a time, to the same results as in one piece."""

import contextlib
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from functools import partial

import geopandas
import numpy as np
import pandas
import pyarrow

from quakeward.assessment.finish import details_of, summed_up
from quakeward.assessment.prepare import PreparedRun, set_up
from quakeward.assessment.run import Assessment, assess
from quakeward.inventory.footprints import Footprints
from quakeward.inventory.pieces import InventoryPieces
from quakeward.inventory.read_log import ReadLog
from quakeward.losses.totals import RunningTotals
from quakeward.motion.record import Record
from quakeward.parallel import Progress
from quakeward.results.outlines import footprint_outlines
from quakeward.results.pieces import Piece, PieceStore
from quakeward.results.run import GeometryKind, Run, geometry_kinds
from quakeward.setup.options import Options
from quakeward.simulation.checkpoint import Checkpoint
from quakeward.town.rounds import PiecesDisagreeError, Rounds


def _drawn(geometry: geopandas.GeoSeries, places: Footprints) -> tuple[pyarrow.Table, Counter[GeometryKind]]:
    return footprint_outlines(geometry, places.lon, places.lat, ~np.isnan(places.area)), geometry_kinds(geometry)


class _TownProgress:
    """Adds up the pieces' progress. It is also where their analysis hears that the run is stopping."""

    def __init__(self, progress: Progress | None, total: int, rounds: Rounds) -> None:
        self._progress, self._total, self._stopping = progress or (lambda *_: None), total, rounds.stopping
        self._done, self._lock = dict[int, int](), threading.Lock()

    def of_piece(self, number: int, done: int, _: int) -> None:
        if self._stopping.is_set():
            raise CancelledError
        with self._lock:
            self._done[number] = done
            self._progress(sum(self._done.values()), self._total)


def assess_pieces(
    inventory: InventoryPieces,
    records: Sequence[Record],
    options: Options,
    store: PieceStore,
    progress: Progress | None,
    checkpoint: Checkpoint | None,
    approve: Callable[[PreparedRun], object],
) -> Run:
    """As `finished(assess(...))`, with the rows in `store`. Raises PiecesDisagreeError if that cannot be promised."""
    inventory.measure(ReadLog.of(inventory.table(0)).name, options.scheduler, _drawn)
    rounds = inventory.rounds()

    def prepared(number: int) -> PreparedRun | None:
        setting = set_up(inventory.table(number), records, options)
        return None if number else setting

    for settings in rounds.until_settled(prepared):
        first = [setting for setting in settings if setting]
    approve(first[0])
    shown = _TownProgress(progress, int(first.pop().town_assessed.sum()), rounds)

    def assessed(number: int) -> tuple[Assessment, Piece]:
        found = assess(inventory.table(number), records, options, partial(shown.of_piece, number), checkpoint)
        cells = pandas.DataFrame(found.buildings.drop(columns=found.buildings.active_geometry_name))
        outlines, kinds = zip(*inventory.drawn(number), strict=True)
        shapes = (
            inventory.wkb(number),
            pyarrow.concat_tables(outlines).combine_chunks(),
            sum(kinds, Counter[GeometryKind]()),
        )
        return found, Piece(cells, details_of(found), inventory.crs, *shapes)

    with checkpoint.one_report() if checkpoint else contextlib.nullcontext():
        for results in rounds.until_settled(assessed):
            store.clear()
            running, said = None, set()
            for found, piece in results:
                (running := running or RunningTotals(found.districts)).add(found.sums)
                said.add((tuple(found.assumptions), tuple(found.warnings)))
                store.add(piece)
    if len(said) > 1 or running is None:  # a piece that counted or judged for itself has something else to say
        raise PiecesDisagreeError
    return store.finished(*summed_up(found, running.totals()), found.options.language, found.streets)
