"""The drawn earthquakes behind the intervals, against the binomial and the one-factor model's closed form."""

from dataclasses import replace
from unittest import mock

import geopandas
import numpy as np
import pytest
from hypothesis import given, strategies
from scipy.stats import binom, norm
from support import LAT, LON

from quakeward.assessment.run import assess
from quakeward.damage.state_calibration import SharedErrors, built_in_calibration
from quakeward.losses.shared_errors import DRAWS, DrawnErrors, place_keys, shares_reached, told_apart
from quakeward.setup.options import Options


def town(rows, spread=0.0, **columns):
    lon, lat = np.random.default_rng(0).uniform(-spread, spread, (2, rows))
    places = geopandas.points_from_xy(LON + lon, LAT + lat)
    return geopandas.GeoDataFrame({"typology": "URML-pre", **columns}, index=range(rows), geometry=places, crs=4326)


def lost(buildings, errors=None, **options):
    calibration = replace(built_in_calibration(), shared=errors) if errors else built_in_calibration()
    given = Options(spectrum="ec8:ag=0.15,ground=B", samples=8, **options)
    with mock.patch("quakeward.assessment.prepare.built_in_calibration", return_value=calibration):
        overall = assess(buildings, [], given).figures.overall.iloc[0]
    return overall[["lost_p05", "lost", "lost_p95"]].to_numpy(float)


@given(strategies.floats(0.05, 0.95), strategies.sampled_from([1, 50]))
def test_without_shared_errors_a_total_is_binomial(chance, count):
    rows = 1000 // count
    exceedance, counts = np.full((rows, 1), chance), np.full(rows, float(count))
    keys = told_apart(place_keys(np.zeros(rows), np.zeros(rows)), exceedance.sum(axis=1), counts)
    totals = (
        count
        * shares_reached(exceedance, counts, keys, DrawnErrors(np.zeros((rows, 1, DRAWS)), np.ones(rows))).sum(axis=0)[
            0
        ]
    )
    assert totals.mean() == pytest.approx(1000 * chance, abs=4 * binom.std(1000, chance) / np.sqrt(DRAWS))
    assert totals.std() == pytest.approx(binom.std(1000, chance), rel=0.25)


@pytest.mark.parametrize("errors", [SharedErrors(0.3, 0, 0), SharedErrors(0.15, 0.1, 0.05)])
def test_a_large_group_on_one_spot_has_the_interval_of_the_one_factor_model(errors):
    low, mean, high = lost(town(1, n=10**6), errors, column={"count": "n"}) / 10**6
    shared = 0.3 + 0.1  # and the least that neighbours share
    exact = norm.cdf((norm.ppf(mean) + np.sqrt(shared) * norm.ppf([0.05, 0.95])) / np.sqrt(1 - shared))
    assert norm.ppf([low, high]) == pytest.approx(norm.ppf(exact), abs=0.2)


def test_a_row_of_many_buildings_is_as_uncertain_as_so_many_rows():
    assert lost(town(1, n=2000), column={"count": "n"}) == pytest.approx(lost(town(2000)), rel=0.05, abs=5)


def test_the_error_of_the_event_never_averages_out_and_that_of_the_place_does():
    wide, small = town(2000, spread=2.0), town(2000, spread=0.001)
    nothing_shared = SharedErrors(0, 0, 0)
    spans = [np.ptp(lost(*case)) for case in ((wide, nothing_shared), (small, nothing_shared), (wide,))]
    assert 4 * spans[0] < spans[1] < spans[2]


def test_no_seed_and_no_order_of_rows_changes_an_interval():
    buildings = town(300, spread=0.05, typology=["URML-pre", "C3M-low", "W1-low"] * 100)
    assert lost(buildings.iloc[::-1], seed=7) == pytest.approx(lost(buildings), rel=1e-12)
