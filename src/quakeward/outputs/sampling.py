"""A bounded part of a town's rows, from which to choose a map's frame and breaks. No figure comes of it."""

from collections.abc import Iterable

import numpy as np

from quakeward.units import Floats

MOST_ROWS = 200_000


class EvenSample:
    """All the rows that are added while there are at most `most`; then every second one, every fourth, and so on."""

    def __init__(self, most: int | None = None) -> None:
        self._most, self._step = most or MOST_ROWS, 1
        self.seen, self.rows = 0, np.empty(0)

    def add(self, rows: Floats) -> None:
        taken = rows[-self.seen % self._step :: self._step]
        self.rows = np.concatenate([self.rows, taken]) if self.seen else taken
        self.seen += len(rows)
        while len(self.rows) > self._most:
            self.rows, self._step = self.rows[::2], 2 * self._step


def even_sample(parts: Iterable[Floats]) -> Floats:
    """The rows of an `EvenSample` of those."""
    sample = EvenSample()
    for rows in parts:
        sample.add(rows)
    return sample.rows
