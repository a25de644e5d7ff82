"""Elastic response spectra in every horizontal direction.

Each step is the exact solution for a record that is linear between its samples. The oscillator is
linear, so two integrations, north and east, give the response in any direction. As in PEER's
published spectra, the peak is sought at the record's samples, and at ten points a period at least.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakeward.compiled import kernel
from quakeward.motion.record import Record
from quakeward.units import Floats

POINTS_PER_PERIOD = 10
PERIOD_RANGE = (0.01, 20.0)
"""Of a `RecordSpectra`, s. Below it the acceleration is taken as constant, above it the displacement."""
_TABLE_DIRECTIONS = 720
_LONGEST_TRUSTED = 5.0  # s. Beyond it a drifting baseline can pass for the peak of spectral velocity
_X, _Y, _REACH, _NORMAL_X, _NORMAL_Y, _COLUMNS = range(6)  # of an orbit's outline


@kernel
def _peaks_by_direction(
    north: Floats,
    east: Floats,
    parts: NDArray[np.int64],
    coefficients: NDArray[np.complex128],
    cosines: Floats,
    sines: Floats,
    orbit: Floats,
    outline: Floats,
    peaks: Floats,
) -> None:
    """Raise `peaks` to the largest |Im q| by row of coefficients and direction, where q ← c₀·q + c₁·a + c₂·a_next.

    `orbit` and `outline` are room to work in. Making arrays here, or any arithmetic on whole ones, would take seconds
    to compile.
    """
    for row in range(len(parts)):
        carry, from_start, from_end = coefficients[row, 0], coefficients[row, 1], coefficients[row, 2]
        north_mode = east_mode = 0j
        north_before, east_before = north[0], east[0]
        for side in range(4):  # the orbit's farthest points to N, NE, E and SE
            outline[side, _X] = outline[side, _Y] = outline[side, _REACH] = 0.0
        count = 0
        for sample in range(len(north) - 1):
            for part in range(1, parts[row] + 1):
                share = part / parts[row]
                north_now = north[sample] + share * (north[sample + 1] - north[sample])
                east_now = east[sample] + share * (east[sample + 1] - east[sample])
                north_mode = carry * north_mode + (from_start * north_before + from_end * north_now)
                east_mode = carry * east_mode + (from_start * east_before + from_end * east_now)
                north_before, east_before = north_now, east_now
                x, y = north_mode.imag, east_mode.imag
                orbit[0, count], orbit[1, count] = x, y
                count += 1
                for side, projection in enumerate((x, x + y, y, y - x)):
                    if abs(projection) > outline[side, _REACH]:
                        outline[side, _REACH] = abs(projection)
                        outline[side, _X] = x if projection > 0 else -x
                        outline[side, _Y] = y if projection > 0 else -y
        outline[4, _X], outline[4, _Y] = -outline[0, _X], -outline[0, _Y]

        # A point inside the octagon of those points and their mirror images is no direction's peak.
        for side in range(4):
            x, y = outline[side, _X], outline[side, _Y]
            normal_x, normal_y = outline[side + 1, _Y] - y, x - outline[side + 1, _X]
            outline[side, _NORMAL_X], outline[side, _NORMAL_Y] = normal_x, normal_y
            outline[side, _REACH] = normal_x * x + normal_y * y
        for point in range(count + 4):
            if point < count:
                x, y = orbit[0, point], orbit[1, point]
                outside = False
                for side in range(4):
                    outside |= abs(outline[side, _NORMAL_X] * x + outline[side, _NORMAL_Y] * y) > outline[side, _REACH]
                if not outside:
                    continue
            else:
                x, y = outline[point - count, _X], outline[point - count, _Y]
            for direction in range(len(cosines)):
                peaks[row, direction] = max(peaks[row, direction], abs(x * cosines[direction] + y * sines[direction]))


def modal_step(frequency: Floats, damping: float, step: Floats | float) -> tuple[NDArray[np.complex128], Floats]:
    """For each frequency (rad/s), the c of the exact step q ← c₀·q + c₁·a + c₂·a_next, and the damped frequency ω_d.

    The complex modal coordinate obeys q' = (−ξω + iω_d)·q + a, and the displacement is −Im q / ω_d.
    """
    damped = frequency * np.sqrt(1 - damping**2)
    exponent = (-damping * frequency + 1j * damped) * step
    held = np.expm1(exponent) / exponent
    ramped = (held - 1) / exponent
    return np.stack([np.exp(exponent), step * (held - ramped), step * ramped], axis=1), damped


def directional_spectra(record: Record, periods: ArrayLike, azimuths: ArrayLike, damping: float = 0.05) -> Floats:
    """The elastic response spectrum of a record in each of several horizontal directions.

    Sa = ω²·max|u|, where ω = 2π/T and u obeys u'' + 2ξω·u' + ω²·u = −a from rest, under the ground's acceleration a
    along the azimuth. The solution is exact for a record that is linear between its samples, and ends with the record.

    Parameters
    ----------
    record : Record
    periods : float or array
        T, s, above zero.
    azimuths : float or array
        Degrees clockwise from north.
    damping : float
        ξ, as a share of critical, below 1.

    Returns
    -------
    array
        Pseudo-acceleration in m/s², with a row for each period and a column for each azimuth.

    Examples
    --------
    At resonance a steady wave is amplified 1/2ξ times.

    >>> wave = np.sin(2 * np.pi * np.arange(4000) / 100)
    >>> directional_spectra(Record("wave", 0.01, wave, 0 * wave), periods=1.0, azimuths=[0, 60, 90]).round(1).tolist()
    [[10.0, 5.0, 0.0]]
    """
    periods = np.array(periods, dtype=float, ndmin=1)
    parts = np.ceil(POINTS_PER_PERIOD * record.dt / periods - 1e-9).clip(1).astype(np.int64)
    frequency = 2 * np.pi / periods
    coefficients, damped = modal_step(frequency, damping, record.dt / parts)
    angles = np.radians(np.array(azimuths, dtype=float, ndmin=1))
    peaks = np.zeros((len(periods), len(angles)))
    room = np.empty((2, (len(record.north) - 1) * parts.max())), np.empty((5, _COLUMNS))
    _peaks_by_direction(record.north, record.east, parts, coefficients, np.cos(angles), np.sin(angles), *room, peaks)
    return np.asarray(peaks * (frequency**2 / damped)[:, None])


@dataclass(frozen=True)
class RotatedSpectra:
    """Pseudo-acceleration (m/s²) at each period (rows) and whole degree of azimuth from 0 to 179 (columns)."""

    periods: Floats
    acceleration: Floats

    @classmethod
    def of(cls, record: Record, periods: ArrayLike, damping: float = 0.05) -> "RotatedSpectra":
        periods = np.array(periods, dtype=float, ndmin=1)
        return cls(periods, directional_spectra(record, periods, np.arange(180), damping))

    def rotd(self, percentile: float) -> Floats:
        """A percentile of the spectrum over all directions, which no turn of the sensor changes.

        Parameters
        ----------
        percentile : float
            0, 50 and 100 give RotD0, RotD50 and RotD100.

        Returns
        -------
        array
            Pseudo-acceleration at each period, m/s².

        Examples
        --------
        Of motion along one line, RotD50 is cos 45° times RotD100.

        >>> wave = np.sin(np.arange(200) / 10)
        >>> spectra = RotatedSpectra.of(Record("line", 0.01, wave, 0 * wave), [0.5])
        >>> (spectra.rotd(50) / spectra.rotd(100)).round(3).tolist()
        [0.707]
        """
        return np.asarray(np.percentile(self.acceleration, percentile, axis=1))

    @property
    def strongest_azimuth(self) -> Floats:
        """The direction of RotD100 at each period, degrees."""
        return np.asarray(self.acceleration.argmax(axis=1), dtype=float)


class RecordSpectra:
    """A record's spectra on a fine grid of periods and directions, for looking up millions of oscillators."""

    def __init__(self, record: Record, damping: float) -> None:
        # Resonance peaks narrow with the damping.
        self._spacing = float(np.clip(damping / 5, 0.004, 0.01))
        count = int(np.log(PERIOD_RANGE[1] / PERIOD_RANGE[0]) / self._spacing) + 2
        self._periods = PERIOD_RANGE[0] * np.exp(self._spacing * np.arange(count))
        # Directions count from the record's own axis, so that the grid turns with it.
        self._origin = record.strong_azimuth
        azimuths = self._origin + np.linspace(0, 180, _TABLE_DIRECTIONS + 1)
        self._table = directional_spectra(record, self._periods, azimuths, damping).astype(np.float32)

    def _direction(self, azimuth: Floats) -> Floats:
        half_turns = (azimuth - self._origin) / 180
        return (half_turns - np.floor(half_turns)) * _TABLE_DIRECTIONS  # several times faster than %

    def acceleration(self, period: Floats, azimuth: Floats) -> Floats:
        """Pseudo-acceleration (m/s²) at each pair of period (s) and azimuth (degrees)."""
        position = np.log(period.clip(*PERIOD_RANGE) / PERIOD_RANGE[0]) / self._spacing
        direction = self._direction(azimuth)
        row, column = position.astype(np.intp), direction.astype(np.intp).clip(0, _TABLE_DIRECTIONS - 1)
        down, across = position - row, direction - column
        width = self._table.shape[1]
        cell, values = row * width + column, self._table.ravel()
        near = values[cell] + across * (values[cell + 1] - values[cell])
        far = values[cell + width] + across * (values[cell + width + 1] - values[cell + width])
        return np.asarray((near + down * (far - near)) * np.minimum(PERIOD_RANGE[1] / period, 1.0) ** 2)

    @cached_property
    def _corner_periods(self) -> Floats:
        # 2π·max(Sv)/max(Sa), with Sv = Sa·T/2π. A direction without motion gets the least period.
        rows = self._periods <= _LONGEST_TRUSTED
        velocity = (self._table[rows] * self._periods[rows, None]).max(axis=0)
        strongest = np.maximum(self._table.max(axis=0), np.finfo(np.float32).tiny)
        return np.asarray(np.maximum(velocity / strongest, PERIOD_RANGE[0]))

    def corner_period(self, azimuth: Floats) -> Floats:
        """Where each direction's spectrum turns from constant acceleration to constant velocity, s."""
        return np.interp(self._direction(azimuth), np.arange(_TABLE_DIRECTIONS + 1), self._corner_periods)
