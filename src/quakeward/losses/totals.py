"""Figures for decisions: expected counts and consequences, in all and by district, with their intervals."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas
from numpy.typing import NDArray

from quakeward import town
from quakeward.damage.scales import SCALES
from quakeward.damage.state_model import StateModel, step_chances
from quakeward.inventory.prepare import Inventory
from quakeward.losses.consequences import Consequences
from quakeward.losses.shared_errors import DRAWS, ErrorDraws, place_keys, shares_reached, told_apart
from quakeward.messages import RunLog
from quakeward.parallel import parallel_map
from quakeward.setup.districts import Districts
from quakeward.units import Floats, Integers

SEVERE = 3
"""The first state of the default scale that is beyond repair."""
_PERCENTS = (5, 95)
_BLOCK = 2048  # buildings in one thread's task
_DRAWN_AT_ONCE = 128  # few enough for their draws to stay in the processor's cache


@dataclass(frozen=True)
class Totals:
    """`overall` has one row, and `districts` one for each district, with the columns of docs/reference/columns.md."""

    overall: pandas.DataFrame
    districts: pandas.DataFrame | None


@dataclass(frozen=True)
class Sums:
    """What some rows add to the totals. The arrays of sums go by name, and then by the districts `present`."""

    present: Integers
    rows: Integers
    """How many of the rows each of those districts has."""
    plain: dict[str, Floats]
    expected: dict[str, Floats]
    drawn: Floats | None
    """By total in the order of `expected`, district and draw. None if nothing is uncertain."""
    known: dict[str, Floats]
    """For each consequence, the rows for which it is known."""
    by_building: dict[str, Floats]
    """Each consequence's expected value for each row; NaN where it is unknown."""
    severe: Floats
    """Each building's probability of severe damage or worse on the default scale, whatever the run's."""


def count_column(probability_column: str) -> str:
    """The column of expected buildings in the state of that probability."""
    return f"n{probability_column[1:]}"


def _amounts(rows: Integers, count: Floats, states: StateModel, consequences: Consequences) -> dict[str, Floats]:
    """What each row adds to each total, if its damage stops at each step of the state model's ladder."""
    steps = np.arange(len(states.levels) + 1)
    own, usual = (np.searchsorted(states.rungs(scale), steps) for scale in (states.scale, SCALES["default"]))
    counts = {count_column(column): own == state for state, column in enumerate(states.scale.columns)}
    counts["lost"] = steps > states.severe
    amounts = {name: np.where(counted, count[rows, None], 0.0) for name, counted in counts.items()}
    return amounts | {measure: consequences.by_state(measure, rows)[:, usual] for measure in consequences.measures}


def _interval(expected: Floats, points: Floats, most: Floats | None) -> tuple[Floats, Floats]:
    """The 5% and 95% points of the draws, widened to hold the mean. `most` is given for a count of buildings."""
    low, high = np.minimum(points[0], expected).clip(min=0.0), np.maximum(points[1], expected)
    if most is None:
        return low, high
    # Buildings are whole, and no model can rule out that one of them is in a given state.
    return np.floor(low.round(6)), np.minimum(np.maximum(np.ceil(high.round(6)), 1.0), most)


def town_keys(inventory: Inventory, exceedance: Floats) -> NDArray[np.uint64]:
    """The key of each row's own noise. Rows on one spot may lie in different pieces."""
    places = place_keys(np.nan_to_num(inventory.footprints.lon), np.nan_to_num(inventory.footprints.lat))
    about = places, exceedance.sum(axis=1), inventory.count
    found = town.gathered("own_keys", RunLog(), lambda _, *arrays: told_apart(*arrays), *about)
    return found[town.own_rows(len(places))]


