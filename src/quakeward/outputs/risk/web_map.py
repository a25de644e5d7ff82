"""The web map of risk."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas

from quakeward.damage.state_model import step_chances
from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.colours import BENEFIT_COLOURS, FUNDING_COLOURS, LEFT_BLANK, ramp
from quakeward.outputs.language import Language
from quakeward.outputs.risk import summary
from quakeward.outputs.risk.wording import RiskWording
from quakeward.outputs.rounding import rounded
from quakeward.outputs.web.content import Column, MapContent, base_settings, coded, number_mode, reach_mode
from quakeward.outputs.web.town_map import town_content
from quakeward.results.risk import RiskRun
from quakeward.units import Floats

_CHANCE_STEP = 1e-6
_BCR_BREAKS = (0.1, 0.25, 0.5, 1, 2)
_MOST_BREAKS = 6
_STEP = 0.01  # of the power of ten below the first break


def _floored(values: Floats, step: float) -> Floats:
    """Down to a whole number of steps, so that no value is rounded up into the next class."""
    return np.asarray(step * np.floor((values / step).round(6)))


def _round_breaks(values: Floats) -> list[float]:
    """Round numbers across most of the positive values, each a few times the last. A building's risk spans decades."""
    low, high = np.percentile(values[values > 0], [5, 99])
    low = max(low, high / 10**_MOST_BREAKS)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.floor(np.log10(high)) + 1)
    for sizes in ((1, 2, 5), (1, 3), (1,)):
        ladder = np.outer(powers, sizes).ravel()
        if len(breaks := ladder[(ladder > low) & (ladder <= high)]) <= _MOST_BREAKS:
            break
    return [float(f"{limit:.1g}") for limit in (breaks if len(breaks) else ladder[ladder <= high][-1:])]


def _ranges(breaks: Sequence[float], form: Callable[[float], str]) -> list[str]:
    marks = list(map(form, breaks))
    return [f"< {marks[0]}", *(f"{low} – {high}" for low, high in pairwise(marks)), f"≥ {marks[-1]}"]


def _number_modes(run: RiskRun, words: RiskWording) -> tuple[list[dict[str, Any]], dict[str, Column]]:
    """Those of the rate, the losses and the benefit-cost ratio that some building has, with their columns."""
    modes, columns = [], {}

    def add(key: str, values: Floats, breaks: Sequence[float], labels: list[str], colours: Sequence[str]) -> None:
        # Scaled up, since the page's tolerances are not made for figures such as 1e-9.
        unit = 10.0 ** np.floor(np.log10(breaks[0]))
        columns[key] = Column(_floored(values / unit, _STEP), _STEP, "mean")
        limits = np.divide(breaks, unit).round(2).tolist()
        title = words.in_currency(words("mode_aal")) if key == "aal" else words(f"mode_{key}")
        modes.append(number_mode(key, title, key, limits, colours, labels))
        if np.isnan(values[run.assessed]).any():
            modes[-1]["classes"].append(
                {"label": words("no_ratio" if key == "bcr" else "unknown"), "colour": LEFT_BLANK}
            )

    each = np.where(run.count > 0, run.count, np.nan)
    for key in ("rate", *run.measures):
        values = run.numbers(run.rate_columns[run.severe] if key == "rate" else key)
        values = values / each if key in run.summed_measures else values
        if not (values > 0).any():
            continue
        breaks = _round_breaks(values)
        if key in ("rate", "deaths"):
            labels = [words("rarer", count=words.amount(1 / breaks[0]))]
            labels += [
                words("one_in", count=f"{words.amount(1 / b)} – {words.amount(1 / a)}") for a, b in pairwise(breaks)
            ]
            labels.append(words("oftener", count=words.amount(1 / breaks[-1])))
        else:
            labels = _ranges(
                breaks, words.short if key == "aal" else lambda share: words("percent", number=words.short(100 * share))
            )
        # The classes follow the town's own range, so the ramp is not that of damage, whose darkest reads as ruin.
        # Its palest would pass for a blank.
        add(key, values, breaks, labels, ramp("doubt", len(labels) + 1)[1:])
    if run.retrofit and not np.isnan(ratios := run.numbers("bcr")).all():
        add("bcr", ratios, _BCR_BREAKS, _ranges(_BCR_BREAKS, words.short), BENEFIT_COLOURS)
    if run.retrofit and run.retrofit["funded"] is not None:
        chosen = ~np.isnan(run.numbers("t_after"))
        columns["funded"] = Column(chosen + np.nan_to_num(run.numbers("funded")), overview="highest")
        names = map(words, ("not_chosen", "not_funded", "funded"))
        classes = [{"label": name, "colour": colour} for name, colour in zip(names, FUNDING_COLOURS, strict=True)]
        mode = {"key": "funded", "kind": "highest", "label": words("mode_funded"), "column": "funded"}
        modes.append(mode | {"classes": classes})
    return modes, columns


