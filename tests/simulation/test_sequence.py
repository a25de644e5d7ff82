"""Runs with earlier shocks."""

from dataclasses import replace
from functools import cache

import geopandas
import numpy as np
import pandas
import pytest
from hypothesis import given, strategies
from support import LAT, LON, blocks, rectangle, synthetic_record

import quakeward as qw
from quakeward.capacity.library import library
from quakeward.damage.indices import park_ang
from quakeward.damage.state_model import step_chances
from quakeward.hazard.station_network import Candidates
from quakeward.motion.synthesis.demo_record import polarised_record
from quakeward.simulation.same_building import following
from quakeward.simulation.transitions import index_at, transitions, with_own_scatter

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CHANCES = ["p_none", "p_minor", "p_moderate", "p_severe", "p_collapse"]
RULES = ["calibrated", "thresholds"]
LEVELS = np.array([0.1, 0.25, 0.4, 0.7, 1.0])


def brief(record):
    """Its first six seconds, dying away, which keeps the runs quick."""
    fading = np.linspace(3, 0, 600).clip(max=1) ** 2
    return replace(record, north=fading * record.north[:600], east=fading * record.east[:600], lon=LON, lat=LAT)


MAIN, OTHER = brief(synthetic_record(peak=0.3)), brief(polarised_record("TWO", 0.25, 70.0, 0.5, seed=8))


@cache
def scaled(record, factor):
    return replace(record, north=factor * record.north, east=factor * record.east)


def town():
    """A block, a square and a point, whose azimuths are known, ambiguous and unknown."""
    shapes = [rectangle(20), rectangle(40, 15, 15, lon=LON + 0.004), rectangle(0, lat=LAT + 0.01).centroid]
    return geopandas.GeoDataFrame({"id": list("abc"), "typology": "C3M-pre"}, geometry=shapes, crs=4326)


@cache
def run(*shocks, **options):
    *earlier, last = shocks
    return qw.assess(town(), last, earlier=[[one] for one in earlier], samples=16, **options)


def reached(result):
    return result.buildings[CHANCES].to_numpy()[:, :0:-1].cumsum(axis=1)[:, ::-1]


def severe(result):
    return reached(result)[:, 2]


@pytest.mark.parametrize("states", RULES)
@pytest.mark.parametrize("place", [0, 1])
def test_a_shock_of_zero_changes_nothing_and_a_negligible_one_next_to_nothing(states, place):
    def beside(factor):
        return run(*[scaled(OTHER, factor), MAIN][:: 1 - 2 * place], states=states)

    alone, columns = run(MAIN, states=states), [*CHANCES, "di_mean", "sd_long", "sa_short"]
    assert beside(0).buildings[columns].equals(alone.buildings[columns])
    assert beside(0).totals == alone.totals
    assert beside(0).buildings["sev_rise"].to_numpy() == pytest.approx(0 if place else severe(alone))
    assert beside(1e-4).buildings[columns].to_numpy() == pytest.approx(alone.buildings[columns].to_numpy(), abs=0.002)


@pytest.mark.parametrize("options", [{"states": one} for one in RULES] + [{"model": "storeys", "median": True}])
def test_no_shock_lowers_the_damage(options):
    shocks = MAIN, scaled(OTHER, 0.3), OTHER
    one, two, three = (run(*shocks[:count], **options) for count in (1, 2, 3))
    assert (reached(two) >= reached(one) - 1e-12).all()
    assert (reached(three) >= reached(two) - 1e-12).all()
    table = three.buildings
    assert (one.buildings["di_mean"] <= table["di_1"] + 1e-6).all()
    assert (np.diff(table[["di_1", "di_2", "di_mean"]]) >= 0).all()
    assert table["di_rise"].to_numpy() == pytest.approx(table["di_mean"] - table["di_2"])
    assert table["di_rise"].min() > 0.005
    assert table["sev_1"].to_numpy() == pytest.approx(severe(one))
    assert table["sev_rise"].to_numpy() == pytest.approx(severe(three) - table["sev_2"])


def test_calibrated_states_count_a_shock_that_comes_twice():
    assert (severe(run(MAIN, MAIN, states="calibrated")) > 1.02 * severe(run(MAIN, states="calibrated"))).all()


