"""The manual's pages, and the program's commands, for the tests that hold the two together."""

import re
from dataclasses import dataclass
from pathlib import Path

from docs.tools.options import COMMANDS as COMMANDS

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/**/*.md")), *sorted(CHECKOUT.glob("data/**/*.md"))]
SCENARIOS = sorted([*CHECKOUT.glob("data/scenarios/*.toml"), *CHECKOUT.glob("studies/scenarios/*.toml")])
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


@dataclass
class Block:
    language: str
    text: str
    file: str | None
    """The name that it is to be saved under, if the sentence before it ends in "as `NAME`:"."""


def name_of(page):
    return page.relative_to(CHECKOUT).as_posix()


def blocks_of(text):
    for found in FENCED.finditer(text):
        named = re.search(r"\bas\s+`([\w.-]+)`:\s*\Z", text[: found.start()])
        yield Block(found[1], found[2], named and named[1])


def flags_of(command):
    return {flag: one for one in command.params for flag in (*one.opts, *one.secondary_opts) if flag.startswith("--")}
