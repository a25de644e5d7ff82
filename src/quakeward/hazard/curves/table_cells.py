"""A table of hazard as its title, header and numbers, from text with any separator or from a sheet."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from quakeward.errors import InputError
from quakeward.files.decimal_marks import TWO_WAYS, settle
from quakeward.files.delimited import SPACES, Row, best_delimiter, split_text
from quakeward.files.text import trimmed
from quakeward.files.values import coordinate, is_blank, number
from quakeward.hazard.curves.headings import heading_of
from quakeward.hazard.curves.stated import NoCurvesError, Source
from quakeward.units import Floats, Integers

_TOP = 60  # rows, among which the numbers begin
_FIGURE = re.compile(r"\s*'?[-+−]?[.,]?\d")


@dataclass(frozen=True)
class Cells:
    source: Source
    title: str
    """All that stands above the header."""
    header: list[str]
    """Empty texts if there is none."""
    rows: list[Row]

    @property
    def lines(self) -> Integers:
        return np.array([line for line, _ in self.rows], dtype=np.intp)

    def texts(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def fault(self, row: int, column: int, expected: str) -> InputError:
        line, cells = self.rows[row]
        name = repr(self.header[column]) if self.header[column] else f"column {column + 1}"
        return InputError(f"{self.source.where}, line {line}: {name} is {cells[column][:60]!r}. Give {expected}.")

    def numbers(self, column: int, suffix: str = "", thousands: str = "") -> Floats:
        """A column of numbers that are not negative, with NaN for a blank. A cell may end in the pattern `suffix`."""
        texts = self.texts(column)
        try:
            values = np.array(texts, dtype=float) if not thousands else None
        except ValueError:
            values = None
        if values is None:
            texts = [re.sub(rf"(?i)\s*(?:{suffix})$", "", trimmed(text)) for text in texts]
            settled: dict[str, float] = {}
            if thousands and any(map(TWO_WAYS.search, texts)):
                beside = (cell for _, cells in self.rows for cell in cells)
                name = self.header[column] or str(column + 1)
                settled, said = settle(texts, self.source.file, name, beside=beside, thousands=thousands)
                self.source.reading.log.notes += said
            read = {text: np.nan if is_blank(text) else settled.get(text, number(text)) for text in set(texts)}
            values = np.array([-1.0 if (value := read[text]) is None else value for text in texts])
        if (wrong := (values < 0) | np.isinf(values)).any():
            raise self.fault(int(wrong.argmax()), column, "a number of 0 or more")
        return values

    def degrees(self, column: int, least: float, most: float) -> Floats:
        texts = self.texts(column)
        read = {text: coordinate(trimmed(text)) for text in set(texts)}
        values = np.array([read[text] for text in texts], dtype=float)
        if (wrong := ~((values >= least) & (values <= most))).any():
            raise self.fault(int(wrong.argmax()), column, f"degrees from {least:g} to {most:g}")
        return values


def _figures(cells: list[str]) -> int:
    return sum(bool(_FIGURE.match(cell)) for cell in cells)


def _score(rows: Iterable[list[str]]) -> tuple[int, int]:
    """Rows of figures, and then rows with no broken figure: "0,1;0,5" cut at its commas is only the first."""
    data = [cells for cells in islice(rows, _TOP) if _figures(cells) > 1]
    return len(data), sum(all(number(cell) is not None for cell in cells if _FIGURE.match(cell)) for cells in data)


def text_cells(source: Source, text: str) -> Cells:
    """Of a text file."""
    lines = text[:1_000_000].split("\n")[:_TOP]
    try:
        sample = [line for line in lines if not line.lstrip('" ').startswith("#")]
        delimiter = best_delimiter(sample, ";\t|," if _marks_apart(sample) else ";\t|, ", _score)
        if delimiter == SPACES:  # a unit in brackets belongs to the word before it
            text = re.sub(r"(?<=\w) +(?=[(\[])", "", text)
        rows = list(split_text(text, delimiter))
    except csv.Error as error:
        raise NoCurvesError(f"{source.where} is not a table ({error}). Save it as CSV.") from error
    return cells_of(source, rows, lines)


def _marks_apart(lines: list[str]) -> bool:
    """Whether something other than spaces surely parts the cells."""
    return sum(bool(re.search(r"[;|]|,\s|,\d+\.|\.\d+,", line)) for line in lines) > len(lines) / 2


def cells_of(source: Source, rows: list[Row], lines: list[str] | None = None) -> Cells:
    """Of rows that are already split. `lines` are the first of a text file, with its comments."""
    rows = [row for row in rows if not (row[1][0].startswith("#") and _figures(row[1]) and "=" in "".join(row[1]))]
    first = next((at for at, (_, cells) in enumerate(rows[:_TOP]) if _figures(cells) > 1), None)
    if first is None:
        raise NoCurvesError(
            f"{source.where} holds no hazard curve. Give rows of numbers, under a header such as: return period,PGA (g)"
        )
    if any(heading_of(cell).role or heading_of(cell).kind for cell in rows[first][1] if not _FIGURE.match(cell)):
        first += 1  # the header itself holds numbers
    while first > 1 and _is_damaged(rows[first - 1][1]):
        first -= 1
    if not (body := [row for row in rows[first:] if any(map(_FIGURE.match, row[1]))]):
        raise InputError(f"{source.where} has a header but no rows. Add them.")
    width = max(_width(cells) for _, cells in body[:_TOP])
    header, top = _header(rows[:first], width)
    end = min([line for line, _ in rows[top:][:1]])
    title = lines[: end - 1] if lines is not None else [" ".join(cells) for _, cells in rows[:top]]
    body = [row for row in body if first == 0 or row[1] != rows[first - 1][1]]  # tables pasted one below the other
    width = max(width, len(header)) if not any(header) else len(header)
    for line, cells in body:
        if len(cells) != width:
            if len(cells) < _width(header) or _width(cells) > width or len(cells) < min(width, 2):
                raise InputError(
                    f"{source.where}, line {line} has {_width(cells)} cells, where {width} are expected. "
                    "Correct it, or put quotes around any value that holds the separator."
                )
            cells.extend([""] * (width - len(cells)))
    return Cells(source, "\n".join(title), header, body)


def _is_damaged(cells: list[str]) -> bool:
    """A first row with a blank or a slip in it must not pass for the header."""
    return any(number(cell) is not None for cell in cells) and not any(
        heading_of(cell).role or heading_of(cell).known for cell in cells if number(cell) is None
    )


def _width(cells: list[str]) -> int:
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def _header(above: list[Row], width: int) -> tuple[list[str], int]:
    """The headings, with their units if those have a row of their own, and the row at which they begin."""
    rows = [[trimmed(cell) for cell in (cells[1:] if cells[0] == "#" else cells)] for _, cells in above[-2:]]
    if not rows or sum(map(bool, rows[-1])) < 2 or _width(rows[-1]) < min(width, 2):
        return [""] * width, len(above)
    if len(rows) == 2 and all(re.fullmatch(r"[(\[].*[)\]]|-?|%?g?|c?m/s.*|gal|s|years?|deg\w*", c) for c in rows[1]):
        units = [unit.strip("()[]-") for unit in rows[1]] + [""] * len(rows[0])
        header = [f"{name} ({unit})" if unit else name for name, unit in zip(rows[0], units, strict=False)]
        return header + [""] * (width - len(header)), len(above) - 2
    return rows[-1], len(above) - 1
