"""Whether "1,250" is 1.25 or 1250: one rule for every quantity that can be either (docs/reference/inventories.md)."""

import math
import re
from collections.abc import Iterable

from quakeward.errors import InputError
from quakeward.messages import Message

TWO_WAYS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,eE])")
"""Finds a number that may be read in two ways, so that a large file without one need not be gone through."""

# By decimal mark. Groups are of three digits, or of two before the last as in India.
_NUMBERS = {
    decimal: re.compile(
        rf"([+-]?)(\d*|[1-9]\d{{0,2}}(?:[{group}\s'’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{decimal}](\d*))?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}


def reading(cell: str, decimal: str) -> float:
    """The number in a cell whose decimal mark is "." or ","; NaN if it cannot be so read."""
    match = _NUMBERS[decimal].fullmatch(cell.replace("−", "-"))
    if not match or not (match[2] or match[3]):
        return math.nan
    whole = re.sub(r"\D", "", match[2])
    if match[4] and whole != match[2]:  # 1.250E+06 has no thousands
        return math.nan
    return float(f"{match[1]}{whole}.{match[3] or 0}{match[4] or ''}")


def evidence(cells: Iterable[str]) -> dict[str, str]:
    """For each decimal mark that the cells prove, the first that can be read with no other."""
    proven: dict[str, str] = {}
    for cell in cells:
        if len(marks := [mark for mark in ".," if not math.isnan(reading(cell, mark))]) == 1:
            proven.setdefault(marks[0], cell)
    return proven


def _is_open(cell: str) -> bool:
    return abs(reading(cell, ".") - reading(cell, ",")) > 0


def telling_cells(cells: Iterable[str]) -> list[str]:
    """The few cells that make `settle` decide and say the same as all of them would."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    first_open: dict[bool, str] = {}
    for cell in filter(_is_open, marked):
        first_open.setdefault("," in cell, cell)
    return [*first_open.values(), *evidence(marked).values()]


def settle(
    cells: Iterable[str], file: str, column: str, *, beside: Iterable[str] = (), thousands: str = ""
) -> tuple[dict[str, float], list[Message]]:
    """The values of those cells of a column that could be read in two ways, and what the user must be told of it.

    Parameters
    ----------
    cells : iterable of str
        The column. Its cells that can be read in only one way, such as "2.5" or "1.250.000", settle the others.
    file, column : str
        Their names, for messages.
    beside : iterable of str
        Other cells of the file, which are asked if the column does not settle it.
    thousands : str
        The marks that are taken to part thousands if nothing settles it: ".," for money, which is not kept to three
        decimals, and none for a measurement. That reading is always reported.

    Raises
    ------
    InputError
        If there is such a cell, and the evidence is of both marks.

    Examples
    --------
    >>> settle(["1,250", "2.5"], "town.csv", "value")
    ({'1,250': 1250.0}, [])
    >>> settle(["1,250", "7"], "town.csv", "value", beside=["0,5"])
    ({'1,250': 1.25}, [])
    """
    distinct, where = dict.fromkeys(cells), {"file": file, "column": column}
    open_cells = list(filter(_is_open, distinct))
    proven = evidence(distinct) or evidence(beside if open_cells else ())
    if len(proven) == 2:
        where |= {"one": proven["."], "other": proven[","]}
        if open_cells:
            raise InputError(Message("decimal_marks_conflict", **where, cell=open_cells[0]))
        return {}, [Message("decimal_marks_mixed", **where)]
    if proven or not open_cells:
        return {cell: reading(cell, *proven) for cell in open_cells}, []

    first = open_cells[0]
    mark, other = (",", ".") if "," in first else (".", ",")
    if thousands == ".," and any(other in cell for cell in open_cells):  # then one of the two is for decimals
        raise InputError(Message("decimal_mark_unknown", **where, cell=first))
    decimals = {".": "," if "." in thousands else ".", ",": "." if "," in thousands else ","}
    values = {cell: reading(cell, decimals["," if "," in cell else "."]) for cell in open_cells}
    code = "mark_taken_for_thousands" if mark in thousands else "mark_taken_for_decimals"
    return values, [Message(code, **where, cell=first, value=values[first])]
