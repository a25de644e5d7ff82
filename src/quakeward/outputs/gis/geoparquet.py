"""GeoParquet: one file, or a folder of parts that are read as one table."""

import itertools
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pyarrow
import pyarrow.parquet
import shapely

from quakeward.outputs.gis.layers import layer_type
from quakeward.outputs.gis.tables import Notes, Table
from quakeward.outputs.gis.vector_common import clear_of
from quakeward.outputs.sorting import in_blocks

GROUP_ROWS, GROUPS_IN_PART = 25_000, 10
_CORNERS = ("xmin", "ymin", "xmax", "ymax")


def _arrow(piece: geopandas.GeoDataFrame) -> pyarrow.Table:
    return pyarrow.table(piece.to_arrow(index=False, geometry_encoding="WKB"))


def _schema(table: Table, first: pyarrow.Table, **more: Any) -> pyarrow.Schema:
    """With what GeoParquet 1.1 says of the geometry, and `more` of that."""
    name = next(iter(table.pieces())).active_geometry_name
    types = sorted({layer_type([kind]) for kind in table.kinds})
    column = {"encoding": "WKB", "crs": table.crs and table.crs.to_json_dict(), "geometry_types": types, **more}
    geo = {"version": "1.1.0", "primary_column": name, "columns": {name: column}}
    return first.schema.with_metadata({**first.schema.metadata, b"geo": json.dumps(geo)})


def _write(tables: Iterable[pyarrow.Table], schema: pyarrow.Schema, path: Path) -> None:
    with path.open("wb") as stream:
        with pyarrow.parquet.ParquetWriter(stream, schema) as writer:
            for table in tables:
                writer.write_table(table)
        stream.flush()
        os.fsync(stream.fileno())  # nothing else does, for a file within a folder


def write_geoparquet(table: Table, path: Path) -> list[str]:
    """It keeps everything, so there are no notes."""
    boxes = np.array([piece.total_bounds for piece in table.pieces()])
    boxes = boxes[np.isfinite(boxes).all(axis=1)]
    extent = {"bbox": [*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)]} if len(boxes) else {}
    tables = map(_arrow, table.pieces())
    first = next(tables)
    _write(itertools.chain([first], tables), _schema(table, first, **extent), path)
    return []


def write_parts(table: Table, folder: Path) -> list[str]:
    """In the rows' order, and each with its `bbox`, by which a reader skips the row groups outside an area."""
    notes = Notes()

    def boxed(piece: geopandas.GeoDataFrame, said: list[Any]) -> pyarrow.Table:
        bounds = shapely.bounds(piece.geometry.to_numpy())
        box = pyarrow.StructArray.from_arrays(list(bounds.T), _CORNERS, mask=pyarrow.array(np.isnan(bounds[:, 0])))
        return _arrow(clear_of(["bbox"], piece, said)).append_column("bbox", box)

    groups = in_blocks(itertools.starmap(boxed, notes.with_pieces(table)), GROUP_ROWS)
    first = next(groups)
    schema = _schema(table, first, covering={"bbox": {corner: ["bbox", corner] for corner in _CORNERS}})
    folder.mkdir()
    numbered = enumerate(itertools.chain([first], groups))
    for part, members in itertools.groupby(numbered, lambda member: member[0] // GROUPS_IN_PART):
        _write((group for _, group in members), schema, folder / f"part-{part:05}.parquet")
    return notes.joined()
