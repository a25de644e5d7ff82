"""The generated pages of the manual are those of today's code, and lack nothing."""

import itertools
import re
from pathlib import Path

import pandas
import pyogrio
import pytest
from documents import CHECKOUT
from support import blocks

import quakeward
from docs.tools.columns import SECTIONS
from docs.tools.reference import FOLDER, GENERATORS, current_page

STATES = ["none", "minor", "moderate", "severe", "collapse"]
CONSEQUENCES = ["unusable", "cost", "displaced", "injured", "deaths", "debris"]
FAMILIES = {
    "STATE": STATES,
    "N": ["1"],
    "DAMAGE": STATES[1:],
    "CONSEQUENCE": CONSEQUENCES,
    "FIGURE": ["lost", *CONSEQUENCES, *(f"n_{state}" for state in STATES)],
}


@pytest.mark.parametrize("name", GENERATORS)
def test_a_generated_page_is_not_stale(name):
    assert (FOLDER / name).read_text("utf-8") == current_page(name), "Run make reference"


@pytest.mark.parametrize("name", GENERATORS)
def test_no_row_lacks_its_words(name):
    assert re.findall(r"^\|.*\|  \|$|^- `[^`]*`: (?: .*)?$", current_page(name), re.MULTILINE) == []


def test_every_public_name_is_on_the_page():
    named = set(re.findall(r"^(?:#+ |\| `)(\w+)", current_page("python.md"), re.MULTILINE))
    assert set(quakeward.__all__) - named == {"__version__"}


def described(section):
    """The section's columns, with each family spelt out."""
    names = " ".join(SECTIONS[section]["columns"]).split()
    choices = ([FAMILIES.get(part, [part]) for part in re.split("([A-Z]+)", name)] for name in names)
    return {"".join(parts) for choice in choices for parts in itertools.product(*choice)}


def columns(path, *layers):
    return {name for layer in layers for name in pyogrio.read_info(path, layer=layer)["fields"]}


def test_the_columns_described_are_those_of_real_results(cli, town):
    buildings = blocks([0, 45, 90, 150]).assign(district=["East", "West"] * 2, count=[1, 1, 1, 2])
    buildings.to_file("town.gpkg")
    pandas.DataFrame({"id": buildings["id"][:1], "state": "minor"}).to_csv("seen.csv", index=False)
    hazard = (CHECKOUT / "data/invented-hazard.csv").as_posix()
    Path("risk.toml").write_text(f'hazard = "{hazard}"\n[[retrofit]]\nstrength = 2\ncost = 1')
    run = ("run", "town.gpkg", "--records", "records.csv", "--samples", 16, "--cost-per-m2", 9, "--occupants-per-m2", 1)
    for words in (
        (*run, "--model", "storeys", "--worst-direction", "--out", "a"),
        (*run, "--inspections", "seen.csv", "--earlier", "records.csv", "--out", "b"),
        ("compare", "a", "b", "--out", "change"),
        ("risk", "town.gpkg", "--scenario", "risk.toml", *run[4:], "--out", "risk"),
    ):
        assert (outcome := cli(*words)).code == 0, outcome.err
    found = {
        "buildings": columns("a/damage.gpkg", "buildings") | columns("b/damage.gpkg", "buildings"),
        "districts": columns("a/damage.gpkg", "districts") | set(pandas.read_csv("b/districts.csv")),
        "stations": columns("a/damage.gpkg", "stations"),
        "risk": columns("risk/risk.gpkg", "buildings"),
        "risk_districts": columns("risk/risk.gpkg", "districts"),
        "comparison": columns("change/change.gpkg", "buildings", "districts"),
    }
    assert found.keys() == SECTIONS.keys()
    for section, names in found.items():
        assert {name for name in names if not name.startswith("in_")} == described(section), section
