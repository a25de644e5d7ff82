"""What the map, the report, the list, the exports, score and compare make of a run with inspections."""

import json
import re

import geopandas
import numpy as np
import pandas
import pytest
from support import LAT, LON, blocks, synthetic_record

import quakeward
from quakeward.assessment.finish import finished
from quakeward.assessment.run import assess
from quakeward.outputs.language import Language
from quakeward.outputs.lists import inspection_list
from quakeward.outputs.report import write_report
from quakeward.outputs.web import buildings as map_buildings
from quakeward.outputs.web import page as web_page
from quakeward.outputs.web.run_map import run_content
from quakeward.setup.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MAP = "window[Object.keys(window).find(key => /^map_/.test(key))]"
ODD = "=<b>{grade}</b>"
SEEN = f"id,state\nb0,{ODD}\nb1,ok\nb2,bad\nb3,ok\nb3,bad\nb4,?!\nnowhere,ok\nb29,bad\n"
GRADES = f"grade,state\n{ODD},severe\nok,none\nok,minor\nbad,collapse\n"
SPANISH = Language.named("es")


def town():
    """The last cannot be assessed. The inventory has columns of the results' names."""
    table = blocks(np.arange(30) * 6.0, ["C3M-pre", "URML-pre"] * 15).assign(inspected="1998", teach="maths")
    table.loc[29, "geometry"] = None
    return table


def options(folder, text=SEEN):
    (folder / "seen.csv").write_text(text)
    (folder / "grades.csv").write_text(GRADES)
    return {"samples": 16, "inspections": folder / "seen.csv", "grades": folder / "grades.csv"}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inspected")
    quakeward.assess(town(), synthetic_record(), samples=16).save(folder / "plain")
    updated = quakeward.assess(town(), synthetic_record(), **options(folder))
    updated.save(folder / "updated", export=["shapefile", "excel", "csv"])
    return folder


def results(folder):
    return geopandas.read_file(folder / "damage.gpkg", layer="buildings")


def rows_of(page, selector):
    return page.locator(f"{selector} tbody tr").evaluate_all(
        "rows => rows.map(r => [...r.cells].map(c => c.innerText))"
    )


def ringed(page, at, zoom):
    """Whether there is a ring's black near that building."""
    page.evaluate(f"() => {{ {MAP}.closePopup().setView([{LAT}, {LON + 0.0008 * at}], {zoom}, {{animate: false}}) }}")
    pixels = page.evaluate(
        "() => { const c = document.querySelector('canvas'); "
        "return [...c.getContext('2d').getImageData(c.width / 2 - 9, c.height / 2 - 9, 18, 18).data] }"
    )
    red, green, blue, alpha = np.reshape(pixels, (-1, 4)).T
    return bool(((red < 70) & (green < 70) & (blue < 70) & (alpha > 240)).any())


def test_the_list_leaves_out_the_inspected_unless_they_are_disputed(runs):
    listed, table = pandas.read_csv(runs / "updated/inspection.csv", index_col="id"), results(runs / "updated")
    assert set(listed.index) == {f"b{at}" for at in range(3, 29)}
    assert listed["inspected"].dropna().to_dict() == {"b3": "ok / bad"}
    assert listed["teach_rank"].dropna().sort_values().to_dict() == {
        name: rank for rank, name in enumerate(table.nlargest(25, "teach")["id"], 1)
    }
    assert "teach_rank" not in pandas.read_csv(runs / "plain/inspection.csv")


def test_the_map_marks_the_inspected_and_ranks_the_visits(runs, open_page):
    page, table = open_page(runs / "updated/map.html"), results(runs / "updated")
    page.wait_for_selector("[data-drawn]")
    assert page.locator(".qw-legend li").last.inner_text().split() == ["inspected", "4"]
    assert [ringed(page, at, zoom) for zoom in (12, 15, 19) for at in (0, 20)] == [True, False] * 3
    said = []
    for at in (0, 1, 20):
        page.fill("[name=id]", f"b{at}")
        page.press("[name=id]", "Enter")
        popup = page.wait_for_selector(f".qw-popup[aria-label=b{at}]")
        said.append(popup.inner_text())
        chances = [float(cell.inner_text()[:-1]) for cell in popup.query_selector_all(".qw-chances td.qw-number")]
        assert chances == pytest.approx(list(100 * table.filter(regex="^p_").iloc[at]), abs=0.06)
    assert f"Inspected: {ODD}. This state was seen, not predicted." in said[0]
    assert "The shares within it are the model's" in said[1]
    assert "Inspected" not in said[2]
    assert f"teaches\t{table['teach'].rank(ascending=False)[20]:.0f}" in said[2]
    assert page.locator(".qw-visit").count() == 0
    page.select_option("[name=mode]", "teach")
    assert page.locator(".qw-visit").count() == 10
    assert page.locator(".qw-legend li .qw-number").all_inner_texts() == ["4", "0", "0", "15", "10", "4"]


