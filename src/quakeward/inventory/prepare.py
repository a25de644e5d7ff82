"""An inventory made ready for analysis: each row's position, axes and typology, and what was guessed."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import geopandas
import numpy as np
import pandas

from quakeward import town
from quakeward.capacity.storey_distribution import MOST_STOREYS
from quakeward.errors import InputError
from quakeward.files.text import name_key
from quakeward.files.values import number
from quakeward.inventory.classification.assignment import Assignment, TypologyAssigner, assign_typologies, say_unknown
from quakeward.inventory.classification.countries import find_country
from quakeward.inventory.classification.country_finder import regions_at
from quakeward.inventory.classification.evidence import material_class, use_class, use_in_label
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.classification.taxonomy import read_label
from quakeward.inventory.column_roles import (
    column_option,
    filled_columns,
    find_sources,
    parsed,
    rival_columns,
    role_name,
    texts,
)
from quakeward.inventory.footprints import Footprints, measured_rows
from quakeward.inventory.guesses import GUESS_COLUMN, INFERRED, distinct_guesses, remark_on, still_guessed
from quakeward.inventory.height_units import metres_in_height
from quakeward.inventory.layouts import Header, Source
from quakeward.inventory.parsed_columns import Cells, Description, classes, describe
from quakeward.inventory.read_log import ReadLog, few_of, first_few
from quakeward.inventory.readers.prepared_format1 import upgraded_marks
from quakeward.inventory.row_notes import RowNotes
from quakeward.inventory.standing import not_standing
from quakeward.inventory.stray_shapes import doubt_shapes
from quakeward.inventory.unused_columns import likely_columns, share, taken_by_cells
from quakeward.messages import Message, RunLog, option
from quakeward.units import Flags, Floats, Integers, Texts

NEAR_SQUARE = 1.1
"""Below this aspect, the plan does not tell which axis is the structure's long one."""


@dataclass(frozen=True)
class Inventory:
    """Every array has one entry for each row of `table`."""

    table: geopandas.GeoDataFrame
    provenance: ReadLog
    columns: dict[str, str]
    """The column that plays each role; of a sum or a product, the first."""
    sources: dict[str, Source]
    ids: Texts
    footprints: Footprints
    azimuth: Floats
    """Of the long axis, from the column or else the footprint; NaN where unknown."""
    near_square: Flags
    description: Description
    storey_height: float
    """Of the region that most rows lie in, m."""
    count: Floats
    """How many buildings the row stands for."""
    mixtures: list[Mixture]
    """The whole town's, where `table` is a piece of it."""
    mixture: Integers
    """Each row's place in `mixtures`."""
    guesses: Texts
    """How each row's typology was guessed, as `Guess.text`."""
    assumed: RowNotes
    notes: RowNotes
    """Why rows cannot be assessed."""
    standing: Flags
    """False where a row is no standing building, which `notes` then explains."""
    problems: RowNotes
    """Cells that are filled but not understood, whether or not they matter."""

    def places_used(self, rows: Flags) -> list[int]:
        """The places in `mixtures` of those that these rows have, anywhere in the town."""
        keys = [(*(one.name for one in mixture.typologies), *mixture.weights) for mixture in self.mixtures]
        # By what they are: their places are not final in the first round.
        used = set(town.distinct("mixtures_used", (keys[place] for place in np.unique(self.mixture[rows]))))
        return [place for place, key in enumerate(keys) if key in used]

    @property
    def open_ground_floor(self) -> Flags:
        """By the row's own cell, else by any member of its mixture."""
        stated = self.description.open_ground_floor
        by_typology = np.array([any(one.open_ground_floor for one in mixture.typologies) for mixture in self.mixtures])
        return np.where(np.isnan(stated), by_typology[self.mixture], stated > 0)


