"""The few kinds of building that stand for a whole town.

Earthquakes come from every side, so a building's azimuth drops out. Its plan's aspect and its soil change its rates
smoothly, so it is analysed at the nodes on either side of each, and takes its share of all four.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from numpy.typing import NDArray

from quakeward.annual_risk.exposure import Exposure
from quakeward.assessment.prepare import PreparedRun
from quakeward.capacity.typology import LARGEST_ASPECT
from quakeward.simulation.chunk_inputs import BuildingArrays
from quakeward.units import Floats, Integers

ASPECT_STEP, SOIL_STEP = float(np.log(LARGEST_ASPECT)) / 10, 0.15
"""Between nodes, in ln of the aspect and of Vs30."""


@dataclass(frozen=True)
class Cases:
    """The cases, in the order of their sites and soils, and how the buildings are made of them."""

    buildings: BuildingArrays
    kind: Integers
    """The same for cases that differ only in their site and soil."""
    site: Integers
    vs30: Floats
    member: Integers
    """(4, buildings): the cases around each building."""
    weight: Floats
    """(4, buildings). Each column sums to 1."""

    def mean(self, values: Floats) -> Floats:
        """From (cases, levels) to (buildings, levels), straight between the nodes."""
        return np.asarray(
            sum(weight[:, None] * values[at] for weight, at in zip(self.weight, self.member, strict=True))
        )

    def rates(self, rates: Floats) -> Floats:
        """The same for rates, whose logarithms are the straighter."""
        geometric = np.exp(self.mean(np.log(np.where(rates > 0, rates, np.nan))))
        return np.minimum.accumulate(np.where(np.isnan(geometric), self.mean(rates), geometric), axis=1)


def _around(position: Floats) -> tuple[Floats, Floats]:
    """(2, n) each: the whole numbers on either side and their weights. One that is whole, or NaN, needs no other."""
    position = position.round(9)
    part = np.nan_to_num(position - np.floor(position))
    return np.array([np.floor(position), np.ceil(position)]), np.array([1 - part, part])


def _groups(keys: list[NDArray[Any]]) -> Integers:
    """A number for each combination of the keys, in their order. NaN is a value like any other."""
    return np.asarray(pandas.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys))), dropna=False).ngroup())


def cases_of(buildings: BuildingArrays, rows: Integers, exposure: Exposure, setting: PreparedRun) -> Cases:
    """Of `buildings`, each of which stands where that row of the inventory does."""
    site, reference = exposure.site[rows], exposure.reference[exposure.site[rows]]
    scaled = np.array([any(one.aspect_exponent for one in mixture.typologies) for mixture in setting.mixtures])
    aspect = np.where(scaled[buildings.mixture], buildings.aspect.clip(1, LARGEST_ASPECT), np.nan)
    aspects, by_aspect = _around(np.log(aspect) / ASPECT_STEP)
    # The nodes count from the curves' own soil, which therefore stays exact.
    soils, by_soil = _around(
        np.log(np.where(np.isnan(exposure.vs30[rows]), reference, exposure.vs30[rows]) / reference) / SOIL_STEP
    )
    elevation = buildings.elevations.columns if buildings.elevations else []
    keys: list[NDArray[Any]] = [np.tile(site, 4), soils[[0, 1, 0, 1]].ravel(), aspects[[0, 0, 1, 1]].ravel()]
    keys += [np.tile(column, 4) for column in (buildings.mixture, *elevation)]
    member = _groups(keys)
    first = np.unique(member, return_index=True)[1]
    site, soil, aspect, *others = (key[first] for key in keys)
    anyhow = [np.full(len(first), np.nan), np.zeros(len(first), dtype=bool)]
    return Cases(
        buildings=buildings.with_columns([*anyhow, np.exp(aspect * ASPECT_STEP), *others]),
        kind=_groups([aspect, *others]),
        site=site,
        vs30=exposure.reference[site] * np.exp(soil * SOIL_STEP),
        member=member.reshape(4, -1),
        weight=by_soil[[0, 1, 0, 1]] * by_aspect[[0, 0, 1, 1]],
    )
