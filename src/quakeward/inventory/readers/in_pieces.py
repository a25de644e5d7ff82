"""Taking a large file's rows to disk as they are read."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import geopandas
import numpy as np
import pyarrow
import shapely

from quakeward.inventory.pieces import Batch
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers import solids, tiles
from quakeward.units import Integers

_FLAT = (1, 2, 3, 4, 5, 6)  # WKB's points, lines and polygons, single and several
_WITH_Z = (*(code + 1000 for code in _FLAT), *(code + 2**31 for code in _FLAT))


class WholeOnlyError(Exception):
    """The file is small, or can only be understood whole."""


def _type_codes(wkb: pyarrow.Array) -> Integers:
    """Of geometries in little-endian WKB; 0 for any other."""
    _, offsets, data = wkb.buffers()
    ends = np.frombuffer(offsets, np.int64)[wkb.offset : wkb.offset + len(wkb) + 1]
    if (np.diff(ends) < 5).any():
        return np.zeros(len(wkb), np.intp)
    starts = np.frombuffer(data, np.uint8)[ends[:-1, None] + np.arange(5)].astype(np.intp)
    return np.asarray(starts[:, 1:] @ 256 ** np.arange(4) * (starts[:, 0] == 1))


def _with_shapes(cells: geopandas.GeoDataFrame, wkb: pyarrow.Array) -> geopandas.GeoDataFrame:
    shapes = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="fix")
    return cells.set_geometry(geopandas.GeoSeries(shapes, cells.index, cells.crs, name=cells.active_geometry_name))


def _plain(batches: Iterable[Batch], provenance: ReadLog, examples: list[geopandas.GeoDataFrame]) -> Iterator[Batch]:
    """The batches, as long as they need nothing but their CRS. `examples` gets the first row that has a geometry."""
    for cells, wkb in batches:
        codes = _type_codes(present) if len(present := wkb.drop_null()) else np.ones(0)
        if not np.isin(codes, _FLAT + _WITH_Z).all() or (cells.crs is None and provenance.crs is None):
            raise WholeOnlyError
        if (
            np.isin(codes, _WITH_Z).any()
            and solids.flattened(table := _with_shapes(cells, wkb), ReadLog()) is not table
        ):
            raise WholeOnlyError
        if len(present) and not examples:
            row = int(np.argmax(wkb.is_valid().to_numpy(zero_copy_only=False)))
            examples += [
                one for one in [_with_shapes(cells[row : row + 1], wkb[row : row + 1])] if one.geometry.notna().all()
            ]
        tiles.understand_tile(cells, provenance)
        yield cells, wkb
    if not examples:
        raise WholeOnlyError


def shelved(batches: Generator[Batch, None, None], provenance: ReadLog) -> geopandas.GeoDataFrame | None:
    """Fill the provenance's pieces, and give one row to stand for them. None if the file must be read whole."""
    assert provenance.pieces is not None
    examples: list[geopandas.GeoDataFrame] = []
    try:
        with closing(batches):
            provenance.pieces.fill(_plain(batches, provenance, examples))
    except WholeOnlyError:
        return None
    return examples[0]
