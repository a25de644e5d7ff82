"""Whether a plan is a rectangle, an L or a U, by the recesses in its convex hull.

The work is done on plain vertices where it can be, since an overlay of two polygons costs more than all the rest.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from quakeward.compiled import kernel
from quakeward.units import Flags, Floats, Integers, Texts

_FILLED = 0.85  # share of its bounding box that a rectangle fills, or an L or U together with its notch
_SURELY_FILLED = 0.92
_POCKET = 0.035  # share of the bounding box from which a recess counts
_NEAR_SIDE = 0.12  # a notch opens on a side that it comes this close to, relative to the plan's size


def _firsts(labels: Integers) -> Flags:
    """Where each run of equal labels begins."""
    return np.asarray(np.diff(labels, prepend=-1) != 0)


@dataclass(frozen=True)
class Rings:
    """The closed rings of some polygons. A polygon's outline comes before its holes."""

    points: Floats
    ring: Integers
    """Of each point, rising from 0."""
    owner: Integers
    """The polygon of each ring, which never falls."""

    @classmethod
    def of(cls, polygons: Texts) -> "Rings":
        points, owner = shapely.get_coordinates(polygons, return_index=True)
        if not (holed := np.flatnonzero(shapely.get_num_interior_rings(polygons))).size:
            return cls(points, owner, np.arange(len(polygons)))
        # Taking a polygon apart copies it, so only those with holes are.
        starts = _firsts(owner)
        counts = shapely.get_num_coordinates(shapely.get_rings(polygons[holed]))
        starts[np.flatnonzero(np.isin(owner, holed))[counts.cumsum() - counts]] = True
        return cls(points, starts.cumsum() - 1, owner[starts])

    def only(self, kept: Flags) -> "Rings":
        """Those of the rings."""
        rows = kept[self.ring]
        return Rings(self.points[rows], kept.cumsum()[self.ring[rows]] - 1, self.owner[kept])

    @property
    def areas(self) -> Floats:
        x, y = self.points.T
        x = x - x[_firsts(self.ring)][self.ring]  # so that a ring's first and last points add nothing
        return np.abs(np.bincount(self.ring, x * (np.roll(y, 1) - np.roll(y, -1)), len(self.owner))) / 2

    @property
    def bounds(self) -> Floats:
        first = np.flatnonzero(_firsts(self.ring))
        return np.hstack([np.minimum.reduceat(self.points, first), np.maximum.reduceat(self.points, first)])


def _stretches(ring: Integers, marked: Flags) -> tuple[Integers, Integers]:
    """The points of each stretch between two marked ones, closed by its first again, and the stretch of each."""
    first, count, begin = np.flatnonzero(_firsts(ring)), np.bincount(ring), np.flatnonzero(marked)
    home = ring[begin]
    # After a ring's last mark comes its first, one round later.
    end = np.where(np.roll(_firsts(home), -1), begin[np.searchsorted(home, home)] + count[home], np.roll(begin, -1))
    begin, end, home = (values[end - begin > 1] for values in (begin, end, home))
    sizes = end - begin + 2
    stretch = np.repeat(np.arange(len(sizes)), sizes)
    steps = (np.arange(len(stretch)) - (sizes.cumsum() - sizes)[stretch]) % (sizes - 1)[stretch]
    return first[home][stretch] + ((begin - first[home])[stretch] + steps) % count[home][stretch], stretch


@kernel
def _mark_hulls(x: Integers, y: Integers, ends: Integers, on_hull: Flags) -> None:
    """Mark the points of each open ring that are on its convex hull, be it at a corner or between two.

    They come in the ring's own order, so the point of a stretch that lies farthest outside its chord is one.
    """
    first = 0
    for end in ends:
        count, west, east, turn = end - first, first, first, 0.0
        for at in range(first, end):
            west, east = at if x[at] < x[west] else west, at if x[at] > x[east] else east
            after = at + 1 if at + 1 < end else first
            turn += (x[at] - x[first]) * (y[after] - y[first]) - (x[after] - x[first]) * (y[at] - y[first])
        on_hull[west] = on_hull[east] = True
        begin, done = west, 0
        while done < count:
            stop, steps = begin + 1 if begin + 1 < end else first, 1
            while not on_hull[stop]:
                stop, steps = stop + 1 if stop + 1 < end else first, steps + 1
            farthest, most, at = -1, -1, begin
            for _ in range(steps - 1):
                at = at + 1 if at + 1 < end else first
                out = (x[at] - x[begin]) * (y[stop] - y[begin]) - (y[at] - y[begin]) * (x[stop] - x[begin])
                if (out := out if turn > 0 else -out) > most:
                    farthest, most = at, out
            if farthest < 0:
                begin, done = stop, done + steps
            else:
                on_hull[farthest] = True
        first = end


