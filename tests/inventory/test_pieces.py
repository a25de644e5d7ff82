"""Files read by pieces against the same files read whole."""

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from support import blocks

from quakeward import read_buildings
from quakeward.errors import InputError
from quakeward.inventory import pieces
from quakeward.inventory.readers.read import read_town
from quakeward.town.shelf import Shelf

ROWS = 4


def assert_read_alike(path, monkeypatch, cut=False):
    """`cut` says that it has to be read whole first."""
    whole, cuts, cutting = read_buildings(path), [], pieces.InventoryPieces.cut
    monkeypatch.setattr(pieces, "PIECE_ROWS", ROWS)
    monkeypatch.setattr(pieces.InventoryPieces, "cut", lambda *given: cuts.append(cutting(*given)))
    with Shelf(path.parent) as shelf:
        read_town(path, str(path), None, None, None, None, None, found := pieces.InventoryPieces(shelf))
        found.measure(str(path), None)
        tables = [found.table(number) for number in range(len(found.sizes))]
        shapes = [found.geometries(number, np.arange(size)) for number, size in enumerate(found.sizes)]
    assert len(tables) > 2 and bool(cuts) == cut
    assert found.attrs == whole.attrs and found.crs == whole.crs
    assert shapely.to_wkb(np.concatenate(shapes)).tolist() == whole.geometry.to_wkb().tolist()
    assert all(table.dtypes.equals(whole.dtypes) for table in tables)
    one, other = (table.drop(columns=whole.active_geometry_name) for table in (pandas.concat(tables), whole))
    pandas.testing.assert_frame_equal(one.reset_index(drop=True), other)
    return whole


def town():
    return blocks(range(0, 130, 10)).assign(
        storeys=pandas.array([2] * 9 + [None] * 4, "Int32"),
        listed=pandas.array([None] + [True] * 12, "boolean"),
        street=[None] * 8 + ["Peñón"] * 5,
    )


@pytest.mark.parametrize("ending", ["gpkg", "shp", "fgb", "parquet"])
def test_a_gap_in_one_piece_sets_the_type_of_all(tmp_path, monkeypatch, ending):
    file = tmp_path / f"town.{ending}"
    town().to_parquet(file, write_covering_bbox=True) if ending == "parquet" else town().to_file(file)
    assert_read_alike(file, monkeypatch)


def test_a_layer_with_its_own_key_dates_and_heights(tmp_path, monkeypatch):
    table = town().assign(OBJECTID=range(70, 83), seen=pandas.to_datetime([None] * 5 + ["2020-05-01 10:00Z"] * 8))
    table.set_geometry(table.force_3d(7).mask(table.index < 5)).to_file(tmp_path / "town.gpkg", FID="OBJECTID")
    assert assert_read_alike(tmp_path / "town.gpkg", monkeypatch)["OBJECTID"].tolist() == list(range(70, 83))


def test_a_partitioned_folder_is_one_inventory(tmp_path, monkeypatch):
    for at, rows in ((2, slice(0, 3)), (10, slice(3, 13))):
        (folder := tmp_path / "town" / f"ward={at}").mkdir(parents=True)
        town()[rows].to_parquet(folder / "part-0.parquet")
    whole = assert_read_alike(tmp_path / "town", monkeypatch)
    assert whole["id"].tolist() == town()["id"].tolist() and whole["ward"].tolist() == ["2"] * 3 + ["10"] * 10
    town().to_crs(25830).to_parquet(folder / "part-1.parquet")
    with pytest.raises(InputError, match="another CRS"):
        read_buildings(tmp_path / "town")


def test_files_that_are_not_named_as_parts_are_not_joined(tmp_path):
    for name in ("before", "after"):
        town().to_parquet(tmp_path / f"{name}.parquet")
    with pytest.raises(InputError):
        read_buildings(tmp_path)


def test_plain_parquet_with_geometry_in_its_cells(tmp_path, monkeypatch):
    pandas.DataFrame(town().to_wkb()).to_parquet(tmp_path / "town.parquet")
    assert_read_alike(tmp_path / "town.parquet", monkeypatch)


_ROWS = [f"{at};-1,70{at};37,6{at};{at};{at};x" for at in range(1, 13)]
_WKT = [f'{at},"POINT ({-1 - at / 100} 37.6)"' for at in range(12)]


@pytest.mark.parametrize(
    ("lines", "encoding", "cut"),
    [
        (["Census", "id;lon;lat;plantas;code;", *_ROWS, '13;-1,7;37,6;;007;"two\nlines"'], "utf-8-sig", False),
        (["id;lon;lat;height;code;note", ";°;°;m;-;-", *_ROWS, "id;lon;lat;height;code;note"], "utf-8", False),
        (
            ["id;lon;lat;a;b;c", *_ROWS[:2], '0;1,5;2,5;1;1;"a\nb\nc"', *_ROWS[2:], "9;1,5;2,5;1.5;1.10;"],
            "utf-8",
            False,
        ),
        (_WKT, "utf-8", False),
        (["id,wkt", *_WKT, '99,"POINT (broken"'], "utf-8", False),
        (["id,wkt", *_WKT, '99,"SRID=4258;POINT (-1 37)"'], "utf-8", False),
        (["id;lon;lat;a;b;calle", *_ROWS, "13;-1,7;37,6;1;1;Peñón"], "cp1252", True),
    ],
)
def test_text_is_understood_by_all_its_rows(tmp_path, monkeypatch, lines, encoding, cut):
    (file := tmp_path / "town.csv").write_text("\n".join(lines), encoding, newline="\r\n")
    assert_read_alike(file, monkeypatch, cut)


def test_a_bad_row_far_down_is_named_by_its_own_line(tmp_path, monkeypatch):
    (file := tmp_path / "town.csv").write_text("\n".join(["id;lon;lat;a;b;c", *_ROWS, "1;2;3;4;5;6;7"]))
    monkeypatch.setattr(pieces, "PIECE_ROWS", ROWS)
    with Shelf(tmp_path) as shelf, pytest.raises(InputError, match="line 14"):
        read_town(file, str(file), None, None, None, None, None, pieces.InventoryPieces(shelf))


def test_geojson_is_read_whole_and_cut(tmp_path, monkeypatch):
    town().to_file(tmp_path / "town.geojson")
    assert isinstance(assert_read_alike(tmp_path / "town.geojson", monkeypatch, cut=True), geopandas.GeoDataFrame)
