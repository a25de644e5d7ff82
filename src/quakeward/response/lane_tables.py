"""What the time-stepping kernels share: tables in blocks of lanes, and the ground motion at each step."""

import hashlib
import inspect
import math
from dataclasses import replace
from functools import lru_cache
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from quakeward.motion.record import Record, subdivided
from quakeward.response import hysteresis, lanes
from quakeward.response.hysteresis import Table
from quakeward.response.lanes import WIDTH
from quakeward.units import Floats

Precision: TypeAlias = type[np.float32] | type[np.float64]

SPAN = 4
"""The most samples of a record that one step covers."""
_LEFT_AT_REST = 1e-3  # of the free vibration's amplitude
_LONGEST_PAUSE = 250  # periods, since without damping nothing comes to rest


def pause_periods(damping: float) -> int:
    """The elastic periods of stillness between two shocks, in which a building of that damping comes to rest."""
    return min(math.ceil(-math.log(_LEFT_AT_REST) / (2 * math.pi * max(damping, 1e-6))), _LONGEST_PAUSE)


@lru_cache(maxsize=128)
def ending_still(record: Record) -> Record:
    """With a few zeros at its end, so that one that was cut short is felt to its last sample."""
    return replace(record, north=np.pad(record.north, (0, 4 * SPAN)), east=np.pad(record.east, (0, 4 * SPAN)))


def rules_digest(*others: ModuleType) -> int:
    """For a kernel to close over. Numba's cache is keyed by that, and does not notice changes in other files."""
    sources = "".join(inspect.getsource(module) for module in (lanes, hysteresis, *others))
    return int(hashlib.sha256(sources.encode()).hexdigest()[:12], 16)


def empty_blocks(blocks: int, rows: int, precision: Precision) -> Table:
    """(blocks, rows, WIDTH), aligned to cache lines."""
    size = blocks * rows * WIDTH
    memory = np.empty(size + 16, dtype=precision)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + size].reshape(blocks, rows, WIDTH)


def in_blocks(columns: Floats, precision: Precision) -> Table:
    """Turn (rows, n) into blocks. The last column fills the last block."""
    whole, rest = divmod(columns.shape[1], WIDTH)
    table = empty_blocks(whole + bool(rest), len(columns), precision)
    table[:whole] = columns[:, : whole * WIDTH].reshape(len(columns), whole, WIDTH).transpose(1, 0, 2)
    table[whole:] = columns[:, np.minimum(whole * WIDTH + np.arange(WIDTH), columns.shape[1] - 1)]
    return table


@lru_cache(maxsize=128)
def ground_steps(record: Record, parts: int, precision: np.dtype[Any]) -> Table:
    """North and east at the start of each step, with `parts` steps (1, 2, 4, 8, 12…) for every `SPAN` samples."""
    if parts >= SPAN:
        return np.ascontiguousarray(subdivided(record, parts // SPAN)[:, :-1], dtype=precision)
    # Flat at the frequencies that an oscillator feels, and nil at those that would fold onto them.
    low_pass = np.array([-1, 0, 9, 16, 9, 0, -1]) / 32
    finer = ground_steps(record, 2 * parts, np.dtype(float))
    return np.array([np.convolve(one, low_pass)[3:-3:2] for one in finer], dtype=precision)
