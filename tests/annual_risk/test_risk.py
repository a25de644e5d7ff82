"""`quakeward risk` as its users meet it: places, soils, sums, retrofits and options."""

import json

import numpy as np
import pandas
import pytest
from documents import CHECKOUT
from risk_inputs import RATES, WIDE, closed_form, points, power_law, said, write_curves, write_functions
from support import LAT, LON, blocks

import quakeward as qw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
COSTS = np.diff([0, 0.02, 0.1, 0.413, 1.0])
"""What each state adds to the repair of a home, as a share of its value, by the default tables."""
RATIO = COSTS @ closed_form(np.array([0.1, 0.2, 0.4, 0.8]), 0.6)


@pytest.fixture
def curves(tmp_path):
    return write_curves(tmp_path / "hazard.csv")


@pytest.fixture
def functions(tmp_path):
    return write_functions(tmp_path / "functions.csv", names=("brick", "tied"))


def test_each_building_takes_the_nearest_site_and_a_far_one_keeps_its_row(tmp_path, functions):
    grid = write_curves(tmp_path / "h.csv", WIDE, np.outer([1, 3], power_law(WIDE)), [(LON, LAT), (LON + 0.1, LAT)])
    town = points(["brick"] * 4, LON + np.array([0.04, 0.06, 0.4, 3]))
    found = qw.risk(town, grid, fragility=functions)
    rates = found.buildings["r_severe"] / closed_form(0.4, 0.6)
    assert rates.tolist() == pytest.approx([1, 3, 3, np.nan], rel=0.002, nan_ok=True)
    assert found.buildings["note"].tolist() == ["", "", "", "no hazard site within 50 km"]
    assert said(found).keys() == {"hazard_misses_rows", "hazard_sites_distant"}
    with pytest.raises(qw.InputError, match=r"far from every site.*max_distance"):
        qw.risk(town[3:], grid, fragility=functions)


def test_one_far_site_is_used_with_a_warning_unless_its_coordinates_are_swapped(curves, functions):
    far = points(["brick"], LON + 3)
    assert "hazard_borrowed" in said(qw.risk(far, curves, fragility=functions))
    with pytest.raises(qw.InputError, match="limit is 100 km"):
        qw.risk(far, curves, fragility=functions, max_distance=100)
    with pytest.raises(qw.InputError, match="swapped"):
        qw.risk(points(["brick"], LAT, LON), curves, fragility=functions)


@pytest.mark.parametrize(
    ("soil", "warned", "amplified"),
    [
        ({}, set(), False),
        ({"hazard_vs30": 800}, {"hazard_on_rock"}, False),
        ({"hazard_vs30": 300, "vs30": 300}, set(), False),
        ({"vs30": 300}, {"hazard_vs30_assumed"}, True),
    ],
)
def test_an_unknown_soil_is_spoken_of(curves, functions, soil, warned, amplified):
    found = qw.risk(points(["brick"]), curves, fragility=functions, **soil)
    assert said(found).keys() == warned
    assert (found.totals["r_severe"] != pytest.approx(closed_form(0.4, 0.6), rel=0.002)) == amplified


def test_losses_add_up_by_district_and_what_is_unknown_stays_so(curves, functions):
    town = points(["brick", "brick", "brick", "glass"], value=[100, 300, None, 50], building_count=[1, 2, 4, 1])
    found = qw.risk(town.assign(district=list("AABB")), curves, fragility=functions)
    assert found.buildings["aal"].tolist() == pytest.approx(
        [100 * RATIO, 300 * RATIO, np.nan, np.nan], 0.002, nan_ok=True
    )
    assert found.districts["aal"].tolist() == pytest.approx([400 * RATIO, np.nan], 0.002, nan_ok=True)
    assert found.districts["aal_ratio"].tolist() == pytest.approx([RATIO] * 2, 0.002)
    assert found.districts["r_severe"].tolist() == pytest.approx(closed_form(0.4, 0.6) * np.array([3, 4]), 0.002)
    assert (found.totals["buildings"], found.totals["assessed"], found.totals["value"]) == (8, 7, 400)
    assert "deaths" not in found.buildings


