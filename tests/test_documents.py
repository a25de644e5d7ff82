"""The manual's links lead somewhere, and its flags are the program's."""

import re
from collections import Counter
from urllib.parse import unquote

import pytest
from documents import CHECKOUT, COMMANDS, FENCED, PAGES, SCENARIOS, flags_of, name_of

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
DASKS = {"--host", "--dashboard-address", "--nworkers", "--nthreads", "--protocol"}
DASKS |= {"--tls-ca-file", "--tls-cert", "--tls-key"}


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{name}-{again}" if again else name for name, count in counts.items() for again in range(count)}


def links(page):
    """Each relative link, with its file and its anchor."""
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = unquote(link).partition("#")
        yield link, (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_anchors_resolve(page):
    broken = [link for link, to, anchor in links(page) if not to.exists() or (anchor and anchor not in anchors(to))]
    assert broken == []


def test_every_page_can_be_reached_from_the_readme():
    reached, waiting = set(), {CHECKOUT / "README.md"}
    while waiting:
        reached |= waiting
        waiting = {to for page in waiting for _, to, _ in links(page) if to in PAGES} - reached
    assert set(CHECKOUT.glob("docs/**/*.md")) - reached == set()


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: " ".join(("quakeward", *words)))
def test_every_flag_is_under_its_command_on_the_page_of_options(words):
    opening, *sections = prose(CHECKOUT / "docs/reference/options.md").split("\n## ")
    texts = {"": opening} | dict(section.split("\n", 1) for section in sections)
    assert set(flags_of(COMMANDS[words])) - set(FLAG.findall(texts.get(" ".join(words), ""))) == set()


@pytest.mark.parametrize("words", [(), ("frame",)])
def test_help_lists_each_command_with_a_whole_sentence(cli, monkeypatch, words):
    monkeypatch.setenv("COLUMNS", "80")
    listed = cli(*words, "--help").out.partition("Commands:\n")[2].splitlines()
    assert [line.split()[0] for line in listed] == list(COMMANDS[words].commands)
    assert [line for line in listed if line.endswith("...")] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_flag_that_a_page_names_exists(page):
    known = {flag for command in COMMANDS.values() for flag in flags_of(command)} | {"--help"} | DASKS
    for program in ("benchmarks", "studies"):
        known |= set(FLAG.findall((CHECKOUT / program / "__main__.py").read_text("utf-8")))
    assert set(FLAG.findall(re.sub(r"\]\([^)]*\)", "", page.read_text("utf-8")))) - known == set()


def test_no_example_scenario_needs_more_than_the_checkout():
    examples = [path for path in SCENARIOS if path.is_relative_to(CHECKOUT / "data")]
    assert examples
    assert [path.name for path in examples if "../../../" in path.read_text("utf-8")] == []
