"""The trials of a chunk of buildings, analysed and passed through the state model."""

import copy
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quakeward.capacity.typology import AXES
from quakeward.damage.state_curves import ShakingMeasure
from quakeward.damage.state_model import StateModel
from quakeward.hazard.residuals import TYPICAL_PERIOD
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.setup.options import Options
from quakeward.simulation.chunk_inputs import ChunkInputs
from quakeward.simulation.damage_method import DamageMethod
from quakeward.simulation.drawing import Chunk, TrialDrawer
from quakeward.simulation.measured_shaking import MeasuredShaking, measured_shaking, shaking_variances
from quakeward.simulation.shared_histories import shared_responses
from quakeward.simulation.storey_method import storey_statistics
from quakeward.simulation.summaries import (
    RESPONSE_COLUMNS,
    BuildingStatistics,
    building_index,
    percentiles,
    response_columns,
)
from quakeward.simulation.trials import Engine, Trials
from quakeward.simulation.twin_shift import Twins, demand_of
from quakeward.units import Floats

TRIED_ANGLES = np.arange(0.0, 180.0, 15.0)
"""Of the long axis from the strong shaking, in the search for the worst."""
_SUREST = 1e-12  # a curve never makes a state certain or impossible, so that an inspection can always move it


@dataclass(frozen=True)
class _Analysed:
    batches: list[Trials]
    samples: dict[str, Floats]
    """The engine's responses, by axis, building and sample."""
    demands: list[Floats]
    """Of each batch, by `demand_of`."""
    median_log_scale: Floats
    """By building and sample."""


