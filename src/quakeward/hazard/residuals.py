"""Spatially correlated residuals, as sums of waves: a site's need no other site, so memory is linear."""

import numpy as np

from quakeward.geo.geodesy import ground_distance
from quakeward.hazard.correlation import correlation_range
from quakeward.units import Floats

WAVES = 384
TYPICAL_PERIOD = 0.4
"""s. One field serves all buildings, with the correlation of an ordinary building's period."""


class ResidualField:
    """Realisations of a standard normal field whose correlation is exp(−3h/b) at the period's range b."""

    def __init__(self, realisations: int, period: float, seed: int) -> None:
        from scipy.special import fdtri, ndtri

        generator = np.random.default_rng([seed, 1])
        self._range = float(correlation_range(np.array(period)))
        # The spectrum of an exponential correlation is a Cauchy distribution, here in equally likely shells.
        strata = (np.arange(WAVES) + 0.5) / WAVES
        size = np.sqrt(3 * fdtri(3, 1, strata)) * 3 / self._range
        height, turn = (np.arange(WAVES) * 0.7548776662 % 1), 2 * np.pi * (np.arange(WAVES) * 0.5698402910 % 1)
        ring = np.sqrt(1 - height**2)
        self._waves = size * np.array([ring * np.cos(turn), ring * np.sin(turn), height])
        self._amplitudes = generator.standard_normal((2 * WAVES, realisations)) / np.sqrt(WAVES)
        self.shared = generator.permutation(ndtri((np.arange(realisations) + 0.5) / realisations))
        """The between-event residual of each realisation."""

    def at(self, places: Floats) -> Floats:
        """A row of realisations for each earth-centred point."""
        turns = np.einsum("pc,cw->pw", places, self._waves / (2 * np.pi))
        turns -= np.rint(turns)
        phase = np.multiply(turns, 2 * np.pi, out=np.empty(turns.shape, np.float32), casting="same_kind")
        waves = np.empty((len(places), 2 * WAVES))
        waves[:, :WAVES], waves[:, WAVES:] = np.cos(phase), np.sin(phase)
        return np.asarray(waves @ self._amplitudes)

    def given(self, places: Floats, stations: Floats) -> Floats:
        """As `at`, where the field is known at the nearest of the `stations`; scaled back to a unit variance."""
        field = self.at(places)
        if not len(stations):
            return field
        distance = ground_distance(places[:, None], stations)
        used, nearest = np.unique(distance.argmin(axis=1), return_inverse=True)
        alike = np.exp(-3 * np.maximum(distance.min(axis=1, keepdims=True), 1.0) / self._range)
        field -= alike * self.at(stations[used])[nearest]
        field /= np.sqrt(1 - alike**2)
        return field
