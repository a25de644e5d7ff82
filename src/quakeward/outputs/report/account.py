"""What the report says a run assumed, left out and rested on."""

from pathlib import Path
from typing import Any

from quakeward.outputs.report.wording import Wording
from quakeward.outputs.run_warnings import by_weight, for_others
from quakeward.results.run import Run

MOST_ASSUMPTIONS, MOST_INPUTS = 60, 30


def account(run: Run, words: Wording) -> dict[str, Any]:
    """Warnings, which are never cut; assumptions; remarks on rows, with their counts; and inputs."""
    language, assumptions = words.language, run.assumptions[:MOST_ASSUMPTIONS]
    assumed, not_assessed = run.record["assumptions"]["buildings"], run.record["not_assessed"]
    sentences = [*run.warnings, *assumptions, *assumed, *not_assessed]
    counted = "count" in run.record["columns"]
    said, (grave, minor) = for_others(run, language), by_weight(run)
    # Records may be hundreds of files, and must not crowd out the rest.
    inputs = sorted(run.record["inputs"], key=lambda entry: entry["role"] == "records")[:MOST_INPUTS]
    return {
        "warnings": list(map(said, grave)),
        "minor_warnings": list(map(said, minor)),
        "partly_english": language.common["code"] != "en" and any(map(language.untranslated, sentences)),
        "assumptions": list(map(said, assumptions)),
        "assumptions_cut": words.cut(len(assumptions), len(run.assumptions), "run.json"),
        "assumed": [(said(phrase), count) for phrase, count in assumed.items()],
        "not_assessed": [(said(phrase), count) for phrase, count in not_assessed.items()],
        "counted": words(
            "rows" if counted and any((piece.count != 1).any() for piece in run.pieces()) else "buildings"
        ),
        # A report is passed around, so it names files without their owner's folders.
        "inputs": [
            (words.strings.get(f"role_{entry['role']}", entry["role"]), Path(entry["path"] or "").name, entry["sha256"])
            for entry in inputs
        ],
        "inputs_cut": words.cut(len(inputs), len(run.record["inputs"]), "run.json"),
    }
