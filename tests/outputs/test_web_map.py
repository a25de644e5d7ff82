import json
import re
from itertools import pairwise

import folium
import geopandas
import numpy as np
import pytest
import shapely
from support import LAT, LON, blocks, rectangle, synthetic_record

import quakeward as qw
from quakeward.commands.main import main
from quakeward.outputs.colours import chance_classes, ramp, state_colours
from quakeward.outputs.language import Language
from quakeward.outputs.web import buildings as map_buildings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MAP = "window[Object.keys(window).find(key => /^map_/.test(key))]"
TEXTS = [
    "Calle {{ 1+1 }}",
    "Plaza {{",
    "</script><b>Mayor</b>",
    "`Ronda ${1+1}`",
    "<!--<script>",
    'Peña d\'Ávila "2" \\',
]
RECORDS = (synthetic_record(),)
CENTRE = (650, 425)


def street():
    """Six blocks of two typologies and districts, and a seventh that is too far to be assessed."""
    town = blocks([0, 30, 60, 90, 120, 150, 0], ["C3M-pre", "URML-pre"] * 3 + ["C3M-pre"])
    town.loc[6, "geometry"] = rectangle(0, lon=LON + 0.03)
    return town.assign(id=[*TEXTS, "far"], name=[*TEXTS[::-1], ""], district=["East"] * 2 + [TEXTS[2]] * 5)


@pytest.fixture
def show(tmp_path, open_page):
    def saved(town, records=RECORDS, **options):
        qw.assess(town, records, **options).save(tmp_path)
        page = open_page(tmp_path / "map.html")
        page.wait_for_selector("[data-drawn]")
        return page, geopandas.read_file(tmp_path / "damage.gpkg", layer="buildings")

    return saved


def look_at(page, lon, lat, zoom=19):
    page.evaluate(f"() => {{ {MAP}.closePopup().setView([{lat}, {lon}], {zoom}, {{animate: false}}) }}")
    page.wait_for_selector(".qw-popup", state="detached")


def colour_at_centre(page):
    red, green, blue, alpha = page.evaluate(
        "() => { const c = document.querySelector('canvas'); "
        "return [...c.getContext('2d').getImageData(c.width / 2, c.height / 2, 1, 1).data] }"
    )
    return f"#{red:02x}{green:02x}{blue:02x}" if alpha else None


def colour_of(chances, row):
    classes = chance_classes(chances.to_numpy(), np.ones(len(chances)))
    return classes.colours[sum(chances[row] >= limit for limit in classes.breaks)]


def numbers(page, selector):
    """One that is only said to be small counts as half of its bound."""
    texts = page.locator(f"{selector} td.qw-number").all_inner_texts()
    return [float(re.sub("[%,<]", "", text)) / (2 if "<" in text else 1) for text in texts]


def legend(page):
    return {
        label: int(count)
        for label, count, *_ in (text.split("\n") for text in page.locator(".qw-legend li").all_inner_texts())
    }


def assert_popup_is(page, row):
    text = page.inner_text(".qw-popup")
    assert page.inner_text(".qw-popup h2") == row["id"]
    assert numbers(page, ".qw-chances") == pytest.approx(list(100 * row.filter(regex="^p_")), abs=0.051)
    shown = [float(figure) for figure in re.search(r"index (\S+) \(16–84%: (\S+)–(\S+)\)", text).groups()]
    shown += [float(figure) for figure in re.findall(r"axis: (\S+) g", text)]
    assert shown == pytest.approx(list(row[["di_mean", "di_p16", "di_p84", "sa_long", "sa_short"]]), abs=0.0051)
    assert row["typology"] in text


def test_a_click_shows_the_geopackages_numbers_and_the_users_text(show):
    page, table = show(street(), title=TEXTS[2], max_distance=1)
    assert page.title() == page.inner_text("h1") == TEXTS[2]
    assert "SYN" in page.inner_text(".qw-station")
    for at, row in table[:6].iterrows():
        look_at(page, LON + 0.0008 * at, LAT)
        assert colour_at_centre(page) == colour_of(table["p_severe"] + table["p_collapse"], at)
        page.mouse.click(*CENTRE)
        assert_popup_is(page, row)
        assert all(
            text in page.inner_text(".qw-popup") for text in (row["name"], row["district"], f"{row['azimuth']:.1f}°")
        )
    look_at(page, LON + 0.03, LAT)
    assert colour_at_centre(page) == "#98a1a9"
    page.mouse.click(*CENTRE)
    assert "not assessed" in page.inner_text(".qw-popup")
    assert "no station within 1 km" in page.inner_text(".qw-popup")


