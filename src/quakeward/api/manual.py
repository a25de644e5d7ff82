"""The manual's pages, which are installed with the program."""

import re
from pathlib import Path, PurePosixPath

from quakeward.errors import InputError

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "manual" if (_PACKAGE / "manual").is_dir() else _PACKAGE.parents[1] / "docs"
"""The wheel holds a copy of the checkout's docs."""


def contents() -> dict[str, list[tuple[str, str]]]:
    """The parts of the manual, as its front page lists them, with the title and the path of each page."""
    _, *parts = re.split(r"^## ", (FOLDER / "index.md").read_text("utf-8"), flags=re.MULTILINE)
    return {part.partition("\n")[0]: re.findall(r"^- \[(.+?)\]\((\S+\.md)\)", part, re.MULTILINE) for part in parts}


def short_name(link: str) -> str:
    """What the command calls the page to which a link leads."""
    return PurePosixPath(link.partition("#")[0]).stem.casefold()


def find_page(name: str) -> Path:
    """A page's file, from its short name or from a link to it."""
    pages = {path.stem: path for path in FOLDER.glob("*.md")}
    pages |= {short_name(path): FOLDER / path for part in contents().values() for _, path in part}
    if short_name(name) not in pages:
        raise InputError(f"The manual has no page {name!r}. To list its pages, run: quakeward manual")
    return pages[short_name(name)]
