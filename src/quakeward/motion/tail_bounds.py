"""What is left of a record at each moment. Most records are quiet for most of their length."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quakeward.compiled import kernel
from quakeward.motion.record import Record
from quakeward.motion.response_spectra import modal_step
from quakeward.units import Floats, Integers

STRIDE = 100
"""Samples from one checkpoint to the next."""
QUIET = {0.8: 0.01, 3.0: 0.002}
"""For periods up to each key (s), the opening is quiet while no elastic response reaches that share of its peak in
the record's weak direction. Short periods forget a wrong start sooner."""
LEAST_DAMPING = 0.01
"""With less, nothing dies down, and no part of a record can be left out."""
_PER_OCTAVE, _SHORTEST = 8, 2.0**-5  # s
_PERIODS = _SHORTEST * 2.0 ** (np.arange(68) / _PER_OCTAVE)


@dataclass(frozen=True)
class Remainder:
    """Envelopes, over all directions and all periods from the row's up, with a column for each checkpoint."""

    acceleration: Floats
    """The largest pseudo-acceleration that an elastic oscillator has yet to reach, m/s²."""
    energy: Floats
    """The energy per unit mass that it has yet to dissipate, m²/s²."""
    peaks: Floats
    """No envelope: each period's own pseudo-acceleration along the record's strong and weak direction, m/s²."""
    openings: Integers
    """How many quiet samples the record begins with, for each band of `QUIET` and for longer periods."""

    def row(self, period: Floats) -> Integers:
        """The row that covers each elastic period (s), and any that damage may lengthen it to."""
        return (_PER_OCTAVE * np.log2(period / _SHORTEST)).astype(np.intp).clip(0, len(_PERIODS) - 1)


def _from_here_on(values: Floats) -> Floats:
    return np.ascontiguousarray(np.maximum.accumulate(values[::-1])[::-1])


@kernel
def _trace(ground: Floats, carry: complex, from_start: complex, from_end: complex, orbit: Floats) -> None:
    """Fill `orbit` with Im q of `modal_step` at each sample, for each of the two rows of `ground`."""
    one = other = 0j
    for sample in range(1, ground.shape[1]):
        one = carry * one + (from_start * ground[0, sample - 1] + from_end * ground[0, sample])
        other = carry * other + (from_start * ground[1, sample - 1] + from_end * ground[1, sample])
        orbit[0, sample], orbit[1, sample] = one.imag, other.imag


@lru_cache(maxsize=512)
def remainder(record: Record, damping: float) -> Remainder:
    """The envelopes for oscillators of that damping ratio, from their elastic response to the whole record."""
    count, frequencies = len(record.north), 2 * np.pi / _PERIODS
    ground = np.array([record.along(record.strong_azimuth + turn) for turn in (0, 90)])
    coefficients, damped = modal_step(frequencies, damping, record.dt)
    checkpoints = np.arange(0, count, STRIDE)
    acceleration, energy = np.empty((2, len(_PERIODS), len(checkpoints)))
    peaks, openings = np.empty((len(_PERIODS), 2)), np.full(len(QUIET), count - 2)
    for row, natural in enumerate(frequencies):
        orbit, (carry, from_start, from_end) = np.zeros(ground.shape), coefficients[row]
        _trace(ground, carry, from_start, from_end, orbit)
        orbit /= damped[row]
        peaks[row] = natural**2 * np.abs(orbit).max(axis=1)
        radius = np.sqrt(np.square(orbit).sum(axis=0))
        acceleration[row] = natural**2 * _from_here_on(np.maximum.reduceat(radius, checkpoints))
        viscous = 2 * damping * natural * np.square(np.diff(orbit, append=orbit[:, -1:])).sum(axis=0) / record.dt
        energy[row] = np.cumsum(np.add.reduceat(viscous, checkpoints)[::-1])[::-1]
        for band, (longest, share) in enumerate(QUIET.items()):
            if _PERIODS[row] <= longest:
                openings[band] = min(openings[band], (natural**2 * radius >= share * peaks[row, 1]).argmax())
    return Remainder(_from_here_on(acceleration), _from_here_on(energy), peaks, np.append(openings, 0))
