"""Tables from CSV files and spreadsheets, as text, with the header found wherever it stands."""

import csv
import difflib
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from quakeward.errors import InputError, listing
from quakeward.files.archives import open_zip
from quakeward.files.delimited import Row, best_delimiter, split_text
from quakeward.files.text import MEGABYTE, decode, guess_encoding, inert, name_key, read_bytes, trimmed
from quakeward.files.values import is_blank
from quakeward.messages import Message

SIZE_LIMIT = 2048 * MEGABYTE
MOST_ROWS = 50_000_000
_HEADER_ROWS = 40  # how far down a header is looked for
_UNIT_CELL = re.compile(
    r"[(\[]?(-?|[cm]?m|m2|m²|ft|feet|deg(rees)?|°|º|rad|gon|s|g|%g?|c?m/s2?|years?|text|€|\$)[)\]]?"
)
_GUARDED = re.compile(r"'\s*[-=+@\t]")
_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Entry:
    """One row of a small table, with its cells under their standard names. Blank ones are left out."""

    where: str
    cells: dict[str, str]

    def parsed(self, column: str, parse: Callable[[str], float | None], expected: str) -> float | None:
        """The cell's value; None if it is blank; an error that says what is `expected` if it is anything else."""
        text = self.cells.get(column, "")
        if is_blank(text):
            return None
        if (value := parse(text)) is None:
            raise InputError(f"{self.where}: {column} is {text!r}. Give {expected}.")
        return value

    def required(self, column: str) -> str:
        """The cell's text, which must not be empty."""
        if column not in self.cells:
            raise InputError(f"{self.where}: the {column} cell is empty. Fill it in, or delete the row.")
        return self.cells[column]


@dataclass(frozen=True)
class Table:
    """Cells as text. Every row is as long as the header."""

    name: str
    header: list[str]
    rows: list[Row]
    encoding: str = "utf-8"
    top: Sequence[Row] = ()
    """The rows down to the header, itself included, as the file has them."""
    left_out: Sequence[Row] = ()
    """The rows that had too many cells, cut to the header's length."""

    def entries(self, names: Mapping[str, Collection[str]], required: Collection[str]) -> list[Entry]:
        """The rows by standard column name. `names` gives the other spellings of each, as `name_key` writes them."""
        keys = [name_key(column) for column in self.header]
        positions = {}
        for name, others in names.items():
            found = [at for at, key in enumerate(keys) if key == name] or [
                at for at, key in enumerate(keys) if key in others
            ]
            if len(found) > 1:
                raise InputError(f"{self.name}: two columns could be {name!r}. Rename or remove one.")
            if found:
                positions[name] = found[0]
        unused = {key: self.header[at] for at, key in enumerate(keys) if at not in positions.values()}
        for name in (name for name in names if name not in positions):
            # Passing over a misspelt optional column would silently change the result.
            if close := difflib.get_close_matches(name, unused, n=1, cutoff=0.8):
                raise InputError(f"{self.name}: is the column {unused[close[0]]!r} meant to be {name!r}? Rename it.")
            if name in required:
                raise InputError(
                    f"{self.name} has no column {name!r}, only {listing(map(repr, self.header))}. "
                    f"Its header should be: {','.join(names)}"
                )
        if not self.rows:
            raise InputError(f"{self.name} has a header but no rows. Add them.")
        return [
            Entry(
                f"{self.name}, line {line}",
                {name: text for name, at in positions.items() if (text := trimmed(cells[at]))},
            )
            for line, cells in self.rows
            if cells != self.header  # tables pasted one below the other
        ]


def require_few_rows(rows: int, name: str) -> None:
    """Refuse a table past the limit, before its rows take up any memory."""
    if rows > MOST_ROWS:
        raise InputError(Message("too_many_rows", file=name, rows=rows, most=MOST_ROWS))


def spellings(names: Mapping[str, Collection[str]]) -> set[str]:
    """Every standard name and other spelling."""
    return {key for name, others in names.items() for key in (name, *others)}


