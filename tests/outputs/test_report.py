"""report.html, as a browser shows it, against the results that it speaks of."""

import hashlib
import json
import re
from dataclasses import replace

import geopandas
import numpy as np
import pytest
from hypothesis import given, strategies
from support import LAT, LON, blocks, synthetic_record

from quakeward.assessment.finish import finished
from quakeward.assessment.run import assess
from quakeward.outputs.language import Language
from quakeward.outputs.report import write_report
from quakeward.outputs.report.charts import ticks_to
from quakeward.outputs.report.wording import Wording
from quakeward.setup.options import Options

WORDS = Wording(Language.named("en"), intervals=True)
SPECTRUM = "ec8:ag=0.3,ground=C"
RUPTURE = {"magnitude": 6.5, "lon": LON, "lat": LAT + 0.05}
HOSTILE = '{{ 7*7 }} {% raw {low} </style></svg><b>x</b><script>alert(1)</script>  &amp; "İ" \''


@pytest.fixture
def report(tmp_path, open_page):
    def made(table, records=None, **options):
        options = Options(**{"samples": 32} | options)
        found = finished(assess(table, [synthetic_record(peak=0.7)] if records is None else records, options))
        write_report(found, Language.named(options.language), tmp_path / "report.html")
        page = open_page(tmp_path / "report.html")
        if options.title is None:
            assert not re.search(r"\{\w+\}|\b(nan|inf|None)\b|<NA>", page.locator("main").text_content())
        return found, page

    return made


def cells(page, selector):
    rows = page.locator(f"{selector} tbody tr")
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.innerText))")


def value(text):
    return float(text.replace(",", "").removesuffix("%"))


def sectors(page):
    """The count and mean index under each angle that has buildings."""
    texts = [group.locator("text").all_text_contents() for group in page.locator(".sector").all()]
    return {int(angle[:-1]): tuple(map(value, figures)) for angle, *figures in texts if len(figures) == 2}


@pytest.mark.parametrize(
    ("figures", "most", "expected"),
    [
        ((2237.4, 1561.0, 3012.0), np.inf, ("2,200", "1,500 to 3,100")),
        ((7651.0, 7651.0, 7651.0), 7651, ("7,651", "7,600 to 7,651")),
        ((0.3, 0.0, 1.45), np.inf, ("<1", "0 to 2")),
        ((0.0, 0.0, 0.0), np.inf, ("<1", "under 1")),
        ((0.02, 0.0, 0.3), np.inf, ("<1", "under 1")),
    ],
)
def test_rounding(figures, most, expected):
    found = WORDS.estimate(dict(zip(("x", "x_p05", "x_p95"), figures, strict=True)), "x", most)
    assert (found.value, found.span) == expected


@given(strategies.lists(strategies.floats(1, 1e13), min_size=3, max_size=3).map(sorted))
def test_rounding_keeps_two_digits_and_never_narrows_an_interval(figures):
    low, mean, high = figures
    found = WORDS.estimate({"x": mean, "x_p05": low, "x_p95": high}, "x")
    assert value(found.low) <= low * (1 + 1e-9) and value(found.high) >= high * (1 - 1e-9)
    assert value(found.value) == pytest.approx(mean, rel=0.05, abs=0.5)
    assert len(found.value.replace(",", "").rstrip("0")) <= 2


