"""The analysis of any number of buildings, a chunk of neighbours at a time."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakeward.damage.state_model import StateModel
from quakeward.geo.geodesy import z_order
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.inventory.classification.mapping import Mixture
from quakeward.parallel import Progress, parallel_map
from quakeward.parallel.fingerprint import fingerprint, program_fingerprint
from quakeward.setup.options import OPTIONS, Options
from quakeward.simulation.checkpoint import Checkpoint
from quakeward.simulation.chunk_inputs import BuildingArrays, ChunkInputs
from quakeward.simulation.damage_method import DamageMethod
from quakeward.simulation.drawing import TrialDrawer
from quakeward.simulation.monte_carlo import Sampler
from quakeward.simulation.sample_design import latin_hypercube
from quakeward.simulation.sequence import SequenceSampler
from quakeward.simulation.summaries import BuildingStatistics
from quakeward.units import Flags, Integers

CHUNK_SAMPLES = 65_536
"""Samples analysed at once by one thread, if they share a typology and a record. More, the more they differ."""
_MOST_IN_CHUNK = 4096  # buildings
_CHUNKS_IN_TILE = 64


def analysed_options(options: Options) -> Options:
    """Without what only concerns files, wording and machines, so that changing those loses no checkpoint."""
    return Options.model_construct(
        **{name: getattr(options, name) for name in Options.model_fields if OPTIONS[name].analysed}
    )


def _chunks(buildings: BuildingArrays, ground: SiteShaking, rows: Integers, size: int) -> list[Integers]:
    """The ground is cut into tiles. Within one, buildings that share a record and a typology go together."""
    lon, lat = ground.lon[rows], ground.lat[rows]
    place = z_order(np.column_stack([lon, lat]) * 1e4)  # cells of about 10 m
    tile = np.argsort(np.argsort(place, kind="stable")) // (size * _CHUNKS_IN_TILE)
    keys = [place, *([buildings.elevations.least[rows]] if buildings.elevations else []), buildings.mixture[rows]]
    keys += [ground.network.nearest(lon, lat)[0]] if ground.network else []
    return np.split(rows[np.lexsort([*keys, tile])], np.arange(size, len(rows), size))


class _Whole:
    """The outcome of every row, as it is filled in. Rows that are not analysed keep NaN, or -1."""

    def __init__(self, count: int, total: int, progress: Progress | None) -> None:
        self._count, self._total, self._done, self._progress = count, total, 0, progress or (lambda *_: None)
        self._arrays: dict[str, NDArray[Any]] = {}
        self._fits: set[str] = set()
        self._progress(0, total)

    def add(self, rows: Integers, part: BuildingStatistics) -> None:
        self._fits.update(part.fits.tolist())
        self._arrays = self._arrays or BuildingStatistics.blank(part.layout, self._count).arrays()
        for name, values in part.arrays().items():
            if name != "fits":
                self._arrays[name][rows] = values
        self._done += len(rows)
        self._progress(self._done, self._total)

    def outcome(self) -> BuildingStatistics:
        return BuildingStatistics.from_arrays(self._arrays | {"fits": np.array(sorted(self._fits), dtype=str)})


def analyse(
    buildings: BuildingArrays,
    mixtures: Sequence[Mixture],
    ground: SiteShaking,
    assessed: Flags,
    states: StateModel,
    options: Options,
    analysis: DamageMethod,
    progress: Progress | None,
    checkpoint: Checkpoint | None,
    earlier: Sequence[SiteShaking] = (),
) -> BuildingStatistics:
    """Of the `assessed` rows. It is the same whatever the chunks, and wherever and whenever each is run.

    The `earlier` shocks, of records alone, shake the buildings in order before the `ground` does.
    """
    design = latin_hypercube(1 if options.median or states.by_functions else options.samples, options.seed)
    variety = min(max(len(ground.records), 1) * max(len(mixture.typologies) for mixture in mixtures), 4)
    rows = np.flatnonzero(assessed)
    chunks = _chunks(buildings, ground, rows, int(np.clip(variety * CHUNK_SAMPLES // len(design), 1, _MOST_IN_CHUNK)))

    # What all chunks share holds one building alone, so that it stays small enough to send to every worker.
    first, method = ChunkInputs.of(buildings, ground, rows[:1]), analysed_options(options)
    # Rounding would be felt by a single sample, and by states that are counted, where one sample is a whole step.
    may_share = not options.every_history and len(design) > 1
    drawers = [
        TrialDrawer(
            buildings.with_columns(first.columns),
            mixtures,
            first.on(shock),
            design,
            options.median,
            sharing=lambda typology: may_share and states.curves_of(typology) is not None,
        )
        for shock in (*earlier, ground)
    ]
    inspected = bool(earlier) and options.inspections is not None
    sampler = (
        SequenceSampler(drawers, states, method, analysis, with_transitions=inspected)
        if earlier
        else Sampler(drawers[0], states, method, analysis)
    )
    nowhere: dict[str, Any] = {"lon": first.lon[:0], "lat": first.lat[:0], "vs30": first.vs30[:0], "field": None}
    shared = checkpoint and fingerprint(
        program_fingerprint(),
        buildings.with_columns([column[:0] for column in first.columns]),
        [[replace(shock, **nowhere), shock.known_places] for shock in (*earlier, ground)],
        [mixtures, design, states, analysis.terms, inspected],
    )
    whole, begun = _Whole(len(assessed), len(rows), progress), deque[tuple[Integers, str]]()

    def left_to_do() -> Iterator[ChunkInputs]:
        for chunk in chunks:
            sites = ChunkInputs.of(buildings, ground, chunk)
            name = fingerprint(shared, sites) if checkpoint else ""
            if checkpoint and (kept := checkpoint.load(name)):
                whole.add(chunk, kept)
            else:
                begun.append((chunk, name))
                yield sites

    with closing(parallel_map(sampler.outcome, left_to_do(), options.scheduler)) as outcomes:
        for outcome in outcomes:
            chunk, name = begun.popleft()
            if checkpoint:
                checkpoint.save(name, outcome)
            whole.add(chunk, outcome)
    if checkpoint:
        checkpoint.report(len(chunks))
    return whole.outcome()
