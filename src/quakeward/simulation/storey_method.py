"""The storey model in a run: what it needs to know of each building, and the columns that it adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas

from quakeward import town
from quakeward.capacity.library import with_open_ground_floor
from quakeward.capacity.storey_distribution import MOST_STOREYS
from quakeward.capacity.typology import Typology
from quakeward.damage.drift import LEVELS, performance_level
from quakeward.errors import InputError
from quakeward.inventory import attributes
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.classification.taxonomy import read_label
from quakeward.inventory.parsed_columns import Cells
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message, RunLog
from quakeward.setup.consequence_tables import ConsequenceTables
from quakeward.setup.options import Options
from quakeward.units import Flags, Floats, Integers

PERIOD_PER_STOREY = 0.1  # s
MISFIT = 2.0
"""A drift is doubted where the typology's own storeys would make it so many times larger or smaller."""


@dataclass(frozen=True)
class Elevations:
    """What the inventory says of each building's storeys."""

    least: Floats
    most: Floats
    """The range of its storeys, within which the typology's typical number holds."""
    open_ground_floor: Floats
    """NaN leaves it to the typology."""
    as_built: Integers
    """Its mixture before any retrofit, which adds no storeys."""
    storey_height: float
    """m."""
    tables: ConsequenceTables
    """They tell a typology's class, and its typical storeys."""

    @property
    def columns(self) -> list[Any]:
        return [self.least, self.most, self.open_ground_floor, self.as_built]

    def with_columns(self, columns: Sequence[Any]) -> "Elevations":
        least, most, is_open, as_built = columns
        return Elevations(least, most, is_open, as_built, self.storey_height, self.tables)

    def typical_storeys(self, typology: Typology) -> int:
        rates = self.tables.rates(typology)
        usual = typology.period / PERIOD_PER_STOREY if rates.by_default and not typology.storeys else rates.storeys
        return min(max(round(usual), 1), MOST_STOREYS)

    def storeys(self, rows: Integers, typical: Integers) -> Integers:
        """Of those buildings, given the number that is typical of each as it was built."""
        return np.clip(typical, self.least[rows], self.most[rows]).astype(int)

    def is_open(self, rows: Integers, typology: Typology) -> Flags:
        """Whether those buildings' ground floor is open, if they are of that typology."""
        return np.nan_to_num(self.open_ground_floor[rows], nan=typology.open_ground_floor) > 0

    def drift_and_level(self, peak: Floats, typology: Typology) -> tuple[Floats, Integers]:
        """The drift ratio and performance level, for peak drifts in m."""
        rates, drift = self.tables.rates(typology), peak / self.storey_height
        return drift, performance_level(drift, "" if rates.by_default else rates.entries[-1])


def _doubts(elevations: Elevations, inventory: Inventory, mixtures: Sequence[Mixture]) -> tuple[Flags, Flags, Flags]:
    """The rows whose heaviest typology is of another height, of no known class, or already open at the ground."""
    heaviest = [mixture.by_weight()[0][0] for mixture in mixtures]
    typical = np.array([elevations.typical_storeys(one) for one in heaviest])
    classless = np.array([elevations.tables.rates(one).by_default for one in heaviest])
    known = ~classless | np.array([one.storeys is not None for one in heaviest])
    allowing = np.array([(one.base or one.name) in with_open_ground_floor() for one in heaviest])
    place, storeys = inventory.mixture, elevations.storeys(np.arange(len(inventory.ids)), typical[elevations.as_built])
    ratio = (2 * storeys + 1) / (2 * typical[place] + 1)  # drift is 3·Sd/(2n+1)
    return known[place] & (np.maximum(ratio, 1 / ratio) > MISFIT), classless[place], allowing[place]


def elevations_of(
    inventory: Inventory,
    as_built: Inventory,
    mixtures: Sequence[Mixture],
    storey_height: float,
    options: Options,
    assumed: RowNotes,
    log: RunLog,
) -> Elevations | None:
    """None unless the run uses the storey model."""
    is_open = inventory.open_ground_floor
    if options.model == "oscillator":
        if count := town.count("open", is_open | as_built.open_ground_floor):
            log.warn("open_ground_floor_idle", count=count)
        return None
    if options.index != "park-ang":
        raise InputError(Message("storeys_need_park_ang"))
    cells, description = Cells(inventory.table, inventory.columns), inventory.description
    codes, labels = pandas.factorize(cells.texts("typology"))
    readings = [read_label(label) for label in labels]
    by_label = np.array([reading.storeys for reading in readings]).clip(1, MOST_STOREYS)[codes].T
    least, most = np.where(np.isnan(description.storeys), by_label, description.storeys)
    tables = ConsequenceTables(options.consequences)
    elevations = Elevations(least, most, description.open_ground_floor, as_built.mixture, storey_height, tables)

    misfit, classless, allowing = _doubts(elevations, inventory, mixtures)
    irregular = np.array([any(kind.irregular for kind in reading.kinds) for reading in readings])[codes]
    twice = is_open & (allowing | irregular)
    cells.numbers("open_ground_floor", attributes.open_ground_floor)
    assumed.update(cells.problems)
    assumed.add(Message("storeys_typical"), least < most)
    assumed.add(Message("storeys_from_height"), description.from_height)
    assumed.add(Message("drift_doubtful"), misfit)
    assumed.add(Message("fema_356_class_unknown"), classless)
    assumed.add(Message("open_ground_floor_twice"), twice)
    if count := town.count("misfit", misfit):
        log.warn("storeys_unlike_typology", count=count)
    if count := town.count("twice", twice):
        log.warn("open_ground_floors_twice", count=count)
    log.note("storeys_alike", height=storey_height)
    log.note("fema_356_by_drift")
    if count := town.count("open", is_open):
        log.note("open_ground_floors", count=count)
    return elevations


def storey_statistics(samples: Mapping[str, Floats]) -> dict[str, Floats]:
    """The storeys modelled, the one most often worst, and the medians of the worst index, drift and level.

    `samples` go by axis, building and sample.
    """
    index = samples["di_storey"]
    worst = np.take_along_axis(samples["storey"], index.argmax(axis=0)[None], axis=0)[0].astype(int)
    tally = np.zeros((len(worst), worst.max() + 1))
    np.add.at(tally, (np.arange(len(worst))[:, None], worst), 1)
    tally[:, 0] = 0.5  # samples without damage have no worst storey, and win only if all are such
    commonest = tally.argmax(axis=1)
    return {
        "n_storeys": np.percentile(samples["storeys"][0], 50, axis=1, method="higher"),
        "storey": np.where(commonest > 0, commonest, np.nan),
        "di_storey": np.median(index.max(axis=0), axis=1),
        # Both of one sample, so that the level is the drift's.
        "drift_pct": 100 * np.percentile(samples["drift"].max(axis=0), 50, axis=1, method="higher"),
        "fema_356": np.percentile(samples["level"].max(axis=0), 50, axis=1, method="higher"),
    }


def storey_columns(columns: Mapping[str, Floats]) -> dict[str, Any]:
    """Those of the `columns` that `storey_statistics` made, as whole numbers and names where they are such."""
    if "n_storeys" not in columns:
        return {}
    return {
        "n_storeys": pandas.array(columns["n_storeys"], dtype="Int64"),
        "storey": pandas.array(columns["storey"], dtype="Int64"),
        "di_storey": columns["di_storey"],
        "drift_pct": columns["drift_pct"],
        "fema_356": np.array([*LEVELS, None], dtype=object)[np.nan_to_num(columns["fema_356"], nan=-1).astype(int)],
    }
