"""Buildings as compact pieces: whole numbers of varying length, deflated, in base 64. assets/pieces.js reads them."""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas
import numpy as np
import pyarrow
import shapely
from numpy.typing import NDArray

from quakeward.geo.geodesy import z_order
from quakeward.inventory.footprints import to_lon_lat
from quakeward.outputs.web.content import Column
from quakeward.results.outlines import RESOLUTION, mercator_north, mercator_steps, outline_table, rings_of
from quakeward.setup.districts import near_longitude
from quakeward.units import Floats, Texts

_KEY_CELL, _KEY_REACH = 100, 2.0**22  # units; and cells from the centre, which is farther than any place


@dataclass(frozen=True)
class LocalProjection:
    """Web Mercator about a centre, in units of `RESOLUTION` there."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: Floats, lat: Floats) -> "LocalProjection":
        centre = np.median(near_longitude(lon, lon[0]))
        return cls(round(float(centre), 4), round(float(np.clip(np.median(lat), -85, 85)), 4))

    @property
    def unit(self) -> float:
        """Mercator metres in one unit."""
        return float(RESOLUTION / np.cos(np.radians(self.lat)))

    def project(self, lon: Floats, lat: Floats) -> Floats:
        """Rows of east and north."""
        return mercator_steps(lon, lat, self.lon, mercator_north(np.array(self.lat))) / self.unit

    def projected(self, geometries: Texts, crs: Any = 4326) -> Texts:
        transformer = to_lon_lat(crs, "The map")
        return np.asarray(shapely.transform(geometries, lambda xy: self.project(*transformer.transform(*xy.T))))


def _varints(values: NDArray[np.int64]) -> bytes:
    """Zigzag, then seven bits a byte, the lowest first."""
    zigzag = ((values << 1) ^ (values >> 63)).astype(np.uint64)
    size = max(-(-int(zigzag.max(initial=0)).bit_length() // 7), 1)
    groups, used = np.empty((len(values), size), np.uint8), np.ones((len(values), size), bool)
    for at in range(size):
        more = zigzag > 127
        groups[:, at] = zigzag.astype(np.uint8) & 127 | more.view(np.uint8) << 7
        used[:, at + 1 : at + 2], zigzag = more[:, None], zigzag >> np.uint64(7)
    return groups[used].tobytes()


def _rings(places: Floats, outlines: pyarrow.Table, unit: float) -> tuple[list[NDArray[np.int64]], NDArray[np.int64]]:
    """Rings a shape, corners a ring, and each corner's step from the one before; a ring's first is from its anchor.

    Also returns the corners themselves.
    """
    rings, corners = (outlines[name].combine_chunks() for name in ("rings", "corners"))
    counts, sizes = rings.value_lengths().to_numpy(), rings.flatten().to_numpy().astype(np.int64)
    anchors = np.repeat(places, counts, axis=0)
    offsets = corners.flatten().to_numpy().reshape(-1, 2) / np.float64(unit)
    points = np.rint(np.repeat(anchors, sizes, axis=0) + offsets).astype(np.int64)
    before = np.roll(points, 1, axis=0)
    before[sizes.cumsum() - sizes] = np.rint(anchors)
    return [counts, sizes, (points - before).ravel()], points


def packed(
    places: Floats, outlines: pyarrow.Table | None, columns: Mapping[str, Column], unit: float = 1.0
) -> dict[str, Any]:
    """One piece, from projected positions and an `outline_table` about them, in whose measure a unit is `unit`."""
    anchors = np.rint(places).astype(np.int64)
    rings, corners = (
        ([np.zeros(len(places), np.int64)], anchors) if outlines is None else _rings(places, outlines, unit)
    )
    series = [*np.diff(anchors, axis=0, prepend=0).T, *rings]
    for column in columns.values():
        whole = np.rint(np.nan_to_num(column.values) / column.step).clip(-(2.0**50), 2.0**50).astype(np.int64)
        series.append(np.where(np.isnan(column.values), 0, whole + (whole >= 0)))  # 0 stands for NaN
    # A stream for each series, since each has its own common values.
    packer = zlib.compressobj(6)
    data = b"".join(packer.compress(_varints(one)) + packer.flush(zlib.Z_BLOCK) for one in series) + packer.flush()
    axes = [np.append(anchors[:, axis], corners[:, axis]) for axis in (0, 1)]
    return {
        "count": len(places),
        "box": [int(end(axis)) for end in (np.min, np.max) for axis in axes],
        "steps": {name: column.step for name, column in columns.items()},
        "data": base64.b64encode(data).decode(),
    }


def packed_shapes(
    places: Floats, shapes: Texts, columns: Mapping[str, Column], tolerance: float, *, closed: bool = True
) -> dict[str, Any]:
    """One piece, from projected positions and shapes, simplified by `tolerance` units."""
    rings, sizes, corners = rings_of(shapely.simplify(shapes, tolerance, preserve_topology=False), closed=closed)
    steps = corners - np.repeat(np.repeat(places, rings, axis=0), sizes, axis=0)
    return packed(places, outline_table(rings, sizes, steps), columns)


def spatial_keys(places: Floats) -> NDArray[np.int64]:
    """Each projected position's place along one Z-order curve, whatever the others are."""
    return z_order(np.vstack([[-_KEY_REACH, -_KEY_REACH], places / _KEY_CELL]))[1:]


def street_piece(streets: geopandas.GeoDataFrame, frame: LocalProjection) -> dict[str, Any]:
    """The lines of `Run.streets`, held to half a metre."""
    lines = frame.projected(streets.geometry.to_numpy(), streets.crs)
    middles = shapely.bounds(lines).reshape(-1, 2, 2).mean(axis=1)
    piece = packed_shapes(middles, lines, {}, 0.5 / RESOLUTION, closed=False)
    return piece | {"texts": {"name": streets["name"].tolist()}, "fromOpenStreetMap": bool(streets["osm"].any())}