def test_the_index_is_that_of_one_opensees_history(opensees):
    found = qw.assess(blocks([35.0]), OTHER, earlier=[MAIN], median=True).buildings.iloc[0]
    kind = library()["C3M-pre"]
    curve = kind.curves("long", np.array([found["aspect"]]), np.zeros((3, 1)))
    motion = np.concatenate([MAIN.along(35), np.zeros(1000), OTHER.along(35)])
    peak, energy = opensees.time_history(curve, kind.hysteresis, kind.pinching, kind.damping, motion, MAIN.dt, parts=1)
    assert found["sd_long"] == pytest.approx(peak, rel=0.02)
    assert found["di_long"] == pytest.approx(park_ang(curve, np.array([peak]), np.array([energy]), kind.beta), rel=0.02)


def test_a_building_of_unknown_azimuth_faces_one_way_in_every_shock():
    """It then suffers as the mean of known ones, whichever way the second shock points."""
    first, known = synthetic_record(0.0, 0.3, 0.05), blocks(np.arange(2.5, 180, 5.0), spacing=0.0)
    point = known.iloc[:1].set_geometry(geopandas.points_from_xy([LON], [LAT]), crs=4326)
    both, found = pandas.concat([point.assign(azimuth=one) for one in np.arange(5.0, 180, 10)] + [point]), []
    for azimuth in (0.0, 90.0):
        second = synthetic_record(azimuth, 0.29, 0.05)
        table = qw.assess(both.drop(columns="id"), second, earlier=[first], states="thresholds", samples=64).buildings
        assert table["di_mean"].iloc[-1] == pytest.approx(table["di_mean"].iloc[:-1].mean(), rel=0.03)
        found.append(table["di_mean"].iloc[-1])
    assert found[0] > 1.08 * found[1]  # the same axis twice is worse than each axis once


@given(strategies.integers(0, 10_000))
def test_a_sample_keeps_its_station_as_often_as_the_weights_allow(seed):
    generator, shares = np.random.default_rng(seed), (np.arange(2000) + 0.5) / 2000
    leading, own = (
        Candidates(np.arange(count)[None], np.zeros((1, count)), generator.dirichlet(np.ones(count), 1))
        for count in (4, 5)
    )
    counterpart = np.array([3, -1, 0, 1])
    column = following(leading, own, counterpart, shares)[0]
    assert np.bincount(column, minlength=5) / 2000 == pytest.approx(own.weight[0], abs=0.004)
    most = np.minimum(leading.weight[0], own.weight[0, counterpart])[counterpart >= 0].sum()
    assert (column == counterpart[leading.drawn(shares)[0][0]]).mean() == pytest.approx(most, abs=0.004)
    assert (following(own, own, np.arange(5), shares) == own.drawn(shares)[0]).all()


def test_stations_may_differ_between_shocks_and_the_order_of_rows_does_not_count():
    beside = replace(OTHER, station="FAR", lon=LON + 0.01)
    shocks = {"records": [scaled(OTHER, 1e-4)], "earlier": [[MAIN, beside]], "samples": 32}
    found, turned = qw.assess(town(), **shocks), qw.assess(town().iloc[::-1], **shocks)
    assert (reached(found) == reached(turned)[::-1]).all()
    assert reached(found) == pytest.approx(reached(qw.assess(town(), [MAIN, beside], samples=32)), abs=1e-4)


def test_a_building_beyond_an_earlier_shocks_stations_is_not_assessed():
    table = qw.assess(town(), OTHER, earlier=[replace(MAIN, lat=LAT - 0.04)], max_distance=5, median=True).buildings
    assert table["note"].tolist() == ["", "", "no station within 5 km (shock 1)"]
    assert table["sev_rise"].isna().tolist() == [False, False, True]


@given(strategies.integers(0, 10_000), strategies.floats(-6, 2))
def test_transitions_never_mend_and_give_back_the_samples(seed, level):
    generator = np.random.default_rng(seed)
    before = np.exp(generator.normal(level, 1, (2, 200))) * (generator.random((2, 200)) > 0.2)
    kept = np.arange(6)[:, None] > np.arange(5)
    assert (transitions(before, before, LEVELS) == kept).all()
    after = 1.5 * before + 0.05
    found = transitions(before, after, LEVELS)
    assert (found >= kept).all()
    if (intact := before[0] < LEVELS[0]).sum() >= 16:
        assert found[0, 0] == pytest.approx((after[0, intact, None] >= LEVELS).mean(axis=0))


