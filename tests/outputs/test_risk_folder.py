"""The folder of `quakeward risk`. The figures that pages should show are worked out here from risk.gpkg."""

import html
import json
import re
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pyogrio
import pytest
import rasterio
from hypothesis import given, strategies
from support import blocks

import quakeward as qw
from quakeward.errors import InputError, OutputError
from quakeward.outputs.language import Language
from quakeward.outputs.risk import folder as risk_folder
from quakeward.outputs.risk.wording import RiskWording

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CURVE = "return_period,PGA\n2,0.004\n10,0.02\n475,0.2\n10000,0.8\n200000,2\n"
IDS = ["=1+1", "<b>Mayor</b>", "c", "d", "e", "lost"]
RETROFIT = {"where": {"typology": "URML-pre"}, "strength": 2, "cost": 10_000}


def street():
    """Three masonry blocks to retrofit, two of concrete, of which one has no value, and a row with no place."""
    town = blocks([0, 30, 60, 90, 120, 150], ["URML-pre"] * 3 + ["C2L-high"] * 3)
    town.loc[5, "geometry"] = None
    values = [9e5, 3e5, 1e5, 2e5, np.nan, 1e5]
    return town.assign(id=IDS, value=values, occupants=[9, 20, 3, 4, 5, 6], district=["{years}", "West"] * 3)


@pytest.fixture(scope="module")
def curve(tmp_path_factory):
    (path := tmp_path_factory.mktemp("hazard") / "curve.csv").write_text(CURVE)
    return path


@pytest.fixture(scope="module")
def risk(curve):
    options = {"retrofit": RETROFIT, "budget": 25_000, "discount_rate": 0.025, "horizon": 40, "currency": "EUR"}
    return qw.risk(street(), curve, years=30, samples=8, **options)


@pytest.fixture(scope="module")
def saved(risk, tmp_path_factory):
    risk.save(folder := tmp_path_factory.mktemp("risk"), export="csv,geotiff,excel,kml")
    return folder


@pytest.fixture(scope="module")
def table(saved):
    return geopandas.read_file(saved / "risk.gpkg", layer="buildings")


def text_of(page, part):
    inside = re.search(rf'(?s)<(\w+) id="{part}".*?</\1>', page.read_text("utf-8"))[0]
    return " ".join(html.unescape(re.sub("<.*?>", " ", inside)).split())


def two_digits(value):
    return f"{float(f'{value:.2g}'):,.0f}"


def test_the_layers_are_the_result_with_styles_and_aliases(risk, saved, table):
    assert list(table["id"]) == IDS
    np.testing.assert_array_equal(table["t_severe"], risk.buildings["t_severe"])
    assert list(pyogrio.list_layers(saved / "risk.gpkg")[:, 0]) == ["buildings", "districts", "layer_styles"]
    styles = pyogrio.read_dataframe(saved / "risk.gpkg", layer="layer_styles").set_index("f_table_name")["styleQML"]
    assert "Chance of severe damage or worse within 30 years" in styles["buildings"]
    for layer, columns in (
        ("buildings", table.loc[:, :"note"]),
        ("districts", risk.districts.drop(columns="geometry")),
    ):
        assert set(re.findall('alias field="(.*?)"', styles[layer])) == set(columns)
    assert set(json.loads((saved / "risk.json").read_text("utf-8"))["outputs"]) >= {
        "risk.gpkg",
        "retrofit.csv",
        "benefit.png",
    }
    assert not list(saved.glob("damage*"))


def test_the_list_is_in_the_order_of_spending_and_its_text_stays_text(saved):
    listed = pandas.read_csv(saved / "retrofit.csv")
    assert list(listed["id"]) == ["'=1+1", "<b>Mayor</b>", "c"]  # at one price, the most valuable come first
    assert (list(listed["funded"]), list(listed["sum_cost"])) == ([1, 1, 0], [10_000, 20_000, 30_000])
    assert (listed["t_after"] < listed["t_before"]).all()


def test_the_rasters_add_up_to_the_buildings(saved, table):
    with rasterio.open(saved / "risk.tif") as raster:
        sums = dict(zip(raster.descriptions, raster.read().sum(axis=(1, 2)), strict=True))
    assert sums == pytest.approx(
        {f"n_{state}": table[f"t_{state}"].sum() for state in ("minor", "moderate", "severe", "collapse")}
    )
    with rasterio.open(saved / "risk-aal.tif") as raster:
        assert raster.read().sum() == pytest.approx(table["aal"].sum())


def test_the_report_gives_the_result_and_its_terms(saved, table):
    page, funded = saved / "report.html", table[table["funded"] == 1]
    assert f"within 30 years: about {table['t_severe'].sum():.2g}" in text_of(page, "headline")
    assert f"{two_digits(table['aal'].sum())} EUR" in page.read_text("utf-8")
    spending = text_of(page, "spending")
    assert "25,000 EUR retrofits 2 of the buildings, for 20,000 EUR" in spending
    assert f"worth {two_digits(funded['benefit'].sum())} EUR" in spending
    assert "over 40 years, at a discount rate of 2.5%" in spending
    assert "2. <b>Mayor</b> West" in text_of(page, "ranked")
    assert "{years} 3" in text_of(page, "by-district")
    assert "none is given" in text_of(page, "no-return-period")


