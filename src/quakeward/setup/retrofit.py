"""Changing some buildings' typologies, to see what a retrofit would gain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from quakeward import town
from quakeward.capacity.library import plain_class
from quakeward.capacity.typology import Typology
from quakeward.errors import InputError, listing, near_matches
from quakeward.files.text import label_key, name_key
from quakeward.files.values import number
from quakeward.inventory import attributes
from quakeward.inventory.classification.assignment import TypologyAssigner
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.column_roles import parsed, texts
from quakeward.inventory.parsed_columns import Cells
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message, RunLog
from quakeward.setup.consequence_tables import ConsequenceTables
from quakeward.setup.districts import Districts
from quakeward.setup.retrofit_entry import Bounds, Retrofit, named_retrofits
from quakeward.units import Flags, Floats, Texts


def _cells(key: str, inventory: Inventory, districts: Districts | None, where: str) -> Texts:
    """What a condition looks at: an attribute as it was understood, a role, or any column."""
    description, table = inventory.description, inventory.table
    understood = {
        "storeys": description.storeys,
        "year": description.year,
        "material": description.material,
        "use": description.use,
    }
    if key in understood:
        return np.array(
            [f"{value:g}" if isinstance(value, float) else value for value in understood[key]], dtype=object
        )
    if key == "open_ground_floor":
        return np.where(inventory.open_ground_floor, "yes", "no").astype(object)
    if key == "id":
        return inventory.ids
    if key == "district" and districts:
        return np.asarray(np.array(districts.names, dtype=object)[districts.index])
    if key in inventory.columns or key == "typology":
        return Cells(table, inventory.columns).texts(key)
    if columns := [name for name in table.columns if name_key(str(name)) == name_key(key)]:
        return texts(table[key if key in columns else columns[0]])
    raise InputError(f"{where}: the inventory has no {key!r}{near_matches(key, map(str, table.columns))}.")


def _meeting(cells: Texts, condition: list[str] | Bounds, also: Sequence[str], key: str, where: str) -> Flags:
    """`also` are values that may be asked for though no cell holds them."""
    if isinstance(condition, Bounds):
        values = parsed(cells, number)
        return (values >= (-np.inf if condition.min is None else condition.min)) & (
            values <= (np.inf if condition.max is None else condition.max)
        )
    if key == "open_ground_floor":
        answers: dict[bool | None, str] = {True: "yes", False: "no"}
        condition = [answers.get(attributes.open_ground_floor(value), value) for value in condition]
    present, wanted = {label_key(cell): cell for cell in {*cells, *also}}, set(map(label_key, condition))
    met = town.distinct("conditions_met", sorted(wanted & present.keys()))
    if absent := [value for value in condition if label_key(value) not in met]:
        others = town.merged(
            "condition_cells", sorted(present.values())[:2000], lambda *two: sorted({*two[0], *two[1]})[:2000]
        )
        missing = [f"{value!r}{near_matches(value, others)}" for value in absent]
        raise InputError(f"{where}: no building has the {key} {listing(missing)}. Correct or remove it.")
    return parsed(cells, lambda cell: label_key(cell) in wanted) > 0


def _keys(typology: Typology) -> set[str]:
    """The names by which a retrofit finds it: its own from before any factors, and a variant's plain class."""
    name = (typology.unaltered or typology).name
    return {label_key(name), label_key(plain_class(name))}


def _say_named(name: str, typologies: set[Typology], at: int, log: RunLog) -> None:
    """Say that its factors are rough, and warn of the typologies that they are not for."""
    entry, tables, unfit = named_retrofits()[name], ConsequenceTables(), set()
    log.note("retrofit_named", name=name, strength=entry.strength, ductility=entry.ductility, source=entry.source)
    for typology in (one.unaltered or one for one in typologies):
        rates, level = tables.rates(typology), plain_class(typology.name).rpartition("-")[2]
        if rates.by_default or not tables.names[rates.entries[-1]].startswith(entry.classes) or level in entry.beyond:
            unfit.add(typology.name)
    if unfit:
        log.warn("retrofit_not_for", number=at, name=name, typologies=sorted(unfit))


