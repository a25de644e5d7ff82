"""The report's account of the damage: in all, by district and by typology, and where to look first."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from quakeward.damage.drift import LEVELS
from quakeward.damage.scales import SCALES
from quakeward.losses.totals import SEVERE, count_column
from quakeward.messages import Message
from quakeward.outputs.colours import state_colours
from quakeward.outputs.lists import DISTRICTS, INSPECTION, first_visits
from quakeward.outputs.report.wording import UNKNOWN, Estimate, Wording
from quakeward.outputs.state_names import state_names
from quakeward.results.run import Run

MOST_DISTRICTS, MOST_TYPOLOGIES, FIRST_INSPECTIONS, WORST_DISTRICTS = 15, 12, 10, 5
_GRADES = {"none": ["d0"], "minor": ["d1"], "moderate": ["d2"], "severe": ["d3", "d4"], "collapse": ["d5"]}


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def _shares(run: Run, row: Mapping[str, float]) -> list[float]:
    return [_ratio(row[count_column(column)], row["assessed"]) for column in run.scale.columns]


def measures(run: Run, words: Wording, row: Mapping[str, float]) -> list[tuple[str, Estimate]]:
    """Each consequence's label and estimate, for the town or a district."""
    found = []
    for measure in run.measures:
        label = words.language.common[f"measure_{measure}"]
        if measure == "cost" and run.options.currency:
            label = words("measure_in", measure=label, currency=run.options.currency)
        found.append((label, words.estimate(row, measure, row["assessed"] if measure == "unusable" else np.inf)))
    return found


def _opening(words: Wording, overall: Mapping[str, float]) -> list[str]:
    total, assessed = overall["buildings"], overall["assessed"]
    lost, share = words.estimate(overall, "lost", assessed), words.chance(_ratio(overall["lost"], assessed))
    if total == assessed == 1:
        certain = "lost_one_yes" if overall["lost"] else "lost_one_no"
        return [words("assessed_one"), words("lost_one" if words.intervals else certain, share=share)]
    scope = "assessed_all" if total == assessed else "assessed_some"
    outcome = "lost_median" if not words.intervals else "lost_few" if overall["lost"] < 1 else "lost"
    said = [words(outcome, value=lost.value, share=share)]
    if lost.low != lost.high:
        said.append(words("lost_interval", low=lost.low, high=lost.high))
    return [*said, words(scope, total=words.number(total), assessed=words.number(assessed))]


def _by_thresholds(run: Run, words: Wording) -> str:
    return words.language.message(
        Message("names", names=[name for name, rule in run.class_rules.items() if rule == "thresholds"])
    )


def rule(run: Run, words: Wording) -> str:
    """A sentence on where the run's damage states come from."""
    key = "mixed" if len(run.rules) > 1 else next(iter(run.rules))
    return words(f"rule_{key}", typologies=_by_thresholds(run, words))


def _meaning(state: str, run: Run, words: Wording) -> str:
    if (
        not run.has_index or run.scale not in SCALES.values()
    ):  # a familiar name on other thresholds does not mean the same
        return ""
    parts = _GRADES.get(state, [state]) if "calibrated" in run.rules else [state]
    return " ".join(words(f"meaning_{part}") for part in parts)


def states_text(run: Run, words: Wording) -> list[str]:
    """What the index is, and what it has to do with the states."""
    said = [words("states_text", index=words.language.common[f"index_{run.method}"])]
    if not run.has_index or run.scale not in SCALES.values():
        said.append(words("states_own"))
    if "calibrated" in run.rules:
        said.append(words("states_graded"))
    if len(run.rules) > 1:
        said += [words("states_mixed", typologies=_by_thresholds(run, words)), words("states_lost")]
    elif "thresholds" in run.rules and run.scale == SCALES["ems-98"]:
        said.append(words("states_lost"))
    return said


def states(run: Run, words: Wording) -> list[dict[str, Any]]:
    """Each state's name, colour, range of the index under thresholds, meaning, and expected buildings."""
    scale, overall, names = run.scale, run.overall, state_names(run.scale, run.rules, words.language)
    limits, found = ["", *map(words.short, scale.thresholds), ""], []
    for at, (name, colour) in enumerate(zip(scale.states, state_colours(len(scale.states)), strict=True)):
        low, high = limits[at : at + 2]
        reach = "index_between" if low and high else "index_from" if low else "index_below"
        found.append(
            {
                "name": names[at],
                "colour": colour,
                "range": words(reach, low=low, high=high) if "thresholds" in run.rules else "",
                "meaning": _meaning(name, run, words),
                "expected": words.estimate(overall, count_column(scale.columns[at]), overall["assessed"]),
            }
        )
    return found


def summary(run: Run, words: Wording) -> dict[str, Any]:
    """The opening sentences and the key figures."""
    overall = run.overall
    lost = (words("lost_label"), words.estimate(overall, "lost", overall["assessed"]))
    severe = words.language.state(run.scale.states[run.scale.first_severe])
    threshold = words.short(SCALES["default"].thresholds[SEVERE - 1])
    return {
        "opening": _opening(words, overall),
        "lost": lost[1],
        "rule": rule(run, words),
        "key_figures": [lost, *measures(run, words, overall)],
        "casualties": "deaths" in run.measures,
        "shares": _shares(run, overall),
        "lost_note": words(
            "lost_graded" if "calibrated" in run.rules else "lost_note", threshold=threshold, state=severe
        ),
    }


