"""Whole earthquakes over the town, drawn with the errors that buildings share, for the intervals of totals.

A building reaches a level of damage where `probit + shared + own > 0`. The probit is that of its chance of doing so,
and the two errors are normal with variances that add up to 1, so that no building's own chance changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas
from numpy.typing import NDArray

from quakeward import town
from quakeward.capacity.typology import Typology
from quakeward.damage.function_classes import function_of
from quakeward.damage.state_calibration import SharedErrors
from quakeward.damage.state_model import StateModel
from quakeward.geo.geodesy import geocentric
from quakeward.hazard.residuals import TYPICAL_PERIOD, ResidualField
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.inventory.classification.mapping import Mixture
from quakeward.simulation.summaries import BuildingStatistics
from quakeward.units import Floats, Integers

DRAWS = 128
"""Earthquakes drawn. They are the same in every run, so that an interval does not hang on the seed."""
_LEAST_PLACE = 0.1
"""The variance that neighbours share even where the shaking is known: they share builders, age and soil."""
_LEAST_OWN = 0.05
_MOST_OF_EVENT = 0.35  # leaves room for the largest error of a neighbourhood that inspections may find
_CANDIDATES = 64  # orders tried for each shared error, of which the least like the errors before it is kept


def place_keys(lon: Floats, lat: Floats) -> NDArray[np.uint64]:
    """A number for each position, to about a metre."""
    east, north = (np.rint(degrees * 1e5).astype(np.uint64) for degrees in (lon + 180, lat + 90))
    return np.asarray(east << np.uint64(32) | north)


def hashed_noise(keys: NDArray[np.uint64], count: int, seed: int) -> Floats:
    """For each key, `count` uniform numbers of unit variance that depend on no other key (SplitMix64)."""
    bits = keys[:, None] + (np.arange(count, dtype=np.uint64) + np.uint64(seed % 2**32 * count)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return np.asarray((bits / 2.0**64 - 0.5) * np.sqrt(12))


@dataclass(frozen=True)
class DrawnErrors:
    """Of some buildings. Positive is more damage."""

    shared: Floats
    """By building, level and draw. The axis of levels may have a length of 1."""
    own_variance: Floats


class ErrorDraws(Protocol):
    def at(self, rows: Integers) -> DrawnErrors: ...


def _stratified(count: int, fixed: Floats) -> Floats:
    """Rows of DRAWS evenly spread normal values, each nearly uncorrelated with `fixed` and with the rows before."""
    generator, rows = np.random.default_rng(0), [fixed]
    for _ in range(count):
        tried = generator.permuted(np.tile(np.sort(fixed), (_CANDIDATES, 1)), axis=1)
        likeness = np.square(tried @ np.transpose(rows))
        rows.append(tried[(likeness[:, 0] * len(rows) + likeness.sum(axis=1)).argmin()])
    return np.array(rows[1:])


def _class_order(one: Typology) -> tuple[float, float, float, str]:
    """By what the class is, before what it is called. One with no curve and no function comes last."""
    if function := function_of(one):
        return function.period, float(function.curves(np.log([0.1, 0.3, 1.0])).sum()), 0, one.name
    period, force = np.nan_to_num([one.period, one.long.force.sum()], nan=np.inf).tolist()
    return period, force, one.vulnerability or 0, one.name


def _class_loads(mixtures: Sequence[Mixture]) -> Floats:
    """(mixtures, classes), each row of length 1. A retrofit keeps its class's error, and names change nothing."""
    classes = {one.unaltered or one for mixture in mixtures for one in mixture.typologies}
    ordered = sorted(classes, key=_class_order)
    places, loads = {one: place for place, one in enumerate(ordered)}, np.zeros((len(mixtures), len(ordered)))
    for row, mixture in zip(loads, mixtures, strict=True):
        np.add.at(row, [places[one.unaltered or one] for one in mixture.typologies], mixture.weights)
    return np.asarray(loads / np.linalg.norm(loads, axis=1, keepdims=True))


def shaking_shares(between: Floats, within: Floats, beta: float) -> tuple[Floats, Floats]:
    """The parts of the whole variance that the event's shaking and the place give, beside a curve's dispersion β."""
    whole = beta**2 + between + within
    return between / whole, np.maximum(within / whole, _LEAST_PLACE)