def _applied(
    retrofit: Retrofit,
    inventory: Inventory,
    typing: TypologyAssigner,
    districts: Districts | None,
    at: int,
    log: RunLog,
    median: bool = False,
) -> tuple[Inventory, Floats]:
    """The inventory after it, and the share of each row's buildings that it is put on.

    With `median`, a building is taken to be of its likeliest typology, so the share is all or nothing.
    """
    where = f"Retrofit {at}"
    chosen, whole = np.ones((2, len(inventory.ids)), dtype=bool)
    members = {key for mixture in inventory.mixtures for one in mixture.typologies for key in _keys(one)}
    named: set[str] = set()
    for key, condition in retrofit.where.items():
        cells = _cells(key, inventory, districts, where)
        rows = _meeting(cells, condition, sorted(members) * (key == "typology"), key, where)
        if isinstance(condition, Bounds) and (unknown := town.count("passed_over", np.isnan(parsed(cells, number)))):
            log.warn("retrofit_passes_over", number=at, column=key, count=unknown)
        if key == "typology" and isinstance(condition, list):
            # A label picks whole buildings. A typology's name picks its share of any mixture.
            whole, named = rows, set(map(label_key, condition))
            holds = [any(_keys(one) & named for one in mixture.typologies) for mixture in inventory.mixtures]
            rows = rows | np.array(holds)[inventory.mixture]
        chosen &= rows
    if not town.has("retrofitted", chosen):
        raise InputError(f"{where}: no building meets all its conditions. Check them.")
    substitute = typing.catalogue.require(retrofit.typology, where) if retrofit.typology else None

    @cache
    def improved(typology: Typology) -> Typology:
        if retrofit.strength == retrofit.ductility == 1:
            return typology
        factors = np.array([[retrofit.strength], [retrofit.strength], [retrofit.ductility]])
        name = f"{typology.name} (strength ×{retrofit.strength:g}, ductility ×{retrofit.ductility:g})"
        return replace(
            typology,
            name=name,
            long=typology.long.varied(*factors),
            short=typology.short.varied(*factors),
            base=typology.base or typology.name,
            unaltered=typology.unaltered or typology,
        )

    mixtures, mixture = list(inventory.mixtures), inventory.mixture.copy()
    cases, share = 2 * inventory.mixture + whole, np.zeros(len(chosen))
    treated: set[Typology] = set()
    for case in sorted(town.distinct("retrofit_cases", np.unique(cases[chosen]).tolist())):
        old = inventory.mixtures[case // 2]
        # Members keep their order, so each sample stays with its own and the comparison has no sampling noise.
        picked = [bool(case % 2 or _keys(one) & named) for one in old.typologies]
        changed = [improved(substitute or one) if on else one for one, on in zip(old.typologies, picked, strict=True)]
        treated.update(substitute or one for one in compress(old.typologies, picked))
        weight = picked[old.typologies.index(old.heaviest().typologies[0])] if median else np.dot(old.weights, picked)
        share[chosen & (cases == case)] = 1.0 if all(picked) else weight
        mixture[chosen & (cases == case)] = len(mixtures)
        mixtures.append(
            Mixture(tuple(changed), old.weights) if len(set(changed)) > 1 else Mixture((changed[0],), (1.0,))
        )
    if retrofit.name:
        _say_named(retrofit.name, treated, at, log)
    description = inventory.description
    if retrofit.open_ground_floor is not None:
        stated = np.where(chosen, retrofit.open_ground_floor, description.open_ground_floor)
        description = replace(description, open_ground_floor=stated)
    return replace(inventory, mixtures=mixtures, mixture=mixture, description=description), share


def retrofitted(
    inventory: Inventory,
    retrofits: Sequence[Retrofit],
    typing: TypologyAssigner,
    districts: Districts | None,
    log: RunLog,
) -> Inventory:
    """The inventory after each retrofit in turn."""
    for at, retrofit in enumerate(retrofits, 1):
        inventory, share = _applied(retrofit, inventory, typing, districts, at, log)
        assumed = RowNotes(len(share))
        assumed.update(inventory.assumed)
        assumed.add(Message("retrofit_applied", number=at), share > 0)
        inventory = replace(inventory, assumed=assumed)
    return inventory


def retrofit_costs(
    as_built: Inventory,
    retrofits: Sequence[Retrofit],
    typing: TypologyAssigner,
    districts: Districts | None,
    floor: Floats,
    log: RunLog,
    median: bool = False,
) -> Floats:
    """What all its retrofits cost for each row: 0 where it has none, and NaN where the price of one is unknown.

    `floor` is each row's m², as `Consequences.floor` gives it. A retrofit of one typology of a mixture is paid for
    in that share, as its benefit is counted.
    """
    inventory, total, placed = as_built, np.zeros(len(floor)), ~as_built.notes.rows
    for at, retrofit in enumerate(retrofits, 1):
        inventory, share = _applied(retrofit, inventory, typing, districts, at, RunLog(), median)
        chosen = (share > 0) & (as_built.count > 0)
        if retrofit.cost_per_m2 is not None:
            whole = retrofit.cost_per_m2 * np.where(floor > 0, floor, np.nan)
        else:
            whole = as_built.count * (np.nan if retrofit.cost is None else retrofit.cost)
        total += np.where(chosen, share * whole, 0.0)
        if unknown := int((chosen & placed & np.isnan(whole)).sum()):
            code = "retrofit_unpriced" if retrofit.cost_per_m2 is None else "retrofit_without_floor"
            log.warn(code, number=at, count=unknown)
        if partly := int((chosen & placed & (share < 1) & ~np.isnan(whole)).sum()):
            log.note("retrofit_cost_shared", number=at, count=partly)
    return total
