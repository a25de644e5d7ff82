"""A spectrum as a table of period and acceleration: text with any separator, or a spreadsheet, with any header."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakeward.errors import InputError, listing
from quakeward.files.decimal_marks import settle
from quakeward.files.delimited import SPACES, Row, best_delimiter, split_line
from quakeward.files.shaking_tables import names_exceedance
from quakeward.files.tables import is_spreadsheet, parse_table
from quakeward.files.text import MEGABYTE, decode, folded, read_bytes, trimmed
from quakeward.files.values import is_blank, number
from quakeward.messages import Message, option
from quakeward.units import GRAVITY, Floats, acceleration_unit

_PERIOD = re.compile(r"\W*(t[n1]?|per[ií][oy][dt]\w*|spectral period)(?![a-z])")
_FREQUENCY = re.compile(r"\bfre[qck]|(?<![a-z])hz\b")
_ACCELERATION = re.compile(r"(?<![a-z])(p?sa|sae|se|psa\w*|ac+el\w*|acc|ivme)(?![a-z])")
_OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(p?sv|sde?|displ\w*|despl\w*|veloc\w*)(?![a-z])|[(\[_ ]([cm]?m|in)(/s)?[)\]]?$"
)
_UNIT = re.compile(
    r"(?<![a-z.])((?:[cmn]?m|in|ft)[\s/_]*s(?:e[cg])?\s*(?:(?:\^|\*\*)?-?2|/s)|gals?|%\s*g|m?g)(?![a-z])"
)
_DAMPING = re.compile(r"([\d.,]+)\s*%[\s-]*damp|damping(?: ratio)?[\s=:(]*([\d.,]+)\s*%")
_COMMENT = re.compile(r"\s*(#(?!DIV/|N/A|NUM!|REF!|NAME\?|VALUE!)|%|!|//)")  # but not a spreadsheet's error
_WORD_AND_UNIT = re.compile(r'("[^"]*")|(?<!\S)[^\s(\["]+(?:\s*[(\[][^)\]]*[)\]])+')
_LONGEST = 20.0  # s
_HIGHEST_STATED, _HIGHEST_ASSUMED, _LOWEST = 10.0, 3.5, 0.005  # g, of the peak


@dataclass(frozen=True)
class TabulatedSpectrum:
    """Rising periods, s, and their accelerations, m/s²."""

    periods: Floats
    acceleration: Floats
    notes: tuple[str, ...]


def _is_data(cells: list[str]) -> bool:
    values = [cell for cell in cells if not is_blank(cell)]
    return sum(number(cell) is not None or folded(cell) == "pga" for cell in values) >= max(2, len(values) / 2)


def _is_damaged(cells: list[str]) -> bool:
    """Whether a row has a number, and beside it no label such as "ag =" or "Site"."""
    rest = [folded(cell) for cell in cells if number(cell) is None]
    labelled = any(re.match(r"(?!nan|inf|null|none)[^\W\d]{2}", cell) for cell in rest)
    return len(cells) > max(len(rest), 1) and (not labelled or any(re.search(r"\s\d", cell) for cell in rest))


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        # A unit in brackets belongs to the word before it.
        line = _WORD_AND_UNIT.sub(lambda found: found[1] or f'"{found[0]}"', line)
    return split_line(line, separator)


def _score(rows: Iterable[list[str]]) -> tuple[int, int]:
    """Rows of data, and then rows of numbers alone: "0,2 0,68" cut at its commas is the first but not the second."""
    data = list(filter(_is_data, rows))
    return len(data), sum(all(is_blank(cell) or number(cell) is not None for cell in cells) for cells in data)


def _rows(path: Path) -> list[Row]:
    data = read_bytes(path, 16 * MEGABYTE)
    if is_spreadsheet(data):
        table = parse_table(str(path), data, ("period", "t", "sa"))
        return [(table.rows[0][0] - 1 if table.rows else 1, table.header), *table.rows]
    lines = [(at, line) for at, line in enumerate(decode(data).split("\n"), 1) if trimmed(line).strip(',;|\t" ')]
    lines = [(at, re.sub(r"(?<=\d)\s+#.*", "", line.replace("\xa0", " ").replace("\x00", ""))) for at, line in lines]
    numeric = [line for _, line in lines if not _COMMENT.match(line)][:2000]
    separator = best_delimiter(numeric, ";\t|, ", _score)
    rows = []
    for at, line in lines:
        if not _COMMENT.match(line):
            rows.append((at, _cells(line, separator)))
        elif not any(_is_data(cells) for _, cells in rows[-1:]):
            cells = _cells(line.lstrip("#%!/ \t"), separator)
            rows += [] if _is_data(cells) else [(at, cells)]
    return rows


def _spans(cells: list[str], width: int) -> bool:
    """Whether a row has a cell over each column, and is neither a title nor a sentence."""
    return len(cells) >= width and not any(cells[width:]) and sum(map(bool, cells)) > 1


def _headings(above: list[Row], width: int) -> list[str]:
    """Each column's name, with the unit if that has a row of its own. Empty where the header does not line up."""
    lines = [cells[:width] for _, cells in above[-2:] if _spans(cells, width)]
    if not above or not _spans(above[-1][1], width):
        return [""] * width
    if not any(acceleration_unit(cell) for cell in lines[-1]):
        lines = lines[-1:]
    return [folded(" ".join(parts)) for parts in zip(*lines, strict=True)]