def test_the_storey_models_popup_has_its_columns_in_the_language_chosen(show):
    town = street().assign(storeys=4, pilotis="yes")
    page, table = show(town, model="storeys", samples=16, max_distance=1, language="es")
    level = Language.named("es").level(table["fema_356"][0])
    look_at(page, LON, LAT)
    page.mouse.click(*CENTRE)
    facts = dict(line.split("\t") for line in page.locator(".qw-facts tr").all_inner_texts())
    assert (facts["Plantas del modelo"], facts["Peor planta (la baja es la 1)"]) == ("4", "1")
    assert facts["Nivel de FEMA 356"] == level != table["fema_356"][0]
    assert float(facts["Deriva máxima de planta"][:-2].replace(",", ".")) == pytest.approx(
        table["drift_pct"][0], abs=0.0051
    )
    look_at(page, LON + 0.03, LAT)
    page.mouse.click(*CENTRE)
    assert "FEMA" not in page.inner_text(".qw-popup")


def test_every_colouring_classes_every_building_and_the_chance_follows_the_state_chosen(show):
    page, table = show(street(), max_distance=1)
    look_at(page, LON + 0.0024, LAT)
    for mode in ("di_mean", "di_std", "class", "azimuth", "shaking", "state", "reach"):
        page.select_option("[name=mode]", mode)
        assert (sum(legend(page).values()), legend(page)["not assessed"]) == (7, 1)
    for state in (1, 2, 3, 4):
        page.select_option("[name=reach]", str(state))
        assert colour_at_centre(page) == colour_of(
            table.filter(regex="^p_").iloc[:, state:].sum(axis=1, min_count=1), 3
        )
    page.select_option("[name=mode]", "azimuth")
    assert list(legend(page).values())[:6] == [1] * 6


def test_filters_hide_buildings_and_change_the_totals_and_a_search_undoes_them(show):
    page, table = show(street(), max_distance=1)
    page.select_option("[name=district]", label=TEXTS[2])
    page.select_option("[name=class]", label="URML-pre")
    kept = table[(table["district"] == TEXTS[2]) & (table["typology"] == "URML-pre")]
    assert sum(legend(page).values()) == len(kept) == 2
    assert numbers(page, ".qw-totals") == pytest.approx(list(kept.filter(regex="^p_").sum()), abs=0.5)
    look_at(page, LON, LAT)
    assert colour_at_centre(page) is None
    page.fill("[name=id]", TEXTS[0].upper())
    page.press("[name=id]", "Enter")
    assert_popup_is(page, table.iloc[0])
    page.fill("[name=id]", "nowhere")
    page.press("[name=id]", "Enter")
    page.wait_for_selector("text=No building has that id")


def test_the_keyboard_alone_opens_and_closes_a_building(show):
    page, table = show(street())
    look_at(page, LON + 0.0016, LAT)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert_popup_is(page, table.iloc[2])
    page.keyboard.press("Escape")
    page.wait_for_selector(".qw-popup", state="detached")


def grid_town(side):
    lon, lat = np.meshgrid(LON + 0.0005 * np.arange(side), LAT + 0.0004 * np.arange(side))
    outlines = shapely.box(lon.ravel(), lat.ravel(), lon.ravel() + 0.0003, lat.ravel() + 0.0001)
    return geopandas.GeoDataFrame(
        {"id": [f"Ñ{at}" for at in range(side**2)], "typology": "C3L-pre"}, geometry=outlines, crs=4326
    )


def test_zooming_out_gives_cells_or_the_users_districts(show, tmp_path_factory):
    page, _ = show(grid_town(20), median=True)
    look_at(page, LON, LAT, 11)
    assert page.get_attribute("[data-drawn]", "data-drawn") == "cells"
    zones = tmp_path_factory.mktemp("zones") / "zones.geojson"
    halves = [shapely.box(LON - 0.02 + side, LAT - 0.02, LON + 0.005 + side, LAT + 0.02) for side in (0, 0.025)]
    geopandas.GeoDataFrame({"Nombre": TEXTS[1:3]}, geometry=halves, crs=4326).to_file(zones)
    page, table = show(grid_town(20), districts=zones, samples=32)
    look_at(page, LON - 0.01, LAT, 12)
    page.mouse.click(*CENTRE)
    assert page.inner_text(".qw-popup h2") == TEXTS[1]
    expected = 100 * table[table["district"] == TEXTS[1]].filter(regex="^p_").mean()
    assert numbers(page, ".qw-chances") == pytest.approx(list(expected), abs=0.051)


def test_a_large_map_loads_its_pieces_on_demand_and_a_later_run_clears_them(show, tmp_path, monkeypatch):
    monkeypatch.setattr(map_buildings, "LARGEST_PAGE", 500)
    monkeypatch.setattr(map_buildings, "PIECE", 100)
    page, table = show(grid_town(30), samples=32)
    assert "Ñ777" not in (tmp_path / "map.html").read_text("utf-8")
    page.fill("[name=id]", "ñ777")
    page.press("[name=id]", "Enter")
    assert_popup_is(page, table.iloc[777])
    page.wait_for_selector("[data-drawn=buildings]")
    assert len(list(tmp_path.glob("map-pieces-*/piece-*.js"))) == 9
    qw.assess(blocks([0]), synthetic_record(), median=True).save(tmp_path)
    assert not list(tmp_path.glob("map-pieces*"))


