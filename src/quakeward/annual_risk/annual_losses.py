"""From the rates of damage to money and lives a year, and their sums."""

from collections.abc import Mapping

import numpy as np
import pandas

from quakeward.assessment.prepare import PreparedRun
from quakeward.damage.scales import SCALES, DamageScale
from quakeward.units import Floats, Integers

SUMMED = ("aal", "value", "deaths", "retro_cost", "aal_cut", "deaths_cut", "benefit")


def state_suffixes(scale: DamageScale) -> list[str]:
    """What ends the names of the columns of each state but the first."""
    return [column.removeprefix("p_") for column in scale.columns[1:]]


def annual_losses(rates: Floats, mixture: Integers, setting: PreparedRun) -> dict[str, Floats]:
    """`aal`, `aal_ratio` and perhaps `deaths`, from each row's (rows, levels) rates. Damage is repaired each time."""
    states, consequences = setting.states, setting.consequences
    unknown = np.full(len(rates), np.nan)
    if not states.has_usual_states:
        return {"aal": unknown, "aal_ratio": unknown}
    reached = rates[:, states.rungs(SCALES["default"])]

    def share(measure: str) -> Floats:
        return np.asarray((reached * np.diff(consequences.rates[measure])[mixture, consequences.use]).sum(axis=1))

    ratio, stakes = share("cost"), consequences.stakes
    found = {"aal": ratio * stakes.get("cost", unknown), "aal_ratio": ratio}
    return found | ({"deaths": share("deaths") * stakes["deaths"]} if "deaths" in stakes else {})


def summed(
    columns: Mapping[str, Floats], states: list[str], count: Floats, group: Integers, groups: int
) -> pandas.DataFrame:
    """A row for each group, with the columns that `results.risk` lists for districts. `states` end column names."""

    def total(values: Floats) -> Floats:
        """NaN for a group of which nothing is known."""
        known = ~np.isnan(values)
        return np.where(
            np.bincount(group, known, groups) > 0, np.bincount(group, np.nan_to_num(values), groups), np.nan
        )

    def ratio(above: Floats, below: Floats) -> Floats:
        """Of the sums over the rows that have both."""
        weight = total(below + 0 * above)
        return np.asarray(total(above + 0 * below) / np.where(weight > 0, weight, np.nan))

    assessed = ~np.isnan(columns[f"r_{states[0]}"])
    found = {"buildings": np.nan_to_num(total(count)), "assessed": np.nan_to_num(total(count * assessed))}
    found |= {f"r_{state}": total(count * columns[f"r_{state}"]) for state in states}
    found |= {f"n_{state}": total(count * columns[f"t_{state}"]) for state in states}
    by_value = ratio(columns["aal"], columns["value"])
    found["aal_ratio"] = np.where(np.isnan(by_value), ratio(count * columns["aal_ratio"], count), by_value)
    found |= {name: total(np.where(assessed, columns[name], np.nan)) for name in SUMMED if name in columns}
    if "benefit" in columns:
        found["bcr"] = ratio(columns["benefit"], columns["retro_cost"])
    return pandas.DataFrame(found)


def figures_of(table: pandas.DataFrame) -> dict[str, float | None]:
    """Its first row, as JSON can hold it."""
    return {str(name): None if np.isnan(value) else float(value) for name, value in table.iloc[0].items()}