def _find_header(table: Iterable[list[str]], known: Collection[str]) -> tuple[tuple[int, int], int]:
    """How table-like the rows are, and which is the header: the one with most known names, else the first full one."""
    rows = list(islice(table, _HEADER_ROWS))
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in rows]
    hits = [len({key for cell in cells if len(cell) < 80 and (key := name_key(cell)) in known}) for cells in rows]
    if not rows:
        return (0, 0), 0
    # A title may hold a known word too, but it does not span the table.
    full = [at for at, count in enumerate(filled) if 2 * count > max(filled) or hits[at] > 1]
    at = max(full, key=lambda at: hits[at])
    width = len(rows[at])
    agreeing = Counter(len(cells) for cells in rows[at:])[width]
    return (hits[at], agreeing if width > 1 else 0), at


def _text_rows(name: str, text: str, known: Collection[str]) -> list[Row]:
    if stated := re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        text, delimiters = text[stated.end() :], stated[1]
    else:
        delimiters = ",;\t|"
    try:
        delimiter = best_delimiter(text[: 4 * MEGABYTE], delimiters, lambda rows: _find_header(rows, known)[0])
        try:
            rows = list(split_text(text, delimiter, strict=True))
        except csv.Error:
            # Space after a closing quote is harmless. An unclosed quote swallows whole rows.
            rows = list(split_text(text, delimiter))
            if any("\n" in cell for _, cells in rows for cell in cells):
                raise
    except csv.Error as error:
        raise InputError(f"{name} is not a valid table ({error}). Look for a quote that is never closed.") from error
    for line, cells in rows:
        inner = (part for cell in cells if "\n" in cell for part in cell.split("\n")[1:])
        if len(cells) > 2 and any(part.count(delimiter) == len(cells) - 1 and "(" not in part for part in inner):
            raise InputError(
                f"{name}: a quoted cell that ends on line {line} holds whole rows. Remove the stray quotes."
            )
    if _GUARDED.search(text):  # by our own exports, against spreadsheets
        return [(line, [cell[1:] if inert(cell[1:]) == cell != "" else cell for cell in cells]) for line, cells in rows]
    return rows


def _cell_text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _filled_rows(sheet: Any) -> list[Row]:
    grid = sheet.to_python(skip_empty_area=False)
    # A cell that is merged down over several rows belongs to each of them.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for values in grid[top + 1 : bottom + 1] if left == right else ():
            if left < len(values):
                values[left] = grid[top][left]
    rows = ((line, [_cell_text(value) for value in values]) for line, values in enumerate(grid, 1))
    return [(line, cells) for line, cells in rows if any(cell.strip() for cell in cells)]


def _tops_of_sheets(name: str, data: bytes) -> bytes:
    """An .xlsx workbook with only the first rows of each sheet."""
    with open_zip(io.BytesIO(data), name) as book, zipfile.ZipFile(copy := io.BytesIO(), "w") as tops:
        for member in book.namelist():
            content = book.read(member)
            if member.startswith("xl/worksheets/") and b"</row>" in content:
                rows = content.split(b"</row>", _HEADER_ROWS)[:-1]
                near = [row for row in rows if not re.search(rb'<row [^>]*\br="\d{4}', row)]
                content = (
                    b"</row>".join([*near, b"</sheetData></worksheet>"])
                    if near
                    else b"<worksheet><sheetData/></worksheet>"
                )
            tops.writestr(member, content)
    return copy.getvalue()


