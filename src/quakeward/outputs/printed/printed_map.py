"""The map for paper: an A4 sheet with a legend, a scale bar and a north arrow."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import pyproj
import shapely
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Polygon, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from quakeward.outputs.chance_legend import ChanceLegend, chance_legend
from quakeward.outputs.colours import BOUNDARY, NOT_ASSESSED, SOURCE, edge_colour
from quakeward.outputs.extent import round_size, town_of
from quakeward.outputs.language import Language, filled
from quakeward.outputs.plots.saving import write_figure
from quakeward.outputs.printed import map_sheet
from quakeward.outputs.printed.map_sheet import (
    BLOCK,
    FAINT_INK,
    INK,
    ROW,
    Layout,
    length_text,
    letter,
    width_of,
    wrapped,
)
from quakeward.outputs.printed.streets import draw_streets
from quakeward.outputs.state_names import basis
from quakeward.results.run import Run
from quakeward.units import Flags, Floats, Texts

MOST_FOOTPRINTS = 50_000
"""More buildings than this are drawn as cells."""
_MOST_DOTS = 2000  # that are drawn however they overlap
_LEAST_VISIBLE, _LEAST_CELL = 0.007, 0.025  # inches
_MOST_NAMES = 30
_MARKS_APART = 0.08  # inches
_INSET = 1.15  # inches high
_SYMBOLS: dict[str, dict[str, Any]] = {
    "station": {"marker": "^", "ms": 7.5, "mfc": SOURCE, "mec": "white", "mew": 0.7, "ls": ""},
    "inspected": {"marker": "o", "ms": 3.2, "mfc": "none", "mec": INK, "mew": 0.5, "ls": ""},
    "epicentre": {"marker": "*", "ms": 12, "mfc": "white", "mec": SOURCE, "mew": 0.9, "ls": ""},
    "rupture": {"color": SOURCE, "lw": 1.0, "ls": (0, (4, 2))},
    "district": {"color": BOUNDARY, "lw": 0.5},
}


@dataclass(frozen=True)
class _Plane:
    """A stereographic projection in metres, which keeps shapes."""

    centre: tuple[float, float]
    crs: pyproj.CRS
    transformer: pyproj.Transformer

    @classmethod
    def about(cls, centre: tuple[float, float]) -> "_Plane":
        crs = pyproj.CRS(proj="stere", lon_0=centre[0], lat_0=centre[1], datum="WGS84")
        return cls(centre, crs, pyproj.Transformer.from_crs(4326, crs, always_xy=True))

    def at(self, places: Floats) -> Floats:
        """Rows of x and y for rows of lon and lat."""
        lon, lat = np.reshape(places, (-1, 2)).T
        return np.column_stack(self.transformer.transform(lon, lat))


def _within(axes: Axes, points: Floats) -> Flags:
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    return np.asarray(((points >= low) & (points <= high)).all(axis=1))


def _fill(axes: Axes, shapes: Texts, **style: Any) -> None:
    """All the polygons as one path, which is far quicker than a path each."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes)))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    if len(vertices):
        codes = np.where(np.diff(ring, prepend=-1), Outline.MOVETO, Outline.LINETO)
        codes[np.diff(ring, append=-1) != 0] = Outline.CLOSEPOLY
        axes.add_artist(PathPatch(Outline(vertices, codes), joinstyle="round", snap=False, **style))


def _fills(legend: ChanceLegend) -> list[str]:
    """That of the buildings not assessed, and then each class's."""
    return [NOT_ASSESSED, *legend.classes.colours]


def _dot_size(count: int) -> float:
    """Points."""
    return float(np.clip(230 / np.sqrt(count), 1.5, 7))


def _draw_buildings(
    axes: Axes, run: Run, plane: _Plane, points: Floats, rows: Flags, scale: float, legend: ChanceLegend
) -> None:
    """Footprints, and dots for those that have none or would not show. The worst are on top."""
    level, fills = legend.row_classes + 1, _fills(legend)
    size = np.sqrt(np.nan_to_num(run.places.area)) / scale
    shapes = np.full(len(rows), None, dtype=object)
    if size[rows].any() and (typical := float(np.median(size[rows & (size > 0)]))) >= _LEAST_VISIBLE:
        drawn = rows & (size > 0)
        shapes[drawn] = run.buildings.geometry[drawn].to_crs(plane.crs).to_numpy()
        polygonal = np.isin(shapely.get_type_id(shapes), (3, 6))
        shapes[~polygonal] = shapely.build_area(shapes[~polygonal])  # closed lines, and collections
    dotted = rows & (shapely.is_missing(shapes) | shapely.is_empty(shapes))
    diameter = _dot_size(int(rows.sum()))
    for number, fill in enumerate(fills):
        if (chosen := rows & ~dotted & (level == number)).any():
            # On small footprints an edge would swell the worst classes, which are drawn last.
            edge = edge_colour(fill) if typical > 0.03 or number < 2 else "none"
            _fill(axes, shapes[chosen], fc=fill, ec=edge, lw=np.clip(4 * typical, 0.15, 0.6), zorder=3 + number)
        if (chosen := dotted & (level == number)).any():
            style: dict[str, Any] = {"ms": diameter, "mfc": fill, "mec": edge_colour(fill), "mew": diameter / 12}
            axes.plot(*points[chosen].T, "o", zorder=3 + number, **style)


