"""Sources of shaking that give a spectrum at every site: a rupture, a ShakeMap or a design spectrum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from quakeward.geo.geodesy import geocentric, ground_distance
from quakeward.hazard.conditioning import MOST_STATIONS, Conditioning, Observation, merged
from quakeward.hazard.design.uniform import DesignSpectrum
from quakeward.hazard.gmpe.model import GroundMotionModel
from quakeward.hazard.intensity_measures import measure_name
from quakeward.hazard.rupture.rupture_entry import mechanism_word
from quakeward.hazard.rupture.source import Rupture
from quakeward.hazard.screening import faulty_by_model, left_out_warning
from quakeward.hazard.shakemap.read import ShakeMap
from quakeward.hazard.site_spectra import PGA_PERIOD, SiteSpectra
from quakeward.hazard.station_network import SAME_PLACE
from quakeward.messages import Message
from quakeward.motion.earthquake import Earthquake
from quakeward.units import Flags, Floats, Integers

PERIODS = (PGA_PERIOD, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0, 4.0)
"""At which a rupture's field is computed, with any others that stations give."""
DEFAULT_VS30 = 400.0
"""m/s, stiff soil: what a ground-motion model gets where the soil is unknown. Rock would flatter most towns."""
_SOIL_REACH = 300.0  # m
_STRANGE_EVENT = 3.0  # standard deviations


@dataclass(frozen=True)
class Field:
    """Spectra at the sites that it was made for, and what there is to say about them."""

    name: str
    spectra: Callable[[Integers], SiteSpectra]
    """Of some of the sites."""
    uncovered: dict[str, Flags] = field(default_factory=dict)
    """The sites that it says nothing of, by reason."""
    remarks: dict[str, Flags] = field(default_factory=dict)
    magnitude: float | None = None
    distance: Floats | None = None
    """From each site to the source, m."""
    rupture: Rupture | None = None
    stations: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Earth-centred positions at which the shaking is known."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    files: tuple[str | Path, ...] = ()
    faulty: tuple[Observation, ...] = ()
    """The measurements that were left out as beyond belief."""
    has_reach: bool = False
    """Whether --max-distance says which sites it covers."""
    source: Literal["shakemap", "rupture", "spectrum", "fields"] = field(kw_only=True)
    earthquake: Earthquake = field(default_factory=Earthquake)


def design_field(spectrum: DesignSpectrum) -> Field:
    """The same spectrum everywhere, with no uncertainty."""

    def spectra(rows: Integers) -> SiteSpectra:
        shape = (len(rows), len(spectrum.periods))
        logs, certain = np.broadcast_to(np.log(spectrum.acceleration), shape), np.broadcast_to(0.0, shape)
        return SiteSpectra(spectrum.periods, logs, certain, certain)

    note = Message("design_shaking", spectrum=spectrum.name)
    return Field(
        spectrum.name,
        spectra,
        notes=(note, *spectrum.notes),
        files=(spectrum.file,) if spectrum.file else (),
        source="spectrum",
    )


def _distances_from(point: tuple[float, float], lon: Floats, lat: Floats) -> Floats:
    """In m, for a part of the sites at a time: the working takes twenty times the memory of the answer."""
    parts = zip(np.array_split(lon, 32), np.array_split(lat, 32), strict=True)
    return np.concatenate([ground_distance(geocentric(*part), geocentric(*point)) for part in parts])


def shakemap_field(shakemap: ShakeMap, lon: Floats, lat: Floats) -> Field:
    """A ShakeMap as it is. It has its soil and its stations in it already."""
    epicentre = shakemap.epicentre
    return Field(
        Message("shakemap_name"),
        shakemap.spectra.__getitem__,
        uncovered={Message("outside_shakemap"): np.isnan(shakemap.spectra.log_median[:, 0])},
        magnitude=shakemap.magnitude,
        distance=_distances_from(epicentre, lon, lat) if epicentre else None,
        notes=shakemap.notes,
        warnings=shakemap.warnings,
        files=shakemap.files,
        source="shakemap",
        earthquake=shakemap.earthquake,
    )


def _predicted(
    rupture: Rupture, model: GroundMotionModel, distance: Floats, vs30: Floats, periods: ArrayLike
) -> SiteSpectra:
    """The model's spectra. Beyond its range its error is its own, and says nothing of the earthquake as a whole."""
    found, far = model.predict(rupture, distance, vs30, periods), distance[:, None] > model.farthest
    within = np.where(far, np.hypot(found.between, found.within), found.within)
    return replace(found, between=np.where(far, 0.0, found.between), within=within)


def _at_stations(
    rupture: Rupture, model: GroundMotionModel, periods: Sequence[float], stations: Sequence[Observation]
) -> SiteSpectra:
    lon, lat, vs30 = np.array([(one.lon, one.lat, one.vs30) for one in stations]).T
    distance = model.distance(rupture, lon, lat)
    return _predicted(rupture, model, distance, np.nan_to_num(vs30, nan=DEFAULT_VS30), periods)


def _periods_of(stations: Sequence[Observation]) -> list[float]:
    return sorted({period for one in stations for period in one.values})


def condition(rupture: Rupture, model: GroundMotionModel, observations: Sequence[Observation]) -> Conditioning:
    """The model's field given the observations, at `PERIODS` and theirs."""
    periods = sorted({*PERIODS, *_periods_of(observations)})
    return Conditioning(observations, _at_stations(rupture, model, periods, observations))