def districts(run: Run, words: Wording) -> dict[str, Any] | None:
    """Those with the most buildings lost; None if the run has no districts."""
    if (table := run.district_figures()) is None:
        return None
    worst = table.sort_values(["lost", "di_mean"], ascending=False, kind="stable").head(MOST_DISTRICTS)
    rows = []
    for row in worst.to_dict("records"):
        lost, amounts = words.estimate(row, "lost", row["assessed"]), measures(run, words, row)
        if not row["assessed"]:  # unknown, rather than unharmed
            lost, amounts = Estimate(UNKNOWN), [(label, Estimate(UNKNOWN)) for label, _ in amounts]
        rows.append(
            {
                "name": row["district"] or words.language.common["no_district"],
                "assessed": row["assessed"],
                "shares": _shares(run, row) if row["assessed"] else [],
                "lost": lost,
                "share": _ratio(row["lost"], row["assessed"]),
                "measures": amounts,
            }
        )
    first = [row for row in rows if row["assessed"]][:WORST_DISTRICTS]
    return {"rows": rows, "worst": first, "cut": words.cut(len(rows), len(table), DISTRICTS)}


def _description(description: str, in_library: bool, weight: float, words: Wording) -> list[str]:
    """What it is, in a user's own words or the library's translated; and how much of its mixtures it makes up."""
    lines = [words.language.message(description) if in_library else description]
    return lines + [words("typologies_weight", share=words.percent(weight))] * bool(weight < 0.995)


def _sums_by_class(run: Run) -> pandas.DataFrame:
    """Of the assessed buildings. `mixed` and `built_in` count rows."""
    assert run.details is not None
    rows = run.assessed
    details, count = run.details[rows], run.count[rows]
    group, names = pandas.factorize(run.classes[rows])
    columns = {name: run.numbers(name)[rows] for name in ("di_mean", *run.scale.columns)}
    columns |= {"lost": details["p_lost"].to_numpy(), "weight": details["class_weight"].to_numpy()}
    columns = {name: count * values for name, values in columns.items()} | {"assessed": count}
    columns |= {"mixed": details["class_weight"].to_numpy() < 1, "built_in": details["class_in_library"].to_numpy()}
    sums = {name: np.bincount(group, values, len(names)).astype(float) for name, values in columns.items()}
    return pandas.DataFrame(sums, index=pandas.Index(names, dtype=object))


def typologies(run: Run, words: Wording) -> dict[str, Any]:
    """The commonest typologies and then the rest together, with each mixture under its heaviest member."""
    scale, sums = run.scale, pandas.concat(map(_sums_by_class, run.pieces())).groupby(level=0).sum(min_count=1)
    mixed, built_in = bool(sums["mixed"].any()), set(sums.index[sums["built_in"] > 0])
    sums = sums[sums["assessed"] > 0].sort_values("assessed", ascending=False, kind="stable")
    shown = len(sums) if len(sums) <= MOST_TYPOLOGIES + 1 else MOST_TYPOLOGIES
    described = run.record["typologies"]
    entries = [
        (name, _description(described[name]["description"], name in built_in, weight, words), row)
        for (name, row), weight in zip(sums.head(shown).iterrows(), sums["weight"] / sums["assessed"], strict=False)
    ]
    if rest := len(sums) - shown:
        entries.append((words("typologies_other", count=words.number(rest)), [], sums.tail(rest).sum()))
    return {
        "mixed": mixed,
        "rows": [
            {
                "name": name,
                "description": description,
                "assessed": row["assessed"],
                "shares": list(row[scale.columns] / row["assessed"]),
                "share": row["lost"] / row["assessed"],
                "index": row["di_mean"] / row["assessed"],
            }
            for name, description, row in entries
        ],
    }


def levels(run: Run, words: Wording) -> list[dict[str, Any]]:
    """The buildings at each FEMA 356 level. Empty without the storey model."""
    if run.options.model != "storeys":
        return []
    buildings, on_ground, total = np.zeros(len(LEVELS)), np.zeros(len(LEVELS)), 0.0
    for piece in run.pieces():
        table, count = piece.buildings[piece.assessed], piece.count[piece.assessed]
        at_level = np.array([count * table["fema_356"].isin([name]).to_numpy() for name in LEVELS])
        buildings += at_level.sum(axis=1)
        on_ground += at_level[:, table["storey"].to_numpy(dtype=int, na_value=0) == 1].sum(axis=1)
        total += count.sum()
    return [
        {"name": words.language.level(name), "buildings": held, "share": _ratio(held, total), "ground": ground}
        for name, held, ground in zip(LEVELS, buildings, on_ground, strict=True)
    ]


def inspection(run: Run, words: Wording, scratch: Path | None = None) -> dict[str, Any]:
    """The head of the inspection list and, with inspections, the visits that would teach most."""
    urgent, teaching, length = first_visits(run, FIRST_INSPECTIONS, scratch)
    shown, heaviest = np.append(urgent.index, teaching.index).astype(np.intp), dict[int, str]()
    for piece in run.pieces():
        assert piece.details is not None
        rows = shown[(shown >= piece.start) & (shown < piece.start + piece.rows)]
        heaviest |= dict(zip(rows, piece.details["class"].iloc[rows - piece.start], strict=True))

    def briefly(table: pandas.DataFrame) -> list[dict[str, Any]]:
        return [
            row if row["typology"] == heaviest[at] else row | {"typology": f"{heaviest[at]} + …"}
            for at, row in table.to_dict("index").items()
        ]

    cut = words.cut(len(urgent), length, INSPECTION)
    return {"rows": briefly(urgent), "teaching": briefly(teaching), "columns": list(urgent), "cut": cut}
