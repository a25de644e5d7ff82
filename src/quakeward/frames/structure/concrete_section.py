"""Cracking, yield and ultimate moments of a rectangular concrete section under a constant axial force. SI.

Plane sections stay plane. Concrete follows Eurocode 2's parabola and rectangle, and takes no tension. Bars are in three
layers, and harden by 15% up to a strain of 7.5%.
"""

import math

import numpy as np

from quakeward.compiled import inlined, kernel
from quakeward.units import Floats

_PEAK_STRAIN, _CRUSHING_STRAIN, _BAR_STRAIN = 0.002, 0.0035, 0.06
_HARDENING = 0.15 / 0.075
WIDTH, DEPTH, COVER, TENSION, MIDDLE, COMPRESSION, FC, FY, BAR_MODULUS, AXIAL, CONFINED_STRAIN = range(11)
"""Columns of the input. The three layers are areas; the axial force is positive in compression."""


@inlined
def _resultants(section: Floats, neutral: float, curvature: float) -> tuple[float, float]:
    """The axial force, and the moment about mid-depth, with the neutral axis that far from the compressed face."""
    depth, cover = section[DEPTH], section[COVER]
    force = moment = 0.0
    for strain, sign in ((curvature * neutral, 1.0), (curvature * max(neutral - depth, 0.0), -1.0)):
        # Integrals of stress, and of stress times strain, from zero to this strain.
        ratio = min(strain / _PEAK_STRAIN, 1.0)
        bent = ratio * _PEAK_STRAIN
        force += sign * (bent * (ratio - ratio**2 / 3) + strain - bent)
        moment += sign * (bent**2 * (2 * ratio / 3 - ratio**2 / 4) + (strain**2 - bent**2) / 2)
    force *= section[FC] * section[WIDTH] / curvature
    moment = moment * section[FC] * section[WIDTH] / curvature**2 + force * (depth / 2 - neutral)
    for area, place in ((section[COMPRESSION], cover), (section[MIDDLE], depth / 2), (section[TENSION], depth - cover)):
        strain = curvature * (neutral - place)
        hardened = section[FY] * (1 + _HARDENING * (abs(strain) - section[FY] / section[BAR_MODULUS]))
        pull = area * math.copysign(min(section[BAR_MODULUS] * abs(strain), hardened), strain)
        force, moment = force + pull, moment + pull * (depth / 2 - place)
    return force, moment


@inlined
def _limit(section: Floats, concrete_strain: float, bar_strain: float) -> tuple[float, float]:
    """Moment and curvature when the concrete or the bars first reach their strain. NaN if it is crushed."""
    low, high, effective = 0.0, 2 * section[DEPTH], section[DEPTH] - section[COVER]
    moment = curvature = 0.0
    for _ in range(40):
        neutral = (low + high) / 2
        curvature = min(concrete_strain / neutral, bar_strain / max(effective - neutral, 1e-12))
        force, moment = _resultants(section, neutral, curvature)
        low, high = (neutral, high) if force < section[AXIAL] else (low, neutral)
    return (moment, curvature) if high < 2 * section[DEPTH] else (np.nan, np.nan)


@kernel
def section_moments(sections: Floats) -> Floats:
    """The cracking, yield and ultimate moments of rectangular concrete sections, and their plastic curvature.

    Cracking is at Mcr = (fr + N/(b·h))·b·h²/6, where b is the width, h the depth, N the axial force, and fr = 0.62·√fc
    in MPa. The other moments are those of plane sections in balance with N. Yield is the bars', or a concrete strain of
    0.2% if that comes first. The ultimate moment is at 0.35%. Failure is at the confined core's strain, or at 6% in the
    bars.

    It holds for bending about one axis under a constant N, with bars that neither slip nor buckle.

    Parameters
    ----------
    sections : array
        A row for each section, with the columns `WIDTH` to `CONFINED_STRAIN`, in m, m², Pa and N. The cover is to the
        bars' centres.

    Returns
    -------
    array
        Four rows: the three moments about mid-depth, N·m, and the curvature from yield to failure, 1/m. All but the
        first are NaN where N crushes the section.

    References
    ----------
    Eurocode 2's parabola and rectangle and ACI 318's modulus of rupture, as recalled: see docs/explanation/frames.md.

    Examples
    --------
    A beam of 300 by 500 mm with 1,000 mm² of bars in tension, in kN·m. By hand, As·fy·0.9·d is 162.

    >>> beam = [0.3, 0.5, 0.05, 1e-3, 0, 0, 25e6, 400e6, 2e11, 0, 0.004]
    >>> (section_moments(np.array([beam]))[:3, 0] / 1000).round().tolist()
    [39.0, 161.0, 175.0]
    """
    found = np.empty((4, len(sections)))
    for at, section in enumerate(sections):
        width, depth = section[WIDTH], section[DEPTH]
        rupture = 620 * math.sqrt(section[FC])  # ACI 318's 0.62·√fc in MPa
        found[0, at] = (rupture + section[AXIAL] / (width * depth)) * width * depth**2 / 6
        found[1, at], yielding = _limit(section, _PEAK_STRAIN, section[FY] / section[BAR_MODULUS])
        found[2, at] = _limit(section, _CRUSHING_STRAIN, _BAR_STRAIN)[0]
        found[3, at] = _limit(section, section[CONFINED_STRAIN], _BAR_STRAIN)[1] - yielding
    return found
