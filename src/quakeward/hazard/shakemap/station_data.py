"""Peak and spectral accelerations measured at stations: a table, or USGS's stationlist.json."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quakeward.errors import InputError, listing
from quakeward.files.column_names import LATITUDE, LONGITUDE
from quakeward.files.tables import Entry, Table, is_spreadsheet, parse_table, spellings
from quakeward.files.text import MEGABYTE, decode, folded, name_key, read_bytes, trimmed
from quakeward.files.values import coordinate, is_blank, number
from quakeward.geo.grids import wrapped
from quakeward.hazard.intensity_measures import (
    LARGEST_PGA,
    LARGEST_SA,
    LOG_G,
    log_acceleration,
    measure_in,
    measure_name,
    names_sigma,
    shaking_unit,
    split_unit,
)
from quakeward.hazard.shakemap.station_list import Reading, fault_warnings, is_felt_report, read_station_list
from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.hazard.soil import says_nothing, vs30_of
from quakeward.messages import Message
from quakeward.units import ACCELERATION_UNITS, GRAVITY, Flags, Floats

SIZE_LIMIT = 256 * MEGABYTE
_NAMES = {
    "station": ("stationid", "stationcode", "sta", "estacion", "stazione", "istasyon"),
    "lon": (*LONGITUDE, "stationlongitude", "x"),
    "lat": (*LATITUDE, "stationlatitude", "y"),
    "vs30": ("vs30ms", "vs30mps", "vs30msec", "groundtype", "ec8"),
    "stationtype": (),
}
_OTHER_IDS = ("code", "id", "stationname", "name", "site")
LARGER_OVER_ROTD50 = 1.1
"""In a table. It is Beyer and Bommer's (2006) ratio for PGA, and what GEM's table of Türkiye 2023 has on the whole."""
_RARE_SHARE = 0.4  # of the largest possible value: a PGA of 2 g
_AVERAGE_WORDS = {"rotd50", "gmroti50", "geomean", "gm", "mean"}
_LARGER_WORDS = {"value", "larger"}  # GEM heads the larger horizontal component PGA_VALUE
_PLAIN_WORDS = {"in", "obs", "observed", "recorded", *_AVERAGE_WORDS, *_LARGER_WORDS}
_GEM_COMPONENTS = (["value", "1"], ["value", "2"], ["value", "v"])
_REMEDY = "Give it in g, or state the unit in the header, as PGA (%g) or PGA (cm/s2)."


@dataclass(frozen=True)
class StationData:
    """What was measured, with a row for each station. Two may stand at one place."""

    names: list[str]
    lon: Floats
    lat: Floats
    vs30: Floats
    """m/s. NaN if it is unknown."""
    periods: Floats
    """Rising, s."""
    log_values: Floats
    """Natural logarithm of RotD50 in m/s², with a column for each period. NaN where it was not measured."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class _Column(NamedTuple):
    at: int
    unit: str
    is_larger: bool
    """Whether it holds the larger horizontal component, rather than RotD50."""


def _measure_columns(table: Table, warnings: list[str]) -> dict[float, _Column]:
    """The column of each period."""
    columns: dict[float, _Column] = {}
    unclear = []
    for at, header in enumerate(table.header):
        if names_sigma(header):
            continue
        measure = measure_in(header)
        unit, words = split_unit(measure.rest.replace("5%", "")) if measure else (None, [])
        if measure and set(words) <= _PLAIN_WORDS:
            is_larger = bool(_LARGER_WORDS & set(words)) and not _AVERAGE_WORDS & set(words)
            if (other := columns.setdefault(measure.period, _Column(at, unit or "g", is_larger)).at) != at:
                raise InputError(
                    f"{table.name}: {table.header[other]!r} and {header!r} are both {measure_name(measure.period)}. "
                    "Keep one column, of RotD50."
                )
        elif words not in _GEM_COMPONENTS and (measure or name_key(header).rstrip("0123456789") in ("sa", "psa")):
            unclear.append(header)
    advice = "Head each column of RotD50 as PGA or SA(0.3), with any unit other than g after it in brackets."
    if not columns:
        raise InputError(f"{table.name} has no column of PGA or SA, only {listing(map(repr, table.header))}. {advice}")
    if unclear:
        warnings.append(Message("station_columns_unclear", file=table.name, columns=unclear))
    return columns


