"""A run whose rows lie on disk, in pieces of consecutive input rows, so that memory does not grow with the town.

A `PieceStore` takes the pieces in order, and gives a `Run` like any other once the whole's record is known. Writers
read it through `Run.pieces`.
"""

import mmap
import pickle
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import geopandas
import numpy as np
import pandas
import pyarrow
import shapely

from quakeward.parallel.together import give_up_if_asked
from quakeward.results.run import GeometryKind, Run
from quakeward.town.working_folder import WorkingFolder

_FOLDER = ".quakeward-pieces"
_ALIGNMENT = 64  # bytes


@dataclass(frozen=True)
class Piece:
    """Some rows of a run, in a form that is quick to send and to store."""

    buildings: pandas.DataFrame
    """Without the geometry."""
    details: pandas.DataFrame
    crs: Any
    wkb: pyarrow.Array
    outlines: pyarrow.Table
    geometry_kinds: Counter[GeometryKind]


def pack_piece(buildings: geopandas.GeoDataFrame, details: pandas.DataFrame) -> Piece:
    """From the `Run.buildings` and `Run.details` of some consecutive rows. It needs nothing of the other rows."""
    rows = Run(buildings, {}, None, details, "")
    return Piece(rows.cells, details, rows.crs, rows.wkb, rows.outlines, rows.geometry_kinds)


def _common_type(kinds: list[Any]) -> Any:
    """That of a whole column, of which the pieces have those. Whole numbers may have a gap in one of them."""
    if all(kind == kinds[0] for kind in kinds):
        return kinds[0]
    numeric = all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in kinds)
    return np.result_type(*set(kinds)) if numeric else np.dtype(object)


def _dump(content: object, stream: BinaryIO) -> None:
    """A pickle with its arrays' bytes after it."""
    buffers: list[pickle.PickleBuffer] = []
    text = pickle.dumps(content, protocol=5, buffer_callback=buffers.append)
    pickle.dump((text, [buffer.raw().nbytes for buffer in buffers]), stream)
    for buffer in buffers:
        stream.write(bytes(-stream.tell() % _ALIGNMENT))
        stream.write(buffer.raw())


def _load(stream: BinaryIO) -> Any:
    """The arrays are mapped, so only the columns that are used are read. A change to one never reaches the file."""
    (text, sizes), at, buffers = pickle.load(stream), stream.tell(), []
    whole = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY))
    for size in sizes:
        at += -at % _ALIGNMENT + size
        buffers.append(whole[at - size : at])
    return pickle.loads(text, buffers=buffers)


class PieceStore(WorkingFolder):
    """The pieces of one run. The run that `finished` gives can be read only until they are removed."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder / _FOLDER)
        self._made = False
        self.types: list[dict[str, Any]] = []  # of each piece's columns
        self.geometry_kinds = Counter[GeometryKind]()
        self.rows, self.crs = 0, None

    def __len__(self) -> int:
        return len(self.types)

    def clear(self) -> None:
        """Begin again from the first piece."""
        self.types, self.geometry_kinds, self.rows = [], Counter(), 0

    def add(self, piece: Piece) -> None:
        """Keep the piece that follows the last one."""
        with self._failures_named():
            self._folder.mkdir(mode=0o700, exist_ok=self._made)
        self._made = True
        parts = {"tables": (piece.buildings, piece.details), "wkb": piece.wkb, "outlines": piece.outlines}
        for part, content in parts.items():
            with self._failures_named(), (self._folder / f"{len(self)}.{part}").open("wb") as stream:
                _dump(content, stream)
        self.types.append(dict(piece.buildings.dtypes))
        self.geometry_kinds += piece.geometry_kinds
        self.rows, self.crs = self.rows + len(piece.buildings), piece.crs

    def read(self, number: int, part: str) -> Any:
        with (self._folder / f"{number}.{part}").open("rb") as stream:
            return _load(stream)

    def finished(
        self,
        record: dict[str, Any],
        districts: geopandas.GeoDataFrame | None,
        language: str | Path,
        streets: geopandas.GeoDataFrame | None = None,
    ) -> "PiecedRun":
        """The whole run, once its last piece has been added."""
        whole = {"record": record, "districts": districts, "language": language, "streets": streets}
        return PiecedRun(self, whole)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _StoredPiece(Run):
    """One piece, whose geometry is read only in the form that is asked for."""

    store: PieceStore
    number: int

    @property
    def crs(self) -> Any:
        return self.store.crs

    @property
    def wkb(self) -> pyarrow.Array:
        return self.store.read(self.number, "wkb")

    @property
    def outlines(self) -> pyarrow.Table:
        return self.store.read(self.number, "outlines")


class PiecedRun(Run):
    """A run in a `PieceStore`. Asking for its `buildings` or `details`, or for what comes of them, loads them whole."""

    _store: PieceStore
    _whole: dict[str, Any]

    def __init__(self, store: PieceStore, whole: dict[str, Any]) -> None:
        vars(self).update(whole, folder=None, folder_warnings=[], start=0, _store=store, _whole=whole)

    def pieces(self, *, geometry: bool = False) -> Iterator[Run]:
        store, start = self._store, 0
        for number, types in enumerate(store.types):
            give_up_if_asked()
            buildings, details = store.read(number, "tables")
            if unlike := {name: kind for name, kind in self._types.items() if types[name] != kind}:
                buildings = buildings.astype(unlike)
            if geometry:
                shapes = shapely.from_wkb(store.read(number, "wkb").to_numpy(zero_copy_only=False))
                buildings = geopandas.GeoDataFrame(buildings, geometry=shapes, crs=self.crs)
            yield _StoredPiece(buildings, details=details, start=start, store=store, number=number, **self._whole)
            start += len(buildings)

    @cached_property
    def _types(self) -> dict[str, Any]:
        types = self._store.types
        return {name: _common_type([one[name] for one in types]) for name in types[0]}

    @cached_property
    def columns(self) -> pandas.Index:
        return next(self.pieces()).columns

    @cached_property
    def geometry_kinds(self) -> Counter[GeometryKind]:
        return self._store.geometry_kinds

    @cached_property
    def buildings(self) -> geopandas.GeoDataFrame:
        return pandas.concat([piece.buildings for piece in self.pieces(geometry=True)], ignore_index=True)

    @cached_property
    def details(self) -> pandas.DataFrame:
        return pandas.concat([piece.details for piece in self.pieces()], ignore_index=True)

    @property
    def rows(self) -> int:
        return self._store.rows

    @property
    def crs(self) -> Any:
        return self._store.crs

    @property
    def has_details(self) -> bool:
        return True
