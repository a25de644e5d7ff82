"""The shaking of each site and sample: a record or a spectrum, with its scale and direction."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from quakeward.hazard.correlation import scale_sigma, turn_sigma
from quakeward.hazard.fields import PERIODS, Field
from quakeward.hazard.gmpe.site import log_amplification
from quakeward.hazard.site_spectra import NEAR, PGA_PERIOD, YIELDING, SiteSpectra
from quakeward.hazard.station_network import Candidates, Network
from quakeward.motion.record import Record
from quakeward.motion.response_spectra import RotatedSpectra
from quakeward.units import Floats, Integers

WEAK_SHARE = 0.62
"""A smooth spectrum's weak direction over its strong one. It makes RotD100 1.2 times RotD50."""
FOREIGN = 100_000.0
"""m. A record from farther away lends its waveform to a field, but says nothing of direction."""
_SOIL_BAND = np.array(NEAR)


@lru_cache(maxsize=1024)
def log_rotd50(record: Record, periods: tuple[float, ...]) -> Floats:
    """The natural logarithm of a record's RotD50, m/s²."""
    return np.log(np.maximum(RotatedSpectra.of(record, periods).rotd(50), 1e-12))


def directional_factor(angle: Floats) -> Floats:
    """Spectral acceleration in one direction over RotD50, for an elliptical orbit.

    The factor is √(1 + (1 − w²)/(1 + w²)·cos 2θ), where w is WEAK_SHARE. It is 1 at 45°.

    Parameters
    ----------
    angle : array
        θ, degrees from the strong direction.

    Examples
    --------
    >>> directional_factor(np.array([0.0, 45.0, 90.0])).round(2).tolist()
    [1.2, 1.0, 0.75]
    """
    return np.sqrt(1 + (1 - WEAK_SHARE**2) / (1 + WEAK_SHARE**2) * np.cos(np.radians(2 * angle)))


@dataclass(frozen=True)
class SiteShaking:
    """A network, a field, or both, at every site."""

    lon: Floats
    lat: Floats
    vs30: Floats
    network: Network | None
    field: Field | None
    direction: float | None
    """The azimuth of the strong shaking; NaN if it is unknown; None if it is as recorded."""
    sigma: float
    """Of the shaking far from a station, where there is no field."""
    on_station: bool = False
    """No record has a position, so each is taken as the motion of every site."""

    @property
    def records(self) -> list[Record]:
        return self.network.records if self.network else []

    @property
    def known_places(self) -> Floats:
        """Earth-centred positions at which the shaking is known."""
        if self.field:
            return self.field.stations
        assert self.network is not None
        return np.asarray(self.network.places[~np.isnan(self.network.places[:, 0])])

    def of_rows(self, rows: slice) -> "SiteShaking":
        """At those consecutive sites alone."""
        if (whole := self.field) is not None:
            field = replace(
                whole,
                spectra=lambda sites: whole.spectra(sites + rows.start),
                uncovered={phrase: flags[rows] for phrase, flags in whole.uncovered.items()},
                remarks={phrase: flags[rows] for phrase, flags in whole.remarks.items()},
                distance=None if whole.distance is None else whole.distance[rows],
            )
        return replace(self, lon=self.lon[rows], lat=self.lat[rows], vs30=self.vs30[rows], field=whole and field)

    def candidates(self, rows: Integers, nearest_only: bool) -> Candidates:
        """With no records, one column that stands for the spectrum."""
        if self.network is None or self.on_station:
            count = 1 if nearest_only else max(len(self.records), 1)
            nothing = np.zeros((len(rows), count))
            return Candidates(nothing.astype(np.intp) + np.arange(count), nothing, nothing + 1 / count)
        found = self.network.candidates(self.lon[rows], self.lat[rows], self.vs30[rows])
        return found.only(found.distance.argmin(axis=1)) if nearest_only else found

    def spectra(self, rows: Integers) -> SiteSpectra | None:
        """With their whole shape, and at periods close enough to meet a record's near any building's."""
        if self.field is None:
            return None
        spectra = self.field.spectra(rows)
        return (
            spectra
            if len(spectra.periods) >= len(PERIODS)
            else spectra.filled_out().at(np.union1d(PERIODS, spectra.periods))
        )

    def _soil_factor(self, station: int, vs30: Floats, period: float) -> Floats:
        """The logarithm of what the site's soil gives over the station's, under the same rock motion."""
        assert self.network is not None
        own = self.network.vs30[station]
        if np.isnan(own) or np.isnan(vs30).all():
            return np.zeros(len(vs30))
        rock = surface = np.exp(log_rotd50(self.records[station], (PGA_PERIOD,))[0])
        for _ in range(8):
            rock = surface / np.exp(log_amplification(own, PGA_PERIOD, rock)[0, 0])
        soils = log_amplification(np.append(np.nan_to_num(vs30, nan=own), own), period * _SOIL_BAND, rock).mean(axis=1)
        return np.asarray(soils[:-1] - soils[-1])

    def level(
        self, rows: Integers, spectra: SiteSpectra | None, station: int, site: Integers, distance: Floats, period: float
    ) -> tuple[Floats, Floats]:
        """The logarithm of the median scale, and its sigma, for samples at those of the `rows` that `site` counts."""
        if spectra is None:
            soil = self._soil_factor(station, self.vs30[rows], period)
            return soil[site], scale_sigma(distance, np.array(period), self.sigma)
        weights = spectra.near(period, YIELDING if self.network else NEAR)
        used = np.flatnonzero(weights)
        sigma = (np.hypot(spectra.between[:, used], spectra.within[:, used]) * weights[used]).sum(axis=1)
        if self.network is None:
            return np.zeros(len(site)), sigma[site]
        ratio = spectra.log_median[:, used] - log_rotd50(self.records[station], tuple(spectra.periods))[used]
        return (ratio * weights[used]).sum(axis=1)[site], sigma[site]

    def strong_azimuth(self, station: int, distance: Floats, period: float, deviate: Floats) -> Floats:
        """Where the strong shaking points, in degrees, for samples at a distance from the station; NaN if unknown."""
        if self.direction is not None or self.network is None:
            return np.full(len(distance), np.nan if self.direction is None else self.direction)
        recorded = self.records[station].strong_azimuth + turn_sigma(distance, np.array(period)) * deviate
        return np.where((distance > FOREIGN) & (self.field is not None), np.nan, recorded)