def test_a_budget_goes_to_the_best_retrofits_by_money_or_by_lives(curves, functions):
    town = points(["brick", "brick", "brick", "tied"], value=[1e4, 3e4, 2e4, 1e4], occupants=[30, 1, 2, 5])
    retrofit = {"where": {"typology": "brick"}, "typology": "tied", "cost": 1000}
    terms = {"fragility": functions, "retrofit": retrofit, "budget": 2500, "discount_rate": 0.05, "horizon": 2}
    found = qw.risk(town, curves, **terms)
    pandas.testing.assert_frame_equal(
        found.buildings[RATES], qw.risk(town, curves, fragility=functions).buildings[RATES]
    )
    benefit = np.array([1e4, 3e4, 2e4, np.nan]) * RATIO * (1 - 2**-2.5) * (1 / 1.05 + 1 / 1.05**2)
    assert found.buildings["bcr"].tolist() == pytest.approx(benefit / 1000, rel=0.002, nan_ok=True)
    assert found.buildings["t_after"][0] == pytest.approx(found.buildings["t_severe"][3])
    assert found.ranking[["id", "funded", "sum_cost"]].values.tolist() == [
        ["b1", 1, 1e3],
        ["b2", 1, 2e3],
        ["b0", 0, 3e3],
    ]
    assert qw.risk(town, curves, rank_by="lives", **terms).ranking["id"].tolist() == ["b0", "b2", "b1"]


def test_a_stronger_retrofit_avoids_more_and_its_weak_points_are_said(curves):
    steps = [
        {"strength": 1.2},
        {"strength": 2},
        {"strength": 2, "ductility": 2},
        {"strength": 0.5},
        {"typology": "C2L-high"},
    ]
    retrofits = [step | {"where": {"id": f"b{at}"}} for at, step in enumerate(steps)]
    found = qw.risk(points(["URML-pre"] * 5), curves, retrofit=retrofits, samples=16)
    avoided = (found.buildings["ratio_cut"] / found.buildings["aal_ratio"]).tolist()
    assert avoided[3] < 0 < avoided[0] < avoided[1] < avoided[2] < 1
    assert {"ductility_flattered", "retrofit_as_new", "retrofit_raises_loss", "benefits_need_values"} <= said(
        found
    ).keys()
    assert found.ranking is None


def test_retrofits_that_stack_or_are_priced_on_guessed_storeys_are_warned_of(curves):
    town = blocks([0, 0]).assign(typology="URML-pre", storeys=[2, None], value=1e5)
    retrofits = [{"where": {"id": "b0"}, "strength": 1.5, "cost": 500}, {"strength": 1.5, "cost_per_m2": 2}]
    found = qw.risk(town, curves, retrofit=retrofits, samples=8)
    assert said(found) == {"retrofits_stacked": {"count": 1}, "retrofit_storeys_typical": {"count": 1}}
    assert found.buildings["retrofit"].tolist() == ["1, 2", "2"]
    assert found.buildings["assumed"].tolist() == ["", "storeys typical of the typology"]
    once = qw.risk(town, curves, retrofit={"strength": 2.25}, samples=8)
    assert found.buildings["aal_cut"][0] == pytest.approx(once.buildings["aal_cut"][0])


def test_what_is_left_out_of_the_list_or_its_sums_is_said(cli, tmp_path, curves, functions):
    points(["brick", "brick", "tied"], value=[1e4, None, 1e4], occupants=3).to_file(tmp_path / "town.gpkg")
    (plan := tmp_path / "plan.toml").write_text('buildings = "town.gpkg"\n[[retrofit]]\ntypology = "tied"\ncost = 10')
    terms = "--hazard", curves, "--fragility", functions, "--rank-by", "lives", "--budget", 99
    outcome = cli("risk", "--scenario", plan, *terms, "--out", tmp_path / "out")
    assert "whose value is unknown: 1." in " ".join(outcome.out.split())
    assert "1 retrofitted building has no rank, because its retrofit avoids nothing" in " ".join(outcome.out.split())


def test_a_ranking_says_what_it_lacks(curves, functions):
    town, terms = points(["brick"], value=1e4, occupants=0), {"fragility": functions, "budget": 5}
    with pytest.raises(qw.InputError, match="no footprints"):
        qw.risk(town, curves, retrofit={"typology": "tied", "cost_per_m2": 1}, **terms)
    with pytest.raises(qw.InputError, match="needs the occupants"):
        qw.risk(town, curves, retrofit={"typology": "tied", "cost": 1}, rank_by="lives", **terms)


