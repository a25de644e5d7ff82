"""The sheet of a printed map: its layout, its lettering, and the furniture beside the map. Lengths are in inches."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ImageFont

from quakeward.outputs.chance_legend import LegendRow
from quakeward.outputs.colours import edge_colour
from quakeward.outputs.extent import round_size
from quakeward.outputs.language import Language
from quakeward.outputs.printed.drawing import FAINT_INK, INK, Panel, Style, Text
from quakeward.units import Floats

BLOCK, ROW = 2.3, 0.19
"""The width of a block of furniture, and the height of a line in it."""
TITLE_SIZE = 14.5
LEGEND_HEAD = 0.56  # with room for a title of two lines
_A4 = (210 / 25.4, 297 / 25.4)
_GAP = 0.22
_LEAST_STRIP = 5.6
_EM = 2048  # the font's own units


@cache
def _font() -> ImageFont.FreeTypeFont:
    """Matplotlib's DejaVu Sans, found without importing it if it is in the usual place."""
    found = find_spec("matplotlib")
    if not (data := Path((found and found.origin) or "").parent / "mpl-data").is_dir():
        import matplotlib

        data = Path(matplotlib.get_data_path())
    return ImageFont.truetype(str(data / "fonts" / "ttf" / "DejaVuSans.ttf"), _EM, layout_engine=ImageFont.Layout.BASIC)


def _printable(text: str) -> str:
    """On one line, and without control characters."""
    letters = (c for c in unicodedata.normalize("NFC", text) if c.isspace() or unicodedata.category(c)[0] != "C")
    return "".join(" " if c.isspace() and c != "\u202f" else c for c in letters)


@cache
def _advance(letter: str) -> float:
    """A letter's width over the font's size. One that the font lacks is taken as square."""
    lacking = _font().getbbox(letter) == _font().getbbox("\uffff")
    return 1.0 if lacking else _font().getlength(letter) / _EM


def width_of(text: str, size: float) -> float:
    """Of regular lettering of `size` points."""
    return sum(map(_advance, _printable(text))) * size / 72


def wrapped(text: str, size: float, width: float, most: int = 1) -> list[str]:
    """At most so many lines of that width. An ellipsis ends what does not fit."""
    lines: list[str] = []
    rest = _printable(text).strip()
    while rest and len(lines) < most:
        ends = np.cumsum([_advance(letter) for letter in rest[:400]]) * size / 72
        fit = max(int(np.searchsorted(ends, width, side="right")), 1)
        if fit < len(rest) and len(lines) == most - 1:
            return [*lines, rest[: fit - 1].rstrip() + "…"]
        if fit < len(rest) and (space := rest.rfind(" ", 0, fit + 1)) > 0:
            fit = space
        lines, rest = [*lines, rest[:fit]], rest[fit:].lstrip()
    return lines or [""]


def letter(panel: Panel, x: float, y: float, text: str, size: float = 8, **looks: Any) -> None:
    """Write one line. `looks` are those of a `Text`."""
    panel.items.append(Text(x, y, _printable(text), size, **looks))


def length_text(metres: float, language: Language) -> str:
    """In m or km."""
    if metres < 1000:
        return f"{language.number(metres)} m"
    return f"{language.number(metres / 1000, 1 if metres < 10_000 and metres % 1000 else 0)} km"


