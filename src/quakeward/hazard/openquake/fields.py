"""OpenQuake's ground-motion fields, or their averages, as a source of shaking."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas

from quakeward.errors import InputError, listing
from quakeward.files.text import name_key
from quakeward.geo.map_archives import Member
from quakeward.geo.nearest_point import Points
from quakeward.hazard.correlation import WITHIN_EVENT_SIGMA
from quakeward.hazard.fields import Field
from quakeward.hazard.intensity_measures import log_acceleration, measure_name, shaking_unit
from quakeward.hazard.openquake.field_files import FieldFiles, accelerations, find_fields, read_sites
from quakeward.hazard.openquake.moments import Moments, moments
from quakeward.hazard.openquake.tables import SITE_IDS, numbers, positions, read_csv
from quakeward.hazard.shakemap.read import BETWEEN_EVENT_SHARE
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.messages import Message, RunLog
from quakeward.units import ACCELERATION_UNITS, Floats, Integers

SITE_REACH = 15.0
"""km from a building to its site, unless --max-distance says otherwise: OpenQuake's `asset_hazard_distance`."""
_WIDEST_SIGMA = 1.2  # wider than any ground-motion model's for one earthquake


@dataclass(frozen=True)
class _Mesh:
    """The shaking at OpenQuake's own sites."""

    lon: Floats
    lat: Floats
    measures: list[Moments]
    files: list[Member]


def _places(cells: pandas.Series, ids: pandas.Series, where: str, other: str) -> Integers:
    """Where each of the `cells` stands among the `ids` of another file."""
    if ids.duplicated().any():
        raise InputError(f"{other} has the {ids.name} {ids[ids.duplicated()].iloc[0]!r} twice. Keep one.")
    places = pandas.Index(ids).get_indexer(cells)
    if (places < 0).any():
        line, cell = cells.index[places.argmin()], cells.iloc[places.argmin()]
        raise InputError(f"{where}, line {line}: the {ids.name} {cell!r} is not in {other}. Give files of one job.")
    return np.asarray(places)


def _events(table: pandas.DataFrame, files: FieldFiles, log: RunLog) -> tuple[Integers, Floats, list[Member]]:
    """Each row's event, each event's weight, and the files that told."""
    where = files.shaking.name
    listed = files.companion(lambda columns: {"event_id", "rup_id", "rlz_id"} <= columns, "events")
    if listed is None:
        # Old files number the events of each realization from zero.
        event = table.groupby([name for name in ("rlz_id", "event_id") if name in table]).ngroup().to_numpy()
        if event.any():
            log.warn("fields_weigh_equally", file=files.shaking.path.name)
        return event, np.ones(event.max() + 1), []
    events = read_csv(listed)
    if (count := events["rup_id"].nunique()) > 1:
        raise InputError(
            f"{where} holds the fields of {count:,} ruptures, as {listed.name} says. Give those of one earthquake."
        )
    event, branch = _places(table["event_id"], events["event_id"], where, listed.name), events["rlz_id"]
    tree = files.companion(lambda columns: {"rlz_id", "weight"} <= columns, "realizations")
    if tree is None:
        if branch.nunique() > 1:
            log.warn("fields_weigh_equally", file=files.shaking.path.name)
        return event, np.ones(len(events)), [listed]
    branches = read_csv(tree)
    weights = numbers(branches, "weight", tree.name, 1e-300)
    weights = weights[_places(branch, branches["rlz_id"], listed.name, tree.name)]
    log.note("fields_weighted", file=tree.path.name, count=branch.nunique())
    return event, weights / branch.map(branch.value_counts()).to_numpy(), [listed, tree]


def _of_fields(table: pandas.DataFrame, columns: list[str], files: FieldFiles, log: RunLog) -> _Mesh:
    where = files.shaking.name
    if (key := next((name for name in SITE_IDS if name in table), None)) is None:
        raise InputError(f"{where} has no column site_id or custom_site_id. Export the fields again.")
    sites, mesh = read_sites(files, key)
    site = _places(table[key], sites[key], where, mesh.name)
    event, weights, weighed_by = _events(table, files, log)
    if (again := pandas.Index(site * len(weights) + event).duplicated()).any():
        raise InputError(f"{where}, line {table.index[again.argmax()]} repeats a site and an event. Keep one row.")
    values = [numbers(table, name, where) for name in columns]
    measures = [moments(site, event, one, weights / weights.sum(), len(sites), WITHIN_EVENT_SIGMA) for one in values]
    name = files.shaking.path.name
    log.note("fields_reduced", file=name, count=len(weights), sites=mesh.path.name)
    if (absent := 1 - np.count_nonzero(values) / (len(values) * len(weights) * len(np.unique(site)))) > 0:
        log.note("fields_censored", percent=100 * absent)
    return _Mesh(*positions(sites, mesh.name), measures, [mesh, *weighed_by])


