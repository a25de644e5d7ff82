import io
from dataclasses import replace

import geopandas
import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.image import imread
from support import GEOD, LAT, LON, blocks, outline, rectangle, synthetic_record

from quakeward.assessment.finish import finished
from quakeward.assessment.run import assess
from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.colours import NOT_ASSESSED
from quakeward.outputs.gis.exports import write_exports
from quakeward.outputs.language import Language
from quakeward.outputs.printed import printed_map
from quakeward.outputs.printed.figure import figure_of
from quakeward.outputs.printed.printed_map import draw_map
from quakeward.setup.options import Options

pytestmark = pytest.mark.filterwarnings("error")
ENGLISH = Language.named("en")


def assessed(shapes, lon=LON, lat=LAT, columns=None, **options):
    table = geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326)
    record = replace(synthetic_record(), lon=lon, lat=lat)
    return finished(assess(table, [record], Options(median=True, typology="C3M-pre", **options)))


def map_figure(run, language, **more):
    return figure_of(draw_map(run, language, **more))


def texts(figure):
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def pixels(figure):
    FigureCanvasAgg(figure).draw()
    return np.asarray(figure.canvas.buffer_rgba())


def colour_at(figure, x, y):
    image = pixels(figure)
    column, row = figure.axes[1].transData.transform((x, y))
    return to_hex(image[len(image) - 1 - int(row), int(column)] / 255)


def fill_of(found, row):
    legend = chance_legend(found, ENGLISH)
    return legend.rows[legend.row_classes(found)[row]].colour


@pytest.mark.parametrize(("lon", "lat"), [(LON, LAT), (180.0, -17.0), (20.0, 78.0)])
def test_the_scale_bar_and_north_are_true(lon, lat):
    figure = map_figure(assessed([rectangle(30, 200, 50, lon, lat)], lon, lat), ENGLISH)
    paper, axes = figure.axes[:2]
    corners = axes.transData.transform(axes.patches[0].get_path().vertices)
    sides = sorted(np.diff(corners, axis=0), key=lambda side: np.hypot(*side))
    assert np.degrees(np.arctan2(*sides[-1])) % 180 == pytest.approx(30, abs=0.01)
    metres = float(next(text for text in texts(figure) if text.endswith(" m")).split()[0])
    bar = figure.dpi * sum(
        patch.get_path().get_extents().width for patch in paper.patches if patch.get_gid() == "scale-bar"
    )
    assert [np.hypot(*side) * metres / bar for side in sides] == pytest.approx([50, 50, 200, 200], rel=1e-4)


def test_a_footprint_has_its_class_colour_and_its_courtyard_stays_open():
    outer, inner = (rectangle(0, size, size / 2).exterior for size in (80, 30))
    found = assessed([shapely.Polygon(outer, [inner])], lat=LAT + 0.01)
    figure = map_figure(found, ENGLISH)
    assert colour_at(figure, 0, 30) == fill_of(found, 0)
    assert colour_at(figure, 0, 0) == to_hex(figure.axes[1].get_facecolor())


def test_the_page_is_a4_and_turns_to_suit_the_town():
    wide, tall = (assessed(shapely.points([(LON, LAT), (LON + x, LAT + y)])) for x, y in ((0.01, 0), (0, 0.01)))
    assert 25.4 * map_figure(wide, ENGLISH).get_size_inches() == pytest.approx([297, 210])
    assert 25.4 * map_figure(tall, ENGLISH).get_size_inches() == pytest.approx([210, 297])
    assert ENGLISH.common["title"] in texts(map_figure(wide, ENGLISH))
    assert ENGLISH.common["title"] not in texts(map_figure(wide, ENGLISH, heading=False))


@pytest.mark.parametrize("reach", [50, 20_000])
def test_strays_do_not_shrink_the_town(reach):
    town = list(blocks([0, 45, 90, 150]).geometry)
    figure = map_figure(assessed([*town, shapely.Point(0, 0), None], max_distance=reach), ENGLISH)
    assert figure.axes[1].get_xlim() == pytest.approx(map_figure(assessed(town), ENGLISH).axes[1].get_xlim(), abs=0.1)
    assert any("off the map or without a position: 2." in text for text in texts(figure))


