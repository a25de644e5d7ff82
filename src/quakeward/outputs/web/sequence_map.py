"""What a sequence adds to a run's map: the increase as a colouring, and each building's chance after each shock."""

from dataclasses import replace

from quakeward.outputs.colours import ramp
from quakeward.outputs.language import Language, filled
from quakeward.outputs.web.content import Column, MapContent, number_mode, range_labels
from quakeward.results.run import Run

_RISES = (1, 2, 5, 10, 20, 40)  # percentage points, at which the colours change


def sequence_columns(piece: Run) -> dict[str, Column]:
    """Those that `with_sequence` shows, in percent."""
    numbers = range(1, len(piece.record["shocks"]))
    columns = {f"sev_{at}": Column(100 * piece.numbers(f"sev_{at}"), 0.1) for at in numbers}
    return columns | {"sev_rise": Column(100 * piece.numbers("sev_rise"), 0.01, "mean")}


def with_sequence(content: MapContent, run: Run, language: Language) -> MapContent:
    """The map of a run, with what its earlier shocks add."""
    words, numbers = language.strings("sequence"), range(1, len(run.record["shocks"]))
    labels = range_labels(_RISES, language, 0, words["points"])
    mode = number_mode("sev_rise", words["mode_rise"], "sev_rise", _RISES, ramp("damage", len(labels)), labels)
    facts = [
        {"label": filled(words["fact_after"], number=at), "column": f"sev_{at}", "digits": 1, "unit": "\u202f%"}
        for at in numbers
    ]
    facts.append({"label": words["fact_rise"], "column": "sev_rise", "digits": 1, "unit": words["points"]})
    first, *others = content.settings["modes"]
    added = {"modes": [first, mode, *others], "facts": [*facts, *content.settings["facts"]], "shakenSince": True}
    return replace(content, settings=content.settings | added)