def _ids(cells: Texts, column: str | None, index: pandas.Index, provenance: ReadLog) -> Texts:
    if column is None and index.name is not None:
        return texts(index.to_series())
    if column is None:
        provenance.log.note("rows_numbered")
        rows = town.own_rows(len(cells))
        return np.array(list(map(str, range(rows.start + 1, rows.stop + 1))), dtype=object)
    names, blank = town.lookup("ids", cells), cells == ""

    def say_repeated(log: RunLog, hashes: Integers, blank: Flags) -> None:
        order = np.argsort(hashes, kind="stable")
        again = np.diff(hashes[order]) == 0
        seconds = np.sort(order[1:][again & ~np.append(False, again[:-1])])
        if len(repeated := seconds[~blank[seconds]]):
            log.warn("ids_repeated", column=column, ids=few_of(list(names(repeated[:8])), len(repeated)))

    hashes = np.fromiter(map(hash, cells), np.int64, len(cells))
    town.gathered_later("ids", provenance.log, say_repeated, hashes, blank, given=column)
    if missing := town.count("ids_missing", blank):
        provenance.log.warn("ids_missing", column=column, count=missing)
    return cells


def _roles(table: pandas.DataFrame, typing: TypologyAssigner, provenance: ReadLog) -> dict[str, Source]:
    """The sources by role: by name, and where a name may mean several things also by what the cells hold."""
    fixed = provenance.columns
    filled = filled_columns(table, fixed, provenance.name)
    found = find_sources(filled, fixed, provenance.name)
    labels = table[found["typology"].column] if "typology" in found else None
    if "typology" in fixed or (labels is not None and name_key(str(labels.name)) == "typology"):
        return taken_by_cells(table, found, fixed, typing.knows)

    if typing.mapping and not (labels is not None and share(labels, typing.mapping.lists)):
        used = [table.active_geometry_name, *(source.column for source in found.values())]
        shares = {name: share(table[name], typing.mapping.lists) for name in filled if name not in used}
        likely = [name for name in shares if shares[name] > 0.5]
        if len(likely) == 1:
            return taken_by_cells(table, found | {"typology": Source(likely[0])}, fixed, typing.knows)
        if likely or labels is None:
            raise InputError(Message("mapping_column_unclear", where=provenance.name, columns=likely or list(shares)))
    if labels is not None and not share(labels, typing.knows):
        # "Tipologia" is as often a material or a use.
        for role, understood in (("material", material_class), ("use", use_class)):
            if role not in found and role not in fixed and share(labels, understood) > 0.5:
                found[role] = Source(found.pop("typology").column)
                break
    return taken_by_cells(table, found, fixed, typing.knows)


def _name_unused(cells: Cells, guesses: Texts, typing: TypologyAssigner, provenance: ReadLog) -> None:
    """Warn of unused columns that look fit for an empty role, if that role would change the results."""
    made = town.distinct("guesses", (guess for guess, _ in distinct_guesses(guesses)))
    roles = {"count", "value", "occupants", "vs30"}
    if any(guess.source == INFERRED or guess.fallback for guess in made):
        roles |= {"typology", "material", "use"}
    if any(guess.source == INFERRED or {"rules", "year"} & {*guess.used} for guess in made):
        roles |= {"year", "design_level"}
    if any(guess.source == INFERRED or guess.from_height or "rules" in guess.used for guess in made):
        roles |= {"storeys"} if "storeys" in cells.columns else {"storeys", "height"}
    roles -= {*cells.columns, *provenance.columns}
    for role, names in likely_columns(cells.table, cells.sources, roles, typing.knows):
        provenance.log.warn(
            "column_unused",
            role=role_name(role),
            columns=first_few([repr(name) for name in names], 3),
            use=column_option(role, names[0]),
            off=column_option(role, ""),
        )


