"""Bending a pair of components to a target spectrum, while its energy keeps a given course in time.

Each round filters the pair by the ratio of the target to its RotD50, which smears it in time, and then
multiplies it by a slowly varying gain that puts the energy back. Both act on the displacement, which is held
at zero at either end. The acceleration is its second difference, so it cannot drift.
"""

from dataclasses import replace

import numpy as np
import scipy  # which imports its parts when they are first used

from quakeward.motion.duration import measured_duration
from quakeward.motion.record import Record
from quakeward.motion.response_spectra import directional_spectra
from quakeward.motion.synthesis.target import JUDGED_PERIODS, Target, mean_deviation
from quakeward.units import Floats

TAPER = 1.5
"""The least time at either end in which the displacement is brought to rest, s. A pair should be quiet there."""
_FITTED = (0.025, 6.0)  # s
_PERIODS_PER_DECADE = 50  # 4.7% apart: half the width of a resonance at 5% damping
_AZIMUTHS = np.arange(0, 180, 5.0)
_HIGH_PASS = 0.1  # Hz, of a Butterworth filter of order 4
_MOST_ROUNDS = 20
_CLOSE_ENOUGH = 0.03  # a closer fit only takes the pair further from its seed
_LARGEST_GAIN = 30.0  # either way. Where a band does not govern its own periods, its gain would never settle
_SMOOTHING_SHARE, _LEAST_SMOOTHING = 1 / 8, 0.5  # of the significant duration; s
_QUIET = 1e-3  # of the greatest power. Below it, the course in time is left alone
_QUIET_END = 3e-4  # of the energy
_RINGING = 30.0  # s of padding, in which a filter dies out before the transform wraps around


class _Filters:
    """Zero-phase filters for series of one length and step."""

    def __init__(self, record: Record) -> None:
        self._count = len(record.north)
        self._size = scipy.fft.next_fast_len(self._count + round(_RINGING / record.dt), real=True)
        self.frequency = scipy.fft.rfftfreq(self._size, record.dt).clip(1e-6)
        width = max(_SMOOTHING_SHARE * measured_duration(record), _LEAST_SMOOTHING)
        self._bell = np.exp(-2 * (np.pi * self.frequency * width) ** 2)

    def apply(self, values: Floats, gain: Floats) -> Floats:
        return np.asarray(scipy.fft.irfft(scipy.fft.rfft(values, self._size) * gain, self._size)[..., : self._count])

    def smoothed(self, values: Floats) -> Floats:
        return self.apply(values, self._bell)

    def course(self, power: Floats) -> Floats:
        """Power smoothed over several cycles, with a mean of 1."""
        smooth = self.smoothed(power)
        return np.asarray(smooth / smooth.mean())


def _taper(power: Floats, dt: float) -> Floats:
    """Zero for two samples at either end, and rising to 1 with no jump in its second derivative.

    It spans the whole of a quiet end, where raised long-period noise would otherwise make the ground wander.
    """
    shares = []
    for inwards in (power, power[::-1]):
        quiet = np.searchsorted(np.cumsum(inwards), _QUIET_END * power.sum())
        shares.append(np.clip((np.arange(len(power)) - 1) / max(quiet, TAPER / dt), 0, 1))
    share = np.minimum(shares[0], shares[1][::-1])
    return np.asarray(share - np.sin(2 * np.pi * share) / (2 * np.pi))


def _acceleration(displacement: Floats, dt: float) -> Floats:
    return np.diff(np.pad(displacement, ((0, 0), (1, 1))), 2) / dt**2


def adjusted(record: Record, target: Target, power: Floats, weak_share: float | None = None) -> Record:
    """The record, already near the target in scale, with its RotD50 brought as close to it as it will go.

    `power` is how the squared acceleration should rise and fall, sample by sample, on any scale. Both components are
    treated alike, unless `weak_share` asks that the east one's spectrum be that share of the north one's.
    """
    dt, filters = record.dt, _Filters(record)
    shortest = max(_FITTED[0], 2.5 * dt)
    periods = np.geomspace(shortest, _FITTED[1], round(_PERIODS_PER_DECADE * np.log10(_FITTED[1] / shortest)))
    judged = (periods >= JUDGED_PERIODS[0]) & (periods <= JUDGED_PERIODS[-1])
    # Directions count from the record's own axis, so that the result turns with it.
    azimuths = _AZIMUTHS + (record.strong_azimuth if weak_share is None else 0.0)
    goal, taper = filters.course(power), _taper(power, dt)
    quiet = _QUIET * goal.max()
    integral = -((dt / 2 / np.sin(np.pi * filters.frequency * dt)) ** 2)  # undoes the second difference
    pair = np.stack([record.north, record.east])
    displacement = taper * filters.apply(pair, integral / np.hypot(1, (_HIGH_PASS / filters.frequency) ** 4))

    gains = np.zeros((2, len(periods)))  # logarithms, of all rounds so far
    best, least = record, np.inf
    for _ in range(_MOST_ROUNDS):
        north, east = _acceleration(displacement, dt)
        trial = replace(record, north=north, east=east)
        spectra = directional_spectra(trial, periods, azimuths)
        ratios = np.median(spectra, axis=1) / target.at(periods)
        error = (2 * mean_deviation(ratios[judged]) + mean_deviation(ratios)) / 3
        if error < least:
            best, least = trial, error
        if error < _CLOSE_ENOUGH:
            break
        wanted = gains - np.log(ratios)
        if weak_share is not None:
            # Half of the gap a round: closing it at once would fight the fit of RotD50.
            wanted += np.outer([0.25, -0.25], np.log(spectra[:, len(azimuths) // 2] / spectra[:, 0] / weak_share))
        steps = wanted.clip(-np.log(_LARGEST_GAIN), np.log(_LARGEST_GAIN)) - gains
        gains += steps
        gain = np.exp([np.interp(-np.log(filters.frequency), np.log(periods), step) for step in steps])
        displacement = taper * filters.apply(displacement, gain)
        held = filters.course(np.sum(_acceleration(displacement, dt) ** 2, axis=0))
        displacement *= np.exp(filters.smoothed(np.log((goal + quiet) / (held + quiet)) / 2))
    return best
