import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from html.parser import HTMLParser
from xml.etree import ElementTree

import geopandas
import numpy as np
import openpyxl
import pandas
import pyogrio
import pytest
import rasterio
import shapely
from hypothesis import given, strategies
from support import GEOD, LAT, LON, blocks, rectangle, synthetic_record

import quakeward as qw
from quakeward.assessment.finish import finished
from quakeward.assessment.run import assess
from quakeward.errors import InputError
from quakeward.files.overwriting import LEDGER
from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.gis import geotiff as rasters
from quakeward.outputs.gis import spreadsheets
from quakeward.outputs.gis.exports import FORMATS, export_formats, write_exports
from quakeward.outputs.gis.geopackage import write_layers
from quakeward.outputs.gis.shapefile import short_names
from quakeward.outputs.gis.vector import WKT_COLUMN, save_vector
from quakeward.outputs.language import Language
from quakeward.setup.options import Options

ENDINGS = ("shp", "geojson", "fgb", "parquet", "kml", "csv", "xlsx")
LONG = "señal sísmica " * 30 + "fin"
KML = {"": "http://www.opengis.net/kml/2.2"}


def exported(table, folder, formats=(*ENDINGS, "tif"), records=None, **options):
    found = finished(assess(table, [synthetic_record()] if records is None else records, Options(samples=8, **options)))
    write_layers(found, Language.named("es"), folder / "damage.gpkg")
    write_exports(found, Language.named("en"), export_formats(formats), folder)
    return found


def read(path):
    if path.suffix == ".parquet":  # the GDAL in pyogrio's wheels has no driver for it
        return geopandas.read_parquet(path)
    return pyogrio.read_dataframe(path, layer=0)


def notes(folder, ending):
    path = folder / f"damage-{ending}-notes.txt"
    return path.read_text(encoding="utf-8") if path.exists() else ""


