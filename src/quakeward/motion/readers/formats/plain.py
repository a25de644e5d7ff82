"""Columns of numbers under any header, separated by spaces, tabs, commas or semicolons.

The header is never believed about unit or direction: Lorca's says north and east for 330° and 60°.
Those come from the record list. Only the step is taken, from a first column of evenly rising times.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quakeward.errors import InputError
from quakeward.files.decimal_marks import TWO_WAYS, evidence, settle
from quakeward.files.delimited import SPACES, best_delimiter, split_line
from quakeward.files.values import is_blank, number
from quakeward.messages import Message
from quakeward.motion.readers.component import Component, NotGroundAcceleration
from quakeward.motion.readers.formats._fixed_width import require_whole_end
from quakeward.motion.readers.source import Source
from quakeward.units import Floats

NAME = "plain text"

_FEWEST_ROWS = 8
_EVIDENCE_ROWS = 2000  # how far down a column is searched for its decimal mark
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_THREE_DECIMALS = re.compile(r"[.,]\d{3}(?!\d)")  # quick to rule out, and part of any number that reads two ways
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


def _value(cell: str) -> float | None:
    """A number; NaN for a cell that is empty or says so; None for text."""
    try:
        return float(cell)
    except ValueError:
        return np.nan if is_blank(cell) else number(_FORTRAN_EXPONENT.sub("e", cell))


def _unwrapped(line: str) -> str:
    """Without the quotes that a spreadsheet puts round a whole line, or one that is never closed."""
    return line.replace('"', "") if '"' in line and '"' not in line.strip()[1:-1] else line


def _cleanly_split(rows: Iterable[list[str]]) -> int:
    """How many rows have no separator left in their cells. A comma may stay as a decimal mark."""
    return sum(all(_DECIMAL_COMMA.fullmatch(cell) or not re.search("[,;|\t]", cell) for cell in row) for row in rows)


def _separator(lines: list[str]) -> str:
    """What parts the cells. A comma comes last, since it may be a decimal one."""
    lines = [_unwrapped(line).strip() for line in lines]
    found = [mark for mark in ";|\t," if 2 * sum(mark in line for line in lines) >= len(lines) > 0]
    return best_delimiter(lines, [mark for mark in found if mark != ","] or [SPACES, *found], _cleanly_split)


@dataclass(frozen=True)
class _Layout:
    separator: str
    labels: frozenset[int]
    """Columns of text, such as timestamps, which are counted but not read."""

    def cells(self, line: str) -> list[str]:
        return split_line(_unwrapped(line), self.separator)

    def values(self, line: str) -> list[float | None]:
        return [np.nan if at in self.labels else _value(cell) for at, cell in enumerate(self.cells(line))]

    def row(self, line: str) -> list[float] | None:
        """A line's numbers; None if it holds anything else."""
        if not self.labels and '"' not in line:
            try:  # as nearly every line is, and three times as fast
                return list(map(float, line.split(None if self.separator == SPACES else self.separator)))
            except ValueError:
                pass
        values = self.values(line)
        numbers = [value for value in values if value is not None]
        return numbers if len(numbers) == len(values) else None


