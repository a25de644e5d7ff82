"""The one sample design that every building shares, so that sampling noise never tells two apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeward.units import Floats, Integers

_BITS = 30
# Joe and Kuo (2008): each dimension's primitive polynomial and first direction numbers, after the first dimension.
# There are more than are used: a later use of the spare ones leaves the others as they are.
_SOBOL = {
    3: (1,),
    7: (1, 3),
    11: (1, 3, 1),
    13: (1, 1, 1),
    19: (1, 1, 3, 3),
    25: (1, 3, 5, 13),
    37: (1, 1, 5, 5, 17),
    41: (1, 1, 5, 5, 5),
    47: (1, 1, 7, 11, 19),
    55: (1, 1, 5, 1, 1),
    59: (1, 1, 1, 3, 11),
}


@dataclass(frozen=True, eq=False)
class SampleDesign:
    """One entry a sample. `capacity`, `scale` and `turn` are standard normal; the rest uniform in (0, 1)."""

    capacity: Floats
    """Three rows: strength, stiffness, ultimate displacement."""
    scale: Floats
    turn: Floats
    typology: Floats
    azimuth: Floats
    station: Floats
    rounding: Floats
    """Two rows: the offsets at which the scale and the aspect are rounded, where buildings share histories."""

    def __len__(self) -> int:
        return len(self.scale)

    def members(self, weights: Sequence[float]) -> Integers:
        """The member that each sample draws from a mixture of those weights."""
        return np.searchsorted(np.cumsum(weights)[:-1], self.typology)


def _direction_numbers(polynomial: int, first: tuple[int, ...]) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < _BITS:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
        numbers.append(following)
    return numbers


def sobol_points(count: int, seed: int) -> Integers:
    """A row for each point of a Sobol' sequence with a random linear scramble and shift, in units of 2⁻³⁰.

    They are scipy's, whose `stats` takes a tenth of a town's run to import, and may draw others in a later release.
    """
    numbers = np.array([[1] * _BITS, *(_direction_numbers(*entry) for entry in _SOBOL.items())])
    places, generator = np.arange(_BITS - 1, -1, -1), np.random.default_rng(seed).spawn(1)[0]
    shift = generator.integers(2, size=(len(numbers), _BITS), dtype=np.uint32) @ (1 << places[::-1])
    mixing = np.tril(generator.integers(2, size=(len(numbers), _BITS, _BITS), dtype=np.uint32), -1) + np.eye(
        _BITS, dtype=int
    )
    digits = (numbers << places)[:, None, :] >> places[:, None] & 1
    directions = (1 << places) @ (mixing @ digits % 2)
    gray = np.arange(count) ^ np.arange(count) >> 1
    points = np.tile(shift, (count, 1))
    for bit in range(count.bit_length()):
        points ^= (gray[:, None] >> bit & 1) * directions[:, bit]
    return points


def latin_hypercube(samples: int, seed: int) -> SampleDesign:
    """A sample at the middle of each of `samples` equally likely strata of every variable.

    The strata are paired by the ranks of a scrambled Sobol' sequence, not at random, which also
    spreads the samples evenly over pairs of variables. One sample is the median of each.
    """
    from scipy.special import ndtri

    points = sobol_points(samples, seed)
    uniform = (points.argsort(axis=0, kind="stable").argsort(axis=0).T + 0.5) / samples
    # The sequence's first dimensions are its best, so they go to the variables that matter most.
    ultimate, scale, azimuth, strength, typology, stiffness, turn, station = uniform[:8]
    return SampleDesign(
        capacity=ndtri(np.stack([strength, stiffness, ultimate])),
        scale=ndtri(scale),
        turn=ndtri(turn),
        typology=typology,
        azimuth=azimuth,
        station=station,
        rounding=uniform[8:10],
    )
