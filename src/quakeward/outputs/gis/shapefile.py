"""Shapefiles, with what does not fit them written down beside them."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import count
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pyarrow
import shapely

from quakeward.files.text import folded
from quakeward.geo.geodesy import MEAN_RADIUS
from quakeward.messages import Message
from quakeward.outputs.gis.layers import write_layer
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.gis.tables import Notes, Table
from quakeward.outputs.gis.vector_common import cells_of, renamed, row_numbers, with_level_heights
from quakeward.results.run import as_wkb
from quakeward.units import Texts

_LONGEST_NAME, _LONGEST_TEXT, _MOST_COLUMNS, _LARGEST_FILE = 10, 254, 255, 2**31  # the limits of dBASE
_RADIUS = 0.5  # m, of the disc that stands for a point among polygons
_ELLIPSIS = "…"


def long_text_path(path: Path) -> Path:
    """Where the whole of each text that was cut goes."""
    return path.with_name(f"{path.stem}-shp-long-text.csv")


def short_names(names: Iterable[str]) -> dict[str, str]:
    """A free name of at most 10 bytes for each column that needs one. Those that fit keep theirs."""
    taken: set[str] = set()
    short = {}
    for name in names:
        if re.fullmatch(r"\w+", name) and len(name.encode()) <= _LONGEST_NAME and name.casefold() not in taken:
            taken.add(name.casefold())
        else:
            short[name] = re.sub(r"[^A-Za-z0-9]+", "_", name if name.isascii() else folded(name)).strip("_") or "column"
    for name, stem in short.items():
        endings = ("" if number == 1 else f"_{number}" for number in count(1))
        candidates = (stem[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
        short[name] = next(candidate for candidate in candidates if candidate.casefold() not in taken)
        taken.add(short[name].casefold())
    return short


def _shortened(text: str) -> str:
    return text.encode()[: _LONGEST_TEXT - len(_ELLIPSIS.encode())].decode(errors="ignore") + _ELLIPSIS


def _too_long_numbers(table: Table) -> set[str]:
    return {
        name
        for piece in table.pieces()
        for name, column in piece.items()
        if column.dtype.kind in "iuf" and (column.astype(float).abs() >= 1e17).any()
    }


def _fit_cells(
    cells: pandas.DataFrame, as_text: Collection[str], path: Path, notes: list[Message]
) -> list[pandas.DataFrame]:
    """Cut long texts in place. Returns them whole, with their `row` and `column`."""
    whole = []
    for name in cells.columns:
        column = cells[name]
        if name in as_text:
            cells[name] = column.astype("string")
            notes.append(Message("export_numbers_as_shapefile_text", column=name))
        elif column.dtype.kind == "O":
            distinct = column.dropna().unique()
            if any(text != text.strip(" ") for text in distinct):
                notes.append(Message("export_spaces_lost", column=name))
            if cut := {text: _shortened(text) for text in distinct if len(text.encode()) > _LONGEST_TEXT}:
                rows = column.isin(cut)
                codes, distinct = pandas.factorize(column[rows])
                shared_texts = pandas.Series(distinct.to_numpy(dtype=object)[codes], dtype=object)  # most are alike
                whole.append(pandas.DataFrame({"row": cells.index[rows] + 1, "column": name, "text": shared_texts}))
                cells[name] = column.mask(rows, column.map(cut))
                notes.append(
                    Message(
                        "export_texts_cut",
                        column=name,
                        most=_LONGEST_TEXT,
                        mark=_ELLIPSIS,
                        count=rows.sum(),
                        file=long_text_path(path).name,
                    )
                )
    return whole


def _shared_type(table: Table) -> str | None:
    """That of a Shapefile which can hold all its geometries as they are."""
    kinds = {kind.type for kind in table.filled_kinds}
    types = {"Point": {0}, "MultiPoint": {0, 4}, "LineString": {1, 5}, "Polygon": {3, 6}}
    return next((name for name, members in types.items() if kinds <= members), None)


def _of_one_kind(geometry: geopandas.GeoSeries, shared: str | None, notes: list[Message]) -> Texts:
    """Geometries of the `shared` type, or else polygons."""
    shapes = np.array(geometry.array, dtype=object)
    shapes[shapely.is_empty(shapes)] = None
    kinds = shapely.get_type_id(shapes)
    if shared == "MultiPoint":
        shapes[kinds == 0] = shapely.multipoints(shapes[kinds == 0][:, None])
    if shared:
        return shapes
    unit = geometry.crs.axis_info[0].unit_conversion_factor * (MEAN_RADIUS if geometry.crs.is_geographic else 1)
    others = ~np.isin(kinds, (-1, 3, 6))
    for row in np.flatnonzero(others):
        parts = shapely.get_parts(shapes[row])
        enclosed = shapely.build_area(parts)  # a closed line is an outline
        pieces = np.where(shapely.is_empty(enclosed), shapely.buffer(parts, _RADIUS / unit, quad_segs=4), enclosed)
        shapes[row] = shapely.multipolygons(shapely.get_parts(pieces))
    if others.any():
        notes.append(Message("export_made_polygons", rows=row_numbers(others), metres=2 * _RADIUS))
    return shapes


def _require_whole(path: Path) -> None:
    """A .shp or .shx states its own length, in pairs of bytes. GDAL says nothing if a full disk cuts one short."""
    with path.open("rb") as stream:
        stated = 2 * int.from_bytes(stream.read(28)[24:], "big")
    if not 0 < stated <= path.stat().st_size:
        raise OSError(f"{path.name} was not finished, so the disk may be full")


def write_shapefile(table: Table, path: Path) -> list[str]:
    """In UTF-8 and the table's CRS. Returns what had to change."""
    notes, shared, too_long = Notes(), _shared_type(table), _too_long_numbers(table)
    any_high, columns = any(kind.has_z for kind in table.filled_kinds), cells_of(next(iter(table.pieces()))).columns
    names, long_texts = short_names(columns), list[pandas.DataFrame]()
    as_text = {names.get(name, name) for name in too_long}

    def parts() -> Iterator[tuple[pandas.DataFrame, pyarrow.Array]]:
        start = 0
        for piece, said in notes.with_pieces(table):
            cells = renamed(cells_of(piece), names, said)
            cells.index += start
            long_texts.extend(_fit_cells(cells, as_text, path, said))
            yield cells, as_wkb(with_level_heights(_of_one_kind(piece.geometry, shared, said), any_high, said))
            start += len(piece)

    kind = (shared or "Polygon") + (" Z" if any_high else "")
    write_layer("ESRI Shapefile", parts(), path.with_suffix(".shp"), table.crs, kind, encoding="UTF-8", RESIZE="YES")
    for ending in (".shp", ".shx"):
        _require_whole(path.with_suffix(ending))
    if long_texts:
        write_csv(pandas.concat(long_texts).sort_values("row", kind="stable"), long_text_path(path))
    too_large = len(columns) > _MOST_COLUMNS or path.with_suffix(".dbf").stat().st_size >= _LARGEST_FILE
    return [*notes.joined(), *([Message("export_shapefile_too_large", most=_MOST_COLUMNS)] if too_large else [])]
