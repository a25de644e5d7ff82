"""What each building's retrofit avoids, what it costs, and the order in which to pay."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from numpy.typing import NDArray

from quakeward.annual_risk.annual_losses import state_suffixes
from quakeward.annual_risk.benefits import benefit_cost_ratio, present_value, rank
from quakeward.assessment.prepare import PreparedRun
from quakeward.errors import InputError
from quakeward.messages import Message, option
from quakeward.setup.options import Scenario
from quakeward.setup.retrofit import retrofit_costs
from quakeward.units import Flags, Floats, Texts

_TERMS = ("discount_rate", "horizon", "rank_by")
_SLIGHT = 0.01  # of a building's loss. The analysis cannot tell a smaller change from none.


@dataclass(frozen=True)
class Programme:
    """The retrofits of every row, as far as they are known before any analysis."""

    chosen: Flags
    numbers: Texts
    cost: Floats
    """NaN where it is unknown, and for a row that has no retrofit."""


def applied_remarks(scenario: Scenario) -> list[Message]:
    """What a run remarks of the rows of each retrofit. Risk's own figures are of the buildings as they stand."""
    return [Message("retrofit_applied", number=number) for number in range(1, len(scenario.retrofit) + 1)]


def _say_floors(rows: Flags, setting: PreparedRun) -> None:
    """Of the rows whose price rests on their floor area."""
    description = setting.as_built.description
    setting.assumed.add(Message("storeys_from_height"), rows & description.from_height)
    setting.assumed.add(Message("storeys_typical"), typical := rows & np.isnan(description.storeys))
    if typical.any():
        setting.log.warn("retrofit_storeys_typical", count=typical.sum())


def programme_of(setting: PreparedRun, scenario: Scenario) -> Programme | None:
    """None without a retrofit. A ranking that the inputs cannot give is refused."""
    if not scenario.retrofit:
        if idle := [key for key in _TERMS if getattr(scenario, key) != Scenario.model_fields[key].default]:
            setting.log.warn("idle_without_retrofit", options=map(option, idle))
        return None
    assessed = setting.assessed
    numbers, stakes = np.full(len(assessed), "", dtype=object), setting.consequences.stakes
    picked = np.array([setting.inventory.assumed.having(remark) & assessed for remark in applied_remarks(scenario)])
    for number, rows in enumerate(picked, 1):
        numbers[rows] = [f"{before}, {number}" if before else str(number) for before in numbers[rows]]
    if several := (picked.sum(axis=0) > 1).sum():
        setting.log.warn("retrofits_stacked", count=several)
    chosen, floor = numbers != "", setting.consequences.floor
    cost = retrofit_costs(
        setting.as_built,
        scenario.retrofit,
        setting.typing,
        setting.districts,
        floor,
        setting.log,
        setting.options.median,
    )
    cost = np.where(chosen & (cost > 0), cost, np.nan)
    by_area = picked[[one.cost_per_m2 is not None for one in scenario.retrofit]].any(axis=0)
    _say_floors(by_area & ~np.isnan(cost), setting)
    by_lives = scenario.rank_by == "lives"
    at_stake = stakes.get("deaths" if by_lives else "cost", np.full(len(chosen), np.nan))
    if not setting.states.has_usual_states:
        if by_lives or scenario.budget is not None:
            raise InputError(Message("ranking_needs_losses", option=option("rank_by" if by_lives else "budget")))
    elif not (at_stake[chosen] > 0).any():
        if by_lives:
            raise InputError(Message("rank_needs_occupants"))
        if scenario.budget is not None:
            raise InputError(Message("budget_needs_values"))
        setting.log.warn("benefits_need_values")
    if scenario.budget is not None and np.isnan(cost).all():
        raise InputError(Message("budget_needs_floors" if (by_area & np.isnan(floor)).any() else "budget_needs_costs"))
    return Programme(chosen, np.where(chosen, numbers, np.array(None)), cost)


def retrofit_columns(
    programme: Programme,
    before: Mapping[str, Floats],
    after: Mapping[str, Floats],
    setting: PreparedRun,
    scenario: Scenario,
) -> dict[str, NDArray[Any]]:
    """`RETROFIT_COLUMNS`, from the columns of chances and losses before and after."""
    unknown, log = np.full(len(programme.chosen), np.nan), setting.log
    cut = {name: before.get(name, unknown) - after.get(name, unknown) for name in ("aal", "aal_ratio", "deaths")}
    benefit = present_value(cut["aal"], scenario.discount_rate, scenario.horizon)
    gain = cut["deaths"] if scenario.rank_by == "lives" else benefit
    ranking = rank(gain, programme.cost, setting.inventory.ids, scenario.budget)
    funded = np.where(programme.chosen & (scenario.budget is not None), 0.0, np.nan)
    funded[ranking.rows] += ranking.funded
    bcr = benefit_cost_ratio(benefit, programme.cost)
    log.note("benefits_meaning", percent=100 * scenario.discount_rate, years=scenario.horizon)
    if (worse := cut["aal_ratio"] < -_SLIGHT * before["aal_ratio"]).any():
        log.warn("retrofit_raises_loss", count=worse.sum())
    if idle := (~np.isnan(programme.cost) & (gain <= 0) & ~worse).sum():
        log.warn("retrofit_gains_nothing", count=idle)
    if unranked := (programme.chosen & ~np.isnan(programme.cost) & np.isnan(gain)).sum() * bool(len(ranking.rows)):
        log.warn("retrofit_unranked", count=unranked)
    if scenario.rank_by == "money" and (losing := ((funded == 1) & (bcr < 1)).sum()):
        log.warn("funded_below_cost", count=losing)
    return {
        "retrofit": programme.numbers,
        "t_after": after[f"t_{state_suffixes(setting.scale)[setting.scale.first_severe - 1]}"],
        "aal_cut": cut["aal"],
        "ratio_cut": cut["aal_ratio"],
        "deaths_cut": cut["deaths"],
        "retro_cost": programme.cost,
        "benefit": benefit,
        "bcr": bcr,
        "rank": ranking.places(len(unknown)),
        "funded": funded,
    }


def ranking_table(columns: Mapping[str, NDArray[Any]], horizon: float) -> pandas.DataFrame | None:
    """The rows of `columns` that have a rank, in its order. None if there are none."""
    table = pandas.DataFrame({"rank": columns["rank"], "row": np.arange(len(columns["rank"])), **columns})
    table = table.dropna(subset="rank").astype({"rank": int}).sort_values("rank", ignore_index=True)
    sums = {"sum_cost": table["retro_cost"], "sum_gain": table["benefit"], "sum_lives": horizon * table["deaths_cut"]}
    running = {name: one.cumsum().ffill() for name, one in sums.items()}
    return table.assign(**running) if len(table) else None