def _columns(path: Path, headings: list[str], filled: list[int]) -> tuple[int, int]:
    """Which columns hold the period (or frequency) and the acceleration."""
    periods = [at for at in filled if _PERIOD.match(headings[at])] or [
        at for at in filled if _FREQUENCY.search(headings[at])
    ]
    if not periods and len(filled) == 2:
        periods = [filled[1] if _ACCELERATION.search(headings[filled[0]]) else filled[0]]
    others = [at for at in filled if at not in periods]
    if len(others) > 1:
        others = [at for at in others if _ACCELERATION.search(headings[at]) or _UNIT.search(headings[at])]
    if len(periods) != 1 or len(others) != 1:
        named = f" ({listing(headings[at] for at in filled)})" if any(headings) else ""
        raise InputError(
            f"{path} has {len(filled)} columns{named}, and which two make the spectrum is not clear. "
            "Keep one of periods and one of 5%-damped accelerations, under the header: period,Sa (g)"
        )
    return periods[0], others[0]


def _units_in(text: str) -> set[str]:
    # A unit straight after "= 2.4" is that number's, and says nothing of the column.
    units = _UNIT.findall(re.sub(rf"[=:\s]\s*\d[\d.,]*\s*{_UNIT.pattern}", " ", text.replace("−", "-")))
    return {re.sub(r"^([cmn]?m|in|ft)[\s/_]*s.*", r"\1/s2", unit) for unit in units}


def _unit(path: Path, heading: str, above: list[str]) -> str | None:
    """The unit in the column's heading, else in the lines above it; None if they state none."""
    units = _units_in(heading)
    if not units and (
        _OTHER_QUANTITY.search(heading) or re.search(r"[(\[][^)\]]*/[^)\]]*[)\]]|/\s*(ag|pga)\b", heading)
    ):
        raise InputError(f"{path}: {heading!r} is not an acceleration in a known unit. Give Sa (g) or Sa (m/s2).")
    units = units or {unit for line in above for unit in _units_in(line)}
    sizes = {acceleration_unit(unit) for unit in units}
    if len(sizes) > 1 or None in sizes:
        raise InputError(
            f"{path}: the unit ({listing(sorted(units))}) is not clear. Head the column Sa (g) or Sa (m/s2)."
        )
    return min(units, default=None)


def _points(path: Path, body: list[Row], columns: tuple[int, int]) -> tuple[Floats, list[Message]]:
    """A row for each period and its acceleration, and what was assumed of the decimal mark."""
    accelerations = [cell for _, cells in body for cell in cells[columns[1] :][:1]]
    beside = (cell for _, cells in body for cell in cells)
    settled, notes = settle(accelerations, path.name, str(columns[1] + 1), beside=beside)
    points = []
    for line, cells in body:
        first, second = (cells[at] if at < len(cells) else "" for at in columns)
        period, value = 0.0 if folded(first) == "pga" else number(first), settled.get(second, number(second))
        if period is None or value is None or period < 0 or value <= 0:
            raise InputError(
                f"{path}, line {line}: {first[:40]!r} and {second[:40]!r} are not a period and an acceleration "
                "above zero. Correct or remove the line."
            )
        points.append((period, value))
    return np.array(points), notes


