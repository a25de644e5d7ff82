"""The map for paper: an A4 sheet with a legend, a scale bar and a north arrow."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas
import pyproj
import shapely

from quakeward.outputs.chance_legend import ChanceLegend, chance_legend
from quakeward.outputs.colours import BOUNDARY, NOT_ASSESSED, SOURCE, edge_colour
from quakeward.outputs.extent import Town, round_size
from quakeward.outputs.language import Language, filled
from quakeward.outputs.printed import map_sheet
from quakeward.outputs.printed.drawing import FAINT_INK, INK, Panel, Sheet, Style
from quakeward.outputs.printed.map_sheet import BLOCK, ROW, Layout, length_text, letter, width_of, wrapped
from quakeward.outputs.printed.streets import draw_streets
from quakeward.outputs.sampling import EvenSample, even_sample
from quakeward.outputs.state_names import basis
from quakeward.results.run import Run
from quakeward.units import Flags, Floats, Integers, Texts

MOST_FOOTPRINTS = 50_000
"""More buildings than this are drawn as cells."""
_MOST_DOTS = 2000  # that are drawn however they overlap
_LEAST_VISIBLE, _LEAST_CELL = 0.007, 0.025  # inches
_NAMED_DISTRICTS = range(2, 31)
_EDGE_STEP = 0.0497  # degrees. Not round, or rounding errors would decide into how many parts a round edge is cut
_MARKS_APART = 0.08  # inches
_INSET = 1.15  # inches high
_SYMBOLS = {
    "station": Style(SOURCE, "white", 0.7, layer=20, marker="^", size=7.5),
    "inspected": Style(None, INK, 0.5, layer=19, marker="o", size=3.2),
    "epicentre": Style("white", SOURCE, 0.9, layer=20, marker="*", size=12),
    "rupture": Style(None, SOURCE, 1.0, layer=20, dashed=True),
    "district": Style(None, BOUNDARY, 0.5, layer=2),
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

    def of(self, run: Run) -> Floats:
        return self.at(_positions(run))


def _positions(run: Run) -> Floats:
    return np.column_stack([run.places.lon, run.places.lat])


def _within(panel: Panel, points: Floats) -> Flags:
    low, high = panel.corners
    return np.asarray(((points >= low) & (points <= high)).all(axis=1))


def _fill(panel: Panel, shapes: Texts, style: Style) -> None:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes)))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    panel.draw(vertices, style, ring)


def _fills(legend: ChanceLegend) -> list[str]:
    """That of the buildings not assessed, and then each class's."""
    return [NOT_ASSESSED, *legend.classes.colours]


def _dot_size(count: int) -> float:
    """Points."""
    return float(np.clip(230 / np.sqrt(count), 1.5, 7))


@dataclass(frozen=True)
class _InView:
    """What the frame holds. Nothing in it grows with the town."""

    rows: int
    sample: pandas.DataFrame
    """Its rows, or some of them if they are too many to draw: `x`, `y`, `area`, `chance`, `district` and `row`."""
    cells: pandas.DataFrame
    """Buildings `expected` and `assessed` in each square of `cell` m."""
    cell: float
    inspected: Floats
    """Of those that would hide the colours, one."""
    outside: float
    """Buildings that it does not hold."""
    whole: bool

    @property
    def points(self) -> Floats:
        return np.asarray(self.sample[["x", "y"]])


