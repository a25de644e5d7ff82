"""A layer of any size through GDAL, from tables that follow one another."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas
import pyarrow
import pyogrio

from quakeward.outputs.gis.vector_common import gdal_checked
from quakeward.results.run import GeometryKind

_TYPES = "Point LineString LinearRing Polygon MultiPoint MultiLineString MultiPolygon GeometryCollection"
_INDEX_MEMORY = "OGR_GPKG_MAX_RAM_USAGE_RTREE"
_MOST_INDEX_BYTES = 256_000_000  # six million rows. GDAL adds any others to the index on disk, more slowly


def layer_type(kinds: Collection[GeometryKind]) -> str:
    """As GDAL names the type of a layer that holds those."""
    if len(types := {kind.type for kind in kinds}) != 1:
        return "Unknown"
    return _TYPES.split()[types.pop()] + (" Z" if any(kind.has_z and not kind.empty for kind in kinds) else "")


def _field_and_cells(name: str, column: pandas.Series) -> tuple[pyarrow.Field, Any]:
    metadata = None
    if isinstance(column.dtype, pandas.DatetimeTZDtype) and str(column.dtype.tz) != "UTC":
        column, metadata = column.astype("string"), {"GDAL:OGR:type": "DateTime"}  # so that each keeps its offset
    cells = pyarrow.array(column, from_pandas=True)
    if pyarrow.types.is_uint64(cells.type):
        cells = cells.cast(pyarrow.int64())
    return pyarrow.field(name, cells.type, metadata=metadata), cells


def _table(cells: pandas.DataFrame, wkb: pyarrow.Array) -> pyarrow.Table:
    pairs = [*(_field_and_cells(name, column) for name, column in cells.items()), (("geometry", wkb.type), wkb)]
    return pyarrow.table([array for _, array in pairs], schema=pyarrow.schema([field for field, _ in pairs]))


def write_layer(
    driver: str,
    parts: Iterable[tuple[pandas.DataFrame, pyarrow.Array]],
    path: Path,
    crs: Any,
    geometry_type: str,
    **options: Any,
) -> None:
    """The layer `buildings`, from `flat` cells of the same types and their geometries as WKB."""
    tables, failures = (_table(*part) for part in parts), list[BaseException]()
    opening = [next(tables)]

    def batches() -> Iterator[pyarrow.RecordBatch]:
        try:
            yield from opening.pop().to_batches()
            for table in tables:
                yield from table.to_batches()
        except BaseException as error:  # which would lose its class on its way through GDAL
            failures.append(error)

    if pyogrio.get_gdal_config_option(_INDEX_MEMORY) is None:
        pyogrio.set_gdal_config_options({_INDEX_MEMORY: _MOST_INDEX_BYTES})
    stream = pyarrow.RecordBatchReader.from_batches(opening[0].schema, batches())
    named = crs and (f"EPSG:{code}" if (code := crs.to_epsg()) else crs.to_wkt("WKT1_GDAL"))
    with gdal_checked(path, indexed_layer="buildings" if driver == "GPKG" else None):
        pyogrio.write_arrow(stream, path, "buildings", driver, "geometry", geometry_type, named, **options)
        if failures:
            raise failures[0]
