"""The study of trust, against pairs counted one by one, simulated surveys and `quakeward score`."""

import re
from dataclasses import replace

import numpy as np
import pandas
import pytest
from hypothesis import given, strategies

import quakeward as qw
from quakeward.damage.state_calibration import SharedErrors, StateCalibration, built_in_calibration
from studies import trust
from studies.driving import CHECKOUT
from studies.trust import calibration, macroseismic, turkey
from studies.trust.earthquakes import OF_STATES, miss, read_earthquake
from studies.trust.runs import Runs, exceedance

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@given(strategies.integers(0, 1000), strategies.booleans())
def test_the_area_is_the_share_of_pairs_in_the_right_order(seed, within):
    generator = np.random.default_rng(seed)
    chance, collapsed, blocks = generator.integers(0, 5, 48) / 4, np.arange(48) < 18, np.arange(48) % 6
    pairs = np.outer(collapsed, ~collapsed) & ((blocks[:, None] == blocks) | (not within))
    right = (1 + np.sign(chance[:, None] - chance)) / 2
    assert turkey.areas(chance, collapsed, blocks, within=within)[0] == pytest.approx(right[pairs].mean())


def test_knowing_only_the_place_ranks_a_town_and_no_neighbours():
    blocks = np.arange(2000) // 100
    collapsed = np.arange(2000) % 100 <= 4 * blocks
    assert turkey.areas(blocks / 20, collapsed, blocks, within=False)[0] > 0.7
    assert turkey.areas(blocks / 20, collapsed, blocks, within=True) == pytest.approx(0.5)


def test_a_finished_run_is_reused_and_a_failed_one_is_not(tmp_path):
    runs = Runs(tmp_path, tmp_path, small=True)
    with pytest.raises(ZeroDivisionError):
        runs.kept("one", lambda: 1 / 0)
    assert runs.kept("one", lambda: pandas.DataFrame({"p": [0.25]}))["p"].tolist() == [0.25]
    assert runs.kept("one", lambda: 1 / 0)["p"].tolist() == [0.25]


@given(strategies.floats(0.3, 1.0))
def test_the_macroseismic_grades_are_symmetric_at_the_intensity_of_half_damage(vulnerability):
    reached = macroseismic.grade_chances(np.array(13.1 - 6.25 * vulnerability), np.array(vulnerability))
    assert reached + reached[::-1] == pytest.approx(1)


def test_the_calibration_recovers_the_curves_of_simulated_surveys(shared, monkeypatch):
    truth = StateCalibration((0.1, 0.2, 0.3, 0.6, 0.9), 3.0, 0.7, SharedErrors(0, 0, 0))
    real = [read_earthquake(shared / "data", name) for name in ("bam2003", "padang2009")]
    simulated = frozenset(replace(one, reached=one.count[:, None] * one.calibrated(truth)) for one in real)
    monkeypatch.setattr(calibration, "PUBLISHED_WEIGHT", 0.0)
    found = calibration.fitted_curves(simulated)
    assert (*found.medians, found.per_vulnerability, found.beta) == pytest.approx((*truth.medians, 3.0, 0.7), rel=0.01)


def test_the_fitted_form_is_what_a_run_gives_and_its_measures_are_those_of_score(shared):
    bam = read_earthquake(shared / "data", "bam2003")
    folder, chances = shared / "data/earthquakes/bam2003", bam.calibrated(built_in_calibration())[:, OF_STATES]
    result = qw.run_scenario(folder / "scenario.toml")
    assert exceedance(result.buildings) == pytest.approx(chances)
    summary = qw.score(result, folder / "observed.csv").summary
    assert (summary["brier"]["value"], summary["miss"]["value"]) == pytest.approx(
        (bam.brier(chances), miss([bam.ratio(chances)]))
    )


def test_the_small_study_leaves_each_earthquake_out_and_the_manual_alone(shared, tmp_path):
    written = [trust.PAGE, trust.PLOT, trust.CALIBRATION]
    before = [path.read_bytes() for path in written]
    trust.report(tmp_path, shared / "data", small=True)
    assert [path.read_bytes() for path in written] == before
    assert not re.search(r"\bnan\b", (tmp_path / "trust.md").read_text("utf-8"))
    names = ("kalamata1986", "laquila2009", "padang2009", "turkiye2023")
    kalamata, *others = (read_earthquake(shared / "data", name, most_rows=400) for name in names)
    blind = kalamata.calibrated(calibration.fitted_curves(frozenset(others)))[:, OF_STATES]
    assert exceedance(pandas.read_csv(tmp_path / "small/kalamata1986-calibrated.csv")) == pytest.approx(blind)


def test_the_manual_is_the_studys_page():
    template = (CHECKOUT / "studies/trust/page.md").read_text("utf-8")
    pattern = ".+?".join(map(re.escape, re.split(r"\$\w+", template)))
    assert re.fullmatch(pattern, trust.PAGE.read_text("utf-8"), re.DOTALL)
