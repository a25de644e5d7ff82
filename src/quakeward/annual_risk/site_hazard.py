"""All the shaking that one site may get: its spectrum at each of many strengths, and how often each comes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakeward.damage.state_calibration import standard_shape
from quakeward.hazard.curves.model import HazardCurves
from quakeward.hazard.fields import PERIODS
from quakeward.hazard.gmpe.site import log_amplification
from quakeward.hazard.site_spectra import PGA_PERIOD, SiteSpectra
from quakeward.units import GRAVITY, Floats

STEP = 0.005
"""Between strengths, in ln of the level. It is fine enough for a fragility function that begins with a jump."""
LONGEST_STRIDE = 100
"""Steps. The strengths span a whole number of these, so that any divisor of it gives a ladder from end to end."""
HARMLESS, UTMOST = 0.01, 5.0
"""PGA, g. A curve that spans less is carried on this far, to tell how much it leaves in doubt."""
PARTS = ("stated", "below", "above")
"""The rows of `SiteHazard.occurrence`."""
_USUAL_PERIOD = 0.3  # s
_LIMITS = (1e-4, 20.0)  # g. Shaking outside these counts as that at the nearer one.


def _shape(periods: Floats) -> Floats:
    """ln of the standard spectrum's Sa over its PGA."""
    return np.where(periods > PGA_PERIOD, np.log(standard_shape(periods)), 0.0)


def leading_period(curves: HazardCurves, period: float | None = None) -> float:
    """Of the curve that says which shaking is counted: that nearest to `period`, or else PGA's if there is one."""
    if period is None:
        period = PGA_PERIOD if curves.periods[0] <= PGA_PERIOD else _USUAL_PERIOD
    return float(curves.periods[np.abs(np.log(curves.periods / max(period, PGA_PERIOD))).argmin()])


def _filled(periods: Floats, log_levels: Floats) -> SiteSpectra:
    """Whole spectra from ln g at some periods. One period alone scales the standard spectrum."""
    wanted = np.union1d(PERIODS, periods)
    if len(periods) == 1:
        periods, log_levels = wanted, log_levels + _shape(wanted) - _shape(periods)
    spectra = SiteSpectra(periods, log_levels + np.log(GRAVITY), *np.zeros((2, *log_levels.shape)))
    return spectra if len(periods) == len(wanted) else spectra.filled_out().at(wanted)


def _soil_change(spectra: SiteSpectra, reference: float, vs30: float) -> Floats:
    """ln of the spectra on a soil over those on the reference soil, under the same motion of the rock."""
    on_rock = np.linspace(-16.0, 10.0, 261)  # ln m/s²
    on_reference = on_rock + log_amplification(reference, PGA_PERIOD, np.exp(on_rock))[:, 0]
    rock = np.exp(np.interp(spectra.log_median[:, 0], on_reference, on_rock))
    return log_amplification(vs30, spectra.periods, rock) - log_amplification(reference, spectra.periods, rock)


@dataclass(frozen=True, eq=False)
class SiteHazard:
    """A site's hazard curves as uniform hazard spectra, which have no scatter: the curves hold that already."""

    curves: HazardCurves
    site: int
    period: float
    """Of the leading curve. A strength is a level of that curve."""
    reference: float
    """Vs30 of the soil that the curves are for, m/s."""

    @cached_property
    def _stated(self) -> tuple[float, float]:
        """ln of the first and last level, in g, between which the leading curve is stated."""
        levels = np.log(self.curves.points(self.site, self.period)[0])
        if not len(levels):
            return 0.0, 0.0
        if self.curves.span(self.site, self.period)[1] > 0:
            return levels[0], levels[-1]
        end = self.curves.log_levels(self.site, np.zeros(1))[0, self.curves.periods == self.period][0]
        return levels[0], max(end - 1e-9, levels[-1])  # just short of where it falls to zero

    @cached_property
    def _wanted(self) -> Floats:
        return np.asarray(np.log([HARMLESS, UTMOST]) + _shape(np.array([self.period])))

    @cached_property
    def strengths(self) -> Floats:
        """ln g, rising by STEP."""
        ends = np.clip([min(self._stated[0], self._wanted[0]), max(self._stated[1], self._wanted[1])], *np.log(_LIMITS))
        low, high = ends / (STEP * LONGEST_STRIDE)
        return np.asarray(STEP * np.arange(np.floor(low) * LONGEST_STRIDE, np.ceil(high) * LONGEST_STRIDE + 1))

    def _rate(self, strengths: Floats | float) -> Floats:
        return self.curves.rate_at(self.site, self.period, np.exp(strengths))

    @cached_property
    def occurrence(self) -> Floats:
        """(PARTS, strengths): the annual rate of shaking of each strength.

        `stated` is what the curve says, with all that exceeds its last level counted at that level. `below` and
        `above` are what would be added to that if the curve went on straight past its ends.
        """
        first, last = self._stated
        edges = np.concatenate([[-np.inf], self.strengths[:-1] + STEP / 2, [np.inf]])

        def between(low: float, high: float) -> Floats:
            return np.maximum(-np.diff(self._rate(edges.clip(low, high))), 0.0)

        def beyond(level: float) -> Floats:
            return np.asarray(self._rate(level) * np.diff((edges > level).astype(float)))

        top = max(last, self._wanted[1])
        above = between(last, top) + beyond(top) - beyond(last)
        return np.array([between(first, last) + beyond(last), between(min(first, self._wanted[0]), first), above])

    def spectra(self, strengths: Floats, vs30: float) -> SiteSpectra:
        """A row for each strength, on a soil (m/s); NaN leaves them on their own. Past the curve they keep a shape."""
        held, leads = strengths.clip(*self._stated), self.curves.periods == self.period
        levels = self.curves.log_levels(self.site, self._rate(held))
        levels[:, leads] = held[:, None]
        found = _filled(self.curves.periods, levels + (strengths - held)[:, None])
        if np.isnan(vs30) or vs30 == self.reference:
            return found
        on_soil = found.log_median + _soil_change(found, self.reference, vs30)
        return SiteSpectra(found.periods, on_soil, found.between, found.within)
