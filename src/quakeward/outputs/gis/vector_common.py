"""What the writers of vector formats share: plain columns, free names, WGS 84, and GDAL."""

import contextlib
import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas
import pyogrio
import shapely
from shapely.affinity import translate

from quakeward.messages import Message
from quakeward.units import Flags, Texts

DECIMALS = 9
"""Of a degree, in text: 0.1 mm."""
_ROOM = 65_536  # bytes


def _storable(value: object) -> object:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, bytes):
        return value.hex()
    return json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | tuple | dict) else value


def flat(table: pandas.DataFrame, types: Mapping[str, Any] | None = None) -> pandas.DataFrame:
    """With nested values as JSON, and further geometries and odd types as text, which every format can hold.

    A piece of a table needs the `flat_types` of the whole.
    """
    plain = table.copy(deep=False)
    for name, kind in table.dtypes.items():
        if isinstance(kind, geopandas.array.GeometryDtype):
            if name != getattr(table, "active_geometry_name", None):
                plain[name] = geopandas.GeoSeries(table[name]).to_wkt().astype("string")
        elif kind == np.float16:
            plain[name] = table[name].astype(float)
        elif types and name in types:
            values = np.fromiter(map(_storable, table[name].astype(object)), object, len(table))
            values[pandas.isna(values)] = None
            plain[name] = pandas.Series(values, dtype=object).astype(types[name]).array
        elif kind.kind == "c" or (kind.kind == "u" and table[name].max() >= 2**63):
            plain[name] = table[name].astype(str)
        elif kind.kind in "Om" and not isinstance(kind, pandas.StringDtype):
            values = table[name].astype(object).map(_storable)
            plain[name] = values.astype("string") if values.dtype.kind in "Om" else values
    return plain


def flat_types(pieces: Iterable[pandas.DataFrame]) -> dict[str, Any]:
    """The types that `flat` would give the whole of a table, for the columns in which that depends on the cells."""
    found: dict[str, list[pandas.Series]] = {}
    for table in pieces:
        for name, kind in table.dtypes.items():
            if kind == np.uint64:
                found.setdefault(name, []).append(table[name].nlargest(1))
            elif kind.kind == "O" and not isinstance(kind, pandas.StringDtype | geopandas.array.GeometryDtype):
                cells = table[name].astype(object)
                sorts = [(type(cell), isinstance(cell, int) and abs(cell) >= 2**63 and cell) for cell in cells]
                found.setdefault(name, []).append(cells[~pandas.Series(sorts).duplicated().to_numpy()])
        if not found:
            break
    return {name: flat(pandas.concat(cells).to_frame())[name].dtype for name, cells in found.items()}


def without_geometry(table: geopandas.GeoDataFrame) -> pandas.DataFrame:
    return pandas.DataFrame(table.drop(columns=table.active_geometry_name)).reset_index(drop=True)


def cells_of(table: geopandas.GeoDataFrame) -> pandas.DataFrame:
    """Without the geometry, and with times as ISO text, for formats that have no type for them."""
    cells = without_geometry(table)
    for name in (name for name, kind in cells.dtypes.items() if kind.kind == "M"):
        cells[name] = cells[name].map(pandas.Timestamp.isoformat, na_action="ignore").astype("string")
    return cells


def row_numbers(rows: Flags) -> list[str]:
    """Counted from 1, and as texts, so that a list of them has no thousands marks."""
    return [str(row) for row in np.flatnonzero(rows) + 1]


def renamed(table: pandas.DataFrame, names: dict[str, str], notes: list[Message]) -> pandas.DataFrame:
    """With those new names for columns, which go into the notes."""
    notes += [Message("export_column_renamed", old=old, new=new) for old, new in names.items()]
    return table.rename(columns=names)


def clear_of(reserved: Iterable[str], table: pandas.DataFrame, notes: list[Message]) -> pandas.DataFrame:
    """With the prefix in_ on columns whose names the format keeps for itself, in any case."""
    kept, names = {name.casefold() for name in reserved}, {}
    taken = kept | {name.casefold() for name in table.columns}
    for name in (name for name in table.columns if name.casefold() in kept):
        names[name] = name
        while names[name].casefold() in taken:
            names[name] = f"in_{names[name]}"
        taken.add(names[name].casefold())
    return renamed(table, names, notes)