def test_only_certainty_reads_as_certain():
    assert [WORDS.percent(share) for share in (0, 0.004, 0.5, 0.996, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]
    assert [WORDS.chance(share) for share in (0, 1e-12, 0.5, 1)] == ["<1%", "<1%", "50%", ">99%"]


@given(strategies.floats(1e-4, 50))
def test_ticks_cover_the_data(highest):
    ticks = ticks_to(highest)
    assert ticks[-2] < highest <= ticks[-1] * (1 + 1e-6) and len(ticks) <= 7


def test_the_figures_are_those_of_the_buildings(report):
    table = blocks([0, 3, 176, 90, 88, 45]).assign(
        count=[100, 200, 300, 400, 500, 600], district=list("AAABBC"), typology=["C3M-pre"] * 5 + ["URML-pre"]
    )
    found, page = report(table, column={"count": "count"})
    results, count = found.buildings, table["count"]
    lost = count * (results["p_severe"] + results["p_collapse"])
    assert lost.sum() > 50
    opening = page.locator(".opening").inner_text()
    assert "All 2,100 buildings" in opening
    middle, low, high = map(value, re.search(r"about (\S+) .* from (\S+) to (\S+) ", opening).groups())
    assert low <= lost.sum() <= high and middle == pytest.approx(lost.sum(), rel=0.05)
    for row, column in zip(cells(page, "#summary"), found.scale.columns, strict=True):
        assert value(row[1]) == pytest.approx((count * results[column]).sum(), rel=0.05, abs=0.5)

    by_district = lost.groupby(table["district"]).sum().sort_values(ascending=False)
    assert [row[0] for row in cells(page, "#district-damage")] == list(by_district.index)
    assert [(row[0].split()[0], row[1]) for row in cells(page, "#typologies")] == [
        ("C3M-pre", "1,500"),
        ("URML-pre", "600"),
    ]
    widths = (
        page.locator("#typologies tbody tr")
        .last.locator("rect")
        .evaluate_all("bars => bars.map(bar => bar.getBBox().width / bar.parentNode.getBoundingClientRect().width)")
    )
    assert widths == pytest.approx(list(results.loc[5, found.scale.columns]), abs=0.005)

    drawn = sectors(page)
    assert drawn.keys() == {0, 45, 90}
    for angle, rows in ((0, [0, 1, 2]), (90, [3, 4]), (45, [5])):
        mean = np.average(results["di_mean"][rows], weights=count[rows])
        assert drawn[angle] == pytest.approx((count[rows].sum(), mean), abs=0.0051)
    assert "mix typologies" in page.locator("#azimuth").inner_text()
    assert value(cells(page, "#shaking")[0][3]) == pytest.approx(0.7, abs=0.03)
    assert value(cells(page, "#inspection")[0][-1]) == pytest.approx(100 * (lost / count).max(), abs=0.51)


def test_the_strong_direction_is_marked_over_its_sector(report):
    page = report(blocks([30, 120]), [], spectrum=SPECTRUM, direction=210)[1]
    assert "along the azimuth 30°. A building whose long axis lies at 120°" in page.locator("#azimuth").inner_text()
    marks = page.locator(".mark").evaluate_all("marks => marks.map(mark => mark.getAttribute('x1'))")
    assert marks == [
        page.locator(".sector text").get_by_text(f"{at}°", exact=True).get_attribute("x") for at in (30, 120)
    ]
    # Eurocode 8, ground C: S is 1.15 and the plateau 2.5 times higher, on an axis that ends at 1 g.
    heights = [168 - float(point.split(",")[1]) for point in page.get_attribute(".chart .median", "points").split()]
    assert max(heights) / 160 == pytest.approx(0.3 * 1.15 * 2.5, abs=0.01)


def test_under_stations_that_disagree_angles_count_from_each_one(report):
    table = blocks([20, 110], spacing=0.02)
    records = [
        replace(synthetic_record(azimuth), station=name, lon=lon)
        for name, azimuth, lon in (("W", 110, LON), ("E", 20, LON + 0.02))
    ]
    page = report(table, records)[1]
    assert sectors(page).keys() == {90}
    assert page.locator(".spectrum").count() == 2


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize(
    ("records", "options", "key"),
    [
        ([], {"spectrum": SPECTRUM, "scale": "three-state"}, "azimuth_unknown"),
        ([], {"rupture": RUPTURE, "index": "plastic-energy", "cost_per_m2": 900}, "source_spectra"),
        (None, {"rupture": RUPTURE, "occupants_per_m2": 0.03}, "source_scaled"),
        ([replace(synthetic_record(), lon=None, lat=None)], {}, "source_records"),
        ([replace(synthetic_record(at), station=str(at), lon=None, lat=None) for at in (0, 70)], {}, "azimuth_unknown"),
        (None, {"scale": {"states": ["minor", "gone"], "thresholds": [0.125]}}, "states_own"),
    ],
)
def test_every_source_index_and_scale(report, language, records, options, key):
    found, page = report(blocks([0, 60, 90]), records, language=language, **options)
    words = Language.named(language)
    assert words.strings("report")[key] in page.locator("main").inner_text()
    assert page.get_attribute("html", "lang") == language
    assert len(cells(page, "#states")) == len(found.scale.states)
    assert page.locator("#warnings li").all_inner_texts() == list(map(words.message, found.warnings))
    assert page.locator("#of-run li").all_inner_texts() == list(map(words.message, found.assumptions))


def test_a_median_run_has_no_intervals(report):
    text = report(blocks([0, 90]).assign(district=["A", "B"]), median=True)[1].locator("main").inner_text()
    assert "95%" not in text and "No uncertainty was computed" in text


def test_one_point(report):
    found, page = report(geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([LON], [LAT]), crs=4326))
    text = page.locator("main").inner_text()
    assert f"severely damaged or lost is {found.details['p_lost'][0]:.0%}." in text
    assert all(WORDS(key) in text for key in ("azimuth_none", "no_districts", "typologies_mixed"))
    heaviest, weight = found.details.loc[0, ["class", "class_weight"]]
    name, _, remark = cells(page, "#typologies")[0][0].splitlines()
    assert (name, value(remark.split()[-1])) == (heaviest, pytest.approx(100 * weight, abs=0.51))


