"""What the map of one earthquake and that of risk both say of a town's buildings, apart from the results."""

from typing import Any

import numpy as np

from quakeward.inventory.column_roles import texts
from quakeward.outputs.language import Language
from quakeward.outputs.lists import building_labels
from quakeward.outputs.run_warnings import by_weight, for_others
from quakeward.outputs.typology_words import typologies_in_words
from quakeward.outputs.web.content import Column, MapContent, coded, state_classes
from quakeward.results.run import Run


def town_content(
    run: Run,
    language: Language,
    settings: dict[str, Any],
    columns: dict[str, Column],
    lists: dict[str, list[str]],
    facts: list[dict[str, Any]],
) -> MapContent:
    """A map of those results. Each building gains its place, typology, district and what was assumed of it."""
    table, words, districts = run.buildings, language.strings("map"), run.districts
    columns, lists, facts = dict(columns), dict(lists), [*facts, {"label": words["typology"], "list": "typology"}]
    for name, cells in (
        ("class", run.classes),
        *((name, texts(table[name])) for name in ("typology", "assumed", "note")),
    ):
        codes, lists[name] = coded(cells)
        columns[name] = Column(codes.astype(float), overview="group" * (name == "class"))
    known = run.record["typologies"]
    descriptions = (known.get(name, {}).get("description", "") for name in lists["class"])
    lists["class_words"] = typologies_in_words(descriptions, language)
    if run.details is not None:
        described = (name for name in ("storeys", "storeys_from_height", "year") if name in run.details)
        columns |= {name: Column(run.details[name].to_numpy(dtype=float)) for name in described}
    lists["assumed"] = language.remarks(lists["assumed"], run.record["assumptions"]["buildings"])
    lists["note"] = language.remarks(lists["note"], run.record["not_assessed"])
    if districts is not None:
        lists["district"] = [name or language.common["no_district"] for name in run.district_names]
        columns["district"] = Column(run.district_index.astype(float), overview="group")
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
        geometry=table.geometry,
        lon=run.places.lon,
        lat=run.places.lat,
        outlined=~np.isnan(run.places.area),
        assessed=run.assessed,
        weight=run.count,
        columns=columns,
        texts={"id": run.ids} | building_labels(run.own_columns),
        streets=run.streets,
        district_outlines=None if districts is None else districts.geometry.to_numpy(),
        settings=settings,
    )
