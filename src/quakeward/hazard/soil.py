"""Vs30, the mean shear-wave velocity of the top 30 m: from a cell, a number, a raster, zones or points."""

import contextlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from quakeward.errors import InputError, listing, near_matches
from quakeward.files.text import folded, name_key
from quakeward.files.values import is_blank, number
from quakeward.geo import rasters, zones
from quakeward.geo.map_archives import Member, contents
from quakeward.geo.nearest_point import Points
from quakeward.hazard.intensity_measures import names_sigma
from quakeward.hazard.openquake.site_model import is_site_model, read_site_model
from quakeward.hazard.openquake.tables import numbers_or_nan
from quakeward.messages import Message
from quakeward.units import Flags, Floats

SOFTEST, HARDEST = 50.0, 3500.0
"""The range of a plausible Vs30, m/s."""
GROUND_TYPES = {"A": 1000.0, "B": 540.0, "C": 250.0, "D": 150.0, "E": 250.0}
"""Our Vs30, m/s, for each Eurocode 8 ground type.

B (360 to 800) and C (180 to 360) have the geometric middle of their range; A (over 800) and D (under 180) lie a
little past their limit. E, a soft layer on rock, has no range, and is taken as soft as C.
"""
_POINT_REACH = 8000.0  # m, unless the points are farther apart. Beyond it OpenQuake warns.
_GROUND_TYPE = re.compile(r"(?:(?:ec ?8|ground|soil|type|class|tipo|clase|classe|categoria|suelo)[ :_-]*)*([a-e])\*?")
_NOT_VS30 = re.compile(r"(object|o|f|g|gml|zone)?id\d?|shape.*|.*(area|leng|perim|year|elev|depth|thick|height|alt).*")
_OTHER_CLASSES = re.compile("nehrp|asce|ibc|nbcc|nzs|tbdy|tbec|siteclass")
_FEET = re.compile(r"(?<![a-z])(ft|fps|feet)(?![a-z])")
_RANGE = f"{SOFTEST:g} to {HARDEST:g} m/s"


@dataclass(frozen=True)
class SoilMap:
    """Vs30 at the sites."""

    vs30: Floats
    """m/s. NaN where the source says nothing."""
    notes: tuple[str, ...]
    files: tuple[str, ...]


def _velocity(text: str) -> float | None:
    value = number(re.sub(r"\s*m\s*(/\s*s(ec|eg)?|s-1|ps)$", "", folded(text)))
    return value if value is not None and SOFTEST <= value <= HARDEST else None


def _ground_type(text: str) -> float | None:
    match = _GROUND_TYPE.fullmatch(folded(text))
    return GROUND_TYPES[match[1].upper()] if match else None


def vs30_of(text: str) -> float | None:
    """Vs30, m/s, from "360", "360 m/s" or a Eurocode 8 ground type A to E; None from anything else."""
    # Whether 1,500 has a thousands mark or is in km/s, it is the same speed.
    return _velocity(re.sub(r"^([1-3])[.,](\d{3})(?![\d.,])", r"\1\2", text.strip())) or _ground_type(text)


def says_nothing(text: str) -> bool:
    """Whether a cell of Vs30 is blank, or holds a fill value such as 0 or -999."""
    return is_blank(text) or ((value := number(text)) is not None and value <= 0)


def _plausible(values: Floats) -> Flags:
    return (values >= SOFTEST) & (values <= HARDEST)


def _names_vs30(name: str) -> bool:
    return "vs30" in re.sub(r"[\W_]", "", folded(name)) and not names_sigma(name)


def _require_metric(label: str, where: str) -> None:
    if _FEET.search(folded(label)):
        raise InputError(f"{where} is in feet ({label.strip()}). Convert it to m/s.")


def _band(bands: list[rasters.Band], wanted: str | None, where: str) -> rasters.Band:
    names = [band.labels[0] if band.labels else str(at) for at, band in enumerate(bands, 1)]
    if wanted is not None:
        chosen = [band for at, band in enumerate(bands, 1) if folded(wanted) in (str(at), *map(folded, band.labels))]
    else:
        chosen = [band for band in bands if not any(map(names_sigma, band.labels))]
        chosen = [band for band in chosen if any(map(_names_vs30, band.labels))] or chosen
        if len(chosen) > 1:
            chosen = [band for band in chosen if _plausible(band.survey()).any()]
    if len(chosen) != 1:
        raise InputError(Message("vs30_band_unclear", file=where, bands=names))
    return chosen[0]


