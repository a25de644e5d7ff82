"""The hinges of steel I members, by the modified Ibarra–Medina–Krawinkler model, and Krawinkler's panel zones."""

from collections.abc import Sequence

import numpy as np

from quakeward.errors import InputError
from quakeward.frames.solver.arrays import CAPPED, KINEMATIC
from quakeward.frames.structure.frame_file import Section, Steel
from quakeward.frames.structure.kinematics import Panel, Plane
from quakeward.frames.structure.spring_groups import STEEPEST_FALL, Springs
from quakeward.units import Floats

_SHEAR_MODULUS = 1 / 2.6  # over Young's
_FRACTURED = 0.01  # of the yield moment: what a hinge keeps past its ultimate rotation


def _plates(sections: Sequence[Section]) -> Floats:
    """Rows: depth, width, web and flange, m."""
    return np.divide([(one.depth, one.width, one.web or 0, one.flange or 0) for one in sections], 1000.0).T


def plastic_rotations(plates: Floats, length: Floats, fy: Floats) -> tuple[Floats, Floats]:
    """The plastic rotations of steel I members under monotonic load: θp to the peak, and θpc from there to no strength.

        θp  = 0.0865·(h/tw)^−0.365·(b/2tf)^−0.140·(L/d)^0.340·(d/533 mm)^−0.721·(fy/355 MPa)^−0.230
        θpc = 5.63·(h/tw)^−0.565·(b/2tf)^−0.800·(d/533 mm)^−0.280·(fy/355 MPa)^−0.430

    d is the depth, b the width, tw and tf the thicknesses of web and flange, and h = d − 2·tf. They are regressions on
    tests of beams, so they hold for compact sections bent about the strong axis, with little axial load.

    Parameters
    ----------
    plates : array
        Rows of d, b, tw and tf, m.
    length : array
        L, the clear length, m.
    fy : array
        The yield stress, Pa.

    Returns
    -------
    tuple of arrays
        θp and θpc, rad.

    References
    ----------
    Lignos and Krawinkler (2011), as Díaz and others (2017) give them. docs/explanation/frames.md notes one exponent.

    Examples
    --------
    >>> w14x68 = np.array([[0.357], [0.255], [0.0105], [0.0183]])
    >>> np.ravel(plastic_rotations(w14x68, np.array([6.0]), np.array([376e6]))).round(3).tolist()
    [0.065, 0.189]
    """
    depth, width, web, flange = plates
    slender, outstand, size, grade = (depth - 2 * flange) / web, width / (2 * flange), depth / 0.533, fy / 355e6
    return (
        0.0865 * slender**-0.365 * outstand**-0.140 * (length / depth) ** 0.340 * size**-0.721 * grade**-0.230,
        5.63 * slender**-0.565 * outstand**-0.800 * size**-0.280 * grade**-0.430,
    )


class SteelPlanes:
    """The properties of planes, given the factors on each one's fy, θp and θpc."""

    def __init__(self, planes: Sequence[Plane], steel: Steel, fy: Floats, theta_p: Floats, theta_pc: Floats) -> None:
        depth, width, web, flange = plates = _plates([plane.member.section for plane in planes])
        strong = np.array([plane.member.is_strong(plane.axis) for plane in planes])
        length, inner = np.array([plane.length for plane in planes]), depth - 2 * flange
        self.modulus, self.area = np.full(len(planes), 1e6 * steel.modulus), 2 * width * flange + inner * web
        inertia = (
            np.where(strong, width * depth**3 - (width - web) * inner**3, 2 * flange * width**3 + inner * web**3) / 12
        )
        plastic = (
            np.where(strong, width * depth**2 - (width - web) * inner**2, 2 * flange * width**2 + inner * web**2) / 4
        )
        self.stiffness = 6 * self.modulus * inertia / length
        self._shear_stiffness = (
            _SHEAR_MODULUS * self.modulus * np.where(strong, depth * web, 5 / 3 * width * flange) * length
        )

        axial = np.array([plane.member.load * plane.member.is_column for plane in planes])
        self.axial_ratio = axial / (self.area * 1e6 * steel.fy * fy)
        for at in np.flatnonzero(self.axial_ratio > 0.9)[:1]:
            raise InputError(
                f"{planes[at].member.name} yields under its gravity load of {axial[at] / 1e3:,.0f} kN. "
                f"Enlarge section.{planes[at].member.section_name}, or check the loads."
            )
        left = np.minimum(1 - self.axial_ratio / 2, 9 / 8 * (1 - self.axial_ratio))  # AISC 360's interaction
        moment = 1.17 * plastic * 1e6 * steel.fy * fy * left
        self.yielding = np.column_stack([moment, moment])
        self.ultimate, self.cracking = 1.11 * self.yielding, np.full((len(planes), 2), np.nan)
        # The sampled rotations scatter about those of the stated strength, and so are independent of the sampled one.
        rising, falling = plastic_rotations(plates, length, np.full(len(planes), 1e6 * steel.fy))
        self._rising = rising * theta_p * (0.7 if steel.cyclic else 1.0)
        self._falling = falling * theta_pc * (0.5 if steel.cyclic else 1.0)

    def bending(self, signs: slice) -> Springs:
        """The hinges at either end, as Díaz and others (2017) give them.

        They yield at My = 1.17·Z·fy, less the axial load's share, peak at 1.11·My and keep 0.4·My. They fracture at
        1.5·(θy + θp). `cyclic` takes 0.7·θp and 0.5·θpc. The weak axis takes the strong one's rotations. Cycles are
        bilinear, and strength lost past the peak is not regained.
        """
        yielding, peak = self.yielding[:, 0], self.ultimate[:, 0]
        elastic, steepest = yielding / self.stiffness, STEEPEST_FALL * self.stiffness
        cap = elastic + np.maximum(self._rising, 0.25 * elastic)
        fall, last = np.minimum(peak / self._falling, steepest), 1.5 * cap
        knee = np.minimum(cap + (peak - 0.4 * yielding) / fall, 0.999 * last)
        at_knee, at_last = (np.maximum(peak - fall * (point - cap), 0.4 * yielding) for point in (knee, last))
        corners = [(elastic, yielding), (cap, peak), (knee, at_knee), (last, at_last)]
        return Springs.of(CAPPED, [*corners, (last + at_last / steepest, _FRACTURED * yielding)], last)

    def shear(self) -> Springs:
        return Springs.elastic(self._shear_stiffness)


def panel_springs(panels: Sequence[Panel], steel: Steel, fy: Floats) -> Springs:
    """Krawinkler's trilinear panel as a scissors spring (Charney and Downs, 2004), given the factors on fy."""
    depth, width, web, flange = _plates([panel.column.section for panel in panels])
    web = web + np.array([panel.column.section.doubler for panel in panels]) / 1000
    beam, span, height = np.array([(panel.beam_depth, panel.span, panel.height) for panel in panels]).T
    strength, clear = 1e6 * steel.fy * fy, np.maximum(1 - depth / span - beam / height, 0.2)
    moment = 0.55 * strength * depth * web * beam / clear
    rotation = clear * strength / (np.sqrt(3) * _SHEAR_MODULUS * 1e6 * steel.modulus)
    plastic = moment * (1 + np.minimum(3 * width * flange**2 / (beam * depth * web), 2.0))
    corners = [(rotation, moment), (4 * rotation, plastic), (100 * rotation, plastic + 0.03 * 96 * moment)]
    return Springs.of(KINEMATIC, [*corners], 13 * rotation)  # ASCE 41 allows a plastic distortion of 12 times yield
