"""Spectra at sites from a ShakeMap: USGS's grid.xml, or rasters of intensity."""

import contextlib
import functools
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from quakeward.errors import InputError, listing
from quakeward.geo.grids import Bounds, Grid, Stencil
from quakeward.hazard.correlation import WITHIN_EVENT_SIGMA
from quakeward.hazard.intensity_measures import LOG_G, log_acceleration, measure_name, shaking_unit
from quakeward.hazard.shakemap.layer_detection import Intensity, Layer, Layers, by_period
from quakeward.hazard.shakemap.mercalli import HIGHEST, RELATIONS, from_intensity
from quakeward.hazard.site_spectra import PGA_PERIOD, SiteSpectra
from quakeward.messages import Message
from quakeward.motion.earthquake import Earthquake
from quakeward.units import GRAVITY, Floats

BETWEEN_EVENT_SHARE = 0.25
"""Of the variance. Ours: a ShakeMap gives only the total."""
_LARGEST_SIGMA = 3.0
_RARE_PGA, _RARE_SA = 2.0, 5.0  # g


@dataclass(frozen=True)
class ShakeMap:
    """A ShakeMap at the sites."""

    spectra: SiteSpectra
    """A site off the map, or on an empty cell, has NaN in its whole row of all three arrays."""
    earthquake: Earthquake
    epicentre: tuple[float, float] | None
    """Longitude and latitude."""
    bounds: Bounds
    """West, south, east and north, degrees. West is the greater across the antimeridian."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    files: tuple[str, ...]

    @property
    def magnitude(self) -> float | None:
        return self.earthquake.magnitude


def larger_over_rotd50(period: ArrayLike) -> Floats:
    """The median ratio of the larger horizontal component to RotD50, at periods in s (Beyer and Bommer, 2006).

    The figures are those in ShakeMap's source code. The 17 near-source pairs of Lorca, L'Aquila and Türkiye give up to
    6% less.
    """
    return np.asarray(np.interp(np.log(period), np.log([0.15, 0.8]), [1.1, 1.2]))


def _logs(layer: Layer, values: Floats) -> Floats:
    if layer.unit == LOG_G and layer.zero_is_empty:
        values = np.where(values == 0, np.nan, values)
    return log_acceleration(values, layer.unit, layer.measure.period, layer.name, Message("shakemap_unit_remedy"))


def _log_medians(medians: dict[float, Layer], stencil: Callable[[Grid], Stencil], layers: Layers) -> Floats:
    """Of RotD50, with a column for each period."""
    columns, ratios, averages = [], [], []
    units: dict[tuple[str, str], list[str]] = {}
    for period, layer in medians.items():
        name, around = measure_name(period), stencil(layer.grid)
        peak = np.exp(np.fmax.reduce(_logs(layer, layer.survey), initial=-np.inf)) / GRAVITY
        if layer.unit_origin == "assumed" and peak > (_RARE_PGA if period == PGA_PERIOD else _RARE_SA):
            layers.warnings.append(Message("shakemap_rare_peak", file=layer.name, peak=peak))
        units.setdefault((layer.unit, layer.unit_origin), []).append(name)
        ratio = 1.0 if layer.is_average else float(larger_over_rotd50(period))
        if layer.is_average:
            averages.append(name)
        else:
            ratios.append(Message("component_ratio", ratio=ratio, measure=name))
        columns.append(around.interpolate(_logs(layer, layer.values(around.cells))) - np.log(ratio))
    for (unit, origin), names in units.items():
        layers.notes.append(
            Message("shakemap_units", measures=names, unit=unit, origin=Message(f"shakemap_unit_{origin}"))
        )
    if ratios:
        layers.notes.append(Message("shakemap_larger_component", ratios=ratios))
    if averages:
        layers.notes.append(Message("shakemap_average", measures=averages))
    return np.stack(columns, axis=1)


def _sigma_at(layer: Layer, around: Stencil) -> Floats:
    values = layer.values(around.cells)
    if (largest := np.fmax.reduce(np.append(values, layer.survey), initial=0.0)) > _LARGEST_SIGMA:
        raise InputError(f"{layer.name} holds {largest:g}, which is no sigma of a natural logarithm. Leave it out.")
    return around.interpolate(np.where(values >= 0, values, np.nan))


def _sigmas(periods: list[float], log_median: Floats, stencil: Callable[[Grid], Stencil], layers: Layers) -> Floats:
    """The total sigma: each measure's own, else that of PGA, else the usual one."""
    # A layer of nothing but zeros was never filled in.
    own = by_period([layer for layer in layers.found if layer.is_sigma and (layer.survey > 0).any()])
    sampled = {period: _sigma_at(own[period], stencil(own[period].grid)) for period in own}
    sources: dict[str, list[str]] = {}
    sigma = np.full(log_median.shape, WITHIN_EVENT_SIGMA)
    for at, period in enumerate(periods):
        source = period if period in own else PGA_PERIOD
        if source in own:
            sigma[:, at] = sampled[source]
        origin = "own" if period in own else "pga" if source in own else "usual"
        sources.setdefault(origin, []).append(measure_name(period))
    gaps = np.isnan(sigma) & ~np.isnan(log_median)
    if count := int(gaps.any(axis=1).sum()):
        layers.warnings.append(Message("shakemap_sigma_gaps", count=count, sigma=WITHIN_EVENT_SIGMA))
    clauses = [
        Message(f"shakemap_sigma_{origin}", measures=names, sigma=WITHIN_EVENT_SIGMA)
        for origin, names in sources.items()
    ]
    joined = functools.reduce(lambda first, second: Message("shaking_clauses", first=first, second=second), clauses)
    layers.notes.append(Message("shakemap_sigma", sources=joined, percent=100 * BETWEEN_EVENT_SHARE))
    sigma[gaps], sigma[np.isnan(log_median)] = WITHIN_EVENT_SIGMA, np.nan
    return sigma


