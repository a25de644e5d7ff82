"""A map sheet as plain shapes and text, from which `svg` makes the report's picture and `figure` the PNG and PDF.

The report does without matplotlib, which takes a fifth of a town's run to import and draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from quakeward.units import Flags, Floats, Integers

INK, FAINT_INK, GROUND = "#22262b", "#656c75", "#f6f7f8"
FRAME_WIDTH = 0.5  # points
DASHES = (4, 2)  # in line widths

Marker: TypeAlias = Literal["o", "s", "^", "*"]


@dataclass(frozen=True)
class Style:
    """Colours, where None leaves that part out, and sizes in points. Higher layers lie on top."""

    fill: str | None = None
    line: str | None = None
    width: float = 0.5
    layer: float = 1
    dashed: bool = False
    opacity: float = 1.0
    marker: Marker | None = None
    """Drawn at each point, in place of a line through them."""
    size: float = 0.0
    """Of the marker."""
    halo: float = 0.0
    """The width of a white line beneath."""


@dataclass(frozen=True)
class Trace:
    """Lines, or the closed rings of an area, or markers. A hole runs against its outline."""

    points: Floats
    part: Integers
    """The line or ring that each point belongs to."""
    style: Style
    name: str | None = None

    @property
    def layer(self) -> float:
        return self.style.layer

    @property
    def starts(self) -> Flags:
        return np.asarray(np.diff(self.part, prepend=-1) != 0)


@dataclass(frozen=True)
class Text:
    """One line. Sizes are in points, and the rotation in degrees against the clock."""

    x: float
    y: float
    text: str
    size: float
    colour: str = INK
    align: Literal["left", "center", "right"] = "left"
    on_baseline: bool = False
    """Otherwise `y` is halfway up the capitals."""
    bold: bool = False
    rotation: float = 0.0
    halo: float = 0.0
    layer: float = 3


@dataclass
class Panel:
    """A part of the page with coordinates of its own. A framed one cuts off what lies outside it."""

    label: str
    box: tuple[float, ...]
    """Its left, top, width and height on the page, in inches."""
    corners: Floats
    """Its own x and y at the bottom left, and at the top right."""
    framed: bool = True
    items: list[Trace | Text] = field(default_factory=list)

    def draw(self, points: ArrayLike, style: Style, part: Integers | None = None, name: str | None = None) -> None:
        """Add rows of x and y."""
        if len(rows := np.asarray(points, dtype=float).reshape(-1, 2)):
            self.items.append(Trace(rows, np.zeros(len(rows), np.intp) if part is None else part, style, name))

    def rectangle(self, corner: Sequence[float], size: Sequence[float], style: Style, name: str | None = None) -> None:
        self.draw(np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * size + corner, style, name=name)


@dataclass
class Sheet:
    """A page of that width and height, in inches. Its first panel is the paper, in inches from the top left."""

    page: tuple[float, float]
    panels: list[Panel]

    @classmethod
    def blank(cls, page: tuple[float, float]) -> "Sheet":
        return cls(page, [Panel("paper", (0, 0, *page), np.array([(0, page[1]), (page[0], 0)]), framed=False)])

    def window(self, box: tuple[float, ...], centre: Floats, scale: float, label: str) -> Panel:
        """Add a framed map in metres about the centre, at `scale` metres to the inch."""
        half = scale * np.array(box[2:]) / 2
        self.panels.append(Panel(label, box, np.array([centre - half, centre + half])))
        return self.panels[-1]