def _is_empty(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0') or line.lstrip().startswith(("#", "%", "!"))


def _find_layout(lines: list[str]) -> tuple[int, _Layout] | None:
    """Where the samples begin, and how they are set out: the first run of lines with equally many numbers."""
    filled = [(at, line) for at, line in enumerate(lines[:600]) if not _is_empty(line)]
    layout = _Layout(_separator([line for _, line in filled[-40:]]), frozenset())
    columns = list(zip(*(layout.values(line) for _, line in filled[-_FEWEST_ROWS:]), strict=False))
    labels = frozenset(at for at, cells in enumerate(columns) if set(cells) == {None})
    if layout.separator != SPACES and 2 * len(labels) <= len(columns):
        layout = _Layout(layout.separator, labels)
    widths = [len(layout.row(line) or ()) for _, line in filled]
    for first in range(len(filled) - _FEWEST_ROWS + 1):
        if widths[first] > len(layout.labels) and len(set(widths[first : first + _FEWEST_ROWS])) == 1:
            if widths[:first].count(widths[first]) > 2:  # a damaged line, not the end of the header
                first = widths.index(widths[first])
            is_units = not re.search(r"\d", filled[first][1])  # such as "-,-", which would pass for missing samples
            return filled[first + is_units][0], layout
    return None


def recognises(source: Source) -> bool:
    return "\x00" not in source.head and _find_layout(source.lines) is not None


def _settle_marks(source: Source, cells: list[list[str]], rows: list[list[float]]) -> tuple[Message, ...]:
    """Put the right value of each cell such as "1,250" into `rows`. Returns a warning if nothing tells which it is."""
    top, warnings = cells[:_EVIDENCE_ROWS], []
    beside = evidence(cell for row in top for cell in row).values()
    for at in range(len(cells[0])):
        column = [row[at] for row in cells if at < len(row)]
        asked = [*column[:_EVIDENCE_ROWS], *filter(TWO_WAYS.search, dict.fromkeys(column))]
        settled, doubts = settle(asked, source.filename, str(at + 1), beside=beside)
        for row, cell in zip(rows, column, strict=False):
            row[at] = settled.get(cell, row[at])
        warnings += [Message("samples_taken_for_decimals", **doubt.fields) for doubt in doubts if settled]
    return tuple(warnings[:1])


def _refuse_other_format(source: Source, first: int, body: list[str], layout: _Layout) -> None:
    """Raise InputError if the numbers stand in blocks of different widths, which is no slip in one line."""
    rows = Counter(len(layout.row(line) or ()) for line in body[:_EVIDENCE_ROWS])
    is_usc = re.search(r"\bUSC ?#", "\n".join(source.lines[:first]))
    if is_usc or sum(count >= _FEWEST_ROWS for width, count in rows.items() if width) > 1:
        kind = "a record in USC's format" if is_usc else "laid out in blocks of numbers, as in an agency's own format"
        raise InputError(f"{source.name} is {kind}, which is not supported. Export it as plain columns.")


def _header_rows(rows: list[list[float]]) -> int:
    """How many of the first rows are a header, going by a number in them that counts the samples after them."""
    top = rows[:_FEWEST_ROWS]
    for at, column, value in ((at, *cell) for at, row in enumerate(top) for cell in enumerate(row)):
        for skipped in range(at + 1, min(len(top) + 1, len(rows) - 2 * _FEWEST_ROWS)):
            left = len(rows) - skipped
            if value in (left, (left - 1) * len(rows[0]) + len(rows[-1])):  # the second, of one wrapped series
                # A digitiser's counts may hover around that number by chance.
                following = [row[column] for row in rows[skipped : skipped + 2 * _FEWEST_ROWS]]
                if abs(value - following[0]) > 2 * np.ptp(following):
                    return skipped
    return 0


def _rows(source: Source, first: int, layout: _Layout) -> tuple[list[list[float]], tuple[Message, ...]]:
    """The numbers of each line, and any warning about them."""
    body = [(at, line) for at, line in enumerate(source.lines[first:], first + 1) if not _is_empty(line)]
    if not re.search(r"\d", body[-1][1]) and layout.row(body[-1][1]) is None:  # "END"
        body.pop()
    rows: list[list[float]] = []
    for at, line in body:
        row = layout.row(line)
        if row is None or (rows and len(row) != len(rows[0]) and (at != body[-1][0] or len(row) > len(rows[0]))):
            _refuse_other_format(source, first, [line for _, line in body], layout)
            raise InputError(
                f"{source.name}, line {at}: {line.strip()[:60]!r} is not a row of numbers like those above it. "
                "Correct or remove it."
            )
        rows.append(row)
    # Between commas, a mark that is not in quotes is a decimal point.
    text = "\n".join(line for _, line in body if layout.separator != "," or '"' in line)
    if not (_THREE_DECIMALS.search(text) and TWO_WAYS.search(text)):
        return rows, ()
    return rows, _settle_marks(source, [layout.cells(line) for _, line in body], rows)


def _is_spectrum(source: Source, first: int, layout: _Layout) -> bool:
    """Whether the header speaks of periods, and the first column runs one way without being a time."""
    header = "\n".join(source.lines[:first])
    if not re.search(r"\bperiod|spectr|\bfreq", header, re.IGNORECASE):
        return False
    steps = np.diff([row[0] for line in source.lines[first : first + 60] if (row := layout.row(line))])
    even = (steps > 0).all() and steps.max() < 1.2 * steps.min()
    named = re.match(r"\W*(period|freq)", header.rsplit("\n", 1)[-1], re.IGNORECASE)
    return bool(((steps > 0).all() or (steps < 0).all()) and (named or not even))


def _is_wrapped(table: Floats) -> bool:
    """Whether each row carries on where the last one ended, as in one series printed several to a line."""
    if table.shape[1] < 3:
        return False
    onward, downward = table[1:, 0] - table[:-1, -1], table[1:, 0] - table[:-1, 0]
    return bool(np.nansum(onward**2) < 0.45 * np.nansum(downward**2))


def _step(source: Source, times: Floats) -> float | None:
    """The step of a column of times, or None if it counts the samples instead."""
    step = float(times[-1] - times[0]) / (len(times) - 1)
    drift = np.abs(times - times[0] - step * np.arange(len(times)))
    # Times are often printed with few digits, so they may be half a step off without being uneven.
    if not drift.max() <= 0.51 * step or not np.abs(np.diff(times) - step).max() < 0.9 * step:
        at = int(np.nan_to_num(np.abs(np.diff(times) - step), nan=np.inf).argmax())
        raise InputError(
            f"{source.name}: the times in column 1 are uneven: {times[at]:g} is followed by {times[at + 1]:g}. "
            "Restore the missing rows, or resample the record at a constant step."
        )
    return float(f"{step:.7g}") if step < 0.999 else None


def read(source: Source) -> list[Component]:
    first, layout = _find_layout(source.lines) or (0, _Layout(SPACES, frozenset()))
    if _is_spectrum(source, first, layout):
        raise NotGroundAcceleration(f"{source.name} holds a spectrum. Give the acceleration against time.")
    rows, warnings = _rows(source, first, layout)
    require_whole_end(source)
    notes: tuple[str, ...] = ()
    if skipped := _header_rows(rows):
        rows, notes = rows[skipped:], (Message("header_rows_skipped", file=source.filename, count=skipped),)
    # Where numbers differ in form, one that was cut before its exponent shows by its size alone.
    if source.lines[-1][-1:].isdigit() and abs(rows[-1][-1]) > 2 * max(abs(row[-1]) for row in rows[:-1]) > 0:
        raise InputError(
            f"{source.name} ends in {rows[-1][-1]:g}, far above its other samples. It is cut short: fetch it again. "
            "If it is whole, end it with a line break."
        )
    tail = rows.pop() if len(rows[-1]) < len(rows[0]) else []
    table = np.array(rows)
    while table.shape[1] > 1 and np.isnan(table[:, -1]).all():  # a separator at the end of every line
        table = table[:, :-1]
    steps = np.diff(table[:, 0])
    timed = table.shape[1] > 1 and (steps > 0).mean() > 0.9
    if not timed and not layout.labels and _is_wrapped(table):
        notes += (Message("one_wrapped_series", file=source.filename, samples=table.shape[1]),)
        return [
            Component(
                file=source.name, values=np.append(table, tail), unit=None, dt=None, notes=notes, warnings=warnings
            )
        ]
    if tail:
        raise InputError(f"{source.name}: its last line is incomplete. It may be cut short: fetch it again.")
    dt = _step(source, table[:, 0]) if timed else None
    return [
        Component(
            file=source.name,
            values=table[:, at].copy(),
            unit=None,
            dt=dt,
            column=at + 1,
            notes=notes,
            warnings=warnings,
        )
        for at in range(int(timed), table.shape[1])
        if at not in layout.labels
    ]
