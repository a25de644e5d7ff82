"""What kind of file something is, told from its first bytes, so that a sound file is refused by its name.

The name of each kind, and what to do with such a file, are `kind_<name>` and `use_<name>` in locales/en/errors/.
"""

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quakeward.errors import InputError
from quakeward.files.shaking_tables import shaking_table_kind
from quakeward.files.text import decode, read_start
from quakeward.messages import Message, option

TAKEN_BY = {
    "buildings": {"geodatabase", "citygml", "cityjson", "dxf", "nrml_exposure", "vector"},
    "shakemap": {"shakemap_grid", "raster", "hdf5", "vector", "geodatabase"},
    "station_data": {"station_list", "vector"},
    "rupture": {"rupture", "nrml_rupture", "vector"},
    "vs30": {"raster", "hdf5", "shakemap_grid", "vector", "geodatabase", "dxf", "nrml_sites"},
    "fragility": {"nrml_fragility"},
    "hazard": {"hazard_curves"},
    "records": {"record", "station_xml", "hdf5"},
}
"""The kinds that each option may be given, by its scenario key. Tables have no kind."""

_TABLE_OPTIONS = {
    "record_list": "records",
    "plain_record": "records",
    "record_folder": "records",
    "station_table": "station_data",
    "spectrum_table": "spectrum",
    "hazard_table": "hazard",
    "field_table": "shakemap",
}
_SHAKING_OPTIONS = {"shakemap", "rupture", *_TABLE_OPTIONS.values()}

_HEAD = 65_536  # bytes
_MARKS = (
    (rb"%PDF-", "pdf"),
    (rb"AC10\d\d\x00", "dwg"),
    (rb"AutoCAD Binary DXF", "dxf"),
    (rb"LASF.{0,4}\x00", "point_cloud"),
    (rb"ASTM-E57|ply\r?\nformat ", "point_cloud"),
    (rb"II[*+]\x00|MM\x00[*+]|EHFA_HEADER_TAG|CDF[\x01\x02]|\x00\x00\x00\x0cjP  ", "raster"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "picture"),
    (rb"\x89HDF\r\n", "hdf5"),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE) DB", "access"),
    (rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]", "other_archive"),
    (rb"glTF[\x01\x02]\x00|b3dm\x01\x00|\xff\xfe\xff\x0eS\x00k\x00e\x00t\x00c\x00h", "mesh"),
    (rb"\x00\x00\x27\x0a|fgb\x03|SQLite format 3\x00.{52}GP(KG|1)", "vector"),
    (rb"\d{6}[DRQM][ \x00][ -~]{12}[\x07\x08\xb2-\xff]", "record"),  # miniSEED
)
_OPENINGS = (
    (r"ISO-10303-21;.*FILE_SCHEMA\s*\(\s*\(\s*'IFC", "ifc"),
    (r"(999\n[^\n]*\n\s*)*0\s*\nSECTION\s*\n", "dxf"),
    (r"Location,QuadKey,Url", "tile_index"),
    (r"(?i:ncols\s+\d+\s+nrows\s+\d)", "raster"),
    (r"PEER (NGA )?STRONG MOTION|Origin Time {2,}\d|EVENT_NAME:|(?i:(un)?corrected accelerogram)", "record"),
)
_XML_ROOTS = {
    "shakemap_grid": "shakemap_grid",
    "shakemap-data": "station_list",
    "stationlist": "station_list",
    "FDSNStationXML": "station_xml",
    "quakeml": "event",
    "earthquake": "event",
    "CityModel": "citygml",
    "ifcXML": "ifc",
    "iso_10303_28": "ifc",
    "COLLADA": "mesh",
    "VRTDataset": "raster",
    "svg": "picture",
    "qgis": "project",
    "html": "web_page",
    "HTML": "web_page",
    "ExceptionReport": "server_error",
    "ServiceExceptionReport": "server_error",
    "Error": "server_error",
    "kml": "vector",
    "osm": "vector",
    "FeatureCollection": "vector",
}
_NRML_MODELS = (
    ("exposureModel", "nrml_exposure"),
    ("fragilityModel", "nrml_fragility"),
    ("vulnerabilityModel", "nrml_vulnerability"),
    ("consequenceModel", "nrml_consequence"),
    (r"\w+Rupture", "nrml_rupture"),
    ("hazardCurves|hazardMap|uniformHazardSpectra", "hazard_curves"),
    ("siteModel", "nrml_sites"),
    ("sourceModel|logicTree", "nrml_sources"),
)
_JSON_CLUES = (
    (r'"type"\s*:\s*"CityJSON(Feature)?"|"CityObjects"\s*:', "cityjson"),
    (r'"station_type"\s*:\s*"(macro)?seismic"|"instrumentType"\s*:.*"commType"\s*:', "station_list"),
    (r'"rupture type"\s*:|"locstring"\s*:.*"features"\s*:|"features"\s*:.*"locstring"\s*:', "rupture"),
    (r'"mag"\s*:.*"magType"\s*:', "event"),
    (r'"units"\s*:\s*"(mmi|pctg|cms)".*"weight"\s*:.*"MultiLineString"', "shakemap_contours"),
    (r'"hazardCurves"\s*:|"imt"\s*:.*"xval(ue)?s"\s*:', "hazard_curves"),
    (r'"geometricError"\s*:', "mesh"),
    (r'\A\{\s*"error"\s*:\s*\{', "server_error"),
    (r'"type"\s*:\s*"Feature(Collection)?"', "vector"),
)
_ZIP_MEMBERS = ((r"word/document\.xml|ppt/presentation\.xml", "document"), (r"3dSceneLayer\.json\.gz", "mesh"))