@dataclass(frozen=True)
class Layout:
    """Places on a page, from its top left corner."""

    page: tuple[float, float]
    margin: float
    title: list[str]
    frame: tuple[float, float, float, float]
    """The map's left, top, width and height."""
    blocks: list[tuple[float, float]]

    @classmethod
    def best(cls, span: Floats, title: str | None, heights: Sequence[float]) -> "Layout":
        """The page, upright or wide, that shows a town of that span larger, with 3 blocks of those heights."""
        margin, layouts = 0.45 if title is not None else 0.05, []
        # With no title it goes on the report's first page, of which it may take about half.
        strip = _A4[0], min(max(_LEAST_STRIP, sum(heights) + 2 * _GAP + 0.46), _A4[0])
        for width, height in [strip] if title is None else [_A4, _A4[::-1]]:
            inner = width - 2 * margin
            lines = [] if title is None else wrapped(title, TITLE_SIZE, inner / 1.17, most=2)  # bold is that much wider
            top, bottom = margin + (0.3 * len(lines) + 0.34 if lines else 0), height - margin - 0.36
            if width < height:
                bottom -= max(heights) + _GAP
                blocks = [(margin + at, bottom + _GAP) for at in (0, BLOCK + 0.4, inner - BLOCK)]
            else:
                inner -= BLOCK + _GAP
                starts = np.cumsum([top, *(tall + _GAP for tall in heights[:-1])])
                blocks = [(width - margin - BLOCK, start) for start in starts]
            layouts.append(cls((width, height), margin, lines, (margin, top, inner, bottom - top), blocks))
        return min(layouts, key=lambda layout: layout.scale(span))

    def scale(self, span: Floats) -> float:
        """Metres to the inch, at which that span fits the frame."""
        return float((span / self.frame[2:]).max())


def legend(paper: Panel, left: float, top: float, header: Sequence[str], rows: Sequence[LegendRow]) -> None:
    """A table under a title and the headings of its two columns of figures. A row with no colour is the total."""
    last = 0.8
    size = max(min(8.5, BLOCK / 1.17 / max(width_of(header[0], 1), 0.01)), 6.5)
    for at, line in enumerate(wrapped(header[0], size, BLOCK / 1.16, most=2)[::-1]):
        letter(paper, left, top + 0.2 - 0.11 * at, line, size, bold=True, on_baseline=True)
    for right, heading in ((BLOCK - last, header[1]), (BLOCK, header[2])):
        for at, line in enumerate(wrapped(heading, 6.5, last - 0.05, most=2)[::-1]):
            letter(
                paper,
                left + right,
                top + 0.45 - 0.11 * at,
                line,
                6.5,
                align="right",
                on_baseline=True,
                colour=FAINT_INK,
            )
    for at, row in enumerate(rows):
        y = top + LEGEND_HEAD + 0.05 + ROW * at
        if row.colour:
            paper.rectangle((left, y - 0.06), (0.18, 0.12), Style(row.colour, edge_colour(row.colour)))
        if not at or not row.colour:
            paper.draw([(left, y - ROW / 2), (left + BLOCK, y - ROW / 2)], Style(line=FAINT_INK, width=0.4))
        letter(paper, left + 0.25, y, row.label, bold=not row.colour)
        for right, figure in ((BLOCK - last, row.buildings), (BLOCK, row.expected)):
            letter(paper, left + right, y, figure, align="right", bold=not row.colour)


def scale_and_north(paper: Panel, left: float, top: float, scale: float, north: str, language: Language) -> None:
    """A north arrow, and a bar for `scale` metres to the inch."""
    x, y = left + 0.09, top + 0.15
    letter(paper, x, top + 0.11, north, 8.5, align="center", on_baseline=True, bold=True)
    for side, fill in ((-0.075, INK), (0.075, "white")):
        paper.draw([(x, y), (x + side, y + 0.3), (x, y + 0.23), (x, y)], Style(fill, INK))
    metres = round_size(0.66 * scale)
    parts, start, length = 5 if f"{metres:.0f}"[0] == "5" else 4, left + 0.42, metres / scale
    for part in range(parts):
        corner, fill = (start + part * length / parts, top + 0.39), "white" if part % 2 else INK
        paper.rectangle(corner, (length / parts, 0.055), Style(fill, INK), name="scale-bar")
    for at, text in ((start, "0"), (start + length, length_text(metres, language))):
        letter(paper, at, top + 0.33, text, 7, align="center", on_baseline=True)