def _said(values: Floats, form: Callable[[float], str]) -> tuple[Column, list[str]]:
    """Figures as texts, of which there are few once they are rounded. An unknown one is empty."""
    size = 10 ** np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1)) - 4)
    place, distinct = pandas.factorize((values / size).round() * size)  # five digits, so that few need wording
    codes, said = coded(np.array([*map(form, distinct), ""], dtype=object)[place])
    return Column(codes.astype(float)), said


def _facts(run: RiskRun, words: RiskWording) -> tuple[list[dict[str, Any]], dict[str, Column], dict[str, list[str]]]:
    """The lines of a building's popup, with the columns and lists that they read."""
    forms: dict[str, Callable[[float], str]] = {
        run.rate_columns[run.severe]: words.yearly,
        "aal": words.money,
        "aal_ratio": words.share,
        "deaths": words.yearly,
        "t_after": words.share,
        "retro_cost": words.money,
        "aal_cut": words.money,
        "deaths_cut": words.yearly,
        "bcr": words.ratio,
        "funded": lambda funded: words("yes" if funded else "no"),
    }
    facts: list[dict[str, Any]] = []
    columns, lists = {}, {}
    for name in (name for name in forms if name in run.buildings and name not in run.own_columns):
        key = f"said_{name}"
        columns[key], lists[key] = _said(run.numbers(name), forms[name])
        facts.append({"label": words("mode_rate" if name in run.rate_columns else name), "list": key})
    if run.ranking is not None:
        columns["rank"] = Column(run.numbers("rank"))
        facts.append({"label": words("rank"), "column": "rank", "digits": 0, "unit": ""})
    return facts, columns, lists


def _totals(run: RiskRun, words: RiskWording) -> dict[str, Any]:
    """For the town, and then for each district."""
    places = [run.overall, *([] if run.districts is None else run.districts.to_dict("records"))]
    expected = [(np.nan_to_num(place[run.count_columns[run.severe]]), place["assessed"]) for place in places]
    return {
        "severe": {
            "from": run.severe + 1,
            "title": chance_legend(run, words.language).title,
            "label": words("severe_within"),
            "figures": [[float(count) if count < 1 else rounded(count, most)] for count, most in expected],
        },
        "annual": [list(summary.annual_figures(run, words, place).items()) for place in places],
    }


def risk_content(run: RiskRun, language: Language) -> MapContent:
    """Everything that the map shows. Its states are the worst that each building reaches within the years."""
    words = RiskWording.of(run, language)
    reached = np.column_stack([run.numbers(name) for name in run.chance_columns])
    chances = step_chances(_floored(reached, _CHANCE_STEP))
    (modes, coloured), (facts, said, lists) = _number_modes(run, words), _facts(run, words)
    columns = {f"p{at}": Column(values, _CHANCE_STEP, "mean") for at, values in enumerate(chances.T)}
    subtitle = words("map_subtitle", count=words.number(run.overall["assessed"]))
    settings = base_settings(language, run.options.title or words("title"), subtitle, run.options.basemap)
    # The page fills in {states} and {count}.
    settings["words"] |= {key: words(f"map_{key}") for key in ("chance_of", "totals", "district_count", "bars")}
    reach = reach_mode(words("mode_reach"), [(step_chances(reached), run.count)], run.severe + 1, language)
    settings |= {
        "modes": [reach, *(mode | {"buildingsOnly": True} for mode in modes)],
        "sampled": True,
        **_totals(run, words),
    }
    return town_content(run, language, settings, lambda _: columns | coloured | said, lists, facts)