def _intensity_at(found: list[Intensity], most: float, stencil: Callable[[Grid], Stencil], layers: Layers) -> Floats:
    if len(found) > 1:
        raise InputError(f"There are several maps of intensity: {listing(one.name for one in found)}. Give one.")
    layer, around = found[0], stencil(found[0].grid)
    values = layer.values(around.cells)
    if (largest := np.fmax.reduce(values, initial=0.0)) > most:
        raise InputError(Message("intensity_off_scale", layer=layer.name, value=largest))
    layers.files += layer.files
    if layer.lacks_crs:
        layers.notes.append(Message("shakemap_no_crs"))
    return around.interpolate(np.where(values >= 0 if layer.is_sigma else values > 0, values, np.nan))


def _of_intensity(stencil: Callable[[Grid], Stencil], layers: Layers) -> tuple[Floats, Floats]:
    """The log medians of RotD50 and the total sigmas, with a column for each period of `RELATIONS`."""
    intensity = _intensity_at([one for one in layers.intensities if not one.is_sigma], 12, stencil, layers)
    layers.warnings.append(Message("shakemap_intensity_alone"))
    if (intensity > HIGHEST + 1e-6).any():
        layers.warnings.append(Message("shakemap_intensity_capped"))
    clauses = [
        Message("shakemap_intensity_sigma_of", sigma=np.log(10) * relation.sigma, measure=measure_name(period))
        for period, relation in RELATIONS.items()
    ]
    layers.notes.append(Message("shakemap_intensity_sigma", sigmas=clauses, percent=100 * BETWEEN_EVENT_SHARE))
    own = np.zeros_like(intensity)
    if sigmas := [one for one in layers.intensities if one.is_sigma]:
        own = np.nan_to_num(_intensity_at(sigmas, _LARGEST_SIGMA, stencil, layers))
        layers.notes.append(Message("shakemap_intensity_own_sigma"))
    log_larger, sigma = np.stack([from_intensity(intensity, own, period) for period in RELATIONS], axis=2)
    return log_larger - np.log(larger_over_rotd50(list(RELATIONS))), np.where(np.isnan(log_larger), np.nan, sigma)


def read_shakemap(paths: Sequence[Path], lon: ArrayLike, lat: ArrayLike, unit: str | None = None) -> ShakeMap:
    """The spectra at sites given in WGS 84 degrees, from files, folders or zips. `unit` overrides that of rasters.

    See docs/reference/shaking.md for the formats. A file that cannot be used raises InputError.
    """
    if unit is not None and shaking_unit(unit) is None:
        raise InputError(Message("shakemap_unit_unknown", unit=unit))
    sites = np.atleast_1d(np.asarray(lon, dtype=float)), np.atleast_1d(np.asarray(lat, dtype=float))
    stencil = functools.lru_cache(1)(lambda grid: Stencil(grid, *sites))
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        layers = Layers(Path(scratch), stack, shaking_unit(unit) if unit else None)
        layers.gather([Path(path) for path in paths])
        medians = by_period([layer for layer in layers.found if not layer.is_sigma])
        if medians:
            periods, grid = list(medians), next(iter(medians.values())).grid
            log_median = _log_medians(medians, stencil, layers)
            log_median[np.isnan(log_median).any(axis=1)] = np.nan
            sigma = _sigmas(periods, log_median, stencil, layers)
        elif intensity := next((one for one in layers.intensities if not one.is_sigma), None):
            periods, grid = list(RELATIONS), intensity.grid
            log_median, sigma = _of_intensity(stencil, layers)
        else:
            remedy = (
                layers.warnings[0] if layers.warnings else "Give grid.xml, or rasters such as pga.tif and sa_0.3.tif."
            )
            raise InputError(Message("shakemap_no_measure", files=paths, remedy=remedy))
    stencil.cache_clear()
    between = sigma * np.sqrt(BETWEEN_EVENT_SHARE)
    within = np.multiply(sigma, np.sqrt(1 - BETWEEN_EVENT_SHARE), out=sigma)
    return ShakeMap(
        SiteSpectra(np.array(periods), log_median, between, within),
        layers.event.earthquake if layers.event else Earthquake(),
        layers.event.epicentre if layers.event else None,
        grid.bounds,
        *(tuple(dict.fromkeys(texts)) for texts in (layers.notes, layers.warnings, layers.files)),
    )
