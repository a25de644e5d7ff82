"""Performance points: the peak displacement that a spectrum asks of a capacity curve, with no time history."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.compiled import inlined, kernel
from quakeward.units import Floats, Integers

FARTHEST = 100.0
"""Where demand exceeds capacity at every displacement, the answer is this many ultimate displacements."""
_RIGID_PERIOD, _PLATEAU_PERIOD = 1 / 33, 0.125  # Newmark and Hall's Ta and Tb, s
_SCAN = 1.05  # ratio of successive trial displacements in the search for the first crossing
_STRIDES = _SCAN, _SCAN**4, _SCAN**16
_COARSE_SCAN = 1.12  # the same, where every trial looks up the spectrum anew
_MOST_HYSTERETIC_DAMPING = 0.45
_RIGID_BELOW = 0.1  # s. Below it, damping matters less and less


@dataclass(frozen=True)
class Demand:
    """The elastic spectrum that each of a batch of oscillators faces, at their own damping."""

    acceleration: Callable[[Floats, Integers], Floats]
    """Pseudo-acceleration (m/s²), given periods (s) and which oscillators of the batch they belong to."""
    corner_period: Floats
    """Tc, s."""


def damping_correction(period: Floats, damping: float) -> Floats:
    """The factor that turns a 5%-damped spectrum into one at another damping.

    η = √(0.10/(0.05 + ξ)), and at least 0.55 (Eurocode 8). Below 0.1 s it runs in a straight line to 1, since a rigid
    oscillator follows the ground whatever its damping. It holds for smooth spectra, and not for a single record's.

    Parameters
    ----------
    period : array
        s.
    damping : float
        ξ, as a share of critical.

    Returns
    -------
    array
        The factor at each period.

    Examples
    --------
    >>> damping_correction(np.array([0.0, 0.5]), 0.15).round(3).tolist()
    [1.0, 0.707]
    """
    correction = max(math.sqrt(0.1 / (0.05 + damping)), 0.55)
    return np.asarray(1 + (correction - 1) * np.minimum(period / _RIGID_BELOW, 1.0))


@inlined
def _energy_factor(ductility: float, period: float, corner_period: float) -> float:
    """γ = (2μ−1)/Ry², with Newmark and Hall's Ry."""
    excess = 2 * ductility - 1
    if period < _RIGID_PERIOD:
        return excess
    if period < _PLATEAU_PERIOD:
        share = math.log(period / _RIGID_PERIOD) / math.log(_PLATEAU_PERIOD / _RIGID_PERIOD)
        return math.pow(excess, 1 - share)
    return min(1.0, excess * (max(corner_period / period, 1.0) / ductility) ** 2)


@inlined
def _area(displacements: Floats, forces: Floats, displacement: float) -> float:
    area = start = force = 0.0
    for corner in range(len(displacements)):
        end, next_force = displacements[corner], forces[corner]
        if displacement < end:
            run = displacement - start
            return float(area + run * (force + 0.5 * run * (next_force - force) / (end - start)))
        area += 0.5 * (force + next_force) * (end - start)
        start, force = end, next_force
    return area + force * (displacement - start)


@kernel
def _balance(
    displacements: Floats, forces: Floats, yields: Floats, periods: Floats, spectral: Floats, corners: Floats
) -> Floats:
    points = np.empty(len(yields))
    for row in range(len(yields)):
        curve, period = (displacements[row], forces[row]), periods[row]
        elastic = spectral[row] * (period / (2 * math.pi)) ** 2
        if elastic <= displacements[row, 0]:
            points[row] = elastic
            continue
        energy = 0.5 * spectral[row] * elastic
        limit = FARTHEST * displacements[row, -1]
        low = high = displacements[row, 0]
        shortfall, surplus = 0.0, _area(*curve, low) - energy
        # On the plateau and beyond, γ never rises, so there is one crossing and long strides cannot pass over it.
        stride = len(_STRIDES) - 1 if period >= _PLATEAU_PERIOD else 0
        while surplus < 0 and high < limit:
            tried = high * _STRIDES[stride]
            gap = _area(*curve, tried) - energy * _energy_factor(max(tried / yields[row], 1), period, corners[row])
            if stride and (gap >= 0 or tried >= limit):
                stride -= 1
            else:
                low, high, shortfall, surplus = high, tried, -surplus, gap
        if surplus < 0:
            points[row] = limit
            continue
        for _ in range(5):  # false position: the bracket is narrow and the function all but straight in it
            points[row] = low + (high - low) * shortfall / max(shortfall + surplus, 1e-300)
            factor = _energy_factor(max(points[row] / yields[row], 1), period, corners[row])
            gap = _area(*curve, points[row]) - energy * factor
            if gap < 0:
                low, shortfall = points[row], -gap
            else:
                high, surplus = points[row], gap
    return points


