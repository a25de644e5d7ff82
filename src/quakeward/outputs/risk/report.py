"""The report of risk: the result, where to retrofit, the districts, the hazard and what is assumed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.colours import state_colours
from quakeward.outputs.language import Language
from quakeward.outputs.lists import DISTRICTS
from quakeward.outputs.report import account, first_page, map_picture
from quakeward.outputs.report.wording import UNKNOWN
from quakeward.outputs.risk import summary
from quakeward.outputs.risk.charts import benefit_charts, hazard_chart
from quakeward.outputs.risk.retrofit_list import RETROFIT_LIST, retrofit_list
from quakeward.outputs.risk.wording import RiskWording
from quakeward.outputs.run_warnings import for_others
from quakeward.outputs.templates import write_template
from quakeward.outputs.typology_words import typologies_in_words
from quakeward.results.risk import RiskRun

_MOST_RANKED, _MOST_DISTRICTS, _MOST_CLASSES = 20, 60, 12
_Forms = dict[str, tuple[str, Callable[[float], str]]]
"""For each column, its heading and what words its figures."""


def _table(names: list[list[str]], columns: dict[str, list[str]], note: str) -> dict[str, Any]:
    """Each row has a name with its small print, and then a figure under each of the `columns`."""
    rows = zip(names, zip(*columns.values(), strict=True), strict=True)
    return {"headings": list(columns), "rows": list(rows), "note": note}


def _ranked(run: RiskRun, words: RiskWording) -> dict[str, Any] | None:
    if (listed := retrofit_list(run)) is None or listed.empty:
        return None
    top = listed[:_MOST_RANKED]
    forms: _Forms = {
        "retro_cost": (words.in_currency(words("retro_cost")), words.exact),
        "benefit": (words.in_currency(words("benefit")), words.amount),
        "bcr": (words("bcr"), words.ratio),
        "deaths_cut": (words("deaths_cut"), words.yearly),
        "funded": (words("funded"), lambda funded: words("yes" if funded else "no")),
    }
    columns = {
        words("chance_change"): [
            f"{words.share(row.t_before)} → {words.share(row.t_after)}" for row in top.itertuples()
        ]
    }
    columns |= {label: list(map(form, top[name])) for name, (label, form) in forms.items() if name in top}
    names = [
        [f"{row['rank']}.\u00a0{row['id']}", *filter(None, (row.get(key) for key in ("name", "address", "district")))]
        for row in top.to_dict("records")
    ]
    return _table(names, columns, words.cut(len(top), len(listed), RETROFIT_LIST))


def _group_columns(run: RiskRun, words: RiskWording, groups: pandas.DataFrame) -> dict[str, list[str]]:
    """For districts or classes, whose figures have the names of the districts' columns."""
    rows, severe = groups.to_dict("records"), run.count_columns[run.severe]
    columns = {
        words("assessed"): [words.number(row["assessed"]) for row in rows],
        words("severe_within"): [summary.severe_count(run, words, row) for row in rows],
        words("share"): [words.share(row[severe] / row["assessed"]) if row["assessed"] else UNKNOWN for row in rows],
    }
    forms: _Forms = {"aal": (words.in_currency(words("aal")), words.amount), "deaths": (words("deaths"), words.yearly)}
    return columns | {
        label: list(map(form, groups[name])) for name, (label, form) in forms.items() if name in run.measures
    }


def _districts(run: RiskRun, words: RiskWording) -> dict[str, Any] | None:
    if (every := run.district_figures()) is None:
        return None
    shown = every.sort_values(run.count_columns[run.severe], ascending=False, kind="stable")[:_MOST_DISTRICTS]
    names = [[name or words.language.common["no_district"]] for name in shown["district"]]
    return _table(names, _group_columns(run, words, shown), words.cut(len(shown), len(every), DISTRICTS))


def _classes(run: RiskRun, words: RiskWording) -> dict[str, Any]:
    severe = run.count_columns[run.severe]
    rows = pandas.DataFrame({"assessed": run.count, severe: run.count * run.numbers(run.chance_columns[run.severe])})
    rows = rows.assign(**{name: run.numbers(name) for name in run.summed_measures})
    every = rows[run.assessed].groupby(run.classes[run.assessed]).sum(min_count=1)
    shown = every.sort_values(severe, ascending=False, kind="stable")[:_MOST_CLASSES]
    known = run.record["typologies"]
    said = typologies_in_words((known.get(name, {}).get("description", "") for name in shown.index), words.language)
    names = [list(filter(None, pair)) for pair in zip(shown.index, said, strict=True)]
    cut = words("classes_cut", shown=len(shown), total=words.number(len(every))) if len(shown) < len(every) else ""
    return _table(names, _group_columns(run, words, shown), cut)


def _hazard(run: RiskRun, words: RiskWording) -> list[str]:
    hazard = run.record["hazard"]
    said = [words("hazard_source", name=for_others(run, words.language)(hazard["name"]))]
    if hazard["sites"] > 1:
        said.append(words("hazard_sites", count=words.number(hazard["sites"])))
    if hazard["lon"] is not None:
        said.append(words("hazard_place", lat=words.number(hazard["lat"], 2), lon=words.number(hazard["lon"], 2)))
    if hazard["vs30"] is not None:
        said.append(words("hazard_soil", vs30=words.number(hazard["vs30"])))
    if hazard["pga_475"] is not None:
        said.append(words("hazard_design", pga=words.acceleration(hazard["pga_475"])))
    return said


def _retrofit(run: RiskRun, words: RiskWording) -> dict[str, Any] | None:
    if run.retrofit is None:
        return None
    ratios = run.numbers("bcr")
    whole = summary.whole_list(run, words)
    if not np.isnan(ratios).all():
        whole.append(words("paying", count=words.number(run.count[ratios >= 1].sum())))
    return {
        "spending": summary.spending(run, words),
        "whole": whole,
        "terms": summary.discounting(run, words),
        "order": words(f"order_{run.retrofit['rank_by']}"),
        "charts": benefit_charts(run, words),
        "ranked": _ranked(run, words),
    }


def write_risk_report(run: RiskRun, language: Language, path: Path) -> None:
    """One file, with no script and nothing remote."""
    words = RiskWording.of(run, language)
    write_template(
        "risk/report.html",
        path,
        words=words,
        options=run.options,
        graded="calibrated" in run.rules,
        version=run.record["program_version"],
        run_date=first_page.run_date(run, words),
        headline=summary.severe_count(run, words, run.overall),
        opening=summary.opening(run, words),
        overall=run.overall,
        annual=summary.annual_figures(run, words, run.overall),
        lacking=[name for name in ("aal", "deaths") if name not in run.measures] if run.measures else ["losses"],
        trust=summary.trust(run, words),
        map=map_picture(run, language),
        map_legend=chance_legend(run, language),
        by_state=summary.state_table(run, words),
        colours=state_colours(len(run.scale.states))[1:],
        retrofit=_retrofit(run, words),
        districts=_districts(run, words),
        classes=_classes(run, words),
        hazard=_hazard(run, words),
        hazard_chart=hazard_chart(run, words),
        account=account.account(run, words),
    )
