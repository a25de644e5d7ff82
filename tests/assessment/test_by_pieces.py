"""A town in tiny pieces against the same town in one. Its rows are sorted so that the pieces differ."""

import contextlib
import json
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from support import LAT, LON, outline, rectangle, synthetic_record, write_record

from quakeward.api.running import carry_out
from quakeward.errors import InputError
from quakeward.inventory import pieces
from quakeward.results.pieces import PiecedRun
from quakeward.results.record_messages import spelt_out
from quakeward.setup.load_scenario import load_scenario

SPECTRUM = {"spectrum": "ec8:ag=0.3,ground=B"}
ROWS, PIECE = 30, 8
_L = [(0, 0), (20, 0), (20, 6), (8, 6), (8, 14), (0, 14)]


def awkward_town():
    """Four pieces: a sound one, one with nothing to assess, one in Italy, and one that overlaps the first."""
    near = [rectangle(23 * at, 14 + at, 12, LON + 0.0006 * at, LAT) for at in range(7)]
    shapes = [*near, outline(_L, 40, LON, LAT + 0.001), *[None] * 8]
    shapes += [rectangle(11 * at, 20, 9, 13.4 + 0.0005 * at, 42.35) for at in range(8)]
    shapes += [near[0], near[0], near[1].buffer(0.0002), near[2].centroid, near[3].exterior.segmentize(1), near[4]]
    shapes[-2] = shapely.LineString([(LON, LAT - 0.001), (LON + 0.001, LAT - 0.001)])
    ids = [f"b{at % 27}" for at in range(ROWS)]
    ids[5], ids[29] = None, "Total Norte"
    return geopandas.GeoDataFrame(
        {
            "id": ids,
            "typology": ["URML-pre"] * 4 + ["C3M-pre"] * 12 + [None] * 8 + ["W1-low", "what", *["C1L-low"] * 4],
            "plantas": pandas.array([None] * 8 + [2] * 8 + [3, 4] * 4 + [2, 30, 1, 1, None, 2], "Int32"),
            "height": [9.0] * 8 + [20.0] * 8 + [30.0, 40.0] * 4 + [np.nan] * 6,
            "year": [1950] * 15 + [1995] * 15,
            "status": ["demolished", *[None] * 17, "severe", *[None] * 6, "planned", *[None] * 4],
            "barrio": ["Centro"] * 6 + ["Viña"] * 6 + [None] * 4 + ["10", "9"] * 4 + ["Centro"] * 6,
            "value": ["120.000"] * 8 + ["7"] * 8 + ["1.250.000", "n/a?"] * 4 + ["90 €", "$4", None, "-3", "5", "6"],
            "occupants": [np.nan] * 24 + [4.0] * 6,
            "count": ["1"] * 25 + ["1,200", "1", "1", "1", "3"],
            "listed": pandas.array([True] * 20 + [None] * 10, "boolean"),
            "seen": pandas.to_datetime([None] * 10 + ["2020-05-01 10:00"] * 20),
        },
        geometry=shapes,
        crs=4326,
    )


def run_both(folder, monkeypatch, file, **options):
    """The record, buildings, details and districts of a run in one piece, and of one in many; and the progress."""
    found, shown, told = [], [], []
    monkeypatch.setattr("quakeward.api.running.save_results", lambda *_: None)
    for rows in (10**6, PIECE):
        monkeypatch.setattr(pieces, "PIECE_ROWS", rows)
        scenario = load_scenario(None, {"buildings": file, "out": folder / "out", "samples": 32, **options})
        with contextlib.ExitStack() as until:
            shown.clear()
            run = carry_out(scenario, progress=lambda *both: shown.append(both), tell=told.append, until=until)
            assert isinstance(run, PiecedRun) == (rows == PIECE), told
            found.append((spelt_out(run.record), run.buildings, run.details, run.districts))
    return *found, shown


def rounded(record):
    return json.loads(json.dumps(record), parse_float=lambda text: float(f"{float(text):.9g}"))


def assert_same(folder, monkeypatch, file, **options):
    whole, pieced, shown = run_both(folder, monkeypatch, file, **options)
    assert rounded(pieced[0]) == rounded(whole[0])
    for one, other in zip(whole[1:], pieced[1:], strict=True):
        assert (one is None) == (other is None)
        if one is not None:
            pandas.testing.assert_frame_equal(
                *(table.to_wkb() if hasattr(table, "to_wkb") else table for table in (one, other)),
                rtol=1e-10,
                check_categorical=False,
            )
    assert shown[-1] == (whole[1]["state"].notna().sum(),) * 2
    assert shown == sorted(shown)
    assert not (folder / "out").exists()
    return whole[0]


@pytest.fixture
def town_file(tmp_path):
    awkward_town().to_file(tmp_path / "town.gpkg")
    return tmp_path / "town.gpkg"


def test_what_is_decided_over_the_rows_is_decided_once(tmp_path, monkeypatch, town_file):
    record = assert_same(tmp_path, monkeypatch, town_file, column={"count": "count"}, cost_per_m2=900, **SPECTRUM)
    said = json.dumps(record)
    for code in ("ids_repeated", "outlines_hold_others", "points_in_outlines", "heights_in_feet_by_storeys"):
        assert code in said


