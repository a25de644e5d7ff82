"""Shapes that look like parcels, labels or roads among the footprints. A shape is no proof, so they are assessed."""

import numpy as np
import shapely

from quakeward import town
from quakeward.inventory.footprints import Measured
from quakeward.inventory.read_log import few_of
from quakeward.messages import RunLog
from quakeward.units import Flags, Floats, Integers, Texts

GEOMETRY = "geometry"
"""The label under which the town's geometries are looked up."""
_BLOCK = 100_000  # shapes held at once
_MOST_TRIED = 20_000
"""Only the largest outlines are tried as parcels, which keeps a city of millions quick."""
_USUAL_SHARE, _MANY = 0.02, 200  # a sound map has a few: in central Helsinki, 1% of the outlines enclose another
_HELD = 0.95
"""The share of a footprint that must lie in a parcel. Cadastres draw the two with small differences."""
_LARGER = 1.2  # than what it holds, since an outline that is merely repeated is no parcel


def _blocks(rows: Integers) -> list[Integers]:
    return [rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)]


def _holding_others(rows: Integers, drawn: Floats, geometries: town.Lookup) -> Integers:
    area, found = drawn[:, 0], [rows[:0]]
    largest = rows[np.argsort(-area[rows])[:_MOST_TRIED]]
    outlines = geometries(largest)
    for block in _blocks(rows):
        outer, inner = shapely.STRtree(shapely.points(drawn[block, 1:])).query(outlines, "contains")
        larger = area[largest[outer]] > _LARGER * area[block[inner]]
        outer, inner = outer[larger], block[inner[larger]]
        shared = shapely.intersection(shapely.make_valid(outlines[outer]), shapely.make_valid(geometries(inner)))
        found.append(largest[outer[shapely.area(shared) > _HELD * area[inner]]])
    return np.unique(np.concatenate(found))


def _within(points: Integers, rows: Integers, drawn: Floats, geometries: town.Lookup) -> Integers:
    found, places = [points[:0]], drawn[points, 1:]
    for block in _blocks(rows) if len(points) else ():
        tree = shapely.STRtree(outlines := geometries(block))
        low, high = shapely.total_bounds(outlines).reshape(2, 2)
        for near in _blocks(points[((places >= low) & (places <= high)).all(axis=1)]):
            found.append(near[tree.query(geometries(near), "within")[0]])
    return np.unique(np.concatenate(found))


def doubt_shapes(
    geometries: Texts, measured: Measured, counted: Flags, ids: Texts, id_column: str | None, log: RunLog
) -> None:
    """Name the `counted` rows whose shape may make a building count twice, or a road count as one."""
    shapes, names = town.lookup(GEOMETRY, geometries), town.lookup("ids", ids)

    def say(log: RunLog, counted: Flags, dimensions: Integers, has_area: Flags, drawn: Floats) -> None:
        outlines = np.flatnonzero(counted & (dimensions == 2) & has_area)
        for code, rows in {
            "outlines_hold_others": _holding_others(outlines, drawn, shapes),
            "points_in_outlines": _within(np.flatnonzero(counted & (dimensions == 0)), outlines, drawn, shapes),
            "lines_among_buildings": np.flatnonzero(counted & (dimensions == 1) & ~has_area),
        }.items():
            if len(rows):
                tell = log.warn if len(rows) > min(_USUAL_SHARE * counted.sum(), _MANY) else log.note
                tell(code, count=len(rows), ids=few_of(list(names(rows[:5])), len(rows)))

    has_area = measured.footprints.area > 0
    town.gathered_later(
        "stray_shapes", log, say, counted, measured.dimensions, has_area, measured.drawn, given=id_column
    )
