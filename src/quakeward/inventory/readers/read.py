"""Reading an inventory of buildings, whatever the file."""

import os
import re
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import geopandas
import pandas
import pyogrio
import pyproj

from quakeward.errors import InputError
from quakeward.files.archives import unpack
from quakeward.files.gdal import gdal_errors
from quakeward.files.kinds import require_kind
from quakeward.files.tables import is_spreadsheet
from quakeward.files.text import MEGABYTE, read_head, read_start, require_file
from quakeward.inventory.column_roles import find_columns
from quakeward.inventory.footprints import named_crs, to_lon_lat
from quakeward.inventory.pieces import InventoryPieces
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers import (
    archive,
    cadastre,
    citygml,
    cityjson,
    drawing,
    gdal,
    kml,
    openquake,
    osm,
    parquet,
    shapefile,
    solids,
    tabular,
    tiles,
)
from quakeward.inventory.readers.cell_batches import shelved_cells, text_batches
from quakeward.inventory.readers.in_pieces import shelved
from quakeward.inventory.readers.joining import joined
from quakeward.inventory.readers.pages import doubt_completeness
from quakeward.messages import Message, RunLog, option

SIZE_LIMIT = 8192 * MEGABYTE
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".psv", "")


def _read_parquet(path: Path, provenance: ReadLog) -> tuple[pandas.DataFrame, list[Path]]:
    source, example = parquet.ParquetRows(path, provenance.name), None
    if path.is_dir():
        provenance.log.note("parquet_parts_read", file=Path(provenance.name).name, count=len(source.files))
    if provenance.pieces and source.is_spatial:
        example = shelved(source.batches(provenance.pieces.rows), provenance)
    elif provenance.pieces:
        example = shelved_cells(source.cells(provenance.pieces.rows), lambda cells: cells, provenance, RunLog())
    return source.whole() if example is None else example, source.files


def _read_file(
    path: Path, layer: str | None, scratch: Path, provenance: ReadLog
) -> tuple[pandas.DataFrame, list[Path]]:
    """One file's table, by its content where that tells, and every file that went into it."""
    start, head = (read_start(path), read_head(path)) if path.is_file() else (b"", "")
    ending, where = path.suffix.casefold(), provenance.name
    if path.is_file() and path.stat().st_size > SIZE_LIMIT:
        raise InputError(f"{where} is larger than {SIZE_LIMIT // MEGABYTE:,} MB, the limit. Split it by area.")
    if path.is_file() and not start and ending not in (*_TABLE_ENDINGS, *shapefile.PARTS):
        raise InputError(f"{where} is empty. Fetch or export it again.")
    kind = require_kind(path, "buildings", where)
    if kind == "nrml_exposure":
        return openquake.read_exposure(path, scratch, provenance)
    if kind == "citygml":
        return citygml.read_citygml(path, provenance), [path]
    if kind == "cityjson":
        return cityjson.read_cityjson(path, provenance), [path]
    if kind == "dxf":
        return drawing.read_drawing(path, layer, scratch, provenance), [path]
    if head.lstrip().startswith("<") and (re.search(r"<(\w+:)?kml[\s>]", head) or ending == ".kml"):
        return kml.read_kml([path], layer, provenance), [path]
    if archive.is_archive(path) and archive.is_kmz(path):
        return kml.read_kml(archive.kml_files(path, scratch / "kmz"), layer, provenance), [path]
    if start.startswith(b"PAR1") or (path.is_dir() and parquet.parts_in(path)):
        return _read_parquet(path, provenance)
    if ending in shapefile.PARTS and (ending != ".dbf" or ".shp" in shapefile.parts_of(path)):
        return shapefile.read_shapefile(path, scratch, provenance), list(shapefile.parts_of(path).values())
    if b"OSMHeader" in start[:32] or re.search(r"<osm[\s>]", head):
        gdal.open_options(path, head, where)
        return osm.read_osm(path, provenance), [path]
    if cadastre.is_cadastre(head) and head.lstrip().startswith("<"):
        return cadastre.read_cadastre(path, provenance)
    is_text = ending in _TABLE_ENDINGS and path.is_file() and not head.lstrip().startswith(("{", "<", "SQLite"))
    if is_text or (is_spreadsheet(start) and ending != ".kmz"):
        headed = tiles.with_google_header(path, scratch, provenance)
        if provenance.pieces and not is_spreadsheet(start):
            batches = text_batches(headed, provenance.pieces.rows, provenance, log := RunLog())
            typed = partial(tabular.typed_cells, columns=provenance.columns, where=where)
            if (example := shelved_cells(batches, typed, provenance, log)) is not None:
                return example, [path]
        return tabular.read_cells(headed, layer, provenance.columns, provenance), [path]
    try:
        table = gdal.read_vector(path, head, layer, scratch, provenance)
    except pyogrio.errors.DataSourceError as error:
        if kind is None and ending not in archive.ENDINGS:
            raise InputError(Message("format_unknown", where=where)) from error
        raise
    return table, [path] if path.is_file() else sorted(path.iterdir())


