"""Setting up the ground motion of a run, from whichever sources it has."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quakeward.errors import InputError
from quakeward.geo.geodesy import geocentric
from quakeward.hazard.fields import PERIODS, Field
from quakeward.hazard.gmpe import MODELS
from quakeward.hazard.screening import HIGHEST, faulty_by_neighbours, left_out_warning
from quakeward.hazard.site_shaking import SiteShaking, log_rotd50
from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.hazard.station_network import Network, in_fixed_order
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message, RunLog, option
from quakeward.motion.duration import MAGNITUDE_RANGE
from quakeward.motion.readers.read import read_records
from quakeward.motion.record import Record
from quakeward.motion.synthesis.artificial import artificial_records
from quakeward.motion.synthesis.seed_selection import matched, select_records
from quakeward.motion.synthesis.target import Target
from quakeward.parallel import parallel_map
from quakeward.setup.load_hazard import check_sources, field_of, soil_at, station_soil, typical_shaking
from quakeward.setup.options import Options
from quakeward.units import Floats, Integers

STATION_REACH = 50.0
"""km, unless --max-distance says otherwise."""
DISTANT = 10.0
"""km. This far from a station, its record says little about the shaking."""
SUITE = 16
"""Records that are generated, or selected from seeds, for a run."""


def matched_suite(seeds: Sequence[Record], target: Target, count: int) -> list[Record]:
    """The seeds closest to the target in shape, matched to it. They are no longer any place's records."""
    selected = select_records(in_fixed_order(seeds), target, count)
    chosen = [replace(seed, lon=None, lat=None, vs30=None) for seed, _, _ in selected]
    return list(parallel_map(lambda seed: matched(seed, target), chosen))


def artificial_suite(ground: SiteShaking, rows: Integers, options: Options, log: RunLog) -> tuple[Target, list[Record]]:
    """The field's median spectrum over the sites in `rows`, and records made to fit it."""
    found = ground.field
    assert found is not None
    target, duration = typical_shaking(found, rows, ground.lon, ground.lat, ground.vs30, options)
    records = artificial_records(target, count=SUITE, duration=duration, seed=options.seed)
    log.note("artificial_suite", count=SUITE, seconds=duration)
    if options.duration is None and (found.magnitude or 0) > MAGNITUDE_RANGE[1]:
        log.warn("duration_model_ends", magnitude=MAGNITUDE_RANGE[1])
    return target, [replace(record, notes=()) for record in records]


def suite_for(found: Field, ground: SiteShaking, usable: RowNotes, options: Options, log: RunLog) -> list[Record]:
    """Records for a field that came without any."""
    rows = np.flatnonzero(~usable.rows)
    if not options.seed_records:
        return artificial_suite(ground, rows, options, log)[1]
    target, _ = typical_shaking(found, rows, ground.lon, ground.lat, ground.vs30, options)
    return matched_suite(read_records(*options.seed_records), target, SUITE)


def _direction(options: Options, found: Field | None, has_records: bool, log: RunLog) -> float | None:
    wanted = options.direction
    if options.fragility:  # their measure, RotD50, has none
        return np.nan
    if wanted is None and has_records:
        return None
    if wanted in (None, "unknown"):
        log.note("direction_diagonal" if options.median else "direction_sampled")
        return np.nan
    if wanted == "fault-normal":
        if found is None or found.rupture is None or found.rupture.strike is None:
            raise InputError(Message("fault_normal_needs_strike"))
        wanted = found.rupture.strike + 90
    log.note("direction_turned", azimuth=float(wanted or 0) % 180)
    return float(wanted or 0)


def _refuse_far(network: Network, lon: Floats, lat: Floats, reach: float, where: str) -> InputError:
    station, distance = network.nearest(lon, lat)
    closest = distance.argmin()
    if (network.nearest(lat, lon)[1] <= reach).any():
        remedy = (
            "Swapping longitude and latitude would put them on it: they are probably swapped in the inventory, "
            "or in the stations' positions."
        )
    else:
        remedy = Message("far_from_stations_remedy")
    name, km = network.records[station[closest]].station, distance[closest] / 1000
    return InputError(Message("far_from_stations", where=where, station=name, km=km, limit=reach / 1000, remedy=remedy))


