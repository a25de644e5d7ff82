"""Annual rates against the closed form, against ordinary runs, and against OpenQuake."""

import geopandas
import numpy as np
import pandas
import pytest
from hypothesis import Phase, given, settings, strategies
from risk_inputs import RATES, STATES, WIDE, closed_form, points, power_law, said, write_curves, write_functions
from support import LAT, LON, rectangle

import quakeward as qw
from quakeward.annual_risk import cases
from quakeward.capacity.library import library
from quakeward.damage.readers.read import read_fragility
from quakeward.damage.state_calibration import built_in_calibration
from quakeward.hazard.gmpe.site import log_amplification

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
slopes, strengths = strategies.floats(1.5, 3.5), strategies.floats(0.05, 0.6)
point_counts = strategies.sampled_from([2, 5, 80])


@settings(max_examples=10, phases=[Phase.generate])
@given(slopes, strengths, point_counts, strategies.floats(0.05, 0.3), strategies.floats(0.05, 0.9))
def test_fragility_functions_give_the_closed_form(tmp_path, slope, at_475, count, median, beta):
    levels, medians = np.geomspace(1e-4, 20, count), median * np.array([1, 2, 3, 5])
    curves = write_curves(tmp_path / "h.csv", levels, power_law(levels, slope, at_475))
    found = qw.risk(points(["brick"]), curves, fragility=write_functions(tmp_path / "f.csv", medians, beta), years=30)
    expected = closed_form(medians, beta, slope, at_475)
    assert found.buildings[RATES].iloc[0].tolist() == pytest.approx(expected, rel=0.002)
    assert found.buildings["t_severe"][0] == pytest.approx(1 - np.exp(-30 * expected[2]), rel=0.002)


@settings(max_examples=6, phases=[Phase.generate])
@given(slopes, strengths, point_counts)
def test_calibrated_states_give_the_closed_form(tmp_path, slope, at_475, count):
    levels, names = np.geomspace(1e-4, 20, count), ["URML-pre", "C1H-moderate", "W1-high"]
    curves = write_curves(tmp_path / "h.csv", levels, power_law(levels, slope, at_475))
    found = qw.risk(points(names), curves, scale="ems-98", samples=8).buildings.filter(regex="^r_")
    assert list(found) == ["r_d1", "r_d2", "r_d3", "r_d4", "r_d5"]
    for name, rates in zip(names, found.to_numpy(), strict=True):
        own = built_in_calibration().curves(library()[name].vulnerability, 1.0)
        assert rates == pytest.approx(closed_form(np.exp(own.log_medians), own.beta, slope, at_475), rel=0.02)


@pytest.mark.parametrize(("states", "step", "lowest"), [("calibrated", 0.6, 0.002), ("thresholds", 0.045, 0.06)])
def test_risk_is_the_integral_of_ordinary_runs(tmp_path, states, step, lowest):
    # The standard shape, from an unknown direction. Counted samples rise in steps, so their sum needs fine levels.
    periods = np.union1d(np.geomspace(0.02, 4, 60), [0, 0.15, 0.4, 2])
    shape = np.minimum(1 + 10 * periods, 2.5) * 0.4 / periods.clip(0.4) * 2 / periods.clip(2)
    plans = [rectangle(20, 34, 10), rectangle(70, 13, 10, LON + 0.001)]
    town = geopandas.GeoDataFrame({"typology": ["URML-pre", "C3M-pre"], "value": [1e5, 3e6]}, geometry=plans, crs=4326)
    town, options = town.assign(occupants=[4, 60]), {"states": states}
    levels, total = np.exp(np.arange(np.log(lowest), np.log(3.9), step)), 0
    for level in levels:
        pandas.DataFrame({"period [s]": periods, "Sa [g]": level * shape}).to_csv(tmp_path / "sa.csv", index=False)
        run = qw.assess(town, spectrum=tmp_path / "sa.csv", **options).buildings
        reached = run[[f"p_{state}" for state in STATES[::-1]]].cumsum(axis=1).to_numpy()[:, ::-1]
        outcome = np.column_stack([reached, run["cost"], run["deaths"]])
        total += outcome * 2.5 * power_law(level) * step
    total += outcome * power_law(levels[-1] * np.exp(step / 2))
    found = qw.risk(town, write_curves(tmp_path / "h.csv"), **options).buildings
    assert found[[*RATES, "aal", "deaths"]].to_numpy() == pytest.approx(total, rel=0.02)
    assert found["aal_ratio"].tolist() == pytest.approx((found["aal"] / town["value"]).tolist())