def energy_balance(curves: Curves, demand: Demand) -> Floats:
    """The performance point at which the area under the curve equals the energy that the spectrum puts in.

    It is the least δ with A(δ) = ½·γ·Sv² (Díaz and others, 2017). Sv = Sa·T/2π is the pseudo-velocity at the elastic
    period T, and γ = (2μ − 1)/Ry². μ is δ over the equal-area yield displacement, and Ry is Newmark and Hall's
    strength reduction for that ductility. Their rule is for elastoplastic oscillators under broad-band shaking. The
    spectrum is read only at T, so a peak at a longer period goes unseen.

    Parameters
    ----------
    curves : Curves
    demand : Demand

    Returns
    -------
    array
        δ for each curve, m. It is the elastic displacement on the first branch, and `FARTHEST` times the ultimate one
        where demand exceeds capacity everywhere.

    Examples
    --------
    Beyond the corner period an elastoplastic curve moves as far as an elastic one, which is Sa/ω² = 6/100 m.

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> demand = Demand(lambda period, rows: np.full(len(rows), 6.0), corner_period=np.array([0.5]))
    >>> energy_balance(curve, demand).round(4).tolist()
    [0.06]
    """
    spectral = demand.acceleration(curves.period, np.arange(len(curves)))
    return _balance(
        np.ascontiguousarray(curves.displacement),
        np.ascontiguousarray(curves.force),
        curves.yield_displacement,
        curves.period,
        spectral,
        demand.corner_period,
    )


def _first_crossing(curves: Curves, demand: Demand, surplus: Callable[[Floats, Integers], Floats]) -> Floats:
    """The elastic displacement; or, past the first corner, the least at which `surplus` is no longer negative."""
    points = demand.acceleration(curves.period, np.arange(len(curves))) / curves.stiffness
    yielded = np.flatnonzero(points > curves.displacement[:, 0])
    limit = FARTHEST * curves.ultimate_displacement
    low, high = np.tile(curves.displacement[:, 0], (2, 1))
    below, above = np.zeros((2, len(curves)))  # the surplus at either end of the bracket
    above[yielded] = surplus(high[yielded], yielded)
    searching = yielded
    while len(searching := searching[(above[searching] < 0) & (high[searching] < limit[searching])]):
        low[searching], below[searching] = high[searching], above[searching]
        high[searching] *= _COARSE_SCAN
        above[searching] = surplus(high[searching], searching)
    points[yielded] = limit[yielded]
    rows = yielded[above[yielded] >= 0]
    low, high, below, above = low[rows], high[rows], below[rows], above[rows]
    for _ in range(3):  # false position
        middle = low - below * (high - low) / np.maximum(above - below, 1e-300)
        gap = surplus(middle, rows)
        low, below, high, above = np.where(gap < 0, (middle, gap, high, above), (low, below, middle, gap))
    points[rows] = low - below * (high - low) / np.maximum(above - below, 1e-300)
    return points