def _first(table: tuple[tuple[str, str], ...], text: str, anywhere: bool = False) -> str | None:
    find = re.search if anywhere else re.match
    return next((kind for pattern, kind in table if find(pattern, text, re.DOTALL)), None)


def _xml_kind(text: str) -> str | None:
    root, child, *_ = [*re.findall(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", re.sub(r"(?s)<!--.*?-->", "", text)), "", ""]
    return _first(_NRML_MODELS, child) or "nrml" if root == "nrml" else _XML_ROOTS.get(root)


def _kind_of_start(start: bytes) -> str | None:
    if marked := next((kind for mark, kind in _MARKS if re.match(mark, start, re.DOTALL)), None):
        return marked
    text = decode(start).lstrip()
    if text.startswith("<"):
        return _xml_kind(text)
    return _first(_JSON_CLUES, text, anywhere=True) if text.startswith("{") else _first(_OPENINGS, text)


def _zip_kind(path: Path) -> str | None:
    """That of a document which is a zip, or of a zip's only file."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if kind := next(filter(None, (_first(_ZIP_MEMBERS, name) for name in names)), None):
            return kind
        if any(name.endswith(".qgs") for name in names) and len(names) <= 3:
            return "project"
        if len(names) != 1:
            return None
        with archive.open(names[0]) as member:
            return _kind_of_start(member.read(_HEAD))


def kind_of(path: Path) -> str | None:
    """The kind of a file, such as "station_list" or "dwg". None for a table, and for whatever does not tell.

    Only the start is read, through a gzip or a zip of one file, so the rest may still be damaged. Nothing is raised.
    """
    try:
        if path.is_dir():
            return "geodatabase" if any(path.glob("*.gdbtable")) else None
        if not path.is_file():
            return None
        start = read_start(path, _HEAD)
        if start.startswith(b"PK\x03\x04"):
            return _zip_kind(path)
        if start.startswith(b"\x1f\x8b"):
            start = zlib.decompressobj(wbits=31).decompress(start, _HEAD)
        return _kind_of_start(start)
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError):
        return None


def require_kind(path: Path, key: str, where: str | None = None) -> str | None:
    """The file's kind. Raises InputError, with what the file is and is for, if the option `key` does not take it."""
    kind = kind_of(path)
    if kind is None or kind in TAKEN_BY.get(key, ()):
        return kind
    named = {"where": where or path, "kind": Message(f"kind_{kind}"), "remedy": Message(f"use_{kind}")}
    if key == "buildings":
        raise InputError(Message("file_not_buildings", **named))
    raise InputError(Message("file_of_other_kind", option=option(key), **named))


def _guessed_kind(path: Path) -> str | None:
    """That of a table of shaking, or of a folder of records, neither of which bears a sure mark."""
    try:
        if path.is_dir():
            kinds = {kind_of(file) for file in sorted(path.iterdir())[:50]}
            return "record_folder" if kinds - {None, "station_xml"} == {"record"} else None
        return shaking_table_kind(decode(read_start(path, _HEAD))) if path.is_file() else None
    except (OSError, ValueError):
        return None


@contextmanager
def given_to(key: str, *values: object) -> Iterator[None]:
    """Around the reading of an option's files: if that fails and one is of another kind, say so instead.

    `values` are the option's. Those that name no file are passed over.
    """
    try:
        yield
    except InputError:
        for path in (value for value in values if isinstance(value, str | os.PathLike)):
            guess = require_kind(Path(path), key) is None and key in _SHAKING_OPTIONS and _guessed_kind(Path(path))
            if guess and _TABLE_OPTIONS[guess] != key:
                named = {"where": path, "kind": Message(f"kind_{guess}"), "remedy": Message(f"use_{guess}")}
                raise InputError(Message("file_of_other_kind", option=option(key), **named)) from None
        raise
