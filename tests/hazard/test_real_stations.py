"""The field against the stations of nine earthquakes. With -s, this prints the figures of docs/explanation/trust.md."""

from functools import cache

import numpy as np
import pytest

import quakeward as qw
from quakeward.hazard.conditioning import Observation, merged
from quakeward.hazard.fields import condition, rupture_field
from quakeward.hazard.gmpe import choose_model
from quakeward.hazard.rupture.source import read_rupture
from quakeward.hazard.shakemap.station_data import read_station_data
from quakeward.hazard.site_shaking import log_rotd50
from quakeward.messages import RunLog

MECHANISMS = {
    **dict.fromkeys(("athens1999", "kalamata1986", "laquila2009"), "normal"),
    **dict.fromkeys(("bam2003", "kocaeli1999", "turkiye2023"), "strike-slip"),
    **dict.fromkeys(("nepal2015", "maule", "vrancea"), "reverse"),
}
DEAD = {"3113", "3114", "3119", "3120", "3121", "4619"}


@cache
def earthquake(shared, name):
    """Its rupture, its model, its sound stations within 300 km, and the names of the faulty ones."""
    folder, files = shared / "data/earthquakes" / name, ("rupture.json", "station_data.csv")
    if not folder.exists():
        folder, files = shared / "data/deep" / name, ("rupture_USGS.json", "stationlist_seismic.csv")
    rupture, data = (
        read_rupture(folder / files[0]).with_mechanism(MECHANISMS[name]),
        read_station_data(folder / files[1]),
    )
    model = choose_model(rupture, None, None, RunLog())
    values = [
        {one: log for one, log in zip(data.periods, row, strict=True) if np.isfinite(log)} for row in data.log_values
    ]
    given = list(map(Observation, data.names, data.lon, data.lat, data.vs30, values))
    faulty = rupture_field(rupture, model, given, data.lon, data.lat, data.vs30, 3e5).faulty
    sound = [one for one in given if one not in faulty and model.distance(rupture, one.lon, one.lat) <= 3e5]
    return rupture, model, merged(sound)[0], {one.name for one in faulty}


def field_at(rupture, model, known, sites):
    lon, lat, vs30 = np.array([(one.lon, one.lat, one.vs30) for one in sites]).T
    return rupture_field(rupture, model, known, lon, lat, vs30, 3e5).spectra(np.arange(len(sites)))


@pytest.mark.parametrize("name", MECHANISMS)
def test_only_turkiyes_faulty_stations_are_left_out_and_the_strongest_stays(shared, name):
    rupture, model, sound, faulty = earthquake(shared, name)
    # The other three read 0.003 to 0.03 g within 31 km of a magnitude 7.8.
    assert faulty == (DEAD | {"208", "2710", "2713"} if name == "turkiye2023" else set())
    strongest = max(sound, key=lambda one: one.values.get(0.01, -np.inf))
    found = field_at(rupture, model, sound, [strongest]).log_median[0, 0]
    assert found == pytest.approx(strongest.values[0.01], abs=1e-3)


def test_the_errors_at_stations_that_were_left_out_are_as_large_as_the_sigmas_say(shared):
    scores = {}
    for name in MECHANISMS:
        rupture, model, sound, _ = earthquake(shared, name)
        sound = [one for one in sound if 0.01 in one.values]
        fold, distance = np.arange(len(sound)) % 5, [rupture.joyner_boore(one.lon, one.lat) for one in sound]
        errors = []
        for hidden in (*(fold == at for at in range(5)), np.less(distance, 50e3)):
            known, sites = ([sound[at] for at in np.flatnonzero(side)] for side in (~hidden, hidden))
            found = field_at(rupture, model, known, sites)
            miss = [one.values[0.01] for one in sites] - found.log_median[:, 0]
            errors.append(miss / np.hypot(found.between, found.within)[:, 0])
        scores[name] = [np.sqrt(np.mean(one**2)) for one in (np.concatenate(errors[:5]), errors[5])]
        bare, conditioned = condition(rupture, model, sound).errors[:, 0]
        rms = np.sqrt([np.mean(bare**2), np.mean(conditioned**2)])
        print(name, model.name, len(sound), *np.round([bare.mean(), *rms, *scores[name]], 2))
    overall = np.sqrt(np.mean(np.square(list(scores.values())), axis=0))
    print("all", *overall.round(2))
    # With every near station hidden the field is overconfident. docs/explanation/trust.md gives that figure as a limit.
    assert overall[0] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("name", ["maule", "vrancea"])
def test_subduction_stations_lie_within_a_between_event_sigma_of_their_model(shared, name):
    rupture, model, sound, _ = earthquake(shared, name)
    assert model.source == "bchydro2016"
    assert abs(np.nanmean(condition(rupture, model, sound).errors[0, 0])) < 0.43


def test_gems_table_of_turkiye_is_read_as_the_rotd50_of_its_records(shared):
    periods, table = (0.01, 0.3, 0.6, 1.0), {one.name: one.values for one in earthquake(shared, "turkiye2023")[2]}
    excess = [
        [table[record.station.split(".")[-1]][period] for period in periods] - log_rotd50(record, periods)
        for record in qw.read_records(shared / "data/turkiye2023/records")
    ]
    assert len(excess) == 12
    assert np.mean(excess) == pytest.approx(0, abs=0.03)
