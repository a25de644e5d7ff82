"""Letting buildings share time histories.

Under one record, the same sample of two buildings of a class differs only in its angle, its scale and its plan's
aspect. Each is rounded to a grid, so that a town has few distinct trials, and each of those is analysed once. Every
sample rounds at its own offset, up as often as down, so the errors cancel in a building's mean.
"""

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas
from numpy.typing import NDArray

from quakeward.capacity.typology import LARGEST_ASPECT
from quakeward.simulation.sample_design import SampleDesign
from quakeward.simulation.trials import Engine, Trials
from quakeward.units import Floats, Integers

SCALE_STEP = 0.15
"""In ln of the factor on a record."""
SCALE_NODES = 1024
"""About the factor of 1."""
_ANGLES, _ASPECTS = 18, 5  # nodes in half a turn, and from a square to the largest aspect
_SPARE = 64  # nodes at each end, into which a twin may be shifted
_MOST_BYTES = 100e6


def scale_position(log_scale: Floats) -> Floats:
    """Where each lies among the nodes of the scale, counting from 0."""
    return np.asarray((log_scale / SCALE_STEP + SCALE_NODES // 2).clip(_SPARE, SCALE_NODES - _SPARE))


def scale_at(node: Integers) -> Floats:
    """ln of the factor at each node."""
    return np.asarray((node - SCALE_NODES // 2) * SCALE_STEP)


def rounded(trials: Trials, design: SampleDesign) -> tuple[Trials, Integers]:
    """The trials on the grid, and each one's cell. Those of one typology, record and cell have the same response."""
    drawn = (180 * design.azimuth)[trials.sample]  # the grid of angles starts there, so a drawn one stays as it is
    turn = np.rint((trials.angle - drawn) * (_ANGLES / 180)).astype(np.intp)
    scale = (scale_position(trials.log_scale) + design.rounding[0, trials.sample]).astype(np.intp)
    cells = ((trials.sample * SCALE_NODES + scale) * _ANGLES + turn % _ANGLES) * _ASPECTS
    aspect = trials.aspect
    if trials.typology.aspect_exponent:
        position = np.log(np.fmax(aspect, 1.0).clip(max=LARGEST_ASPECT)) * ((_ASPECTS - 1) / np.log(LARGEST_ASPECT))
        plan = (position + design.rounding[1, trials.sample]).astype(np.intp)
        aspect = np.where(np.isnan(aspect), np.nan, np.geomspace(1, LARGEST_ASPECT, _ASPECTS)[plan])
        cells += plan
    if trials.storeys.any():
        cells += (2 * trials.storeys + trials.open_ground_floor) * (len(design) * SCALE_NODES * _ANGLES * _ASPECTS)
    return replace(trials, log_scale=scale_at(scale), angle=drawn + turn * (180 / _ANGLES), aspect=aspect), cells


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

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy starts empty."""
        return type(self), ()

    def values(
        self, key: Hashable, cells: Integers, compute: Callable[[Integers], dict[str, Floats]]
    ) -> dict[str, Floats]:
        """Arrays whose last axis follows the distinct `cells`. `compute` gives them for some places among those."""
        known, values = self._tables.get(key, (cells[:0], {}))
        places = np.searchsorted(known, cells)
        if len(new := np.flatnonzero(np.append(known, -1)[places] != cells)):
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


class SharedHistories:
    """The engine's responses to rounded trials, each analysed once."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._tables = engine, CellTables()

    def responses(self, trials: Trials, cells: Integers) -> dict[str, Floats]:
        """As `Engine.responses` gives them, with the acceleration. Both arguments are from `rounded`."""
        codes, distinct = pandas.factorize(cells)
        example = np.empty(len(distinct), np.intp)
        example[codes] = np.arange(len(codes))

        def analysed(places: Integers) -> dict[str, Floats]:
            chosen = trials[example[places]]
            # Half a turn changes only the last digits, which must not depend on who asked first.
            turn = distinct[places] // _ASPECTS % _ANGLES
            angle = 180 * (self._engine.design.azimuth[chosen.sample] + turn / _ANGLES)
            return self._engine.responses(replace(chosen, angle=angle), with_acceleration=True)

        found = self._tables.values((trials.typology, trials.source), distinct, analysed)
        return {name: values.take(codes, axis=1) for name, values in found.items()}
