"""Where sites fall on a regular grid in any CRS, and values between its cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj

from quakeward.errors import InputError
from quakeward.units import Floats, Integers

WGS84 = "EPSG:4326"
Bounds = tuple[float, float, float, float]


def wrapped(value: Floats | float, centre: float = 0.0, turn: float = 360.0) -> Floats:
    """The longitude, or easting, that is the same place and lies within half a turn of `centre`."""
    return np.asarray(value - turn * np.round((value - centre) / turn))


def could_be_degrees(bounds: Bounds, margin: float = 0.0) -> bool:
    """Whether west, south, east and north fit longitude and latitude."""
    west, south, east, north = bounds
    return max(abs(west), abs(east), east - west) <= 360 + margin and max(abs(south), abs(north)) <= 90 + margin


def from_lon_lat(crs: str, where: str) -> pyproj.Transformer:
    """The transformation from WGS 84 to a map's CRS."""
    try:
        return pyproj.Transformer.from_crs(WGS84, crs, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{where} has a CRS that is not tied to the Earth. Assign the right one in a GIS.") from error


def projected(transformer: pyproj.Transformer, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """The sites' x and y, which are not finite for a site that has none."""
    # pyproj takes an array of one for a scalar, with a warning.
    x, y = transformer.transform(np.append(lon, [0.0, 0.0]), np.append(lat, [0.0, 0.0]))
    return x[:-2], y[:-2]


@dataclass(frozen=True)
class Grid:
    """Cells in rows and columns. Cell (0, 0) spans 0 to 1 in both."""

    width: int
    height: int
    transform: tuple[float, ...]
    """a to f of x = a·column + b·row + c and y = d·column + e·row + f."""
    crs: str = WGS84

    @cached_property
    def _transformer(self) -> pyproj.Transformer:
        return from_lon_lat(self.crs, "The map")

    @cached_property
    def _turn(self) -> float | None:
        """Once round the Earth along x, in a CRS where x repeats."""
        crs = pyproj.CRS(self.crs)
        if crs.is_geographic:
            return round(2 * np.pi / crs.axis_info[0].unit_conversion_factor, 6)
        method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
        if method.startswith(("Mercator", "Popular Visualisation", "Equidistant Cylindrical")):
            eastings = self._transformer.transform([10.0, 11.0, 12.0], [0.0, 0.0, 0.0])[0]
            return 360 * float(np.abs(np.diff(eastings)).min())
        return None

    @property
    def extent(self) -> Bounds:
        """The least and greatest x and y, in the grid's CRS."""
        corners = np.array([[0, 0, self.width, self.width], [0, self.height, 0, self.height], [1, 1, 1, 1]])
        x, y = np.reshape(self.transform, (2, 3)) @ corners
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north, degrees. West is the greater across the antimeridian."""
        west, south, east, north = self._transformer.transform_bounds(*self.extent, direction="INVERSE")
        west, east = (-180.0, 180.0) if east - west >= 360 else (float(wrapped(west)), float(wrapped(east)))
        return west, max(south, -90.0), east, min(north, 90.0)

    @property
    def is_ring(self) -> bool:
        """Whether the last column lies next to the first."""
        step = abs(self.transform[0])
        return self._turn is not None and abs(step * self.width - self._turn) < 0.01 * step

    def locate(self, lon: Floats, lat: Floats) -> tuple[Integers, Floats, Floats]:
        """The sites that are on the grid, and the column and row of each."""
        x, y = projected(self._transformer, lon, lat)
        sites = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        x, y = x[sites], y[sites]
        if self._turn is not None:
            x = wrapped(x, (self.extent[0] + self.extent[2]) / 2, self._turn)
        a, b, c, d, e, f = self.transform
        column, row = (e * (x - c) - b * (y - f)) / (a * e - b * d), (a * (y - f) - d * (x - c)) / (a * e - b * d)
        if self.is_ring:
            column %= self.width
        inside = (column >= 0) & (column <= self.width) & (row >= 0) & (row <= self.height)
        return sites[inside], column[inside], row[inside]

    def cell(self, column: Floats, row: Floats) -> Integers:
        """The number, row by row, of the cell at each place. Past an edge it is the edge's."""
        columns = np.floor(column) % self.width if self.is_ring else np.floor(column).clip(0, self.width - 1)
        return np.asarray(np.floor(row).clip(0, self.height - 1).astype(np.intp) * self.width + columns.astype(np.intp))


class Stencil:
    """The four cells around each site: its own, and the three on the sides where it stands."""

    def __init__(self, grid: Grid, lon: Floats, lat: Floats) -> None:
        self._count = len(lon)
        self._sites, column, row = grid.locate(lon, lat)
        across, down = column % 1 - 0.5, row % 1 - 0.5
        columns, rows = (column, column + np.sign(across)), (row, row + np.sign(down))
        # A corner at a time, here and below, since the sites may be millions.
        corners = [(one, other) for other in rows for one in columns]
        self.cells = np.unique(np.concatenate([np.unique(grid.cell(*corner)) for corner in corners]))
        narrow = np.min_scalar_type(len(self.cells))
        self._places = [np.searchsorted(self.cells, grid.cell(*corner)).astype(narrow) for corner in corners]
        self._across, self._down = np.abs(across), np.abs(down)

    def interpolate(self, values: Floats) -> Floats:
        """Bilinear between the `values` of `cells`. NaN where the site's own is NaN; other NaNs get no weight."""
        empty, filled, across, down = np.isnan(values), np.nan_to_num(values), self._across, self._down
        weighted, total = np.zeros(len(self._sites)), np.where(empty[self._places[0]], np.nan, 0.0)
        for corner, places in enumerate(self._places):
            weight = (across if corner % 2 else 1 - across) * (down if corner // 2 else 1 - down)
            weight[empty[places]] = 0.0
            weighted += filled[places] * weight
            total += weight
        weighted /= total
        result = np.full(self._count, np.nan)
        result[self._sites] = weighted
        return result