def _read(path: Path, layer: str | None, provenance: ReadLog) -> pandas.DataFrame:
    """A file, or the inventory in a zip or folder."""
    require_file(path)
    require_kind(path, "buildings", provenance.name)
    with tempfile.TemporaryDirectory() as scratch, gdal_errors(provenance.name):
        inner, zipped = path, archive.is_archive(path) and not archive.is_kmz(path)
        if zipped:
            unpack(path, inner := Path(scratch, "unpacked"))
        is_parted = layer is None and inner.is_dir() and parquet.parts_in(inner)
        if not is_parted and (zipped or (path.is_dir() and path.suffix.casefold() != ".gdb")):
            inner, layer = archive.inventory_in(inner, layer, provenance.name)
            provenance.log.note("archive_member_read", file=path.name, member=inner.name)
        if inner.is_file() and read_start(inner, 2) == b"\x1f\x8b":
            archive.inflate(inner, inner := Path(scratch, inner.stem))
        try:
            table, files = _read_file(inner, layer, Path(scratch), provenance)
            rows = sum(provenance.pieces.sizes) if provenance.pieces else 0
            doubt_completeness(inner, rows or len(table), path.name, provenance.log)
        except OSError as error:
            raise InputError(f"{provenance.name} cannot be read: {error.strerror or error}. Check it.") from error
    provenance.files += map(str, files if inner.is_relative_to(path) else [path])
    return table


def read_buildings(
    path: str | os.PathLike[str],
    *,
    crs: str | int | pyproj.CRS | None = None,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    join: str | os.PathLike[str] | None = None,
    join_key: str | None = None,
) -> geopandas.GeoDataFrame:
    """Read footprints or points, with every row and column as the file has them.

    Parameters
    ----------
    path : str or path
        A GIS file, a CSV file or spreadsheet, or a zip or folder that holds one. `quakeward manual inventories` lists
        the formats.
    crs : str, int or pyproj.CRS, optional
        The coordinate system, in place of the file's own. A table of degrees with none is taken as WGS 84.
    layer : str, optional
        The layer, the sheet, or the file in a zip, where there are several.
    columns : mapping, optional
        Column names by role, such as ``{"storeys": "PLANTAS"}``, where the names do not tell. `assess` remembers them.
    join : str or path, optional
        A table of attributes to add to the buildings.
    join_key : str, optional
        Its key where that is not plain: "REF", or "REF=OTHER" if the two files name it differently.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each of the file's, in order. One whose geometry cannot be read is kept, with none.

    Raises
    ------
    InputError
        If the file cannot be used. The message says what to do.

    Examples
    --------
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "town.csv")
    ...     _ = file.write_text("id;lon;lat;plantas\\nA1;-1,70;37,67;3\\nA2;-1,69;37,68;5\\n")
    ...     town = read_buildings(file)
    >>> town["plantas"].tolist(), town.geometry.x.tolist(), town.crs.to_epsg()
    ([3, 5], [-1.7, -1.69], 4326)
    """
    return read_town(Path(path), str(path), crs, layer, columns, join, join_key)


def read_town(
    path: Path,
    name: str,
    crs: str | int | pyproj.CRS | None,
    layer: str | None,
    columns: Mapping[str, str] | None,
    join: str | os.PathLike[str] | None,
    join_key: str | None,
    pieces: InventoryPieces | None = None,
) -> geopandas.GeoDataFrame:
    """As `read_buildings`. The rows of a large town go to `pieces` instead, and what is returned is then of no use."""
    provenance = ReadLog(name, columns=dict(columns or {}), pieces=pieces if join is None else None)
    provenance.crs = None if crs is None else named_crs(crs, option("crs"))
    assets = openquake.read_described_assets(path, provenance)
    table = _read(path, layer, provenance) if assets is None else assets
    if not len(table):
        raise InputError(Message("inventory_empty", where=name))
    if not (pieces and pieces.sizes):  # whose every piece has had this
        tiles.understand_tile(table, provenance)
    if join is not None:
        other = ReadLog(str(join), provenance.files, {}, provenance.log)
        attributes = _read(Path(join), gdal.table_layer(Path(join)), other)
        if isinstance(attributes, geopandas.GeoDataFrame):
            attributes = pandas.DataFrame(attributes.drop(columns=attributes.active_geometry_name))
        table = joined(table, attributes, join_key, Path(join).name, provenance)
    elif join_key is not None:
        raise InputError(Message("join_key_alone"))

    provenance.columns |= columns or {}
    buildings = solids.flattened(tabular.placed(table, provenance.crs, provenance), provenance)
    to_lon_lat(buildings.crs, provenance.name)
    find_columns(buildings.columns, provenance.columns, provenance.name)
    provenance.attach(buildings)
    if pieces and len(buildings) > pieces.rows:
        pieces.cut(buildings)
        buildings = buildings[:0].copy()
    if pieces:
        pieces.crs, pieces.attrs = buildings.crs, buildings.attrs
    return buildings
