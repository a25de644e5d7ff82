"""A sequence from files to a results folder."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pandas
import pytest
from support import LAT, LON, synthetic_record, write_record

import quakeward as qw
from quakeward.api import running
from quakeward.errors import OutputError

RUN = ("run", "town.gpkg", "--records", "records.csv", "--earlier", "first", "--samples", 16)


def write_shock(name, record):
    Path(name).mkdir(exist_ok=True)
    return write_record(Path(name), record, LON, LAT)


@pytest.fixture(autouse=True)
def first_shock(town):
    write_shock("first", synthetic_record(60.0, 0.3))


def test_the_folder_tells_of_each_shock_and_can_be_run_again(cli):
    Path("seen.csv").write_text("id,state\nb0,moderate\n")
    outcome = cli(*RUN, "--inspections", "seen.csv", "--out", "out")
    assert outcome.code == 0, outcome.err
    record, table = json.loads(Path("out/run.json").read_text("utf-8")), qw.load_result("out").buildings
    assert [one["severe_or_worse"] for one in record["shocks"]] == pytest.approx(
        [table["sev_1"].sum(), record["totals"]["severe_or_worse"]["expected"]]
    )
    assert record["shocks"][-1]["expected"] == pytest.approx(record["totals"]["expected"])
    assert max(len(name) for name in table if not name.startswith("in_")) <= 10
    checksum = hashlib.sha256(Path("first/motion.txt").read_bytes()).hexdigest()
    assert {"role": "earlier", "path": str(Path("first/motion.txt")), "sha256": checksum} in record["inputs"]
    report = Path("out/report.html").read_text("utf-8")
    for text in (outcome.out, report):
        assert all(words in " ".join(text.split()) for words in ("after each shock", "mechanics only", "aftershocks"))
    assert "Before the last shock: moderate" in report
    assert "Increase in chance of severe damage" in Path("out/map.html").read_text("utf-8")
    assert "b0" in set(pandas.read_csv("out/inspection.csv")["id"])

    assert cli("run", "--scenario", "out", "--language", "es", "--out", "again").code == 0
    assert qw.load_result("again").buildings.equals(table)
    assert "Daño tras cada sismo" in Path("again/report.html").read_text("utf-8")


def test_a_checkpoint_serves_only_the_same_earlier_records(cli, monkeypatch):
    def full_disk(*_):
        raise OutputError("The disk is full.")

    def interrupted():
        with monkeypatch.context() as patch:
            patch.setattr(running, "save_results", full_disk)
            return cli(*RUN, "--states", "thresholds", "--out", "out").out

    interrupted()
    assert "Resumed" in interrupted()
    write_shock("first", synthetic_record(60.0, 0.31))
    assert "Resumed" not in interrupted()


def test_files_of_zeros_are_a_shock_that_changes_nothing():
    moving = synthetic_record()
    still = write_shock("still", replace(moving, north=0 * moving.north, east=0 * moving.east))
    buildings, first = qw.read_buildings("town.gpkg"), qw.read_records("first")
    with pytest.warns(UserWarning, match="all zeros"):
        found = qw.assess(buildings, qw.read_records(still), earlier=[still, "first"], median=True)
    assert found.totals == qw.assess(buildings, first, median=True).totals
    with pytest.raises(qw.InputError, match="every shock"):
        qw.assess(buildings, qw.read_records(still), earlier=still)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ((*RUN, "--earlier", "absent"), "--earlier absent (shock 2)"),
        (("fit", "--scenario", "both.toml", "--observed", "seen.csv"), "earlier"),
        (("risk", "--scenario", "both.toml", "--hazard", "any.csv"), "--earlier"),
    ],
)
def test_what_cannot_be_run_is_refused(cli, words, said):
    Path("both.toml").write_text('buildings = "town.gpkg"\nrecords = "records.csv"\nearlier = "first"\n')
    outcome = cli(*words, "--out", "out")
    assert (outcome.code, said in outcome.err) == (2, True), outcome.err