class Sampler:
    """Assesses any chunk of buildings. A building's result depends on no other building in it."""

    def __init__(self, drawer: TrialDrawer, states: StateModel, options: Options, analysis: DamageMethod) -> None:
        self._drawer, self._states, self._options, self._analysis = drawer, states, options, analysis
        self._engine, self._typologies = Engine(analysis, drawer.design), drawer.typologies
        self._twins = Twins(self._engine)
        self._curves = [self._states.curves_of(one) for one in self._typologies]
        # A building's unaltered classes share a shift. Each retrofitted one has its own, or a slight retrofit of
        # one class would dilute a thorough one of another.
        altered = [one for one in self._typologies if one.unaltered]
        self._pools = dict.fromkeys(self._typologies, 0) | {one: pool for pool, one in enumerate(altered, 1)}

    @property
    def drawer(self) -> TrialDrawer:
        return self._drawer

    def at(self, sites: ChunkInputs) -> "Sampler":
        """For those buildings, in place of its own."""
        there = copy.copy(self)
        there._drawer = self._drawer.at(sites)
        return there

    def outcome(self, sites: ChunkInputs) -> BuildingStatistics:
        """Assess those buildings."""
        return self.at(sites)._outcome()

    def own_shifts(self, chunk: Chunk) -> Floats:
        """The `shifts` of a chunk's buildings under this shaking."""
        return self._shifts(self._analysed(chunk))

    def _outcome(self) -> BuildingStatistics:
        chunk, alike = self._drawer.distinct()
        worst_exceedance = np.empty((len(chunk.rows), 0))
        if self._states.by_functions:  # there is no capacity curve to analyse
            analysed = _Analysed([], {}, [], np.zeros((len(chunk.rows), 1)))
            shift = self._shifts(analysed)
            columns, exceedance = self._function_columns(chunk), self._by_curves(chunk, shift)
        else:
            analysed = self._analysed(chunk)
            columns, shift = response_columns(analysed.samples), self._shifts(analysed)
            exceedance = self.exceedance(chunk, analysed.samples, shift)
        if self._drawer.buildings.elevations:
            columns |= storey_statistics(analysed.samples)
        if self._options.worst_direction:
            angles = self._worst_angles(chunk)
            worst = self._analysed(chunk, angles)
            worst_exceedance = self.exceedance(chunk, worst.samples, self._shifts(worst))
            columns["worst_az"] = (self._drawer.buildings.azimuth[chunk.rows] - angles) % 180
            columns["di_worst"] = building_index(worst.samples).mean(axis=1)
        between, within = shaking_variances(
            TYPICAL_PERIOD, self._drawer.ground, chunk.rows, chunk.spectra, chunk.candidates
        )
        return BuildingStatistics(
            columns={name: values[alike] for name, values in columns.items()},
            exceedance=exceedance[alike],
            worst_exceedance=worst_exceedance[alike],
            shift=shift[alike, 0],
            between=between[alike],
            within=within[alike],
            station=chunk.candidates.only(chunk.candidates.weight.argmax(axis=1)).station[alike, 0],
            log_scale=percentiles(analysed.median_log_scale, 5, 95).T[alike],
            fits=self._fits(analysed),
        )

    def _analysed(self, chunk: Chunk, fixed_angles: Floats | None = None) -> _Analysed:
        """`fixed_angles` turn the shaking to that angle (degrees) from each building's long axis."""
        drawn, elevations = self._drawer.trials(chunk, fixed_angles), self._drawer.buildings.elevations
        by_batch = []
        for trials, cells in zip(drawn.batches, drawn.cells, strict=True):
            if cells is None:
                responses = self._engine.responses(trials, with_acceleration=True)
            else:
                responses = shared_responses(self._engine, trials, cells)
            if elevations:
                responses["drift"], level_reached = elevations.drift_and_level(
                    responses.pop("peak_drift"), trials.typology
                )
                responses |= {"level": level_reached.astype(float), "storeys": np.ones((len(AXES), 1)) * trials.storeys}
            by_batch.append(responses)
        samples = {name: drawn.gathered([one[name] for one in by_batch]) for name in by_batch[0] if name != "spent"}
        return _Analysed(drawn.batches, samples, list(map(demand_of, by_batch)), drawn.median_log_scale)

    def _worst_angles(self, chunk: Chunk) -> Floats:
        tried = (self._analysed(chunk, np.full(len(chunk.rows), angle)) for angle in TRIED_ANGLES)
        indices = np.array([one.samples["di"].max(axis=0) for one in tried])
        # Where every direction is a total loss, the uncapped index still tells them apart.
        harm = np.minimum(indices, 1.0).mean(axis=2) + 1e-6 * indices.mean(axis=2)
        return np.asarray(TRIED_ANGLES[harm.argmax(axis=0)])

    def _shifts(self, analysed: _Analysed) -> Floats:
        return self.shifts(analysed.batches, analysed.demands, len(analysed.median_log_scale))

    def shifts(self, batches: Sequence[Trials], demands: Sequence[Floats], sites: int) -> Floats:
        """By building and pool. A pool that none of the building's samples draws has no shift."""
        with_curves = {one for one, curves in zip(self._typologies, self._curves, strict=True) if curves}
        found = np.zeros((sites, 1 + max(self._pools.values())))
        pools = [self._pools[one.typology] if one.typology in with_curves else None for one in batches]
        for pool in set(pools):
            if pool is not None:
                own = [place for place, one in enumerate(pools) if one == pool]
                found[:, pool] = self._twins.shifts(
                    [batches[place] for place in own], [demands[place] for place in own], sites
                )
        return found

    def _measured(self, chunk: Chunk, measure: ShakingMeasure) -> MeasuredShaking:
        if measure not in chunk.measured:
            found = measured_shaking(measure, self._drawer.ground, chunk.rows, chunk.spectra, chunk.candidates)
            chunk.measured[measure] = replace(found, sigma=0 * found.sigma) if self._options.median else found
        return chunk.measured[measure]

    def _function_columns(self, chunk: Chunk) -> dict[str, Floats]:
        """No response and no index. Both axes get the median shaking that the heaviest class's function takes."""
        heaviest = self._drawer.weights.argmax(axis=1)[self._drawer.buildings.mixture[chunk.rows]]
        shaking = np.empty(len(heaviest))
        for place in np.unique(heaviest).tolist():
            curves = self._curves[place]
            assert curves is not None
            felt, rows = self._measured(chunk, curves.measure), heaviest == place
            shaking[rows] = np.exp((felt.weight[rows] * felt.mean[rows]).sum(axis=1))
        return dict.fromkeys(RESPONSE_COLUMNS, np.full(len(heaviest), np.nan)) | {f"sa_{one}": shaking for one in AXES}

    def _by_curves(self, chunk: Chunk, shift: Floats) -> Floats:
        """The part of each building's chance of reaching each level that its classes with curves give."""
        mixture = self._drawer.buildings.mixture[chunk.rows]
        found = np.zeros((len(mixture), len(self._states.levels)))
        for place in np.flatnonzero(self._drawer.weights[np.unique(mixture)].any(axis=0)).tolist():
            if (curves := self._curves[place]) is None:
                continue
            felt, pool = self._measured(chunk, curves.measure), self._pools[self._typologies[place]]
            weights = self._drawer.weights[mixture, place, None] * felt.weight
            for weight, mean, sigma in zip(weights.T, felt.mean.T, felt.sigma.T, strict=True):
                rows = np.flatnonzero(weight)  # a given function is slow to integrate
                reached = curves.exceedance(mean[rows] + shift[rows, pool], sigma[rows])
                found[rows] += weight[rows, None] * reached.clip(_SUREST, 1 - _SUREST)
        return found

    def exceedance(self, chunk: Chunk, samples: Mapping[str, Floats], shift: Floats) -> Floats:
        """Each building's chance of reaching each level. Classes with curves are weighed exactly, not by draws."""
        mixture, levels = self._drawer.buildings.mixture[chunk.rows], self._states.levels
        found, by_index = self._by_curves(chunk, shift), np.array([curves is None for curves in self._curves])
        if not by_index.any():
            return found
        counted = by_index[self._drawer.drawn[mixture]]
        reached = ((building_index(samples)[:, None] >= levels[:, None]) & counted[:, None]).sum(axis=2)
        share, draws = (
            1 - self._drawer.weights[:, ~by_index].sum(axis=1)[mixture, None],
            counted.sum(axis=1, keepdims=True),
        )
        # A class too rare to be drawn leaves its share to the others.
        mixed = np.where(draws > 0, found + share * reached / np.maximum(draws, 1), found / np.maximum(1 - share, 1e-9))
        return np.asarray(mixed.clip(0.0, 1.0))

    def _fits(self, analysed: _Analysed) -> NDArray[np.str_]:
        if not self._options.calibrate:
            return np.empty(0, dtype=str)
        used = ((one.typology, None if isinstance(one.source, SiteSpectra) else one.source) for one in analysed.batches)
        return np.array([json.dumps(fit) for pair in used for fit in self._analysis.fitted(*pair)])
