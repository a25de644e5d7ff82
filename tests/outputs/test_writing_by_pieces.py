"""A run in tiny pieces is written as the same run in memory is."""

import csv
import datetime
import io
import json
import re
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import geopandas
import numpy as np
import pandas
import pyarrow
import pyarrow.parquet
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import blocks, stored_in_pieces, synthetic_record

import quakeward
from quakeward.api.result import run_of
from quakeward.files.checksums import checksum
from quakeward.files.text import inert
from quakeward.outputs import sampling, sorting
from quakeward.outputs.gis import geoparquet
from quakeward.outputs.gis.geopackage import write_layers
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.gis.vector import write_geopackage
from quakeward.outputs.language import Language
from quakeward.outputs.printed import printed_map
from quakeward.outputs.results_folder import save_results
from quakeward.outputs.web import buildings as map_buildings
from quakeward.outputs.web import overview
from quakeward.parallel.together import give_up_if_asked, together
from quakeward.results.pieces import PieceStore

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROWS = 23


def awkward_town():
    """Its first piece of 3 rows has no building, and several columns are empty or of another kind in some pieces."""
    town = blocks(np.arange(ROWS) * 7.0, [["C3M-pre", "URML-pre", "W1-high"][at % 3] for at in range(ROWS)])
    town = town.iloc[np.random.default_rng(1).permutation(ROWS)].reset_index(drop=True).to_crs(25830)
    shapes = list(town.geometry)
    shapes[:3] = None, None, shapely.Polygon()
    shapes[7], shapes[9] = shapes[7].centroid, shapely.force_3d(shapes[9], 300.0)
    shapes[11] = shapely.MultiPolygon([shapes[11].difference(shapes[11].centroid.buffer(3))])
    late = [None] * (ROWS - 2)
    return town.set_geometry(shapes, crs=25830).assign(
        district=["A", "B", "=C", ""] * 5 + ["D"] * 3,
        address=[*late, "Calle Álamo 12", "señal sísmica " * 30],
        number_of_buildings=np.arange(ROWS) % 4 + 1,
        occupants=[np.nan] * 6 + [4.0] * (ROWS - 6),
        tags=pandas.Series([*late, ["a"], {"b": 1}], dtype=object),
        flats=pandas.Series([*late, 3, 4], dtype=object),
        code=pandas.Series([*range(ROWS - 1), "x"], dtype=object),
        built=pandas.Series([*late, datetime.date(1990, 1, 2), None], dtype=object),
        seen=pandas.Timestamp("2011-05-11 18:47:26", tz="Europe/Madrid"),
    )


def saved_both_ways(run, folder, exports=()):
    save_results(run, folder / "whole", exports)
    with PieceStore(folder) as store:
        save_results(stored := stored_in_pieces(run, store, 3), folder / "pieces", exports)
    assert not {"buildings", "details"} & set(vars(stored)), "the whole was loaded"
    return folder / "whole", folder / "pieces"


def content(path):
    if path.is_dir():
        return {file.name: content(file) for file in path.iterdir()}
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            tables = ("buildings", "districts", "gpkg_geometry_columns", "rtree_buildings_geom")
            found = {name: sorted(database.execute(f"SELECT * FROM {name}"), key=str) for name in tables}
            styles = database.execute("SELECT styleQML FROM layer_styles").fetchall()
            return found, styles, database.execute("PRAGMA table_info(buildings)").fetchall()
    if path.suffix == ".parquet":
        return pyarrow.parquet.read_table(path).to_pydict()
    if path.name.endswith("-notes.txt"):
        return sorted(path.read_text("utf-8").splitlines())
    if path.name == "run.json":
        return json.loads(path.read_text("utf-8")) | {"outputs": None}
    if path.suffix == ".html":  # sums differ by the order of their terms
        return re.sub(r"\d\.\d{12,}(e-\d+)?", lambda found: f"{float(found[0]):.9f}", path.read_text("utf-8")).split(
            ","
        )
    return path.read_bytes()


def assert_same_files(whole, pieces):
    assert sorted(path.name for path in whole.iterdir()) == sorted(path.name for path in pieces.iterdir())
    for path in whole.iterdir():
        assert content(pieces / path.name) == content(path), path.name


@pytest.fixture(scope="module")
def run():
    return run_of(quakeward.assess(awkward_town(), synthetic_record(), samples=8))


def test_a_small_town_s_files_do_not_depend_on_its_pieces(run, tmp_path):
    assert_same_files(*saved_both_ways(run, tmp_path, ["shp,geojson,fgb,parquet,partitioned,csv,tif"]))


def test_partitioned_geoparquet_is_read_as_one_table_and_guarded_as_a_file_is(run, tmp_path, monkeypatch):
    monkeypatch.setattr(geoparquet, "GROUP_ROWS", 2)
    monkeypatch.setattr(geoparquet, "GROUPS_IN_PART", 4)
    run = replace(run, buildings=run.buildings.assign(BBox="mine"), details=None)
    save_results(run, tmp_path, ["partitioned"])
    parts = sorted((folder := tmp_path / "damage-parts").iterdir())
    schemas = list(map(pyarrow.parquet.read_schema, parts))
    assert len(parts) == 3 and all(schema.equals(schemas[0], check_metadata=True) for schema in schemas)
    back = geopandas.read_parquet(folder)
    assert back.crs == run.crs and back["in_BBox"].eq("mine").all() and back["id"].tolist() == list(run.ids)
    assert back.geometry.to_wkb().tolist() == run.buildings.geometry.to_wkb().tolist()
    near = geopandas.read_parquet(folder, bbox=run.buildings.geometry[5].centroid.buffer(1).bounds)
    assert near["id"].tolist() == [run.ids[5]]
    assert json.loads((tmp_path / "run.json").read_text("utf-8"))["outputs"]["damage-parts"] == checksum(folder)

    reading = replace(run, record=run.record | {"inputs": [{"role": "buildings", "path": str(parts[0])}]})
    with pytest.raises(quakeward.OutputError, match="damage-parts"):
        save_results(reading, tmp_path, ["partitioned"])
    (folder / "mine.txt").write_text("notes")
    save_results(run, tmp_path, ["partitioned"])
    assert (tmp_path / "damage-parts-kept-1/mine.txt").exists() and sorted(folder.iterdir()) == parts
    save_results(run, tmp_path)
    assert not folder.exists()


