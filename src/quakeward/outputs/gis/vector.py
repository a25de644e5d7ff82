"""Writing tables of buildings as GIS files and spreadsheets."""

import itertools
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pyarrow
import pyproj
import shapely

from quakeward.errors import InputError, OutputError
from quakeward.files.atomic_folder import require_free, staged
from quakeward.messages import Message, with_flags
from quakeward.outputs.gis.geoparquet import write_geoparquet
from quakeward.outputs.gis.kml import write_kml
from quakeward.outputs.gis.layers import layer_type, write_layer
from quakeward.outputs.gis.shapefile import long_text_path, write_shapefile
from quakeward.outputs.gis.spreadsheets import write_csv, write_workbook
from quakeward.outputs.gis.tables import Notes, Table
from quakeward.outputs.gis.vector_common import (
    DECIMALS,
    cells_of,
    clear_of,
    flat,
    in_wgs84,
    through_gdal,
    unbroken,
    with_level_heights,
    without_geometry,
)
from quakeward.results.run import as_wkb

WKT_COLUMN = "_WKT_EPSG_4326"
"""GDAL takes the CRS from this name. Under any other, it would take that of a Shapefile's .prj beside the CSV."""
GEOPACKAGE_VERSION = {"VERSION": "1.2"}
"""Older QGIS warns of any newer one."""
_CSV_TYPES = {"f": "Real", "i": "Integer64", "u": "Integer64", "b": "Integer(Boolean)"}


def write_geopackage(table: pandas.DataFrame, path: Path, layer: str = "buildings", key: str = "fid") -> None:
    """Add a layer, with the rows in order and each geometry as it is. `key` names its row numbers."""
    through_gdal("GPKG", flat(table), path, layer, dataset_options=GEOPACKAGE_VERSION, layer_options={"FID": key})


def _geojson(table: Table, path: Path) -> list[str]:
    def part(piece: geopandas.GeoDataFrame, said: list[Message]) -> tuple[pandas.DataFrame, pyarrow.Array]:
        shapes = in_wgs84(piece.geometry, said)
        if endless := [name for name in piece.select_dtypes("floating") if np.isinf(piece[name].astype(float)).any()]:
            said.append(Message("export_infinities_lost", columns=endless))
        return without_geometry(piece), as_wkb(shapes)

    parts = itertools.starmap(part, (notes := Notes()).with_pieces(table))
    write_layer("GeoJSON", parts, path, pyproj.CRS(4326), "Unknown", RFC7946="YES", COORDINATE_PRECISION=DECIMALS)
    return notes.joined()


def _flatgeobuf(table: Table, path: Path) -> list[str]:
    kinds = table.filled_kinds
    any_high = any(kind.has_z for kind in kinds)
    levelled = any_high and layer_type(kinds) == "Unknown"  # pyogrio cannot declare mixed types with heights

    def part(piece: geopandas.GeoDataFrame, said: list[Message]) -> tuple[pandas.DataFrame, pyarrow.Array]:
        shapes = shapely.force_2d(piece.geometry.to_numpy()) if levelled else piece.geometry.to_numpy()
        said += [Message("export_heights_lost")] if levelled else []
        return without_geometry(piece), as_wkb(with_level_heights(shapes, any_high and not levelled, said))

    parts = itertools.starmap(part, (notes := Notes()).with_pieces(table))
    # An index would reorder the rows, and refuse those without a geometry.
    write_layer("FlatGeobuf", parts, path, table.crs, layer_type(kinds), SPATIAL_INDEX="NO")
    return notes.joined()


def _with_positions(table: geopandas.GeoDataFrame, notes: list[Message]) -> pandas.DataFrame:
    """For tables without a geometry of their own: the centre's lon and lat, and the outline as WKT, in WGS 84."""
    shapes = in_wgs84(table.geometry, notes)
    west, _, east, _ = shapely.bounds(shapes).T
    whole = shapes.copy()
    whole[east - west > 180] = unbroken(shapes[east - west > 180])
    lon, lat = shapely.bounds(shapely.centroid(whole)).T[:2]
    added = {
        "lon": np.where(lon > 180, lon - 360, lon).round(DECIMALS),
        "lat": lat.round(DECIMALS),
        WKT_COLUMN: shapely.to_wkt(shapes, rounding_precision=DECIMALS),
    }
    cells = cells_of(table)
    geometric = [name for name in cells.columns if name.upper().startswith("_WKT")]  # to GDAL
    return clear_of([*added, "WKT", *geometric], cells, notes).assign(**added)


