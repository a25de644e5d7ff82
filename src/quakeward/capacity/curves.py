"""Capacity curves, many at a time: piecewise linear from the origin, and flat beyond the last corner."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quakeward.units import Floats, Integers

LEAST_PLASTIC_SHARE = 0.05
"""A sampled curve keeps at least this share of its plastic range, so that it cannot fail before it yields."""


@dataclass(frozen=True)
class Curves:
    """Curves with the same number of corners, one a row. The origin is left out.

    `displacement` is spectral displacement in m; `force` is spectral acceleration in m/s², that is,
    force per unit mass. Any other pair of conjugate units serves as well, except for `period`.
    """

    displacement: Floats
    force: Floats

    @classmethod
    def single(cls, displacement: ArrayLike, force: ArrayLike) -> "Curves":
        """One curve, from its corners."""
        return cls(np.array(displacement, dtype=float, ndmin=2), np.array(force, dtype=float, ndmin=2))

    def __len__(self) -> int:
        return len(self.displacement)

    def __getitem__(self, rows: Integers | slice) -> "Curves":
        if isinstance(rows, slice):
            return Curves(self.displacement[rows], self.force[rows])
        return Curves(self.displacement.take(rows, axis=0), self.force.take(rows, axis=0))  # the faster gather

    @cached_property
    def stiffness(self) -> Floats:
        """Slope of the first branch, 1/s²."""
        return self.force[:, 0] / self.displacement[:, 0]

    @cached_property
    def period(self) -> Floats:
        """The elastic period T = 2π/√k in s, where k is `stiffness`.

        Examples
        --------
        >>> Curves.single([0.01, 0.05], [1.0, 1.2]).period.round(3).tolist()
        [0.628]
        """
        return 2 * np.pi / np.sqrt(self.stiffness)

    @property
    def ultimate_displacement(self) -> Floats:
        """Displacement at the last corner, m."""
        return self.displacement[:, -1]

    @property
    def ultimate_force(self) -> Floats:
        """Force at the last corner, m/s²."""
        return self.force[:, -1]

    @cached_property
    def slopes(self) -> Floats:
        """Slope of the branch that ends at each corner, 1/s²."""
        # With corners along the rows: numpy is slow along rows as short as a curve's.
        rise, run = (
            np.diff(np.ascontiguousarray(one.T), axis=0, prepend=0.0) for one in (self.force, self.displacement)
        )
        return np.asarray(rise / run).T

    @cached_property
    def yield_displacement(self) -> Floats:
        """Where the bilinear curve of equal area yields, m (Díaz and others, 2017).

        The bilinear curve has the same initial slope k, ultimate point (δu, Fu) and area A as the true one, so it
        yields at δy = (2A − Fu·δu) / (k·δu − Fu). That is kept between the first corner and the last. A curve that is
        straight to its end yields there.

        Examples
        --------
        >>> Curves.single([0.01, 0.03, 0.10], [1.0, 2.0, 2.0]).yield_displacement.round(5).tolist()
        [0.01875]
        """
        last, force = self.ultimate_displacement, self.ultimate_force
        gap = self.stiffness * last - force
        brittle = gap <= 1e-9 * force
        corners, forces = self.displacement.T, self.force.T
        # The shoelace formula, for twice the area between the curve and its last secant.
        bulge = sum(forces[at] * corners[at + 1] - forces[at + 1] * corners[at] for at in range(len(corners) - 1))
        equal_area = bulge / np.where(brittle, 1.0, gap)
        return np.where(brittle, last, np.clip(equal_area, self.displacement[:, 0], last))

    @property
    def yield_force(self) -> Floats:
        """Force at `yield_displacement` on the initial slope, m/s²."""
        return self.stiffness * self.yield_displacement

    def force_and_area(self, displacement: Floats) -> tuple[Floats, Floats]:
        """Each curve's force at a displacement of its own, and the work done to push it there.

        Parameters
        ----------
        displacement : array
            One for each curve, m, not negative. Beyond the last corner the force stays constant.

        Returns
        -------
        force : array
            m/s².
        area : array
            Under the curve from the origin, m²/s²: energy for each unit of mass.

        Examples
        --------
        >>> force, area = Curves.single([0.01, 0.05], [2.0, 2.0]).force_and_area(np.array([0.03]))
        >>> force.tolist(), area.round(3).tolist()
        ([2.0], [0.05])
        """
        force, area, start = np.zeros((3, len(self)))
        for end, slope in zip(self.displacement.T, self.slopes.T, strict=True):
            run = np.minimum(np.maximum(displacement - start, 0.0), end - start)
            area = area + run * (force + 0.5 * slope * run)
            force = force + slope * run
            start = end
        return force, area + force * np.maximum(displacement - start, 0.0)

    def varied(self, strength: Floats, stiffness: Floats, ultimate: Floats) -> "Curves":
        """Multiply strength, initial stiffness and ultimate displacement, each by its own factors.

        Each corner's displacement is an elastic part, which follows strength over stiffness, and a
        plastic part, which stretches to put the last corner where it belongs. So corners stay in order,
        no branch becomes steeper than the first, and factors of one change nothing.
        """
        rises = np.diff(self.force, prepend=0.0).clip(0)  # all of them, as a curve may dip and recover
        elastic = (rises.cumsum(axis=1) / self.stiffness[:, None]).T
        plastic = self.displacement.T - elastic
        plastic[0] = 0.0
        ratio = strength / stiffness
        wanted = self.ultimate_displacement * ultimate - elastic[-1] * ratio
        stretch = np.maximum(wanted / np.where(plastic[-1] > 0, plastic[-1], 1.0), LEAST_PLASTIC_SHARE)
        # A corner at a time: numpy is slow along rows as short as these.
        displacement, force = np.empty((2, len(stretch), len(elastic)))
        for corner in range(len(elastic)):
            np.add(elastic[corner] * ratio, plastic[corner] * stretch, out=displacement[:, corner])
            np.multiply(self.force[:, corner], strength, out=force[:, corner])
        return Curves(displacement, force)
