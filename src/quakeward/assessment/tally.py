"""What a run's record counts over the buildings, apart from their losses."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from quakeward import town
from quakeward.assessment.prepare import PreparedRun
from quakeward.hazard.site_shaking import FOREIGN
from quakeward.units import Floats, Integers, Texts

ROSE_PERIODS = np.array([0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0])
"""s."""


@dataclass(frozen=True)
class Tally:
    """Of the whole town, but for `rose`."""

    most_likely: Counter[str]
    """Buildings by their most likely state."""
    not_assessed: float
    by_station: Floats
    """For each record, the buildings for which it weighs most."""
    roses: list[int]
    """The roses of shaking to draw: a record's place times the number of ROSE_PERIODS, plus a period's; or -1."""
    rose: Integers
    """Each row's place among them."""


def _rose_cases(setting: PreparedRun, station: Integers) -> Integers:
    ground = setting.ground
    if ground.direction is not None or ground.network is None:
        return np.full(len(station), -1)
    periods = np.array([mixture.by_weight()[0][0].period for mixture in setting.mixtures])
    band = np.abs(np.log(periods[:, None] / ROSE_PERIODS)).argmin(axis=1)[setting.inventory.mixture]
    cases = np.where(station < 0, -1, station * len(ROSE_PERIODS) + band)
    if ground.field is not None:
        cases[ground.network.nearest(ground.lon, ground.lat)[1] > FOREIGN] = -1
    return cases


def tally_of(setting: PreparedRun, state: Texts, station: Integers) -> Tally:
    """From each row's most likely state, and the place of the record that weighs most for it."""
    count, assessed, records = setting.inventory.count, setting.assessed, len(setting.ground.records)
    by_station = np.bincount(station[assessed], count[assessed], records) if records else np.zeros(0)
    summed = town.counts("by_station", dict(enumerate(by_station.tolist())))
    cases = _rose_cases(setting, station)
    roses = sorted(town.distinct("roses", np.unique(cases).tolist()))
    return Tally(
        town.counts("most_likely", {name: float(count[state == name].sum()) for name in setting.scale.states}),
        town.total("not_assessed", count[~assessed].sum()),
        np.array(list(summed.values()), dtype=float),
        roses,
        np.searchsorted(roses, cases),
    )
