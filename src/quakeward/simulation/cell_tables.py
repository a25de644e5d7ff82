"""Results of the engine that many buildings ask for, kept by the number of their cell."""

import threading
from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from quakeward.units import Floats, Integers

_MOST_BYTES = 100e6

_Table: TypeAlias = tuple[Integers, dict[str, NDArray[np.float32]]]
"""Its cells in rising order, and their values. Single precision is all that a time history has."""


def _bytes(table: _Table) -> int:
    return table[0].nbytes + sum(values.nbytes for values in table[1].values())


class CellTables:
    """Values by cell, computed when they are first asked for. Safe to share between threads.

    They save time and never change a result, so those added to longest ago are dropped when room is short.
    """

    def __init__(self) -> None:
        self._tables: dict[Hashable, _Table] = {}
        self._bytes, self._lock = 0, threading.Lock()

    def values(
        self, key: Hashable, cells: Integers, compute: Callable[[Integers], dict[str, Floats]]
    ) -> dict[str, Floats]:
        """Arrays whose last axis follows the distinct `cells`, best in rising order.

        `compute` gives them for some places among those.
        """
        known, values = self._tables.get(key, (cells[:0], {}))
        places = np.searchsorted(known, cells)
        new = np.flatnonzero(known.take(places, mode="clip") != cells) if len(known) else np.arange(len(cells))
        if len(new):
            known, order = np.unique(np.concatenate([known, cells[new]]), return_index=True)
            values = {
                name: np.concatenate([values.get(name, more[..., :0]), more], -1, dtype=np.float32).take(order, -1)
                for name, more in compute(new).items()
            }
            places = np.searchsorted(known, cells)
            self._keep(key, (known, values))  # another thread's additions may be lost, and are then made again
        return {name: one.take(places, axis=-1).astype(float) for name, one in values.items()}

    def _keep(self, key: Hashable, table: _Table) -> None:
        with self._lock:
            if key in self._tables:
                self._bytes -= _bytes(self._tables.pop(key))
            self._tables[key] = table
            self._bytes += _bytes(table)
            while self._bytes > _MOST_BYTES:
                self._bytes -= _bytes(self._tables.pop(next(iter(self._tables))))
