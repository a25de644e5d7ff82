"""The hinges of concrete members, in bending and in shear: modified Takeda, or lumped damage mechanics."""

from collections.abc import Sequence

import numpy as np

from quakeward.capacity.typology import Pinching
from quakeward.errors import InputError
from quakeward.frames.solver.arrays import PINCHED
from quakeward.frames.structure.concrete_section import section_moments
from quakeward.frames.structure.frame_file import Concrete
from quakeward.frames.structure.kinematics import Plane
from quakeward.frames.structure.spring_groups import STEEPEST_FALL, Springs
from quakeward.units import Floats

COLUMN_DUCTILITY, BEAM_DUCTILITY = 2.6, 3.0
"""Of members with no seismic detailing (Vargas Alzate and others, 2017)."""
_RESIDUAL = 0.2  # of the strength, in bending and in shear
_SHEAR_PLATEAU, _SHEAR_FALL = 0.005, 0.025  # distortions over which shear strength holds, and then falls


def modulus(concrete: Concrete, factor: Floats) -> Floats:
    """Young's modulus (Pa) where the strength is `factor` times the stated one."""
    return np.asarray(1e6 * (concrete.modulus or 4500 * np.sqrt(concrete.fc)) * np.sqrt(factor))


def _layers(plane: Plane) -> tuple[float, float, float]:
    """Areas of the top, middle and bottom bars, mm². A column's stand evenly around it; eight if uncounted."""
    section = plane.member.section
    if section.bars is None:
        assert section.top and section.bottom
        return section.top.area, 0.0, section.bottom.area
    face = section.bars.area * min(0.25 + 1 / (section.bars.number or 8), 0.5)
    return face, section.bars.area - 2 * face, face