def test_the_plot_puts_the_budget_and_the_benefits_where_its_axes_say(saved, table):
    chart = re.search(r'(?s)id="benefit".*?</svg>', (saved / "report.html").read_text("utf-8"))[0]
    across = np.array(re.findall(r'<text x="([\d.]+)" y="\d+">([\d.]+)<', chart), float).T
    up = np.array(re.findall(r'<text class="end" x="\d+" y="([\d.]+)">([\d.]+)<', chart), float)[::-1].T
    assert chart.count("(thousand EUR)") == 2
    assert np.interp(float(re.search(r'class="mark" x1="([\d.]+)', chart)[1]), *across) == pytest.approx(25, abs=0.1)
    x, y = np.array([point.split(",") for point in re.search('points="(.*?)"', chart)[1].split()], float).T
    assert np.interp(x, *across) == pytest.approx([0, 10, 20, 30], abs=0.1)
    gains = np.cumsum([0, *table["benefit"][:3]]) / 1000
    assert np.interp(y + 4, *up) == pytest.approx(gains, abs=0.005 * gains[-1])  # a label lies 4 below its line


@given(strategies.floats(1e-12, 1e9))
def test_no_figure_reads_as_zero_and_each_is_near_its_value(risk, value):
    words = RiskWording.of(risk._run, Language.named("en"))
    for said in (words.amount(value), words.yearly(value), words.share(value)):
        assert re.search("[1-9]", said)
    if value > 1e-6:
        assert float(words.amount(value).replace(",", "")) == pytest.approx(value, rel=0.051)


def test_small_figures_in_both_languages(risk):
    english, spanish = (RiskWording.of(risk._run, Language.named(code)) for code in ("en", "es"))
    assert [english.yearly(rate) for rate in (1 / 2380, 3.14, 0)] == ["1 in 2,400 years", "3.1 a year", "0"]
    assert (spanish.yearly(1 / 2380), spanish.amount(0.00042)) == ("1 cada 2\u202f400 años", "0,00042")
    assert english.ratio(0.999) == "0.99"


def test_the_map(saved, table, open_page):
    page = open_page(saved / "map.html")
    page.wait_for_selector("[data-drawn]")
    assert page.inner_text(".qw-legend h2") == "Chance of severe damage or worse within 30 years"

    def legend(mode):
        page.select_option("[name=mode]", mode)
        rows = (row.split("\n") for row in page.locator(".qw-legend li").all_inner_texts())
        return {label: int(count) for label, count in rows if count != "0"}

    assert legend("funded") == {"No retrofit": 2, "Not funded": 1, "Funded": 2}
    assert legend("bcr")["no retrofit, or unknown"] == 2
    losses = legend("aal")
    assert losses.pop("unknown") == 1  # and not in the lowest class
    for label, count in losses.items():
        ends = [float(one.replace(",", "")) for one in re.findall(r"[\d.,]+", label)]
        low, high = {"<": (0, ends[0]), "≥": (ends[0], np.inf)}.get(label[0], ends)
        assert count == table["aal"].between(low, high, "left").sum()

    page.fill("[name=id]", IDS[1])
    page.press("[name=id]", "Enter")
    popup, row = " ".join(page.inner_text(".qw-popup").split()), table.iloc[1]
    assert popup.startswith(IDS[1])
    assert f"within 30 years: {100 * row.t_severe:.1f}%" in popup
    for said in (f"1 in {two_digits(1 / row.r_severe)} years", f"{two_digits(row.aal)} EUR", "Funded yes", "list 2"):
        assert said in popup


def test_the_command_in_spanish_with_no_values_and_then_without_its_exports(cli, town, curve):
    command = ("risk", "town.gpkg", "--hazard", curve, "--samples", 2, "--out", "out", "--language", "es")
    first = cli(*command, "--export", "geojson", "--years", 1, "--verbose")
    assert re.search(r"daño grave o peor en 1 año: en torno a 0,0\d*[1-9]", first.out)
    assert "No se da la pérdida económica" in text_of(Path("out/report.html"), "summary")
    assert cli(*command).code == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["map.html", "report.html", "risk.gpkg", "risk.json"]


def test_what_cannot_be_saved_is_refused_before_the_analysis(curve, tmp_path):
    (tmp_path / "retrofit.csv").write_text("mine")
    for error, words, options in (
        (InputError, "field sheets", {"export": "sheets"}),
        (OutputError, "retrofit.csv", {}),
    ):
        with pytest.raises(error, match=words):
            qw.risk(
                street(), curve, retrofit=RETROFIT, out=tmp_path, progress=lambda *_: pytest.fail("began"), **options
            )
    assert "sheets" not in risk_folder.risk_formats(["all"])


def test_risk_and_runs_are_never_mixed_or_mistaken(risk, saved, tmp_path):
    run = qw.assess(street(), spectrum="ec8:ag=0.3,ground=B", samples=2)
    for result in (run, qw.compare(run, run)):
        with pytest.raises(OutputError, match="holds annual risk"):
            result.save(saved)
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(OutputError, match="holds a run"):
        risk.save(tmp_path)
    for reading in (qw.load_result, lambda path: qw.compare(run, path), lambda path: qw.score(path, "seen.csv")):
        with pytest.raises(InputError, match="holds annual risk"):
            reading(saved / "risk.gpkg")


def test_a_failure_leaves_earlier_results_whole(risk, saved, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    before = {path.name: path.stat().st_mtime_ns for path in saved.iterdir()}
    monkeypatch.setattr(risk_folder, "write_risk_report", fill_the_disk)
    with pytest.raises(OutputError, match="No space"):
        risk.save(saved)
    assert {path.name: path.stat().st_mtime_ns for path in saved.iterdir()} == before