def _of_averages(table: pandas.DataFrame, columns: list[str], member: Member, log: RunLog) -> _Mesh:
    """Each is a geometric mean. A column gsd beside it holds e to the power of its sigma."""
    measures, lacking, spreads = [], [], {name_key(name): name for name in table}
    for name in columns:
        median, spread = numbers(table, name, member.name), spreads.get(f"gsd{name_key(name).removeprefix('gmv')}")
        factor = numbers(table, spread, member.name) if spread else np.zeros(len(table))
        # Of fields that it imported, OpenQuake writes the plain standard deviation under the same name.
        if (factor[median > 0] < 1).any():
            lacking.append(name)
            factor = np.full(len(table), np.exp(WITHIN_EVENT_SIGMA))
        measures.append(Moments(np.log(np.where(median > 0, median, np.nan)), np.log(factor.clip(1)), None))
    log.note("field_averages", file=member.path.name)
    if lacking:
        log.warn("averages_without_sigma", file=member.path.name, columns=lacking, sigma=WITHIN_EVENT_SIGMA)
    return _Mesh(*positions(table, member.name), measures, [])


def _spectra(periods: list[float], measures: list[Moments], unit: str, where: str, log: RunLog) -> SiteSpectra:
    """A site that lacks any measure has NaN for all."""
    remedy = Message("shakemap_unit_remedy")
    medians = [
        log_acceleration(np.exp(one.mean), unit, at, where, remedy) for at, one in zip(periods, measures, strict=True)
    ]
    log_median, sigma = np.column_stack(medians), np.column_stack([one.sigma for one in measures])
    empty = np.isnan(log_median).any(axis=1)
    if empty.all():
        raise InputError(f"{where} has no site with shaking above zero in every measure. Export the fields again.")
    log_median[empty] = sigma[empty] = np.nan
    shared = np.array([BETWEEN_EVENT_SHARE if one.shared is None else one.shared for one in measures])
    if (usual := np.nanmedian(sigma, axis=0)).max() > _WIDEST_SIGMA:
        log.warn("fields_scatter_widely", sigma=usual.max())
    parts = [
        Message("fields_sigma_part", measure=measure_name(period), sigma=size, percent=100 * share)
        for period, size, share in zip(periods, usual, shared, strict=True)
    ]
    assumed = any(one.shared is None for one in measures)
    log.note("fields_sigma_assumed" if assumed else "fields_sigma", parts=parts, unit=unit)
    return SiteSpectra(np.array(periods), log_median, sigma * np.sqrt(shared), sigma * np.sqrt(1 - shared))


def openquake_field(
    paths: Sequence[Path], lon: Floats, lat: Floats, unit: str | None = None, reach: float | None = None
) -> Field | None:
    """The shaking at sites in WGS 84 degrees, each of which takes the nearest of OpenQuake's within `reach` (km).

    None if the files hold no fields. They are in g unless `unit` says otherwise. See docs/guides/openquake.md.
    """
    log, reach = RunLog(), reach or SITE_REACH
    with tempfile.TemporaryDirectory() as scratch:
        if (files := find_fields(paths, Path(scratch))) is None:
            return None
        if (known := shaking_unit(unit or "g") or "") not in ACCELERATION_UNITS:
            raise InputError(Message("fields_unit_unknown", unit=unit))
        table, where = read_csv(files.shaking), files.shaking.name
        if not (columns := accelerations(list(table.columns))):
            raise InputError(f"{where} has no PGA or SA, only {listing(table.columns)}. Compute fields of those.")
        if "event_id" in table:
            mesh = _of_fields(table, list(columns.values()), files, log)
        else:
            mesh = _of_averages(table, list(columns.values()), files.shaking, log)
    spectra = _spectra(list(columns), mesh.measures, known, where, log)
    site, distance = Points(mesh.lon, mesh.lat).nearest(lon, lat)
    far = distance > 1000 * reach
    log.note("fields_nearest_site", km=distance[~far].max(initial=0.0) / 1000)
    return Field(
        Message("fields_name"),
        lambda rows: spectra[site[rows]],
        uncovered={
            Message("far_from_fields", km=reach): far,
            Message("fields_empty_here"): np.isnan(spectra.log_median[site, 0]) & ~far,
        },
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
        files=tuple(dict.fromkeys(one.archive or one.path for one in (files.shaking, *mesh.files))),
        has_reach=True,
        source="fields",
    )
