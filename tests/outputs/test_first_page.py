"""The report's first page and the console: the earthquake, one headline everywhere, and the warnings that matter."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from support import LAT, LON, blocks, synthetic_record

import quakeward as qw
from quakeward.api.result import run_of
from quakeward.assessment.earthquake_summary import earthquake_record
from quakeward.motion.earthquake import Earthquake
from quakeward.outputs.language import Language
from quakeward.outputs.report import first_page
from quakeward.outputs.report.wording import Wording
from quakeward.outputs.run_warnings import by_weight
from studies.trust import PAGE as TRUST_PAGE

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WORDS = Wording(Language.named("en"), intervals=True)
SPECTRUM = "ec8:ag=0.3,ground=C"


def write_grid(path, kind="ACTUAL"):
    nodes = "\n".join(f"{LON + east} {LAT + north} 30 70 25" for north in (1, -1) for east in (-1, 1))
    fields = enumerate(["LON", "LAT", "PGA", "PSA03", "PSA10"], 1)
    path.write_text(
        f'<shakemap_grid shakemap_event_type="{kind}"><event magnitude="6.4" event_timestamp="2031-03-02T23:10:59UTC" '
        f'event_description="Vega &lt;b&gt; & Sierra"/><grid_specification lon_min="{LON - 1}" lon_max="{LON + 1}" '
        f'lat_min="{LAT - 1}" lat_max="{LAT + 1}" nlon="2" nlat="2"/>'
        + "".join(f'<grid_field index="{at}" name="{name}" units="pctg"/>' for at, name in fields)
        + f"<grid_data>\n{nodes}\n</grid_data></shakemap_grid>"
    )
    return path


def heading(**options):
    found = first_page.earthquake(run_of(qw.assess(blocks([0]), samples=4, index="di-ec", **options)), WORDS)
    return " | ".join([found["name"], *found["facts"]])


def test_a_run_names_its_earthquake_and_gives_one_headline_everywhere(cli, tmp_path, open_page):
    town = blocks([0] * 7, "URML-pre").assign(number_of_buildings=range(900, 1600, 100), district=list("ABCDEFG"))
    town.to_file(tmp_path / "town.gpkg")
    (tmp_path / "own.csv").write_text("id,note\nnobody,x\nb0,y")
    arguments = ["--shakemap", write_grid(tmp_path / "grid.xml"), "--join", tmp_path / "own.csv", "--samples", 16]
    said = cli("run", tmp_path / "town.gpkg", *arguments, "--out", out := tmp_path / "out").out
    record = json.loads((out / "run.json").read_text("utf-8"))
    exact = record["totals"]["severe_or_worse"]["expected"]
    shown = f"{round(exact, -2):,.0f}"
    assert 1000 < exact < 8000

    first, second = said.strip().splitlines()[:2]
    assert first.startswith("Earthquake: Vega <b> & Sierra. Magnitude 6.4. 2 March 2031, 23:10 UTC.")
    low, high = re.search(rf": {shown} \(5–95%: (\S+) to (\S+)\)", second).groups()
    page = open_page(out / "report.html")
    assert page.inner_text("h1") == "Earthquake: Vega <b> & Sierra"
    assert page.inner_text("#earthquake").startswith("Magnitude 6.4 · 2 March 2031, 23:10 UTC")
    day = datetime.fromisoformat(record["date"])
    assert f"Estimated on {day.day} {day:%B %Y}" in page.inner_text("header")
    assert page.inner_text("#headline p").split("\n") == [shown, f"{low} to {high}"]
    assert page.locator("#worst-districts .name").all_inner_texts() == list("GFEDC")
    assert "own.csv" in page.inner_text("#warnings")
    assert f"{shown} ({low}–{high})" in open_page(out / "map.html").inner_text(".qw-headline")
    assert not any(tmp_path.name in (out / name).read_text("utf-8") for name in ("report.html", "map.html"))

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 665, "height": 900})
    assert page.locator("#first-page").bounding_box()["height"] < 993  # A4 less its margins


def test_what_never_happened_is_not_called_an_earthquake_of_some_date(tmp_path):
    assert heading(shakemap=write_grid(tmp_path / "grid.xml", "SCENARIO")) == (
        "Scenario earthquake: Vega <b> & Sierra | Magnitude 6.4 | Shaking from a ShakeMap"
    )
    assert heading(rupture={"magnitude": 6, "lon": LON, "lat": LAT}).startswith("Modelled earthquake | Magnitude 6.0")
    assert heading(magnitude=6, epicentre=(LON, LAT)).startswith("Modelled earthquake | Magnitude 6.0")
    assert re.fullmatch(r"Design spectrum \| .* \| Not a real earthquake", heading(spectrum=SPECTRUM))


def test_openquakes_fields_are_no_shakemap(tmp_path):
    (path := tmp_path / "avg_gmf.csv").write_text(f"lon,lat,gmv_PGA,gsd_PGA\n{LON},{LAT},0.2,1.6")
    assert heading(shakemap=path) == "Simulated shaking | From OpenQuake's ground-motion fields"


def test_a_rupture_keeps_its_name_when_its_plane_is_sized_again(tmp_path):
    metadata = {"mag": 6.08, "lon": LON, "lat": LAT, "locstring": "Vega", "time": "2031-03-02T01:32:40.000000Z"}
    point = {"geometry": {"type": "Point", "coordinates": [LON, LAT, 8]}}
    (path := tmp_path / "rupture.json").write_text(json.dumps({"metadata": metadata, "features": [point]}))
    assert heading(rupture=path, mechanism="normal").startswith(
        "Earthquake: Vega | Magnitude 6.1 | 2 March 2031, 01:32"
    )


@pytest.mark.parametrize(
    ("written", "time"),
    [
        ("2011-03-11 05:46:00+09:00", "2011-03-10T20:46+00:00"),
        ("1994-01-17T04:30:55PST", "1994-01-17"),
        ("2018-11-30T17:29:29", "2018-11-30"),
        ("0001-01-01T00:00+09:00", None),
        (None, None),
    ],
)
def test_a_time_is_in_utc_only_where_its_zone_is_known(written, time):
    assert Earthquake.stated("ToDo", "99", written) == Earthquake(time=time)


def test_records_tell_only_what_they_agree_on():
    noon, record = datetime(2031, 3, 2, 12, tzinfo=UTC).timestamp(), synthetic_record()
    named = replace(record, earthquake=Earthquake("Vega", 6.1, "2031-03-02T12:00+00:00"))
    same_day = earthquake_record(None, [named, replace(record, start=noon)])
    assert (same_day["name"], same_day["magnitude"]) == ("Vega", 6.1)
    other_day = earthquake_record(None, [named, replace(record, start=noon + 5 * 86400)])
    assert (other_day["name"], other_day["magnitude"], other_day["time"]) == ("", None, None)
    assert earthquake_record(None, [replace(record, start=noon)])["time"] == "2031-03-02"
    assert earthquake_record(None, [replace(record, start=0.0)])["time"] is None


def test_real_records_name_their_earthquake(real_records):
    assert real_records["AQK"].earthquake == Earthquake("L AQUILA", 6.1, "2009-04-06T01:32+00:00")
    assert real_records["2718"].earthquake == Earthquake("", 7.7, "2023-02-06T01:17+00:00")


@pytest.mark.parametrize(
    ("columns", "options", "key"),
    [
        (["typology"], {}, "calibrated"),
        (["typology"], {"states": "thresholds"}, "thresholds"),
        ([], {}, "unknown"),
    ],
)
def test_the_sentence_of_trust_follows_the_run(columns, options, key):
    result = qw.assess(blocks([0])[[*columns, "geometry"]], spectrum=SPECTRUM, samples=4, index="di-ec", **options)
    assert first_page.trust(run_of(result), WORDS) == WORDS(f"trust_{key}")


def test_the_sentences_of_trust_quote_what_was_measured():
    page = TRUST_PAGE.read_text("utf-8")
    default = re.search(r"default\*\* \| \S+ \| (\S+) \|", page)[1]
    miss, highest = re.search(r"thresholds` \| \S+ \| (\S+) \| \S+ to (\S+) \|", page).groups()
    assert all(f"factor of {float(default):.1f}" in WORDS(f"trust_{key}") for key in ("calibrated", "mixed", "unknown"))
    assert 3 <= float(miss) <= 4 and float(highest) < 1


@pytest.mark.parametrize(("lacking", "largest", "is_minor"), [(1, 1, True), (2, 1, False), (1, 400, False)])
def test_a_warning_is_minor_only_if_its_rows_cannot_be_many_buildings(lacking, largest, is_minor):
    town = blocks([0] * 500, spacing=0.0005).assign(
        value=[None] * lacking + [1e5] * (500 - lacking), number_of_buildings=[largest] + [1] * 499
    )
    grave, minor = by_weight(run_of(qw.assess(town, spectrum=SPECTRUM, median=True, index="di-ec")))
    assert ["value_unknown" in [one.code for one in part] for part in (grave, minor)] == [not is_minor, is_minor]


def test_the_console_keeps_the_assumptions_for_verbose(cli, town):
    run = ("run", "town.gpkg", "--records", "records.csv", "--samples", 4, "--out", "out")
    brief, full = cli(*run).out, cli(*run, "--verbose").out
    assumptions = json.loads(Path("out/run.json").read_text("utf-8"))["assumptions"]["run"]
    assert assumptions and all(one in full and one not in brief for one in assumptions)
    assert "Se han evaluado 4 de 4 edificios" in cli(*run, "--language", "es").out
