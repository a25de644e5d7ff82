"""Files as a release wrote or read them. They are never edited: a later release must open them as they are."""

import json
from pathlib import Path

import pandas
import pytest

from quakeward import read_records
from quakeward.outputs.stored import read_results

FORMATS = sorted(Path(__file__).parent.glob("format*"))


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_scenario_runs_and_compares_with_its_stored_results(cli, tmp_path, folder):
    stored = read_results(folder / "results")
    assert (list(stored.buildings["id"]), stored.scale.states, stored.warnings) == (
        ["001", "002", "003"],
        ("green", "yellow", "red"),
        [],
    )
    assert cli("run", "--scenario", folder / "scenario.toml", "--out", tmp_path / "now").code == 0
    assert cli("compare", folder / "results", tmp_path / "now", "--out", tmp_path / "change").code == 0
    assert json.loads((tmp_path / "change/compare.json").read_text())["totals"]["buildings"] == 3
    assert list(read_results(tmp_path / "now").buildings["typology"]) == list(stored.buildings["typology"])


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_frame_has_its_stored_period_and_its_stored_analyses_give_curves(cli, tmp_path, folder):
    assert cli("frame", "pushover", folder / "frame.toml", "--out", tmp_path).code == 0
    now, then = (
        json.loads(path.read_text("utf-8"))["summary"] for path in (tmp_path / "pushover.json", folder / "ida/ida.json")
    )
    assert now["periods_s"] == pytest.approx(then["periods_s"], rel=0.01)
    assert cli("frame", "fragility", folder / "ida", "--out", tmp_path).code == 0


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_equations_give_the_law_that_they_were_fitted_to(cli, tmp_path, folder):
    equations = ("--equations", folder / "regress_equations.toml")
    assert cli("frame", "regress", folder / "drifts.csv", *equations, "--out", tmp_path).code == 0
    expected = 0.05 + 0.1 * 1.5 + 5 * 0.014 + 0.5 * 0.22
    assert list(pandas.read_csv(tmp_path / "regress.csv")["refit"]) == pytest.approx([expected])
    assert cli("frame", "regress", folder / "ida", *equations, "--out", tmp_path).code == 0


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_prepared_inventory_still_tells_guesses_from_corrections(cli, tmp_path, folder):
    # Its first row is as it was written. The second's typology was corrected, and the third's storeys.
    spectrum = ("--spectrum", folder / "spectrum.csv")
    assert cli("run", folder / "prepared.csv", *spectrum, "--region", "spain", "--out", tmp_path).code == 0
    kept, corrected, taller = read_results(tmp_path).buildings.itertuples()
    assert kept.typology.startswith("URML-pre 64.1%") and "inferred from storeys, year (generic" in kept.assumed
    assert corrected.typology == "C1M-high" and "inferred" not in corrected.assumed
    assert "URML" not in taller.typology and "inferred from storeys, year (spain" in taller.assumed


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_tables_and_a_stored_translation_are_used(cli, tmp_path, monkeypatch, folder):
    monkeypatch.chdir(folder)
    (record,) = read_records("records.csv")
    assert (record.dt, record.vs30, record.along(330).max()) == pytest.approx((0.02, 500, 3), rel=0.01)
    tables = "--records records.csv --station-data station_data.csv --inspections inspections.csv --grades grades.csv"
    outcome = cli("run", "--scenario", "scenario.toml", *tables.split(), "--language", "language", "--out", tmp_path)
    assert outcome.code == 0, outcome.err
    assert read_results(tmp_path).buildings["p_red"][0] == 1
    report = (tmp_path / "report.html").read_text("utf-8")
    assert [text for text in ("Riepilogo", "La Vs30 è di 400 m/s.", "station_data.csv") if text not in report] == []
