"""Figures for decisions: expected counts and consequences, in all and by district, with their intervals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas

from quakeward.damage.scales import SCALES
from quakeward.damage.state_model import StateModel, step_chances
from quakeward.inventory.prepare import Inventory
from quakeward.losses.consequences import Consequences
from quakeward.losses.shared_errors import DRAWS, ErrorDraws, own_keys, shares_reached
from quakeward.parallel import parallel_map
from quakeward.setup.districts import Districts
from quakeward.units import Floats, Integers

SEVERE = 3
"""The first state of the default scale that is beyond repair."""
_BLOCK = 512  # buildings whose draws are held at once


@dataclass(frozen=True)
class Totals:
    """`overall` has one row, and `districts` one for each district, with the columns of docs/reference/columns.md."""

    overall: pandas.DataFrame
    districts: pandas.DataFrame | None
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


def _interval(expected: Floats, drawn: Floats | None, most: Floats | None) -> tuple[Floats, Floats]:
    """The 5% and 95% points of the draws, widened to hold the mean. `most` is given for a count of buildings."""
    if drawn is None:
        return expected, expected
    low, high = np.percentile(drawn, [5, 95], axis=1)
    low, high = np.minimum(low, expected).clip(min=0.0), np.maximum(high, expected)
    if most is None:
        return low, high
    # Buildings are whole, and no model can rule out that one of them is in a given state.
    return np.floor(low.round(6)), np.minimum(np.maximum(np.ceil(high.round(6)), 1.0), most)


def sum_totals(
    exceedance: Floats,
    index: Floats,
    errors: ErrorDraws | None,
    inventory: Inventory,
    states: StateModel,
    consequences: Consequences,
    districts: Districts | None,
) -> Totals:
    """Add up the buildings' chances exactly, and whole drawn earthquakes for the intervals.

    `exceedance` is NaN for a row that was not assessed. Without `errors` nothing is uncertain, as under --median.
    """
    from scipy import sparse

    count, assessed = inventory.count, ~np.isnan(exceedance[:, 0])
    group, groups = (districts.index, len(districts.names)) if districts else (np.zeros(len(count), np.intp), 1)
    rows, keys = np.flatnonzero(assessed), np.zeros(len(count), np.uint64)
    keys[rows] = own_keys(inventory.footprints.lon[rows], inventory.footprints.lat[rows], exceedance[rows], count[rows])
    rows = rows[np.lexsort((keys[rows], group[rows]))]
    names = list(_amounts(rows[:1], count, states, consequences))

    def add_up(block: Integers) -> tuple[Integers, Floats, Floats]:
        """The block's groups, their sums by total, group and draw, and each row's expected part in each total."""
        amounts = np.array(list(_amounts(block, count, states, consequences).values()))
        means = (amounts * step_chances(exceedance[block])).sum(axis=2)
        present, starts, place = np.unique(group[block], return_index=True, return_inverse=True)
        if errors is None:
            return present, np.zeros((len(names), len(present), 1)), means
        amounts = np.nan_to_num(amounts)
        reached = shares_reached(exceedance[block], count[block], keys[block], errors.at(block))
        rises = np.diff(amounts, axis=2)
        total, row, level = np.nonzero(rises)
        cells = total * len(present) + place[row], row * rises.shape[2] + level
        summing = sparse.csr_array((rises[total, row, level], cells), (len(names) * len(present), rises[0].size))
        sums = (summing @ reached.reshape(-1, DRAWS)).reshape(len(names), len(present), DRAWS)
        return present, sums + np.add.reduceat(amounts[:, :, :1], starts, axis=1), means

    expected, drawn = np.zeros((len(names), groups)), np.zeros((len(names), groups, DRAWS))
    by_building = {measure: np.full(len(count), np.nan) for measure in consequences.measures}
    blocks = np.array_split(rows, -(-len(rows) // _BLOCK))
    for block, (present, sums, means) in zip(blocks, parallel_map(add_up, blocks), strict=True):
        drawn[:, present] += sums
        np.add.at(expected.T, group[block], np.nan_to_num(means.T))
        for measure, values in by_building.items():
            values[block] = means[names.index(measure)]
    weights = {"buildings": count, "assessed": count * assessed, "di_mean": np.where(assessed, count * index, 0.0)}
    plain = {name: np.bincount(group, values, groups) for name, values in weights.items()}

    def table(gather: Callable[[Floats], Floats]) -> pandas.DataFrame:
        columns = {name: gather(np.asarray(values, dtype=float)) for name, values in plain.items()}
        columns["di_mean"] = columns["di_mean"] / np.where(columns["assessed"] > 0, columns["assessed"], np.nan)
        for name, mean, draws in zip(names, map(gather, expected), map(gather, drawn), strict=True):
            of_buildings = name == "unusable" or name not in consequences.measures
            low, high = _interval(mean, draws if errors else None, columns["assessed"] if of_buildings else None)
            columns |= {name: mean, f"{name}_p05": low, f"{name}_p95": high}
        return pandas.DataFrame(columns)

    by_district = None
    if districts:
        by_district = table(lambda values: values)
        for measure, values in by_building.items():  # a district of which nothing is known has no loss of zero
            unknown = (np.bincount(group, ~np.isnan(values), groups) == 0) & (plain["assessed"] > 0)
            by_district.loc[unknown, [measure, f"{measure}_p05", f"{measure}_p95"]] = np.nan
        by_district.insert(0, "district", districts.names)
    overall = table(lambda values: values.sum(axis=0, keepdims=True))
    return Totals(overall, by_district, by_building, exceedance[:, states.severe])
