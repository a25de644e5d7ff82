"""The web map of one run."""

from math import ceil, floor
from typing import Any

import numpy as np
import pandas

from quakeward.damage.state_model import step_chances
from quakeward.inventory.column_roles import texts
from quakeward.losses.totals import count_column
from quakeward.outputs.chance_legend import chance_legend, has_severe_state
from quakeward.outputs.colours import AZIMUTH_COLOURS, CATEGORY_COLOURS, OTHER_COLOUR, chance_classes, ramp
from quakeward.outputs.language import Language, filled
from quakeward.outputs.rounding import rounded
from quakeward.outputs.state_names import basis
from quakeward.outputs.web.content import (
    Column,
    MapContent,
    base_settings,
    coded,
    number_mode,
    range_labels,
    reach_mode,
    state_classes,
)
from quakeward.outputs.web.inspected_map import with_inspections
from quakeward.outputs.web.sequence_map import with_sequence
from quakeward.outputs.web.town_map import town_content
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


def _modes(run: Run, language: Language, classes: list[str], shaking: Floats) -> list[dict[str, Any]]:
    words, scale = language.strings("map"), run.scale

    def by_number(key: str, breaks: list[float], digits: int, colours: str, unit: str = "") -> dict[str, Any]:
        labels = range_labels(breaks, language, digits, unit)
        # The ramp's darkest colour reads as collapse, so a mild run stops short of it.
        end = 0.75 if key == "di_mean" and breaks[-1] < _NEAR_COLLAPSE else 1.0
        return number_mode(key, words[f"mode_{key}"], key, breaks, ramp(colours, len(labels), end), labels)

    named = [{"label": name, "colour": colour} for name, colour in zip(classes, CATEGORY_COLOURS, strict=False)]
    others = [{"label": words["other"], "colour": OTHER_COLOUR}] * (len(classes) > len(named))
    sectors = [{"label": f"{30 * at}° ± 15°", "colour": colour} for at, colour in enumerate(AZIMUTH_COLOURS)]
    table, of_index = run.buildings, {"di_mean": "damage", "di_std": "doubt"} if run.has_index else {}
    return [
        reach_mode(words["mode_reach"], _state_chances(run), run.count, scale.first_severe, language),
        {"key": "state", "kind": "state", "label": words["mode_state"]},
        *(by_number(key, *_round_breaks(table[key].to_numpy()), colours) for key, colours in of_index.items()),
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
        for stored, true in zip(reached.T, exact.T, strict=True):
            classes = chance_classes(true, run.count)
            stored -= step * (classes.of(stored) > classes.of(true))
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


def run_content(run: Run, language: Language) -> MapContent:
    """Everything that the map of a run shows."""
    table, options, scale = run.buildings, run.options, run.scale
    words = language.strings("map")

    def numbers(name: str, step: float, overview: str = "") -> Column:
        return Column(run.numbers(name), step, overview)

    shaking = np.maximum(table["sa_long"].to_numpy(), table["sa_short"].to_numpy())
    columns = _chances(run) | {"by_thresholds": Column((run.row_rules == "thresholds").astype(float))}
    columns |= {name: numbers(name, 0.001, "mean") for name in ("di_mean", "di_std")}
    columns |= {name: numbers(name, 0.01) for name in ("di_p16", "di_p84", "sa_long", "sa_short")}
    columns |= {"azimuth": numbers("azimuth", 0.1, "axis"), "shaking": Column(shaking, 0.01, "mean")}
    lists: dict[str, list[str]] = {}
    facts: list[dict[str, Any]] = []
    if not run.has_index:
        facts.append({"label": words["mode_shaking"], "column": "shaking", "digits": 2, "unit": "\u202fg"})
    if options.model == "storeys":
        for name, digits, unit in _STOREY_FACTS:
            columns[name] = numbers(name, 10.0**-digits)
            facts.append({"label": words[f"fact_{name}"], "column": name, "digits": digits, "unit": unit})
        codes, levels = coded(texts(table["fema_356"]))
        columns["fema_356"] = Column(codes.astype(float))
        lists["fema_356"] = [level and language.level(level) for level in levels]
        facts.append({"label": language.common["fema_356"], "list": "fema_356"})
    if options.worst_direction:
        columns |= {"worst_az": numbers("worst_az", 1), "di_worst": numbers("di_worst", 0.01)}
        facts += [
            {"label": words["worst_azimuth"], "column": "worst_az", "digits": 0, "unit": "°"},
            {"label": words["worst_index"], "column": "di_worst", "digits": 2, "unit": ""},
        ]
    roses = None
    if run.details is not None and run.has_index:
        roses, columns["rose"] = _roses(run, language), Column(run.details["rose"].to_numpy(dtype=float))

    subtitle = filled(
        words["subtitle"],
        count=language.number(run.overall["assessed"]),
        index=basis(run, language),
    )
    settings = base_settings(language, options.title or language.common["title"], subtitle, options.basemap) | {
        "thresholds": scale.thresholds if run.has_index else None,
        "thresholdStates": state_classes(scale, ["thresholds"], language),
        "modes": _modes(run, language, coded(run.classes)[1], shaking),
        "roses": roses,
        **_sources(run),
        **_totals(run, language),
    }
    content = town_content(run, language, settings, columns, lists, facts)
    content = with_sequence(content, run, language) if "shocks" in run.record else content
    return with_inspections(content, run, language) if run.inspections else content
