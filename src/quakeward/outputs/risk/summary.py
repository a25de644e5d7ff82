"""The result in words, as the report, the map and the console all give it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quakeward.outputs.report import first_page
from quakeward.outputs.risk.wording import RiskWording
from quakeward.results.risk import RiskRun
from quakeward.units import Flags


def severe_count(run: RiskRun, words: RiskWording, figures: Mapping[str, float]) -> str:
    """The buildings expected to reach severe damage within the years, from the town's figures or a district's."""
    return words.amount(figures[run.count_columns[run.severe]], figures["assessed"])


def opening(run: RiskRun, words: RiskWording) -> str:
    """The headline as a sentence."""
    overall = run.overall
    share = words.share(overall[run.count_columns[run.severe]] / overall["assessed"])
    if overall["assessed"] == 1:
        return words("opening_one", share=share)
    count = severe_count(run, words, overall)
    return words("opening", value=count, share=share, assessed=words.number(overall["assessed"]))


def annual_figures(run: RiskRun, words: RiskWording, figures: Mapping[str, float]) -> dict[str, str]:
    """The losses that the run has, by their labels."""
    forms = {"aal": words.money, "aal_ratio": words.share, "deaths": words.yearly}
    return {words(name): forms[name](figures[name]) for name in run.measures}


def state_table(run: RiskRun, words: RiskWording) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for each state but the first."""
    overall, assessed = run.overall, run.overall["assessed"]
    rows = [
        [
            name,
            words.amount(overall[count], assessed),
            words.share(overall[count] / assessed),
            words.yearly(overall[rate] / assessed),
        ]
        for name, count, rate in zip(words.reached(), run.count_columns, run.rate_columns, strict=True)
    ]
    return list(map(words, ("state", "buildings_within", "share", "mean_rate"))), rows


def _bought(words: RiskWording, sums: Mapping[str, Any], rows: Flags, key: str, **values: str) -> list[str]:
    """`sums` are those of the `rows`."""
    said = [words(key, count=words.number(sums["buildings"]), **values)]
    if sums["benefit"] is not None:
        said.append(words("avoids_loss", annual=words.money(sums["aal_cut"]), benefit=words.money(sums["benefit"])))
    if sums["bcr"] is not None:
        said.append(words("repays" if sums["bcr"] >= 1 else "does_not_repay", ratio=words.ratio(sums["bcr"])))
    if sums["benefit"] is not None and (
        unvalued := words.run.count[rows & np.isnan(words.run.numbers("benefit"))].sum()
    ):
        said.append(words("some_unvalued", count=words.number(unvalued)))
    if sums["deaths_cut"]:
        said.append(words("avoids_deaths", deaths=words.yearly(sums["deaths_cut"])))
    return said


def whole_list(run: RiskRun, words: RiskWording) -> list[str]:
    """What retrofitting every chosen building would cost and avoid."""
    if not run.retrofit:
        return []
    chosen = ~np.isnan(run.numbers("t_after"))
    if (cost := (sums := run.retrofit["all"])["retro_cost"]) is None:
        return [*_bought(words, sums, chosen, "all_unpriced"), words("give_cost")]
    said = _bought(words, sums, chosen, "all_priced", cost=words.price(cost))
    unpriced = run.count[chosen & np.isnan(run.numbers("retro_cost"))].sum()
    return [*said, words("some_unpriced", count=words.number(unpriced))] if unpriced else said


def spending(run: RiskRun, words: RiskWording) -> list[str]:
    """What the budget buys or, without one, what the whole list does."""
    if not run.retrofit or (sums := run.retrofit["funded"]) is None:
        return whole_list(run, words)
    budget = words.price(run.retrofit["budget"])
    if not sums["buildings"]:
        return [words("budget_buys_none", budget=budget)]
    funded = run.numbers("funded") == 1
    return _bought(words, sums, funded, "budget_buys", budget=budget, cost=words.price(sums["retro_cost"]))


def discounting(run: RiskRun, words: RiskWording) -> str:
    """The terms on which a benefit is counted. Empty where no benefit is known."""
    if not run.retrofit or run.retrofit["all"]["benefit"] is None:
        return ""
    rate = words("percent", number=words.short(100 * run.retrofit["discount_rate"]))
    return words("discounting", rate=rate, horizon=words.language.years(run.retrofit["horizon"]))


def trust(run: RiskRun, words: RiskWording) -> str:
    """The doubt in the damage, as for a run, and then that which the hazard adds."""
    return f"{first_page.trust(run, words)} {words('trust_hazard')}"