def _sheets(name: str, data: bytes) -> tuple[dict[str, list[Row]], dict[str, str]]:
    """Each sheet's filled rows, and why any sheet has only its first ones.

    One stray cell far down makes a sheet too large to read. Its top still tells whether it is the one that is wanted.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    book, sheets, cut = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}, {}
    for title in book.sheet_names:
        try:
            sheets[title] = _filled_rows(book.get_sheet_by_name(title))
        except CalamineError as error:
            tops = CalamineWorkbook.from_filelike(io.BytesIO(_tops_of_sheets(name, data)))
            sheets[title], cut[title] = _filled_rows(tops.get_sheet_by_name(title)), str(error)
    return sheets, cut


def _readable_sheets(name: str, data: bytes) -> tuple[dict[str, list[Row]], dict[str, str]]:
    try:
        return _sheets(name, data)
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a damaged file can make the reader panic, which is no Exception
        raise InputError(f"{name} is not a readable spreadsheet ({error}). Save it again, or as CSV.") from error


def all_sheets(name: str, data: bytes) -> dict[str, list[Row]]:
    """The filled rows of every sheet, by its title."""
    sheets, cut = _readable_sheets(name, data)
    for sheet, reason in cut.items():
        raise InputError(Message("sheet_unreadable", file=name, sheet=sheet, reason=reason))
    return sheets


def sheet_rows(name: str, data: bytes, known: Collection[str], sheet: str | None) -> list[Row]:
    """The filled rows of the named sheet, or of the one with most `known` names."""
    sheets, cut = _readable_sheets(name, data)
    if sheet is None:
        sheet = _likeliest_sheet(name, sheets, known) or next(iter(cut), None)
    elif sheet not in sheets:
        raise InputError(Message("no_such_sheet", file=name, sheet=sheet, sheets=sheets))
    if sheet in cut:
        raise InputError(Message("sheet_unreadable", file=name, sheet=sheet, reason=cut[sheet]))
    return [] if sheet is None else sheets[sheet]


def _likeliest_sheet(name: str, sheets: Mapping[str, list[Row]], known: Collection[str]) -> str | None:
    hits = {title: _find_header((cells for _, cells in rows), known)[0][0] for title, rows in sheets.items() if rows}
    best = [title for title, count in hits.items() if count >= min(max(hits.values()), 3)]
    if "buildings" in best:  # as in our own export
        return "buildings"
    if len(best) > 1:
        raise InputError(Message("several_sheets", file=name, sheets=best))
    return best[0] if best else None


def is_spreadsheet(data: bytes) -> bool:
    """Whether the bytes begin as an Excel or OpenDocument file does. So does any zip."""
    return data.startswith(_SPREADSHEET_MARKS)


def parse_table(
    name: str, data: bytes, known: Collection[str], sheet: str | None = None, faults: list[InputError] | None = None
) -> Table:
    """Read a CSV file or spreadsheet. `known` holds expected column names, which help to find the header.

    Given `faults`, a few rows with too many cells are left out and their errors added to it. Many are still refused.
    """
    encoding = "utf-8" if is_spreadsheet(data) else guess_encoding(data)
    if is_spreadsheet(data):
        rows = sheet_rows(name, data, known, sheet)
    else:
        require_few_rows(max(data.count(b"\n"), data.count(b"\r")) - 1, name)
        rows = _text_rows(name, decode(data, encoding), known)
    if not rows:
        raise InputError(f"{name} is empty. Give a table with a header row.")
    at = _find_header((cells for _, cells in rows), known)[1]
    header = [cell.strip() for cell in rows[at][1]]
    body = rows[at + 1 :]
    if len(body) > 1 and all(_UNIT_CELL.fullmatch(cell.strip()) for cell in body[0][1]):
        units = [cell.strip(" ()[]-") for cell in body.pop(0)[1]] + [""] * len(header)
        header = [f"{title} ({unit})" if unit else title for title, unit in zip(header, units, strict=False)]
    too_long: dict[int, InputError] = {}
    for line, cells in body:
        if len(cells) < len(header):
            cells.extend([""] * (len(header) - len(cells)))
        elif len(cells) > len(header):
            if any(cell.strip() for cell in cells[len(header) :]):
                too_long[line] = InputError(
                    f"{name}, line {line} has {len(cells)} cells, but the header has {len(header)}. "
                    "Put quotes around any value that holds the separator, such as a decimal comma."
                )
                if faults is None or 2 * len(too_long) > len(body):
                    raise next(iter(too_long.values()))
            del cells[len(header) :]
    left_out = [row for row in body if row[0] in too_long]
    if too_long and faults is not None:
        faults += too_long.values()
        body = [row for row in body if row[0] not in too_long]
    return Table(name, header, body, encoding, rows[: at + 1], left_out)


def read_table(path: Path, known: Collection[str], sheet: str | None = None) -> Table:
    """`parse_table` on a file."""
    return parse_table(str(path), read_bytes(path, SIZE_LIMIT), known, sheet)
