"""Vector files through GDAL, kept off the network and from writing beside its input."""

import json
import re
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas
import pyogrio

from quakeward.errors import InputError, near_matches
from quakeward.files.gdal import gdal_errors
from quakeward.files.long_integers import restore_from_layer
from quakeward.files.tables import require_few_rows
from quakeward.files.text import MEGABYTE, decode, guess_encoding, name_key, read_bytes
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers.in_pieces import shelved
from quakeward.inventory.readers.layer_batches import layer_batches
from quakeward.inventory.readers.solids import from_surface_wkb
from quakeward.messages import Message
from quakeward.units import Flags, Texts

_BUILDING_LAYERS = ("buildings", "building", "edificios", "edificaciones", "edifici", "binalar", "footprints")
_LARGEST_CHECKED = 512 * MEGABYTE


def choose(names: list[str], wanted: str | None, where: str, kind: str = "layers") -> str:
    """The layer that the user names; else the only one; else the only one named for buildings."""
    if wanted is not None:
        matches = [name for name in names if name == wanted] or [
            name for name in names if name_key(wanted) in (name_key(name), name_key(Path(name).stem))
        ]
        if len(matches) != 1:
            raise InputError(
                Message("layer_unknown", where=where, name=wanted, hint=near_matches(wanted, names), names=names)
            )
        return matches[0]
    likely = [name for name in names if name_key(Path(name).stem.rpartition(".")[2]) in _BUILDING_LAYERS]
    if not names:
        raise InputError(f"{where} holds no {kind}. Check that it is the inventory.")
    if len(names) > 1 and len(likely) != 1:
        raise InputError(Message("layers_unclear", where=where, kind=kind, names=names))
    return (likely or names)[0]


def _restore_meshes(table: geopandas.GeoDataFrame, lost: Flags, stored: Texts) -> None:
    """GEOS has no type for the triangles of a multipatch, and so leaves such rows without a geometry."""
    geometries = np.array(table.geometry.array, dtype=object)
    geometries[lost] = [from_surface_wkb(wkb) for wkb in stored[lost]]
    table[table.active_geometry_name] = geopandas.GeoSeries(geometries, index=table.index, crs=table.crs)


def read_layer(path: Path, layer: str | int, where: str, **options: Any) -> pandas.DataFrame:
    """One layer, with its feature ids as a column where they are the user's own."""
    info = pyogrio.read_info(path, layer=layer, **options)
    require_few_rows(info["features"], where)
    table = pyogrio.read_dataframe(path, layer=layer, fid_as_index=True, on_invalid="fix", **options)
    if len(table) < info["features"] and info["driver"] != "ESRI Shapefile":  # which counts deleted rows too
        raise InputError(f"{where} declares {info['features']:,} features but holds {len(table):,}. Copy it again.")
    restore_from_layer(table, path, info, **options)
    if isinstance(table, geopandas.GeoDataFrame) and (lost := table.geometry.isna().to_numpy()).any():
        _restore_meshes(table, lost, pyogrio.raw.read(path, layer=layer, columns=[], **options)[2])
    key = info["fid_column"] if info["fid_column"].casefold() != "fid" else ""
    if key and key not in table.columns:
        table.insert(0, key, table.index.to_numpy())
    return table.reset_index(drop=True)


def read_layer_or_pieces(path: Path, layer: str | int, provenance: ReadLog, **options: Any) -> pandas.DataFrame:
    """As `read_layer`; or one row of a large layer, whose rows have gone to the provenance's pieces."""
    example = provenance.pieces and shelved(layer_batches(path, layer, provenance.pieces.rows, **options), provenance)
    return read_layer(path, layer, provenance.name, **options) if example is None else example


def _require_whole_xml(path: Path, head: str, where: str) -> None:
    """GDAL reads what it can of an XML file that was cut short, and says nothing."""
    root = re.search(r"<([A-Za-z_][\w:.-]*)", re.sub(r"<!--.*?-->", "", head, flags=re.DOTALL))
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 8192, 0))
        if root and f"</{root[1]}".encode() not in stream.read().replace(b"\x00", b""):
            raise InputError(f"{where} is cut short: its <{root[1]}> never ends. Fetch or export it again.")


