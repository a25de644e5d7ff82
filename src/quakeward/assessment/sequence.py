"""The damage after each shock of a sequence, with what was inspected before the last: its columns and totals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from quakeward import town
from quakeward.damage.state_model import StateModel, step_chances
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.simulation.sequence import EARLIER_EXCEEDANCE, EARLIER_INDEX, TRANSITIONS
from quakeward.simulation.summaries import BuildingStatistics
from quakeward.simulation.transitions import transitions_from_intact
from quakeward.units import Flags, Floats


@dataclass(frozen=True)
class DamageByShock:
    """Each list has an entry for each shock. A row that was not assessed is NaN."""

    index: list[Floats]
    """Each building's mean index."""
    exceedance: list[Floats]
    """Its chance of reaching each level."""
    outcome: BuildingStatistics
    shaken: list[bool]
    states: StateModel

    @classmethod
    def of(cls, outcome: BuildingStatistics, shocks: Sequence[SiteShaking | None], states: StateModel) -> Self:
        """From the analysis of those `shocks` that have shaking. The others leave the buildings as they were."""
        columns, shaken = outcome.columns, [ground is not None for ground in shocks]
        earlier = range(sum(shaken) - 1)
        index = [0 * columns["di_mean"], *(columns[EARLIER_INDEX][:, at] for at in earlier), columns["di_mean"]]
        reached = [0 * outcome.exceedance, *(columns[EARLIER_EXCEEDANCE][:, at] for at in earlier), outcome.exceedance]
        places = np.cumsum(shaken).tolist()
        return cls([index[at] for at in places], [reached[at] for at in places], outcome, shaken, states)

    def given(self, before: Floats, seen: Flags) -> Self:
        """With the chances `before` the last shock as inspections left them. `seen` marks the inspected rows."""
        modelled, after = self.exceedance[-2:]
        if not self.shaken[-1]:
            after = before
        else:
            rows, after = ~np.isnan(after[:, 0]), after.copy()
            if TRANSITIONS in self.outcome.columns:
                moves = self.outcome.columns[TRANSITIONS][rows]
            else:
                moves = transitions_from_intact(after[rows], self.states.levels)
            new, old = (np.einsum("bs,bsl->bl", step_chances(one[rows]), moves) for one in (before, modelled))
            # The others take only the change, so that their own chances stand where the inspections teach nothing.
            after[rows] = np.where(seen[rows, None], new, after[rows] + (new - old))
            after = np.minimum.accumulate(np.maximum(after, before).clip(0.0, 1.0), axis=1)
        return replace(self, exceedance=[*(np.minimum(one, before) for one in self.exceedance[:-2]), before, after])

    def columns(self) -> dict[str, Floats]:
        """The index and the chance of severe damage or worse after each earlier shock, and what the last adds."""
        figures = {"di": self.index, "sev": [one[:, self.states.severe] for one in self.exceedance]}
        found = {f"{name}_{at}": one[at - 1] for at in range(1, len(self.index)) for name, one in figures.items()}
        return found | {f"{name}_rise": np.maximum(one[-1] - one[-2], 0.0) for name, one in figures.items()}

    def totals(self, count: Floats) -> list[dict[str, Any]]:
        """For run.json: the expected buildings and the mean index after each shock. `count` is each row's buildings."""
        assessed, states = ~np.isnan(self.index[0]), self.states

        def total(values: Floats | float) -> float:
            return float(town.total("by_shock", (count * values)[assessed].sum()))

        return [
            {
                "shock": number,
                "di_mean": total(index) / max(total(1.0), 1e-300),
                "expected": dict(zip(states.scale.states, map(total, states.probabilities(reached).T), strict=True)),
                "severe_or_worse": total(reached[:, states.severe]),
            }
            for number, (index, reached) in enumerate(zip(self.index, self.exceedance, strict=True), 1)
        ]