def n2(curves: Curves, demand: Demand) -> Floats:
    """The target displacement of the N2 method (Eurocode 8, annex B), in its iterative form.

    The curve is replaced by the elastoplastic one of equal energy up to δ itself, or up to its peak if that comes
    first. That has the strength Fy, the yield displacement δy and the period T = 2π·√(δy/Fy). With R = Sa(T)/Fy, the
    target is δy·(1 + (R − 1)·Tc/T), kept between one and three times the elastic displacement R·δy. Where R ≤ 1 it is
    the elastic one. The method is meant for smooth spectra, and buildings that respond in their first mode.

    Parameters
    ----------
    curves : Curves
    demand : Demand

    Returns
    -------
    array
        δ for each curve, m. It is the elastic displacement on the first branch, and `FARTHEST` times the ultimate one
        where demand exceeds capacity everywhere.

    Examples
    --------
    With R = 3, T = 0.628 s and Tc = 0.8 s, the target is 0.02·(1 + 2·0.8/0.628) m.

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> demand = Demand(lambda period, rows: np.full(len(rows), 6.0), corner_period=np.array([0.8]))
    >>> n2(curve, demand).round(4).tolist()
    [0.0709]
    """
    strongest = curves.displacement[np.arange(len(curves)), curves.force.argmax(axis=1)]

    def surplus(displacement: Floats, rows: Integers) -> Floats:
        mechanism = np.minimum(displacement, strongest[rows])  # softening does not alter the idealisation
        strength, area = curves[rows].force_and_area(mechanism)
        yielding = 2 * (mechanism - area / strength)
        period = 2 * np.pi * np.sqrt(yielding / strength)
        reduction = demand.acceleration(period, rows) / strength
        elastic = reduction * yielding
        inelastic = yielding * (1 + (reduction - 1) * demand.corner_period[rows] / period)
        return np.asarray(displacement - inelastic.clip(elastic, np.where(reduction > 1, 3 * elastic, elastic)))

    return _first_crossing(curves, demand, surplus)


def _reduction(damping: Floats, elastic_damping: float, period_ratio: Floats) -> Floats:
    """What a spectrum at `elastic_damping` is divided by for `damping`, at periods of `period_ratio`·Tc.

    Hazus's factors for constant acceleration and constant velocity. More damping lengthens the
    plateau, which is what the stretch between the two stands for.
    """
    wanted, given = np.log(100 * np.maximum(damping, 0.01)), math.log(100 * max(elastic_damping, 0.01))
    acceleration = (3.21 - 0.68 * given) / (3.21 - 0.68 * wanted)
    velocity = (2.31 - 0.41 * given) / (2.31 - 0.41 * wanted)
    return np.asarray(np.maximum(velocity, acceleration / np.maximum(period_ratio, 1.0)))


def capacity_spectrum(curves: Curves, demand: Demand, damping: float, kappa: float) -> Floats:
    """The performance point of the capacity spectrum method (ATC-40).

    It is the least δ at which the force F equals the spectrum at the secant period 2π·√(δ/F), reduced by Hazus's
    factors for a damping of ξ + κ·ED/(4π·Eso). Eso = F·δ/2 is the strain energy, and ED = 8·A − 4·F·δ is the area of
    one full loop, where A is the area under the curve. The ratio ED/(4π·Eso) is capped at 45% (recalled). The factors
    are meant for smooth spectra. On Lorca the method overstates the displacement (docs/explanation/method.md).

    Parameters
    ----------
    curves : Curves
    demand : Demand
    damping : float
        ξ, the elastic damping as a share of critical. The demand is the spectrum at this damping.
    kappa : float
        κ, the share of the ideal loop that the building really has, from 0 to 1.

    Returns
    -------
    array
        δ for each curve, m. It is the elastic displacement on the first branch, and `FARTHEST` times the ultimate one
        where demand exceeds capacity everywhere.

    Examples
    --------
    A plateau of 1.5 times the strength is met at 14.1% damping, which a full loop has at a ductility of 1.167.

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> demand = Demand(lambda period, rows: np.full(len(rows), 3.0), corner_period=np.array([5.0]))
    >>> capacity_spectrum(curve, demand, damping=0.05, kappa=1.0).round(4).tolist()
    [0.0233]
    """

    def surplus(displacement: Floats, rows: Integers) -> Floats:
        force, area = curves[rows].force_and_area(displacement)
        period = 2 * np.pi * np.sqrt(displacement / force)
        # ED/(4π·Eso), with ED = 8A − 4Fδ and Eso = Fδ/2
        loop = np.clip((4 * area / (force * displacement) - 2) / np.pi, 0.0, _MOST_HYSTERETIC_DAMPING)
        reduction = _reduction(damping + kappa * loop, damping, period / demand.corner_period[rows])
        return np.asarray(force - demand.acceleration(period, rows) / reduction)

    return _first_crossing(curves, demand, surplus)
