"""From geometries in any CRS to each building's position and plan, measured against true north."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import geopandas
import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from quakeward import town
from quakeward.errors import InputError
from quakeward.geo.geodesy import geocentric, geographic, local_axes
from quakeward.inventory.plan_geometry import measure_plans
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message
from quakeward.parallel import parallel_map
from quakeward.units import Flags, Floats, Integers, Texts

LEAST_WIDTH = 0.05
"""m. An outline thinner than this on average is a line that rounding has opened."""
LARGEST_EXTENT = 3000.0
"""m. Anything larger is a district, or is in other units than its CRS says."""
MOST_VERTICES = 100_000
MEASURED = "measured"
"""The label under which a piece keeps its `Measured`."""
_BATCH = 1000  # outlines that one thread measures at once


@dataclass(frozen=True)
class Footprints:
    """One entry a row; NaN or None where the geometry does not tell."""

    lon: Floats
    lat: Floats
    azimuth: Floats
    """Of the long axis, degrees clockwise from true north, in [0, 180)."""
    length: Floats
    width: Floats
    area: Floats
    """m², of all parts."""
    shape: Texts

    @property
    def aspect(self) -> Floats:
        return self.length / self.width


def named_crs(name: str | int | pyproj.CRS, where: str) -> pyproj.CRS:
    """The CRS of that code or description."""
    try:
        return pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            Message("crs_unknown", where=where, name=name if isinstance(name, str) else str(name))
        ) from error


@lru_cache(maxsize=8)
def to_lon_lat(crs: pyproj.CRS | None, where: str) -> pyproj.Transformer:
    """The transformation from an inventory's CRS to WGS 84."""
    if crs is None:
        raise InputError(Message("crs_missing", where=where))
    try:
        return pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(Message("crs_not_on_earth", where=where, name=crs.name)) from error


def _on_earth(lon: Floats, lat: Floats) -> Flags:
    return (lon >= -180.001) & (lon <= 360) & (np.abs(lat) <= 90)


def _flattened(geometries: Texts) -> tuple[Texts, np.ndarray]:
    """Single points, lines and polygons, and the row of each."""
    parts, owner = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    return parts, owner


def joined_outlines(local: Texts) -> tuple[Texts, Floats, Flags, Flags]:
    """Each geometry's largest polygon or None, its whole area, whether it was repaired, whether parts were left out."""
    local = local.copy()
    linear = shapely.get_dimensions(local) == 1  # CAD drawings and OSM hold outlines as closed lines
    local[linear] = shapely.build_area(local[linear])
    invalid = ~shapely.is_valid(local)
    local[invalid] = shapely.make_valid(local[invalid], method="structure", keep_collapsed=False)
    # Parts that touch, or all but, are one building.
    several = shapely.get_num_geometries(local) > 1
    joined = local.copy()
    joined[several] = shapely.buffer(
        shapely.buffer(local[several], 0.05, join_style="mitre"), -0.05, join_style="mitre"
    )
    local = np.where(shapely.get_num_geometries(joined) < shapely.get_num_geometries(local), joined, local)

    parts, owner = _flattened(local)
    area = shapely.area(parts)
    solid = 2 * area > LEAST_WIDTH * shapely.length(parts)
    parts, owner, area = parts[solid], owner[solid], area[solid]
    order = np.lexsort((-area.round(3), owner))
    rows, first = np.unique(owner[order], return_index=True)
    outlines = np.full(len(local), None, dtype=object)
    outlines[rows] = parts[order[first]]
    whole = np.asarray(np.bincount(owner, area, len(local)), dtype=float)
    return outlines, whole, invalid & (whole > 0), np.bincount(owner, minlength=len(local)) > 1


def localised(geometries: Texts, transformer: pyproj.Transformer) -> tuple[Texts, Floats, Flags]:
    """Each geometry in metres east and north of a point amid it, that point, and whether it is on the Earth at all."""
    points, owner = shapely.get_coordinates(geometries, return_index=True)
    lon, lat = transformer.transform(points[:, 0], points[:, 1])
    lost = np.bincount(owner, ~_on_earth(lon, lat), len(geometries)) > 0
    vertices = geocentric(np.where(lost[owner], 0.0, lon), np.where(lost[owner], 0.0, lat))
    sums = np.column_stack([np.bincount(owner, axis, len(geometries)) for axis in vertices.T])
    origin = sums / np.bincount(owner)[:, None]
    sizes = np.bincount(owner)
    x, y, z = (axis - np.repeat(middle, sizes) for axis, middle in zip(vertices.T, origin.T, strict=True))
    axes = (np.repeat(axis.T, sizes, axis=1) for axis in local_axes(*geographic(origin)))
    flat = np.column_stack([x * axis[0] + y * axis[1] + z * axis[2] for axis in axes])
    return shapely.set_coordinates(geometries.copy(), flat), origin, lost


