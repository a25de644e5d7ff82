"""Damage indices of capacity curves, one value a curve. 0 is intact and 1 is failure."""

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.units import Floats


def park_ang(curves: Curves, peak: Floats, energy: Floats, beta: float, *, from_yield: bool = False) -> Floats:
    """The Park–Ang damage index of oscillators that have been through a time history.

    DI = δm/δu + β·Eh/(Fy·δu), where δm is the peak displacement, δu that of the curve's last corner, Eh the hysteretic
    energy, and Fy the strength at the equal-area yield point (Park and Ang, 1985). We replace Fy by the strength at δu
    where that is lower, so a softening curve should end at failure, and not at its residual strength.

    The index is 0 where the first branch was never left, so it jumps at yield. It was made for concrete members: for
    other materials, and for whole buildings, it is an extension.

    Parameters
    ----------
    curves : Curves
    peak : array
        δm for each curve, m.
    energy : array
        Eh for each unit of mass, m²/s².
    beta : float
        β, the weight of the energy.
    from_yield : bool
        Take (δm − δy)/(δu − δy) as the first term, but never below 0, where δy is the equal-area yield displacement.
        That term does not jump.

    Returns
    -------
    array
        1 is failure. It is not capped.

    Examples
    --------
    Half of the ultimate displacement gives 0.5, and an energy of Fy·δu adds β.

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> park_ang(curve, peak=np.array([0.05]), energy=np.array([0.2]), beta=0.1).round(3).tolist()
    [0.6]
    """
    ultimate = curves.ultimate_displacement
    strength = np.minimum(curves.yield_force, curves.ultimate_force)
    deformation = peak / ultimate
    if from_yield:
        plastic_range = ultimate - curves.yield_displacement
        excess = np.maximum(peak - curves.yield_displacement, 0.0)
        np.divide(excess, plastic_range, out=deformation, where=plastic_range > 0)
    return np.where(peak > curves.displacement[:, 0], deformation + beta * energy / (strength * ultimate), 0.0)


def energy_weighted(index: Floats, energy: Floats) -> Floats:
    """The damage index of a whole from those of its parts, weighted by their hysteretic energies.

    DI = Σ Ei·DIi / Σ Ei over the damaged parts i, as Park and Ang's overall index of a building. The part that
    dissipates most governs, so a brittle part that fails with little energy is under-weighted.

    Parameters
    ----------
    index : array
        DIi, with a row for each part and a column for each whole.
    energy : array
        Ei, of the same shape and in any one unit.

    Returns
    -------
    array
        One index for each whole. It is 0 where no part is damaged.

    Examples
    --------
    >>> energy_weighted(np.array([[0.2], [0.6]]), np.array([[1.0], [3.0]])).round(3).tolist()
    [0.5]
    """
    # The small addition serves parts that have only just yielded.
    weight = np.where(index > 0, energy + 1e-30, 0.0)
    return np.asarray((weight * index).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-30))


