"""Inventories in CSV files and spreadsheets, and others whose geometry is in their cells."""

import contextlib
import json
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pyproj
import shapely
from geopandas.array import GeometryArray

from quakeward import town
from quakeward.errors import InputError, listing
from quakeward.files.column_names import LATITUDE, LONGITUDE
from quakeward.files.tables import Table, read_table, spellings
from quakeward.files.text import header_unit, name_key
from quakeward.files.values import coordinate
from quakeward.inventory.column_roles import ROLES, find_columns, parsed, texts
from quakeward.inventory.footprints import named_crs
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers.first_rows import with_first_rows
from quakeward.messages import Message
from quakeward.units import Floats, Texts

_GEOMETRY_NAMES = ("footprint", "geometry", "wkt", "geom", "thegeom", "geometria", "geometri", "geojson", "shape")
_GEOMETRY_CELL = re.compile(
    r"""(SRID=\d+;)?\s*(MULTI)?(POLYGON|POINT|LINESTRING|GEOMETRYCOLLECTION)\s*[ZM]*\s*\(|\{\s*["'](type|coordinates)"""
    r"|0[01]0[0-7][0-9A-F]{30}",
    re.IGNORECASE,
)
_WHOLE, _DECIMAL, _THOUSANDS = r"-?(0|[1-9]\d{0,14})", r"-?(0|[1-9]\d{0,14})(\.\d+)?", r"-?[1-9]\d{0,2}\.\d{3}"
_NEGATIVE = ("w", "o", "s", "west", "oeste", "south", "sur")
_LABELS = ("id", "typology", "district")


def _typed(column: pandas.Series, measured: bool) -> pandas.Series:
    """Numbers where that loses nothing and cannot be a misreading; otherwise the text as it stands."""
    filled, label = column[column != ""], f"type of {column.name}"

    def all_match(cells: pandas.Series, pattern: str) -> bool:
        return not town.has(f"{label}, {pattern}", ~cells.str.fullmatch(pattern).to_numpy(dtype=bool))

    is_filled = town.has(label, len(filled) > 0)
    if is_filled and all_match(filled, _WHOLE):
        kind = "Int64" if town.has(label, len(filled) < len(column)) else "int64"
        return filled.astype("int64").astype(kind).reindex(column.index)
    pointed = filled[filled.str.contains(".", regex=False)]
    if is_filled and all_match(filled, _DECIMAL) and not all_match(pointed, _THOUSANDS):
        numbers = filled.astype(float)
        # "1.10" may be a label, which 1.1 is not.
        if measured or not town.has(label, numbers.astype(str).str.removesuffix(".0") != filled.str.removesuffix(".0")):
            return numbers.reindex(column.index)
    return column.mask(column == "")


def known_names(columns: Mapping[str, str]) -> set[str]:
    """Those by which a header is found."""
    return spellings(ROLES) | {*_GEOMETRY_NAMES, *map(name_key, columns.values())} - {""}


def text_cells(table: Table) -> pandas.DataFrame:
    """Under the header as it is, which may have blank or repeated names."""
    cells = pandas.DataFrame([row for _, row in table.rows if row != table.header], columns=range(len(table.header)))
    return cells.astype(str).set_axis(table.header, axis=1)


def typed_cells(cells: pandas.DataFrame, columns: Mapping[str, str], where: str) -> pandas.DataFrame:
    """Columns without a name, or with another's, are given one."""
    named: dict[str, pandas.Series] = {}
    for at, (name, text) in enumerate(cells.items()):
        if name or town.has("unnamed_column", text.str.strip() != ""):
            name = name if name and name not in named else f"{name or 'column'}_{at + 1}"
            named[name] = text.rename(name)
    roles = find_columns(named, {role: name for role, name in columns.items() if name in named}, where)
    labels = [roles[role] for role in _LABELS if role in roles]
    return pandas.DataFrame(
        {name: text if name in labels else _typed(text, name in roles.values()) for name, text in named.items()}
    )


def read_cells(path: Path, sheet: str | None, columns: Mapping[str, str], provenance: ReadLog) -> pandas.DataFrame:
    """A CSV file or spreadsheet."""
    table = with_first_rows(read_table(path, known_names(columns), sheet), path.name, provenance.log)
    provenance.note_encoding(table.encoding, path.name)
    return typed_cells(text_cells(table), columns, provenance.name)