def test_buildings_not_assessed_are_grey_and_counted():
    far = GEOD.fwd(LON, LAT, 90, 80)[:2]
    shapes = [outline([(20, -10), (20, 10), (-20, 10), (-20, -10)], 0), rectangle(0, lon=far[0], lat=far[1])]
    figure = map_figure(
        assessed(shapes, columns={"number_of_buildings": [12, 3]}, max_distance=0.05), Language.named("es")
    )
    words = texts(figure)
    assert colour_at(figure, 80, 0) == NOT_ASSESSED
    assert words[words.index("sin evaluar") + 1] == "3" and words[words.index("en total") + 1] == "12"


def test_many_buildings_become_cells_of_their_mean_chance(monkeypatch):
    monkeypatch.setattr(printed_map, "MOST_FOOTPRINTS", 2)
    columns = {"typology": ["W1-high", "URML-pre", "W1-high"], "number_of_buildings": [9, 1, 1]}
    found = assessed(shapely.points([LON, LON, LON + 0.01], LAT), columns=columns)
    found.buildings["p_severe"], found.buildings["p_collapse"] = [0.0, 0.5, 0.0], [0.0, 0.4, 0.0]
    figure = map_figure(found, ENGLISH)
    drawn = {to_hex(patch.get_facecolor()) for patch in figure.axes[1].patches}
    assert drawn == set(chance_legend(found, ENGLISH).classes.colours[:2])  # 9% and 0%, and no cell at 90%
    assert "cell of 5 m" in texts(figure)


def test_districts_and_a_distant_rupture_are_drawn(tmp_path):
    zones = [shapely.box(LON + west, LAT - 0.001, LON + west + 0.0016, LAT + 0.001) for west in (-0.0004, 0.0012)]
    geopandas.GeoDataFrame({"name": ["Old town", "Port"]}, geometry=zones, crs=4326).to_file(tmp_path / "zones.gpkg")
    rupture = {"magnitude": 6.5, "lon": LON + 0.2, "lat": LAT, "strike": 40, "mechanism": "normal"}
    found = finished(
        assess(blocks([0] * 4), [], Options(median=True, rupture=rupture, districts=tmp_path / "zones.gpkg"))
    )
    figure = map_figure(found, ENGLISH)
    assert {"Old town", "Port", "district boundary", "epicentre, magnitude 6.5"} <= set(texts(figure))
    assert len(figure.axes[1].collections[0].get_segments()) == 2
    inset = figure.axes[2]
    star = next(line for line in inset.lines if line.get_marker() == "*").get_xydata()[0]
    assert star[0] == pytest.approx(GEOD.inv(LON + 0.0012, LAT, LON + 0.2, LAT)[2], rel=1e-3)
    assert inset.get_xlim()[0] < 0 < star[0] < inset.get_xlim()[1]


def test_users_text_stays_text_and_on_the_page():
    title, states = r"Peña $x^$ \frac{ {size} 地震 " + "\x07W" * 300, ["fine", "$a^$ {{ " + "a very long name " * 9]
    found = assessed(blocks([0, 90]).geometry, title=title, scale={"states": states, "thresholds": [0.5]})
    figure = map_figure(found, ENGLISH)
    image = pixels(figure)
    assert any(text.startswith("Chance of “$a^$ {{") for text in texts(figure))
    assert any(text.startswith(r"Peña $x^$ \frac{ {size}") for text in texts(figure))
    assert (image[:, -20:] == 255).all()
    figure.savefig(io.BytesIO(), format="svg")


def test_png_and_pdf_are_exported(tmp_path):
    write_exports(assessed(blocks([0, 90]).geometry), ENGLISH, ["png", "pdf"], tmp_path)
    assert imread(tmp_path / "map.png").shape[:2] == (2480, 3507)
    assert b"/MediaBox [ 0 0 841.88" in (tmp_path / "map.pdf").read_bytes()
