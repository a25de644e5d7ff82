"""Flags, scenario keys, keywords and the manual all follow from the options' declarations."""

import inspect
from pathlib import Path

import pytest
from documents import COMMANDS

import quakeward as qw
from quakeward.messages import KEYWORDS
from quakeward.parallel.fingerprint import fingerprint
from quakeward.setup.load_scenario import load_scenario
from quakeward.setup.options import OPTIONS, Options, Scenario
from quakeward.simulation.chunks import analysed_options


def test_every_key_has_traits_that_name_real_options_and_commands():
    assert set(Scenario.model_fields) - set(OPTIONS) == {"format"}
    assert {traits.needs for traits in OPTIONS.values()} - set(OPTIONS) == {""}
    flags = {(words[-1], one.name) for words, command in COMMANDS.items() if words for one in command.params}
    assert {(command, name) for name, traits in OPTIONS.items() for command in traits.also} - flags == set()


def test_the_keywords_of_assess_are_the_options_and_leave_the_defaults_to_them():
    keywords = {
        name: one for name, one in inspect.signature(qw.assess).parameters.items() if one.kind is one.KEYWORD_ONLY
    }
    assert set(keywords) ^ {KEYWORDS.get(name, name) for name in Options.model_fields} == {"checkpoint", "progress"}
    assert {one.default for one in keywords.values()} == {None}


def test_help_groups_the_flags_and_gives_their_defaults(cli):
    method = " ".join(cli("run", "--help").out.partition("\nMethod:\n")[2].partition("\n\n")[0].split())
    assert "--samples N Samples for each building, up to 16,384. Default: 128." in method
    assert "--records" not in method


@pytest.mark.parametrize(
    ("key", "name", "path"),
    [
        ("scale", "three-state", "mine"),
        ("spectrum", "ec8:ag=0.24,ground=C", "table.csv"),
        ("grades", "ems-98", "grades.csv"),
        ("region", "spain", "rules/mine"),
        ("language", "es", "català"),
    ],
)
def test_a_name_stays_a_name_and_a_path_is_taken_from_the_scenarios_folder(tmp_path, key, name, path):
    (tmp_path / "català").mkdir()
    scenario = tmp_path / "scenario.toml"
    for text, expected in ((name, name), (path, tmp_path / path)):
        scenario.write_text(f'{key} = "{text}"\nmapping = "labels.csv"', "utf-8")
        found = load_scenario(scenario, {"join": "here.csv"})
        assert (getattr(found, key), found.mapping, found.join) == (expected, tmp_path / "labels.csv", Path("here.csv"))


def test_only_what_the_analysis_reads_changes_its_fingerprint():
    plain, titled, seeded = (
        fingerprint(analysed_options(Options(**given))) for given in ({}, {"title": "A", "language": "es"}, {"seed": 1})
    )
    assert plain == titled != seeded


@pytest.mark.parametrize("epicentre", ["-1.68,37.72", " -1.68, 37.72", "-1,68; 37,72", "-1.68 37.72", (-1.68, 37.72)])
def test_a_magnitude_and_an_epicentre_are_a_rupture(tmp_path, epicentre):
    (table := tmp_path / "table.toml").write_text("[rupture]\nmagnitude = 5\nlon = -1.68\nlat = 37.72\ndepth = 4")
    found = load_scenario(None, {"magnitude": 6, "epicentre": epicentre, "depth": 0}).rupture
    assert (found.magnitude, found.lon, found.lat, found.depth) == (6, -1.68, 37.72, 0)
    assert load_scenario(table, {"magnitude": 6, "depth": 0}).rupture == found


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--magnitude 6", "--magnitude works on --epicentre"),
        ("--depth 0", "--depth works on --magnitude"),
        ("--magnitude 61 --epicentre 1,2", "from 2 to 9.6"),
        ("--magnitude 6 --epicentre 37,-122", "the longitude and then the latitude"),
        ("--magnitude 6 --epicentre 1,5,37,2", "the longitude and then the latitude"),
        ("--magnitude 6 --epicentre 1,2 --shakemap grid.xml", "--magnitude and --shakemap"),
        ("--depth 6 --rupture rupture.json", "--depth and --rupture"),
    ],
)
def test_part_of_a_rupture_or_a_second_source_is_refused(cli, flags, said):
    outcome = cli("run", *flags.split())
    assert outcome.code == 2 and said in outcome.err