def _spaced(points: Floats, apart: float) -> Floats:
    points = points[np.lexsort(points.T)]
    return np.asarray(points[np.unique(points // apart, axis=0, return_index=True)[1]])


def _in_view(run: Run, panel: Panel, plane: _Plane, scale: float, legend: ChanceLegend) -> _InView:
    sample, size, cells = EvenSample(MOST_FOOTPRINTS), round_size(_LEAST_CELL * scale), None
    inspected, outside = np.empty((0, 2)), 0.0
    for piece in run.pieces():
        points, chances = plane.of(piece), legend.chances(piece)
        rows = _within(panel, points)
        districts = (
            piece.district_index.astype(float) if len(run.district_names) in _NAMED_DISTRICTS else np.zeros(piece.rows)
        )
        numbers = piece.start + np.arange(piece.rows, dtype=float)
        sample.add(np.column_stack([points, piece.places.area, chances, districts, numbers])[rows])
        amounts = pandas.DataFrame({"expected": chances * piece.count, "assessed": piece.assessed * piece.count})
        found = amounts[rows].groupby(list(np.floor(points[rows] / size).T)).sum(min_count=1)
        cells = found if cells is None else pandas.concat([cells, found]).groupby(level=[0, 1]).sum(min_count=1)
        if run.inspections:
            seen = rows & piece.buildings["inspected"].notna().to_numpy()
            inspected = _spaced(np.vstack([inspected, points[seen]]), _MARKS_APART * scale)
        outside += piece.count[~rows].sum()
    table = pandas.DataFrame(sample.rows, columns=["x", "y", "area", "chance", "district", "row"])
    return _InView(sample.seen, table, cells, size, inspected, outside, sample.seen == run.rows)


def _footprints(run: Run, rows: Integers, plane: _Plane) -> Texts:
    """Of those rows of the run, which are in order."""
    parts = []
    for piece in run.pieces(geometry=True):
        here = rows[(rows >= piece.start) & (rows < piece.start + piece.rows)] - piece.start
        parts.append(piece.buildings.geometry.iloc[here].to_crs(plane.crs).to_numpy())
    return np.concatenate(parts)


def _draw_buildings(panel: Panel, run: Run, plane: _Plane, view: _InView, scale: float, legend: ChanceLegend) -> None:
    """Footprints, and dots for those that have none or would not show. The worst are on top."""
    level, fills, points = legend.classes.of(view.sample["chance"].to_numpy()) + 1, _fills(legend), view.points
    size = np.sqrt(np.nan_to_num(view.sample["area"].to_numpy())) / scale
    shapes = np.full(view.rows, None, dtype=object)
    if size.any() and (typical := float(np.median(size[size > 0]))) >= _LEAST_VISIBLE:
        shapes[size > 0] = _footprints(run, view.sample["row"].to_numpy(dtype=np.intp)[size > 0], plane)
        polygonal = np.isin(shapely.get_type_id(shapes), (3, 6))
        shapes[~polygonal] = shapely.build_area(shapes[~polygonal])  # closed lines, and collections
    dotted = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    diameter = _dot_size(view.rows)
    for number, fill in enumerate(fills):
        if (chosen := ~dotted & (level == number)).any():
            # On small footprints an edge would swell the worst classes, which are drawn last.
            edge = edge_colour(fill) if typical > 0.03 or number < 2 else None
            _fill(panel, shapes[chosen], Style(fill, edge, np.clip(4 * typical, 0.15, 0.6), 3 + number))
        if (chosen := dotted & (level == number)).any():
            panel.draw(
                points[chosen], Style(fill, edge_colour(fill), diameter / 12, 3 + number, marker="o", size=diameter)
            )


def _draw_cells(panel: Panel, cells: pandas.DataFrame, size: float, legend: ChanceLegend) -> None:
    """Squares of `size` m, each in the class of its buildings' mean chance."""
    level, fills = legend.classes.of((cells["expected"] / cells["assessed"]).to_numpy()) + 1, _fills(legend)
    x, y = (size * cells.index.get_level_values(axis).to_numpy() for axis in (0, 1))
    for number, fill in enumerate(fills):
        squares = shapely.box(x, y, x + size, y + size)[level == number]
        _fill(panel, squares, Style(fill, edge_colour(fill) if number < 2 else None, 0.15, 3 + number))


def _draw_inspected(panel: Panel, points: Floats, shown: int) -> None:
    """A ring on each, wider than a dot among `shown` buildings."""
    style = _SYMBOLS["inspected"]
    panel.draw(points, replace(style, size=max(_dot_size(shown) + 1.5, style.size), halo=1.1))


def _sources(run: Run, plane: _Plane) -> dict[str, list[Floats]]:
    """The stations, the epicentre and the rupture's outlines, in metres, by their symbols."""
    shaking = run.record.get("shaking", {})  # risk has none
    stations = [(station["lon"], station["lat"]) for station in run.stations] + shaking.get("observed_at", [])
    found = {"station": [plane.at(np.array(stations))] if stations else []}
    if rupture := shaking.get("rupture"):
        found["epicentre"] = [plane.at(np.array([rupture["lon"], rupture["lat"]]))]
        found["rupture"] = [plane.at(np.array(outline)[:, :2]) for outline in rupture["outlines"]]
    return {symbol: pieces for symbol, pieces in found.items() if pieces}


def _draw_sources(panel: Panel, sources: dict[str, list[Floats]], shrink: float = 1.0) -> None:
    for symbol, pieces in reversed(sources.items()):
        style = _SYMBOLS[symbol]
        for piece in pieces:
            if symbol == "rupture":
                panel.draw([*piece, piece[0]], Style(SOURCE, opacity=0.05))
            panel.draw(piece, replace(style, size=shrink * style.size, width=shrink * style.width))


def _draw_boundaries(panel: Panel, outlines: Texts, plane: _Plane) -> None:
    rings = shapely.get_rings(shapely.get_parts(outlines))
    # A long edge is straight in lon and lat, unless it is the one that jumps the antimeridian.
    bounds = shapely.bounds(rings)
    rings = np.where(bounds[:, 2] - bounds[:, 0] < 180, shapely.segmentize(rings, _EDGE_STEP), rings)
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    panel.draw(plane.at(vertices), _SYMBOLS["district"], ring)


def _draw_names(panel: Panel, run: Run, plane: _Plane, view: _InView, scale: float) -> list[shapely.Geometry]:
    """Of the stations, then of a few districts, leaving out any that would cover another or cross the frame.

    Returns the room that they take.
    """
    wanted: list[tuple[str, Floats, dict[str, Any]]] = []
    taken = []
    for station in run.stations:
        if _within(panel, place := plane.at(np.array([station["lon"], station["lat"]])))[0]:
            taken.append(shapely.buffer(shapely.points(place[0]), 0.02 * scale))
            wanted.append((station["station"], place[0] + (0, 0.13 * scale), {"colour": SOURCE, "bold": True}))
    if len(names := run.district_names) in _NAMED_DISTRICTS:
        for at, middle in view.sample.groupby("district")[["x", "y"]].median().iterrows():
            wanted.append((names[int(at)], middle.to_numpy(), {}))
    for name, place, style in wanted:
        text = wrapped(name, 7, 1.6)[0]
        half = scale * np.array([0.55 * width_of(text, 7), 0.06])
        box = shapely.box(*(place - half), *(place + half))
        if text and _within(panel, np.array([place - half, place + half])).all() and not box.intersects(taken).any():
            taken.append(box)
            letter(panel, place[0], place[1], text, 7, align="center", layer=21, halo=2, **style)
    return taken


def _draw_surroundings(layout: Layout, sheet: Sheet, main: Panel, sources: dict[str, list[Floats]]) -> float:
    """A small map that holds the large one and the source of its shaking. Returns its width, m."""
    corners = main.corners
    held = [*sources.get("epicentre", ()), *sources.get("rupture", ())]
    if not held:
        stations = sources["station"][0]
        held = [stations[np.argsort(np.hypot(*stations.T))[:3]]]
    points = np.vstack([corners, *held])
    scale = 1.25 * float((np.ptp(points, axis=0) / (BLOCK, _INSET)).max())
    left, top = layout.blocks[2]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    panel = sheet.window((left, top + 0.16, BLOCK, _INSET), centre, scale, "surroundings")
    _draw_sources(panel, sources, shrink=0.65)
    width, height = np.maximum(corners[1] - corners[0], 0.04 * scale)
    corner = corners.mean(axis=0) - (width / 2, height / 2)
    panel.rectangle(corner, (width, height), Style(line=INK, width=0.8, layer=22))
    return scale * BLOCK


def _corners(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else points


def _bounds(run: Run, town: Town, plane: _Plane, sources: dict[str, list[Floats]]) -> Floats:
    """The two corners of what the map must hold: the town, and the stations and other buildings on its edge."""
    held, longest, all_assessed = np.empty((0, 2)), 0.0, True
    for piece in run.pieces():
        rows = piece.assessed & town.holds(piece.places.lon, piece.places.lat)
        held = _corners(np.vstack([held, plane.at(_positions(piece)[rows])]))
        longest = np.nan_to_num(piece.places.length[rows]).max(initial=longest)
        all_assessed &= bool(piece.assessed.all())
    low, high = held
    reach = max(0.15 * (high - low).max(), 100.0)
    not_assessed = (plane.at(_positions(piece)[~piece.assessed]) for piece in (() if all_assessed else run.pieces()))
    for others in itertools.chain(sources.get("station", ()), not_assessed):
        held = _corners(np.vstack([held, others[((others > low - reach) & (others < high + reach)).all(axis=1)]]))
    margin = max(0.04 * np.ptp(held, axis=0).max(), 0.7 * longest, 30.0)
    return np.array([held.min(axis=0) - margin, held.max(axis=0) + margin])


def _cell_size(view: _InView, scale: float) -> float | None:
    """m; None if the buildings can be drawn one by one."""
    areas, size = view.sample["area"].to_numpy(), view.cell
    if view.rows > MOST_FOOTPRINTS:
        return size
    if len(areas) <= _MOST_DOTS or np.sqrt(np.median(np.nan_to_num(areas))) >= _LEAST_VISIBLE * scale:
        return None
    # Dots in a heap would show the worst of it alone.
    places = len(pandas.DataFrame(view.points // (_LEAST_CELL * scale)).drop_duplicates())
    return size if len(areas) > 2 * places else None


def draw_map(run: Run, language: Language, *, heading: bool = True) -> Sheet:
    """An A4 sheet, upright or wide as suits the town. Without the heading, half a sheet with no margins."""
    words = language.strings("printed_map")
    town = Town.among(*even_sample(_positions(piece)[piece.assessed] for piece in run.pieces()).T)
    centre, plane = town.centre, _Plane.about(town.centre)
    sources = _sources(run, plane)
    bounds, legend = _bounds(run, town, plane, sources), chance_legend(run, language)
    boundaries = run.boundaries
    symbols = [*["inspected"] * run.any_inspected, *sources, *(["district"] if boundaries is not None else [])]
    table = [*legend.rows[::-1], legend.total, *legend.shown[len(legend.rows) :]]
    title = (run.options.title or language.common["title"]) if heading else None
    heights = (
        map_sheet.LEGEND_HEAD + ROW * len(table),
        0.6 + ROW * (len(symbols) + 1),
        0.16 + _INSET if sources else 0,
    )
    layout = Layout.best(bounds[1] - bounds[0], title, heights)
    scale, sheet = layout.scale(bounds[1] - bounds[0]), Sheet.blank(layout.page)
    (paper,) = sheet.panels

    panel = sheet.window(layout.frame, bounds.mean(axis=0), scale, "map")
    view = _in_view(run, panel, plane, scale, legend)
    if cell := _cell_size(view, scale):
        _draw_cells(panel, view.cells, cell, legend)
    else:
        _draw_buildings(panel, run, plane, view, scale, legend)
    if run.any_inspected:
        _draw_inspected(panel, view.inspected, view.rows)
        words["caution"] = words["caution_inspected"]
    if boundaries is not None:
        _draw_boundaries(panel, boundaries, plane)
    seen = {symbol: _within(panel, np.vstack(pieces)) for symbol, pieces in sources.items()}
    _draw_sources(panel, sources, shrink=0.65 if np.sum(seen.get("station", 0)) > 3 else 1.0)
    taken = _draw_names(panel, run, plane, view, scale)
    if run.streets is not None:
        draw_streets(
            panel, run.streets.to_crs(plane.crs).geometry.to_numpy(), run.streets["name"].to_numpy(), scale, taken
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
        "count": language.number(view.outside),
    }
    said = {key: filled(text, **values) for key, text in words.items()}
    map_sheet.legend(paper, *layout.blocks[0], (legend.title, said["class_buildings"], said["class_expected"]), table)
    left, top = layout.blocks[1]
    map_sheet.scale_and_north(paper, left, top, scale, said["north"], language)
    for at, symbol in enumerate([*symbols, *(["cell"] if cell else [])]):
        y = top + 0.67 + ROW * at
        style = _SYMBOLS.get(symbol, Style(FAINT_INK, marker="s", size=72 * (cell or 0) / scale))
        paper.draw([(left + 0.09, y)] if style.marker else [(left - 0.02, y), (left + 0.2, y)], style)
        letter(paper, left + 0.27, y, said[symbol], 7.5)
    if not all(inside.any() if symbol == "station" else inside.all() for symbol, inside in seen.items()):
        across_text = length_text(round(_draw_surroundings(layout, sheet, panel, sources), -2), language)
        left, top = layout.blocks[2]
        letter(paper, left, top + 0.1, filled(words["surroundings"], size=across_text), 7, on_baseline=True)
    subtitle = said["subtitle_chance_cells" if cell else "subtitle_chance"]
    _write_around(paper, layout, said, subtitle, view.whole)
    return sheet


def _write_around(paper: Panel, layout: Layout, said: dict[str, str], subtitle: str, whole: bool) -> None:
    """The heading, and the small print at the foot."""
    left, foot = layout.margin, layout.page[1] - layout.margin
    for at, line in enumerate(layout.title):
        letter(paper, left, left + 0.2 + 0.3 * at, line, map_sheet.TITLE_SIZE, bold=True, on_baseline=True)
    if layout.title:
        room = layout.page[0] - 2 * left
        size = float(np.clip(0.98 * room / max(width_of(subtitle, 1), 0.01), 7, 9.5))
        letter(
            paper,
            left,
            layout.frame[1] - 0.18,
            wrapped(subtitle, size, 0.99 * room)[0],
            size,
            colour=FAINT_INK,
            on_baseline=True,
        )
    remarks = [said["caution"], *([] if whole else [said["off_map"]])]
    for y, line in ((foot - 0.16, " ".join(remarks)), (foot - 0.03, said["projection"])):
        size = min(6.5, 0.98 * (layout.page[0] - 2 * left) / max(width_of(line, 1), 0.01))
        letter(paper, left, y, line, size, colour=FAINT_INK, on_baseline=True)
