"""A chunk of buildings through several shocks, each of which finds them as the one before left them.

Under thresholds the index so far gives the states. Under calibrated states each shock alone has its chances, as in a
run of its own, and the engine says what the sequence adds: how much stronger the shock that harms the building most
would have had to be, for the twin to suffer from it alone as the building has from all. See `twin_shift`.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quakeward.capacity.storey_distribution import Elevation
from quakeward.capacity.typology import AXES
from quakeward.damage.state_model import StateModel
from quakeward.hazard.residuals import TYPICAL_PERIOD
from quakeward.motion.record import Record
from quakeward.setup.options import Options
from quakeward.simulation.chunk_inputs import ChunkInputs
from quakeward.simulation.damage_method import DamageMethod, RecordShaking
from quakeward.simulation.drawing import Chunk, TrialDrawer
from quakeward.simulation.measured_shaking import shaking_variances
from quakeward.simulation.monte_carlo import Sampler
from quakeward.simulation.same_building import draw_sequence
from quakeward.simulation.storey_method import storey_statistics
from quakeward.simulation.summaries import BuildingStatistics, building_index, percentiles, response_columns
from quakeward.simulation.transitions import FEWEST, index_at, transitions, with_own_scatter
from quakeward.simulation.trials import Trials
from quakeward.simulation.twin_shift import demand_of
from quakeward.units import GRAVITY, Floats

EARLIER_INDEX, EARLIER_EXCEEDANCE, TRANSITIONS = "earlier_index", "earlier_exceedance", "transitions"
"""Among an outcome's columns: the mean index by building and earlier shock, the chance of reaching each level by the
same, and on request the last shock's `transitions`."""
_PARTS = 4  # of each sample's share of the calibrated chances, so that rare states are not rounded away

_Samples = dict[str, Floats]
"""The engine's responses, by axis, building and sample."""


