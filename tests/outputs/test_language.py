"""The translations, by message code and by the patterns of format 1."""

import shutil
import tomllib
from pathlib import Path

import pytest
from documents import SCENARIOS
from hypothesis import given, strategies
from support import blocks, synthetic_record

from quakeward.annual_risk.run import assess_risk
from quakeward.assessment.run import assess
from quakeward.capacity.library import library
from quakeward.demo.input_files import write_demo_inputs
from quakeward.errors import InputError
from quakeward.messages import PLACEHOLDER, Message, english, option, with_flags
from quakeward.motion.readers.read import read_records
from quakeward.outputs.language import LOCALES, Language, filled
from quakeward.outputs.language_format1 import released_english
from quakeward.setup.load_inventory import buildings_of
from quakeward.setup.load_scenario import load_scenario

ENGLISH, SPANISH = Language.named("en"), Language.named("es")
FORMAT1 = Language.named(Path(__file__).with_name("spanish_format1"))
THIN = "\u202f"


def untranslated(scenario, **flags):
    scenario = load_scenario(scenario, {"samples": 2} | flags)
    table = buildings_of(scenario)
    records = read_records(*scenario.records) if scenario.records else []
    table = table.iloc[:: len(table) // 60 + 1]
    if scenario.hazard:
        found = assess_risk(table, scenario)
        sentences = [*found.assumptions, *found.warnings, *found.record["assumptions"]["buildings"]]
    else:
        found = assess(table, records, scenario)
        sentences = [*found.assumptions, *found.warnings, *found.assumed, *found.not_assessed]
        sentences += [found.ground.field.name] if found.ground.field else []
    assert len(sentences) > 2
    return [missed for sentence in sentences for missed in SPANISH.untranslated(sentence)]


def test_both_languages_have_the_same_keys_and_fields():
    subjects = {path.stem for path in LOCALES.glob("en/*.toml")}
    assert {path.stem for path in LOCALES.glob("es/*.toml")} == subjects
    for subject in subjects:
        own = tomllib.loads((LOCALES / "es" / f"{subject}.toml").read_text(encoding="utf-8"))
        assert own.keys() == ENGLISH.strings(subject).keys()
        assert SPANISH.strings(subject) == own  # which refuses a text that has lost a field


def test_numbers():
    assert ENGLISH.number(1234567.891, 2) == "1,234,567.89"
    assert SPANISH.number(1234567.891, 2) == f"1{THIN}234{THIN}567,89"
    assert SPANISH.number(-0.001, 1) == "0,0"


@pytest.mark.parametrize("language", [SPANISH, FORMAT1], ids=["by code", "format 1"])
@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Message("outside_districts", count=12345), f"12{THIN}345"),
        (
            Message("ids_repeated", column="id", ids=Message("and_more", items=["1.5", "2,000"], count=1200)),
            f"'id': 1.5, 2,000 y 1{THIN}200 más. Se conservan",
        ),
        (
            Message("of_station", station="1.5, {x}", remark=Message("component_padded", first=0.25, second=30)),
            "1.5, {x}: las componentes duran 0,25 y 30 s",
        ),
        (
            Message(
                "columns_recognised", columns=[Message("column_as_role", column="year", role=Message("role_year"))]
            ),
            "'year' como año. Puede cambiarse con --column.",
        ),
        (
            Message("typology_inferred", used=[Message("role_storeys")], rules=Message("stock_of_spain")),
            "de: número de plantas (reglas de España)",
        ),
        (library()["C3H-pre"].description, "fábrica, 8 plantas o más; anterior a la norma"),
    ],
)
def test_numbers_and_phrases_are_translated_and_names_are_not(language, message, expected):
    assert expected in language.message(message)
    assert language.untranslated(message) == []
    assert ENGLISH.message(message) == with_flags(message)


@pytest.mark.parametrize("text", ["The sky is taken as blue.", str(Message("no_geometry")), ""])
def test_text_with_no_code_stays_whole_whatever_it_says(text):
    assert SPANISH.message(text) == text
    assert SPANISH.untranslated(text) == [text]


def test_remarks():
    both = Message("shaking_clauses", first=Message("outline_repaired"), second=Message("storeys_from_height"))
    known = [Message("no_geometry"), Message("outline_repaired"), both]
    cells = ["", "no usable geometry; mine", f"{both}; no usable geometry", "no usable geometry at all"]
    assert SPANISH.remarks(cells, known) == [
        "",
        "sin geometría utilizable; mine",
        f"{SPANISH.message(both)}; sin geometría utilizable",
        "no usable geometry at all",
    ]


@given(strategies.text("{}\\ab1.,;() \n", min_size=1))
def test_any_name_passes_letter_for_letter(name):
    assert filled("{a}|{b}", a=name, b="{a}") == name + "|{a}"
    for language in (SPANISH, FORMAT1):
        assert f"Falta {name}, por" in language.message(Message("attribute_file_missing", file=name))
    assert SPANISH.remarks([name], [Message("no_geometry")]) == [name]


def example_of(code):
    """A message of that code, with made-up fields of the right kinds."""
    wordings = [english()[code], released_english().templates.get(code, "")]
    texts = [text for words in wordings for text in ([words] if isinstance(words, str) else words.values())]
    fields = {"count": 2}
    for found in (found for text in texts for found in PLACEHOLDER.finditer(text) if found["name"]):
        listed = found["quote"] or (found["form"] or "").isdigit()
        fields[found["name"]] = ["A"] if listed or found["name"] in ("hazus", "vulnerability") else 2
    return Message(code, **fields | {"option": option("seed"), "index": option("index", "di-ec")})


