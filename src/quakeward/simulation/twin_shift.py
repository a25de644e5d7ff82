"""What sets a building apart from the ordinary one of its class, as a change in the strength of the shaking.

Surveys say how much damage the ordinary building of a class takes: it is unaltered, has a usual plan and faces any
way. The engine analyses that twin on the same spot, with the same samples. A building's shift is ln of the factor on
the shaking at which its twin would suffer as much as the building does. So azimuth, aspect, a retrofit and an open
ground floor keep their whole effect, while the level of the generic capacity curve cancels out.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas

from quakeward.motion.record import Record
from quakeward.simulation.shared_histories import SCALE_NODES, SCALE_STEP, scale_at, scale_position
from quakeward.simulation.trials import Engine, Trials
from quakeward.units import Flags, Floats, Integers

USUAL_ASPECT = 1.5
"""Of the twin's plan. A building without an outline is analysed as square, and so is its twin."""
_TRIED_NODES = (2, 3, 4, 5, 6, 7, 9, 11, 15, 19, 23)  # steps of the scale, either way, until the twin has caught up
# Degrees. A building is itself again after half a turn, and a smooth spectrum varies less than a record on the way.
_RECORD_TURNS, _SPECTRUM_TURNS = (0.0, 45.0, 90.0, 135.0), (0.0, 90.0)
_SPENT_WEIGHT = 0.6  # less would follow the index further, where a few yielding samples make it hang on the seed
_LEAST = 1e-12
_ON_NODE = 1e-9


def demand_of(responses: Mapping[str, Floats]) -> Floats:
    """Two rows: each trial's index capped at 1, and ln of its peak displacement over the ultimate one."""
    index, spent = (responses[name].max(axis=0) for name in ("di", "spent"))
    return np.array([np.minimum(index, 1.0), np.log(np.maximum(spent, _LEAST))])


def _suffering(mean_demand: Floats) -> Floats:
    """ln of the mean index, made to rise with the shaking at every level.

    An index is flat where nearly every sample is elastic, and where nearly every one is lost. There, and only
    there, a share of the typical displacement over the ultimate one is the larger, and takes its place.
    """
    index, log_spent = mean_demand
    return np.asarray(np.maximum(np.log(np.maximum(index, _LEAST)), np.log(_SPENT_WEIGHT) + log_spent))


def _by_site(demand: Floats, site: Integers, sites: int) -> Floats:
    """The sums of each building's trials, which stand together."""
    bounds, found = np.searchsorted(site, np.arange(sites + 1)), np.zeros((len(demand), sites))
    present = np.flatnonzero(np.diff(bounds))
    found[:, present] = np.add.reduceat(demand, bounds[present], axis=1)
    return found


_TwinDemand: TypeAlias = Callable[[Flags, int], Floats]
"""Some twins' demand, summed by building, given which buildings matter and by how many steps the scale is shifted."""


