"""Which stations' records stand for each site, and with what weight. Waveforms are drawn whole, never averaged."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeward.errors import InputError, listing
from quakeward.geo.geodesy import geocentric, ground_distance
from quakeward.motion.record import Record
from quakeward.units import Floats, Integers

SAME_PLACE = 1.0
"""m. A building this close to a station stands on it."""
NEARBY = 8
"""The most stations that one site draws from."""
NOWHERE = 2e7
"""m. The distance to a record that has no place on the map."""


def in_fixed_order(records: Sequence[Record]) -> list[Record]:
    """By position, and then by their samples. Draws follow this order, so neither names nor files' order may set it."""
    return sorted(
        records, key=lambda one: (one.lon or 0, one.lat or 0, one.dt, one.north.tobytes(), one.east.tobytes())
    )


@dataclass(frozen=True)
class Candidates:
    """A row for each site, with its stations in the order of the records."""

    station: Integers
    distance: Floats
    weight: Floats

    def drawn(self, shares: Floats) -> tuple[Integers, Floats]:
        """The station and its distance (m) for each site and each share in (0, 1)."""
        sites, columns = self.weight.shape
        cell = np.repeat(columns * np.arange(sites)[:, None], len(shares), axis=1)
        for passed in np.cumsum(self.weight, axis=1).T[:-1]:
            cell += passed[:, None] <= shares
        return self.station.take(cell), self.distance.take(cell)

    def only(self, column: Integers) -> "Candidates":
        """With all the weight on one column of each row."""
        cell = np.arange(len(column))[:, None], column[:, None]
        return Candidates(self.station[cell], self.distance[cell], np.ones((len(column), 1)))


class Network:
    """Records with their stations' positions and soils (Vs30 in m/s, or NaN)."""

    def __init__(self, records: Sequence[Record], vs30: Floats, reach: float) -> None:
        if repeated := [name for name, count in Counter(one.station for one in records).items() if count > 1]:
            raise InputError(f"Station {listing(repeated)} has more than one record. Give one earthquake's, once.")
        self.records, self.vs30, self.reach = list(records), vs30, reach
        self.places = geocentric(*np.array([(one.lon, one.lat) for one in records], dtype=float).T)

    def distances(self, lon: Floats, lat: Floats) -> Floats:
        """From each site (rows) to each station (columns), m."""
        away = np.nan_to_num(ground_distance(geocentric(lon, lat)[:, None], self.places), nan=NOWHERE)
        return np.where(away < SAME_PLACE, 0.0, away)

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Integers, Floats]:
        """Each site's nearest station, and the distance to it, m."""
        step = max(1_000_000 // len(self.records), 1)
        blocks = (self.distances(lon[at : at + step], lat[at : at + step]) for at in range(0, len(lon), step))
        station, distance = zip(*((block.argmin(axis=1), block.min(axis=1)) for block in blocks), strict=True)
        return np.concatenate(station), np.concatenate(distance)

    def candidates(self, lon: Floats, lat: Floats, vs30: Floats) -> Candidates:
        """Weights by inverse square distance, times the square of the softer soil's Vs30 over the stiffer's."""
        distance = self.distances(lon, lat)
        count = len(self.records) if np.isnan(self.places).all() else NEARBY
        station = np.sort(np.argsort(distance, axis=1, kind="stable")[:, :count], axis=1)
        distance = np.take_along_axis(distance, station, 1)
        nearest = distance.min(axis=1, keepdims=True)
        likeness = np.exp(-2 * np.abs(np.log(vs30[:, None] / self.vs30[station])))
        # A station of unknown soil is neither favoured nor shunned.
        known = ~np.isnan(likeness)
        usual = (np.nansum(likeness, axis=1) + ~known.any(axis=1)) / np.maximum(known.sum(axis=1), 1)
        weight = np.where(known, likeness, usual[:, None]) / np.maximum(distance, SAME_PLACE) ** 2
        weight *= distance <= np.where(nearest > 0, self.reach, 0.0)
        weight[nearest[:, 0] > self.reach] = 1.0  # none is near, so any is as good as another
        return Candidates(station, distance, weight / weight.sum(axis=1, keepdims=True))