def test_a_building_between_nodes_is_within_1_percent_of_its_own_analysis(tmp_path, monkeypatch):
    plans = [rectangle(20, 10 * aspect, 10) for aspect in (1.13, 1.5, 2.6, 5)]
    columns = {"typology": ["URML-pre", "C3M-pre"] * 2, "vs30": [160, 330, 700, 1400]}
    town, curves = geopandas.GeoDataFrame(columns, geometry=plans, crs=4326), write_curves(tmp_path / "h.csv")
    found = qw.risk(town, curves, samples=32).buildings[RATES].to_numpy()
    assert qw.risk(town[::-1][:2], curves, samples=32).buildings[RATES].to_numpy() == pytest.approx(found[::-1][:2])
    for name in ("ASPECT_STEP", "SOIL_STEP"):
        monkeypatch.setattr(cases, name, 1e-6)
    assert found == pytest.approx(qw.risk(town, curves, samples=32).buildings[RATES].to_numpy(), rel=0.01)


def test_sites_with_the_same_spectra_share_their_analyses(tmp_path):
    sites, totals = [(LON + 0.1 * at, LAT) for at in range(3)], []
    grid = write_curves(tmp_path / "h.csv", WIDE, np.outer([1, 2, 5], power_law(WIDE)), sites)
    plans = [rectangle(20, 23, 10, lon) for lon, _ in sites]
    town = geopandas.GeoDataFrame({"typology": ["URML-pre"] * 3, "vs30": 300}, geometry=plans, crs=4326)
    for part in (town[:1], town):
        found = qw.risk(part, grid, samples=8, progress=lambda _, total: totals.append(total)).buildings[RATES]
    assert len(set(totals)) == 1
    assert found.to_numpy() == pytest.approx(np.outer([1, 2, 5], found.iloc[0]), rel=1e-3)


@pytest.mark.parametrize("reference", [760, 300])
def test_soil_is_amplified_from_the_curves_own(tmp_path, reference):
    """The rock is shaken, and the curve is what that gives on the reference soil."""
    rock = np.geomspace(1e-4, 20, 400)

    def surface(vs30):
        return rock * np.exp(log_amplification(vs30, 0.01, rock * 9.80665)[:, 0])

    curves = write_curves(tmp_path / "h.csv", surface(reference), power_law(rock))
    functions, soils = write_functions(tmp_path / "f.csv"), [200, 300, 1100, None]
    found = qw.risk(points(["brick"] * 4, vs30=soils), curves, fragility=functions, hazard_vs30=reference)
    for rates, vs30 in zip(found.buildings[RATES].to_numpy(), soils, strict=True):
        chances = read_fragility(functions).functions["brick"].exceedance(np.log(surface(vs30 or reference)))
        assert rates == pytest.approx(np.trapezoid(2.5 * power_law(rock) * chances.T, np.log(rock)), rel=0.01)
    assert said(found).keys() == {"hazard_soil_gaps"}
    assert (found.buildings["assumed"] != "").tolist() == [False, False, False, True]


def test_each_function_takes_the_curve_of_its_own_measure(tmp_path):
    levels, functions = np.geomspace(1e-4, 20, 7), write_functions(tmp_path / "f.csv", measure="SA(1.0)")
    both = [write_curves(tmp_path / "pga.csv"), tmp_path / "sa.csv"]
    write_curves(both[1], levels, power_law(levels, 1.8, 0.15), measure="SA(1.0)")
    found = qw.risk(points(["brick"]), both, fragility=functions)
    assert found.buildings["r_severe"][0] == pytest.approx(closed_form(0.4, 0.6, 1.8, 0.15), rel=0.002)
    assert not found.warnings
    # The standard spectrum is at its PGA again at 1 s.
    guessed = qw.risk(points(["brick"]), both[0], fragility=functions)
    assert guessed.buildings["r_severe"][0] == pytest.approx(closed_form(0.4, 0.6), rel=0.002)
    assert said(guessed)["hazard_lacks_measures"] == {"measures": ["SA(1)"], "given": ["PGA"]}


