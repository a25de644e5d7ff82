"""A run's warnings and remarks as others read them: sorted by weight, and without the folders of the user's disk."""

import re
from collections.abc import Callable
from pathlib import PurePath

from quakeward.messages import Message
from quakeward.outputs.language import Language
from quakeward.results.run import Run

FEW = 0.002
"""The share of the rows up to which a fault in single rows cannot change a decision about the town."""
_OF_SINGLE_ROWS = {
    "amounts_unreadable",
    "attributes_not_joined",
    "buildings_not_joined",
    "footprint_of_several",
    "geometry_unreadable",
    "ids_missing",
    "labels_passed_over",
    "occupants_unknown",
    "open_ground_floor_idle",
    "open_ground_floors_twice",
    "outside_districts",
    "records_scaled_up",
    "retrofit_passes_over",
    "rows_not_standing",
    "rows_without_function",
    "shakemap_sigma_gaps",
    "storeys_unlike_typology",
    "structure_unknown",
    "value_unknown",
}
"""The warnings whose `count` is of rows, and that say nothing of the other rows. Any other always comes first."""


def by_weight(run: Run) -> tuple[list[str], list[str]]:
    """The warnings that could change a decision, and those about a few rows among many."""
    # A row may stand for many buildings, and nothing says which rows are meant. So each is taken as the largest.
    few = FEW * run.overall["assessed"] / run.largest_count
    minor: list[str] = [
        one
        for one in run.warnings
        if isinstance(one, Message) and one.code in _OF_SINGLE_ROWS and one.fields["count"] <= few
    ]
    return [one for one in run.warnings if one not in minor], minor


def for_others(run: Run, language: Language) -> Callable[[str], str]:
    """Puts a message into words for a page that is passed around, which names files without their folders."""
    paths = {PurePath(entry["path"]) for entry in run.record["inputs"] if entry["path"]}
    folders = sorted({str(one) for path in paths for one in path.parents if one.name}, key=len, reverse=True)
    if not folders:
        return language.message
    folder = re.compile(rf"(?<![\w./\\-])(?:{'|'.join(map(re.escape, folders))})[/\\]")
    return lambda message: folder.sub("", language.message(message))
