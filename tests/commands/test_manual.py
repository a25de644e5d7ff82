"""`quakeward manual`, and the pointers to it."""

import inspect
import re

import pytest
from documents import CHECKOUT, COMMANDS

import quakeward
from quakeward.api.manual import contents, short_name
from quakeward.setup.options import OPTIONS

LISTED = [path for part in contents().values() for _, path in part]
NAMES = [short_name(path) for path in LISTED]


@pytest.fixture(scope="module")
def sources():
    paths = (path for path in (CHECKOUT / "src").rglob("*") if path.suffix in (".py", ".toml", ".html", ".template"))
    return {path: path.read_text("utf-8") for path in paths if "format1" not in path.parts}  # 0.1's words


def test_the_front_page_lists_every_page_of_the_four_parts_under_a_name_of_its_own():
    assert list(contents()) == ["Start here", "Guides", "Explanation", "Reference"]
    assert set(CHECKOUT.glob("docs/*/*.md")) <= {CHECKOUT / "docs" / path for path in LISTED}
    assert len(set(NAMES)) == len(NAMES)


def test_each_listed_page_is_printed_whole(cli):
    assert re.findall(r"^  (\S+)  ", cli("manual").out, re.MULTILINE) == NAMES
    for name, path in zip(NAMES, LISTED, strict=True):
        assert cli("manual", name).out == (CHECKOUT / "docs" / path).read_text("utf-8")


@pytest.mark.parametrize("name", ["Options", "options.md", "../reference/options.md#scenario-files"])
def test_a_link_on_a_printed_page_serves_as_a_name(cli, name):
    assert cli("manual", name) == cli("manual", "options")


@pytest.mark.parametrize("name", ["absent", "", "../README.md", "*"])
def test_an_unknown_page_is_one_error(cli, name):
    outcome = cli("manual", name)
    assert (outcome.code, outcome.out) == (2, "")
    assert f"no page {name!r}" in outcome.err


def test_every_pointer_in_the_source_names_a_listed_page(sources):
    text = "\n".join(sources.values())
    named = set(re.findall(r"quakeward\s+manual ([a-z-]+)", text)) | {one.page for one in OPTIONS.values() if one.page}
    assert len(named) > 10
    assert named - set(NAMES) == set()
    assert set(re.findall(r"\bdocs/([\w/-]+\.md)", text)) - set(LISTED) == set()


def test_nothing_that_an_installed_user_reads_points_into_the_checkout(sources):
    texts = [text for path, text in sources.items() if "locales" in path.parts]
    texts += [one.help for command in COMMANDS.values() for one in (command, *command.params)]
    for thing in (getattr(quakeward, name) for name in quakeward.__all__):
        members = vars(thing).items() if inspect.isclass(thing) else ()
        texts += [thing.__doc__, *(value.__doc__ for name, value in members if not name.startswith("_"))]
    assert re.findall(r"\bdocs/\S+", "\n".join(filter(None, texts))) == []