def _csv(table: Table, path: Path) -> list[str]:
    notes = Notes()

    def parts() -> Iterator[pandas.DataFrame]:
        for at, cells in enumerate(itertools.starmap(_with_positions, notes.with_pieces(table))):
            if not at:  # from these, GDAL and QGIS know numbers from text, such as an id with leading zeros
                types = ",".join(_CSV_TYPES.get(kind.kind, "String") for kind in cells.dtypes)
                path.with_suffix(".csvt").write_text(types + "\n", encoding="ascii")
            yield cells

    guarded = write_csv(parts(), path)
    return [*notes.joined(), *([Message("export_formulas_guarded", columns=guarded)] if guarded else [])]


def write_excel(
    table: geopandas.GeoDataFrame, path: Path, others: Mapping[str, pandas.DataFrame] | None = None
) -> list[str]:
    """The buildings on the first sheet, then the other tables. Returns what had to change."""
    notes: list[Message] = []
    # GDAL knows a header by the numbers below it, and a first building that was not assessed may have none.
    cells = clear_of(["row"], _with_positions(table, notes), notes).assign(row=np.arange(1, len(table) + 1))
    sheets = {"buildings": cells, **(others or {})}
    return [*notes, *write_workbook(sheets, path)]


def _whole(table: Table) -> geopandas.GeoDataFrame:
    return pandas.concat(table.pieces())


WRITERS: dict[str, Callable[[Table, Path], list[str] | None]] = {
    ".gpkg": lambda table, path: write_geopackage(_whole(table), path),
    ".shp": write_shapefile,
    ".geojson": _geojson,
    ".fgb": _flatgeobuf,
    ".parquet": write_geoparquet,
    ".kml": lambda table, path: write_kml(_whole(table), path),
    ".csv": _csv,
    ".xlsx": lambda table, path: write_excel(_whole(table), path),
}
"""Each returns what it could not keep as it was."""


def notes_path(path: Path) -> Path:
    """Where the notes on an export go."""
    return path.with_name("-".join(filter(None, [path.stem, path.suffix[1:].casefold(), "notes.txt"])))


def write_notes(notes: Sequence[str] | None, path: Path, words: Callable[[str], str] = with_flags) -> None:
    """Write the notes on an export beside it, if there are any."""
    if notes:
        text = "\n".join([words(Message("export_notes_heading", file=path.name)), "", *map(words, notes), ""])
        notes_path(path).write_text(text, encoding="utf-8", errors="backslashreplace")


def require_free_for_vector(path: Path, inputs: Sequence[str | Path] = ()) -> None:
    """Refuse a name of no known format, an input's, or that of a GeoPackage which holds more than buildings."""
    if path.suffix.casefold() not in WRITERS:
        raise InputError(f"--out {path}: end the name in {', '.join(WRITERS)}.")
    require_free(path.parent, [path.name], inputs)
    if path.suffix.casefold() == ".gpkg" and (others := [name for name in _layers(path) if name != "buildings"]):
        raise OutputError(Message("geopackage_has_other_layers", file=path, layers=others))


def _layers(path: Path) -> list[str]:
    """Of a GeoPackage, rasters included. There are none if the file is missing or is something else."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            return [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    except sqlite3.Error:
        return []


def save_vector(table: geopandas.GeoDataFrame, path: Path, inputs: Sequence[str | Path] = ()) -> None:
    """Write buildings in the format that the file's ending names, in the place of none of `inputs`."""
    require_free_for_vector(path, inputs)
    ending = path.suffix.casefold()
    outdated = [notes_path(path).name, *[long_text_path(path).name] * (ending == ".shp")]
    with staged(path.parent, outdated=outdated, inputs=inputs) as staging:
        write_notes(WRITERS[ending](Table.in_memory(table), staging / path.name), staging / path.name)