def _stations_alone(
    ground: SiteShaking, options: Options, where: str, assumed: RowNotes, notes: RowNotes, log: RunLog
) -> SiteShaking:
    """With no field, the records themselves must be near the buildings."""
    network, reach = ground.network, 1000 * (options.max_distance or STATION_REACH)
    assert network is not None
    unplaced = [record.station for record in network.records if record.lon is None]
    if len(unplaced) == 1 or (unplaced and options.median):
        log.warn("unplaced_station_stood_on", stations=unplaced[:1])
    elif unplaced:
        log.warn("unplaced_stations_drawn", stations=unplaced)
    else:
        placed, distance = ~np.isnan(ground.lon), network.nearest(ground.lon, ground.lat)[1]
        if placed.any() and not (distance[placed] <= reach).any():
            raise _refuse_far(network, ground.lon, ground.lat, reach, where)
        notes.add(Message("no_station_within", km=reach / 1000), placed & (distance > reach))
        assumed.add(Message("station_distant", km=DISTANT), distance > 1000 * DISTANT)
        log.note("takes_nearest_record" if options.median or len(network.records) == 1 else "takes_nearby_records")

    soilless = [record.station for record, vs30 in zip(network.records, network.vs30, strict=True) if np.isnan(vs30)]
    if np.isnan(ground.vs30).all():
        log.note("no_soil_for_records")
    elif len(soilless) < len(network.records):
        log.note("records_scaled_to_soil")
        assumed.add(Message("soil_unknown_record"), np.isnan(ground.vs30))
        model = MODELS["boore2014"]
        for phrase, rows in model.soils_outside(ground.vs30).items():
            assumed.add(phrase, rows)
        for phrase, rows in model.soils_outside(network.vs30).items():
            names = [network.records[at].station for at in np.flatnonzero(rows)]
            log.warn("station_soil_outside_model", stations=names, problem=phrase)
    if soilless and not np.isnan(ground.vs30).all():
        log.warn("record_soil_unknown", stations=soilless)
    return replace(ground, on_station=bool(unplaced))


def _refuse_uncovered(found: Field, ground: SiteShaking, options: Options, where: str) -> InputError:
    """No building lies in the field."""
    try:
        swapped = field_of(options, [], ground.lat, ground.lon.clip(-90, 90), ground.vs30, RunLog())
    except InputError:
        swapped = None
    helps = swapped is not None and (~np.logical_or.reduce([np.isnan(ground.lon), *swapped.uncovered.values()])).any()
    remedy = "Swapping the two would put them in it." if helps else Message("field_misses_remedy")
    middle = {"lon": np.nanmedian(ground.lon), "lat": np.nanmedian(ground.lat)}
    return InputError(
        Message("field_misses_buildings", where=where, reason=list(found.uncovered), **middle, remedy=remedy)
    )


def _require_one_earthquake(records: Sequence[Record], log: RunLog) -> None:
    timed = sorted((one for one in records if one.start is not None), key=lambda one: one.start or 0)
    if not timed or (hours := ((timed[-1].start or 0) - (timed[0].start or 0)) / 3600) < 1:
        return
    places = [(one.lon, one.lat) for one in timed if one.lon is not None]
    first, last = timed[0].station, timed[-1].station
    if len(set(places)) < len(places):
        raise InputError(Message("records_of_two_shocks", first=first, last=last, hours=hours))
    log.warn("records_hours_apart", first=first, last=last, hours=hours)


def _sound_records(records: Sequence[Record], log: RunLog) -> list[Record]:
    """Without those of dead sensors, as far as their neighbours tell."""
    placed = [one for one in records if one.lon is not None]
    if len(placed) < 2:
        return list(records)
    places = geocentric(*np.array([(one.lon, one.lat) for one in placed]).T)
    ratios, pairs = faulty_by_neighbours(places, np.array([log_rotd50(one, (PGA_PERIOD,))[0] for one in placed]))
    for strong, weak in pairs:
        log.warn("records_far_apart", strong=placed[strong].station, weak=placed[weak].station, factor=HIGHEST)
    if ratios:
        log.warnings.append(left_out_warning("records_faulty", [(placed[at].station, ratios[at]) for at in ratios]))
    return [one for one in records if not any(one is placed[at] for at in ratios)]


