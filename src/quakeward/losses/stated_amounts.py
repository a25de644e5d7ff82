"""Each row's value or occupants from the inventory's own columns, whether those are by row, building or area."""

import numpy as np

from quakeward import town
from quakeward.files.money_columns import Amounts, read_amounts
from quakeward.inventory.attributes import FOOT
from quakeward.inventory.column_roles import column_option
from quakeward.inventory.column_units import amount_unit
from quakeward.inventory.prepare import Inventory
from quakeward.messages import Message, RunLog
from quakeward.units import Floats

_LEAST_BUILDING_VALUE = 5000.0
"""In the strong currencies, few buildings are worth less, and few m² more."""


def stated_amounts(role: str, floor: Floats, inventory: Inventory, log: RunLog) -> tuple[Amounts, bool]:
    """Each row's total, and whether that came from `floor`, its area in m²."""
    source, count = inventory.sources[role], inventory.count
    read = {name: read_amounts(inventory.table[name], role, inventory.provenance.name) for name in source.columns}
    terms = np.array([read[name].values for name in (source.column, *source.added)])
    values = np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))
    for name in source.factors:
        values = values * (count if name == inventory.columns.get("count") else read[name].values)

    unit = amount_unit(role, source)
    values = values * unit.scale
    if unit.scale != 1:
        log.note("amounts_scaled", column=source.formula, scale=unit.scale)
    if unit.per in ("building", "m2", "ft2"):
        values = values * {"building": count, "m2": floor, "ft2": floor / FOOT**2}[unit.per]
        log.note(f"amounts_per_{unit.per}", column=source.formula)
    elif unit.per == "other":
        log.warn("amounts_per_other", column=source.column, option=column_option(role, f"{source.formula} * COLUMN"))
    elif unit.per is None and not inventory.provenance.amounts_per_row:
        _doubt_basis(role, values, floor, inventory, log)
    unreadable = np.logical_or.reduce([one.unreadable for one in read.values()])
    warnings = [warning for one in read.values() for warning in one.warnings]
    return Amounts(values, unreadable, warnings), unit.per in ("m2", "ft2")


def _doubt_basis(role: str, values: Floats, floor: Floats, inventory: Inventory, log: RunLog) -> None:
    """Warn where amounts that were taken as each row's total may be for one building, or for one m²."""
    formula = inventory.sources[role].formula

    def warn(code: str, per: str) -> None:
        other, same = (column_option(role, f"{formula} (per {one})") for one in (per, "row"))
        log.warnings.append(Message(code, column=formula, other=other, same=same))

    several, drawn = (inventory.count > 1) & (values > 0), (floor > 0) & (values > 0)
    under_one = town.median_above("each", -values[several] / inventory.count[several], -1)
    if town.has("several", several) and (role == "value" or under_one):
        warn("amounts_maybe_per_building", "building")
    elif role == "value" and 0 < town.greatest("dearest", values[drawn]) < _LEAST_BUILDING_VALUE:
        warn("amounts_maybe_per_m2", "m2")
