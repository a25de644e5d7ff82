"""The web map of the change between two runs."""

import numpy as np

from quakeward.inventory.column_roles import texts
from quakeward.outputs.colours import CHANGE_COLOURS
from quakeward.outputs.language import Language, filled
from quakeward.outputs.lists import arrow_texts
from quakeward.outputs.web.content import (
    Column,
    MapContent,
    MapRows,
    base_settings,
    coded,
    number_mode,
    range_labels,
    reach_mode,
    state_classes,
)
from quakeward.results.comparison import Comparison
from quakeward.results.outlines import footprint_outlines
from quakeward.results.run import Run

_INDEX_BREAKS = (-0.2, -0.1, -0.02, 0.02, 0.1, 0.2)
CHANGE_BREAKS = (-0.3, -0.15, -0.03, 0.03, 0.15, 0.3)


def _name(run: Run, letter: str) -> str:
    return run.folder.resolve().name if run.folder else letter


def change_content(comparison: Comparison, language: Language, title: str | None, basemap: str | None) -> MapContent:
    """Everything that the map of a comparison shows."""
    language = language.suited_to(comparison.first)
    table, scale, words, districts = (
        comparison.buildings,
        comparison.scale,
        language.strings("map"),
        comparison.districts,
    )

    def numbers(name: str, step: float, overview: str = "") -> Column:
        return Column(np.where(comparison.compared, table[name].to_numpy(dtype=float), np.nan), step, overview)

    columns = {name: numbers(name, 0.001, "mean") for name in ("d_index", "d_worse", "a_index", "b_index")}
    for at, name in enumerate(scale.columns):
        columns |= {
            f"{prefix}{at}": numbers(f"{side}{name[1:]}", 1e-5, "mean") for prefix, side in (("q", "a"), ("p", "b"))
        }
    chances_after = np.column_stack([columns[f"p{at}"].values for at in range(len(scale.states))])
    before, after = texts(table["a_typology"]), texts(table["b_typology"])
    heaviest = table["a_typology"].fillna(table["b_typology"]).str.replace(r" [\d.]+% \+ .*", "", regex=True)
    lists = {}
    for name, cells in (
        ("class", texts(heaviest)),
        ("before", before),
        ("after", np.where(after == before, "", after)),
        ("note", texts(table["note"])),
    ):
        codes, lists[name] = coded(cells)
        columns[name] = Column(codes.astype(float), overview="group" * (name == "class"))
    lists["note"] = language.remarks(lists["note"], comparison.reasons)
    facts = [
        {"label": words[f"index_{when}"], "column": f"{side}_index", "digits": 3, "unit": ""}
        for side, when in (("a", "before"), ("b", "after"))
        if comparison.has_index
    ]
    facts += [{"label": words["typology"], "list": "before"}, {"label": words["typology_after"], "list": "after"}]
    if districts:
        lists["district"] = [name or language.common["no_district"] for name in districts.names]
        columns["district"] = Column(districts.index.astype(float), overview="group")
        facts.append({"label": words["district"], "list": "district"})

    chance = filled(words["mode_change_chance"], state=language.state(scale.states[scale.first_severe]))
    points = range_labels([100 * change for change in CHANGE_BREAKS], language, 0, f" {words['points']}")
    steps = range_labels(_INDEX_BREAKS, language, 2)
    by_index = number_mode("d_index", words["mode_change_index"], "d_index", _INDEX_BREAKS, CHANGE_COLOURS, steps)
    subtitle = filled(
        words["compare_subtitle"],
        before=_name(comparison.first, "A"),
        after=_name(comparison.second, "B"),
        count=language.number(comparison.count[comparison.compared].sum()),
    )
    settings = base_settings(language, title or words["compare_title"], subtitle, basemap) | {
        "states": state_classes(scale, comparison.first.rules | comparison.second.rules, language),
        "sampled": comparison.first.sampled or comparison.second.sampled,
        "modes": [
            number_mode("d_worse", chance, "d_worse", CHANGE_BREAKS, CHANGE_COLOURS, points),
            *([by_index] if comparison.has_index else []),
            reach_mode(words["mode_reach_after"], [(chances_after, comparison.count)], scale.first_severe, language),
            {"key": "state", "kind": "state", "label": words["mode_state_after"]},
        ],
        "series": [{"label": words["before"], "prefix": "q"}, {"label": words["after"], "prefix": "p"}],
        "lists": lists,
        "facts": [*facts, {"label": words["why_not"], "list": "note"}],
        "districtsGiven": bool(districts and districts.given is not None),
        "warnings": list(map(language.message, comparison.warnings)),
    }
    places = comparison.places
    rows = MapRows(
        outlines=footprint_outlines(table.geometry, places.lon, places.lat, ~np.isnan(places.area)),
        lon=places.lon,
        lat=places.lat,
        assessed=comparison.compared,
        weight=comparison.count,
        columns=columns,
        texts={"id": arrow_texts(table["id"])},
    )
    return MapContent(
        parts=lambda: [rows],
        positions=np.column_stack([places.lon, places.lat])[comparison.compared],
        district_outlines=districts.outlines if districts else None,
        settings=settings,
        streets=comparison.first.streets if comparison.second.streets is None else comparison.second.streets,
    )
