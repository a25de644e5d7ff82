"""The classes in which every map shows the chance of severe damage, and the figures of their legend."""

import re

import numpy as np
import pytest
from hypothesis import given, strategies
from support import blocks

import quakeward as qw
from quakeward.api.result import run_of
from quakeward.outputs.chance_legend import chance_legend, whole_parts
from quakeward.outputs.colours import chance_classes, channels
from quakeward.outputs.language import Language
from quakeward.outputs.rounding import rounded
from quakeward.outputs.web import buildings as map_buildings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ENGLISH = Language.named("en")


def test_weak_and_strong_events_both_use_their_classes_and_only_the_strong_looks_dark():
    darkest = []
    for highest in (0.03, 0.15, 0.45, 0.95):
        chances = np.linspace(0, highest, 200)
        classes = chance_classes(chances, np.ones(200))
        assert set(classes.of(chances)) == set(range(len(classes.colours)))
        darkest.append(sum(channels(classes.colours[-1])))
    assert darkest == sorted(set(darkest), reverse=True)


def test_a_ruined_town_in_a_quiet_region_gets_the_classes_of_a_strong_event():
    classes = chance_classes(np.array([0.001, 0.8, np.nan]), np.array([99_000.0, 1000, 5]))
    assert classes.breaks[-1] == 0.75
    assert list(classes.of(np.array([0, 0.35 - 1e-6, 0.3 + 0.05, 1, np.nan]))) == [0, 3, 4, 6, -1]


@given(strategies.lists(strategies.floats(0, 1000), min_size=2, max_size=7).filter(lambda parts: sum(parts) > 1.01))
def test_whole_parts_add_up_to_the_total_and_each_stays_within_one(parts):
    whole = whole_parts(np.array(parts))
    assert abs(whole.sum() - sum(parts)) <= 0.5 + 1e-9 and np.abs(whole - parts).max() <= 1


@pytest.mark.parametrize(("shaking", "largest_page"), [(0.08, 1000), (0.35, 2)])
def test_the_legends_agree_with_each_other_and_add_up_to_the_headline(
    tmp_path, open_page, monkeypatch, shaking, largest_page
):
    monkeypatch.setattr(map_buildings, "LARGEST_PAGE", largest_page)
    town = blocks([0] * 4, ["URML-pre", "C3M-pre", "W1-high", "C1L-low"]).assign(number_of_buildings=[700, 90, 31, 55])
    result = qw.assess(town, spectrum=f"ec8:ag={shaking},ground=C", samples=16)
    result.save(tmp_path)
    legend, severe = chance_legend(run_of(result), ENGLISH), int(rounded(result.totals["severe_or_worse"]["expected"]))
    assert sum(int(row.buildings) for row in legend.rows) == 876
    parts = sum(int(row.expected.replace("<1", "0")) for row in legend.rows)
    assert abs(parts - severe) <= (10 if severe >= 100 else 0) and severe == int(legend.total.expected)
    page = open_page(tmp_path / "map.html")
    page.wait_for_selector("[data-drawn]")
    assert [text.split("\n") for text in page.locator(".qw-legend li").all_inner_texts()] == [
        [row.label, row.buildings, row.expected] for row in legend.shown
    ]
    assert (page.inner_text(".qw-legend h2"), page.inner_text(".qw-headline b")) == (legend.title, str(severe))
    page.set_viewport_size({"width": 375, "height": 700})
    page.reload()
    assert re.search("Estimates, not inspections.*Chance of severe damage", page.inner_text(".qw-panel"), re.DOTALL)


def test_a_scale_with_no_severe_state_is_mapped_and_totalled_by_a_state_of_its_own(tmp_path, open_page):
    scale = {"states": ["standing", "down"], "thresholds": [0.6]}
    town = blocks([0], "URML-pre").assign(number_of_buildings=500)
    (result := qw.assess(town, spectrum="ec8:ag=0.5,ground=C", scale=scale, samples=32)).save(tmp_path)
    down = result.totals["expected"]["down"]
    assert 1 < down < result.totals["severe_or_worse"]["expected"] - 1
    page = open_page(tmp_path / "map.html")
    assert page.inner_text(".qw-headline").split("\n") == ["Expected down or worse", str(int(rounded(down)))]