class Twins:
    """Finds shifts. Safe to share between threads."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def shifts(self, batches: Sequence[Trials], demands: Sequence[Floats], sites: int) -> Floats:
        """Each building's shift over all its trials in those batches. It is 0 for a building that has none.

        `demands` are the batches' own, by `demand_of`. More suffering never gives a lower shift.
        """
        twins = [self._twin(trials) for trials in batches]

        own, sizes, pending = np.zeros((2, sites)), np.zeros(sites), np.zeros(sites, dtype=bool)
        for trials, twin, demand in zip(batches, twins, demands, strict=True):
            own += _by_site(demand, trials.site, sites)
            sizes += np.diff(np.searchsorted(trials.site, np.arange(sites + 1)))
            pending[trials.site[_differs(trials, twin)]] = True

        if not pending.any():
            return np.zeros(sites)
        parts = [part for twin in twins for part in self._demands(twin, sites)]

        def twin_suffering(wanted: Flags, steps: int) -> Floats:
            return _suffering(sum(part(wanted, steps) for part in parts) / np.maximum(sizes, 1))

        target, found, start = _suffering(own / np.maximum(sizes, 1)), np.zeros(sites), twin_suffering(pending, 0)
        for sign in (1, -1):
            left, last_steps, last = pending & (sign * (target - start) > 0), 0, start
            for steps in _TRIED_NODES:
                if not left.any():
                    break
                reached = twin_suffering(left, sign * steps)
                passed = left & (sign * (reached - target) >= 0)
                share = (target - last)[passed] / (reached - last)[passed]
                found[passed] = sign * (last_steps + (steps - last_steps) * share)
                left, last_steps, last = left & ~passed, steps, reached
            found[left] = sign * last_steps
        return found * SCALE_STEP

    def _twin(self, trials: Trials) -> Trials:
        typology = trials.typology.unaltered or trials.typology
        return replace(
            trials,
            typology=typology,
            angle=180 * self._engine.design.azimuth[trials.sample],
            aspect=np.where(np.isnan(trials.aspect) | (typology.aspect_exponent == 0), 1.0, USUAL_ASPECT),
            open_ground_floor=(trials.storeys > 0) & typology.open_ground_floor,
        )

    def _demands(self, twins: Trials, sites: int) -> Iterator[_TwinDemand]:
        """One for each set of twins that differ only in their sample and their shaking."""
        tabled = isinstance(twins.source, Record)
        kinds = 4 * twins.storeys + 2 * (twins.aspect != 1) + twins.aimed
        present = np.flatnonzero(np.bincount(kinds)).tolist()
        for kind in present:
            alike = twins[kinds == kind] if len(present) > 1 else twins
            # A drawn angle is the building's own too, so its noise cancels. Against a known one, the twin is turned.
            turns = (_RECORD_TURNS if tabled else _SPECTRUM_TURNS) if alike.aimed[0] else (0.0,)
            yield self._tabled(alike, turns, kind, sites) if tabled else partial(self._direct, alike, turns)

    def _direct(self, twins: Trials, turns: Sequence[float], wanted: Flags, steps: int) -> Floats:
        if not len(chosen := twins[wanted[twins.site]]):
            return np.zeros((2, len(wanted)))
        demand = self._analysed(replace(chosen, log_scale=chosen.log_scale + steps * SCALE_STEP), turns)
        return _by_site(demand, chosen.site, len(wanted))

    def _analysed(self, twins: Trials, turns: Sequence[float]) -> Floats:
        """The mean demand over those turns from the drawn angle."""
        repeated = twins[np.tile(np.arange(len(twins)), len(turns))]
        turned = replace(repeated, angle=repeated.angle + np.repeat(turns, len(twins)))
        return np.asarray(demand_of(self._engine.responses(turned)).reshape(2, len(turns), -1).mean(axis=1))

    def _tabled(self, twins: Trials, turns: Sequence[float], kind: int, sites: int) -> _TwinDemand:
        """Under one record, twins on different spots differ by the scale alone, so a town needs few analyses."""
        position = scale_position(twins.log_scale)
        below = (position + _ON_NODE).astype(np.intp)
        site, cells, weight = twins.site, twins.sample * SCALE_NODES + below, None
        if ((above := position - below) > _ON_NODE).any():
            site, cells = np.repeat(site, 2), np.column_stack([cells, cells + 1]).ravel()
            above[above <= _ON_NODE] = 0.0
            weight = np.column_stack([1 - above, above]).ravel()
        codes, distinct = pandas.factorize(cells, sort=True)
        (sample, node), key = np.divmod(distinct, SCALE_NODES), (self._engine.table_key(twins), "twin", kind)

        def demand(_wanted: Flags, steps: int) -> Floats:
            def analysed(places: Integers) -> dict[str, Floats]:
                trials = replace(
                    twins[np.zeros(len(places), np.intp)],
                    sample=sample[places],
                    log_scale=scale_at(node[places] + steps),
                    angle=180 * self._engine.design.azimuth[sample[places]],
                )
                return {"demand": self._analysed(trials, turns)}

            table = self._engine.method.tables.values(key, distinct + steps, analysed)["demand"]
            found = table.take(codes, axis=1)
            return _by_site(found if weight is None else found * weight, site, sites)

        return demand


def _differs(trials: Trials, twin: Trials) -> Flags:
    plan = (np.nan_to_num(trials.aspect, nan=1.0) != twin.aspect) & (twin.typology.aspect_exponent != 0)
    ground_floor = trials.open_ground_floor != twin.open_ground_floor
    return np.asarray(trials.aimed | plan | ground_floor | (trials.typology is not twin.typology))