def test_records_reach_only_some_pieces(tmp_path, monkeypatch, town_file):
    records = write_record(tmp_path, synthetic_record(), LON, LAT)
    retrofit = [{"where": {"typology": ["URML-pre"], "year": {"max": 1960}}, "strength": 1.5}]
    record = assert_same(tmp_path, monkeypatch, town_file, records=[records], retrofit=retrofit, states="thresholds")
    assert sum(record["not_assessed"].values()) > 16


def test_a_rupture_with_district_polygons(tmp_path, monkeypatch, town_file):
    zones = [shapely.box(LON - 1, LAT - 1, LON + 0.002, LAT + 1), shapely.box(LON, LAT - 1, LON + 1, LAT + 1)]
    geopandas.GeoDataFrame({"name": ["West", "East"]}, geometry=zones, crs=4326).to_file(tmp_path / "zones.geojson")
    shaking = {"magnitude": 6.0, "epicentre": f"{LON},{LAT + 0.05}", "max_distance": 5000}
    assert_same(tmp_path, monkeypatch, town_file, districts=tmp_path / "zones.geojson", median=True, **shaking)


@pytest.mark.parametrize("grades", ["b3,4\nb4,2\nb9,1\nb17,5\nb20,1\nnobody,3\n", ""])
def test_every_piece_learns_from_all_inspections(tmp_path, monkeypatch, town_file, grades):
    (file := tmp_path / "seen.csv").write_text(f"id,grade\n{grades}")
    record = assert_same(tmp_path, monkeypatch, town_file, inspections=file, **SPECTRUM)
    assert record["inspections"]["inspected"] == 4 * bool(grades)


def test_fragility_functions_that_some_pieces_lack(tmp_path, monkeypatch, town_file):
    rows = [
        f"URML-pre,{state},PGA,{0.1 * at},0.6"
        for at, state in enumerate(("slight", "moderate", "extensive", "complete"), 1)
    ]
    (file := tmp_path / "functions.csv").write_text("\n".join(["taxonomy,limit_state,imt,median,beta", *rows]))
    assert "rows_without_function" in json.dumps(
        assert_same(tmp_path, monkeypatch, town_file, fragility=file, **SPECTRUM)
    )


def test_a_table_of_text(tmp_path, monkeypatch):
    awkward_town().drop(columns="id").to_csv(tmp_path / "town.csv", index=False, sep=";")
    assert_same(tmp_path, monkeypatch, tmp_path / "town.csv", region="spain", **SPECTRUM)


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({"typology": ["URML-pre"] * 9 + ["what"] * 21}, SPECTRUM),
        ({"value": ["1.250"] * 8 + ["2.5"] * 8 + ["2,5"] * 14}, SPECTRUM),
        ({"status": "demolished"}, SPECTRUM),
        ({}, {"magnitude": 6.0, "epicentre": "100,10"}),
        ({}, {"retrofit": [{"where": {"barrio": ["Viña", "Cenro"]}, "strength": 2}], **SPECTRUM}),
    ],
)
def test_refusals_are_the_whole_towns(tmp_path, monkeypatch, change, options):
    awkward_town().assign(**change).to_file(file := tmp_path / "town.gpkg")
    errors = []
    for rows in (10**6, PIECE):
        monkeypatch.setattr(pieces, "PIECE_ROWS", rows)
        scenario = load_scenario(None, {"buildings": file, "out": Path(tmp_path, "out"), **options})
        with pytest.raises(InputError) as error, contextlib.ExitStack() as until:
            carry_out(scenario, tell=pytest.fail, until=until)
        errors.append(str(error.value))
    assert errors[0] == errors[1]
    assert not (tmp_path / "out").exists()


def test_a_sequence_of_shocks_is_the_same_by_pieces(tmp_path, monkeypatch, town_file):
    records = [write_record(tmp_path, synthetic_record(), LON, LAT)]
    record = assert_same(tmp_path, monkeypatch, town_file, records=records, earlier=records, samples=4)
    assert record["shocks"][1]["di_mean"] > record["shocks"][0]["di_mean"] > 0


def test_a_piece_that_counts_for_itself_sends_the_run_back_to_one_piece(tmp_path, monkeypatch, town_file):
    def careless(inventory, file, log):
        log.warn("outside_districts", count=len(inventory.ids))

    monkeypatch.setattr("quakeward.assessment.prepare.streets_of", careless)
    monkeypatch.setattr("quakeward.api.running.save_results", lambda *_: None)
    monkeypatch.setattr(pieces, "PIECE_ROWS", 20)
    scenario, told = load_scenario(None, {"buildings": town_file, "out": tmp_path / "out", **SPECTRUM}), []
    with contextlib.ExitStack() as until:
        run = carry_out(scenario, tell=told.append, until=until)
    assert told[-1].code == "run_in_one_piece"
    assert [one.fields["count"] for one in run.warnings if one.code == "outside_districts"] == [ROWS]