def _bays(outlines: Rings) -> Rings:
    """The land between each outline and its convex hull: a ring for each stretch that leaves the hull."""
    closing = np.roll(_firsts(outlines.ring), -1)
    points, ring = outlines.points[~closing], outlines.ring[~closing]
    # In whole millimetres, whether a point touches the hull is exact.
    x, y = (np.rint(1000 * values).astype(np.intp) for values in points.T)
    _mark_hulls(x, y, np.bincount(ring).cumsum(), on_hull := np.zeros(len(ring), dtype=bool))
    rows, bay = _stretches(ring, on_hull)
    return Rings(points[rows], bay, outlines.owner[ring[rows[_firsts(bay)]]])


def _open_sides(notch: Floats, bounds: Floats) -> Flags:
    return np.asarray(np.abs(notch - bounds) < _NEAR_SIDE * np.tile(bounds[:, 2:] - bounds[:, :2], 2))


def _box_area(bounds: Floats) -> Floats:
    return np.asarray((bounds[:, 2:] - bounds[:, :2]).prod(axis=1))


def shapes_of(rings: Rings) -> Texts:
    """The shape of each polygon, whose walls must follow the coordinate axes, in m rounded to the millimetre."""
    is_outline, areas = _firsts(rings.owner), rings.areas
    bounds = rings.bounds[is_outline]
    box = _box_area(bounds)
    fill = np.bincount(rings.owner, np.where(is_outline, areas, -areas)) / box
    shapes = np.where(fill >= _FILLED, "rectangle", "other").astype(object)

    doubtful = (fill < _SURELY_FILLED)[rings.owner]
    if not doubtful.any():
        return shapes
    # Opening a recess only shrinks it. So a small one never counts, and an L or U needs one that could be its notch.
    recesses = [
        some.only(some.areas > _POCKET * box[some.owner])
        for some in (_bays(rings.only(doubtful & is_outline)), rings.only(doubtful & ~is_outline))
    ]
    hopeful = np.zeros(len(box), dtype=bool)
    for some in recesses:
        extent, owner = some.bounds, some.owner
        explains = fill[owner] + _box_area(extent) / box[owner] >= _FILLED
        hopeful[owner[explains & _open_sides(extent, bounds[owner]).any(axis=1)]] = True
    if not hopeful.any():
        return shapes
    recesses = [some.only(hopeful[some.owner]) for some in recesses]
    drawn = np.concatenate(
        [shapely.linearrings(some.points, indices=some.ring) for some in recesses if len(some.owner)]
    )
    # Opening the recesses parts them where only a sliver, as wide as a rounding error, joins them.
    opened = shapely.buffer(shapely.polygons(drawn), -0.02, join_style="mitre")
    pockets, recess = shapely.get_parts(opened, return_index=True)
    owner = np.concatenate([some.owner for some in recesses])[recess]
    large = shapely.area(pockets) > _POCKET * box[owner]
    alone = large & (np.bincount(owner[large], minlength=len(box))[owner] == 1)
    notch, owner = shapely.bounds(pockets[alone]).reshape(-1, 4), owner[alone]

    open_sides, notch_area = _open_sides(notch, bounds[owner]), _box_area(notch)
    across, along = open_sides[:, ::2].sum(axis=1), open_sides[:, 1::2].sum(axis=1)
    explained = fill[owner] + notch_area / box[owner]
    walled = shapely.area(pockets[alone]) > 0.65 * notch_area  # on three sides; an L's pocket is half its notch
    fits = (explained >= _FILLED) & (explained <= 2 - _FILLED)
    shapes[owner[fits & (across == 1) & (along == 1)]] = "L"
    shapes[owner[fits & walled & (across + along == 1)]] = "U"
    return shapes