def sum_rows(
    exceedance: Floats,
    index: Floats,
    keys: NDArray[np.uint64],
    errors: ErrorDraws | None,
    inventory: Inventory,
    states: StateModel,
    consequences: Consequences,
    districts: Districts | None,
) -> Sums:
    """Add up the buildings' chances exactly, and whole drawn earthquakes for the intervals.

    `exceedance` is NaN for a row that was not assessed. Without `errors` nothing is uncertain, as under --median.
    """
    count, assessed = inventory.count, ~np.isnan(exceedance[:, 0])
    places, group = np.unique(districts.index if districts else np.zeros(len(count), np.intp), return_inverse=True)
    rows, groups = np.flatnonzero(assessed), len(places)
    rows = rows[np.lexsort((keys[rows], group[rows]))]
    names = list(_amounts(rows[:1], count, states, consequences))

    def add_up(block: Integers) -> tuple[Integers, Floats, Floats]:
        """The block's groups, their sums by total, group and draw, and each row's expected part in each total."""
        amounts = np.array(list(_amounts(block, count, states, consequences).values()))
        means = (amounts * step_chances(exceedance[block])).sum(axis=2)
        present, starts = np.unique(group[block], return_index=True)
        if errors is None:
            return present, np.zeros((len(names), len(present), 1)), means
        amounts = np.nan_to_num(amounts)
        rises, sums = np.diff(amounts, axis=2), np.repeat(np.add.reduceat(amounts[:, :, :1], starts, axis=1), DRAWS, 2)
        for first in range(0, len(block), _DRAWN_AT_ONCE):
            some = block[first : first + _DRAWN_AT_ONCE]
            reached = shares_reached(exceedance[some], count[some], keys[some], errors.at(some))
            ends = np.append(starts, len(block)).clip(first, first + len(some))
            for place in np.flatnonzero(np.diff(ends)).tolist():
                low, high = ends[place : place + 2]
                drawn = reached[low - first : high - first].reshape(-1, DRAWS)
                sums[:, place] += rises[:, low:high].reshape(len(names), -1) @ drawn
        return present, sums, means

    expected, drawn = np.zeros((len(names), groups)), np.zeros((len(names), groups, DRAWS))
    by_building = {measure: np.full(len(count), np.nan) for measure in consequences.measures}
    blocks = np.array_split(rows, -(-len(rows) // _BLOCK)) if len(rows) else []
    for block, (present, sums, means) in zip(blocks, parallel_map(add_up, blocks), strict=True):
        drawn[:, present] += sums
        np.add.at(expected.T, group[block], np.nan_to_num(means.T))
        for measure, values in by_building.items():
            values[block] = means[names.index(measure)]
    weights = {"buildings": count, "assessed": count * assessed, "di_mean": np.where(assessed, count * index, 0.0)}
    return Sums(
        present=places,
        rows=np.bincount(group),
        plain={name: np.bincount(group, values, groups).astype(float) for name, values in weights.items()},
        expected=dict(zip(names, expected, strict=True)),
        drawn=drawn if errors else None,
        known={name: np.bincount(group, ~np.isnan(one), groups).astype(float) for name, one in by_building.items()},
        by_building=by_building,
        severe=exceedance[:, states.severe],
    )


class RunningTotals:
    """The totals of the pieces so far. A district's draws are held only until its last row has passed."""

    def __init__(self, districts: Districts | None) -> None:
        self._names = districts.names if districts else None
        self._left = districts.sizes.copy() if districts and districts.sizes is not None else np.zeros(1, np.intp)
        self._plain, self._expected, self._known = (defaultdict[str, Floats](self._zeros) for _ in range(3))
        self._open: dict[int, Floats] = {}
        self._overall: Floats | None = None
        self._points: Floats | None = None  # 5% and 95%, by total and district

    def _zeros(self) -> Floats:
        return np.zeros(len(self._left))

    def add(self, sums: Sums) -> None:
        for running, part in ((self._plain, sums.plain), (self._expected, sums.expected), (self._known, sums.known)):
            for name, values in part.items():
                running[name][sums.present] += values
        if sums.drawn is None:
            return
        if self._overall is None or self._points is None:
            self._overall, self._points = (
                np.zeros_like(sums.drawn[:, :1]),
                np.zeros((2, len(sums.drawn), len(self._left))),
            )
        self._overall += sums.drawn.sum(axis=1, keepdims=True)
        if self._names is None:
            return
        self._left[sums.present] -= sums.rows
        for at, district in enumerate(sums.present.tolist()):
            self._open[district] = self._open.get(district, 0.0) + sums.drawn[:, at]
        if closed := sums.present[self._left[sums.present] == 0].tolist():
            drawn = np.stack([self._open.pop(district) for district in closed], axis=1)
            self._points[:, :, closed] = np.percentile(drawn, _PERCENTS, axis=2)

    def _table(self, gather: Callable[[Floats], Floats], points: Floats | None) -> pandas.DataFrame:
        columns = {name: gather(values) for name, values in self._plain.items()}
        columns["di_mean"] = columns["di_mean"] / np.where(columns["assessed"] > 0, columns["assessed"], np.nan)
        for at, (name, mean) in enumerate(zip(self._expected, map(gather, self._expected.values()), strict=True)):
            most = columns["assessed"] if name == "unusable" or name not in self._known else None
            low, high = (mean, mean) if points is None else _interval(mean, points[:, at], most)
            columns |= {name: mean, f"{name}_p05": low, f"{name}_p95": high}
        return pandas.DataFrame(columns)

    def totals(self) -> Totals:
        """Once every piece has been added."""
        by_district = None
        if self._names is not None:
            by_district = self._table(lambda values: values, self._points)
            for measure, known in self._known.items():  # a district of which nothing is known has no loss of zero
                unknown = (known == 0) & (self._plain["assessed"] > 0)
                by_district.loc[unknown, [measure, f"{measure}_p05", f"{measure}_p95"]] = np.nan
            by_district.insert(0, "district", self._names)
        points = None if self._overall is None else np.percentile(self._overall, _PERCENTS, axis=2)
        return Totals(self._table(lambda values: values.sum(keepdims=True), points), by_district)
