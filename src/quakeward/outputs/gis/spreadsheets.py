"""CSV files and Excel workbooks in which users' text stays text."""

import codecs
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import pyarrow
from pyarrow import compute

from quakeward.files.text import inert
from quakeward.messages import Message
from quakeward.units import Floats

_MOST_ROWS, _LONGEST_CELL = 1_048_575, 32_767  # Excel's limits
_TOO_LONG = "too long for Excel"
_TEXT, _ROWS_AT_ONCE = pyarrow.large_string(), 65_536


def _changed(cells: pyarrow.Array, rows: Any, texts: Iterable[str]) -> pyarrow.Array:
    return compute.replace_with_mask(cells, rows, pyarrow.array(texts, cells.type))


def _joined(*parts: pyarrow.Array | str, by: str = "") -> pyarrow.Array:
    texts = [pyarrow.scalar(part, _TEXT) if isinstance(part, str) else part for part in (*parts, by)]
    return compute.binary_join_element_wise(*texts, null_handling="replace")


def _floats(values: Floats) -> pyarrow.Array:
    """As Python writes them. Arrow is quicker, and differs only for the whole, the very small and the very large."""
    cells, size = pyarrow.array(values, from_pandas=True).cast(_TEXT), np.abs(values)
    if (whole := values == values.round()).any():
        cells = compute.if_else(whole, _joined(cells, ".0"), cells)
    odd = (size >= 1e9) | ((size < 1e-4) & (size > 0))
    return _changed(cells, odd, map(repr, values[odd].tolist())) if odd.any() else cells


def _texts(column: pandas.Series) -> pyarrow.Array:
    try:
        cells = pyarrow.array(column.astype("string"), _TEXT)
    except UnicodeError:  # half of a character, as from a file name that is no UTF-8
        held = column.astype(object).where(column.notna(), "")
        cells = pyarrow.array([str(cell).encode("utf-8", "backslashreplace").decode() for cell in held], _TEXT)
    return (cells.combine_chunks() if isinstance(cells, pyarrow.ChunkedArray) else cells).fill_null("")


def _csv_cells(column: pandas.Series) -> tuple[pyarrow.Array, bool]:
    """As they stand in the file, and whether any had to be guarded."""
    if column.dtype == np.float64:
        return _floats(column.to_numpy()), False
    if column.dtype.kind in "iu":
        return pyarrow.chunked_array([pyarrow.array(column)]).combine_chunks().cast(_TEXT), False
    cells, guarded = _texts(column), False
    if column.dtype.kind in "fcbmM":
        return cells, False
    if (suspect := compute.match_substring_regex(cells, "^[^0-9A-Za-z]")).true_count:
        given = cells.filter(suspect).to_pylist()
        safe = list(map(inert, given))
        cells, guarded = _changed(cells, suspect, safe), safe != given
    if (special := compute.match_substring_regex(cells, '[",\r\n]')).true_count:
        cells = compute.if_else(special, _joined('"', compute.replace_substring(cells, '"', '""'), '"'), cells)
    return cells, guarded


def _csv_lines(columns: list[pyarrow.Array]) -> pyarrow.Buffer:
    lines = _joined(*columns, by=",")
    if len(columns) == 1:  # or it would pass for no row
        lines = compute.if_else(compute.equal(lines, ""), pyarrow.scalar('""', _TEXT), lines)
    whole = pyarrow.LargeListArray.from_arrays([0, len(lines)], _joined(lines, "\r\n"))
    return compute.binary_join(whole, pyarrow.scalar("", _TEXT))[0].as_buffer()


def write_csv(table: pandas.DataFrame | Iterable[pandas.DataFrame], path: Path) -> list[str]:
    """A table, or its pieces in order, in UTF-8 with the mark that Excel needs to know it.

    Text that would be a formula gets an apostrophe. Returns the columns in which some did.
    """
    guarded: dict[str, bool] = {}
    with path.open("wb") as stream:
        for piece in [table] if isinstance(table, pandas.DataFrame) else table:
            if not stream.tell():
                guarded = {name: inert(name) != name for name in piece.columns}
                header = _csv_cells(pandas.Series(piece.columns, dtype=object))[0]
                stream.write(codecs.BOM_UTF8 + _csv_lines([header[at : at + 1] for at in range(len(header))]))
            for start in range(0, len(piece), _ROWS_AT_ONCE):
                found = [(name, *_csv_cells(cells)) for name, cells in piece.iloc[start:][:_ROWS_AT_ONCE].items()]
                guarded |= {name: True for name, _, changed in found if changed}
                stream.write(_csv_lines([cells for _, cells, _ in found]))
    return [name for name, changed in guarded.items() if changed]


def _write_sheet(book: Any, title: str, table: pandas.DataFrame) -> int:
    """Returns the number of cells that were too long."""
    sheet, bold, long = book.add_worksheet(title), book.add_format({"bold": True}), 0
    sheet.freeze_panes(1, 1)
    for column, name in enumerate(table.columns):
        sheet.write_string(0, column, str(name), bold)
        sheet.set_column(column, column, max(len(str(name)) + 2, 11))
    cells = table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)
    for row, values in enumerate(cells, 1):
        for column, value in enumerate(values):
            if isinstance(value, int | float) and abs(value) < 1e15:  # Excel keeps 15 digits
                sheet.write(row, column, value)
            elif value is not None and (text := str(value)):
                sheet.write_string(row, column, text if len(text) <= _LONGEST_CELL else _TOO_LONG)
                long += len(text) > _LONGEST_CELL
    return long


def write_workbook(sheets: Mapping[str, pandas.DataFrame], path: Path) -> list[str]:
    """One sheet a table. Text is written as text, so it needs no apostrophe. Returns what did not fit."""
    import xlsxwriter

    # Zipped in memory: a zip that meets a full disk prints a traceback when it is collected.
    notes: list[str] = []
    long, zipped = 0, io.BytesIO()
    try:
        with xlsxwriter.Workbook(zipped, {"constant_memory": True}) as book:
            for title, table in sheets.items():
                for part, start in enumerate(range(0, max(len(table), 1), _MOST_ROWS), 1):
                    name = f"{title} {part}" if start else title
                    long += _write_sheet(book, name, table.iloc[start : start + _MOST_ROWS])
                    if start:
                        notes.append(Message("export_sheet_full", sheet=title, next=name))
    except (xlsxwriter.exceptions.FileCreateError, xlsxwriter.exceptions.FileSizeError) as error:
        raise OSError(str(error)) from error
    path.write_bytes(zipped.getbuffer())
    if long:
        notes.append(Message("export_cells_too_long", most=_LONGEST_CELL, mark=_TOO_LONG, count=long))
    return notes
