"""What each state of damage would mean for each building: its use lost, money, people and debris."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas

from quakeward import town
from quakeward.capacity.typology import Typology
from quakeward.errors import nearest
from quakeward.inventory.classification.evidence import USES
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.column_roles import role_name
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.row_notes import RowNotes
from quakeward.losses.stated_amounts import stated_amounts
from quakeward.messages import Message, RunLog, option
from quakeward.setup.consequence_tables import ConsequenceTables, Rates
from quakeward.setup.options import Options
from quakeward.units import Flags, Floats, Integers

_RATE_OPTIONS = {"value": "cost_per_m2", "occupants": "occupants_per_m2"}


@dataclass(frozen=True)
class Consequences:
    """A consequence is what a row has at stake, times a rate for its typologies, its use and its state."""

    stakes: dict[str, Floats]
    """By measure, each row's buildings, value, occupants or m² of floor; NaN where unknown."""
    rates: dict[str, Floats]
    """By measure, (mixtures, uses, states). Cost is there even without values, since a share of them needs none."""
    mixture: Integers
    use: Integers

    @property
    def measures(self) -> tuple[str, ...]:
        """Those that can be given, of unusable, cost, displaced, injured, deaths and debris (tonnes)."""
        return tuple(self.stakes)

    @property
    def occupants(self) -> Floats | None:
        return self.stakes.get("displaced")

    @property
    def floor(self) -> Floats:
        """Each row's m² of floor; NaN where unknown."""
        return self.stakes.get("debris", np.full(len(self.mixture), np.nan))

    def by_state(self, measure: str, rows: Integers) -> Floats:
        """(rows, 5): each row's whole consequence in each state of the default scale."""
        return self.stakes[measure][rows, None] * self.rates[measure][self.mixture[rows], self.use[rows]]


def _total(values: Floats) -> Message:
    total = round(float(town.total("amount", np.nansum(values))), 2)
    return Message("amount_whole", amount=total) if total.is_integer() else Message("amount_with_cents", amount=total)


def _stake(
    role: str, rate: float | None, floor: Floats, inventory: Inventory, assumed: RowNotes, log: RunLog
) -> tuple[Floats, Flags]:
    """Each row's value or occupants, from its cell or else the rate for each m²; and where floor area gave them."""
    values, column = np.full(len(floor), np.nan), inventory.columns.get(role)
    rate_option, by_area = option(_RATE_OPTIONS[role]), False
    if column is not None:
        amounts, by_area = stated_amounts(role, floor, inventory, log)
        values = amounts.values
        log.warnings += amounts.warnings
        assumed.add(Message("cell_not_understood", role=role_name(role)), amounts.unreadable)
        total = _total(values[~inventory.notes.rows])
        log.note(
            "value_column" if role == "value" else "occupants_column",
            column=inventory.sources[role].formula,
            total=total,
        )
    filled = np.isnan(values) & ~np.isnan(floor) & (rate is not None)
    if rate is not None and (count := town.count("by_rate", filled)):
        values = np.where(filled, rate * floor, values)
        assumed.add(Message("value_from_floor_area" if role == "value" else "occupants_from_floor_area"), filled)
        log.note("rate_applied", option=rate_option, rate=rate, total=_total(values[filled]), count=count)
    unknown = np.isnan(values) & ~inventory.notes.rows
    if (column is not None or rate is not None) and (count := town.count("unpriced", unknown)):
        remedy = Message("give_footprint_or_cell", role=role_name(role))
        if rate is None and not by_area:
            remedy = Message("fill_cells_or_give_rate", option=rate_option)
        log.warn("value_unknown" if role == "value" else "occupants_unknown", count=count, remedy=remedy)
    return values, filled | (by_area & ~np.isnan(values))


def _say_floors(floor: Floats, inventory: Inventory, log: RunLog) -> None:
    placed = ~inventory.notes.rows
    drawn = placed & ~np.isnan(floor)
    if not town.has("floors", drawn):
        return
    if typical := town.count("typical", drawn & np.isnan(inventory.description.storeys)):
        log.note("debris_rough_typical_storeys", count=typical)
    else:
        log.note("debris_rough")
    if points := town.count("points", placed & ~drawn):
        said = log.warnings if points > 0.01 * town.count("placed", placed) else log.notes
        said.append(Message("debris_without_footprint", count=points))
    if several := town.count("footprint_of_several", drawn & (inventory.count > 1)):
        log.warn("footprint_of_several", count=several)