def _ordered(path: Path, periods: Floats, values: Floats, named: bool) -> tuple[Floats, Floats]:
    steps = np.diff(periods)
    if not named and (steps > 0).any() and (steps < 0).any():
        raise InputError(f"{path}: the first column is not in order. Put the periods first, or add a header: period,Sa")
    periods, values = np.unique(np.column_stack([periods, values]), axis=0).T
    # A corner is often listed twice, once for each branch, and the two may be rounded apart.
    repeated = np.flatnonzero(np.diff(periods) == 0)
    for at in repeated:
        if values[at + 1] > 1.02 * values[at]:
            raise InputError(f"{path} has two accelerations at {periods[at]:g} s. Keep one spectrum in the file.")
    periods, values = np.delete(periods, repeated), np.delete(values, repeated)
    if len(periods) < 3 or not 0.5 <= periods[-1] <= _LONGEST:
        raise InputError(
            f"{path} has {len(periods)} periods, up to {periods.max(initial=0):g} s. Give three or more, in s, "
            f"ending between 0.5 and {_LONGEST:g} s; or head a column of frequencies: frequency (Hz)"
        )
    return periods, values


def _header_and_body(path: Path) -> tuple[list[Row], list[Row]]:
    """The rows above the numbers, and the numbers. What stands below them is left."""
    try:
        rows = _rows(path)
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Save it as CSV.") from error
    data = [at for at, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not data:
        raise InputError(f"{path} holds no spectrum. Give two columns of plain numbers: the period in s, and Sa in g.")
    # A damaged first or last row must not pass for a title or a footnote.
    data += [at for at in (data[0] - 1, data[-1] + 1) if 0 <= at < len(rows) and _is_damaged(rows[at][1])]
    above = rows[: min(data)]
    return above, [row for row in rows[min(data) : max(data) + 1] if not above or row[1] != above[-1][1]]


def _require_spectrum(path: Path, abscissa: str, lines: list[str]) -> None:
    if re.search(r"\btime\b", abscissa) and "period" not in abscissa:
        raise InputError(Message("spectrum_is_record", file=path, heading=abscissa))
    dampings = {number("".join(found)) for line in lines for found in _DAMPING.findall(line)} - {None}
    if dampings and 5 not in dampings:
        raise InputError(f"{path} is for {dampings.pop():g}% damping. Give the 5%-damped spectrum.")


def _refuse_hazard(path: Path, headings: tuple[str, str], points: Floats) -> None:
    """A hazard curve is two columns too. But no spectrum only falls, and to a tenth of its start by 0.5 s."""
    periods, values = points[np.argsort(points[:, 0])].T
    falls = (np.diff(values) <= 0).all() and periods[0] < 0.1 and np.interp(0.5, periods, values) < values[0] / 10
    if any(map(names_exceedance, headings)) or (falls and not _PERIOD.match(headings[0])):
        named = {"kind": Message("kind_hazard_table"), "remedy": Message("use_hazard_table")}
        raise InputError(Message("file_of_other_kind", where=path, option=option("spectrum"), **named))


def read_spectrum_table(path: Path) -> TabulatedSpectrum:
    """Read and check the table. Accelerations are in g unless the header states another unit."""
    above, body = _header_and_body(path)
    filled = sorted({at for _, cells in body for at, cell in enumerate(cells) if number(cell) is not None})
    # Remarks beside the numbers may have a heading or not.
    headings = max((_headings(above, width) for width in (filled[-1] + 1, max(len(row[1]) for row in body))), key=any)
    columns = _columns(path, headings, filled)
    lines = [folded(" ".join(cells)) for _, cells in above]
    abscissa, ordinate = (headings[at] or "".join(lines[-1:]) for at in columns)
    _require_spectrum(path, abscissa, lines)

    points, notes = _points(path, body, columns)
    _refuse_hazard(path, (headings[columns[0]], headings[columns[1]]), points)
    periods, values = points.T
    if _FREQUENCY.search(abscissa) and not _PERIOD.match(abscissa):
        periods, values = 1 / periods[periods > 0], values[periods > 0]
    periods, values = _ordered(path, periods, values, any(headings))

    unit = _unit(path, ordinate, lines)
    values = values * (acceleration_unit(unit or "g") or GRAVITY)
    peak = values.max() / GRAVITY
    if not _LOWEST <= peak <= (_HIGHEST_STATED if unit else _HIGHEST_ASSUMED):
        raise InputError(
            f"{path}: read in {unit or 'g'}, the spectrum peaks at {peak:.3g} g, which is not plausible. "
            "State the unit in the header, as in: period,Sa (m/s2)"
        )
    if not unit:
        notes.append(Message("spectrum_unit_assumed", file=path.name, peak=peak))
    return TabulatedSpectrum(periods, values, tuple(notes))
