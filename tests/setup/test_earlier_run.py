"""A results folder in the place of a scenario file."""

import json
import shutil
from pathlib import Path

import geopandas
import pytest

import quakeward as qw
from quakeward.setup.load_scenario import load_scenario


def record(folder):
    return json.loads(Path(folder, "run.json").read_text("utf-8"))


def test_a_run_is_repeated_with_inspections_from_elsewhere(cli, town, tmp_path_factory, monkeypatch):
    Path("seen.csv").write_text(f"id,state\n{geopandas.read_file('town.gpkg')['id'][0]},collapse\n")
    flags = ["town.gpkg", "--magnitude", 6, "--epicentre", "-1.7,37.7", "--samples", 16, "--seed", 3, "--vs30", 300]
    assert cli("run", *flags, "--out", "maps/first").code == 0
    assert cli("run", *flags, "--inspections", "seen.csv", "--out", "typed").code == 0
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    outcome = cli("run", "--scenario", town / "maps/first", "--inspections", town / "seen.csv", "--out", "again")
    assert outcome.code == 0 and "has changed" not in outcome.err
    assert record("again")["totals"] == record(town / "typed")["totals"] != record(town / "maps/first")["totals"]
    assert "--out" in cli("run", "--scenario", "again").err


@pytest.mark.filterwarnings("error:.*changed or gone")
def test_inputs_are_found_after_a_move_and_a_change_is_named(cli, town, tmp_path_factory):
    Path("town.toml").write_text(
        'buildings = "town.gpkg"\nrecords = "records.csv"\nmedian = true\n'
        '[scale]\nstates = ["sound", "lost"]\nthresholds = [0.5]\n'
    )
    assert cli("run", "--scenario", "town.toml", "--out", "first").code == 0
    copy = shutil.copytree(town, tmp_path_factory.mktemp("other") / "copy")
    found = load_scenario(copy / "first", {})
    assert (found.buildings, found.scale) == (copy / "town.gpkg", load_scenario(Path("town.toml"), {}).scale)
    alone = shutil.move(copy / "first", tmp_path_factory.mktemp("alone"))
    assert load_scenario(Path(alone, "run.json"), {}).records == (town / "records.csv",)

    geopandas.read_file("town.gpkg").head(3).to_file("town.gpkg")
    with pytest.warns(UserWarning, match="town.gpkg has changed"):
        load_scenario(Path("first"), {})
    assert load_scenario(Path("first"), {"buildings": "new.gpkg"}).buildings == Path("new.gpkg")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_cannot_be_repeated_is_refused(cli, town):
    Path("town.toml").write_text('buildings = "town.gpkg"\nspectrum = "ec8:ag=0.2,ground=B"\nmedian = true')
    qw.run_scenario("town.toml", records=qw.read_records("records.csv"), out="first")
    assert "already read" in cli("run", "--scenario", "first", "--out", "again").err
    Path("first/run.json").write_text('{"options": ')
    assert "not the whole record" in cli("run", "--scenario", "first", "--out", "again").err
    assert "no run.json" in cli("run", "--scenario", ".", "--out", "again").err
