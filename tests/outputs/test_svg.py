"""The report's picture, read back as XML."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from quakeward.outputs.printed.drawing import Sheet, Style
from quakeward.outputs.printed.map_sheet import letter, width_of
from quakeward.outputs.printed.svg import svg_of

PARTS = st.lists(st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=2, max_size=6), min_size=1)


def blank():
    """A window of 2 by 1 inches amid a page of 4 by 3, at 720 m to the inch: one metre to the SVG's unit."""
    sheet = Sheet.blank((4.0, 3.0))
    return sheet, sheet.window((1, 1, 2, 1), np.zeros(2), 720.0, "map")


def found(sheet, tag):
    return ElementTree.fromstring(svg_of(sheet)).findall(f".//{{*}}{tag}")


def without_repeats(points):
    return [point for at, point in enumerate(points) if not at or point != points[at - 1]]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(PARTS)
def test_lines_come_back_where_they_were_with_north_up(parts):
    sheet, window = blank()
    window.draw(np.vstack(parts), Style(line="red"), np.repeat(range(len(parts)), [len(part) for part in parts]))
    path = found(sheet, "path")[0].get("d")
    assert re.fullmatch(r"(M\d+ \d+l-?\d+([ -]\d+)+)+", path)
    steps = [np.array(re.findall(r"-?\d+", part), dtype=int).reshape(-1, 2) for part in path.split("M")[1:]]
    drawn = [[(x - 1440, 1080 - y) for x, y in one.cumsum(axis=0)] for one in steps]
    assert list(map(without_repeats, drawn)) == list(map(without_repeats, parts))


def test_higher_layers_come_later_and_points_without_a_place_are_left_out():
    sheet, window = blank()
    window.draw([(10, 20), (np.nan, 0)], Style("red", marker="o", size=4, layer=5))
    window.draw([(0, 0), (np.inf, 0)], Style("blue", marker="*", size=4, layer=2))
    window.draw([(np.nan, np.nan)], Style("green", marker="s"))
    assert [marker[0].get("fill") for marker in found(sheet, "marker")] == ["blue", "red"]
    assert found(sheet, "polyline")[1].get("points").split()[2:-2] == ["1450", "1060"]
    assert found(sheet, "circle")[0].get("r") == "20.0"


def test_users_text_stays_text():
    sheet, window = blank()
    letter(window, 0, 0, '</text><script>&amp; "地震"\x07\ud800\nend')
    assert [one.text for one in found(sheet, "text")] == ['</text><script>&amp; "地震" end']


def test_lettering_is_measured_as_matplotlib_sets_it():
    font = FontProperties(family="DejaVu Sans", size=72)
    points = TextToPath().get_text_width_height_descent("Şehir mühendisliği 1890", font, False)[0]
    assert width_of("Şehir mühendisliği 1890", 72) == pytest.approx(points / 72, rel=0.02)
    assert width_of("地震", 72) == 2