class SequenceSampler:
    """Assesses any chunk of buildings under two shocks or more. It stands in for a `Sampler`."""

    def __init__(
        self,
        drawers: Sequence[TrialDrawer],
        states: StateModel,
        options: Options,
        analysis: DamageMethod,
        with_transitions: bool,
    ) -> None:
        """There is a drawer for each shock, in order."""
        self._shocks = [Sampler(drawer, states, options, analysis) for drawer in drawers]
        self._analysis, self._levels, self._with_transitions = analysis, states.levels, with_transitions
        self._has_curves = np.array([states.curves_of(one) is not None for one in drawers[0].typologies])

    def outcome(self, sites: ChunkInputs) -> BuildingStatistics:
        """Assess those buildings. The usual figures are those after the last shock."""
        there = copy.copy(self)
        there._shocks = [shock.at(sites) for shock in self._shocks]
        return there._outcome()

    def _outcome(self) -> BuildingStatistics:
        drawers = [shock.drawer for shock in self._shocks]
        kinds = np.column_stack([drawer.distinct()[1] for drawer in drawers])
        _, rows, alike = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        chunks = [drawer.chunk(rows) for drawer in drawers]
        drawn, sites = draw_sequence(drawers, chunks), np.arange(len(rows))
        after = self._in_turn(drawn.batches, len(rows))
        shifts, exceedance = self._exceedances(chunks, drawn.batches, after)

        columns = response_columns(after[-1]) | (storey_statistics(after[-1]) if "storey" in after[-1] else {})
        columns[EARLIER_INDEX] = np.column_stack([building_index(one).mean(axis=1) for one in after[:-1]])
        columns[EARLIER_EXCEEDANCE] = np.stack(exceedance[:-1], axis=1)
        if self._with_transitions:
            columns[TRANSITIONS] = self._transitions(chunks[-1], after[-2:], exceedance[-2:])
        variances = [
            shaking_variances(TYPICAL_PERIOD, drawer.ground, rows, chunk.spectra, chunk.candidates)
            for drawer, chunk in zip(drawers, chunks, strict=True)
        ]
        between, within = np.array(variances)[drawn.strongest, :, sites].T
        (least, most), last = percentiles(drawn.median_log_scale, 5, 95), chunks[-1].candidates
        alike = alike.ravel()
        return BuildingStatistics(
            columns={name: values[alike] for name, values in columns.items()},
            exceedance=exceedance[-1][alike],
            worst_exceedance=np.empty((len(alike), 0)),
            shift=shifts[-1][alike, 0],
            between=between[alike],
            within=within[alike],
            station=last.only(last.weight.argmax(axis=1)).station[alike, 0],
            log_scale=np.column_stack([least.min(axis=0), most.max(axis=0)])[alike],
            fits=np.empty(0, dtype=str),
        )

    def _in_turn(self, batches: Sequence[Sequence[Trials]], sites: int) -> list[_Samples]:
        """After each shock. But for the worst `storey`, each response is the largest so far."""
        design, after = self._shocks[0].drawer.design, [_Samples() for _ in batches[0]]
        for batch in batches:
            kinds = 2 * batch[0].storeys + batch[0].open_ground_floor
            for kind in np.unique(kinds).tolist():
                shocks = [trials[kinds == kind] for trials in batch]
                elevation = Elevation(kind // 2, bool(kind % 2)) if kind else None
                for side in range(len(AXES)):
                    for samples, found in zip(after, self._along(side, shocks, elevation), strict=True):
                        for name, values in found.items():
                            if name not in samples:
                                samples[name] = np.empty((len(AXES), sites, len(design)))
                            samples[name][side, shocks[0].site, shocks[0].sample] = values
        if not all(np.isfinite(values).all() for samples in after for values in samples.values()):
            raise FloatingPointError("An analysis gave no finite result. This is a fault in Quakeward.")
        # A weighted index can fall when a sounder storey begins to yield. The damage has not.
        for earlier, later in pairwise(after):
            later |= {name: np.maximum(earlier[name], later[name]) for name in later if name != "storey"}
        return after

    def _along(self, side: int, shocks: Sequence[Trials], elevation: Elevation | None) -> list[dict[str, Floats]]:
        """The responses along one axis after each shock, as `Engine.responses` and the `Sampler` name them."""
        first, drawer, felt = shocks[0], self._shocks[0].drawer, []
        aspect, capacity = np.nan_to_num(first.aspect, nan=1.0), drawer.design.capacity[:, first.sample]
        curves = first.typology.curves(AXES[side], aspect, capacity)
        for trials in shocks:
            assert isinstance(trials.source, Record)
            azimuth = trials.source.strong_azimuth + trials.angle + 90 * side
            felt.append(RecordShaking(trials.source, azimuth, np.exp(trials.log_scale)))
        responses = list(self._analysis.in_turn(first.typology, curves, elevation, felt))
        for found, shaking in zip(responses, felt, strict=True):
            found["spent"] = found["sd"] / curves.ultimate_displacement
            found["sa"] = self._analysis.spectral_acceleration(curves, shaking) / GRAVITY
            if elevations := drawer.buildings.elevations:
                found["drift"], level = elevations.drift_and_level(found.pop("peak_drift"), first.typology)
                found |= {"level": level.astype(float), "storeys": first.storeys.astype(float)}
        return responses

    def _exceedances(
        self, chunks: Sequence[Chunk], batches: Sequence[Sequence[Trials]], after: Sequence[_Samples]
    ) -> tuple[list[Floats], list[Floats]]:
        """The shifts under each shock alone, and the chance of reaching each level after each."""
        sites = len(chunks[0].rows)
        shifts = gains = [self._shocks[0].shifts([], [], sites)] * len(chunks)
        if self._has_curves.any():
            shifts = [shock.own_shifts(chunk) for shock, chunk in zip(self._shocks, chunks, strict=True)]
            later = (self._in_turn([[batch[shock]] for batch in batches], sites)[0] for shock in range(1, len(chunks)))
            alone = [demand_of(samples) for samples in (after[0], *later)]
            gains = [0 * shifts[0]]
            gains += [self._gain(batches, alone[: last + 1], demand_of(after[last])) for last in range(1, len(chunks))]
        found: list[Floats] = []
        for last, (samples, gain) in enumerate(zip(after, gains, strict=True)):
            # The surveys and the engine may disagree on which shock was the worst, so each gets the gain.
            so_far = [self._shocks[one].exceedance(chunks[one], samples, shifts[one] + gain) for one in range(last + 1)]
            found.append(np.max([*so_far, *found[-1:]], axis=0))
        return shifts, found

    def _gain(self, batches: Sequence[Sequence[Trials]], alone: Sequence[Floats], together: Floats) -> Floats:
        """By building and pool: the shift that those shocks' demand `together` adds to the worst one's `alone`."""
        # Where no sample yields, or all are lost, the displacement still tells the shocks apart.
        worst = np.argmax([index.mean(axis=1) + 1e-6 * spent.mean(axis=1) for index, spent in alone], axis=0)
        gain = self._shocks[0].shifts([], [], len(worst))
        for shock in np.unique(worst).tolist():
            own = (batch[shock][worst[batch[shock].site] == shock] for batch in batches)
            # As aimed ones, even an ordinary building's trials are compared with their twins.
            trials = [replace(one, aimed=np.ones(len(one), dtype=bool)) for one in own if len(one)]
            for sign, demand in ((1, together), (-1, alone[shock])):
                demands = [demand[:, one.site, one.sample] for one in trials]
                gain += sign * self._shocks[shock].shifts(trials, demands, len(worst))
        return np.maximum(gain, 0.0)

    def _transitions(self, chunk: Chunk, samples: Sequence[_Samples], exceedance: Sequence[Floats]) -> Floats:
        """From the samples and the chances before and after the last shock."""
        drawer, indices = self._shocks[0].drawer, [one["di"].max(axis=0) for one in samples]
        found = transitions(indices[0], indices[1], self._levels)
        if (rows := drawer.weights[drawer.buildings.mixture[chunk.rows]][:, self._has_curves].any(axis=1)).any():
            # Calibrated states do not follow the index, so only the samples' order is taken from the engine.
            graded = []
            for one, index, reached in zip(samples, indices, exceedance, strict=True):
                rank = np.lexsort((-one["spent"].max(axis=0)[rows], -index[rows])).argsort(axis=1)
                share = (rank[:, :, None] + (np.arange(_PARTS) + 0.5) / _PARTS) / rank.shape[1]
                graded.append(index_at(share.reshape(len(rank), -1), reached[rows], self._levels))
            by_samples = transitions(graded[0], np.maximum(*graded), self._levels, FEWEST * _PARTS)
            found[rows] = with_own_scatter(by_samples, exceedance[0][rows], exceedance[1][rows])
        return found
