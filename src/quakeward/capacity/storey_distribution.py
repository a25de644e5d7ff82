"""A capacity curve spread over the storeys of a shear building with equal floor masses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.units import Floats

MOST_STOREYS = 170
OPEN_STIFFNESS, OPEN_STRENGTH = 0.6, 0.65
"""What an open ground floor keeps of its regular self. Codes set these limits against the storey above."""


@dataclass(frozen=True)
class Elevation:
    """Stiffness and strength follow the storey shear of forces that grow with height.

    So the first mode is a straight line, and a pushover in that mode gives the capacity curve back exactly.
    """

    storeys: int
    open_ground_floor: bool = False

    @property
    def participation(self) -> float:
        """Roof displacement over spectral displacement: Γ = 3n / (2n + 1) for n equal floors in a straight mode.

        Examples
        --------
        >>> Elevation(storeys=2).participation
        1.2
        """
        return 3 * self.storeys / (2 * self.storeys + 1)

    def storey_curves(self, curves: Curves) -> list[Curves]:
        """From the ground up: drift (m) against shear for each unit of the whole building's mass (m/s²)."""
        count = self.storeys
        shears = self.participation * np.cumsum(np.arange(count, 0, -1))[::-1] / count**2
        drift = curves.displacement * self.participation / count
        storeys = [Curves(drift, curves.force * shear) for shear in shears]
        if self.open_ground_floor:
            ones = np.ones(len(curves))
            storeys[0] = storeys[0].varied(OPEN_STRENGTH * ones, OPEN_STIFFNESS * ones, ones)
        return storeys

    @cached_property
    def frequencies(self) -> Floats:
        """Of every mode, rising, as multiples of the capacity curve's own elastic frequency."""
        from scipy.linalg import eigvalsh_tridiagonal

        unit = self.storey_curves(Curves.single([1.0], [1.0]))
        stiffness = np.array([one.stiffness[0] for one in unit]) * self.storeys
        return np.asarray(np.sqrt(eigvalsh_tridiagonal(stiffness + np.append(stiffness[1:], 0.0), -stiffness[1:])))