def _usable(
    rupture: Rupture,
    model: GroundMotionModel,
    reach: float,
    given: Sequence[Observation],
    notes: list[str],
    warnings: list[str],
) -> tuple[list[Observation], list[Observation]]:
    """One sound observation a place, within `reach` (m), nearest to the rupture first; and the faulty ones."""

    def distance(stations: Sequence[Observation]) -> Floats:
        return model.distance(rupture, [one.lon for one in stations], [one.lat for one in stations])

    if not (given := [one for one in given if one.values]):
        return [], []
    # Screened before they are merged, so that a dead sensor cannot displace a live one beside it.
    away = distance(given)
    near = [given[at] for at in np.sort(np.argsort(away, kind="stable")[: 2 * MOST_STATIONS]) if away[at] <= reach]
    ratios = faulty_by_model(near, partial(_at_stations, rupture, model, _periods_of(near))) if near else {}
    if ratios:
        warnings.append(left_out_warning("stations_faulty", [(near[at].name, ratios[at]) for at in ratios]))
    stations, disputed = merged([one for at, one in enumerate(near) if at not in ratios])
    usable = [stations[at] for at in np.argsort(distance(stations), kind="stable")[:MOST_STATIONS]]
    if count := len(given) - len(near) + len(stations) - len(usable):
        unused = Message("stations_unused", count=count, total=len(given), km=reach / 1000, most=MOST_STATIONS)
        (notes if usable else warnings).append(unused)
    if disputed:
        warnings.append(Message("stations_disagree", pairs=disputed))
    if unknown := [one.name for one in usable if np.isnan(one.vs30)]:
        notes.append(Message("station_vs30_unknown", stations=unknown, vs30=DEFAULT_VS30))
    return usable, [near[at] for at in ratios]


def _soil_near(stations: Sequence[Observation], places: Floats, lon: Floats, lat: Floats) -> Floats:
    """For sites of unknown soil: a station's own where they stand on it, fading to the default with distance."""
    from scipy.spatial import KDTree

    away, nearest = KDTree(places).query(np.nan_to_num(geocentric(lon, lat)))
    own = np.nan_to_num([one.vs30 for one in stations], nan=DEFAULT_VS30)[nearest]
    return np.asarray(DEFAULT_VS30 * (own / DEFAULT_VS30) ** np.exp(-np.maximum(away - SAME_PLACE, 0) / _SOIL_REACH))


def rupture_field(
    rupture: Rupture,
    model: GroundMotionModel,
    observations: Sequence[Observation],
    lon: Floats,
    lat: Floats,
    vs30: Floats,
    reach: float,
) -> Field:
    """The model's spectra at sites within `reach` (m), passing through whatever was observed."""
    distance, soil = model.distance(rupture, lon, lat), np.nan_to_num(vs30, nan=DEFAULT_VS30)
    name = Message(
        "rupture_field_name", magnitude=rupture.magnitude, mechanism=mechanism_word(rupture.mechanism), model=model.name
    )
    notes = [Message("rupture_shaking", earthquake=name, citation=model.citation), *rupture.notes]
    notes.append(Message(f"distance_{model.metric}"))
    warnings: list[str] = [*rupture.warnings, *model.range_warnings(rupture)]
    stations, faulty = _usable(rupture, model, max(reach, model.farthest), observations, notes, warnings)
    too_far = Message("far_from_rupture", km=reach / 1000)
    if rupture.top > reach:
        too_far = Message("far_above_rupture", far=too_far, depth=rupture.depth / 1000)

    def bare(rows: Integers, periods: Sequence[float] | Floats = PERIODS) -> SiteSpectra:
        return _predicted(rupture, model, distance[rows], soil[rows], periods)

    found = Field(
        name,
        bare,
        uncovered={too_far: np.maximum(distance, rupture.top) > reach},
        remarks={
            Message("soil_unknown_default", vs30=DEFAULT_VS30): np.isnan(vs30),
            **model.outside(rupture, distance, soil),
        },
        magnitude=rupture.magnitude,
        distance=distance,
        rupture=rupture,
        faulty=tuple(faulty),
        has_reach=True,
        source="rupture",
        earthquake=rupture.earthquake,
    )
    if stations:
        given = condition(rupture, model, stations)
        soil[np.isnan(vs30)] = _soil_near(stations, given.places, lon[np.isnan(vs30)], lat[np.isnan(vs30)])
        counts = np.isfinite(given.errors[0]).sum(axis=1)
        errors = []
        for at in np.flatnonzero(2 * counts > counts.max()):
            alone, conditioned = np.sqrt(np.nanmean(given.errors[:, at] ** 2, axis=1))
            errors.append(
                Message("field_error", measure=measure_name(given.periods[at]), conditioned=conditioned, bare=alone)
            )
        notes.append(Message("field_conditioned", count=len(stations), errors=errors))
        measured = counts > 0
        if abs(np.median(given.event_score[measured])) > _STRANGE_EVENT:
            term = float(np.median(given.event_term[measured]))
            warnings.append(Message("stations_above_model" if term > 0 else "stations_below_model", sigmas=abs(term)))
        found = replace(
            found,
            spectra=lambda rows: given.applied(bare(rows, given.periods), lon[rows], lat[rows]),
            stations=given.places,
        )
    return replace(found, notes=tuple(notes), warnings=tuple(warnings))