def test_a_reworded_message_still_fits_its_pattern_of_format_1():
    """If this fails, put the message's earlier wording in locales/en/format1."""
    codes = set((FORMAT1.folder / "codes.txt").read_text("utf-8").split()) & english().keys()
    assert len(codes) > 250
    examples = {code: example_of(code) for code in codes}
    assert sorted(code for code, one in examples.items() if FORMAT1.untranslated(one) == [with_flags(one)]) == []


def test_what_format_1_lacks_is_said_in_the_english_of_today(tmp_path):
    (tmp_path / "messages.toml").write_text('"no usable geometry" = "senza geometria"')
    language, message = Language.named(tmp_path), Message("outside_districts", count=1)
    assert language.message(Message("no_geometry")) == "senza geometria"
    assert [language.message(message)] == language.untranslated(message) == [message]


def test_a_partial_translation_says_what_it_lacks(tmp_path):
    (tmp_path / "messages").mkdir()
    (tmp_path / "messages/mine.toml").write_text(
        'cell_not_understood = "cella {role} illeggibile"\nof_a_later_release = "?"\nrole_year = ""\n'
        'outside_districts = { one = "Uno fuori.", other = "{count} fuori." }'
    )
    language, message = Language.named(tmp_path), Message("cell_not_understood", role=Message("role_year"))
    assert (language.message(message), language.untranslated(message)) == ("cella year illeggibile", ["year"])
    assert [language.message(Message("outside_districts", count=count)) for count in (1, 2)] == [
        "Uno fuori.",
        "2 fuori.",
    ]


def test_a_translated_folder_falls_back_on_english(tmp_path):
    (tmp_path / "report.toml").write_text('summary = "Sintesi"')
    strings = Language.named(tmp_path).strings("report")
    assert (strings["summary"], strings["districts"]) == ("Sintesi", "Districts")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("report.toml", 'span = "{low} a {alto}"', "span must keep"),
        ("report.toml", "span = 3", "not a text"),
        ("messages.toml", '"over {number} km" = "oltre"', "must keep"),
        ("messages.toml", '"{a} or {a}" = "{a}"', "own name"),
        ("messages/setup.toml", 'retrofit_applied = "rinforzo {numero}"', "retrofit_applied must keep"),
        ("messages/setup.toml", 'outline_too_wide = "oltre {km:d} km"', "outline_too_wide must keep"),
        ("messages/setup.toml", 'outside_districts.other = "{count} fuori"', "outside_districts.one and"),
        ("messages/setup.toml", 'no_geometry = { one = "a", other = "b" }', "not a text"),
    ],
)
def test_a_faulty_translation_is_refused_at_once(tmp_path, name, content, words):
    shutil.copytree(LOCALES / "es", tmp_path / "it")
    (tmp_path / "it" / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        Language.named(tmp_path / "it")


def test_an_unknown_language_is_refused():
    assert Language.named("Español") == SPANISH
    with pytest.raises(InputError, match="en or es"):
        Language.named("klingon")


def test_roles_are_named_in_spanish_in_a_run():
    town = blocks([0, 90]).assign(PLANTAS=4, value=["100", "much"])
    found = assess(town, [synthetic_record()], load_scenario(None, {"samples": 2}))
    said = " ".join(map(SPANISH.message, [*found.assumptions, *found.assumed]))
    assert "'PLANTAS' como número de plantas" in said and "no se entiende la celda de valor" in said


def test_the_library_is_described_in_spanish():
    assert [missed for one in library().values() for missed in SPANISH.untranslated(one.description)] == []


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"median": True, "direction": "unknown", "index": "plastic-energy", "vs30": 300},
        {"spectrum": "ec8:ag=0.2,ground=C", "retrofit": {"strength": 1.5}, "cost_per_m2": 950.5},
    ],
)
def test_the_demo_is_all_in_spanish(tmp_path, flags):
    assert untranslated(write_demo_inputs(tmp_path / "inputs"), **flags) == []


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_the_scenarios_are_all_in_spanish(request, path):
    if "/shared/" in path.read_text(encoding="utf-8"):
        request.getfixturevalue("shared")
    assert untranslated(path) == []


def test_lorca_is_all_in_spanish(shared):
    lorca = shared / "data/lorca2011"
    inputs = {"buildings": lorca / "buildings.gpkg", "records": lorca / "records.csv"}
    assert untranslated(None, **inputs, mapping=lorca / "mapping.csv", occupants_per_m2=0.025) == []
    assert untranslated(None, **inputs, column=["typology="], region="spain") == []
    rupture = {"magnitude": 5.1, "lon": -1.69, "lat": 37.72}
    stations = {"rupture": rupture, "station_data": lorca / "stationlist.json", "mapping": lorca / "mapping.csv"}
    assert untranslated(None, **inputs, **stations) == []


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("blocks_3035.geojson", {}),
        ("cp1252.shp", {}),
        ("geometry.geojson", {"cost_per_m2": 1000}),
        ("geometry.geojson", {"median": True}),
        ("metres_without_crs.geojson", {"crs": "EPSG:25830"}),
        ("spreadsheet.csv", {}),
        ("spreadsheet.csv", {"typology": "C3M-pre"}),
        ("text.geojson", {}),
    ],
)
def test_the_awkward_files_are_all_in_spanish(shared, name, flags):
    records = shared / "data/lorca2011/records.csv"
    assert untranslated(None, buildings=shared / "awkward" / name, records=records, **flags) == []
