"""Hazard curves at a set of sites, and the uniform hazard spectra that they give."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.units import Floats

FAINTEST, STRONGEST = 1e-6, 100.0
"""g. No level is given outside these, so that its logarithm is always finite."""


@dataclass(frozen=True)
class HazardCurves:
    """The annual rate at which each level of 5%-damped pseudo-acceleration is exceeded.

    A curve is straight between its points on logarithmic axes, and goes on past each end as it came. It stops at the
    first level whose rate is stated to be zero. `span` says how much of it the files really gave.
    """

    name: str
    lon: Floats
    lat: Floats
    """A row for each site. A curve without a place is one site at NaN."""
    periods: Floats
    """Rising, s. PGA stands at PGA_PERIOD."""
    levels: tuple[Floats, ...]
    """For each period, (sites, points), in g and rising. A table of return periods has other levels at each site."""
    rates: tuple[Floats, ...]
    """For each period, (sites, points), a year and never rising. NaN where unknown, as for a probability of 1."""
    vs30: Floats | None = None
    """The reference soil at each site, m/s, if the files state it."""
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def points(self, site: int, period: float) -> tuple[Floats, Floats]:
        """The levels (g) and annual rates that were stated at one of `periods`, without any zero."""
        levels, rates = self._row(site, period)
        return levels[rates > 0], rates[rates > 0]

    def span(self, site: int, period: float) -> tuple[float, float]:
        """The highest and lowest annual rates between which the curve is stated, and not carried on.

        The lowest is 0 for a curve that falls to zero. Both are 0 at a site with no hazard.
        """
        rates = self._row(site, period)[1]
        return float(np.nanmax(rates)), float(np.nanmin(rates))

    def rate_at(self, site: int, period: float, level: Floats | float) -> Floats:
        """The annual rate of exceeding each level (g), at one of `periods`."""
        levels, falls, last = self._line(site, period)
        asked = np.log(np.maximum(level, FAINTEST))
        if not len(levels):
            return np.zeros_like(asked)
        low, high = _end_slopes(levels, falls)
        fall = np.interp(asked, levels, falls) + low * np.minimum(asked - levels[0], 0.0)
        return np.where(asked < last, np.exp(-fall - high * np.maximum(asked - levels[-1], 0.0)), 0.0)

    def log_levels(self, site: int, rates: Floats) -> Floats:
        """(rates, periods): ln of the level, in g, that is exceeded at each annual rate. These are the site's uniform
        hazard spectra. The level is FAINTEST where the curve never reaches that rate, as at a site with no hazard.
        """
        asked = -np.log(np.maximum(np.atleast_1d(rates), 1e-300))
        spectra = np.full((len(asked), len(self.periods)), -np.inf)
        for at, period in enumerate(self.periods):
            levels, falls, last = self._line(site, period)
            if len(levels):
                low, high = (max(slope, 1e-12) for slope in _end_slopes(levels, falls))
                beyond = np.minimum(asked - falls[0], 0.0) / low + np.maximum(asked - falls[-1], 0.0) / high
                spectra[:, at] = np.minimum(np.interp(asked, falls, levels) + beyond, last)
        return np.asarray(np.clip(spectra, np.log(FAINTEST), np.log(STRONGEST)))

    def _row(self, site: int, period: float) -> tuple[Floats, Floats]:
        at = int(np.abs(self.periods - period).argmin())
        if not np.isclose(self.periods[at], max(period, PGA_PERIOD)):
            raise ValueError(f"There is no hazard curve at {period:g} s.")
        return self.levels[at][site], self.rates[at][site]

    def _line(self, site: int, period: float) -> tuple[Floats, Floats, float]:
        """ln level and -ln rate at each point, and ln of the level that is never exceeded."""
        levels, rates = self._row(site, period)
        last = np.log(levels[rates == 0].min(initial=STRONGEST))
        return np.log(levels[rates > 0]), -np.log(rates[rates > 0]), float(last)


def _end_slopes(levels: Floats, falls: Floats) -> tuple[float, float]:
    """How steeply the curve falls before its first point and after its last."""
    higher = np.flatnonzero(falls < falls[-1])
    if not len(higher):
        return 0.0, 0.0
    # A level end is a limit of the sampling or of the digits, so the slope is taken from where it last fell.
    before = higher[-1]
    return (falls[1] - falls[0]) / (levels[1] - levels[0]), (falls[-1] - falls[before]) / (levels[-1] - levels[before])