def test_a_large_map_says_at_once_that_its_folder_is_missing(show, browser, tmp_path, monkeypatch):
    monkeypatch.setattr(map_buildings, "LARGEST_PAGE", 2)
    page, _ = show(street(), median=True)
    page.wait_for_selector("[data-drawn=buildings]")
    assert not page.query_selector("[role=alert]")
    (folder,) = tmp_path.glob("map-pieces-*")
    folder.rename(tmp_path / "elsewhere")
    with browser.new_page() as parted:  # on which a file that fails to load is no fault
        parted.goto(page.url)
        assert folder.name in parted.inner_text("[role=alert]")


@pytest.mark.parametrize("largest_page", [2, 100])
def test_the_console_names_the_folder_of_a_large_map(tmp_path, monkeypatch, capsys, largest_page):
    monkeypatch.setattr(map_buildings, "LARGEST_PAGE", largest_page)
    street().to_file(file := tmp_path / "town.gpkg")
    run, change = tmp_path / "run", tmp_path / "change"
    (run / "map-pieces-mine").mkdir(parents=True)
    for arguments in (
        ["run", file, "--spectrum", "ec8:ag=0.3,ground=B", "--median", "--out", run],
        ["compare", run, run, "--out", change],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(list(map(str, arguments)))
        written = [one.parent.name for one in arguments[-1].glob("map-pieces-*/piece-0.js")]
        assert re.findall(r"map-pieces-\w+", capsys.readouterr().out) == written
        assert len(written) == (largest_page == 2)
    # A notebook's map has no folder to lean on.
    assert "map-pieces" not in qw.load_result(run).map().get_root().render()
    assert "map-pieces" not in qw.compare(run, run).map().get_root().render()


def test_points_on_the_antimeridian_in_spanish_on_a_phone(show):
    town = blocks([0, 0]).set_geometry(shapely.points([(179.9995, -17), (-179.9995, -17)]), crs=4326)
    page, _ = show(town, None, spectrum="ec8:ag=0.3,ground=B", language="es")
    page.set_viewport_size({"width": 375, "height": 700})
    page.reload()
    page.wait_for_selector("[data-drawn=buildings]")
    assert page.evaluate(f"{MAP}.getZoom()") > 15
    page.click(".qw-more summary")
    page.fill("[name=id]", "b1")
    page.press("[name=id]", "Enter")
    assert all(word in page.inner_text(".qw-popup") for word in ("grave", "Acimut desconocido", "Índice de daño 0,"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_base_map_asks_its_configured_address_only_once_switched_on(browser, tmp_path):
    qw.assess(blocks([0]), synthetic_record(), median=True, basemap="http://127.0.0.1/own/{z}/{x}/{y}.png").save(
        tmp_path
    )
    page, asked = browser.new_page(), []
    page.route("http://**", lambda route: (asked.append(route.request.url), route.abort()))
    page.goto((tmp_path / "map.html").as_uri())
    page.wait_for_selector("[data-drawn]")
    assert not asked
    with page.expect_request(re.compile("/own/18/")):
        page.check("[name=basemap]")
    page.close()


def test_the_awkward_texts(show, shared, lorca_record):
    page, table = show(qw.read_buildings(shared / "awkward/text.geojson"), lorca_record)
    for feature in json.loads((shared / "awkward/text.geojson").read_text())["features"]:
        page.fill("[name=id]", feature["properties"]["id"])
        page.press("[name=id]", "Enter")
        page.wait_for_selector(f".qw-popup[aria-label={feature['properties']['id']}]")
        assert page.locator(".qw-name").last.inner_text() == feature["properties"]["name"]
    assert page.locator("[name=district] option").all_text_contents()[1:] == sorted(table["district"])


def test_the_map_is_a_folium_map_that_users_can_add_to():
    page = qw.assess(blocks([0]), synthetic_record(), median=True).map()
    folium.Circle([LAT, LON], 123).add_to(page)
    first = page.get_root().render()
    assert isinstance(page, folium.Map)
    assert '"radius": 123' in first
    assert not re.search("<(script|link)[^>]*http", first)
    assert page.get_root().render().count("showDamage(") == first.count("showDamage(")


@pytest.mark.parametrize("colours", [*map(state_colours, (2, 3, 5, 7)), ramp("doubt", 6), ramp("shaking", 6)])
@pytest.mark.parametrize("weights", [(0.2126, 0.7152, 0.0722), (0.11, 0.87, 0.02), (0.32, 0.64, 0.04)])
def test_higher_classes_are_darker_whichever_cones_see_them(colours, weights):
    lightness = [(np.array(list(bytes.fromhex(colour[1:]))) / 255) ** 2.2 @ weights for colour in colours]
    assert all(lighter + 0.05 > 1.15 * (darker + 0.05) for lighter, darker in pairwise(lightness))