def unbroken(shapes: Any) -> Any:
    """With longitudes from 0 to 360, which do not jump at the antimeridian."""
    return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))


def _cut(shape: shapely.Geometry) -> shapely.Geometry:
    """A geometry on the antimeridian, as its western and eastern parts."""
    halves = shapely.intersection(shapely.make_valid(unbroken(shape)), shapely.box([0, 180], -90, [180, 360], 90))
    parts = shapely.get_parts([halves[0], translate(halves[1], -360)])
    parts = parts[~shapely.is_empty(parts)]
    return shapely.union_all(parts[shapely.get_dimensions(parts) == shapely.get_dimensions(parts).max()])


def in_wgs84(geometry: geopandas.GeoSeries, notes: list[Message]) -> Texts:
    """With longitudes within ±180°, and cut at the antimeridian. None for what is empty or is no place on Earth."""
    shapes = np.array(geometry.to_crs(4326).array, dtype=object)
    shapes[shapely.is_empty(shapes)] = None
    points, row = shapely.get_coordinates(shapes, return_index=True)
    placed = (points[:, 0] >= -180.001) & (points[:, 0] <= 360) & (np.abs(points[:, 1]) <= 90)
    if (lost := np.bincount(row, ~placed, len(shapes)) > 0).any():
        shapes[lost] = None
        notes.append(Message("export_geometry_lost", rows=row_numbers(lost)))
    west, _, east, _ = shapely.bounds(shapes).T
    shapes[west >= 180] = [translate(shape, -360) for shape in shapes[west >= 180]]
    if (across := (east - west > 180) | (west < -180) | ((west < 180) & (east > 180))).any():
        shapes[across] = [_cut(shape) for shape in shapes[across]]
        notes.append(Message("export_cut_at_antimeridian", rows=row_numbers(across)))
    return shapes


def with_level_heights(geometry: Any, any_high: bool, notes: list[Message]) -> Texts:
    """For formats in which every geometry has heights or none has, and in which empty means missing."""
    shapes = np.array(geometry, dtype=object)
    shapes[shapely.is_empty(shapes)] = None
    if any_high and (level := ~shapely.has_z(shapes) & ~shapely.is_missing(shapes)).any():
        shapes[level] = shapely.force_3d(shapes[level])
        notes.append(Message("export_given_height", rows=row_numbers(level)))
    return shapes


def _require_room(path: Path) -> None:
    """Raise the system's own error if the file could not grow, in which case it may have been cut short."""
    size = path.stat().st_size
    try:
        with path.open("ab") as stream:
            stream.write(bytes(_ROOM))
    finally:
        os.truncate(path, size)


@contextlib.contextmanager
def gdal_checked(path: Path, indexed_layer: str | None) -> Iterator[None]:
    """Raise OSError unless the file that GDAL writes in the block is whole."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about what the callers have provided for
            yield
            # GDAL says nothing if the disk fills under a FlatGeobuf, a GeoJSON's end or a GeoPackage's index.
            _require_room(path)
            if (
                indexed_layer
                and not pyogrio.read_info(path, layer=indexed_layer)["capabilities"]["fast_spatial_filter"]
            ):
                raise OSError(f"{path.name} got no spatial index, so the disk may be full")
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        reason = re.sub(r"(?s)sqlite3_\w+\(.*\) failed: |failed to prepare SQL ?: .*\): ", "", str(error))
        raise OSError(f"{path.name} was not finished, so the disk may be full ({reason})") from error


def through_gdal(driver: str, table: pandas.DataFrame, path: Path, layer: str = "buildings", **options: Any) -> None:
    """Write a layer, with the rows in order and each geometry as it is."""
    with gdal_checked(path, layer if driver == "GPKG" and isinstance(table, geopandas.GeoDataFrame) else None):
        pyogrio.write_dataframe(table, path, layer=layer, driver=driver, promote_to_multi=False, **options)