def _apply_field(
    found: Field, ground: SiteShaking, options: Options, where: str, assumed: RowNotes, notes: RowNotes, log: RunLog
) -> None:
    """Pass on what a field says of single buildings, and of itself."""
    usable = ~notes.rows
    for remarks, phrases in ((notes, found.uncovered), (assumed, found.remarks)):
        for phrase, rows in phrases.items():
            remarks.add(phrase, rows & ~np.isnan(ground.lon))
    if not usable.any():
        return
    if notes.rows.all():
        raise _refuse_uncovered(found, ground, options, where)
    if found.rupture is None and not np.isnan(ground.vs30).all():
        log.note("field_has_own_soil", field=found.name)
    spectra = found.spectra(np.flatnonzero(~notes.rows)[:1])
    if (len(spectra.periods) < 3 or not spectra.has_plateau) and not options.fragility:
        log.warn("spectrum_shape_filled")


def building_soil(inventory: Inventory, own_vs30: Floats, options: Options, log: RunLog) -> Floats:
    """Each building's Vs30 (m/s): its own, or else what --vs30 gives there; NaN where neither does."""
    vs30 = soil_at(options, inventory.footprints.lon, inventory.footprints.lat, own_vs30, log)
    if options.vs30 is not None and not np.isnan(own_vs30).all():
        log.warn("vs30_column_wins", column=inventory.columns["vs30"])
    return vs30


def prepare_shaking(
    inventory: Inventory,
    own_vs30: Floats,
    records: Sequence[Record],
    options: Options,
    assumed: RowNotes,
    notes: RowNotes,
    log: RunLog,
) -> SiteShaking:
    """The shaking at every building. What is guessed of one, or keeps it from being assessed, goes to the remarks."""
    check_sources(options)
    where = inventory.provenance.name
    lon, lat = inventory.footprints.lon, inventory.footprints.lat
    vs30 = building_soil(inventory, own_vs30, options, log)
    log.files["records"] = [file for record in in_fixed_order(records) for file in record.files]
    records = _sound_records(in_fixed_order(records), log)
    found = field_of(options, records, lon, lat, vs30, log)
    if found is None and not records:
        raise InputError(Message("no_shaking"))
    if found is None and 0 < len(unplaced := [one.station for one in records if one.lon is None]) < len(records):
        log.warn("unplaced_stations_left_out", stations=unplaced)
        records = [one for one in records if one.lon is not None]
    if found is not None and records:
        faulty = {(one.name, one.lon, one.lat) for one in found.faulty if set(PERIODS) <= set(one.values)}
        # Where all are far from the model, they are more likely another earthquake's, and still lend their waveforms.
        records = [one for one in records if (one.station, one.lon, one.lat) not in faulty] or records
    if records and options.seed_records:
        raise InputError(Message("records_and_seeds"))
    ground = SiteShaking(
        lon, lat, vs30, None, found, _direction(options, found, bool(records), log), options.shaking_sigma
    )

    given = bool(records)
    _require_one_earthquake(records, log)
    if found is not None:
        _apply_field(found, ground, options, where, assumed, notes, log)
        if not records and not notes.rows.all() and (options.index == "park-ang" or options.seed_records):
            records = suite_for(found, ground, notes, options, log)
    if records:
        east, north, own = np.array([(one.lon, one.lat, one.vs30) for one in records], dtype=float).T
        soil = station_soil(options, east, north, own, log)
        network = Network(records, soil, 1000 * (options.max_distance or STATION_REACH))
        ground = replace(ground, network=network)
        if found is None:
            ground = _stations_alone(ground, options, where, assumed, notes, log)
        else:
            log.note("records_scaled_to_field")
            far = (network.nearest(lon, lat)[1] > network.reach) & given
            assumed.add(Message("no_station_records_equal", km=network.reach / 1000), far)
    idle = {
        "shaking_sigma": found is not None or ground.on_station,
        "duration": given or not (records or options.calibrate) or bool(options.seed_records),
        "max_distance": not given and not (found and found.has_reach),
    }
    for name in (name for name in idle if idle[name] and getattr(options, name) != Options.model_fields[name].default):
        log.warn("idle_with_shaking", option=option(name))
    log.notes += [note for record in records for note in record.notes]
    log.warnings += [warning for record in records for warning in record.warnings]
    if not given:
        log.files["records"] = [file for record in records for file in record.files]
    return ground