def test_one_spectral_period_alone_is_warned_of_and_a_short_curve_in_spanish(cli, tmp_path):
    curves = write_curves(tmp_path / "h.csv", np.array([0.3, 20]), measure="SA(1.0)")
    points(["URML-pre"]).to_file(town := tmp_path / "town.gpkg")
    outcome = cli("risk", town, "--hazard", curves, "--samples", 4, "--language", "es", "--out", tmp_path / "out")
    assert all(words in " ".join(outcome.out.split()) for words in ("solo dan SA(1)", "la tasa de 'menor'"))


def test_the_example_ranks_its_retrofits_with_no_warning():
    found = qw.risk(scenario=CHECKOUT / "data/scenarios/example-risk.toml", samples=16)
    assert not found.warnings
    assert set(found.ranking["funded"]) == {0, 1}


def test_classes_under_two_rules_or_never_drawn_are_warned_of(tmp_path, curves):
    (own := tmp_path / "block.csv").write_text("Sd [m],Sa [g]\n0.02,0.20\n0.05,0.26\n0.12,0.28\n")
    mapping = pandas.DataFrame({"label": "old", "typology": ["block", "URML-pre"], "weight": [0.999, 0.001]})
    found = qw.risk(points(["old"]), curves, typologies=own, mapping=mapping, retrofit={"strength": 2}, samples=32)
    assert said(found)["benefits_under_two_rules"] == {"typologies": ["block"]}
    assert said(found)["retrofit_not_sampled"]["typologies"] == ["URML-pre"]


def test_closing_an_open_ground_floor_pays_in_the_storey_model(tmp_path):
    curves = write_curves(tmp_path / "h.csv", np.array([0.01, 2]))
    town = points(["C1M-low"] * 2, storeys=4, open_ground_floor=["yes", "no"])
    retrofit = {"where": {"id": "b0"}, "open_ground_floor": False}
    found = qw.risk(town, curves, model="storeys", samples=4, duration=3, retrofit=retrofit).buildings
    assert found["t_severe"][0] > found["t_after"][0] == pytest.approx(found["t_severe"][1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hazard": None}, "No hazard curves"),
        ({"spectrum": "ec8:ag=0.2,ground=A"}, "about one earthquake"),
        ({"inspections": "seen.csv"}, "about one earthquake"),
        ({"discount_rate": 3}, "0.03 for 3%"),
        ({"years": 0}, "years="),
        ({"budget": 5}, "retrofit"),
        ({"budget": 5, "retrofit": {"strength": 2, "cost": 1}}, "has a value"),
        ({"budget": 5, "retrofit": {"strength": 2}, "cost_per_m2": 9}, "price of the retrofits"),
        ({"rank_by": "lives", "retrofit": {"strength": 2, "cost": 1}}, "occupants"),
    ],
)
def test_what_cannot_be_done_is_refused(curves, options, words):
    with pytest.raises(qw.InputError, match=words):
        qw.risk(blocks([0]), **({"hazard": curves} | options))


def test_one_scenario_serves_both_commands_and_a_risk_folder_runs_again(cli, tmp_path, curves):
    blocks([0, 40]).to_file(tmp_path / "town.gpkg")
    keys = 'buildings = "town.gpkg"\nhazard = "hazard.csv"\nyears = 10\nspectrum = "ec8:ag=0.2,ground=A"\nsamples = 8'
    (scenario := tmp_path / "both.toml").write_text(keys)
    for command, unused in (("run", "hazard, years"), ("risk", "spectrum")):
        outcome = cli(command, "--scenario", scenario, "--out", tmp_path / command)
        assert (outcome.code, f"no use of the scenario's {unused}." in outcome.err) == (0, True)
    record = json.loads((tmp_path / "risk/risk.json").read_text("utf-8"))
    assert (record["years"], {one["role"] for one in record["inputs"]}) == (10, {"buildings", "hazard"})
    assert qw.risk(scenario=tmp_path / "risk").totals == record["figures"]