def test_nor_do_those_of_a_town_too_large_to_hold_with_its_inspections(tmp_path, monkeypatch):
    limits = [(sorting, "BATCH", 2), (sorting, "BATCHES_AT_ONCE", 2), (sampling, "MOST_ROWS", 7)]
    limits += [(map_buildings, "LARGEST_PAGE", 5), (map_buildings, "PIECE", 1), (overview, "OVERVIEW_ROWS", 2)]
    for module, name, value in (*limits, (printed_map, "MOST_FOOTPRINTS", 6)):
        monkeypatch.setattr(module, name, value)
    (tmp_path / "seen.csv").write_text("id,state\nb3,severe\nb8,none\nb12,minor\n")
    town = awkward_town().drop(columns="number_of_buildings")
    found = quakeward.assess(town, synthetic_record(), samples=16, inspections=tmp_path / "seen.csv")
    whole, pieces = saved_both_ways(run_of(found), tmp_path)
    assert list(pieces.glob("map-pieces-*/piece-19.js"))
    assert_same_files(whole, pieces)
    assert quakeward.load_result(pieces).totals == found.totals


@given(st.lists(st.lists(st.tuples(st.none() | st.integers(0, 3), st.text("ab", max_size=1)), max_size=12), max_size=5))
def test_tables_are_sorted_as_python_sorts_their_rows(parts):
    numbers, schema = iter(range(100)), pyarrow.schema({"a": "int64", "b": "string", "at": "int64"})
    parts = [[{"a": a, "b": b, "at": next(numbers)} for a, b in part] for part in parts]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorting, "BATCH", 2)
        patch.setattr(sorting, "BATCHES_AT_ONCE", 3)
        tables = (pyarrow.Table.from_pylist(part, schema) for part in parts)
        found = list(sorting.sorted_tables(tables, [("a", "descending"), ("b", "ascending")], None))
    rows = [row for part in parts for row in part]
    expected = sorted(rows, key=lambda row: (1 if row["a"] is None else -row["a"], row["b"]))
    assert [row for table in found for row in table.to_pylist()] == expected


@given(st.lists(st.tuples(st.floats(), st.integers(-(2**62), 2**62), st.text(' \t\r\n",=-añ'), st.booleans())))
def test_a_csv_file_is_as_python_s_own_writer_makes_it(tmp_path_factory, rows):
    rows = [*rows, (1e-5, 0, "", True), (123456789012.0, 1, "a", False), (-0.0, 2, " =1", True)]
    path, expected = tmp_path_factory.mktemp("csv") / "table.csv", io.StringIO()
    table = pandas.DataFrame(rows, columns=["a,", "b", "c", "d"])
    assert write_csv([table[:2], table[2:]], path) == ["c"]
    plain = (["" if np.isnan(number) else number, whole, inert(text), flag] for number, whole, text, flag in rows)
    csv.writer(expected).writerows([table.columns, *plain])
    assert path.read_bytes() == expected.getvalue().encode("utf-8-sig")


def test_when_one_job_fails_the_others_give_up(monkeypatch):
    monkeypatch.setattr("quakeward.parallel.together.thread_count", lambda: 2)
    begun = threading.Event()

    def endless():
        begun.set()
        while not threading.Event().wait(0.01):
            give_up_if_asked()

    def failing():
        begun.wait()
        raise OSError("full")

    with pytest.raises(OSError, match="full"):
        together(endless, failing)


def test_columns_of_any_type_are_stored_as_pyogrio_stores_a_whole_table(run, tmp_path):
    numbers, moment = np.arange(ROWS), pandas.Timestamp("2011-05-11 16:47:26.5")
    own = {kind: numbers.astype(kind) for kind in ("int8", "uint8", "int32", "uint32", "uint64", "float16", "float32")}
    own |= {"naive": moment, "utc": moment.tz_localize("UTC"), "span": pandas.Timedelta("1h"), "nothing": None}
    own |= {"maybe": pandas.array([None, *(numbers[1:] > 9)])}
    own |= {"gapped": pandas.array([None, *numbers[1:]], "Int64")}
    own |= {"sort": pandas.Categorical(numbers % 2), "raw": b"\x00\x01", "huge": numbers.astype("uint64") << 59}
    run = replace(run, buildings=run.buildings.assign(**own))
    write_geopackage(run.buildings, tmp_path / "whole.gpkg")
    with PieceStore(tmp_path) as store:
        write_layers(stored_in_pieces(run, store, 3), Language.named("en"), tmp_path / "pieces.gpkg")
    found = []
    for name in ("whole", "pieces"):
        with closing(sqlite3.connect(tmp_path / f"{name}.gpkg")) as database:
            queries = ("PRAGMA table_info(buildings)", "SELECT * FROM buildings")
            found.append([list(row) for query in queries for row in database.execute(query)])
    for ours, theirs in zip(*found[::-1], strict=True):
        assert ours == theirs