def energy_capacity(curves: Curves, displacement: Floats, eta: float | Floats) -> Floats:
    """The energy capacity index DI_EC, which needs only a capacity curve and a point on it.

    DI = η·Eso(δ)/Eso(δu) + (1 − η)·ED(δ)/ED(δu) (Díaz and others, 2017). With F the force at the displacement δ and A
    the area under the curve up to there, Eso = F·δ/2 is the strain energy, and ED = 8·A − 4·F·δ is the energy that one
    full cycle dissipates. δu is the curve's last corner.

    The index is 0 up to the equal-area yield displacement and 1 from δu on. Between them we take the largest value so
    far, so that it never falls on a softening curve. It counts no cycles, so it reads below Park–Ang, and more so
    under long records (docs/explanation/method.md).

    Parameters
    ----------
    curves : Curves
    displacement : array
        δ for each curve, m.
    eta : float or array
        η, the weight of the strain energy, from 0 to 1.

    Returns
    -------
    array
        From 0 to 1.

    Examples
    --------
    At 0.06 m this curve has 0.6 of its ultimate strain energy and 0.5 of its dissipation: 0.62·0.6 + 0.38·0.5.

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> energy_capacity(curve, np.array([0.06]), eta=0.62).round(3).tolist()
    [0.562]
    """
    ultimate, yielding = curves.ultimate_displacement, curves.yield_displacement
    strain_limit = curves.ultimate_force * ultimate
    dissipated_limit = 8 * curves.force_and_area(ultimate)[1] - 4 * strain_limit
    strain_weight = eta / strain_limit
    dissipated_weight = (1 - eta) / np.where(yielding < ultimate, dissipated_limit, np.inf)

    def index_at(point: Floats, rows: slice | np.ndarray = slice(None)) -> Floats:
        force, area = (curves if isinstance(rows, slice) else curves[rows]).force_and_area(point)
        return strain_weight[rows] * force * point + dissipated_weight[rows] * (8 * area - 4 * force * point)

    index = index_at(displacement)
    # Along a branch the index is a parabola, so an earlier maximum is at the branch's ends or vertex.
    for branch in range(1, curves.displacement.shape[1]):
        slope, start = curves.slopes[:, branch], curves.displacement[:, branch - 1]
        rate = (strain_weight + 4 * dissipated_weight) * curves.force[:, branch - 1]
        rate = rate + (strain_weight - 4 * dissipated_weight) * slope * start
        bend = 2 * strain_weight * slope
        end = np.minimum(curves.displacement[:, branch], displacement)
        rows = np.flatnonzero((end > start) & ((rate < 0) | (rate + bend * (end - start) < 0)))
        if len(rows):
            vertex = start[rows] - rate[rows] / np.where(bend[rows] < 0, bend[rows], -np.inf)
            summit = np.maximum(np.clip(vertex, start[rows], end[rows]), yielding[rows])
            index[rows] = np.maximum(index[rows], index_at(summit, rows))
    return np.where(displacement >= ultimate, 1.0, np.where(displacement > yielding, index.clip(0, 1), 0.0))


def calibrated_energy_capacity(curves: Curves, displacement: Floats, eta: float, ultimate_share: float) -> Floats:
    """DI_EC with a shortened curve, which allows for the ductility that cycles use up.

    DI = DI_EC(δ/s), so it reaches 1 at s·δu. Like Park–Ang, it is 0 where the first branch was never left. The form is
    ours. η and s are fitted to Park–Ang, and hold only for the typology and the records of that fit
    (docs/explanation/method.md).

    Parameters
    ----------
    curves : Curves
    displacement : array
        δ for each curve, m.
    eta : float
        η, as in `energy_capacity`.
    ultimate_share : float
        s, above 0.

    Returns
    -------
    array
        From 0 to 1.

    Examples
    --------
    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> calibrated_energy_capacity(curve, np.array([0.05]), eta=0.62, ultimate_share=0.5).tolist()
    [1.0]
    """
    index = energy_capacity(curves, displacement / ultimate_share, eta)
    return np.where(displacement > curves.displacement[:, 0], index, 0.0)


def plastic_energy(curves: Curves, displacement: Floats) -> Floats:
    """The plastic-energy index: the share of a curve's plastic energy that a push has used.

    DI = (Epp − Eip)/(Efp − Eip), with Epp = ay·dp − dy·ap, Efp = ay·du − dy·au and Eip = ay·dy/2. The displacement d
    and the force a are those of the point reached (p), the equal-area yield point (y) and the last corner (u).

    The source is paper B of docs/explanation/method.md, which drew it from pushovers of ten concrete frames. The damage
    scales are not calibrated to it.

    Parameters
    ----------
    curves : Curves
    displacement : array
        dp for each curve, m.

    Returns
    -------
    array
        Kept between 0 and 1, and 1 from du on.

    Examples
    --------
    Here Epp = 0.08, Efp = 0.16 and Eip = 0.02 m²/s², which gives 3/7.

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> plastic_energy(curve, np.array([0.06])).round(3).tolist()
    [0.429]
    """
    yielding, strength = curves.yield_displacement, curves.yield_force
    elastic = strength * yielding / 2
    reached = strength * displacement - yielding * curves.force_and_area(displacement)[0] - elastic
    limit = strength * curves.ultimate_displacement - yielding * curves.ultimate_force - elastic
    index = np.clip(reached / np.where(limit > 0, limit, np.inf), 0.0, 1.0)
    return np.where(displacement >= curves.ultimate_displacement, 1.0, index)
