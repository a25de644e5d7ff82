"""Footprints as plain numbers, simplified for a web map. It is the costly part of one, and needs no other row."""

import geopandas
import numpy as np
import pyarrow
import shapely

from quakeward.geo.geodesy import MEAN_RADIUS
from quakeward.inventory.footprints import to_lon_lat
from quakeward.units import Flags, Floats, Integers, Texts

RESOLUTION = 0.1
"""m on the ground."""
MERCATOR_RADIUS = 6378137.0


def mercator_steps(lon: Floats, lat: Floats, from_lon: Floats | float, from_north: Floats | float) -> Floats:
    """Rows of east and north, in Web Mercator's metres, from places whose `mercator_north` is known."""
    east = np.radians((lon - from_lon + 180) % 360 - 180) * MERCATOR_RADIUS
    return np.column_stack([east, mercator_north(lat) - from_north])


def mercator_north(lat: Floats) -> Floats:
    return np.asarray(np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85)))) * MERCATOR_RADIUS)


def rings_of(shapes: Texts, *, closed: bool = True) -> tuple[Integers, Integers, Floats]:
    """Rings in each shape, corners in each ring, and those corners. A ring's first corner is not repeated.

    Unless they are `closed`, the shapes are lines, each of which is taken as a ring.
    """
    # Most are their own one ring, and making a geometry of each would take longer than all the rest.
    kind = shapely.GeometryType.POLYGON if closed else shapely.GeometryType.LINESTRING
    plain = (shapely.get_type_id(shapes) == kind) & (shapely.get_num_interior_rings(shapes) == 0)
    parts, owner = shapely.get_parts(shapes[~plain], return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True) if closed else (parts, np.arange(len(parts)))
    owner = np.append(np.flatnonzero(plain), np.flatnonzero(~plain)[owner[part]])
    rings = np.append(shapes[plain], rings)
    sizes = shapely.get_num_coordinates(rings)
    order = np.argsort(owner, kind="stable")
    order = order[sizes[order] > 0]
    corners, sizes = shapely.get_coordinates(rings[order]), sizes[order].astype(np.intp)
    if closed:
        corners, sizes = np.delete(corners, sizes.cumsum() - 1, axis=0), sizes - 1
    return np.bincount(owner[order], minlength=len(shapes)), sizes, corners


def outline_table(rings: Integers, sizes: Integers, steps: Floats) -> pyarrow.Table:
    """For each shape: `rings`, the corners in each; and `corners`, their steps from its anchor as x, y, x, y."""
    ring_starts = np.append(0, rings.cumsum())
    corner_starts = np.append(0, sizes.cumsum())[ring_starts]
    lists = pyarrow.LargeListArray.from_arrays
    return pyarrow.table(
        {
            "rings": lists(ring_starts, sizes.astype(np.int32)),
            "corners": lists(2 * corner_starts, steps.astype(np.float32).ravel()),
        }
    )


def footprint_outlines(geometry: geopandas.GeoSeries, lon: Floats, lat: Floats, outlined: Flags) -> pyarrow.Table:
    """An `outline_table` in Web Mercator's metres about each `lon` and `lat`. Only the `outlined` rows have rings."""
    shapes, crs = np.array(geometry.array, dtype=object), geometry.crs
    shapes[~outlined | np.isnan(lon)] = None
    drawings = shapely.get_dimensions(shapes) == 1
    shapes[drawings] = shapely.build_area(shapes[drawings])
    transformer = to_lon_lat(crs, "The map")
    unit = crs.axis_info[0].unit_conversion_factor * (MEAN_RADIUS if crs.is_geographic else 1)
    rings, sizes, corners = rings_of(shapely.simplify(shapes, RESOLUTION / unit, preserve_topology=False))
    row = np.repeat(np.repeat(np.arange(len(shapes)), rings), sizes)
    corner_lon, corner_lat = transformer.transform(*corners.T)
    steps = mercator_steps(np.asarray(corner_lon), np.asarray(corner_lat), lon[row], mercator_north(lat)[row])
    return outline_table(rings, sizes, np.nan_to_num(steps, posinf=0, neginf=0))