def test_long_tables_are_cut_and_what_is_not_assessed_is_not_called_unharmed(report):
    table = blocks(range(20)).assign(district=[f"D{at}" for at in range(20)])
    table.loc[19, "geometry"] = None
    page = report(table)[1]
    assert "Showing 15 of 20. All are in districts.csv." in page.locator("#districts").inner_text()
    assert cells(page, "#not-assessed") == [["no usable geometry", "1"]]
    assert "Of the 20 buildings of the inventory, 19 were assessed" in page.locator(".opening").inner_text()
    assert cells(report(table.tail(2))[1], "#district-damage")[-1] == ["D19", "0", "", "–", "–"]


@pytest.mark.parametrize("language", ["en", "es"])
def test_users_text_shows_letter_for_letter(report, language):
    table = blocks([0, 90]).assign(id=HOSTILE, district=HOSTILE, value=1000)
    scale = {"states": ["fine", HOSTILE], "thresholds": [0.01]}
    records = [replace(synthetic_record(), station=HOSTILE)]
    page = report(table, records, title=HOSTILE, scale=scale, currency=HOSTILE, language=language)[1]
    for place in ("h1", "#warnings", ".figures", "#summary table", "#districts", "#inspection", "#shaking table"):
        assert HOSTILE in page.locator(place).inner_text(), place
    assert page.locator("script, b:text-is('x')").count() == 0


def test_a_run_writes_it_with_the_awkward_names_and_fits_a_phone(cli, shared, tmp_path, open_page):
    source, records = shared / "awkward/text.geojson", shared / "data/lorca2011/records.csv"
    assert cli("run", source, "--records", records, "--out", tmp_path, "--cost-per-m2", 1e6).code == 0
    page = open_page(tmp_path / "report.html")
    names = [one["properties"]["name"] for one in json.loads(source.read_text(encoding="utf-8"))["features"]]
    assert sorted(row[0] for row in cells(page, "#district-damage")) == sorted(names)
    assert cells(page, "#inputs")[0][1].split() == ["text.geojson", hashlib.sha256(source.read_bytes()).hexdigest()]
    assert page.locator("script, link, [src]:not([src^='data:']), [href]:not([href^='#'])").count() == 0
    assert page.evaluate("document.images[0].naturalWidth") > 1000
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 665, "height": 900})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth") == 665


def test_the_storey_model_counts_the_buildings_at_each_level(report):
    town = blocks([0] * 3, ["C1M-high", "C3M-pre", "C3M-pre"]).assign(pilotis=[0, 1, 1], number_of_buildings=[2, 3, 5])
    found, page = report(town, model="storeys")
    first, *others = found.buildings["fema_356"]
    rows = {name: list(map(value, figures)) for name, *figures in cells(page, "#levels")}
    assert (len(rows), rows[first][:2], rows[others[0]]) == (4, [2, 20], [8, 80, 8])
    assert "stacks of storeys" in page.inner_text("#assumptions")
