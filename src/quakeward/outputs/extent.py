"""Where a town is, without its stray rows, and round sizes to measure it in."""

from dataclasses import dataclass

import numpy as np

from quakeward.geo.geodesy import geocentric, geographic, ground_distance
from quakeward.hazard.rupture.fault_plane import from_map, to_map
from quakeward.units import Flags, Floats

# A row is a stray beyond so many times the radius that holds this share of the rows, plus so many metres.
_STRAYS = ((20.0, 0.7, 50_000.0), (1.5, 0.98, 1000.0))


@dataclass(frozen=True)
class Town:
    """The lon and lat of its `centre`; and the `radius` (m) about a geocentric `middle`, beyond which are strays."""

    centre: tuple[float, float]
    middle: Floats
    radius: float

    @classmethod
    def among(cls, lon: Floats, lat: Floats) -> "Town":
        """From the positions of its rows, or from a sample of them."""
        places = geocentric(lon, lat)
        middle = places[np.linalg.norm(places - np.median(places, axis=0), axis=1).argmin()]
        distance, radius = ground_distance(places, middle), np.inf
        for factor, share, slack in _STRAYS:
            radius = min(radius, factor * np.quantile(distance[distance <= radius], share, method="lower") + slack)
        origin = (float(geographic(middle)[0]), float(geographic(middle)[1]))
        flat = np.column_stack(to_map(origin, lon[distance <= radius], lat[distance <= radius]))
        east, north = from_map(origin, (flat.min(axis=0, keepdims=True) + flat.max(axis=0)) / 2)[0]
        return cls((float(east), float(north)), middle, float(radius))

    def holds(self, lon: Floats, lat: Floats) -> Flags:
        return np.asarray(ground_distance(geocentric(lon, lat), self.middle) <= self.radius)


def town_of(lon: Floats, lat: Floats, rows: Flags) -> tuple[tuple[float, float], Flags]:
    """The lon and lat of the middle of those rows, and which of them are not strays."""
    town, held = Town.among(lon[rows], lat[rows]), rows.copy()
    held[rows] = town.holds(lon[rows], lat[rows])
    return town.centre, held


def round_size(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20, 50 and so on that is at least `least`."""
    power = 10.0 ** np.floor(np.log10(max(least, 1.0)))
    return float(next(step * power for step in (1, 2, 5, 10) if step * power >= least))