def _say_classes(rates: Mapping[Typology, Rates], tables: ConsequenceTables, people: bool, log: RunLog) -> None:
    """Name the class of each typology whose name does not."""
    classes = {one.name: tables.names[found.entries[-1]] for one, found in rates.items() if not found.by_default}
    others = [
        Message("typology_as_class", typology=name, hazus=kind)
        for name, kind in classes.items()
        if not name.startswith(f"{kind}-")
    ]
    if others:
        log.note("hazus_classes", classes=sorted(others))
    if unknown := sorted({one.name for one, found in rates.items() if found.by_default}):
        said = log.warnings if people else log.notes
        said.append(Message("hazus_class_unknown", hazus=tables.default_class, typologies=unknown))


def _say_method(measures: Sequence[str], options: Options, log: RunLog) -> None:
    if options.consequences:
        log.note("consequences_by_file", file=options.consequences.name)
    else:
        log.note("consequences_by_default")
    if "cost" in measures:
        log.note("repair_cost_meaning")
    if "deaths" in measures:
        log.note("casualties_meaning")


def consequences_of(
    inventory: Inventory,
    as_built: Integers,
    mixtures: Sequence[Mixture],
    options: Options,
    assumed: RowNotes,
    log: RunLog,
) -> Consequences:
    """Every consequence that the inventory and options allow.

    `mixtures` is indexed by `inventory.mixture`, and by `as_built` for before any retrofit, which adds no storeys.
    """
    tables = town.once("consequences", log, lambda _: ConsequenceTables(options.consequences))
    rates = {one: tables.rates(one) for one in dict.fromkeys(one for mix in mixtures for one in mix.typologies)}
    if options.consequences:
        log.files["consequences"] = [options.consequences]
        for key in sorted(tables.added.difference(*(found.entries for found in rates.values()))):
            file, name = options.consequences.name, tables.names[key]
            if close := nearest(name, [one.name for one in rates]):
                log.warn("consequences_misspelt", file=file, typology=name, close=close)
            else:
                log.warn("consequences_unused", file=file, typology=name)

    described = inventory.description
    typical = np.array([np.dot(mix.weights, [rates[one].storeys for one in mix.typologies]) for mix in mixtures])
    storeys = np.where(np.isnan(described.storeys), typical[as_built], described.storeys)
    floor = inventory.footprints.area * storeys * (inventory.count > 0)
    value, priced = _stake("value", options.cost_per_m2, floor, inventory, assumed, log)
    occupants, peopled = _stake("occupants", options.occupants_per_m2, floor, inventory, assumed, log)
    assumed.add(Message("storeys_typical"), (priced | peopled) & np.isnan(described.storeys))
    assumed.add(Message("storeys_from_height"), (priced | peopled) & described.from_height)
    stakes = {"unusable": inventory.count, "cost": value}
    stakes |= {"displaced": occupants, "injured": occupants, "deaths": occupants, "debris": floor}
    stakes = {
        measure: stake * (inventory.count > 0)
        for measure, stake in stakes.items()
        if town.has(measure, ~np.isnan(stake))
    }

    use = pandas.Index(USES).get_indexer(described.use)
    _say_method(list(stakes), options, log)
    _say_floors(floor, inventory, log)
    if "deaths" in stakes or "debris" in stakes:
        used = {
            one: rates[one]
            for place in inventory.places_used(np.ones(len(use), bool))
            for one in mixtures[place].typologies
        }
        _say_classes(used, tables, "deaths" in stakes or town.has("priced", priced), log)
    if unknown := town.count(
        "use_unknown", (use < 0) & ~inventory.notes.rows & ~(np.isnan(value) & np.isnan(occupants))
    ):
        log.note("use_unknown", count=unknown, use=Message(f"use_{tables.default_use}"))

    def weighted(measure: str, mixture: Mixture) -> Floats:
        return np.tensordot(mixture.weights, [rates[one].by_measure[measure] for one in mixture.typologies], 1)

    return Consequences(
        stakes=stakes,
        rates={
            measure: np.array([weighted(measure, mixture) for mixture in mixtures]) for measure in (*stakes, "cost")
        },
        mixture=inventory.mixture,
        use=np.where(use < 0, USES.index(tables.default_use), use),
    )
