"""Which district each building is in, by a column or by polygons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import geopandas
import numpy as np
import pandas
import shapely

from quakeward import town
from quakeward.errors import InputError, message_of, near_matches
from quakeward.files.data_frames import IN_MEMORY, as_if_saved
from quakeward.files.text import name_key
from quakeward.files.values import is_blank
from quakeward.inventory.column_roles import ROLES, texts
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers.read import read_buildings
from quakeward.messages import Message, RunLog
from quakeward.parallel import parallel_map
from quakeward.units import Flags, Floats, Integers, Texts

_NAME_COLUMNS = ("district", *ROLES["district"], "name", "nombre", "nome", "ad", "adi", "id", "code", "codigo")
_SKETCH_POINTS = 3000
_BLOCK = 200_000  # buildings whose points are held at once


def near_longitude(lon: Floats, centre: float) -> Floats:
    """Longitudes within 180° of the centre, so that a town on the antimeridian stays in one piece."""
    return (lon - centre + 180) % 360 - 180 + centre


@dataclass(frozen=True)
class Districts:
    """`names` are in order. A last one of "" stands for the buildings that are in none."""

    names: list[str]
    index: Integers
    """Each building's place among the names."""
    lon: Floats
    lat: Floats
    """Of the buildings; NaN for those that should not shape an outline."""
    given: Texts | None = None
    """The user's polygons in WGS 84, one for each name."""
    sizes: Integers | None = None
    """How many of the town's rows each has, once it is `outlined`."""

    def _seeds(self, rows: Integers, squeeze: Floats) -> tuple[pandas.DataFrame, float]:
        """One point for each cell of a grid and district in it, and the cell's size, which keeps the points few."""
        west, most, cell = np.nanmin(self.lon), _SKETCH_POINTS + len(self.names), 0.0004

        def points(some: Integers) -> Floats:
            return np.asarray(np.column_stack([near_longitude(self.lon[some], west), self.lat[some]]) * squeeze)

        def sums(some: Integers) -> pandas.DataFrame:
            x, y = points(some).T
            keys = [x // cell, y // cell, pandas.Series(self.index[some], name="district")]
            return pandas.DataFrame({"x": x, "y": y, "rows": 1}).groupby(keys).sum()

        sample = points(rows[:: 1 + len(rows) // _BLOCK])
        while len(pandas.unique(sample // cell @ [1, 1j])) > 1.1 * most:  # surely too fine
            cell *= 1.5
        while True:
            parts = pandas.concat([sums(rows[start : start + _BLOCK]) for start in range(0, len(rows), _BLOCK)])
            whole = parts.groupby(level=[0, 1, 2]).sum()
            seeds = whole[["x", "y"]].div(whole["rows"], axis=0).round(7).drop_duplicates()
            if len(seeds) <= most:
                return seeds, cell
            cell *= 1.5

    @cached_property
    def outlines(self) -> Texts:
        """In WGS 84: the user's, or else a sketch of the land nearest to each district's buildings. None if neither."""
        if self.given is not None:
            return self.given
        outlines = np.full(len(self.names), None, dtype=object)
        if not (placed := ~np.isnan(self.lon)).any():
            return outlines
        squeeze = np.array([np.cos(np.radians(np.median(self.lat[placed], overwrite_input=True))), 1.0])
        seeds, cell = self._seeds(np.flatnonzero(placed), squeeze)
        sites, owners = shapely.multipoints(seeds.to_numpy()), seeds.index.get_level_values("district").to_numpy()
        frame = shapely.buffer(shapely.envelope(sites), 4 * cell)
        nearest = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=frame, ordered=True))
        centres = shapely.get_parts(sites)

        def sketch(owner: int) -> shapely.Geometry:
            own = owners == owner
            near = shapely.buffer(centres[own], 2 * cell, quad_segs=3)
            plots = shapely.intersection(shapely.make_valid(nearest[own]), near)
            whole = shapely.simplify(shapely.buffer(shapely.union_all(plots), 1e-7, join_style="mitre"), cell / 20)
            return shapely.transform(whole, lambda xy: xy / squeeze)

        present = np.unique(owners)
        outlines[present] = list(parallel_map(sketch, present))
        return outlines


def outlined(districts: Districts, assessed: Flags) -> Districts:
    """With their sizes and outlines, which take every row of the town."""

    def finish(_: RunLog, index: Integers, lon: Floats, lat: Floats) -> tuple[Integers, Texts]:
        return np.bincount(index, minlength=len(districts.names)), replace(
            districts, index=index, lon=lon, lat=lat
        ).outlines

    lon = np.where(assessed, districts.lon, np.nan)  # a stray row far from the town must not stretch a sketch
    found = town.gathered_later("outlines", RunLog(), finish, districts.index, lon, districts.lat)
    return replace(districts, sizes=found[0], given=found[1]) if found else districts


def _ordered(names: Sequence[str]) -> list[str]:
    """Numbers by size, then text; the blank last."""
    return sorted(set(names), key=lambda name: (not name, not name.isdecimal(), len(name) * name.isdecimal(), name))


def by_name(names: Texts, lon: Floats, lat: Floats, outlines: Mapping[str, object] | None = None) -> Districts:
    """From each building's district's name, and perhaps the districts' polygons in WGS 84."""
    codes, distinct = pandas.factorize(names)
    cleaned = ["" if is_blank(name) and not name.isupper() else name for name in distinct]  # NA is Naples
    every = tuple(town.distinct("districts", cleaned))
    places = town.once(("districts", every), RunLog(), lambda _: {name: at for at, name in enumerate(_ordered(every))})
    given = np.array([outlines.get(name) for name in places], dtype=object) if outlines else None
    return Districts(list(places), np.array([places[name] for name in cleaned])[codes], lon, lat, given)


def _polygon_names(zones: geopandas.GeoDataFrame, column: str | None, file: Path, log: RunLog) -> Texts:
    columns = [name for name in zones.columns if zones[name].dtype.name != "geometry"]
    if column is not None:
        if not (
            found := [column] if column in columns else [one for one in columns if name_key(one) == name_key(column)]
        ):
            hint = near_matches(column, columns)
            raise InputError(Message("district_column_absent", file=file, column=column, hint=hint, columns=columns))
        return texts(zones[found[0]])
    keys = {name_key(name): name for name in columns}
    candidates = [keys[key] for key in _NAME_COLUMNS if key in keys]
    candidates += [name for name in keys.values() if zones[name].is_unique and zones[name].dtype.kind not in "fM"]
    if not candidates:
        log.note("districts_numbered", file=file.name)
        return np.arange(1, len(zones) + 1).astype(str).astype(object)
    log.note("districts_named", column=candidates[0], file=file.name)
    return texts(zones[candidates[0]])


def _zones(source: Path | geopandas.GeoDataFrame, log: RunLog) -> geopandas.GeoDataFrame:
    if isinstance(source, pandas.DataFrame):
        if getattr(source, "active_geometry_name", None) not in source.columns or source.crs is None:
            raise InputError(Message("districts_not_placed"))
        return as_if_saved(source)
    try:
        zones = read_buildings(source)
    except InputError as error:
        raise InputError(Message("districts_unreadable", problem=message_of(error))) from error
    log.files["districts"] = list(ReadLog.of(zones).files)
    return zones


def _by_polygons(
    source: Path | geopandas.GeoDataFrame, column: str | None, lon: Floats, lat: Floats, log: RunLog
) -> Districts:
    zones, file = _zones(source, log), Path(IN_MEMORY if isinstance(source, pandas.DataFrame) else source)
    names, shapes = _polygon_names(zones, column, file, log), zones.geometry.to_crs(4326).to_numpy()
    drawn = (shapely.get_dimensions(shapes) == 2) & np.isfinite(shapely.bounds(shapes)).all(axis=1)
    names = np.array([name or f"#{row}" for row, name in enumerate(names, 1)], dtype=object)[drawn]
    shapes = shapely.make_valid(shapely.force_2d(shapes[drawn]), method="structure", keep_collapsed=False)
    whole = {name: shapely.union_all(group.to_numpy()) for name, group in pandas.Series(shapes).groupby(names)}
    ordered = _ordered(list(whole))
    outlines = np.array([*(whole[name] for name in ordered), None], dtype=object)
    pairs = []
    for start in range(0, len(lon), _BLOCK):
        points = shapely.points(lon[start : start + _BLOCK], lat[start : start + _BLOCK])
        pairs.append(shapely.STRtree(points).query(outlines, predicate="intersects") + np.array([[0], [start]]))
    district, building = np.hstack(pairs)
    if not len(building):
        raise InputError(Message("districts_miss_buildings", file=file))
    # Where districts overlap, the smallest: a quarter rather than the whole town.
    order = np.lexsort((-district, -shapely.area(outlines)[district]))
    index = np.full(len(lon), len(ordered))
    index[building[order]] = district[order]
    if len(building) > len(np.unique(building)):
        shared = np.unique(district[np.bincount(building)[building] > 1])
        log.warn("districts_overlap", districts=[ordered[at] for at in shared])
    if outside := int(((index == len(ordered)) & ~np.isnan(lon)).sum()):
        log.warn("outside_districts", count=outside)
    count = len(ordered) + bool((index == len(ordered)).any())
    return Districts([*ordered, ""][:count], index, lon, lat, outlines[:count])


def districts_of(
    inventory: Inventory, polygons: Path | geopandas.GeoDataFrame | None, column: str | None, log: RunLog
) -> Districts | None:
    """By the polygon that holds each building's centre, or else by the inventory's column; None with neither."""
    lon, lat = inventory.footprints.lon, inventory.footprints.lat
    if polygons is not None:

        def placed(log: RunLog, lon: Floats, lat: Floats) -> Districts:
            return replace(_by_polygons(polygons, column, lon, lat, log), lon=np.empty(0), lat=np.empty(0))

        found = town.gathered("district_polygons", log, placed, lon, lat)
        return replace(found, index=found.index[town.own_rows(len(lon))], lon=lon, lat=lat)
    if "district" in inventory.columns:
        return by_name(texts(inventory.table[inventory.columns["district"]]), lon, lat)
    return None
