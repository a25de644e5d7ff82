"""Columns of money or people as they are written: "1.250.000 €", "$1,250,000", "1 250 000,50"."""

import numbers
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas

from quakeward import town
from quakeward.errors import InputError
from quakeward.files.decimal_marks import reading, settle, telling_cells
from quakeward.files.list_cells import unwrapped
from quakeward.files.text import trimmed
from quakeward.files.values import is_blank
from quakeward.messages import Message, option
from quakeward.units import Flags, Floats

_LARGEST = 1e18  # beyond any building in any currency: a mark for "no data"

# Only words that are known to leave the number as it is: "2 M€" and "40 mil" must not be read as 2 and 40.
_CURRENCY = (
    r"(?:us|nz|au?|ca?|r|mx|nt)?\$|[€£¥₺₹₱₩₡₪₽]|s/\.?|rs\.?|rp\.?|tl|euros?|dollars?|d[oó]lares|pesos|soles|lira|"
    r"eur|usd|gbp|chf|try|jpy|cny|twd|inr|npr|pkr|idr|php|nzd|aud|cad|mxn|clp|cop|pen|ars|brl|crc|gtq|dop|ron|mad|dzd"
)
_PEOPLE = r"people|pers(?:ons?|onas?|one)?\.?|h?ab(?:itant(?:es?|i))?\.?|residents?|occupants?|ocupantes?|ki[sş]i"
_CELLS = {
    role: re.compile(rf"'?({words})?\s*\+?([\d.,][\d.,\s'’]*?(?:e[+-]?\d+)?)(?:[.,][-–]+)?\s*({words})?")
    for role, words in (("value", _CURRENCY), ("occupants", _PEOPLE))
}
_SAME_CURRENCY = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "us$": "$", "gbp": "£", "try": "₺", "tl": "₺"}


@dataclass(frozen=True)
class Amounts:
    values: Floats
    """NaN where unknown."""
    unreadable: Flags
    """Where a cell is filled, but is negative or no amount."""
    warnings: list[str]


def _digits_and_unit(cell: object, role: str) -> tuple[str, str]:
    """The number in a cell of text, as it is written, and its unit. Both are "" if it holds no amount."""
    if not isinstance(cell, str):
        return "", ""
    match = _CELLS[role].fullmatch(unicodedata.normalize("NFKC", trimmed(cell[:100])).casefold())
    if not match:
        return "", ""
    unit = match[3] or match[1] or ""
    return match[2].strip(), _SAME_CURRENCY.get(unit, unit)


def is_amount(text: str) -> bool:
    """Whether a cell holds money or people, and more than none."""
    return any(re.search("[1-9]", _digits_and_unit(text, role)[0]) for role in _CELLS)


def _values(cells: pandas.Index, digits: Sequence[str], role: str, where: dict[str, str]) -> tuple[Floats, list[str]]:
    """The amount in each distinct cell, and any doubts about its decimal mark."""
    telling = town.distinct("telling_amounts", telling_cells(digits))
    settled, doubts = settle([*telling, *digits], where["file"], where["column"], thousands=".,")

    def value(cell: object, written: str) -> float:
        if not isinstance(cell, str | bool) and isinstance(cell, numbers.Real | Decimal):
            return float(cell)
        return settled.get(written) or float(np.fmax(reading(written, "."), reading(written, ",")))

    values = np.array([value(*pair) for pair in zip(cells, digits, strict=True)])
    # People shared out among buildings are kept to three decimals, and then in most cells.
    if role == "occupants" and settled and doubts:
        two_ways = town.distinct("two_ways", (cell for cell, one in zip(cells, digits, strict=True) if one in settled))
        if 2 * len(two_ways) >= len(town.distinct("peopled", cells[values > 0])):
            leave_out = option("column", f"{role}=")
            raise InputError(Message("amount_ambiguous", **where, cell=next(iter(settled)), option=leave_out))
    return values, [*doubts]


def read_amounts(column: pandas.Series, role: str, file: str) -> Amounts:
    """The column of the role "value" or "occupants", with one decimal mark for all its cells."""
    where = {"file": file, "column": str(column.name)}
    if column.dtype.kind in "iuf":
        values, warnings = column.to_numpy(dtype=float, na_value=np.nan), list[str]()
        filled = ~np.isnan(values)
    else:
        column = pandas.Series([unwrapped(cell) for cell in column], index=column.index, dtype=object)
        plain = column.map(lambda cell: cell if isinstance(cell, numbers.Real | Decimal) else str(cell))
        codes, cells = pandas.factorize(plain.where(column.notna(), ""))
        digits, units = zip(*(_digits_and_unit(cell, role) for cell in cells), strict=True)
        values, warnings = _values(cells, digits, role, where)
        values, filled = values[codes], np.array([not is_blank(trimmed(str(cell))) for cell in cells])[codes]
        if role == "value" and len(currencies := sorted(town.distinct("currencies", filter(None, units)))) > 1:
            warnings.append(Message("several_currencies", **where, currencies=currencies))
    known = (values >= 0) & (values < _LARGEST)
    if count := town.count("unreadable", unreadable := filled & ~known):
        examples = town.first("unreadable_cells", (str(cell)[:40] for cell in column[unreadable][:3]), 3)
        warnings.append(Message("amounts_unreadable", **where, count=count, cells=examples))
    return Amounts(np.where(known, values, np.nan), unreadable, warnings)