def _stray_values(values: Floats, unit: str, period: float) -> Flags:
    """The values too large for any earthquake, if they are few and the rest are ordinary.

    Otherwise none is marked, since it is the column's unit that is wrong: in %g, distant stations would pass for g.
    """
    in_g = np.exp(values.clip(max=30)) if unit == LOG_G else values * ACCELERATION_UNITS[unit] / GRAVITY
    shares = in_g / (LARGEST_PGA if period <= PGA_PERIOD else LARGEST_SA)
    stray, rest = shares > 1, shares[(shares > 0) & (shares <= 1)]
    is_ordinary = len(rest) > 0 and rest.max() <= _RARE_SHARE and np.median(rest) <= _RARE_SHARE / 2
    return np.asarray(stray & (is_ordinary and stray.sum() <= max(1, len(rest) // 4)))


def _log_column(
    cells: list[str], entries: list[Entry], header: str, unit: str, period: float, faults: list[InputError]
) -> tuple[Floats, Flags]:
    """The column in ln m/s², and the rows in which it is impossible. What cannot be used is added to `faults`."""
    values = np.full(len(cells), np.nan)
    for at, text in enumerate(cells):
        digits, _, stated = text.partition(" ")
        value = number(digits if shaking_unit(stated) == unit else text)
        if value is None and not is_blank(text):
            remedy = f"Give a number in {unit}, or leave it blank."
            faults.append(InputError(f"{entries[at].where}: {header} is {text!r}. {remedy}"))
        values[at] = np.nan if value is None else value
    if unit != LOG_G and ((values < 0) & (values % 1 != 0)).sum() <= max((values > 0).sum(), 1):
        values[values < 0] = np.nan  # but where most are negative fractions, they may be logarithms
    stray = _stray_values(values, unit, period)
    for row in np.flatnonzero(stray):
        station = entries[row].cells.get("station", "this station")
        found = f"{entries[row].where}: {header} is {values[row]:g} {unit}, more than any earthquake gives"
        faults.append(InputError(f"{found}, so no value of {station} is used. Correct the row."))
    values[stray] = np.nan
    worst = entries[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]
    return log_acceleration(values, unit, period, f"{worst.where}: the column {header}", _REMEDY), stray


def _position(entry: Entry) -> tuple[float, float]:
    degrees = []
    for column, limit in (("lon", 360), ("lat", 90)):
        value = coordinate(entry.required(column))
        if value is None or abs(value) > limit:
            raise InputError(f"{entry.where}: {column} is {entry.cells[column]!r}. Give WGS 84 degrees.")
        degrees.append(value)
    return degrees[0], degrees[1]


def _read_table(table: Table, faults: list[InputError]) -> tuple[list[Reading], list[str], list[str]]:
    warnings: list[str] = []
    keys = [name_key(header) for header in table.header]
    identifier = next((key for key in (*_NAMES["station"], *_OTHER_IDS) if key in keys), "")
    entries = table.entries({**_NAMES, "station": (identifier,) if identifier else ()}, ("lon", "lat"))
    columns = _measure_columns(table, warnings)
    rows = [row for row in table.rows if row[1] != table.header]
    kept = [at for at, entry in enumerate(entries) if not is_felt_report(entry.cells.get("stationtype"))]
    notes: list[str] = [Message("felt_reports_left_out", count=len(rows) - len(kept))] if len(kept) < len(rows) else []
    rows, entries = [rows[at] for at in kept], [entries[at] for at in kept]
    logs, impossible = {}, np.zeros(len(rows), dtype=bool)
    for period, (at, unit, is_larger) in columns.items() if rows else ():
        cells = [trimmed(cells[at]) for _, cells in rows]
        column, stray = _log_column(cells, entries, table.header[at], unit, period, faults)
        logs[period] = column - is_larger * np.log(LARGER_OVER_ROTD50)
        impossible |= stray  # the row may be in another unit, and then its smaller values are wrong too
    readings, empty, soils = [], [], []
    for at, entry in ((at, entry) for at, entry in enumerate(entries) if not impossible[at]):
        name, soil = entry.cells.get("station", f"line {rows[at][0]}"), entry.cells.get("vs30", "")
        if not (values := {period: float(column[at]) for period, column in logs.items() if not np.isnan(column[at])}):
            empty.append(name)
            continue
        try:
            readings.append(Reading(name, *_position(entry), vs30_of(soil), values))
        except InputError as error:
            faults.append(error)
        soils += [f"{name} ({soil})"] * (vs30_of(soil) is None and not says_nothing(soil))
    if faults and not readings:
        raise faults[0]
    warnings += fault_warnings(faults)
    if not readings:
        raise InputError(f"{table.name} has no instrument's measurement above zero. Fill in PGA or SA, in g.")
    units = list(dict.fromkeys(column.unit for column in columns.values()))
    read = {"count": len(readings), "file": table.name, "units": units}
    if larger := [table.header[column.at] for column in columns.values() if column.is_larger]:
        notes.insert(0, Message("station_table_larger", **read, columns=larger, ratio=LARGER_OVER_ROTD50))
    else:
        notes.insert(0, Message("station_table_read", **read))
    if empty:
        notes.append(Message("stations_empty", stations=empty))
    if soils:
        warnings.append(Message("station_vs30_unread", stations=soils))
    return readings, notes, warnings


def read_station_data(path: Path) -> StationData:
    """Read a table `station,lon,lat,vs30,PGA,SA(0.3),…` in g, or USGS's stationlist.json.

    See docs/reference/shaking.md. A faulty row or cell is left out, with a warning. A file that cannot be used
    raises InputError.
    """
    data = read_bytes(Path(path), SIZE_LIMIT)
    text = "" if is_spreadsheet(data) else decode(data).lstrip()
    if text.startswith("<"):
        raise InputError(f"{path} is XML or a web page. Give USGS's stationlist.json, or a table of stations.")
    if text.startswith("{") or folded(Path(path).suffix) in (".json", ".geojson"):
        readings, notes, warnings = read_station_list(text, str(path))
    else:
        faults: list[InputError] = []
        table = parse_table(str(path), data, {*spellings(_NAMES), "pga", "sa"}, faults=faults)
        readings, notes, warnings = _read_table(table, faults)
    distinct = list({repr(reading): reading for reading in readings}.values())
    if len(distinct) < len(readings):
        notes.append(Message("stations_repeated", count=len(readings) - len(distinct)))
    if twice := [name for name, count in Counter(reading.name for reading in distinct).items() if count > 1]:
        warnings.append(Message("stations_listed_twice", stations=twice))
    # PGA, whose period is 0, goes before a spectral acceleration that is as good as it.
    rows = [
        {max(period, PGA_PERIOD): value for period, value in sorted(reading.log_values.items(), reverse=True)}
        for reading in distinct
    ]
    periods = sorted({period for row in rows for period in row})
    return StationData(
        [reading.name for reading in distinct],
        wrapped(np.array([reading.lon for reading in distinct])),
        np.array([reading.lat for reading in distinct]),
        np.array([reading.vs30 for reading in distinct], dtype=float),
        np.array(periods),
        np.array([[row.get(period, np.nan) for period in periods] for row in rows]),
        tuple(notes),
        tuple(warnings),
    )