def _from_raster(member: Member, lon: Floats, lat: Floats, wanted: str | None) -> SoilMap:
    with contextlib.ExitStack() as stack:
        band = _band(rasters.open_bands(member, stack), wanted, member.name)
        _require_metric(" ".join([band.unit, *band.labels]), band.name)
        survey = (values := band.survey())[values > 0]
        if 2 * _plausible(survey).sum() < len(survey):
            raise InputError(
                f"{band.name} holds values such as {np.median(survey):g}, which is no Vs30 ({_RANGE}). "
                "Convert it to m/s."
            )
        sites, column, row = band.grid.locate(lon, lat)
        values = band.values(band.grid.cell(column, row))
        files = rasters.files_of(band, member)
    vs30 = np.full(len(lon), np.nan)
    vs30[sites] = np.where(_plausible(values), values, np.nan)
    notes = [Message("vs30_from_raster", file=band.name)]
    if band.lacks_crs:
        notes.append(Message("soil_map_no_crs", file=member.name))
    if count := int(((values > 0) & ~_plausible(values)).sum()):
        notes.append(Message("vs30_implausible", count=count, least=SOFTEST, most=HARDEST))
    return SoilMap(vs30, tuple(notes), tuple(files))


def _candidates(columns: dict[str, list[str]], wanted: str | None) -> tuple[int, list[str], str]:
    """The columns that could be Vs30 by the first rule that finds any, the rule's rank, and its reason."""
    filled = {name: {cell for cell in cells if not says_nothing(cell)} for name, cells in columns.items()}
    if wanted is not None:
        same = [name for name in filled if name == wanted] or [n for n in filled if name_key(n) == name_key(wanted)]
        return 0, same, Message("vs30_by_option")
    named = [name for name in filled if _names_vs30(name)]
    if named:
        usable = [name for name in named if any(map(vs30_of, filled[name]))] or named
        return 1, [name for name in usable if name_key(name) == "vs30"] or usable, Message("vs30_by_name")
    speeds = [name for name, cells in filled.items() if cells and all(map(_velocity, cells))]
    if speeds := [name for name in speeds if not _NOT_VS30.fullmatch(name_key(name))]:
        return 2, speeds, Message("vs30_by_numbers")
    special = {"s1", "s2"}
    types = [
        name
        for name, cells in filled.items()
        if any(map(_ground_type, cells)) and all(_ground_type(cell) or folded(cell) in special for cell in cells)
    ]
    return 3, [name for name in types if not _OTHER_CLASSES.search(name_key(name))], Message("vs30_by_letters")


def _column(layers: list[zones.Zones], wanted: str | None, where: str) -> tuple[zones.Zones, str, str]:
    """The layer and column of Vs30, and why it is that one."""
    found = []
    for layer in layers:
        rank, names, reason = _candidates(layer.columns, wanted)
        found += [(rank, layer, name, reason) for name in names]
    best = [entry[1:] for entry in found if entry[0] == min(entry[0] for entry in found)]
    if len(best) == 1:
        return best[0]
    names = [name for layer in layers for name in layer.columns]
    if len({id(layer) for layer, _, _ in best}) > 1:
        columns = [f"{name!r} of {layer.name}" for layer, name, _ in best]
        raise InputError(Message("vs30_layers_unclear", columns=columns))
    if best:
        problem = f"has several columns that could be Vs30: {listing(repr(name) for _, name, _ in best)}"
    elif wanted is not None:
        problem = f"has no column {wanted!r}{near_matches(wanted, names)}, only {listing(map(repr, names), 20)}"
    else:
        problem = f"has no column that is plainly Vs30 or Eurocode 8 ground types: {listing(map(repr, names), 20)}"
    raise InputError(Message("vs30_column_unclear", file=where, problem=problem))


def _ground_types_note() -> Message:
    return Message("vs30_ground_types", speeds=[f"{letter} {speed:g}" for letter, speed in GROUND_TYPES.items()])


