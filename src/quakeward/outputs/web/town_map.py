"""What the map of one earthquake and that of risk both say of a town's buildings, apart from the results."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quakeward.inventory.column_roles import texts
from quakeward.outputs.language import Language
from quakeward.outputs.lists import arrow_texts, building_labels, label_columns
from quakeward.outputs.run_warnings import by_weight, for_others
from quakeward.outputs.sampling import even_sample
from quakeward.outputs.typology_words import typologies_in_words
from quakeward.outputs.web.content import Column, MapContent, MapRows, commonest_first, places_among, state_classes
from quakeward.results.run import Run
from quakeward.units import Texts


def _cells(piece: Run, name: str) -> Texts:
    return piece.classes if name == "class" else texts(piece.buildings[name])


def text_list(run: Run, name: str) -> list[str]:
    """The distinct texts of a result column, or the classes, commonest first."""
    return commonest_first(_cells(piece, name) for piece in run.pieces())


def text_column(piece: Run, name: str, listed: list[str]) -> Column:
    """Each row's place in that `text_list`."""
    return Column(places_among(listed, _cells(piece, name)).astype(float), overview="group" * (name == "class"))


def town_content(
    run: Run,
    language: Language,
    settings: dict[str, Any],
    columns_of: Callable[[Run], dict[str, Column]],
    lists: dict[str, list[str]],
    facts: list[dict[str, Any]],
) -> MapContent:
    """A map of the results that `columns_of` gives for each piece of the run.

    Each building gains its place, typology, district and what was assumed of it.
    """
    words, districts, labels = language.strings("map"), run.districts, label_columns(run)
    listed = {name: text_list(run, name) for name in ("class", "typology", "assumed", "note")}
    lists, facts = lists | listed, [*facts, {"label": words["typology"], "list": "typology"}]

    def rows_of(piece: Run) -> MapRows:
        columns = columns_of(piece) | {name: text_column(piece, name, known) for name, known in listed.items()}
        if piece.details is not None:
            described = (name for name in ("storeys", "storeys_from_height", "year") if name in piece.details)
            columns |= {name: Column(piece.details[name].to_numpy(dtype=float)) for name in described}
        if districts is not None:
            columns["district"] = Column(piece.district_index.astype(float), overview="group")
        named = {"id": piece.buildings["id"], **building_labels(piece.buildings, labels)}
        return MapRows(
            outlines=piece.outlines,
            lon=piece.places.lon,
            lat=piece.places.lat,
            assessed=piece.assessed,
            weight=piece.count,
            columns=columns,
            texts={name: arrow_texts(cells) for name, cells in named.items()},
        )

    known = run.record["typologies"]
    descriptions = (known.get(name, {}).get("description", "") for name in lists["class"])
    lists["class_words"] = typologies_in_words(descriptions, language)
    lists["assumed"] = language.remarks(lists["assumed"], run.record["assumptions"]["buildings"])
    lists["note"] = language.remarks(lists["note"], run.record["not_assessed"])
    if districts is not None:
        lists["district"] = [name or language.common["no_district"] for name in run.district_names]
        facts.append({"label": words["district"], "list": "district"})
    settings = settings | {
        "states": state_classes(run.scale, run.rules, language),
        "series": [{"label": "", "prefix": "p"}],
        "lists": lists,
        "facts": [*facts, {"label": words["assumed"], "list": "assumed"}, {"label": words["why_not"], "list": "note"}],
        "districtsGiven": run.boundaries is not None,
        "warnings": list(map(for_others(run, language), by_weight(run)[0])),
    }
    return MapContent(
        parts=lambda: map(rows_of, run.pieces()),
        positions=even_sample(
            np.column_stack([piece.places.lon, piece.places.lat])[piece.assessed] for piece in run.pieces()
        ),
        streets=run.streets,
        district_outlines=None if districts is None else districts.geometry.to_numpy(),
        settings=settings,
    )
