"""The web map of one run."""

from math import ceil, floor
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from quakeward.damage.state_model import step_chances
from quakeward.losses.totals import count_column
from quakeward.outputs.chance_legend import chance_legend, has_severe_state
from quakeward.outputs.colours import (
    AZIMUTH_COLOURS,
    CATEGORY_COLOURS,
    CHANCE_BREAKS,
    OTHER_COLOUR,
    ChanceClasses,
    ramp,
)
from quakeward.outputs.language import Language, filled
from quakeward.outputs.rounding import rounded
from quakeward.outputs.sampling import even_sample
from quakeward.outputs.state_names import basis
from quakeward.outputs.web.content import (
    Column,
    MapContent,
    base_settings,
    number_mode,
    range_labels,
    reach_mode,
    state_classes,
)
from quakeward.outputs.web.inspected_map import with_inspections
from quakeward.outputs.web.sequence_map import sequence_columns, with_sequence
from quakeward.outputs.web.town_map import text_column, text_list, town_content
from quakeward.results.run import STATION_PERIOD, Run
from quakeward.units import Floats

_STOREY_FACTS = (("n_storeys", 0, ""), ("storey", 0, ""), ("di_storey", 2, ""), ("drift_pct", 2, "\u202f%"))
_NEAR_COLLAPSE = 0.8  # damage index
_CHANCE_STEP = 1e-5


def _roses(run: Run, language: Language) -> list[dict[str, Any]]:
    """The shaking against direction that the buildings' popups draw."""
    words = language.strings("map")

    def caption(rose: dict[str, Any]) -> str:
        if "station" in rose:
            return filled(words["rose_recorded"], station=rose["station"], period=language.number(rose["period"], 2))
        if "azimuth" in rose:
            return filled(words["rose_given"], azimuth=language.number(rose["azimuth"]))
        return words["rose_unknown"]

    return [{"values": rose["values"], "caption": caption(rose)} for rose in run.record["shaking"]["roses"]]


