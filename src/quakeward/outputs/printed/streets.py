"""Streets on the printed map."""

from collections.abc import Iterator

import numpy as np
import shapely

from quakeward.outputs.colours import STREET, STREET_NAME
from quakeward.outputs.printed.drawing import Panel, Style
from quakeward.outputs.printed.map_sheet import letter, width_of, wrapped
from quakeward.units import Floats, Texts

_SIZE = 5.5  # points
_MOST_NAMES = 60
_FARTHEST_NAMES = 1000.0  # metres to the inch; beyond that, names would hide whole blocks
_STRAIGHT = 0.97  # a stretch's chord over its length


def _stretches(line: shapely.LineString, length: float) -> Iterator[Floats]:
    """The two ends of some straight stretches of that length, from the middle of the line outwards."""
    if (spare := line.length - length) > 0:
        for start in spare * np.array([0.5, 0.3, 0.7, 0.1, 0.9]):
            ends = shapely.get_coordinates(shapely.line_interpolate_point(line, [start, start + length]))
            if np.hypot(*(ends[1] - ends[0])) >= _STRAIGHT * length:
                yield ends


def draw_streets(panel: Panel, lines: Texts, names: Texts, scale: float, taken: list[shapely.Geometry]) -> None:
    """Lines in the map's metres, the longest first, at `scale` metres to the inch. No name covers what is `taken`."""
    (west, south), (east, north) = panel.corners
    parts, owner = shapely.get_parts(shapely.clip_by_rect(lines, west, south, east, north), return_index=True)
    width = float(np.clip(300 / scale, 0.25, 2.0))
    points, line = shapely.get_coordinates(parts, return_index=True)
    panel.draw(points, Style(line=STREET, width=width, layer=1.5), line)
    frame, written = shapely.box(west, south, east, north), {""}
    for part, name in zip(parts, names[owner], strict=True):
        if len(written) > _MOST_NAMES or scale > _FARTHEST_NAMES:
            break
        if name in written:
            continue
        text = wrapped(name, _SIZE, 2.0)[0]
        for ends in _stretches(part, scale * width_of(text, _SIZE)):
            room = shapely.buffer(shapely.linestrings(ends), 0.07 * scale)
            if frame.contains(room) and not np.any(shapely.intersects(room, taken)):
                across, up = ends[1] - ends[0]
                turn = (np.degrees(np.arctan2(up, across)) + 90) % 180 - 90
                x, y = ends.mean(axis=0)
                letter(panel, x, y, text, _SIZE, align="center", colour=STREET_NAME, layer=20, halo=1.6, rotation=turn)
                taken.append(room)
                written.add(name)
                break
