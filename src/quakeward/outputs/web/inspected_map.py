"""What inspections add to a run's map: marks on the inspected, and where a visit would teach most."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from quakeward.inventory.column_roles import texts
from quakeward.outputs.colours import OTHER_COLOUR, ramp
from quakeward.outputs.language import Language, filled
from quakeward.outputs.lists import teach_ranks
from quakeward.outputs.state_names import basis
from quakeward.outputs.web.content import Column, MapContent, MapRows, places_among
from quakeward.results.run import Run

_RANKS = (10, 100, 1000)  # at which the colours change. The first so many get a numbered pin


def with_inspections(content: MapContent, run: Run, language: Language, scratch: Path | None) -> MapContent:
    """The map of a run, with what its inspections add."""
    words, number, ranks = language.strings("map_inspections"), language.number, teach_ranks(run, scratch)
    found, first, assessed, inspected = {""}, np.empty((0, 3)), 0.0, 0.0
    for piece in run.pieces():
        found.update(cells := texts(piece.buildings["inspected"]))
        assessed += piece.count[piece.assessed].sum()
        inspected += piece.count[piece.assessed & (cells != "")].sum()
        visits = np.column_stack([ranks[piece.start :][: piece.rows], piece.places.lon, piece.places.lat])
        first = np.vstack([first, visits[visits[:, 0] <= _RANKS[0]]])
    grades = sorted(found)  # so code 0 is for those not inspected
    labels = [
        filled(words["teach_first"], count=number(_RANKS[0])),
        *(filled(words["teach_between"], low=number(low + 1), high=number(high)) for low, high in pairwise(_RANKS)),
        words["teach_later"],
        words["teach_done"],
    ]
    classes = zip(labels[::-1], [OTHER_COLOUR, *ramp("doubt", len(labels) - 1)], strict=True)
    mode = {"key": "teach", "kind": "highest", "column": "teach", "label": words["mode_teach"]}
    mode_classes = [{"label": label, "colour": colour} for label, colour in classes]

    def marked(rows: MapRows, piece: Run) -> MapRows:
        own, codes = ranks[piece.start :][: piece.rows], places_among(grades, texts(piece.buildings["inspected"]))
        teach = np.where(np.isnan(own), 0.0, len(_RANKS) + 1 - np.searchsorted(_RANKS, own))
        columns = {
            "inspected": Column(codes.astype(float), overview="highest"),
            "teach": Column(teach, overview="highest"),
            "teach_rank": Column(np.where(own <= _RANKS[-1], own, np.nan)),
        }
        return replace(rows, columns=rows.columns | columns)

    settings = content.settings
    subtitle = filled(
        words["subtitle_inspected"],
        count=number(assessed),
        index=basis(run, language),
        inspected=number(inspected),
    )
    added = {
        "subtitle": subtitle,
        "words": settings["words"] | words,
        "lists": settings["lists"] | {"inspected": grades},
        "modes": [*settings["modes"], mode | {"classes": mode_classes}],
        "facts": [{"label": words["teach_rank"], "column": "teach_rank", "digits": 0, "unit": ""}, *settings["facts"]],
        "inspections": {"visits": first[first[:, 0].argsort(), 1:].round(7).tolist()},
    }
    return replace(content, parts=lambda: map(marked, content.parts(), run.pieces()), settings=settings | added)