@dataclass(frozen=True)
class Measured:
    """All that is taken from the geometries, so that nothing later needs them. One entry a row."""

    footprints: Footprints
    vertices: Integers
    lost: Flags
    """Not on the Earth."""
    huge: Flags
    repaired: Flags
    parted: Flags
    strange_point: list[tuple[float, float]]
    """A vertex of the first row that is lost or huge, if there is one."""
    dimensions: NDArray[np.int8]
    drawn: Floats
    """The area and the centroid's x and y, as the file has them, in three columns."""

    @classmethod
    def joined(cls, parts: Sequence["Measured"]) -> "Measured":
        """Of their rows, one after another."""
        footprints = Footprints(
            *map(np.concatenate, zip(*(vars(one.footprints).values() for one in parts), strict=True))
        )
        arrays = [name for name, values in vars(parts[0]).items() if isinstance(values, np.ndarray)]
        strange = [point for one in parts for point in one.strange_point][:1]
        by_row = {name: np.concatenate([getattr(one, name) for one in parts]) for name in arrays}
        return cls(footprints, strange_point=strange, **by_row)


def measure_geometries(geometries: Texts, transformer: pyproj.Transformer) -> Measured:
    """Measure every geometry in its own plane, tangent to the ellipsoid. No row depends on another."""
    count = len(geometries)
    lon, lat, azimuth, length, width, area = np.full((6, count), np.nan)
    shape = np.full(count, None, dtype=object)
    lost, huge, repaired, parted = np.zeros((4, count), dtype=bool)

    drawn = np.full((count, 3), np.nan)

    vertices = shapely.get_num_coordinates(geometries)
    usable = np.flatnonzero((vertices > 0) & (vertices <= MOST_VERTICES))

    def measure(rows: Integers) -> None:
        local, origin, lost[rows] = localised(geometries[rows], transformer)
        bounds = shapely.bounds(local)
        huge[rows] = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) > LARGEST_EXTENT
        kept = ~(lost | huge)[rows]
        rows, local, origin = rows[kept], local[kept], origin[kept]
        outlines, area[rows], repaired[rows], parted[rows] = joined_outlines(local)
        centroids = shapely.centroid(geometries[rows])
        drawn[rows] = np.column_stack([shapely.area(geometries[rows]), shapely.bounds(centroids)[:, :2]])
        solid = ~shapely.is_missing(outlines)
        centre = np.zeros((len(rows), 2))
        if solid.any():
            centre[solid] = shapely.get_coordinates(shapely.centroid(outlines[solid]))
            plans, at = measure_plans(outlines[solid]), rows[solid]
            azimuth[at], length[at], width[at], shape[at] = plans.azimuth, plans.length, plans.width, plans.shape
        east, north = local_axes(*geographic(origin))
        lon[rows], lat[rows] = geographic(origin + centre[:, :1] * east + centre[:, 1:] * north)

    batches = [usable[start : start + _BATCH] for start in range(0, len(usable), _BATCH)]
    list(parallel_map(measure, batches) if len(batches) > 1 else map(measure, batches))
    strange = [tuple(shapely.get_coordinates(one)[0].tolist()) for one in geometries[lost | huge][:1]]
    footprints = Footprints(lon, lat, azimuth, length, width, np.where(area > 0, area, np.nan), shape)
    dimensions = shapely.get_dimensions(geometries).astype(np.int8)
    return Measured(footprints, vertices, lost, huge, repaired, parted, strange, dimensions, drawn)


def measured_rows(geometry: geopandas.GeoSeries, assumed: RowNotes, notes: RowNotes, where: str) -> Measured:
    """Measure every geometry. The remarks say what could not be."""
    found = town.kept(
        MEASURED, lambda: measure_geometries(np.array(geometry.array, dtype=object), to_lon_lat(geometry.crs, where))
    )
    vertices, lost, huge = found.vertices, found.lost, found.huge
    if 2 * town.count("strange", lost | huge) > town.count("usable", (vertices > 0) & (vertices <= MOST_VERTICES)):
        [(x, y)], is_off = (
            town.first("strange_point", found.strange_point, 1),
            town.total("off", lost.sum() - huge.sum()) >= 0,
        )
        code = "coordinates_off_earth" if is_off else "coordinates_too_wide"
        raise InputError(Message(code, where=where, x=x, y=y, name=geometry.crs.name))
    notes.add(Message("no_geometry"), vertices == 0)
    notes.add(Message("outline_too_detailed", most=MOST_VERTICES), vertices > MOST_VERTICES)
    notes.add(Message("no_position"), lost)
    notes.add(Message("outline_too_wide", km=LARGEST_EXTENT / 1000), huge & ~lost)
    assumed.add(Message("outline_repaired"), found.repaired)
    assumed.add(Message("plan_of_largest_part"), found.parted)
    return found


def measure_footprints(geometry: geopandas.GeoSeries, assumed: RowNotes, notes: RowNotes, where: str) -> Footprints:
    """The footprints alone of `measured_rows`."""
    return measured_rows(geometry, assumed, notes, where).footprints
