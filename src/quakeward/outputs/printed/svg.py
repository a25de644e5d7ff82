"""A sheet as SVG, for the report. Its lettering is in the reader's own fonts, so every script shows."""

import html
from collections.abc import Iterator

import numpy as np

from quakeward.outputs.printed.drawing import DASHES, FAINT_INK, FRAME_WIDTH, GROUND, Panel, Sheet, Style, Text, Trace
from quakeward.units import Flags, Floats, Integers

_DOTS = 720  # an inch. Positions are whole numbers of these, which keeps a town's outlines short
_POINT = _DOTS / 72
_PIXELS = 200  # an inch, for a program into which the picture is pasted
_FONTS = "DejaVu Sans, Verdana, sans-serif"  # the sheet is laid out for the first, and the others are no wider
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_HALF_CAPITAL = 0.38  # of the font's size
_STAR = [(np.sin(at * np.pi / 5), -np.cos(at * np.pi / 5)) * np.array(0.382 if at % 2 else 1.0) for at in range(10)]
_CORNERS = {"s": [(-1, -1), (1, -1), (1, 1), (-1, 1)], "^": [(0, -1), (1, 1), (-1, 1)], "*": _STAR}


def _on_page(panel: Panel, points: Floats) -> Integers:
    (left, top, width, height), (low, high) = panel.box, panel.corners
    inches = (points - low) / (high - low) * (width, -height) + (left, top + height)
    return np.asarray(
        np.rint(_DOTS * inches.clip(-1e5, 1e5)), dtype=np.int64
    )  # the far side of the Earth is at infinity


def _path(points: Integers, starts: Flags) -> str:
    """Each part as its first point and the steps from there, without the steps of no length."""
    steps = np.where(starts[:, None], points, points - np.roll(points, 1, axis=0))
    kept = starts | np.roll(starts, 1) | steps.any(axis=1)
    words = list(map(str, steps[kept].ravel().tolist()))
    for at in (2 * np.flatnonzero(starts[kept])).tolist():
        words[at], words[at + 1] = f"M{words[at]}", f"{words[at + 1]}l"
    return " ".join(words).replace(" -", "-").replace(" M", "M").replace("l ", "l").replace("lM", "M").rstrip("l")


def _paint(style: Style) -> str:
    width = style.width * _POINT
    paint = f'fill="{style.fill or "none"}" stroke="{style.line or "none"}" stroke-width="{width:.3g}"'
    paint += f' stroke-dasharray="{DASHES[0] * width:.3g} {DASHES[1] * width:.3g}"' if style.dashed else ""
    return paint + (f' opacity="{style.opacity:g}"' if style.opacity < 1 else "")


def _markers(points: Integers, style: Style, name: str) -> str:
    radius = style.size * _POINT / 2
    if style.marker in _CORNERS:
        corners = " ".join(f"{value:.1f}" for value in radius * np.ravel(_CORNERS[style.marker]))
        shape = f'polygon points="{corners}"'
    else:
        shape = f'circle r="{radius:.1f}"'
    halo = f"<{shape} {_paint(Style(line='white', width=style.halo, opacity=0.9))}/>" if style.halo else ""
    # Markers go at the inner corners of an unseen line.
    line = " ".join(map(str, np.vstack([(0, 0), points, (0, 0)]).ravel().tolist()))
    return (
        f'<marker id="{name}" markerUnits="userSpaceOnUse" overflow="visible">{halo}<{shape} {_paint(style)}/></marker>'
        f'<polyline points="{line}" fill="none" marker-mid="url(#{name})"/>'
    )


def _trace(panel: Panel, one: Trace, name: str) -> str:
    known = ~np.isnan(one.points).any(axis=1)
    if not known.any():
        return ""
    points = _on_page(panel, one.points[known])
    if one.style.marker:
        return _markers(points, one.style, name)
    return f'<path d="{_path(points, np.diff(one.part[known], prepend=-1) != 0)}" {_paint(one.style)}/>'


def _text(panel: Panel, one: Text) -> str:
    (x, y), size = _on_page(panel, np.array([one.x, one.y])), one.size * _POINT
    looks = f'font-size="{size:.4g}" fill="{one.colour}" text-anchor="{_ANCHORS[one.align]}"'
    looks += ' font-weight="bold"' if one.bold else ""
    looks += f' stroke="white" stroke-opacity="0.9" stroke-width="{one.halo * _POINT:g}"' if one.halo else ""
    looks += f' transform="rotate({-one.rotation:.1f} {x} {y})"' if one.rotation else ""
    baseline = y if one.on_baseline else round(y + _HALF_CAPITAL * size)
    return f'<text x="{x}" y="{baseline}" {looks} paint-order="stroke">{html.escape(one.text)}</text>'


def _panel(panel: Panel) -> Iterator[str]:
    box = 'x="{:.0f}" y="{:.0f}" width="{:.0f}" height="{:.0f}"'.format(*(_DOTS * side for side in panel.box))
    if panel.framed:
        yield f'<clipPath id="{panel.label}"><rect {box}/></clipPath><rect {box} fill="{GROUND}"/>'
    yield f'<g clip-path="url(#{panel.label})">' if panel.framed else "<g>"
    for at, item in enumerate(sorted(panel.items, key=lambda item: item.layer)):
        yield _text(panel, item) if isinstance(item, Text) else _trace(panel, item, f"{panel.label}-{at}")
    yield "</g>"
    if panel.framed:
        yield f"<rect {box} {_paint(Style(line=FAINT_INK, width=FRAME_WIDTH))}/>"


def svg_of(sheet: Sheet) -> str:
    """A whole SVG document."""
    across, down = sheet.page
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_PIXELS * across:.0f}" height="{_PIXELS * down:.0f}" '
        f'viewBox="0 0 {_DOTS * across:.0f} {_DOTS * down:.0f}" font-family="{_FONTS}" stroke-linejoin="round">'
        '<rect width="100%" height="100%" fill="white"/>'
        + "".join(part for panel in sheet.panels for part in _panel(panel))
        + "</svg>"
    )