def _counts(cells: Cells, provenance: ReadLog, assumed: RowNotes) -> Floats:
    if "count" not in cells.columns:
        return np.ones(len(cells.table))
    commas = [cell for cell in cells.texts("count") if "," in cell]
    thousands = not town.has("decimal_commas", not all(re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", one) for one in commas))
    if town.has("commas", bool(commas)) and thousands:
        provenance.log.note("count_comma_thousands", column=cells.columns["count"])
    count = cells.numbers("count", lambda text: number(text.replace(",", "") if thousands else text))
    assumed.add(Message("counted_as_one"), ~(count >= 0))
    if town.has("counted", count != 1):
        provenance.log.note("rows_counted", column=cells.columns["count"])
    return np.where(count >= 0, count, 1.0)


def _storeys_of_label(label: str) -> int | None:
    span = read_label(label).storeys
    return span.first if span.first == span.last <= MOST_STOREYS else None


def _doubt_rivals(cells: Cells, provenance: ReadLog) -> None:
    """Warn where another column could have played a role, and says something else."""
    for role in ("typology", "azimuth", "storeys", "height", "year"):
        for rival in rival_columns(cells.table.columns, role, cells.columns) if role not in provenance.columns else ():
            other = texts(cells.table[rival])
            if (
                role in cells.columns
                and GUESS_COLUMN not in cells.table
                and town.has("rival", (other != cells.texts(role)) & (other != ""))
            ):
                provenance.log.warn("column_has_rival", column=cells.columns[role], role=role_name(role), rival=rival)


def _typologies(
    cells: Cells,
    description: Description,
    regions: Texts,
    typing: TypologyAssigner,
    standing: Flags,
    provenance: ReadLog,
) -> tuple[Assignment, Texts, Flags]:
    """The rows' typologies, their labels, and the rows that a prepared inventory found near square."""
    labels, rows = cells.texts("typology"), len(cells.table)
    earlier, was_square = np.full(rows, "", object), np.zeros(rows, bool)
    if GUESS_COLUMN in cells.table:
        labels, earlier, was_square = still_guessed(upgraded_marks(cells.table), labels, description)
    labels = np.where(standing, labels, "")
    if typing.mapping:
        typing.mapping.report(present := {*town.distinct("label_texts", labels), typing.fallback or ""}, provenance.log)
        if not any(map(typing.mapping.lists, present)):
            provenance.log.warn("mapping_unused")
    found = assign_typologies(labels, description, regions, typing)
    provenance.log.warnings += say_unknown(labels[standing], found.unknown[standing], typing, provenance.name)
    cells.problems.add(Message("cell_not_understood", role=role_name("typology")), found.unknown)
    found = found._replace(guesses=np.where(earlier == "", found.guesses, earlier))
    found = found._replace(guesses=np.where(standing, found.guesses, ""))
    guesses = town.counts("guess_counts", {guess: int(rows.sum()) for guess, rows in distinct_guesses(found.guesses)})
    total = town.count("standing", standing)
    if broad := sum(count for guess, count in guesses.items() if guess.source == INFERRED and not guess.used):
        provenance.log.warn("structure_unknown", count=broad, total=total)
    if any(guess.rules == "generic" for guess in guesses):
        provenance.log.note("generic_stock_used")
    return found, labels, was_square


def _say_countries(regions: Texts, guesses: Texts, consulted: Flags, footprints: Footprints, log: RunLog) -> None:
    """Name the countries whose rules shaped a typology. A year does so by the region's design levels."""
    shaped = np.zeros(len(regions), dtype=bool)
    for guess, rows in distinct_guesses(guesses):
        if guess.source == INFERRED or {"year", "rules"} & {*guess.used}:
            shaped |= rows & consulted
    for region, count in sorted(town.counts("shaped", Counter(regions[shaped])).items()):
        if (country := find_country(region)) is None:
            log.note("country_not_found")
        else:
            log.note("country_found", country=country.name, count=count, flag=option("region", region))
    # Roughly California and Alaska
    in_zone_4 = (footprints.lon < -114) & ((footprints.lat > 51) | ((footprints.lat < 42) & (footprints.lon > -125)))
    if town.has("outside_zone_4", shaped & (regions == "usa") & np.isfinite(footprints.lon) & ~in_zone_4):
        log.warn("usa_outside_zone_4")


def prepare(
    table: geopandas.GeoDataFrame, typing: TypologyAssigner, columns: Mapping[str, str], log: RunLog | None = None
) -> Inventory:
    """Understand a table of buildings, which is left as it is. `log` takes what there is to say of it."""
    if not isinstance(table, geopandas.GeoDataFrame) or table.active_geometry_name not in table.columns:
        raise InputError("Give the buildings as a GeoDataFrame with a geometry, such as read_buildings returns.")
    read = ReadLog.of(table, log)
    if table.empty:
        raise InputError(Message("inventory_empty", where=read.name))
    if table.columns.has_duplicates:
        raise InputError(
            f"{read.name} repeats the column {table.columns[table.columns.duplicated()][0]!r}. Rename one."
        )
    # The user may have dropped columns since reading.
    header = Header([name for name in table.columns if isinstance(name, str)])
    fixed = {role: text for role, text in read.columns.items() if not text or header.source(role, text)}
    provenance = replace(read, columns=fixed | dict(columns))
    cells = Cells(table, _roles(table, typing, provenance))

    assumed, notes = RowNotes(len(table)), RowNotes(len(table))
    shapes = measured_rows(table.geometry, assumed, notes, read.name)
    footprints = shapes.footprints
    others = not_standing(table, cells.columns, np.isfinite(footprints.lon), provenance, assumed)
    standing = ~others.rows
    notes = notes.within(standing)
    notes.update(others)
    given = cells.azimuths()
    _doubt_rivals(cells, provenance)
    assumed.update(cells.problems)
    named = np.full(len(table), typing.rules.name, dtype=object)
    regions = regions_at(footprints.lon, footprints.lat) if typing.by_position else named
    in_region = town.counts("regions", Counter(regions))
    storey_height = typing.in_region(min(in_region, key=lambda name: (-in_region[name], name))).rules.storey_height
    unit, unit_doubt = metres_in_height(cells, table.crs, "usa" in in_region)
    description = describe(cells, storey_height, unit)
    (mixtures, mixture, consulted, guesses, _), labels, was_square = _typologies(
        cells, description, regions, typing, standing, provenance
    )
    if typing.by_position:
        _say_countries(regions, guesses, consulted, footprints, provenance.log)
    if town.has("from_height", description.from_height) and unit_doubt:
        provenance.log.warnings.append(unit_doubt)
    _name_unused(cells, guesses, typing, provenance)
    remark_on(guesses, assumed)
    assumed.update(cells.problems.within(consulted))
    storeys = np.where(np.isnan(description.storeys), parsed(labels, _storeys_of_label), description.storeys)
    use = np.where(description.use == "", classes(labels, use_in_label), description.use)
    description = replace(description, storeys=storeys, use=use)
    measured = (
        np.isnan(given) | (was_square & (np.abs((given - footprints.azimuth + 90) % 180 - 90) < 0.1))
    ) & ~np.isnan(footprints.azimuth)

    # No building of n storeys has a period as short as n/25 s.
    longest = np.array([max(one.period for one in members.typologies) for members in mixtures])[mixture]
    too_low = standing & (description.storeys > np.maximum(25 * longest, 5))
    cells.problems.add(Message("typology_too_low"), too_low)
    if count := town.count("too_low", too_low):
        say = provenance.log.warn if count / in_region.total() > 0.01 else provenance.log.note
        say("typologies_too_low", count=count)
    ids = _ids(cells.texts("id"), cells.columns.get("id"), table.index, provenance)
    doubt_shapes(
        np.array(table.geometry.array, dtype=object), shapes, ~notes.rows, ids, cells.columns.get("id"), provenance.log
    )
    return Inventory(
        table=table,
        provenance=provenance,
        columns=cells.columns,
        sources=cells.sources,
        ids=ids,
        footprints=footprints,
        azimuth=np.where(np.isnan(given), footprints.azimuth, given),
        near_square=measured & (footprints.aspect.round(6) < NEAR_SQUARE),
        description=description,
        storey_height=storey_height,
        count=np.where(standing, _counts(cells, provenance, assumed), 1.0),
        mixtures=mixtures,
        mixture=mixture,
        guesses=guesses,
        assumed=assumed,
        notes=notes,
        standing=standing,
        problems=cells.problems,
    )
