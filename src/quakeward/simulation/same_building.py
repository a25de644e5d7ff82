"""Drawing several shocks' trials so that a sample is one building in all of them.

Its class, its capacity and the deviates of its shaking are the same in each shock, since all draw from one sample
design. Its station and an unknown azimuth are not, so the shock that is strongest at the building draws them, just
as it would alone, and the others follow. A negligible shock therefore disturbs no draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakeward.damage.state_curves import ShakingMeasure
from quakeward.geo.geodesy import ground_distance
from quakeward.hazard.station_network import Candidates, Network
from quakeward.simulation.drawing import Chunk, DrawnTrials, TrialDrawer
from quakeward.simulation.measured_shaking import measured_shaking
from quakeward.simulation.trials import Trials
from quakeward.units import Floats, Integers

SAME_STATION = 200.0
"""m. Two shocks' stations are one if they are this close, whatever their names."""
_STRENGTH = ShakingMeasure((0.0, 0.3, 1.0), (1 / 3,) * 3)
_ROUNDING = 1e-12


@dataclass(frozen=True)
class _Chosen(Candidates):
    """Candidates among which each sample has already been given its own."""

    column: Integers

    def drawn(self, shares: Floats) -> tuple[Integers, Floats]:
        return np.take_along_axis(self.station, self.column, 1), np.take_along_axis(self.distance, self.column, 1)


@dataclass(frozen=True)
class DrawnSequence:
    """Every sample of every building of a chunk is in one of the batches."""

    batches: list[list[Trials]]
    """Each holds the same samples' trials in every shock, in order."""
    strongest: Integers
    """By building: the shock that shakes it most."""
    median_log_scale: Floats
    """By shock, building and sample: ln of the factor on the record, before anything random."""


def _column_at(weight: Floats, position: Floats) -> Integers:
    """By row and sample: the column in whose stretch of the summed weights the position falls."""
    return np.asarray((np.cumsum(weight, axis=1)[:, None, :-1] <= position[:, :, None]).sum(axis=2))


def counterparts(own: Network, other: Network) -> Integers:
    """For each of the `own` stations, its number among the `other`, or -1. No two have the same."""
    apart = np.nan_to_num(ground_distance(own.places[:, None], other.places), nan=np.inf)
    nearest = apart.argmin(axis=1)
    mutual = apart.argmin(axis=0)[nearest] == np.arange(len(nearest))
    return np.where(mutual & (apart.min(axis=1) <= SAME_STATION), nearest, -1)


def following(leading: Candidates, own: Candidates, counterpart: Integers, shares: Floats) -> Integers:
    """By site and share: a column of `own`, with the station that `leading` draws there as often as can be.

    Each column keeps its weight (a maximal coupling). `counterpart` is from `counterparts`, for the leading stations.
    """
    same = counterpart[leading.station][:, :, None] == own.station[:, None]
    common = np.minimum(leading.weight[:, :, None], own.weight[:, None]) * same
    column = _column_at(leading.weight, np.tile(shares, (len(same), 1)))

    def of_drawn(values: Floats) -> Floats:
        return np.take_along_axis(values, column, 1)

    kept = common.sum(axis=2)
    beyond = shares - of_drawn(np.cumsum(leading.weight, axis=1) - leading.weight + kept)
    # What a station cannot keep is laid end to end, and shared out among the stations that are short.
    spare = leading.weight - kept
    moved = _column_at(own.weight - common.sum(axis=1), of_drawn(np.cumsum(spare, axis=1) - spare) + beyond)
    stays = (beyond < _ROUNDING) & (of_drawn(kept) > 0)
    return np.where(stays, np.take_along_axis(same.argmax(axis=2), column, 1), moved)


def _strength(drawer: TrialDrawer, chunk: Chunk) -> Floats:
    felt = measured_shaking(_STRENGTH, drawer.ground, chunk.rows, chunk.spectra, chunk.candidates)
    return np.asarray((felt.weight * felt.mean).sum(axis=1))


def _stations(drawers: Sequence[TrialDrawer], chunks: Sequence[Chunk], shock: int, strongest: Integers) -> _Chosen:
    own, shares, network = chunks[shock].candidates, drawers[shock].design.station, drawers[shock].ground.network
    column = _column_at(own.weight, np.tile(shares, (len(strongest), 1)))
    for leader in np.setdiff1d(strongest, [shock]).tolist():
        leading, led = drawers[leader].ground.network, strongest == leader
        assert leading is not None and network is not None
        column[led] = following(chunks[leader].candidates, own, counterparts(leading, network), shares)[led]
    return _Chosen(own.station, own.distance, own.weight, column)


def _by_sample(drawer: TrialDrawer, drawn: DrawnTrials, chosen: _Chosen) -> tuple[Integers, Integers, Floats, Floats]:
    """By building and sample: the batch, the place in it, the strong shaking's azimuth, and the angle from that."""
    station, distance = chosen.drawn(drawer.design.station)
    (batch, place), (strong, angle) = np.empty((2, *station.shape), np.intp), np.empty((2, *station.shape))
    for number, trials in enumerate(drawn.batches):
        cells, turn = (trials.site, trials.sample), drawer.design.turn[trials.sample]
        batch[cells], place[cells], angle[cells] = number, np.arange(len(trials)), trials.angle
        strong[cells] = drawer.ground.strong_azimuth(station[cells][0], distance[cells], trials.typology.period, turn)
    return batch, place, strong, angle


def draw_sequence(drawers: Sequence[TrialDrawer], chunks: Sequence[Chunk]) -> DrawnSequence:
    """From a drawer and a chunk for each shock, all of the same buildings."""
    by_strength = np.argsort(-np.array(list(map(_strength, drawers, chunks))), axis=0, kind="stable")
    chosen = [_stations(drawers, chunks, shock, by_strength[0]) for shock in range(len(chunks))]
    drawn = [
        one.trials(replace(chunk, candidates=own)) for one, chunk, own in zip(drawers, chunks, chosen, strict=True)
    ]
    batch, place, strong, angle = map(np.array, zip(*map(_by_sample, drawers, drawn, chosen), strict=True))

    # The strongest shock whose direction is known says which way the sample faces.
    buildings, rows, sites = drawers[0].buildings, chunks[0].rows, np.arange(len(chunks[0].rows))
    facing = np.full(angle.shape[1:], np.nan)
    for shock in by_strength:
        facing = np.where(np.isnan(facing), (strong + angle)[shock, sites], facing)
    is_drawn = (np.isnan(buildings.azimuth[rows]) | buildings.near_square[rows])[:, None]
    angle = np.where(is_drawn & ~np.isnan(strong), facing - strong, angle)

    group = np.zeros(facing.size, np.intp)
    for numbers in batch:
        group = np.unique(group * (numbers.max() + 1) + numbers.ravel(), return_inverse=True)[1]
    batches = []
    for members in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        cells = np.unravel_index(members, facing.shape)
        batches.append(
            [
                replace(one.batches[batch[shock][cells][0]][place[shock][cells]], angle=angle[shock][cells])
                for shock, one in enumerate(drawn)
            ]
        )
    return DrawnSequence(batches, by_strength[0], np.array([one.median_log_scale for one in drawn]))
