"""Rows that their own cells show to be no standing building: totals, land, labels, and buildings gone or planned."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas

from quakeward import town
from quakeward.files.text import folded, name_key
from quakeward.files.values import is_blank, number, yes_or_no
from quakeward.inventory.column_roles import parsed, texts
from quakeward.inventory.read_log import ReadLog, first_few
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message, option
from quakeward.units import Flags, Integers, Texts

# Patterns for whole cells, in lower case, without accents or punctuation.
_GONE = (
    r"(demolished|razed|removed|dismantled)( building)?|demolition|torn down|demolid[oa]|derribad[oa]|demolit[oa]|"
    r"demolie?|yikil(di|mis)|abgebrochen|abgerissen|(pand )?gesloopt"
)
_PLANNED = (
    r"(planned|proposed|projected)( building)?|not (yet )?built|unbuilt|proyectad[oa]|en proyecto|in progetto|"
    r"progettat[oa]|en projet|planlanan|geplant|projektiert|bewilligt|nicht realisiert|bouwvergunning verleend|"
    r"niet gerealiseerd pand|pand ten onrechte opgevoerd"
)
_RUIN = r"(en )?ruin(s|ed|e|as?|oso)?|rudere|diruto( rudere)?|harabe|collapsed|destroyed"
_LAND = r"(vacant|undeveloped|unimproved) (land|lot|parcel)|(suelo |solar )?sin edificar|suelo|bos arsa"
_OTHER_THING = (
    r"((land|tax) )?(parcel|lot|plot)s?|parcelas?|parcelles?|particell[ae]|parsel(ler)?|solar(es)?|labels?|texts?|"
    r"annotations?|etiquetas?|textos?|roads?|streets?|calles?|strad[ae]|boundar(y|ies)|trees?|water|"
    r"(swimming )?pools?|piscinas?|parking lots?|courtyards?|patios?"
)
_BUILDING = r"(buildings?|bldgs?)( (footprint|outline)s?)?|footprints?|edifici(os?)?|batiments?|bina(lar)?|gebaude"
_DAMAGE = (
    r"(.* )?((un)?damaged?|danos?|dann[oi]|hasar\w*|slight|minor|moderate|severe|heavy|extensive|leve|moderado|grave|"
    r"green|yellow|red|verde|amarillo|rojo|(un)?safe|collapsed|destroyed)( .*)?"
)
_PROGRESS = r"done|to ?do|pending|inspected|visited|surveyed|scheduled|retrofitted|pendiente|(inspeccionad|visitad)[oa]"
_TOTAL = (
    r"((grand|sub|genel|ara) ?)?(totals?|totale?s|total[ei]|totaal|toplam|sum|suma|summe|gesamt)( general| generale)?"
)

# Names of columns, as `name_key` writes them
_STATUS = re.compile(
    r"(building|bldg|construction|lifecycle|pand|feature)?status|lifecycle(stage)?|(building)?condition|"
    r"conditionofconstruction|conditiono|estado|stato|edifcstat|durum|etat(delobjet)?|zustand|laststatustype|lststatype"
)
_KIND = re.compile(r"(feature|object|feat)?(type|class)|layer|kind|category|tipo|capa|fclass|descriptivegroup")
_DEMOLITION = re.compile(
    r"(is|year|date)?(of)?(demolished|demolition)(year|date)?|(ano|fecha)(de)?(demolicion|derribo)|abbruchjahr"
)
# OpenStreetMap's keys for what is not, or is no longer, a building
_OSM_GONE = ("demolishedbuilding", "razedbuilding", "removedbuilding", "destroyedbuilding", "wasbuilding")
_OSM_PLANNED = ("proposedbuilding", "plannedbuilding")
_OSM_OTHER = ("buildingpart", "highway", "landuse", "natural", "waterway", "barrier", "boundary", "railway")


class _Mark(NamedTuple):
    """Rows that a column shows to be no standing building, and what their `note` says."""

    column: str
    remark: Message
    rows: Flags


class _Words:
    """A column's cells, each distinct one reduced to its words once."""

    def __init__(self, column: pandas.Series) -> None:
        self.cells = texts(column)
        self._codes, distinct = pandas.factorize(self.cells)
        self._words = [" ".join(re.findall(r"[^\W_]+", folded(text[:80]))) for text in distinct]

    def are(self, pattern: str) -> Flags:
        matches = re.compile(pattern).fullmatch
        return np.asarray(np.array([bool(matches(words)) for words in self._words], dtype=bool)[self._codes])

    def any_is(self, pattern: str) -> bool:
        """Whether any cell of the town's is."""
        return town.has(pattern, self.are(pattern))


def _filled(column: pandas.Series) -> Flags:
    """Where a cell holds something other than a no or a zero."""
    return parsed(texts(column), lambda text: not is_blank(text) and yes_or_no(text) is not False) > 0


def _by_osm_tags(table: pandas.DataFrame, keys: Mapping[str, str]) -> Iterator[_Mark]:
    if (tag := keys.get("building")) is None:
        return
    words = _Words(table[tag])
    yield _Mark(tag, Message("row_no_building"), words.are("no|false"))
    yield _Mark(tag, Message("row_demolished"), words.are(f"{_GONE}|{_RUIN}"))
    yield _Mark(tag, Message("row_planned"), words.are(_PLANNED))
    untagged = parsed(words.cells, is_blank) > 0
    for others, remark in (
        (_OSM_GONE, Message("row_demolished")),
        (_OSM_PLANNED, Message("row_planned")),
        (_OSM_OTHER, Message("row_no_building")),
    ):
        # In a table that is not OpenStreetMap's, `building` may be a name that few rows have.
        if words.any_is("yes|house|residential|apartments"):
            yield from (_Mark(keys[key], remark, untagged & _filled(table[keys[key]])) for key in others if key in keys)


