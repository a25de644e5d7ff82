"""A finished run as plain tables and data: the same whether it has just ended or was read from its folder."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import geopandas
import numpy as np
import pandas
import pyarrow
import shapely

from quakeward.damage.limit_states import scale_of
from quakeward.damage.scales import DamageScale
from quakeward.inventory.column_roles import texts
from quakeward.inventory.footprints import measure_footprints
from quakeward.inventory.row_notes import RowNotes
from quakeward.results.outlines import footprint_outlines
from quakeward.setup.districts import by_name
from quakeward.setup.options import Scenario
from quakeward.units import Flags, Floats, Integers, Texts

FORMAT_VERSION = 1
GEOPACKAGE, RUN_RECORD, DETAILS = "damage.gpkg", "run.json", "details.parquet"
STATION_PERIOD = 0.4
"""s. The period of each station's rose."""


@dataclass(frozen=True)
class RecordedOptions:
    """A run's options by name, as run.json holds them. One that its release did not have is None."""

    values: Mapping[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name not in Scenario.model_fields:
            raise AttributeError(name)
        return self.values.get(name)


@dataclass(frozen=True)
class Places:
    """Where each row is, in degrees of WGS 84, and its plan's area (m²) and length (m). NaN where unknown."""

    lon: Floats
    lat: Floats
    area: Floats
    length: Floats


class GeometryKind(NamedTuple):
    type: int
    """Shapely's number for it."""
    dimension: int
    has_z: bool
    empty: bool


def geometry_kinds(geometry: geopandas.GeoSeries) -> Counter[GeometryKind]:
    """How many rows have each."""
    shapes = np.array(geometry.array)
    shapes = shapes[~shapely.is_missing(shapes)]
    facts = (shapely.get_type_id, shapely.get_dimensions, shapely.has_z, shapely.is_empty)
    counts = Counter(zip(*(fact(shapes).tolist() for fact in facts), strict=True))
    return Counter({GeometryKind(int(a), int(b), bool(c), bool(d)): rows for (a, b, c, d), rows in counts.items()})


def as_wkb(shapes: Any) -> pyarrow.Array:
    return pyarrow.array(shapely.to_wkb(np.array(shapes)), pyarrow.large_binary())


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """All that the outputs are drawn from. A new result column or key of the record passes through by its name."""

    stem: ClassVar[str] = "damage"
    """What its GIS files are named."""

    buildings: geopandas.GeoDataFrame
    """The result columns, which end with `note`, and then the inventory's own."""
    record: dict[str, Any]
    """The content of run.json, with its sentences as messages."""
    districts: geopandas.GeoDataFrame | None
    """The figures by district, with outlines in WGS 84."""
    details: pandas.DataFrame | None
    """For each row, what the outputs need and the result columns lack: see `assessment.finish`.

    None for a folder that does not hold them, such as one of release 0.1.
    """
    language: str | Path
    folder: Path | None = None
    """Where it was read from."""
    folder_warnings: list[str] = field(default_factory=list)
    """About the state of that folder, and not about the run."""
    streets: geopandas.GeoDataFrame | None = None
    """Single lines in WGS 84, the longest first, with their `name` and whether they are from OpenStreetMap, `osm`."""
    start: int = 0
    """Of a piece: how many rows of the whole come before it."""

    def pieces(self, *, geometry: bool = False) -> Iterator["Run"]:
        """Its rows in order, some at a time, as runs with the whole's record. A run in memory is one piece.

        Unless `geometry` is asked for, a piece's `buildings` may be a plain table without it.
        """
        yield self

    @property
    def rows(self) -> int:
        return len(self.buildings)

    @property
    def crs(self) -> Any:
        return self.buildings.crs

    @property
    def has_details(self) -> bool:
        return self.details is not None

    @property
    def columns(self) -> pandas.Index:
        """Those of `buildings`, less the geometry."""
        return self.buildings.columns.drop(getattr(self.buildings, "active_geometry_name", []))

    @property
    def cells(self) -> pandas.DataFrame:
        """`buildings` without the geometry."""
        return pandas.DataFrame(self.buildings[self.columns])

    @property
    def wkb(self) -> pyarrow.Array:
        return as_wkb(self.buildings.geometry.array)

    @property
    def outlines(self) -> pyarrow.Table:
        """What the web map draws of each row."""
        places = self.places
        return footprint_outlines(self.buildings.geometry, places.lon, places.lat, ~np.isnan(places.area))

    @cached_property
    def geometry_kinds(self) -> Counter[GeometryKind]:
        return geometry_kinds(self.buildings.geometry)

    @cached_property
    def largest_count(self) -> float:
        """The most buildings that an assessed row stands for, and at least 1."""
        counted = self.pieces() if "count" in self.record["columns"] else ()
        return max((float(piece.count[piece.assessed].max(initial=1)) for piece in counted), default=1.0)

    @cached_property
    def any_inspected(self) -> bool:
        return bool(self.inspections) and any(piece.buildings["inspected"].notna().any() for piece in self.pieces())

    @cached_property
    def scale(self) -> DamageScale:
        if not self.has_index:
            return scale_of(self.record["scale"]["states"][1:], RUN_RECORD)
        return DamageScale(states=self.record["scale"]["states"], thresholds=self.record["scale"]["thresholds"])

    @property
    def severe_columns(self) -> list[str]:
        """The result columns that add up to the chance of severe damage or worse, which the maps show."""
        return self.scale.columns[self.scale.first_severe :]

    @property
    def has_index(self) -> bool:
        """False under fragility functions. The index's columns are then null, and the scale's thresholds nominal."""
        return not self.options.fragility

    @property
    def method(self) -> str:
        """The name of its index, or "functions"."""
        return str(self.options.index) if self.has_index else "functions"

    @property
    def options(self) -> RecordedOptions:
        return RecordedOptions(self.record["options"])

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.folder_warnings, *self.record["warnings"]]))

    @property
    def assumptions(self) -> list[str]:
        return list(self.record["assumptions"]["run"])

    @property
    def inspections(self) -> dict[str, Any] | None:
        """What the record says of them, if there were any."""
        return self.record.get("inspections")

    @property
    def measures(self) -> list[str]:
        """The consequences that it has. Each is a result column."""
        return list(self.record["totals"]["consequences"])

    @cached_property
    def class_rules(self) -> dict[str, str]:
        """The rule that gave each class its states. Release 0.1 knew only thresholds, and recorded none."""
        if "states" in self.record:
            return dict(self.record["states"]["rules"])
        return dict.fromkeys(self.record["typologies"], "thresholds")

    @property
    def rules(self) -> set[str]:
        """Those that any of its classes got."""
        return set(self.class_rules.values())

    @property
    def row_rules(self) -> Texts:
        """The rule of each row, or "mixed" where the classes of its mixture differ in that."""
        if len(self.rules) == 1:
            return np.full(len(self.buildings), min(self.rules), dtype=object)

        def rule(name: str) -> str:
            members = [name] if name in self.class_rules else re.split(r" [\d.e-]+%(?: \+ |$)", name)[:-1]
            found = {self.class_rules.get(member, "mixed") for member in members}
            return found.pop() if len(found) == 1 else "mixed"

        codes, names = pandas.factorize(texts(self.buildings["typology"]))
        return np.asarray(np.array(list(map(rule, names)), dtype=object)[codes])

    @property
    def sampled(self) -> bool:
        """Whether its figures have intervals."""
        return bool(not self.options.median and self.options.samples > 1)

    @property
    def overall(self) -> dict[str, float]:
        """The figures of the whole town, under the names of the districts' columns."""
        return {name: np.nan if value is None else value for name, value in self.record["figures"].items()}

    def numbers(self, column: str) -> Floats:
        """A result column, with NaN for null."""
        return np.asarray(self.buildings[column].to_numpy(dtype=float, na_value=np.nan))

    @cached_property
    def ids(self) -> Texts:
        return texts(self.buildings["id"])

    @property
    def assessed(self) -> Flags:
        return np.asarray(self.buildings["state"].notna())

    @property
    def count(self) -> Floats:
        """How many buildings each row stands for."""
        return self.numbers("count") if "count" in self.record["columns"] else np.ones(len(self.buildings))

    @property
    def own_columns(self) -> pandas.DataFrame:
        """Those that came from the inventory."""
        return self.buildings.iloc[:, self.buildings.columns.get_loc("note") + 1 :]

    @cached_property
    def places(self) -> Places:
        if self.details is not None:
            return Places(**{name: self.details[name].to_numpy() for name in ("lon", "lat", "area", "length")})
        rows = len(self.buildings)
        found = measure_footprints(self.buildings.geometry, RowNotes(rows), RowNotes(rows), str(self.folder))
        return Places(found.lon, found.lat, found.area, found.length)

    @property
    def classes(self) -> Texts:
        """The name of the heaviest typology in each row's mixture."""
        if self.details is not None:
            return texts(self.details["class"])
        # A mixture's name lists its members from the heaviest, each with its share.
        return texts(self.buildings["typology"].str.replace(r" [\d.]+% \+ .*", "", regex=True))

    @property
    def stations(self) -> list[dict[str, Any]]:
        """The recording stations that have a position."""
        return [station for station in self.record["stations"] if station["lon"] is not None]

    @property
    def district_names(self) -> list[str]:
        """In order. "" stands for the buildings that are in none."""
        return [] if self.districts is None else list(self.districts["district"])

    @cached_property
    def row_districts(self) -> Texts | None:
        """The name of each row's district."""
        if (column := self.record["district_column"]) is None:
            return None
        names = texts(self.buildings[column])
        if self.options.districts:
            return names
        found = by_name(names, np.empty(0), np.empty(0))  # which knows the ways to write "none"
        return np.asarray(np.array(found.names, dtype=object)[found.index])

    @property
    def district_index(self) -> Integers:
        """Each row's place among `district_names`."""
        return np.asarray(pandas.Index(self.district_names, dtype=object).get_indexer(self.row_districts))

    @property
    def boundaries(self) -> Texts | None:
        """The user's own district polygons in WGS 84, one for each name; None if outlines were only sketched."""
        return self.districts.geometry.to_numpy() if self.districts is not None and self.options.districts else None

    def district_table(self) -> geopandas.GeoDataFrame | None:
        """The figures by district with their outlines, in the inventory's CRS."""
        return None if self.districts is None else self.districts.to_crs(self.crs)

    def district_figures(self) -> pandas.DataFrame | None:
        """The figures by district alone."""
        return None if self.districts is None else pandas.DataFrame(self.districts.drop(columns="geometry"))
