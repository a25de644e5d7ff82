"""What an inventory's columns say about each building, understood."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas

from quakeward.capacity.storey_distribution import MOST_STOREYS
from quakeward.files.list_cells import sole_item
from quakeward.files.text import header_unit, name_key
from quakeward.files.values import direction, is_blank, number
from quakeward.inventory import attributes
from quakeward.inventory.classification.evidence import (
    WALLS,
    Evidence,
    design_level,
    material_class,
    use_class,
    walls_class,
)
from quakeward.inventory.column_roles import FACADE_NAMES, ROLES, parsed, role_name, texts
from quakeward.inventory.column_units import height_unit
from quakeward.inventory.layouts import Source
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message
from quakeward.units import Flags, Floats, Integers, Texts

_ANGLE_UNITS = {"rad": 180 / math.pi, "radian": 180 / math.pi, "radians": 180 / math.pi, "gon": 0.9}
_NO_ANGLE = (-1, -9, -99)  # what files write for none


class Cells:
    """A table's cells by role. `problems` collects those that are filled but not understood."""

    def __init__(self, table: pandas.DataFrame, sources: Mapping[str, str | Source]) -> None:
        self.table = table
        self.sources = {role: Source(one) if isinstance(one, str) else one for role, one in sources.items()}
        self.columns = {role: source.column for role, source in self.sources.items()}
        self.problems = RowNotes(len(table))

    def texts(self, role: str) -> Texts:
        """All "" if no column plays the role."""
        if (source := self.sources.get(role)) is None:
            return np.full(len(self.table), "", object)
        cells = texts(self.table[source.column])
        return classes(cells, source.decoded) if source.codes else cells

    def numbers(self, role: str, parse: Callable[[str], float | None]) -> Floats:
        """NaN where unknown. A zero that `parse` refuses is the usual way to say so, and no problem."""
        if role not in self.sources:
            return np.full(len(self.table), np.nan)
        codes, cells = pandas.factorize(self.texts(role))
        values = parsed(cells, lambda text: None if (item := sole_item(text)) is None else parse(item))
        unread = np.isnan(values)
        unread[unread] = parsed(cells[unread], lambda text: not is_blank(text) and number(text) != 0) > 0
        self.problems.add(Message("cell_not_understood", role=role_name(role)), unread[codes])
        return np.asarray(values[codes])

    def heights(self, unit: float | None = None) -> Floats:
        """m. `unit` is the metres in a bare number, by default as the column states or else 1."""
        metres = unit or (height_unit(self.sources["height"]) if "height" in self.sources else None) or 1.0
        return self.numbers("height", lambda text: attributes.height(text, metres))

    def azimuths(self) -> Floats:
        """Degrees in [0, 180), from the unit that the column's name states."""
        factor = _ANGLE_UNITS.get(header_unit(self.columns.get("azimuth", "")), 1.0)

        def parse(text: str) -> float | None:
            value = number(text)
            return None if value in _NO_ANGLE else direction(text if value is None else str(value * factor))

        return self.numbers("azimuth", parse) % 180


def classes(cells: Texts, classify: Callable[[str], str | None]) -> Texts:
    """The class of each cell, "" where it has none."""
    codes, distinct = pandas.factorize(cells)
    return np.asarray(np.array([classify(text) or "" for text in distinct], dtype=object)[codes])


@dataclass(frozen=True)
class Description:
    """One entry a row; NaN or "" where unknown."""

    storeys: Floats
    from_height: Flags
    """Where the storeys were worked out from the height."""
    year: Floats
    material: Texts
    facade: Flags
    use: Texts
    open_ground_floor: Floats
    """1 or 0."""
    walls: Texts
    level: Floats
    """The stated design level, as a place in `kinds.LEVELS`."""

    def material_in_words(self) -> Texts:
        """The material with its walls, as a column that reads back the same."""
        words = classes(self.walls, WALLS.get)
        return np.where(words == "", self.material, self.material + ", " + words)

    def evidence(self) -> tuple[list[Evidence], Integers]:
        """The distinct descriptions, and each row's place among them."""
        storeys, year = (np.nan_to_num(values).astype(int) for values in (self.storeys, self.year))
        level = np.nan_to_num(self.level, nan=-1).astype(int)
        columns = [self.material, self.facade, storeys, year, self.use, self.walls, level]
        codes = np.zeros(len(storeys), np.intp)
        for own, values in map(pandas.factorize, columns):
            codes = pandas.factorize(codes * len(values) + own)[0] if len(values) > 1 else codes
        first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        distinct = zip(*(column[first].tolist() for column in columns), strict=True)
        return [
            Evidence(
                material or None,
                bool(facade),
                int(floors) or None,
                int(built) or None,
                use or None,
                walls or None,
                int(design) if design >= 0 else None,
            )
            for material, facade, floors, built, use, walls, design in distinct
        ], codes


def describe(cells: Cells, storey_height: float, metres_in_height: float | None = None) -> Description:
    """Parse storeys, year, material and use. A height in m stands in for missing storeys."""
    height = cells.heights(metres_in_height)
    storeys = cells.numbers("storeys", attributes.storeys)
    from_height = np.isnan(storeys) & ~np.isnan(height)
    storeys[from_height] = np.clip((height[from_height] / storey_height).round(), 1, MOST_STOREYS)

    material = classes(cells.texts("material"), material_class)
    if name_key(cells.columns.get("material", "")) not in FACADE_NAMES:
        cells.problems.add(
            Message("cell_not_understood", role=role_name("material")),
            (material == "") & (parsed(cells.texts("material"), is_blank) == 0),
        )
    facade = np.full(len(material), name_key(cells.columns.get("material", "")) in FACADE_NAMES)
    if name_key(cells.columns.get("material", "")) in ROLES["material"]:
        # OSM seldom tags the structure. Where it does not, the facade is all there is.
        for name in (name for name in cells.table.columns if name_key(str(name)) in FACADE_NAMES):
            rows = material == ""
            material[rows], facade[rows] = classes(texts(cells.table[name]), material_class)[rows], True
    use = classes(cells.texts("use"), use_class)
    # A row of OSM has its use in whichever of several tags its mapper chose.
    for name in cells.sources["use"].others if "use" in cells.sources else ():
        use = np.where(use == "", classes(texts(cells.table[name]), use_class), use)
    return Description(
        storeys=storeys,
        from_height=from_height,
        year=cells.numbers("year", attributes.year),
        material=material,
        facade=facade & (material != ""),
        use=use,
        walls=np.where(facade, "", classes(cells.texts("material"), walls_class)),
        level=cells.numbers("design_level", design_level),
        open_ground_floor=cells.numbers("open_ground_floor", attributes.open_ground_floor),
    )
