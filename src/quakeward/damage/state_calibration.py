"""How much damage a class of buildings takes, as calibrated on surveyed earthquakes."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from quakeward.damage.state_curves import GradeCurves, ShakingMeasure
from quakeward.units import Floats

USUAL_VULNERABILITY = 0.7
"""The vulnerability index at which the medians are given: about that of brick masonry."""
_LENGTHENING = (1.0, 2**0.5, 2.0)  # multiples of its elastic period, through which a building passes as it yields
_SPECTRAL_WEIGHT = 0.5


@dataclass(frozen=True)
class SharedErrors:
    """Variances of the errors that many buildings share, as parts of a whole of 1."""

    event: float
    """Shared by every building in an earthquake."""
    typology: float
    """Shared by the buildings of one class."""
    grade: float
    """Of where the surveyors draw the line of one grade."""


@dataclass(frozen=True)
class StateCalibration:
    """Seven fitted numbers, and the errors that they leave."""

    medians: tuple[float, ...]
    """The equivalent PGA (g) at which half of the buildings of the usual vulnerability reach EMS-98 grades 1 to 5."""
    per_vulnerability: float
    """By how much ln of each median falls for a whole unit of the vulnerability index."""
    beta: float
    shared: SharedErrors

    def curves(self, vulnerability: float, period: float) -> GradeCurves:
        """The curves of a class with that macroseismic vulnerability index and elastic period (s)."""
        log_medians = np.log(self.medians) - self.per_vulnerability * (vulnerability - USUAL_VULNERABILITY)
        return GradeCurves(equivalent_pga(period), tuple(log_medians.tolist()), self.beta)


def standard_shape(period: Floats) -> Floats:
    """Sa over PGA of Eurocode 8's ground B, with its plateau ending at 0.4 s."""
    return np.asarray(np.minimum(1 + 10 * period, 2.5) * np.minimum(0.4 / period, 1) * np.minimum(2 / period, 1))


def equivalent_pga(period: float) -> ShakingMeasure:
    """The measure of shaking for a class of that elastic period (s).

    z = ½·ln PGA + ½·mean[ln(Sa(T)/S(T))], over T from the period to twice that

    S is a standard spectrum's Sa over its PGA. So z is ln PGA under the standard spectrum, and more under one that
    is rich at the building's own periods. The halves are not fitted: see docs/explanation/method.md.
    """
    periods = period * np.array(_LENGTHENING)
    weights = (1 - _SPECTRAL_WEIGHT, *[_SPECTRAL_WEIGHT / len(periods)] * len(periods))
    offset = -_SPECTRAL_WEIGHT * float(np.log(standard_shape(periods)).mean())
    return ShakingMeasure((0.0, *periods.tolist()), weights, offset)


@cache
def built_in_calibration() -> StateCalibration:
    """The one fitted to all eight earthquakes of docs/explanation/trust.md."""
    table = tomllib.loads((files("quakeward.damage") / "tables" / "state_calibration.toml").read_text("utf-8"))
    shared = SharedErrors(**table["shared"])
    return StateCalibration(tuple(table["medians"]), table["per_vulnerability"], table["beta"], shared)