def _draw_cells(axes: Axes, run: Run, points: Floats, rows: Flags, size: float, legend: ChanceLegend) -> None:
    """Squares of `size` m, each in the class of its buildings' mean chance."""
    amounts = pandas.DataFrame({"expected": legend.chances * run.count, "assessed": run.assessed * run.count})
    cells = amounts[rows].groupby(list(np.floor(points[rows] / size).T)).sum(min_count=1)
    level, fills = legend.classes.of((cells["expected"] / cells["assessed"]).to_numpy()) + 1, _fills(legend)
    x, y = (size * cells.index.get_level_values(axis).to_numpy() for axis in (0, 1))
    for number, fill in enumerate(fills):
        squares = shapely.box(x, y, x + size, y + size)[level == number]
        _fill(axes, squares, fc=fill, ec=edge_colour(fill) if number < 2 else "none", lw=0.15, zorder=3 + number)


def _draw_inspected(axes: Axes, points: Floats, scale: float, shown: int) -> None:
    """A ring on each, wider than a dot among `shown` buildings. Of those that would hide the colours, one is drawn."""
    points = points[np.lexsort(points.T)]
    points = points[np.unique(points // (_MARKS_APART * scale), axis=0, return_index=True)[1]]
    style: dict[str, Any] = _SYMBOLS["inspected"] | {"ms": max(_dot_size(shown) + 1.5, _SYMBOLS["inspected"]["ms"])}
    axes.plot(*points.T, zorder=19, path_effects=[withStroke(linewidth=1.1, foreground="white")], **style)


def _sources(run: Run, plane: _Plane) -> dict[str, list[Floats]]:
    """The stations, the epicentre and the rupture's outlines, in metres, by their symbols."""
    shaking = run.record.get("shaking", {})  # risk has none
    stations = [(station["lon"], station["lat"]) for station in run.stations] + shaking.get("observed_at", [])
    found = {"station": [plane.at(np.array(stations))] if stations else []}
    if rupture := shaking.get("rupture"):
        found["epicentre"] = [plane.at(np.array([rupture["lon"], rupture["lat"]]))]
        found["rupture"] = [plane.at(np.array(outline)[:, :2]) for outline in rupture["outlines"]]
    return {symbol: pieces for symbol, pieces in found.items() if pieces}


def _draw_sources(axes: Axes, sources: dict[str, list[Floats]], shrink: float = 1.0) -> None:
    for symbol, pieces in reversed(sources.items()):
        style: dict[str, Any] = {
            key: value * shrink if isinstance(value, float | int) else value for key, value in _SYMBOLS[symbol].items()
        }
        for piece in pieces:
            if symbol == "rupture":
                axes.add_artist(Polygon(piece, fc=SOURCE, alpha=0.05, lw=0, zorder=1))
            axes.plot(*piece.T, zorder=20, **style)


def _draw_boundaries(axes: Axes, outlines: Texts, plane: _Plane) -> None:
    rings = shapely.get_rings(shapely.get_parts(outlines))
    # A long edge is straight in lon and lat, unless it is the one that jumps the antimeridian.
    bounds = shapely.bounds(rings)
    rings = np.where(bounds[:, 2] - bounds[:, 0] < 180, shapely.segmentize(rings, 0.05), rings)
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    lines = np.split(plane.at(vertices), np.flatnonzero(np.diff(ring)) + 1)
    axes.add_collection(LineCollection(lines, zorder=2, **_SYMBOLS["district"]), autolim=False)


def _draw_names(
    axes: Axes, run: Run, plane: _Plane, points: Floats, rows: Flags, scale: float
) -> list[shapely.Geometry]:
    """Of the stations, then of a few districts, leaving out any that would cover another or cross the frame.

    Returns the room that they take.
    """
    wanted: list[tuple[str, Floats, dict[str, Any]]] = []
    taken = []
    for station in run.stations:
        if _within(axes, place := plane.at(np.array([station["lon"], station["lat"]])))[0]:
            taken.append(shapely.buffer(shapely.points(place[0]), 0.02 * scale))
            wanted.append((station["station"], place[0] + (0, 0.13 * scale), {"color": SOURCE, "weight": "bold"}))
    if 1 < len(names := run.district_names) <= _MOST_NAMES:
        for at, middle in pandas.DataFrame(points[rows]).groupby(run.district_index[rows]).median().iterrows():
            wanted.append((names[at], middle.to_numpy(), {}))
    halo = [withStroke(linewidth=2, foreground="white", alpha=0.85)]
    for name, place, style in wanted:
        text = wrapped(name, 7, 1.6)[0]
        half = scale * np.array([0.55 * width_of(text, 7), 0.06])
        box = shapely.box(*(place - half), *(place + half))
        if text and _within(axes, np.array([place - half, place + half])).all() and not box.intersects(taken).any():
            taken.append(box)
            letter(axes, place[0], place[1], text, 7, ha="center", zorder=21, path_effects=halo, **style)
    return taken


def _draw_surroundings(layout: Layout, paper: Axes, main: Axes, sources: dict[str, list[Floats]]) -> float:
    """A small map that holds the large one and the source of its shaking. Returns its width, m."""
    corners = np.transpose([main.get_xlim(), main.get_ylim()])
    held = [*sources.get("epicentre", ()), *sources.get("rupture", ())]
    if not held:
        stations = sources["station"][0]
        held = [stations[np.argsort(np.hypot(*stations.T))[:3]]]
    points = np.vstack([corners, *held])
    scale = 1.25 * float((np.ptp(points, axis=0) / (BLOCK, _INSET)).max())
    left, top = layout.blocks[2]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    assert isinstance(paper.figure, Figure)
    axes = layout.window(paper.figure, (left, top + 0.16, BLOCK, _INSET), centre, scale, "surroundings")
    _draw_sources(axes, sources, shrink=0.65)
    width, height = np.maximum(corners[1] - corners[0], 0.04 * scale)
    corner = corners.mean(axis=0) - (width / 2, height / 2)
    axes.add_artist(Rectangle(tuple(corner), width, height, fill=False, ec=INK, lw=0.8, zorder=22))
    return scale * BLOCK


def _bounds(run: Run, points: Floats, town: Flags, sources: dict[str, list[Floats]]) -> Floats:
    """The two corners of what the map must hold: the town, and the stations and other buildings on its edge."""
    low, high = points[town].min(axis=0), points[town].max(axis=0)
    others = np.vstack([points[~run.assessed], *sources.get("station", ())])
    reach = max(0.15 * (high - low).max(), 100.0)
    held = np.vstack([low, high, others[((others > low - reach) & (others < high + reach)).all(axis=1)]])
    longest = np.nan_to_num(run.places.length[town]).max()
    margin = max(0.04 * np.ptp(held, axis=0).max(), 0.7 * longest, 30.0)
    return np.array([held.min(axis=0) - margin, held.max(axis=0) + margin])


def _cell_size(run: Run, points: Floats, rows: Flags, scale: float) -> float | None:
    """m; None if the buildings can be drawn one by one."""
    areas = run.places.area[rows]
    size = round_size(_LEAST_CELL * scale)
    if len(areas) > MOST_FOOTPRINTS:
        return size
    if len(areas) <= _MOST_DOTS or np.sqrt(np.median(np.nan_to_num(areas))) >= _LEAST_VISIBLE * scale:
        return None
    # Dots in a heap would show the worst of it alone.
    places = len(pandas.DataFrame(points[rows] // (_LEAST_CELL * scale)).drop_duplicates())
    return size if len(areas) > 2 * places else None


def map_figure(run: Run, language: Language, *, heading: bool = True) -> Figure:
    """An A4 sheet, upright or wide as suits the town. Without the heading, half a sheet with no margins."""
    words, footprints = language.strings("printed_map"), run.places
    centre, town = town_of(footprints.lon, footprints.lat, run.assessed)
    plane = _Plane.about(centre)
    points, sources = plane.at(np.column_stack([footprints.lon, footprints.lat])), _sources(run, plane)
    bounds, legend = _bounds(run, points, town, sources), chance_legend(run, language)
    boundaries = run.boundaries
    inspected = run.buildings["inspected"].notna().to_numpy() if run.inspections else np.False_
    symbols = [*["inspected"] * bool(inspected.any()), *sources, *(["district"] if boundaries is not None else [])]
    table = [*legend.rows[::-1], legend.total, *legend.shown[len(legend.rows) :]]
    title = (run.options.title or language.common["title"]) if heading else None
    heights = (
        map_sheet.LEGEND_HEAD + ROW * len(table),
        0.6 + ROW * (len(symbols) + 1),
        0.16 + _INSET if sources else 0,
    )
    layout = Layout.best(bounds[1] - bounds[0], title, heights)
    scale, (figure, paper) = layout.scale(bounds[1] - bounds[0]), layout.sheet()

    axes = layout.window(figure, layout.frame, bounds.mean(axis=0), scale, "map")
    rows = _within(axes, points)
    if cell := _cell_size(run, points, rows, scale):
        _draw_cells(axes, run, points, rows, cell, legend)
    else:
        _draw_buildings(axes, run, plane, points, rows, scale, legend)
    if inspected.any():
        _draw_inspected(axes, points[rows & inspected], scale, int(rows.sum()))
        words["caution"] = words["caution_inspected"]
    if boundaries is not None:
        _draw_boundaries(axes, boundaries, plane)
    seen = {symbol: _within(axes, np.vstack(pieces)) for symbol, pieces in sources.items()}
    _draw_sources(axes, sources, shrink=0.65 if np.sum(seen.get("station", 0)) > 3 else 1.0)
    taken = _draw_names(axes, run, plane, points, rows, scale)
    if run.streets is not None:
        draw_streets(
            axes, run.streets.to_crs(plane.crs).geometry.to_numpy(), run.streets["name"].to_numpy(), scale, taken
        )
        if run.streets["osm"].any():
            words["projection"] += f" {words['streets_credit']}"

    rupture = run.record.get("shaking", {}).get("rupture")
    values = {
        "chance": wrapped(legend.title, 9.5, 4.2)[0],
        "index": basis(run, language),
        "size": length_text(cell or 0, language),
        "magnitude": language.number(rupture["magnitude"], 1) if rupture else "",
        "lon": language.number(centre[0], 4),
        "lat": language.number(centre[1], 4),
        "count": language.number(run.count[~rows].sum()),
    }
    said = {key: filled(text, **values) for key, text in words.items()}
    map_sheet.legend(paper, *layout.blocks[0], (legend.title, said["class_buildings"], said["class_expected"]), table)
    left, top = layout.blocks[1]
    map_sheet.scale_and_north(paper, left, top, scale, said["north"], language)
    for at, symbol in enumerate([*symbols, *(["cell"] if cell else [])]):
        y = top + 0.67 + ROW * at
        style = _SYMBOLS.get(symbol, {"marker": "s", "ms": 72 * (cell or 0) / scale, "color": FAINT_INK, "mew": 0})
        across = [left + 0.09] if "marker" in style else [left - 0.02, left + 0.2]
        paper.plot(across, [y] * len(across), **style)
        letter(paper, left + 0.27, y, said[symbol], 7.5)
    if not all(inside.any() if symbol == "station" else inside.all() for symbol, inside in seen.items()):
        across_text = length_text(round(_draw_surroundings(layout, paper, axes, sources), -2), language)
        left, top = layout.blocks[2]
        letter(paper, left, top + 0.1, filled(words["surroundings"], size=across_text), 7, va="baseline")
    subtitle = said["subtitle_chance_cells" if cell else "subtitle_chance"]
    _write_around(paper, layout, said, subtitle, bool(rows.all()))
    return figure


def _write_around(paper: Axes, layout: Layout, said: dict[str, str], subtitle: str, whole: bool) -> None:
    """The heading, and the small print at the foot."""
    left, foot = layout.margin, layout.page[1] - layout.margin
    for at, line in enumerate(layout.title):
        letter(paper, left, left + 0.2 + 0.3 * at, line, map_sheet.TITLE_SIZE, weight="bold", va="baseline")
    if layout.title:
        room = layout.page[0] - 2 * left
        size = float(np.clip(0.98 * room / max(width_of(subtitle, 1), 0.01), 7, 9.5))
        letter(
            paper,
            left,
            layout.frame[1] - 0.18,
            wrapped(subtitle, size, 0.99 * room)[0],
            size,
            color=FAINT_INK,
            va="baseline",
        )
    remarks = [said["caution"], *([] if whole else [said["off_map"]])]
    for y, line in ((foot - 0.16, " ".join(remarks)), (foot - 0.03, said["projection"])):
        size = min(6.5, 0.98 * (layout.page[0] - 2 * left) / max(width_of(line, 1), 0.01))
        letter(paper, left, y, line, size, color=FAINT_INK, va="baseline")


def write_maps(run: Run, language: Language, paths: list[Path]) -> None:
    """The sheet as PNG at 300 dots an inch, or as PDF, by each file's ending."""
    figure = map_figure(run, language)
    with rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}):  # text that can be searched; the whole sheet
        for path in paths:
            write_figure(figure, path, dpi=300, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