def _geometries(cells: Texts) -> tuple[GeometryArray, set[str]]:
    """WKT, GeoJSON or hexadecimal WKB cells as geometries, None where they are not; and the SRIDs that they state."""
    geometries, codes = np.full(len(cells), None, dtype=object), set()
    for at, cell in enumerate(cells):
        with contextlib.suppress(ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
            if cell.startswith("{"):
                content = json.loads(cell if '"' in cell else cell.replace("'", '"'))
                content = content["features"][0] if len(content.get("features", ())) == 1 else content
                geometries[at] = shapely.geometry.shape(content.get("geometry", content))
            elif cell.startswith("0"):
                geometries[at] = shapely.from_wkb(cell)
                codes.add(str(shapely.get_srid(geometries[at])))
            elif cell:
                stated, _, text = cell.rpartition(";")
                geometries[at] = shapely.from_wkt(text, on_invalid="fix")
                codes.add(stated.upper().removeprefix("SRID="))
    return GeometryArray(geometries), codes - {"", "0"}


def _geometry_column(table: pandas.DataFrame) -> tuple[str, Texts] | None:
    """The column that holds geometries; outlines rather than points, if there are both."""
    found = []
    for name in table.columns:
        first = (cell if isinstance(cell, str | bytes) else None for cell in table[name].dropna()[:200])
        filled = town.first("first_cells", first, 200)
        if filled and isinstance(filled[0], bytes) and name_key(name) in _GEOMETRY_NAMES:
            found.append((name, np.array([cell.hex() if isinstance(cell, bytes) else "" for cell in table[name]])))
        elif any(isinstance(cell, str) and _GEOMETRY_CELL.match(cell.strip()) for cell in filled):
            found.append((name, texts(table[name])))
    tops = {name: town.first("top_cells", cells[:200].tolist(), 200) for name, cells in found}
    # One that is named as a footprint is; otherwise an outline rather than a point.
    return max(
        found,
        key=lambda one: (
            name_key(one[0]) == "footprint",
            name_key(one[0]) in _GEOMETRY_NAMES and "POINT" not in tops[one[0]][0],
            sum(map(len, tops[one[0]])),
        ),
        default=None,
    )


def _written_coordinates(columns: list[pandas.Series], names: list[str]) -> list[Floats]:
    label = f"coordinates in {names}"
    for mark in (r"\.", ","):
        # Beside 4.170.800, 614.650 is in thousands too.
        if town.has(mark, any(one.str.fullmatch(rf"-?\d{{1,3}}({mark}\d{{3}}){{2,}}").any() for one in columns)):
            columns = [one.str.replace(rf"^(-?\d{{1,3}}){mark}(\d{{3}})$", r"\1\2", regex=True) for one in columns]
            label += f", less {mark}"
    return town.kept(label, lambda: [parsed(column.to_numpy(dtype=object), coordinate) for column in columns])


def _coordinates(table: pandas.DataFrame, names: list[str]) -> list[Floats]:
    """Two columns as numbers, minding thousands marks and a hemisphere in their names."""
    if all(table[name].dtype in (np.float64, np.int64) for name in names):
        values = [table[name].to_numpy(dtype=float) for name in names]
        values = [np.where(np.isfinite(one), one, np.nan) for one in values]
    else:
        values = _written_coordinates([pandas.Series(texts(table[name])) for name in names], names)
    return [
        -np.abs(one) if header_unit(name).strip("°º ") in _NEGATIVE else one
        for name, one in zip(names, values, strict=True)
    ]


def with_geometry(table: pandas.DataFrame, crs: pyproj.CRS | None, provenance: ReadLog) -> geopandas.GeoDataFrame:
    """Give a table the geometry in its cells: an outline where a row has one, or else its position."""
    roles = find_columns(table.columns, provenance.columns, provenance.name)
    named = bool(provenance.columns.get("lon"))
    if crs is not None and crs.is_projected and not named:
        # A table may give both degrees and metres.
        metric = find_columns(
            [name for name in table if name_key(name) not in (*LONGITUDE, *LATITUDE)], {}, provenance.name
        )
        if "lon" in metric and "lat" in metric:
            roles |= (pair := {role: metric[role] for role in ("lon", "lat")})
            provenance.columns |= pair
    column, has_places = _geometry_column(table), "lon" in roles and "lat" in roles
    if named and column is not None and name_key(column[0]) not in _GEOMETRY_NAMES:
        column = None
    if column is None and not has_places:
        raise InputError(Message("geometry_missing", where=provenance.name, columns=table.columns))
    geometries, codes = np.full(len(table), None, dtype=object), set[str]()
    if column is not None:
        read, codes = town.kept(f"geometries in {column[0]}", partial(_geometries, column[1]))
        geometries, codes = np.array(read, dtype=object), set(town.distinct("srids", sorted(codes)))
        provenance.log.note("geometry_column", column=column[0])
        if broken := town.count("broken", shapely.is_missing(geometries) & (column[1] != "")):
            provenance.log.warn("geometry_unreadable", column=column[0], count=broken)
        table = table.drop(columns=column[0]) if not broken else table
    if has_places:
        x, y = _coordinates(table, [roles["lon"], roles["lat"]])
        # 0, 0 is what a failed geocoding leaves.
        rows = shapely.is_missing(geometries) & np.isfinite(x + y) & ((x != 0) | (y != 0))
        if column is not None and town.has("metres", np.abs(shapely.bounds(geometries)) > 360):
            rows &= np.hypot(x, y) > 360  # degrees cannot stand in for outlines in metres
        geometries[rows] = shapely.points(x[rows], y[rows])
    if len(codes) > 1:
        raise InputError(f"{provenance.name} mixes the SRIDs {listing(sorted(codes))}. Export it in one CRS.")
    if crs is None and codes:
        crs = named_crs(f"EPSG:{codes.pop()}", provenance.name)
    table = table.rename(columns={"geometry": "in_geometry"})
    return geopandas.GeoDataFrame(table, geometry=geopandas.GeoSeries(geometries, index=table.index), crs=crs)


def placed(table: pandas.DataFrame, crs: pyproj.CRS | None, provenance: ReadLog) -> geopandas.GeoDataFrame:
    """The table with a geometry and a CRS."""
    from_cells = not isinstance(table, geopandas.GeoDataFrame) or (len(table) and table.geometry.isna().all())
    if from_cells:
        cells = table.drop(columns=table.active_geometry_name) if isinstance(table, geopandas.GeoDataFrame) else table
        table = with_geometry(pandas.DataFrame(cells), crs, provenance)
    if crs is not None:
        return table.set_crs(crs, allow_override=True)
    if table.crs is None and not town.median_above(
        "far_out", np.nan_to_num(np.abs(table.bounds.to_numpy())).max(axis=1, initial=0), 360
    ):
        if not from_cells:
            raise InputError(Message("crs_missing_degrees", where=provenance.name))
        provenance.log.note("coordinates_as_degrees")
        return table.set_crs(4326)
    return table
