"""What the report and the console say of a sequence of shocks. All of it comes from the record."""

from dataclasses import dataclass, replace
from itertools import pairwise

from quakeward.outputs.report.wording import UNKNOWN, Wording
from quakeward.outputs.rounding import rounded
from quakeward.outputs.state_names import state_names
from quakeward.results.run import Run


@dataclass(frozen=True)
class ShockTable:
    """The expected buildings after each shock, in words."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    opening: str
    """The sentence that follows the run's headline."""
    notes: list[str]
    caution: str


def shock_table(run: Run, words: Wording) -> ShockTable | None:
    """None without `--earlier`."""
    if not (shocks := run.record.get("shocks")):
        return None
    words, most = replace(words, subject="sequence"), run.overall["assessed"]

    def rough(value: float) -> str:
        return "<1" if 0 < round(value, 9) < 1 else words.number(rounded(max(value, 0.0), most))

    lost = [one["severe_or_worse"] for one in shocks]
    rises = [UNKNOWN, *(rough(after - before) for before, after in pairwise(lost))]
    return ShockTable(
        title=words("heading"),
        headings=[words("shock"), *state_names(run.scale, run.rules, words.language), words("lost"), words("rise")],
        rows=[
            [str(one["shock"]), *map(rough, [*one["expected"].values(), one["severe_or_worse"]]), rise]
            for one, rise in zip(shocks, rises, strict=True)
        ],
        opening=words("opening", count=len(shocks), before=rough(lost[-2])),
        notes=[words("table_note"), words("rounding_note"), *[words("inspected_note")] * bool(run.inspections)],
        caution=words("caution"),
    )