def assert_same_values(written, folder, ending):
    """Every cell reads back, but for what the notes beside the file own up to."""
    back, said = read(folder / f"damage.{ending}"), notes(folder, ending)
    names = dict(line.split("'")[1::2] for line in said.splitlines() if " is named " in line)
    assert len(back) == len(written)
    if (path := folder / f"damage-{ending}-long-text.csv").exists():
        for row, column, text in pandas.read_csv(path).itertuples(index=False):
            assert back.loc[row - 1, column].endswith("…") and text.startswith(back.loc[row - 1, column][:-1])
            back.loc[row - 1, column] = text
    for name in written.columns.drop("geometry"):
        ours, theirs = written[name], back[names.get(name, name)]
        if ours.dtype.kind == "M":
            assert pandas.to_datetime(theirs, format="ISO8601").tolist() == ours.tolist()
        elif ours.dtype.kind in "fiub":
            np.testing.assert_allclose(theirs.astype(float), ours.astype(float), rtol=1e-14, atol=1e-15, err_msg=name)
        else:
            texts = ["" if pandas.isna(text) else text for text in theirs]
            if ending == "csv" and repr(name) in said.partition("An apostrophe")[2]:
                texts = [text.removeprefix("'") for text in texts]
            assert texts == ours.fillna("").tolist(), name
    return back


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Geometries of every kind in UTM, and columns that some format dislikes."""
    town = blocks([0, 45, 90, 150, 20, 70]).to_crs(25830)
    shapes = list(town.geometry)
    shapes[0], shapes[1], shapes[2] = None, shapes[1].centroid, shapely.force_3d(shapes[2], 300.0)
    shapes[3] = shapely.MultiPolygon([shapes[3].difference(shapes[3].centroid.buffer(3))])
    shapes[4] = shapely.LineString(shapes[4].exterior)
    town = town.set_geometry(shapes, crs=25830).assign(
        id=["007", "008", "008", "1e3", "ñ", "-5"],
        name=["=1+1", "<b>x</b> & $[id]", "a\nb", 'Peña "2", 地震', "<r>x</r>", None],
        district=["A", "A", "B", "B", "", "A"],
        descripción_larga=[LONG, "x", None, LONG + "2", "", "y"],
        descripción_corta="z",
        p_collapse_old=[0.1, np.nan, 1 / 3, 1e-7, 123456789.123, -2.0],
        lon=1.5,
        WKT="none",
        parcel=2**40 + np.arange(6),
        floors=pandas.array([1, None, 3, 4, 5, 6], dtype="Int64"),
        listed=[True, False] * 3,
        seen=pandas.Timestamp("2011-05-11 16:47:26"),
        number_of_buildings=[1, 2, 30, 1, 4, 1],
        occupants=[3, 4, np.nan, 10, 2, 8],
    )
    town = town.set_axis([9, 3, 3, 7, 1, 0])
    folder = tmp_path_factory.mktemp("mixed")
    return exported(town, folder), folder


def test_formats_go_by_any_usual_name():
    assert export_formats(["XLSX, shp", ".tif", "cog", "gpkg", "Shapefile,"]) == ["shapefile", "excel", "geotiff"]
    assert export_formats(["all"]) == list(FORMATS) == export_formats(FORMATS)
    with pytest.raises(InputError, match=r"'geojsn' is no format \(did you mean geojson"):
        export_formats(["csv,geojsn"])


def test_checking_the_formats_loads_no_large_library():
    code = "import sys, quakeward.outputs.gis.exports; sys.exit(bool({'rasterio', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("ending", ["gpkg", *ENDINGS])
def test_every_row_reads_back(mixed, ending):
    found, folder = mixed
    back = assert_same_values(found.buildings, folder, ending)
    if ending == "xlsx":
        back = geopandas.GeoSeries.from_wkt(back[WKT_COLUMN], crs=4326)
    theirs, ours = back.geometry.to_crs(25830).to_numpy(), found.buildings.geometry.to_numpy()
    assert theirs[0] is None
    distance = shapely.hausdorff_distance(theirs[1:], ours[1:])
    assert distance == pytest.approx([0.5 if ending == "shp" else 0, 0, 0, 0, 0], abs=2e-4)
    if ending == "fgb":
        assert "lose their heights" in notes(folder, ending)
    else:
        assert shapely.get_coordinates(theirs[2], include_z=True)[0, 2] == pytest.approx(300)


@pytest.mark.parametrize("ending", ENDINGS)
def test_our_own_reader_places_the_export_and_keeps_its_ids(mixed, ending):
    found, folder = mixed
    back = qw.read_buildings(folder / f"damage.{ending}")
    assert list(back["id"][:5]) == ["007", "008", "008", "1e3", "ñ"]
    assert back.to_crs(25830).geometry.iloc[5].hausdorff_distance(found.buildings.geometry.iloc[5]) < 2e-4


def test_a_shapefile_owns_up_to_what_it_changed(mixed):
    said = notes(mixed[1], "shp")
    assert "'p_collapse_old' is named 'p_collap_2'" in said and "'descripción_corta' is named 'descripc_2'" in said
    assert "Rows 2, 5 are not polygons" in said and "cut at 254 bytes" in said


@given(strategies.lists(strategies.text("aAñ地 _2", min_size=1, max_size=13), unique=True, max_size=30))
def test_short_names_are_unique_and_results_keep_theirs(own):
    names = ["p_collapse", *own, *(f"p_collapse{name}" for name in own)]
    changed = short_names(names)
    short = [changed.get(name, name) for name in names]
    assert short[0] == "p_collapse" and max(len(name.encode()) for name in short) <= 10
    assert len({name.casefold() for name in short}) == len(names)


@pytest.mark.parametrize("ending", ["shp", "fgb", "kml", "geojson", "csv"])
@pytest.mark.parametrize(
    "shapes",
    [
        ["POINT EMPTY", "POINT (1 2)", "MULTIPOINT (1 2, 3 4)"],
        ["POINT Z (1 2 3)", "POINT (1 2)", "POLYGON EMPTY"],
        ["GEOMETRYCOLLECTION (POINT (5 5), POLYGON ((0 0, 1 0, 1 1, 0 0)))", "LINESTRING (0 0, 1 1)", None],
    ],
)
def test_odd_geometries_keep_their_rows_and_places(tmp_path, shapes, ending):
    table = geopandas.GeoDataFrame({"id": list("abc")}, geometry=shapely.from_wkt(shapes), crs=4326)
    save_vector(
        table.assign(kind=pandas.Categorical(list("xyx")), age=pandas.Timedelta(days=2)), tmp_path / f"a.{ending}"
    )
    back = read(tmp_path / f"a.{ending}")
    assert list(back["id"]) == list("abc") and list(back["kind"]) == list("xyx")
    np.testing.assert_allclose(back.bounds, table.bounds, atol=1e-5)


def test_geojson_follows_rfc_7946_on_the_antimeridian(tmp_path):
    jumping = rectangle(45, lon=180, lat=-17)
    running_on = shapely.transform(jumping, lambda xy: xy % (360, 1000) - (0, 1000))
    shapes = [jumping, running_on, shapely.box(181, 0, 181.001, 0.001, ccw=False), shapely.Point(6e5, 4e6)]
    table = geopandas.GeoDataFrame({"id": list("abcd")}, geometry=shapes, crs=4326)
    save_vector(table, tmp_path / "damage.geojson")
    content = json.loads((tmp_path / "damage.geojson").read_text())
    assert "crs" not in content and content["features"][3]["geometry"] is None
    assert "Rows 4 have no geometry" in notes(tmp_path, "geojson")
    back = [shapely.geometry.shape(feature["geometry"]) for feature in content["features"][:3]]
    for part in shapely.get_parts(back):
        assert part.exterior.is_ccw and -180 <= part.bounds[0] < part.bounds[2] <= min(part.bounds[0] + 0.01, 180)
    assert [GEOD.geometry_area_perimeter(shape)[0] for shape in back[:2]] == pytest.approx([450, 450], rel=1e-4)
    save_vector(table, tmp_path / "damage.csv")
    assert list(read(tmp_path / "damage.csv")["lon"][:3].abs()) == pytest.approx([180, 180, 178.9995], abs=1e-6)


def test_saving_again_leaves_no_stale_notes(tmp_path):
    save_vector(blocks([0]).assign(a_very_long_name=LONG), tmp_path / "a.shp")
    assert len(list(tmp_path.glob("a-shp-*"))) == 2
    save_vector(blocks([0]), tmp_path / "a.shp")
    assert {path.name for path in tmp_path.iterdir()} == {"a.shp", "a.shx", "a.dbf", "a.prj", "a.cpg", LEDGER}


def test_kml_is_coloured_by_chance_and_balloons_show_text_as_it_is(tmp_path):
    hostile = "<img src=x> &amp; $[name] ]]>"
    found = exported(blocks([0, 90]).assign(id=[hostile, "b\x01"]), tmp_path, ["kml"])
    document = ElementTree.parse(tmp_path / "damage.kml")
    legend = chance_legend(found, Language.named("en"))
    marks = document.findall(".//Placemark", KML)
    for mark, level in zip(marks, legend.row_classes(found), strict=True):
        style = document.find(f".//Style[@id='{mark.findtext('styleUrl', None, KML)[1:]}']", KML)
        written = style.findtext("PolyStyle/color", None, KML)
        assert f"#{written[6:]}{written[4:6]}{written[2:4]}" == legend.rows[level].colour
    balloon, parser, tags, texts = marks[0].findtext("description", None, KML), HTMLParser(), set(), []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(balloon)
    assert tags == {"b", "br"} and f" {hostile}" in texts and "$[" not in balloon
    assert "control characters" in notes(tmp_path, "kml")


def test_the_workbook_has_every_table_and_no_formula(mixed):
    found, folder = mixed
    book = openpyxl.load_workbook(folder / "damage.xlsx")
    assert book.sheetnames == ["buildings", "districts", "totals", "inspection"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    totals = dict(zip(*book["totals"].values, strict=True))
    assert (totals["buildings"], totals["assessed"]) == (39, 38)
    assert book["districts"].max_row == 1 + len(found.districts)


def test_a_full_sheet_goes_on_in_another(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "_MOST_ROWS", 2)
    save_vector(blocks([0, 1, 2]).assign(text=["x" * 40_000, "", ""]), tmp_path / "damage.xlsx")
    book = openpyxl.load_workbook(tmp_path / "damage.xlsx")
    assert [row[0] for sheet in book for row in sheet.values] == ["id", "b0", "b1", "id", "b2"]
    assert "goes on in 'buildings 2'" in notes(tmp_path, "xlsx") and "too long" in notes(tmp_path, "xlsx")


@pytest.mark.parametrize("name", ["text", "geometry"])
def test_awkward_files_read_back(shared, lorca_record, tmp_path, name):
    found = exported(qw.read_buildings(shared / f"awkward/{name}.geojson"), tmp_path, ["all"], [lorca_record])
    for ending in ENDINGS:
        assert_same_values(found.buildings, tmp_path, ending)
    cells = pandas.read_csv(tmp_path / "damage.csv", dtype=str).stack().dropna()
    assert not cells.str.startswith("=").any()


def assert_sums(found, folder):
    totals = found.overall
    paths = [folder / "damage.tif", *(folder / f"damage-{name}.tif" for name in found.measures)]
    for path in paths:
        with rasterio.open(path) as raster:
            assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and raster.crs.linear_units == "metre"
            assert raster.width * raster.height <= rasters.MOST_CELLS
            assert raster.read().sum(axis=(1, 2)) == pytest.approx([totals[name] for name in raster.descriptions])


def test_rasters_sum_to_the_totals_and_hold_each_building_in_its_place(mixed):
    found, folder = mixed
    assert {"unusable", "deaths"} <= set(found.measures)
    assert_sums(found, folder)
    with rasterio.open(folder / "damage.tif") as states, rasterio.open(folder / "damage-di_mean.tif") as index:
        assert states.crs.to_epsg() == 32630 and states.descriptions[-1] == "n_collapse"
        assessed = found.buildings[found.assessed].to_crs(states.crs)
        places = shapely.get_coordinates(assessed.centroid.to_numpy()).tolist()
        expected = assessed[found.scale.columns].to_numpy() * assessed[["number_of_buildings"]].to_numpy()
        assert np.array(list(states.sample(places))) == pytest.approx(expected)
        assert np.ravel(list(index.sample(places))) == pytest.approx(assessed["di_mean"].to_numpy())
        assert index.read(1, masked=True).count() == 5
    assert "not assessed, and count in no raster: 1" in notes(folder, "tif")


@pytest.mark.parametrize("stray", [False, True])
def test_rasters_span_the_antimeridian_and_take_in_strays(tmp_path, stray):
    places = [(lon, -17.0) for lon in (179.999, 179.9995, -179.9995, -179.999)] + [(100.0, -15.0)] * stray
    table = geopandas.GeoDataFrame(geometry=shapely.points(places), crs=4326)
    found = exported(table, tmp_path, ["tif"], typology="C3M-pre", max_distance=20_000)
    assert found.assessed.all()
    assert_sums(found, tmp_path)
    assert ("stray rows" in notes(tmp_path, "tif")) == stray
    with rasterio.open(tmp_path / "damage.tif") as raster:
        assert stray or (raster.res, raster.width) in [((20, 20), 11), ((20, 20), 12)]


def test_overviews_keep_the_amount_in_a_cell(tmp_path):
    lon = LON + np.repeat([0, 0.2], 6)
    table = geopandas.GeoDataFrame(geometry=shapely.points(lon, LAT + (lon - LON)), crs=4326)
    exported(table, tmp_path, ["tif"], typology="C3M-pre")
    with (
        rasterio.open(tmp_path / "damage.tif") as full,
        rasterio.open(tmp_path / "damage.tif", overview_level=0) as half,
    ):
        assert half.width < full.width
        assert half.read().sum() * np.prod(half.res) / np.prod(full.res) == pytest.approx(12, rel=0.01)


def styles_in(folder):
    with closing(sqlite3.connect(folder / "damage.gpkg")) as database:
        rows = database.execute("select f_table_name, styleQML from layer_styles where useAsDefault order by id")
        return {layer: ElementTree.fromstring(style) for layer, style in rows}


def test_the_geopackage_has_its_layers_and_a_style_for_each(mixed):
    found, folder = mixed
    assert list(pyogrio.list_layers(folder / "damage.gpkg")[:, 0]) == [
        "buildings",
        "districts",
        "stations",
        "layer_styles",
    ]
    station = geopandas.read_file(folder / "damage.gpkg", layer="stations").to_crs(4326).iloc[0]
    assert (station.geometry.x, station.geometry.y) == pytest.approx((LON, LAT))
    assert station["pga"] == pytest.approx(0.4, rel=0.05) and abs((station["strong_az"] + 90) % 180 - 90) < 3
    assert geopandas.read_file(folder / "damage.gpkg", layer="districts")["buildings"].sum() == 39
    styles = styles_in(folder)
    assert list(styles) == ["buildings", "districts", "stations"]
    legend, ranges = chance_legend(found, Language.named("es")), list(styles["buildings"].iter("range"))
    assert [float(one.get("lower")) for one in ranges] == [*legend.classes.breaks[::-1], 0, -1]
    assert ranges[0].get("label").startswith("Probabilidad de daño grave o peor: ≥")
    assert ranges[-1].get("label") == "sin evaluar (1)"
    fills = [option.get("value") for option in styles["buildings"].findall(".//symbol[@type='fill']//*[@name='color']")]
    assert ["#" + bytes(map(int, fill.split(",")[:3])).hex() for fill in fills[-2::-1]] == legend.classes.colours


def test_points_get_markers_and_a_users_states_stay_text(tmp_path):
    states = ['fine & "dandy"', "<gone>"]
    table = geopandas.GeoDataFrame(geometry=[shapely.Point(LON, LAT)], crs=4326)
    exported(table, tmp_path, [], typology="C3M-pre", scale={"states": states, "thresholds": [0.5]})
    style = styles_in(tmp_path)["buildings"]
    assert next(style.iter("range")).get("label").startswith("Probabilidad de «<gone>» o peor")
    assert {symbol.get("type") for symbol in style.iter("symbol")} == {"marker"}