class ConcretePlanes:
    """The properties of planes, given the factors on each one's fc and fy. Moments are hogging, then sagging."""

    def __init__(self, planes: Sequence[Plane], concrete: Concrete, fc: Floats, fy: Floats) -> None:
        self._planes, self._concrete = planes, concrete
        sections = [plane.member.section for plane in planes]
        self._fc, self._fy, self.modulus = 1e6 * concrete.fc * fc, 1e6 * concrete.fy * fy, modulus(concrete, fc)
        self._length, self._depth = np.array([(plane.length, plane.member.depth(plane.axis)) for plane in planes]).T
        self.area, self._cover = np.array([(one.depth * one.width / 1e6, one.cover / 1e3) for one in sections]).T
        self._column = np.array([plane.member.is_column for plane in planes])
        self._load = np.array([plane.member.load for plane in planes])
        self._axial = self._load * self._column
        # m² of stirrups for each m of length
        self._stirrups = np.array(
            [one.stirrups.area / one.stirrups.spacing / 1e3 if one.stirrups else 0.0 for one in sections]
        )
        width, layers = self.area / self._depth, np.array([_layers(plane) for plane in planes]).T / 1e6
        self._confinement = self._stirrups / width
        bar_modulus = self._fy / concrete.yield_strain if concrete.yield_strain else np.full(len(planes), 2e11)
        # Priestley and others' 0.004 + 1.4·ρs·fy·εsu/fc, with ρs twice the ratio along one axis and εsu = 0.09.
        confined = np.minimum(0.004 + 0.252 * self._confinement * self._fy / self._fc, 0.03)
        rest = (self._fc, self._fy, bar_modulus, self._axial, confined)
        self.cracking, self.yielding, ultimate, curvature = np.stack(
            [
                section_moments(np.column_stack([width, self._depth, self._cover, *bars, *rest]))
                for bars in (layers, layers[::-1])
            ],
            axis=2,
        )
        for at in np.flatnonzero(~(self.yielding > 0).all(axis=1))[:1]:
            raise InputError(
                f"{planes[at].member.name} is crushed by its gravity load of {self._axial[at] / 1e3:,.0f} kN. "
                f"Enlarge section.{planes[at].member.section_name}, or check the loads."
            )
        self.ultimate = np.maximum(ultimate, 1.02 * self.yielding)
        self._plastic_rotation = np.maximum(
            curvature * self._depth[:, None] / 2, 0.001
        )  # a hinge is half the depth long
        self.axial_ratio = self._axial / (self.area * self._fc)
        cracked = (
            np.interp(self.axial_ratio, (0.1, 0.5), (0.3, 0.7)) if concrete.hinge == "takeda" else np.ones(len(planes))
        )
        share = np.array([one.stiffness or default for one, default in zip(sections, cracked, strict=True)])
        self.stiffness = 6 * self.modulus * share * self.area * self._depth**2 / 12 / self._length

    def _ductility(self, from_section: Floats, default: bool) -> Floats:
        """Each plane's own where its section states one."""
        usual = np.where(self._column, COLUMN_DUCTILITY, BEAM_DUCTILITY)
        stated = [
            plane.member.section.ductility or (usual[at] if default else "section")
            for at, plane in enumerate(self._planes)
        ]
        return np.array(
            [own if one == "section" else (one, one) for one, own in zip(stated, from_section, strict=True)]
        )

    def bending(self, signs: slice) -> Springs:
        """The hinges at one end. `signs` orders them: a positive moment hogs a beam's start and sags its end.

        Takeda's rises from yield to the ultimate moment at its ductility, and then falls to 20% at the slope of
        Haselton's θpc. Its stiffness is 0.3 to 0.7 of the gross as the axial ratio goes from 0.1 to 0.5 (ASCE 41). Its
        cycles are peak-oriented. Lumped damage is Bosse and Beck's, on the gross stiffness, with a damage for each
        sign: its plasticity is kinematic, and its cracks close.
        """
        stiffness, yielding, ultimate = self.stiffness[:, None], self.yielding[:, signs], self.ultimate[:, signs]
        reach, elastic = self._plastic_rotation[:, signs], yielding / stiffness
        if self._concrete.hinge == "lumped-damage":
            reach = elastic * (self._ductility(1 + reach / elastic, default=False) - 1)
            cracking = np.minimum(self.cracking[:, signs], 0.85 * yielding)
            return Springs.damaging(self.stiffness, (cracking, yielding, ultimate), reach, 1.0)
        last = elastic * self._ductility(1 + reach / elastic, default=True)
        ultimate = np.minimum(ultimate, yielding + stiffness * (last - elastic) / 2)
        # Haselton and others' rotation from the cap to no strength.
        falling = np.minimum(0.76 * 0.031**self.axial_ratio * (0.02 + 40 * self._confinement) ** 1.02, 0.1)
        falling = np.maximum(falling[:, None], ultimate / (STEEPEST_FALL * stiffness))
        corners = [(elastic, yielding), (last, ultimate), (last + (1 - _RESIDUAL) * falling, _RESIDUAL * ultimate)]
        return Springs.of(PINCHED, [*corners], last, Pinching(1.0, 1.0, self._concrete.unloading))

    def shear_strength(self) -> tuple[Floats, Floats]:
        """The concrete's part and the whole (N), by Sezen and Moehle's formula as ASCE 41 has it."""
        effective, tensile = self._depth - self._cover, 500 * np.sqrt(self._fc)
        slenderness = np.clip(self._length / (2 * effective), 2, 4)
        concrete = tensile / slenderness * np.sqrt(1 + self._axial / (tensile * self.area)) * 0.8 * self.area
        return concrete, concrete + self._stirrups * self._fy * effective

    def shear(self) -> Springs:
        """Shear times length, against distortion.

        Beside Takeda hinges the strength holds for a distortion of 0.005, and falls to 20% over 0.025 more, with
        pinched cycles. With lumped damage it cracks at the concrete's part, yields at 90% and peaks at 0.005.
        """
        stiffness = 0.4 * self.modulus * self.area * 5 / 6 * self._length
        if not self._concrete.shear_hinges:
            return Springs.elastic(stiffness)
        concrete, whole = self.shear_strength()
        # The spring feels the shear at mid-span. Gravity has taken its part at the ends.
        taken = np.where(self._column, 0.0, self._load * self._length / 2)
        for at in np.flatnonzero(taken >= 0.95 * whole)[:1]:
            raise InputError(
                f"{self._planes[at].member.name} fails in shear under gravity: {taken[at] / 1e3:,.0f} kN against "
                f"{whole[at] / 1e3:,.0f}. Check section.{self._planes[at].member.section_name} and the loads."
            )
        strength = (whole - taken) * self._length
        if self._concrete.hinge == "lumped-damage":
            both = np.column_stack([strength, strength])
            cracking = both * np.clip((concrete - taken) / (whole - taken), 0.1, 0.75)[:, None]
            return Springs.damaging(stiffness, (cracking, 0.9 * both, both), np.full(both.shape, _SHEAR_PLATEAU), 0.0)
        held = strength / stiffness + _SHEAR_PLATEAU
        falling = np.maximum(_SHEAR_FALL, strength / (STEEPEST_FALL * self.stiffness))
        corners = [(strength / stiffness, strength), (held, 1.02 * strength), (held + falling, _RESIDUAL * strength)]
        return Springs.of(PINCHED, [*corners], held + falling * 0.2 / (1 - _RESIDUAL), Pinching())
