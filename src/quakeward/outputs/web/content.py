"""What a web map shows, whether of one run or of the change between two."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import geopandas
import numpy as np
import pandas
import pyarrow

from quakeward.damage.scales import DamageScale
from quakeward.outputs.chance_legend import chance_labels
from quakeward.outputs.colours import chance_classes, pooled, state_colours
from quakeward.outputs.language import Language
from quakeward.outputs.state_names import state_names
from quakeward.units import Flags, Floats, Integers, Texts

BASEMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


@dataclass(frozen=True)
class Column:
    """Numbers, which the page holds as whole multiples of `step`. NaN is kept."""

    values: Floats
    step: float = 1.0
    overview: str = ""
    """How a cell of buildings gets it: "mean", "highest", "axis" for azimuths, "group" to part them, or not at all."""


@dataclass(frozen=True)
class MapRows:
    """Every array has one entry a row. Rows without a position are counted, but cannot be drawn."""

    outlines: pyarrow.Table
    """As `Run.outlines`."""
    lon: Floats
    lat: Floats
    assessed: Flags
    weight: Floats
    columns: dict[str, Column]
    texts: dict[str, pyarrow.Array]
    """Those that differ for every building: `id`, and perhaps `name` and `address`."""


@dataclass(frozen=True)
class MapContent:
    parts: Callable[[], Iterable[MapRows]]
    """Gives the rows, some at a time."""
    positions: Floats
    """Rows of lon and lat: those of the assessed, or a sample of them."""
    district_outlines: Texts | None
    """In WGS 84, in the order of the list named `district`."""
    settings: dict[str, Any]
    """Everything else, as the page's scripts take it."""
    streets: geopandas.GeoDataFrame | None = None
    """As `Run.streets`."""


def commonest_first(parts: Iterable[Texts]) -> list[str]:
    """The distinct texts of a column, which comes in parts."""
    counts = Counter[str]()
    for codes, distinct in map(pandas.factorize, parts):
        counts.update(dict(zip(map(str, distinct), np.bincount(codes).tolist(), strict=True)))
    return sorted(counts, key=lambda text: (-counts[text], text))


def places_among(listed: Sequence[str], cells: Texts) -> Integers:
    codes, distinct = pandas.factorize(cells)
    return np.asarray(pandas.Index(listed, dtype=object).get_indexer(distinct)[codes])


def coded(cells: Texts) -> tuple[Integers, list[str]]:
    """Each cell's place among the distinct texts, and those, commonest first."""
    listed = commonest_first([cells])
    return places_among(listed, cells), listed


def number_mode(
    key: str, label: str, column: str, breaks: Sequence[float], colours: Sequence[str], labels: Sequence[str]
) -> dict[str, Any]:
    """A way to colour the map by classes of a column."""
    classes = [{"label": text, "colour": colour} for text, colour in zip(labels, colours, strict=True)]
    return {"key": key, "kind": "number", "label": label, "column": column, "breaks": list(breaks), "classes": classes}


def reach_mode(label: str, parts: Iterable[tuple[Floats, Floats]], first: int, language: Language) -> dict[str, Any]:
    """By the chance of reaching a state, starting with number `first`.

    Each part is some rows' chances, with a column for each state, and the buildings that they stand for.
    """
    pools = [
        [pooled(chances[:, state:].sum(axis=1), count) for state in range(1, chances.shape[1])]
        for chances, count in parts
    ]
    by_state = []
    for reached, count in (np.vstack(of_state).T for of_state in zip(*pools, strict=True)):
        classes, known = chance_classes(reached, count), ~np.isnan(reached)
        mode = number_mode("", "", "", classes.breaks, classes.colours, chance_labels(classes, language))
        # A large map's page holds only cells, from which the classes cannot be counted.
        buildings, expected = (
            np.bincount(classes.of(reached[known]), weights[known], len(classes.colours)).tolist()
            for weights in (count, count * reached)
        )
        by_state.append(
            {"breaks": mode["breaks"], "classes": mode["classes"], "buildings": buildings, "expected": expected}
        )
    return {"key": "reach", "kind": "reach", "label": label, "from": first, "byState": by_state}


def state_classes(scale: DamageScale, rules: Collection[str], language: Language) -> list[dict[str, str]]:
    """The name and colour of each damage state."""
    names, colours = state_names(scale, rules, language), state_colours(len(scale.states))
    return [{"label": name, "colour": colour} for name, colour in zip(names, colours, strict=True)]


def range_labels(breaks: Sequence[float], language: Language, digits: int, unit: str = "") -> list[str]:
    """Such as "< 0.1", "0.1 – 0.2" and "≥ 0.2"."""
    marks = [language.number(value, digits).replace("-", "−") for value in breaks]
    between = "…" if breaks[0] < 0 else "–"  # a dash would pass for a minus
    return [
        f"{text}{unit}"
        for text in (f"< {marks[0]}", *(f"{low} {between} {high}" for low, high in pairwise(marks)), f"≥ {marks[-1]}")
    ]


def base_settings(language: Language, title: str, subtitle: str, basemap: str | None) -> dict[str, Any]:
    """The settings that every map has."""
    common = {key: language.common[key] for key in ("code", "decimal", "thousands", "not_assessed")}
    return {
        "title": title,
        "subtitle": subtitle,
        "words": language.strings("map") | common,
        "basemap": basemap or BASEMAP,
        "stations": [],
        "rupture": None,
        "warnings": [],
        "severe": None,
        "consequences": [],
        "intervals": None,
    }
