"""Shapefiles, with whichever of their side files survive, in whichever code page."""

import shutil
import struct
from pathlib import Path

import pandas
import pyogrio

from quakeward.errors import InputError
from quakeward.files.text import MEGABYTE, guess_encoding
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers.gdal import read_layer, read_layer_or_pieces

PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_UNSTATED = (0x00, 0x57)  # dBASE language codes that programs write whatever the text is in


def parts_of(path: Path) -> dict[str, Path]:
    """The files that make up the Shapefile, by ending."""
    beside = {other.name.casefold(): other for other in path.parent.iterdir()}
    return {part: beside[name] for part in PARTS if (name := (path.stem + part).casefold()) in beside}


def _require_whole(parts: dict[str, Path], where: str) -> None:
    """GDAL gives rows without geometry or attributes for a part that was cut short."""
    counts = set()
    for ending in (ending for ending in (".shp", ".shx", ".dbf") if ending in parts):
        with parts[ending].open("rb") as stream:
            header = stream.read(32).ljust(32, b"\xff")
        if ending == ".dbf":
            rows, start, width = struct.unpack("<IHH", header[4:12])
            declared = start + rows * width
            counts.add(rows)
        else:
            declared = 2 * struct.unpack(">I", header[24:28])[0]
            counts |= {(declared - 100) // 8} if ending == ".shx" else set()
        if parts[ending].stat().st_size < declared:
            raise InputError(f"{where}: its {ending} file is cut short or damaged. Copy it again.")
    if len(counts) > 1:
        raise InputError(f"{where} has not as many shapes as rows, so they cannot be paired. Export it again.")


def _encoding(parts: dict[str, Path]) -> str | None:
    """The encoding of the attributes, where the files state none or a wrong one."""
    with parts[".dbf"].open("rb") as stream:
        data = stream.read(64 * MEGABYTE)
    start = struct.unpack("<H", data[8:10])[0]
    text = b" ".join(data[at : at + 11].partition(b"\x00")[0] for at in range(32, start - 1, 32)) + data[start:]
    stated = parts[".cpg"].read_bytes().strip().upper() if ".cpg" in parts else b""
    if text.isascii() or (stated and b"UTF" not in stated) or (not stated and data[29] not in _UNSTATED):
        return None
    return guess_encoding(text.replace(b"\x00", b" "))


def read_shapefile(path: Path, scratch: Path, provenance: ReadLog) -> pandas.DataFrame:
    """The Shapefile that `path` is any part of."""
    parts, where = parts_of(path), provenance.name
    if ".shp" not in parts:
        raise InputError(f"{where} has no {path.stem}.shp beside it. A Shapefile is several files: copy them all.")
    _require_whole(parts, where)
    if ".dbf" not in parts:
        provenance.log.warn("attribute_file_missing", file=f"{path.stem}.dbf")
    encoding = _encoding(parts) if ".dbf" in parts else None
    provenance.note_encoding(encoding or "utf-8")
    options = {"encoding": encoding} if encoding else {}
    if ".shx" in parts:
        return read_layer_or_pieces(parts[".shp"], 0, provenance, **options)
    for ending, part in parts.items():  # GDAL rebuilds the index beside the file
        shutil.copyfile(part, scratch / f"restored{ending}")
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    try:
        return read_layer(scratch / "restored.shp", 0, where, **options)
    finally:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})