def _from_zones(member: Member, scratch: Path, lon: Floats, lat: Floats, wanted: str | None) -> SoilMap:
    if not (layers := zones.read_zones(member, scratch)):
        raise InputError(Message("vs30_no_polygons", file=member.name))
    layer, name, reason = _column(layers, wanted, member.name)
    _require_metric(name, layer.name)
    cells = layer.columns[name]
    parsed = {cell: vs30_of(cell) for cell in cells}
    unread = [cell for cell, value in parsed.items() if value is None and not says_nothing(cell)]
    if not any(parsed.values()):
        held = listing(map(repr, unread)) or "nothing"
        raise InputError(Message("vs30_column_empty", file=layer.name, column=name, cells=held, span=_RANGE))
    notes = [Message("vs30_from_zones", column=name, file=layer.name, reason=reason)]
    if layer.lacks_crs:
        notes.append(Message("soil_map_no_crs", file=layer.name))
    if any(map(_ground_type, parsed)):
        notes.append(_ground_types_note())
    if unread:
        notes.append(Message("vs30_zones_unread", cells=unread))
    if count := len(cells) - len(np.unique(layer.rows)):
        notes.append(Message("vs30_zones_no_area", count=count))
    values = np.array([parsed[cell] for cell in cells], dtype=float)
    return SoilMap(layer.least(values, lon, lat), tuple(notes), tuple(zones.files_of(member)))


def _from_points(member: Member, lon: Floats, lat: Floats, wanted: str | None) -> SoilMap:
    table = read_site_model(member)
    east, north = (numbers_or_nan(table, name, member.name) for name in ("lon", "lat"))
    if not (placed := (np.abs(east) <= 360) & (np.abs(north) <= 90)).any():
        raise InputError(f"{member.name} has no point with a position. Give lon and lat in degrees.")
    columns = {name: list(table[name].fillna("").astype(str)) for name in table if name not in ("lon", "lat")}
    rank, names, reason = _candidates(columns, wanted)
    # A site model's other numbers, such as z1pt0, could pass for a Vs30.
    if rank > 1 or len(names) != 1:
        problem = f"has no one column named {wanted or 'vs30'!r} among {listing(map(repr, table.columns), 20)}"
        raise InputError(Message("vs30_column_unclear", file=member.name, problem=problem))
    _require_metric(name := names[0], member.name)
    parsed = {cell: vs30_of(cell) for cell in dict.fromkeys(columns[name])}
    values = np.array([parsed[cell] for cell in columns[name]], dtype=float)
    if not (known := np.isfinite(values) & placed).any():
        held = listing(map(repr, parsed))
        raise InputError(Message("vs30_column_empty", file=member.name, column=name, cells=held, span=_RANGE))
    points = Points(east[known], north[known])
    reach, (point, distance) = max(_POINT_REACH, points.spacing), points.nearest(lon, lat)
    notes = [Message("vs30_from_points", column=name, file=member.name, reason=reason, km=reach / 1000)]
    if any(map(_ground_type, parsed)):
        notes.append(_ground_types_note())
    if count := int((~known).sum()):
        notes.append(Message("vs30_points_unread", count=count, least=SOFTEST, most=HARDEST))
    vs30 = np.where(distance <= reach, values[known][point], np.nan)
    return SoilMap(vs30, tuple(notes), (str(member.archive or member.path),))


def _map_in(path: Path, scratch: Path) -> Member:
    if path.suffix.casefold() == ".gdb" or (members := contents(path, scratch)) is None:
        return Member(path, str(path))
    maps = [member for member in members if member.path.suffix.casefold() in (*rasters.ENDINGS, *zones.ENDINGS)]
    if len(maps) != 1:
        held = f"several maps: {listing(member.path.name for member in maps)}" if maps else "no raster or zones"
        raise InputError(f"{path} holds {held}. Name the file of Vs30 itself.")
    return maps[0]


def read_vs30(source: float | Path, lon: ArrayLike, lat: ArrayLike, column: str | None = None) -> SoilMap:
    """Vs30 at sites given in WGS 84 degrees, from a number (m/s), a raster, zones or points. `column` may name a band.

    See docs/reference/shaking.md for the formats. A source that cannot be used raises InputError.
    """
    lon, lat = np.array(lon, dtype=float, ndmin=1), np.array(lat, dtype=float, ndmin=1)
    if isinstance(source, int | float):
        if not SOFTEST <= source <= HARDEST:
            raise InputError(Message("vs30_number_wrong", vs30=source, span=_RANGE))
        return SoilMap(np.full(len(lon), float(source)), (Message("vs30_uniform", vs30=source),), ())
    with tempfile.TemporaryDirectory() as scratch:
        member = _map_in(Path(source), Path(scratch))
        if member.path.suffix.casefold() not in rasters.ENDINGS and is_site_model(member):
            return _from_points(member, lon, lat, column)
        if member.path.suffix.casefold() not in rasters.ENDINGS and zones.is_vector(member):
            return _from_zones(member, Path(scratch), lon, lat, column)
        return _from_raster(member, lon, lat, column)
