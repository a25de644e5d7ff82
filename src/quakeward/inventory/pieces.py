"""An inventory that lies on disk in pieces of consecutive rows, with its geometries as WKB."""

from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from typing import Any

import geopandas
import numpy as np
import pandas
import pyarrow
import pyproj
import shapely
from geopandas.array import GeometryArray

from quakeward.files.long_integers import is_long
from quakeward.inventory.footprints import MEASURED, Footprints, Measured, measure_geometries, to_lon_lat
from quakeward.inventory.stray_shapes import GEOMETRY
from quakeward.parallel import parallel_map
from quakeward.town.rounds import Rounds
from quakeward.town.shelf import Shelf
from quakeward.units import Integers, Texts

PIECE_ROWS = 32_768
"""A town of more rows goes by pieces of this many."""
_TASK_ROWS = 1000  # measured by one thread or worker at once

Batch = tuple[geopandas.GeoDataFrame, pyarrow.Array]
"""Some rows with a column of geometry that is empty, and the geometries as WKB."""
Drawing = Callable[[geopandas.GeoSeries, Footprints], Any]
"""Makes what the outputs need of some geometries."""


def as_wkb(geometries: Texts) -> pyarrow.Array:
    return pyarrow.array(shapely.to_wkb(geometries), pyarrow.large_binary())


def no_geometries(rows: int, crs: pyproj.CRS | str | None) -> GeometryArray:
    return GeometryArray(np.full(rows, None, dtype=object), crs=crs)


def as_batch(table: geopandas.GeoDataFrame) -> Batch:
    emptied = table.reset_index(drop=True)
    emptied[table.active_geometry_name] = no_geometries(len(table), table.crs)
    return emptied, as_wkb(np.array(table.geometry.array, dtype=object))


def _measured(crs: pyproj.CRS | None, where: str, draw: Drawing, wkb: Texts) -> tuple[Measured, Any, Texts | None]:
    """Also the WKB anew, if a ring had to be closed or a geometry is unreadable."""
    try:
        geometries, mended = shapely.from_wkb(wkb), None
    except shapely.errors.GEOSException:
        mended = shapely.to_wkb(geometries := shapely.from_wkb(wkb, on_invalid="fix"))
    found = measure_geometries(geometries, to_lon_lat(crs, where))
    return found, draw(geopandas.GeoSeries(GeometryArray(geometries, crs=crs)), found.footprints), mended


def _common_type(types: set[Any]) -> Any:
    """What a column is read as whole, from what its pieces were read as. A gap makes floats of whole numbers."""
    if all(isinstance(one, np.dtype) and one.kind in "biuf" for one in types):
        return np.result_type(*types)
    if texts := [one for one in types if isinstance(one, pandas.StringDtype)]:  # the others are empty
        return texts[0]
    return pandas.concat([pandas.Series([], dtype=one) for one in types]).dtype


class InventoryPieces:
    """Empty until it is filled."""

    def __init__(self, shelf: Shelf) -> None:
        self.shelf, self.rows = shelf, PIECE_ROWS
        self.sizes: list[int] = []
        self.crs: pyproj.CRS | None = None
        self.attrs: dict[Any, Any] = {}
        """What each piece's table carries."""
        self._types: dict[Any, Any] = {}

    def fill(self, batches: Iterable[Batch]) -> None:
        """With those pieces, in place of any earlier ones."""
        self.sizes, sizes, types = [], list[int](), dict[Any, set[Any]]()
        long: dict[Any, str] = {}
        for cells, wkb in batches:
            self.shelf.put(("cells", len(sizes)), cells)
            self.shelf.put(("wkb", len(sizes)), wkb)
            sizes.append(len(cells))
            for name, kind in cells.dtypes.items():
                types.setdefault(name, set()).add(kind)
                if kind.kind in "iu" and is_long(cells[name]):
                    long[name] = "Int64" if kind.kind == "i" else "UInt64"
        self.sizes, self._types = sizes, {name: _common_type(kinds) for name, kinds in types.items() if len(kinds) > 1}
        self._types |= {name: kind for name, kind in long.items() if name in self._types}  # floats would round them

    def cut(self, table: geopandas.GeoDataFrame) -> None:
        """Fill it from a table that had to be read whole."""
        self.fill(as_batch(table.iloc[start : start + self.rows]) for start in range(0, len(table), self.rows))

    def table(self, number: int) -> geopandas.GeoDataFrame:
        """A piece's rows. Their geometries are left out, since `measure` has taken all that is needed of them."""
        table = self.shelf.get(("cells", number))
        for name, kind in self._types.items():
            table[name] = table[name].astype(kind)
        table[table.active_geometry_name] = no_geometries(len(table), self.crs)
        table.attrs = self.attrs
        return table

    def wkb(self, number: int) -> pyarrow.Array:
        return self.shelf.get(("wkb", number))

    def drawn(self, number: int) -> list[Any]:
        """What `measure` drew of a piece, in parts."""
        return list(self.shelf.get(("drawn", number)))

    def geometries(self, number: int, rows: Integers) -> Texts:
        return np.asarray(shapely.from_wkb(self.wkb(number).take(rows).to_numpy(zero_copy_only=False)))

    def measure(self, where: str, scheduler: str | None, draw: Drawing = lambda *_: None) -> None:
        """Measure and `draw` every geometry, on this machine's cores or on a cluster, so that none is parsed again."""

        def tasks() -> Iterable[Texts]:
            for number, size in enumerate(self.sizes):
                wkb = self.wkb(number)
                for start in range(0, size, _TASK_ROWS):
                    yield wkb[start : start + _TASK_ROWS].to_numpy(zero_copy_only=False)

        with closing(parallel_map(partial(_measured, self.crs, where, draw), tasks(), scheduler)) as results:
            for number, size in enumerate(self.sizes):
                parts = {start: next(results) for start in range(0, size, _TASK_ROWS)}
                self.shelf.put((MEASURED, number), Measured.joined([part[0] for part in parts.values()]))
                self.shelf.put(("drawn", number), [part[1] for part in parts.values()])
                if mended := {start: wkb for start, (*_, wkb) in parts.items() if wkb is not None}:
                    whole = self.wkb(number).to_numpy(zero_copy_only=False)
                    for start, wkb in mended.items():
                        whole[start : start + len(wkb)] = wkb
                    self.shelf.put(("wkb", number), pyarrow.array(whole, pyarrow.large_binary()))

    def rounds(self) -> Rounds:
        return Rounds(self.sizes, self.shelf, {GEOMETRY: self.geometries})