def test_a_map_in_pieces_marks_them_too(tmp_path, open_page, monkeypatch):
    monkeypatch.setattr(map_buildings, "LARGEST_PAGE", 10)
    found = finished(assess(town(), [synthetic_record()], Options(**options(tmp_path))))
    web_page.write_page(run_content(found, SPANISH), tmp_path / "map.html")
    page = open_page(tmp_path / "map.html")
    page.wait_for_selector("[data-drawn]")
    page.select_option("[name=level]", "cells")
    assert [ringed(page, at, 12) for at in (0, 20)] == [True, False]
    assert "inspeccionado" in page.inner_text(".qw-legend")


def test_other_runs_pages_hold_none_of_it(runs):
    for name, words in (("map.html", "function markInspected|qw-visit|not predicted"), ("report.html", "learnt")):
        assert not re.search(words, (runs / "plain" / name).read_text("utf-8"))
        assert re.search(words, (runs / "updated" / name).read_text("utf-8"))


def test_the_report_says_what_was_learnt_and_what_to_check(runs, open_page):
    page = open_page(runs / "updated/report.html")
    assert "Buildings inspected: 4 (14% of those assessed)" in page.inner_text("#headline")
    before, after = (results(runs / name).filter(regex="^p_") for name in ("plain", "updated"))
    expected = np.column_stack([part.sum() for part in (before[:4], after[:4], before[4:], after[4:])])
    shown = [[float(cell.replace("<1", "0.5")) for cell in row[1:]] for row in rows_of(page, "#learnt-states")]
    assert shown == pytest.approx(expected, abs=0.51)
    name, inspected, others, *shares = rows_of(page, "#learnt-typologies")[0]
    assert (name, inspected, others) == ("C3M-pre", "2", "13")
    lost = [100 * one[4::2][["p_severe", "p_collapse"]].to_numpy().sum() / 13 for one in (before, after)]
    assert [float(share[:-1]) for share in shares] == pytest.approx(lost, abs=0.51)
    problems = {kind.split(",")[0]: rest for kind, *rest in rows_of(page, "#learnt-problems")}
    assert problems.items() >= {"contradictory": ["2", "b3"], "unknown grade": ["1", "?!"]}.items()
    assert problems["unknown id"] == ["1", "nowhere"]
    best = results(runs / "updated").nlargest(10, "teach")["id"]
    assert [row[1] for row in rows_of(page, "#teaching-visits")] == list(best)
    assert "leave out errors" not in page.inner_text("main")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SEEN, "no se ha podido evaluar"),
        ("id,state\n", "Aún no se ha inspeccionado"),
        ("id,state\nb1,\n", "no tiene ningún grado"),
        ("id,state\nb29,bad\n", "Aún no se ha inspeccionado"),
        ("id,state\n" + "".join(f"b{at},bad\n" for at in range(30)), "Se han inspeccionado todos"),
    ],
    ids=["some", "none", "ungraded", "unassessed", "all"],
)
def test_every_stage_is_reported_in_spanish(tmp_path, text, words):
    settings = Options(**options(tmp_path, text), retrofit={"strength": 1.5})
    found = finished(assess(town().assign(number_of_buildings=2), [synthetic_record()], settings))
    write_report(found, SPANISH, tmp_path / "report.html")
    assert re.search(words, (tmp_path / "report.html").read_text("utf-8"))
    assert [missed for one in (*found.warnings, *found.assumptions) for missed in SPANISH.untranslated(one)] == []
    assert len(inspection_list(found)) == 29 - found.inspections["inspected"] + (text == SEEN)


def test_exports_keep_the_new_columns_beside_the_inventory_s_own(runs):
    folder = runs / "updated"
    shapes, sheets = (
        geopandas.read_file(folder / "damage.shp"),
        pandas.read_excel(folder / "damage.xlsx", None, engine="calamine"),
    )
    for table in (shapes, sheets["buildings"]):
        assert list(table["inspected"][:4]) == [ODD, "ok", "bad", "ok / bad"]
        assert table["teach"].to_numpy() == pytest.approx(results(folder)["teach"].to_numpy(), nan_ok=True)
        assert set(table["in_teach"]) == {"maths"}
    assert pandas.read_csv(folder / "damage.csv")["inspected"][0] == f"'{ODD}"
    assert sheets["inspection"]["teach_rank"].max() == 25


def test_score_and_compare(runs, cli, tmp_path):
    (tmp_path / "all.csv").write_text("id,state\n" + "".join(f"b{at},{at % 6}\n" for at in range(29)))
    for name, scored in (("plain", 29), ("updated", 25)):
        assert cli("score", runs / name, "--observed", tmp_path / "all.csv", "--out", tmp_path / name).code == 0
        assert json.loads((tmp_path / name / "score.json").read_text())["rows"] == scored
    assert cli("compare", runs / "plain", runs / "updated", "--out", tmp_path / "change").code == 0
    change = geopandas.read_file(next((tmp_path / "change").glob("*.gpkg")), layer="buildings")
    assert change["d_severe"][0] == pytest.approx(1 - results(runs / "plain")["p_severe"][0])