def prior_of_inspections(states: StateModel, outcome: BuildingStatistics) -> SharedErrors:
    """The measured errors, with the event's own shaking added. Inspections tell the errors of places for themselves."""
    measured, event = (
        states.calibration.shared,
        shaking_shares(outcome.between, outcome.within, states.calibration.beta)[0],
    )
    mean = town.total("event_share", np.nansum(event)) / max(town.count("event_share", ~np.isnan(event)), 1)
    return replace(measured, event=min(measured.event + round(mean, 6), _MOST_OF_EVENT))


class PriorErrors:
    """The errors of the event, the class and the grade as measured between earthquakes, and those of the shaking."""

    def __init__(
        self,
        states: StateModel,
        outcome: BuildingStatistics,
        ground: SiteShaking,
        mixtures: Sequence[Mixture],
        mixture: Integers,
    ) -> None:
        self._calibration, self._outcome, self._ground, self._mixture = states.calibration, outcome, ground, mixture
        self._field = ResidualField(DRAWS, TYPICAL_PERIOD, 0)
        loads, levels = _class_loads(mixtures), len(states.levels)
        errors = _stratified(levels + loads.shape[1], self._field.shared)
        self._by_level, self._by_mixture = errors[:levels], loads @ errors[levels:]

    def at(self, rows: Integers) -> DrawnErrors:
        outcome, measured = self._outcome, self._calibration.shared
        event, place = shaking_shares(outcome.between[rows], outcome.within[rows], self._calibration.beta)
        event = event + measured.event
        total = event + place + measured.typology + measured.grade
        room = np.minimum((1 - _LEAST_OWN) / total, 1.0)
        local = self._field.given(geocentric(self._ground.lon[rows], self._ground.lat[rows]), self._ground.known_places)
        common = np.sqrt(event)[:, None] * self._field.shared + np.sqrt(place)[:, None] * local
        common += np.sqrt(measured.typology) * self._by_mixture[self._mixture[rows]]
        shared = common[:, None] + np.sqrt(measured.grade) * self._by_level
        shared *= np.sqrt(room)[:, None, None]
        return DrawnErrors(shared, 1 - room * total)


def told_apart(places: NDArray[np.uint64], harm: Floats, count: Floats) -> NDArray[np.uint64]:
    """A key for each row's own noise, from its `place_keys`. It depends on no order of rows, and differs on one spot.

    `harm` is the sum of a row's chances of reaching each level, and NaN where it was not assessed.
    """
    ordered = np.sort(places[~np.isnan(harm)])
    rows = np.flatnonzero(
        pandas.Index(places, copy=False).isin(ordered[1:][ordered[1:] == ordered[:-1]]) & ~np.isnan(harm)
    )
    rows, keys = rows[np.lexsort((count[rows], harm[rows], places[rows]))], places.copy()
    rank = np.arange(len(rows)) - np.searchsorted(places[rows], places[rows])
    keys[rows] += rank.astype(np.uint64) * np.uint64(0xD1B54A32D192ED03)
    return keys


def _binomial_share(count: Floats, chance: Floats, deviate: Floats) -> Floats:
    """The share of `count` buildings that are hit, at a normal deviate. "None" and "all" have their exact chances."""
    from scipy.special import ndtr

    some = (count * chance + deviate * np.sqrt(count * chance * (1 - chance))).round().clip(1, np.maximum(count - 1, 1))
    none, every = ndtr(deviate) < (1 - chance) ** count, ndtr(-deviate) < chance**count
    return np.asarray(np.select([none, every], [0.0, 1.0], some / count))


def shares_reached(exceedance: Floats, count: Floats, keys: NDArray[np.uint64], errors: DrawnErrors) -> Floats:
    """By row, level and draw: the share of the row's buildings that reach the level. For one building it is 0 or 1."""
    from scipy.special import ndtr, ndtri

    noise = ndtri((hashed_noise(keys, DRAWS, 0) / np.sqrt(12) + 0.5).clip(1e-9, 1 - 1e-9))
    margin = ndtri(exceedance)[:, :, None] + errors.shared
    margin /= np.sqrt(errors.own_variance)[:, None, None]
    shares, several = margin > -noise[:, None], count > 1
    if several.any():
        shares = shares.astype(float)
        shares[several] = _binomial_share(count[several, None, None], ndtr(margin[several]), noise[several, None])
    for level in range(1, shares.shape[1]):
        np.minimum(shares[:, level], shares[:, level - 1], out=shares[:, level])
    return np.asarray(shares, dtype=float)
