"""The shaking, reduced to the figures that the map and the report draw."""

from typing import Any

import numpy as np
import pandas

from quakeward.assessment.earthquake_summary import earthquake_record
from quakeward.assessment.run import Assessment
from quakeward.assessment.tally import ROSE_PERIODS
from quakeward.geo.geodesy import geocentric, geographic, ground_distance
from quakeward.hazard.residuals import TYPICAL_PERIOD
from quakeward.hazard.site_shaking import directional_factor
from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.hazard.station_network import NOWHERE
from quakeward.motion.record import Record
from quakeward.motion.response_spectra import RotatedSpectra, directional_spectra
from quakeward.results.run import STATION_PERIOD
from quakeward.units import GRAVITY, Floats, Integers

MOST_SPECTRA, MOST_SITES = 4, 300
PERIODS = np.geomspace(PGA_PERIOD, 4, 80)
"""s."""
_ROSE_AZIMUTHS = np.arange(0.0, 180.0, 5.0)


def _rose(values: Floats) -> list[int]:
    """In percent of the strongest direction."""
    return [round(value) for value in 100 * values / max(values.max(), 1e-12)]


def _record_rose(record: Record, period: float) -> list[int]:
    return _rose(directional_spectra(record, period, _ROSE_AZIMUTHS)[0])


def _main_stations(assessment: Assessment) -> Integers:
    """The place among the records of the one that weighs most for each building; -1 if there is none."""
    names = pandas.Index([record.station for record in assessment.ground.records], dtype=object)
    return np.asarray(names.get_indexer(assessment.buildings["station"]))


def roses(assessment: Assessment) -> list[dict[str, Any]]:
    """The shaking against direction, for each of the tally's cases.

    A rose has `values`, and either the `azimuth` that was given, or a `station` and a `period` (s), or neither.
    """
    ground, unknown = assessment.ground, {"values": [100] * len(_ROSE_AZIMUTHS)}
    if ground.direction is not None and not np.isnan(ground.direction):
        values = _rose(directional_factor(_ROSE_AZIMUTHS - ground.direction))
        return [{"values": values, "azimuth": ground.direction % 180}]

    def recorded(case: int) -> dict[str, Any]:
        record, period = ground.records[case // len(ROSE_PERIODS)], float(ROSE_PERIODS[case % len(ROSE_PERIODS)])
        return {"values": _record_rose(record, period), "station": record.station, "period": period}

    return [unknown if case < 0 else recorded(case) for case in assessment.tally.roses]


def strong_azimuths(assessment: Assessment) -> Floats:
    """The median direction of each building's strong shaking, degrees; NaN where unknown."""
    ground = assessment.ground
    if ground.direction is not None or ground.network is None:
        return ground.strong_azimuth(0, np.zeros(len(ground.lon)), TYPICAL_PERIOD, np.zeros(1)) % 180
    found = np.full(len(ground.lon), np.nan)
    for station, rows in pandas.Series(found).groupby(_main_stations(assessment)).indices.items():
        if station >= 0:
            away = ground_distance(geocentric(ground.lon[rows], ground.lat[rows]), ground.network.places[station])
            away = np.nan_to_num(away, nan=NOWHERE)
            # With no station near, every record is as likely as the next, and so is its direction.
            any_record = (away > ground.network.reach) & (len(ground.records) > 1 and not assessment.options.median)
            found[rows] = np.where(
                any_record, np.nan, ground.strong_azimuth(station, away, TYPICAL_PERIOD, np.zeros(1))
            )
    return found


def station_figures(assessment: Assessment) -> list[dict[str, Any]]:
    """For each record: Vs30 (m/s), the peak in any direction (g), and the buildings for which it weighs most."""
    if (network := assessment.ground.network) is None:
        return []
    return [
        {
            "vs30": None if np.isnan(vs30) else float(vs30),
            "pga": float(np.hypot(record.north, record.east).max() / GRAVITY),
            "strong_az": float(record.strong_azimuth),
            "buildings": float(buildings),
            "rose": [] if record.lon is None else _record_rose(record, STATION_PERIOD),
        }
        for record, vs30, buildings in zip(network.records, network.vs30, assessment.tally.by_station, strict=True)
    ]


def _curves(least: Floats, median: Floats, greatest: Floats) -> dict[str, list[float]]:
    curves = {"least": least, "median": median, "greatest": greatest}
    return {name: (values / GRAVITY).round(7).tolist() for name, values in curves.items()}


def _field(assessment: Assessment) -> dict[str, Any] | None:
    """Its name, and its median spectra (g) over a few hundred buildings, taken evenly by longitude."""
    ground, rows = assessment.town_ground, np.flatnonzero(assessment.town_assessed)
    if ground.field is None:
        return None
    places = np.unique(np.linspace(0, len(rows) - 1, MOST_SITES).round().astype(np.intp))
    rows = rows[np.lexsort((ground.lat[rows], ground.lon[rows]))[places]]
    sites = np.repeat(np.arange(len(rows)), len(PERIODS))
    spectra = ground.field.spectra(rows).filled_out().acceleration(np.tile(PERIODS, len(rows)), sites)
    curves = _curves(*np.percentile(spectra.reshape(len(rows), -1), [0, 50, 100], axis=0))
    return {"name": ground.field.name, "sites": len(rows), "spectra": curves}


def _record_spectra(assessment: Assessment) -> dict[str, dict[str, list[float]]]:
    """RotD0, RotD50 and RotD100 (g) of the few records that weigh most, by station."""
    ground, buildings = assessment.ground, assessment.tally.by_station
    shown = np.clip(np.count_nonzero(buildings), 1, MOST_SPECTRA - (ground.field is not None))
    records = [ground.records[at] for at in np.argsort(-buildings, kind="stable")[:shown]]
    return {one.station: _curves(*map(RotatedSpectra.of(one, PERIODS).rotd, (0, 50, 100))) for one in records}


def _source(assessment: Assessment) -> str:
    """What shakes the buildings."""
    ground = assessment.ground
    if ground.field is None:
        return "records"
    if not ground.records:
        return "spectra"
    if assessment.options.seed_records:
        return "matched"
    return "artificial" if all(record.station.startswith("artificial-") for record in ground.records) else "scaled"


def shaking_record(assessment: Assessment) -> dict[str, Any]:
    """What run.json holds under `shaking`, less the roses. Positions are lon and lat in WGS 84."""
    field = assessment.ground.field
    rupture = field.rupture if field else None
    return {
        "source": _source(assessment),
        "earthquake": earthquake_record(field, assessment.ground.records),
        "rupture": rupture
        and {
            "magnitude": float(rupture.magnitude),
            "lon": float(rupture.lon),
            "lat": float(rupture.lat),
            "outlines": [outline.round(5).tolist() for outline in rupture.outlines],
        },
        "observed_at": np.column_stack(geographic(field.stations)).round(6).tolist() if field else [],
        "periods": PERIODS.round(7).tolist(),
        "field": _field(assessment),
        "record_spectra": _record_spectra(assessment),
    }