def test_a_shocks_own_scatter_keeps_the_chances_and_spares_no_intact_building():
    before, after = np.array([[0.7, 0.45, 0.17, 0.04, 0.01]]), np.array([[0.88, 0.73, 0.4, 0.15, 0.07]])
    shares = (np.arange(4000)[None] + 0.5) / 4000
    in_step = transitions(index_at(shares, before, LEVELS), index_at(shares, after, LEVELS), LEVELS)
    found = with_own_scatter(in_step, before, after)
    assert step_chances(before) @ found[0] == pytest.approx(after, abs=0.001)
    assert in_step[0, 0, -1] == 0 < found[0, 0, -1] < after[0, -1]


def test_graded_indices_give_back_the_chances():
    chances, shares = np.array([[0.9, 0.6, 0.3, 0.05, 0.01]]), (np.arange(1000)[None] + 0.5) / 1000
    assert (index_at(shares, chances, LEVELS).T >= LEVELS).mean(axis=0) == pytest.approx(chances[0], abs=0.001)


def inspected(first, last, states, seen=("none", "minor", "moderate", "severe")):
    listed = pandas.DataFrame({"id": [f"b{at}" for at in range(len(seen))], "state": seen})
    buildings = blocks([20.0] * (len(seen) + 1), spacing=0.0)
    return qw.assess(buildings, last, earlier=[first], inspections=listed, states=states, samples=32)


@pytest.mark.parametrize(("states", "first"), [("calibrated", 0), ("calibrated", 1), ("thresholds", 0.1)])
def test_inspected_buildings_start_from_what_was_seen(states, first):
    seen = (np.arange(4)[:, None] > np.arange(4)).astype(float)
    found = reached(inspected(scaled(MAIN, first), scaled(OTHER, 0.8), states))[:4]
    assert (found >= seen - 1e-9).all()
    assert (np.diff(found, axis=0) >= 0).all()
    assert (np.diff(found.sum(axis=1)) > 0).all()
    assert found[:3].sum() > seen[:3].sum() + 0.05
    for factor in (0, 1e-4) * bool(first):
        assert reached(inspected(scaled(MAIN, first), scaled(OTHER, factor), states))[:4] == pytest.approx(
            seen, abs=0.02
        )


def test_what_inspections_teach_reaches_the_other_buildings():
    mild, grave = (inspected(MAIN, OTHER, "calibrated", (state,) * 6) for state in ("none", "severe"))
    assert severe(grave)[-1] > severe(mild)[-1] + 0.05
    assert any("just before the last shock" in note for note in grave.assumptions)


@pytest.mark.parametrize(
    "options", [{"index": "di-ec"}, {"calibrate": True}, {"fragility": "any.csv"}, {"worst_direction": True}]
)
def test_what_cannot_carry_a_state_is_refused(options):
    with pytest.raises(qw.InputError, match=f"earlier= cannot be used with {next(iter(options))}"):
        qw.assess(town(), OTHER, earlier=[MAIN], **options)


def test_two_shocks_in_one_list_are_refused():
    with pytest.raises(qw.InputError, match="list of its own"):
        qw.assess(town(), OTHER, earlier=[MAIN, OTHER])
    with pytest.raises(qw.InputError, match="earlier="):
        qw.assess(town(), [replace(MAIN, start=0.0), replace(OTHER, start=9 * 3600.0)])


def test_shocks_out_of_order_are_warned_of():
    result = run(replace(MAIN, start=9 * 3600.0), replace(OTHER, start=0.0), median=True)
    assert any("shock 1 start after those of shock 2" in one for one in result.warnings)


def test_the_last_shock_may_be_a_field_and_the_earlier_keeps_its_own_strength():
    found = qw.assess(town(), OTHER, spectrum="ec8:ag=0.1,ground=B", earlier=[MAIN], median=True).buildings
    assert found["di_1"].to_numpy() == pytest.approx(run(MAIN, median=True).buildings["di_mean"], abs=0.01)
    assert (found["di_rise"] > 0).all()