def _as_utf8(path: Path, scratch: Path, provenance: ReadLog) -> Path:
    """GeoJSON must be UTF-8, but editors and old programs save it otherwise."""
    data = read_bytes(path, 4096 * MEGABYTE)
    if (encoding := guess_encoding(data)) == "utf-8":
        return path
    provenance.note_encoding(encoding)
    copy = scratch / f"utf-8-{path.name}"
    copy.write_text(decode(data, encoding), encoding="utf-8")
    return copy


def linked(path: Path, scratch: Path, ending: str) -> Path:
    """The file under the ending that GDAL knows its format by."""
    link = scratch / f"linked-{path.stem}{ending}"
    try:
        link.symlink_to(path.resolve())
    except OSError:
        link.write_bytes(path.read_bytes())
    return link


def open_options(path: Path, head: str, where: str) -> dict[str, str]:
    """What GDAL must be told about a file that begins with `head`."""
    if head.lstrip().startswith("<"):
        _require_whole_xml(path, head, where)
    # Otherwise GDAL leaves a .gfs file beside every GML that it opens.
    return {"WRITE_GFS": "NO"} if "opengis.net/gml" in head or path.suffix.casefold() == ".gml" else {}


def table_layer(path: Path) -> str | None:
    """The one layer without geometry of a GeoPackage, if it has just one."""
    if path.suffix.casefold() != ".gpkg" or not path.is_file():
        return None
    with gdal_errors(str(path)):
        plain = [str(name) for name, kind in pyogrio.list_layers(path) if kind is None and name != "layer_styles"]
    return plain[0] if len(plain) == 1 else None


def _with_feature_ids(table: pandas.DataFrame, path: Path, where: str) -> pandas.DataFrame:
    """GDAL renumbers a GeoJSON's feature ids as it sees fit, and passes over a feature of the wrong type."""
    if path.stat().st_size > _LARGEST_CHECKED:
        return table
    try:
        features = json.loads(path.read_bytes(), object_hook=lambda one: None if "coordinates" in one else one)[
            "features"
        ]
        ids = [feature.get("id") for feature in features]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return table  # another kind of JSON
    if len(ids) != len(table):
        raise InputError(
            f'{where} has {len(ids):,} features, of which {len(table):,} are valid. Each needs "type": "Feature".'
        )
    if "id" not in table.columns and any(one is not None for one in ids):
        table.insert(0, "id", pandas.array([None if one is None else str(one) for one in ids], dtype="string"))
    return table


def _as_collection(path: Path, scratch: Path) -> Path:
    """A feature a line, as one document. GDAL would pass over a line that is cut short, or read only the first."""
    with path.open(encoding="utf-8-sig", errors="replace") as source:
        first = source.readline(64 * MEGABYTE).strip()
        try:
            if json.loads(first)["type"] != "Feature":
                return path
        except (ValueError, LookupError, TypeError, RecursionError):
            return path
        with (collection := scratch / f"lines-{path.stem}.geojson").open("w", encoding="utf-8") as copy:
            copy.write(f'{{"type": "FeatureCollection", "name": {json.dumps(path.stem)}, "features": [{first}')
            copy.writelines(f",\n{feature}" for line in source if (feature := line.strip("\x1e\x1a\x00 \t\n")))
            copy.write("]}")
    return collection


def read_vector(path: Path, head: str, layer: str | None, scratch: Path, provenance: ReadLog) -> pandas.DataFrame:
    """The buildings of any file that GDAL reads, which begins with `head`."""
    where = provenance.name
    if options := open_options(path, head, where):
        # Listing layers takes no options, so GML is opened under another name, where a .gfs does no harm.
        path = linked(path, scratch, ".gml")
    elif head.lstrip().startswith("{"):
        path = _as_collection(_as_utf8(path, scratch, provenance), scratch)
        if path.suffix.casefold() in (".csv", ".tsv", ".psv"):  # GDAL would go by the name
            path = linked(path, scratch, ".geojson")
    layers = dict(pyogrio.list_layers(path))
    names = [str(name) for name, kind in layers.items() if kind is not None or layer is not None] or list(layers)
    chosen = choose(names, layer, where)
    if layer is None and len(names) > 1:
        provenance.log.note("layer_chosen", file=Path(where).name, layer=chosen)
    table = read_layer_or_pieces(path, chosen, provenance, **options)
    return _with_feature_ids(table, path, where) if head.lstrip().startswith("{") else table
