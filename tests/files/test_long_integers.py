"""64-bit ids, such as S2 or H3 cells, in a column that has a gap. Floats would round them into each other."""

import sqlite3
from contextlib import closing

import pandas
import pyarrow
import pyarrow.parquet
import pytest
from support import blocks

import quakeward as qw
from quakeward.commands.main import main
from quakeward.inventory import pieces

# In pieces of two: long ones, a short one with a gap, and a long one with a gap.
NUMBERS = [2**53 + 1, -(2**55) - 1, 7, None, 2**62 + 3, None]


def town_in(file, numbers=NUMBERS, kind="Int64"):
    town = blocks([0] * 6).assign(id=pandas.array(numbers, kind), parcel=pandas.array(numbers, kind))
    if file.suffix != ".parquet":
        town.to_file(file)
        return file
    town.to_parquet(file)
    table = pyarrow.parquet.read_table(file)  # as DuckDB or GDAL writes it, with no word of pandas's types
    pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": table.schema.metadata[b"geo"]}), file)
    return file


def listed(column):
    return [None if value is pandas.NA else value for value in column.tolist()]


@pytest.mark.parametrize("name", ["town.gpkg", "town.geojson", "town.parquet"])
def test_they_are_read_exactly(tmp_path, name):
    assert listed(qw.read_buildings(town_in(tmp_path / name))["parcel"]) == NUMBERS


def test_so_are_unsigned_ones(tmp_path):
    numbers = [2**64 - 1, None, 1, 2, 3, 4]
    assert listed(qw.read_buildings(town_in(tmp_path / "town.parquet", numbers, "UInt64"))["parcel"]) == numbers


@pytest.mark.parametrize(("name", "rows"), [("town.gpkg", 100), ("town.gpkg", 2), ("town.parquet", 2)])
def test_they_come_back_from_a_run(tmp_path, monkeypatch, name, rows):
    monkeypatch.setattr(pieces, "PIECE_ROWS", rows)
    file, out = town_in(tmp_path / name), tmp_path / "out"
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(file), "--spectrum", "ec8:ag=0.3,ground=B", "--median", "--out", str(out)])
    with closing(sqlite3.connect(out / "damage.gpkg")) as stored:
        found = stored.execute("SELECT id, parcel FROM buildings").fetchall()
    assert found == [("" if number is None else str(number), number) for number in NUMBERS]
    assert listed(qw.load_result(out).buildings["parcel"]) == NUMBERS
