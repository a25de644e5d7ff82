"""A sheet as a matplotlib figure, for the PNG and the PDF."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import font_manager, ft2font, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from quakeward.outputs.plots.saving import write_figure
from quakeward.outputs.printed.drawing import DASHES, FAINT_INK, FRAME_WIDTH, GROUND, Sheet, Text, Trace

# Matplotlib brings the first. The others serve scripts that it lacks, where they are installed.
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS")


@cache
def _fonts() -> dict[str, list[ft2font.FT2Font]]:
    """The regular and the bold face of each."""
    installed = set(font_manager.get_font_names())
    return {
        name: [
            ft2font.FT2Font(font_manager.findfont(FontProperties(family=name, weight=weight)))
            for weight in ("normal", "bold")
        ]
        for name in _FONTS
        if name in installed
    }


@cache
def _has_glyph(letter: str) -> bool:
    """In both weights of one of the fonts."""
    return any(all(font.get_char_index(ord(letter)) for font in faces) for faces in _fonts().values())


def _halo(width: float) -> list[Any]:
    return [withStroke(linewidth=width, foreground="white", alpha=0.9)] if width else []


def _write(axes: Axes, one: Text) -> None:
    """As it is, whatever dollar signs it has, with a box for each letter that no font has."""
    axes.text(
        one.x,
        one.y,
        "".join(letter if _has_glyph(letter) else "□" for letter in one.text),
        size=one.size,
        color=one.colour,
        family=list(_fonts()),
        weight="bold" if one.bold else "normal",
        ha=one.align,
        va="baseline" if one.on_baseline else "center_baseline",
        rotation=one.rotation,
        rotation_mode="anchor",
        path_effects=_halo(one.halo),
        zorder=one.layer,
        parse_math=False,
        usetex=False,
    )


def _draw(axes: Axes, one: Trace) -> None:
    style, starts = one.style, one.starts
    fill, line = style.fill or "none", style.line or "none"
    common: dict[str, Any] = {"zorder": style.layer, "gid": one.name, "path_effects": _halo(style.halo)}
    if style.marker:
        axes.plot(
            *one.points.T, marker=style.marker, ms=style.size, mfc=fill, mec=line, mew=style.width, ls="", **common
        )
    elif style.fill:
        codes = np.where(starts, Outline.MOVETO, Outline.LINETO)
        codes[np.roll(starts, -1)] = Outline.CLOSEPOLY
        common |= {"alpha": style.opacity} if style.opacity < 1 else {}
        outline = Outline(one.points, codes)  # one path is far quicker than a path each
        axes.add_artist(PathPatch(outline, fc=fill, ec=line, lw=style.width, joinstyle="round", snap=False, **common))
    else:
        lines, dashes = np.split(one.points, np.flatnonzero(starts)[1:]), (0, DASHES) if style.dashed else "solid"
        axes.add_collection(LineCollection(lines, color=line, lw=style.width, linestyle=dashes, **common), False)


def figure_of(sheet: Sheet) -> Figure:
    """With axes for each panel."""
    figure, (across, down) = Figure(figsize=sheet.page, facecolor="white"), sheet.page
    for panel in sheet.panels:
        left, top, width, height = panel.box
        box = left / across, 1 - (top + height) / down, width / across, height / down
        axes = figure.add_axes(box, label=panel.label, xticks=[], yticks=[], facecolor=GROUND)
        axes.set(xlim=panel.corners[:, 0], ylim=panel.corners[:, 1], frame_on=panel.framed)
        axes.spines[:].set(linewidth=FRAME_WIDTH, edgecolor=FAINT_INK, visible=True)
        for item in panel.items:
            _write(axes, item) if isinstance(item, Text) else _draw(axes, item)
    return figure


def write_sheet(sheet: Sheet, paths: list[Path]) -> None:
    """As PNG at 300 dots an inch, or as PDF, by each file's ending."""
    figure = figure_of(sheet)
    with rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}):  # text that can be searched; the whole sheet
        for path in paths:
            write_figure(figure, path, dpi=300, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
