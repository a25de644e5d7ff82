"""What CityGML and CityJSON share: buildings in parts, their attributes, and the order of their axes.

In a CRS that is defined with north first, the order is whichever puts the town in that CRS's area. If both do, the run
warns, and reads north first only in CityGML that names its CRS by an OGC URN or URL.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import geopandas
import numpy as np
import pandas
import pyproj
import shapely

from quakeward.errors import InputError
from quakeward.files.values import number
from quakeward.inventory.column_roles import find_columns
from quakeward.inventory.footprints import named_crs
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers.solids import height_of, plan_of, vertical_unit
from quakeward.messages import Message
from quakeward.units import Texts

HEIGHT = "measuredHeight"
_STOREYS = ("storeysAboveGround", "b3_bouwlagen")
_YEARS = ("yearOfConstruction", "oorspronkelijkbouwjaar")
_UNKNOWN = (9999, -9999)  # as Japan's PLATEAU writes it, with 0001 for a year
# The code list of PLATEAU's standard, table 4-107. Its 610, "not wood", names no material.
_STRUCTURES = {"601": "wood", "602": "concrete", "603": "concrete", "604": "steel", "605": "steel", "606": "masonry"}
# The German surveying authorities' names of coordinate systems
_GERMAN = {"ETRS89_UTM32": 25832, "ETRS89_UTM33": 25833} | {f"DE_DHDN_3GK{zone}": 31464 + zone for zone in range(2, 6)}
_MARGIN = 1.0
"""Degrees by which a town may lie outside the area that its CRS is meant for."""


@dataclass
class Part:
    """A building, or one of its parts."""

    attributes: dict[str, object] = field(default_factory=dict)
    ground: list[shapely.Polygon] = field(default_factory=list)
    """Its footprint, where the model marks one."""
    shell: list[shapely.Polygon] = field(default_factory=list)
    """Its faces, at the least level of detail that has a volume."""
    metres: float | None = None
    """The metres in a unit of its stated height, if the file says."""
    is_broken: bool = False
    """Whether it has geometry that cannot be read. The rest would then give the wrong plan."""


@dataclass(frozen=True)
class Building:
    """A building's parts, merged. Its `plan` and `height` are in the file's coordinates."""

    attributes: dict[str, object]
    plan: shapely.Geometry | None
    height: float
    parts: int
    height_has_unit: bool


def _amount(part: Part, name: str) -> float | None:
    value = number(str(part.attributes.get(name, "")))
    if value is None or value in _UNKNOWN or value <= (1 if name in _YEARS else 0):
        return None
    return value * (part.metres or 1.0) if name == HEIGHT else value


def merged(key: str | None, parts: Sequence[Part]) -> Building:
    """One building from itself, first, and its parts. It has the storeys and height of the tallest."""
    grounds = [np.array(part.ground or part.shell, dtype=object) for part in parts]
    plan = None if any(part.is_broken for part in parts) else plan_of(np.concatenate(grounds))
    attributes: dict[str, object] = {"id": key}
    by_area = sorted(range(1, len(parts)), key=lambda at: -shapely.area(grounds[at]).sum())
    for part in (parts[at] for at in (0, *by_area)):
        attributes |= {name: value for name, value in part.attributes.items() if attributes.get(name) is None}
    for name in (name for name in (HEIGHT, *_STOREYS, *_YEARS) if name in attributes):
        known = [value for at in (0, *by_area) if (value := _amount(parts[at], name)) is not None]
        written = attributes[name] if number(str(attributes[name])) is None else None  # left to be parsed, or reported
        attributes[name] = (known[0] if name in _YEARS else max(known)) if known else written
    shell = np.array([face for part in parts for face in part.shell], dtype=object)
    return Building(attributes, plan, height_of(shell, plan), len(parts) - 1, any(part.metres for part in parts))


def _crs(name: str, where: str) -> pyproj.CRS:
    if german := next((code for key, code in _GERMAN.items() if key in name.upper()), None):
        return pyproj.CRS(german)
    codes = re.findall(r"(?i)EPSG(?:/[\d.]+/|:[\d.]*:|:|\.xml#)(\d+)", name)
    return named_crs(f"EPSG:{'+'.join(codes)}" if codes and "+" not in name else name, where)


def _is_plausible(crs: pyproj.CRS, x: float, y: float) -> bool:
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    across = (lon - west + _MARGIN) % 360 <= (east - west if east > west else east - west + 360) + 2 * _MARGIN
    return bool(across and max(south - _MARGIN, -90) <= lat <= min(north + _MARGIN, 90))


def _east_first(plans: Texts, crs: pyproj.CRS, north_first: bool, provenance: ReadLog) -> Texts:
    """Files disagree on a CRS that is defined with north first. Its area decides, or else `north_first`."""
    points = shapely.get_coordinates(plans)
    if not len(points) or [axis.direction for axis in crs.axis_info[:2]] != ["north", "east"]:
        return plans
    x, y = np.median(points, axis=0)
    as_written, swapped = _is_plausible(crs, x, y), _is_plausible(crs, y, x)
    if as_written != swapped:
        north_first = swapped
    else:
        code = "axes_taken_north_first" if north_first else "axes_taken_east_first"
        provenance.log.warn(code, x=x, y=y, name=crs.name)
    return shapely.transform(plans, lambda points: points[:, ::-1]) if north_first else plans


def as_table(
    buildings: Iterable[Building], systems: set[str], by_authority: bool, provenance: ReadLog
) -> pandas.DataFrame:
    """A row a building. `systems` names their CRS, and `by_authority` is whether the format keeps to its axes."""
    buildings, where = list(buildings), provenance.name
    if not buildings:
        raise InputError(f"{where} is a city model without buildings. Give the file that holds them.")
    if all(one.plan is None for one in buildings):
        raise InputError(f"{where} has no building with surfaces that can be read. Check it with a validator.")
    stated = [] if provenance.crs else [_crs(name, where) for name in sorted(systems)]
    if len({one.to_2d() for one in stated}) > 1:
        raise InputError(Message("city_model_mixes_crs", where=where, names=sorted(systems)))
    crs = provenance.crs or max(stated, key=lambda one: len(one.axis_info), default=None)
    plans = np.array([one.plan for one in buildings], dtype=object)
    if crs is not None:
        plans = _east_first(plans, crs.to_2d(), by_authority and not provenance.crs, provenance)

    table = pandas.DataFrame([one.attributes for one in buildings]).dropna(axis=1, how="all")
    table = table.rename(columns={"geometry": "in_geometry"})
    roles = find_columns(table.columns, {}, where)
    if "buildingStructureType" in table and "material" not in roles:
        materials = table["buildingStructureType"].astype(str).map(_STRUCTURES)
        table = table.assign(material=materials) if materials.notna().any() else table
    for role, names in (("storeys", _STOREYS), ("year", _YEARS)):
        if role not in roles and (found := [name for name in names if name in table]):
            provenance.columns.setdefault(role, found[0])
    unit = vertical_unit(crs)
    modelled = pandas.Series([one.height * unit for one in buildings]).round(2)
    if "lod1HeightType" in table:  # PLATEAU raises a building that was not measured by a flat 3 m
        modelled = modelled.mask(modelled == 3)
    if HEIGHT in table or "height" not in roles:
        given = table.get(HEIGHT, modelled * np.nan)
        if unit != 1:  # a bare number could then be in feet or in metres
            given = given.where([one.height_has_unit for one in buildings])
        if count := int((given.isna() & modelled.notna()).sum()):
            provenance.log.note("heights_from_solids", count=count)
        if count or HEIGHT in table:
            table[HEIGHT] = given.where(given.notna(), modelled)
    if count := sum(one.parts > 1 for one in buildings):
        provenance.log.note("building_parts_merged", count=count)
    return geopandas.GeoDataFrame(table, geometry=plans, crs=crs and crs.to_2d())