def _by_status(column: pandas.Series, name: str, named: bool, assumed: RowNotes) -> Iterator[_Mark]:
    words = _Words(column)
    # Beside grades of damage, "demolished" is what an earthquake did, and those rows matter most.
    if named or not words.any_is(_DAMAGE):
        yield _Mark(name, Message("row_demolished"), words.are(_GONE))
        assumed.add(Message("ruin_assessed"), words.are(_RUIN))
    else:
        assumed.add(Message("demolished_as_damage"), words.are(_GONE))
    # Beside "done", it is a visit or a retrofit that is planned.
    if named or not words.any_is(_PROGRESS):
        yield _Mark(name, Message("row_planned"), words.are(_PLANNED))


def _marks(table: pandas.DataFrame, roles: Mapping[str, str], named: str | None, assumed: RowNotes) -> Iterator[_Mark]:
    keys = {name_key(name): name for name in table.columns if isinstance(name, str)}
    yield from _by_osm_tags(table, keys)
    for key, name in keys.items():
        if name == named or _STATUS.fullmatch(key):
            yield from _by_status(table[name], name, name == named, assumed)
        if _DEMOLITION.fullmatch(key):
            # Registers write 0, 9999 or a year far ahead for a building that stands.
            dated = r"yes|y|true|1|si|(.* )?(1[89]\d\d|20[0-4]\d)(\d{4})?( .*)?"
            yield _Mark(name, Message("row_demolished"), _Words(table[name]).are(dated))
        if name == named or _KIND.fullmatch(key) or name in map(roles.get, ("use", "typology")):
            words = _Words(table[name])
            # "Parcel" may only say how a point was placed, unless other rows of the column say "building".
            among_buildings = name == named or words.any_is(_BUILDING)
            yield _Mark(
                name, Message("row_no_building"), words.are(f"{_LAND}|{_OTHER_THING}" if among_buildings else _LAND)
            )
            if name != named and key != "building" and not _STATUS.fullmatch(key):
                yield from _by_status(table[name], name, False, assumed)


def _sum_the_rest(cells: Texts, rows: Integers) -> Flags:
    values = np.nan_to_num(parsed(cells, number))
    filled, whole = town.count("amounts", values != 0), town.total("amounts", values.sum())
    return np.asarray((filled > 2) & np.isclose(2 * values[rows], whole, rtol=1e-4))


def _mentioning_totals(column: pandas.Series) -> Integers:
    cells = column if isinstance(column.dtype, pandas.StringDtype) else pandas.Series(texts(column))
    return np.flatnonzero(cells.str.contains("total|totaal|toplam|sum|gesamt", case=False, na=False))


def _totals(table: pandas.DataFrame, roles: Mapping[str, str], placed: Flags) -> Flags:
    """Rows that add up others. Total also sells petrol, so a name alone does not make one of a row with a position."""
    found, amounts = (
        np.zeros(len(table), bool),
        [roles[role] for role in ("count", "occupants", "value") if role in roles],
    )
    telling = {roles.get(role) for role in ("id", "typology", "district")}
    for name in (name for name in table.columns if name in telling or name in table.columns[:2]):
        if table[name].dtype.kind != "O" or table[name].dtype.name == "geometry":
            continue
        rows = town.kept(f"totals in {name}", partial(_mentioning_totals, table[name]))
        words = _Words(table[name].iloc[rows])
        alone, leading = words.are(_TOTAL), words.are(f"({_TOTAL}) .*|.* ({_TOTAL})")
        found[rows[(alone & (name in telling)) | ((alone | leading) & ~placed[rows])]] = True
        rows, start = rows[(alone | leading) & ~found[rows]][-3:], town.own_rows(len(table)).start
        last = town.merged("last_totals", (start + rows).tolist(), lambda before, more: (before + more)[-3:])
        rows = rows[np.isin(start + rows, last)]
        for one in amounts if last else ():
            found[rows] |= _sum_the_rest(texts(table[one]), rows)
    return found


def not_standing(
    table: pandas.DataFrame, roles: Mapping[str, str], placed: Flags, provenance: ReadLog, assumed: RowNotes
) -> RowNotes:
    """Why rows are no standing building. The role `status` names one more column to read; turned off, none is read.

    `placed` is where a row has a position. A ruin in a column of status may still have walls to fall, so it stays.
    """
    notes, log = RowNotes(len(table)), provenance.log
    totals = _totals(table, roles, placed)
    notes.add(Message("row_total"), totals)
    if count := town.count("totals", totals):
        (log.warn if town.has("placed_totals", totals & placed) else log.note)("rows_are_totals", count=count)
    if provenance.columns.get("status") == "":
        return notes
    named = roles.get("status") if "status" in provenance.columns else None
    by_column: dict[str, Flags] = {}
    for column, remark, rows in _marks(table, roles, named, assumed):
        if town.has("not_standing", rows := rows & ~notes.rows):
            notes.add(remark, rows)
            by_column[column] = by_column.get(column, False) | rows
    for column, rows in by_column.items():
        count, words = town.count("marked", rows), town.distinct("marks", texts(table[column][rows]))
        cells = first_few([repr(cell[:40]) for cell in sorted(words)])
        log.warn("rows_not_standing", count=count, column=column, cells=cells, off=option("column", "status="))
    return notes
