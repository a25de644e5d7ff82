"""Streets on the maps, what the search box finds, and what a popup says that a building is."""

import shutil

import geopandas
import pytest
import shapely
from support import LAT, LON, blocks

import quakeward as qw
from quakeward.api.result import run_of
from quakeward.capacity.library import library
from quakeward.outputs.language import Language
from quakeward.outputs.printed.figure import figure_of
from quakeward.outputs.printed.printed_map import draw_map
from quakeward.outputs.typology_words import typologies_in_words
from quakeward.outputs.web import buildings as map_buildings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"spectrum": "ec8:ag=0.2,ground=B", "median": True}
MAP = "window[Object.keys(window).find(key => /^map_/.test(key))]"
MAIN, SIDE = "Calle Ávila <b>$x$", "Ronda Sur"


def streets():
    """One street in two pieces, another far to the south of it, one with no name and one in another town."""
    ends = [((0, 3), (12, 3)), ((12, 3), (24, 3)), ((0, -30), (24, -30)), ((4, 3), (4, -3)), ((900, 0), (920, 0))]
    lines = [shapely.LineString([(LON + x / 1e4, LAT + y / 1e4) for x, y in pair]) for pair in ends]
    return geopandas.GeoDataFrame({"NOM_VIA": [MAIN, MAIN, SIDE, None, "Lejos"]}, geometry=lines, crs=4326)


def town():
    addresses = ["Calle Peña 12", "Calle Peña 1", "Plaza Mayor 1"]
    return blocks([0] * 3, ["URML-pre", "C3M-low", "C3M-low"]).assign(
        address=addresses, storeys=[1, 5, None], year=[1920, 1975, None]
    )


def search(page, text):
    page.evaluate(f"() => {{ {MAP}.closePopup() }}")
    page.wait_for_selector(".qw-popup", state="detached")
    page.fill("[name=id]", text)
    page.press("[name=id]", "Enter")


def found(page, text):
    search(page, text)
    return page.inner_text(".qw-popup h2")


@pytest.mark.parametrize("name", ["streets.shp", "project.gpkg", "extract.zip"])
def test_streets_are_joined_kept_near_the_town_and_printed(tmp_path, name):
    (folder := tmp_path / "files").mkdir()
    rivers = streets().assign(NOM_VIA="River")
    for layer, table in (("rivers", rivers), ("streets", streets().to_crs(25830))):
        table.to_file(folder / f"{layer}.shp")
        table.to_file(tmp_path / "project.gpkg", layer=layer)
    shutil.make_archive(tmp_path / "extract", "zip", folder)
    run = run_of(qw.assess(town(), streets=(folder if name.endswith("shp") else tmp_path) / name, **QUICK))
    assert sorted(run.streets["name"]) == ["", MAIN, SIDE]
    assert MAIN in [text.get_text() for text in figure_of(draw_map(run, Language.named("en"))).axes[1].texts]


def test_a_file_that_gives_no_streets_is_refused_by_name(tmp_path):
    town().to_file(tmp_path / "polygons.geojson")
    streets()[-1:].to_file(tmp_path / "far.geojson")
    for name, said in (("polygons", "holds no lines"), ("far", "no line passes within 500 m"), ("absent", "absent")):
        with pytest.raises(qw.InputError, match=said):
            qw.assess(town(), streets=tmp_path / f"{name}.geojson", **QUICK)


def test_an_openstreetmap_inventory_brings_its_streets_and_their_credit(tmp_path):
    corners = [(0, 0), (2, 0), (2, 1), (0, 1), (-5, 2), (9, 2)]
    nodes = (f'<node id="{at}" lon="{LON + x / 1e4}" lat="{LAT + y / 1e4}"/>' for at, (x, y) in enumerate(corners, 1))
    ways = [
        ("12341", {"building": "yes"}),
        ("56", {"highway": "residential", "name": SIDE}),
        ("15", {"highway": "footway"}),
        ("26", {"waterway": "stream", "name": "Brook"}),
    ]
    text = "".join(nodes)
    for at, (members, tags) in enumerate(ways, 1):
        inner = [*(f'<nd ref="{one}"/>' for one in members), *(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())]
        text += f'<way id="{at}">{"".join(inner)}</way>'
    (file := tmp_path / "town.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{text}</osm>')
    run = run_of(qw.assess(qw.read_buildings(file), **QUICK))
    assert list(run.streets["name"]) == [SIDE]
    assert any(
        "© OpenStreetMap" in one.get_text() for one in figure_of(draw_map(run, Language.named("en"))).axes[0].texts
    )


@pytest.mark.parametrize("largest_page", [1000, 2])
def test_search_finds_an_address_a_street_or_a_coordinate(tmp_path, open_page, monkeypatch, largest_page):
    monkeypatch.setattr(map_buildings, "LARGEST_PAGE", largest_page)
    streets().to_file(file := tmp_path / "streets.geojson")
    qw.assess(town(), streets=file, **QUICK).save(tmp_path / "first")
    file.unlink()
    qw.load_result(tmp_path / "first").save(tmp_path / "again")
    page = open_page(tmp_path / "again/map.html")
    assert found(page, "1, calle pena") == "b1"
    assert page.inner_text(".qw-what") == (
        "Concrete frame with masonry infills, low seismic design. 5 storeys. Year built: 1975."
    )
    lon, minutes = LON + 0.0016, 60 * (LAT % 1)
    for typed in (
        f"{LAT:.5f}, {lon:.5f}",
        f"{lon:.5f} {LAT:.5f}".replace(".", ","),
        f"{int(LAT)}°{minutes:.4f}'N {-lon:.5f}°W",
    ):
        assert found(page, typed) == "b2"
    assert page.inner_text(".qw-what") == "Concrete frame with masonry infills, low seismic design."
    search(page, "ronda")
    page.wait_for_function(f"Math.abs({MAP}.getCenter().lat - {LAT - 0.003}) < 0.0002")
    search(page, "48.85, 2.35")
    page.wait_for_selector("text=Check the coordinate")


def test_every_typology_of_the_library_has_words_in_spanish_and_a_users_own_keeps_its():
    own = "School, 2 storeys; built by the ministry"
    descriptions = [*(typology.description for typology in library().values()), own]
    said = typologies_in_words(descriptions, Language.named("es"))
    assert [one for one, other in zip(descriptions, said, strict=True) if one == other] == [own]