@pytest.mark.parametrize(
    ("ends", "end", "code"), [((1e-4, 0.4), "above", "hazard_ends_early"), ((0.1, 20), "below", "hazard_starts_late")]
)
def test_the_doubt_of_a_short_curve_is_what_it_leaves_out(tmp_path, ends, end, code):
    curves = write_curves(tmp_path / "h.csv", np.geomspace(*ends, 4))
    found = qw.risk(points(["brick"]), curves, fragility=write_functions(tmp_path / "f.csv"))
    doubt, rates = found._run.record["hazard"]["doubt"], found.buildings[RATES].iloc[0].to_numpy()
    whole = rates * [1 + doubt[state][end] for state in STATES]
    assert whole == pytest.approx(closed_form(np.array([0.1, 0.2, 0.4, 0.8]), 0.6), rel=0.01)
    assert said(found).keys() == {code}
    assert rates[2] > 0.5 * power_law(0.4)  # all that exceeds the median, at no less than the median's chance


def test_a_curve_that_falls_to_zero_leaves_no_doubt_and_a_site_without_hazard_no_risk(tmp_path):
    levels = np.array([0.001, 0.1, 0.5, 0.6])
    rates, sites = power_law(levels) * [[1, 1, 1, 0], [0, 0, 0, 0]], [(LON, LAT), (LON + 0.1, LAT)]
    curves, town = write_curves(tmp_path / "h.csv", levels, rates, sites), points(["C3M-pre"] * 2, [LON, LON + 0.1])
    found = qw.risk(town, curves, samples=8)
    assert (found.buildings["r_collapse"] > 0).tolist() == [True, False]
    assert "hazard_ends_early" not in said(found)
    assert said(found)["hazard_is_zero"] == {"count": 1}
    assert "rate_is_zero" not in said(found)
    weak = write_curves(tmp_path / "weak.csv", levels / 20, rates[0])
    assert said(qw.risk(town[:1], weak, samples=8, states="thresholds"))["rate_is_zero"] == {"count": 1}
    assert qw.risk(town[1:], curves, samples=8).totals["aal_ratio"] == 0


@pytest.mark.parametrize(
    ("case", "kind"),
    [("case_1", "continuous"), ("case_2", "continuous"), ("case_1", "discrete"), ("case_2", "interpolation")],
)
def test_openquakes_sum_tends_to_ours_as_its_levels_get_finer(shared, cli, tmp_path, case, kind):
    """On the stated levels that sum is OpenQuake's own result: see tests/damage/readers/test_openquake_results.py."""
    folder = shared / "data/openquake/classical_damage" / case
    files = sorted(folder.glob(f"hazard_curves_{kind}_*")) or [folder / f"hazard_curves_{kind}.csv"]
    functions, hazard = folder / f"fragility_model_{kind}.xml", [word for file in files for word in ("--hazard", file)]
    outcome = cli(
        "risk", folder / "exposure_model.xml", *hazard, "--fragility", functions, "--years", 100, "--out", tmp_path
    )
    assert outcome.code == 0, outcome.err
    ours = geopandas.read_file(tmp_path / "risk.gpkg", layer="buildings").filter(regex="^t_").iloc[0].to_numpy(float)

    curve = pandas.read_csv(files[0], skiprows=1).iloc[0, 3:]
    stated, log_rates = (
        np.log([float(name[4:]) for name in curve.index]),
        np.log(-np.log1p(-curve.to_numpy(float)) / 50),
    )
    fine = np.linspace(stated[0], stated[-1], 2000)
    rates = np.pad(np.exp(np.interp(fine, stated, log_rates)), 1, mode="edge")
    annual = -np.diff((rates[1:] + rates[:-1]) / 2) @ read_fragility(functions).functions["W"].exceedance(fine)
    assert ours == pytest.approx(1 - np.exp(-100 * annual), rel=0.005)
    theirs = pandas.read_csv(folder / f"expected/damage_{kind}.csv", skiprows=1).iloc[0, 4:].to_numpy(float)
    assert ours - (1 - theirs.cumsum()[:-1]) == pytest.approx(-0.0135, abs=0.012)  # its coarse levels read high