def _round_breaks(values: Floats, count: int = 6) -> tuple[list[float], int]:
    """Evenly spaced round numbers across most of the values, and the decimals that they need."""
    low, high = np.nanpercentile(values, [2, 98])
    rough = max((high - low) / count, 0.01)
    step = min(
        size * 10.0**power for power in range(-2, 3) for size in (1, 2, 5) if size * 10.0**power >= rough * 0.999
    )
    breaks = step * np.arange(np.floor(low / step) + 1, np.floor(low / step) + 2 + max((high - low) // step - 1, 0))
    return breaks.round(2).tolist(), 2 if step < 0.1 else 1


def _state_chances(run: Run) -> Floats:
    return np.column_stack([run.numbers(name) for name in run.scale.columns])


def _shaking(run: Run) -> Floats:
    return np.maximum(run.numbers("sa_long"), run.numbers("sa_short"))


def _modes(run: Run, language: Language) -> list[dict[str, Any]]:
    words, scale, classes = language.strings("map"), run.scale, text_list(run, "class")

    def by_number(key: str, breaks: list[float], digits: int, colours: str, unit: str = "") -> dict[str, Any]:
        labels = range_labels(breaks, language, digits, unit)
        # The ramp's darkest colour reads as collapse, so a mild run stops short of it.
        end = 0.75 if key == "di_mean" and breaks[-1] < _NEAR_COLLAPSE else 1.0
        return number_mode(key, words[f"mode_{key}"], key, breaks, ramp(colours, len(labels), end), labels)

    named = [{"label": name, "colour": colour} for name, colour in zip(classes, CATEGORY_COLOURS, strict=False)]
    others = [{"label": words["other"], "colour": OTHER_COLOUR}] * (len(classes) > len(named))
    sectors = [{"label": f"{30 * at}° ± 15°", "colour": colour} for at, colour in enumerate(AZIMUTH_COLOURS)]
    of_index = {"di_mean": "damage", "di_std": "doubt"} if run.has_index else {}
    shaking, *indices = even_sample(
        np.column_stack([_shaking(piece), *map(piece.numbers, of_index)])[piece.assessed] for piece in run.pieces()
    ).T
    chances = ((_state_chances(piece), piece.count) for piece in run.pieces())
    return [
        reach_mode(words["mode_reach"], chances, scale.first_severe, language),
        {"key": "state", "kind": "state", "label": words["mode_state"]},
        *(by_number(key, *_round_breaks(values), of_index[key]) for key, values in zip(of_index, indices, strict=True)),
        {"key": "class", "kind": "category", "label": words["mode_class"], "classes": named + others},
        {"key": "azimuth", "kind": "azimuth", "label": words["mode_azimuth"], "classes": sectors},
        by_number("shaking", *_round_breaks(shaking), "shaking", " g"),
    ]


def _chances(run: Run) -> dict[str, Column]:
    """Each state's probability, in steps that leave every building in the class that the other maps give it."""
    chances = _state_chances(run)
    step = _CHANCE_STEP
    if run.rules == {"thresholds"} and not run.inspections:  # they are counts of samples
        step = 1.0 if run.options.median else 1 / run.options.samples
    else:
        exact = chances[:, :0:-1].cumsum(axis=1)[:, ::-1]
        reached = step * np.rint(exact / step)
        finest = ChanceClasses(CHANCE_BREAKS, [])
        reached -= step * (finest.of(reached) > finest.of(exact))
        chances = step_chances(np.minimum.accumulate(reached, axis=1))
    return {f"p{at}": Column(values, step, "mean") for at, values in enumerate(chances.T)}


def _sources(run: Run) -> dict[str, Any]:
    stations = [
        {"name": one["station"], "peak": one["pga"], "strong": one["strong_az"]}
        | {key: one[key] for key in ("lon", "lat", "rose")}
        for one in run.stations
        if "pga" in one
    ]
    rupture = run.record["shaking"]["rupture"]
    drawn = rupture and {key: rupture[key] for key in ("lon", "lat", "outlines")}
    return {"stations": stations, "stationPeriod": STATION_PERIOD, "rupture": drawn}


def _rounded(mean: float, low: float, high: float, most: float) -> list[float]:
    """As the report shows them. What is below 1 stays so, since the page has words for that."""
    ways = rounded(mean, most), rounded(low, most, floor), rounded(high, most, ceil)
    return [mean if round(mean, 9) < 1 else ways[0], low if low < 0 else ways[1], high if high < 1 else ways[2]]


def _totals(run: Run, language: Language) -> dict[str, Any]:
    """Expected figures and their intervals: in all, then for each district. -1 stands for unknown."""
    currency = run.options.currency
    tables = [table for table in (pandas.DataFrame([run.overall]), run.districts) if table is not None]

    def triples(name: str) -> list[list[float]]:
        columns = [name, f"{name}_p05", f"{name}_p95", "assessed"]
        of_buildings = name == "unusable" or name not in run.measures
        return [
            _rounded(mean, low, high, most if of_buildings else np.inf)
            for table in tables
            for mean, low, high, most in table[columns].fillna(-1).to_numpy().tolist()
        ]

    consequences = [
        {
            "label": language.common[f"measure_{name}"] + (f" ({currency})" if currency and name == "cost" else ""),
            "figures": triples(name),
        }
        for name in run.measures
    ]
    usual = has_severe_state(run.scale) or not run.has_index  # otherwise "lost" is no sum of the run's own states
    severe = {
        "from": run.scale.first_severe,
        "title": chance_legend(run, language).title,
        "label": language.strings("map")["expected_severe"] if usual else None,
        "figures": triples("lost") if usual and "lost" in run.overall else None,  # not in release 0.1
    }
    intervals = [triples(count_column(column)) for column in run.scale.columns]
    return {
        "severe": severe,
        "intervals": intervals,
        "consequences": consequences,
        "sampled": run.sampled,
        "samples": run.options.samples,
    }


def _columns(piece: Run, lists: dict[str, list[str]]) -> dict[str, Column]:
    """The results of some rows. `lists` has the texts that any of them stand for."""

    def numbers(name: str, step: float, overview: str = "") -> Column:
        return Column(piece.numbers(name), step, overview)

    columns = _chances(piece) | {"by_thresholds": Column((piece.row_rules == "thresholds").astype(float))}
    columns |= {name: numbers(name, 0.001, "mean") for name in ("di_mean", "di_std")}
    columns |= {name: numbers(name, 0.01) for name in ("di_p16", "di_p84", "sa_long", "sa_short")}
    columns |= {"azimuth": numbers("azimuth", 0.1, "axis"), "shaking": Column(_shaking(piece), 0.01, "mean")}
    columns |= {name: text_column(piece, name, listed) for name, listed in lists.items()}
    if piece.options.model == "storeys":
        columns |= {name: numbers(name, 10.0**-digits) for name, digits, _ in _STOREY_FACTS}
    if piece.options.worst_direction:
        columns |= {"worst_az": numbers("worst_az", 1), "di_worst": numbers("di_worst", 0.01)}
    if piece.details is not None and piece.has_index:
        columns["rose"] = Column(piece.details["rose"].to_numpy(dtype=float))
    return columns | sequence_columns(piece) if "shocks" in piece.record else columns


def run_content(run: Run, language: Language, scratch: Path | None = None) -> MapContent:
    """Everything that the map of a run shows. `scratch` is a folder in which to sort a large one."""
    options, scale, words = run.options, run.scale, language.strings("map")
    listed = {"fema_356": text_list(run, "fema_356")} if options.model == "storeys" else {}
    lists: dict[str, list[str]] = {}
    facts: list[dict[str, Any]] = []
    if not run.has_index:
        facts.append({"label": words["mode_shaking"], "column": "shaking", "digits": 2, "unit": "\u202fg"})
    if options.model == "storeys":
        for name, digits, unit in _STOREY_FACTS:
            facts.append({"label": words[f"fact_{name}"], "column": name, "digits": digits, "unit": unit})
        lists["fema_356"] = [level and language.level(level) for level in listed["fema_356"]]
        facts.append({"label": language.common["fema_356"], "list": "fema_356"})
    if options.worst_direction:
        facts += [
            {"label": words["worst_azimuth"], "column": "worst_az", "digits": 0, "unit": "°"},
            {"label": words["worst_index"], "column": "di_worst", "digits": 2, "unit": ""},
        ]
    roses = _roses(run, language) if run.has_details and run.has_index else None

    subtitle = filled(
        words["subtitle"],
        count=language.number(run.overall["assessed"]),
        index=basis(run, language),
    )
    settings = base_settings(language, options.title or language.common["title"], subtitle, options.basemap) | {
        "thresholds": scale.thresholds if run.has_index else None,
        "thresholdStates": state_classes(scale, ["thresholds"], language),
        "modes": _modes(run, language),
        "roses": roses,
        **_sources(run),
        **_totals(run, language),
    }
    content = town_content(run, language, settings, lambda piece: _columns(piece, listed), lists, facts)
    content = with_sequence(content, run, language) if "shocks" in run.record else content
    return with_inspections(content, run, language, scratch) if run.inspections else content
