"""A run whose rows lie on disk, in pieces of consecutive input rows, so that memory does not grow with the town.

`pack_piece` does the costly work on some rows, in any thread or on any worker. A `PieceStore` takes the pieces in order,
and gives a `Run` like any other once the whole's record is known. Writers read it through `Run.pieces`.
"""

import contextlib
import pickle
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas
import pandas
import pyarrow
import shapely

from quakeward.errors import OutputError
from quakeward.messages import Message
from quakeward.results.run import Run

_FOLDER = ".quakeward-pieces"

Amendment = Callable[[int, pandas.DataFrame, pandas.DataFrame], None]
"""Changes in place the `buildings` and `details` of the piece of that number, each time that it is read."""


@dataclass(frozen=True)
class Piece:
    """Some rows of a run, in a form that is quick to send and to store."""

    buildings: pandas.DataFrame
    """Without the geometry."""
    details: pandas.DataFrame
    crs: Any
    wkb: pyarrow.Array


def pack_piece(buildings: geopandas.GeoDataFrame, details: pandas.DataFrame) -> Piece:
    """From the `Run.buildings` and `Run.details` of some consecutive rows. It needs nothing of the other rows."""
    cells = pandas.DataFrame(buildings.drop(columns=buildings.active_geometry_name))
    wkb = pyarrow.array(shapely.to_wkb(buildings.geometry.to_numpy()), pyarrow.large_binary())
    return Piece(cells, details, buildings.crs, wkb)


class PieceStore:
    """The pieces of one run, in a hidden folder within `folder`, which the caller has `claimed`.

    They are removed when its `with` block ends, and the run that `finished` gave can then no longer be read.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder / _FOLDER
        self._empty: list[pandas.DataFrame] = []  # of each piece, for its columns' types
        self.rows, self.crs = 0, None

    def __enter__(self) -> "PieceStore":
        shutil.rmtree(self._folder, ignore_errors=True)  # a killed run's: only what this one wrote is ever unpickled
        with self._failures_named():
            self._folder.mkdir(mode=0o700)
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def __len__(self) -> int:
        return len(self._empty)

    @contextlib.contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = str(error.strerror or error)
            raise OutputError(Message("cannot_write", folder=self._folder.parent, reason=reason)) from error

    def clear(self) -> None:
        """Begin again from the first piece."""
        self._empty, self.rows = [], 0

    def add(self, piece: Piece) -> None:
        """Keep the piece that follows the last one."""
        for part, content in {"tables": (piece.buildings, piece.details), "wkb": piece.wkb}.items():
            with self._failures_named(), (self._folder / f"{len(self)}.{part}").open("wb") as stream:
                pickle.dump(content, stream, protocol=5)
        self._empty.append(piece.buildings.iloc[:0].copy())
        self.rows, self.crs = self.rows + len(piece.buildings), piece.crs

    def read(self, number: int, part: str) -> Any:
        with (self._folder / f"{number}.{part}").open("rb") as stream:
            return pickle.load(stream)

    def finished(
        self,
        record: dict[str, Any],
        districts: geopandas.GeoDataFrame | None,
        language: str | Path,
        streets: geopandas.GeoDataFrame | None = None,
        amend: Amendment = lambda *_: None,
    ) -> "PiecedRun":
        """The whole run. `amend` is for columns that could not be known before the last piece."""
        whole = {"record": record, "districts": districts, "language": language, "streets": streets}
        return PiecedRun(self, whole, amend)


class PiecedRun(Run):
    """A run in a `PieceStore`. Asking for its `buildings` or `details`, or for what comes of them, loads them whole."""

    _store: PieceStore
    _whole: dict[str, Any]
    _amend: Amendment

    def __init__(self, store: PieceStore, whole: dict[str, Any], amend: Amendment) -> None:
        vars(self).update(whole, folder=None, folder_warnings=[], _store=store, _whole=whole, _amend=amend)

    def pieces(self, *, geometry: bool = False) -> Iterator[Run]:
        for number in range(len(self._store)):
            buildings, details = self._store.read(number, "tables")
            self._amend(number, buildings, details)
            if geometry:
                shapes = shapely.from_wkb(self._store.read(number, "wkb").to_numpy(zero_copy_only=False))
                buildings = geopandas.GeoDataFrame(buildings, geometry=shapes, crs=self.crs)
            yield Run(buildings, details=details, **self._whole)

    @cached_property
    def buildings(self) -> geopandas.GeoDataFrame:  # type: ignore[override]
        return pandas.concat([piece.buildings for piece in self.pieces(geometry=True)], ignore_index=True)

    @cached_property
    def details(self) -> pandas.DataFrame:  # type: ignore[override]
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
