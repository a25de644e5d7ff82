"""A large layer of GDAL's, read a batch at a time to the same rows and types as `gdal.read_layer` gives."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas
import pyarrow
import pyogrio

from quakeward.files.long_integers import restore_from_arrow
from quakeward.files.tables import require_few_rows
from quakeward.inventory.pieces import Batch, no_geometries
from quakeward.inventory.readers.in_pieces import WholeOnlyError

_DRIVERS = ("GPKG", "ESRI Shapefile", "FlatGeobuf", "OpenFileGDB", "SQLite", "MapInfo File")
_PLAIN = {"OFTString", "OFTInteger", "OFTInteger64", "OFTReal"}


def _column(values: pyarrow.Array) -> pandas.Series:
    if pyarrow.types.is_dictionary(values.type):  # a coded domain
        values = values.indices
    if pyarrow.types.is_boolean(values.type) and values.null_count:
        values = values.cast(pyarrow.float64())
    values.validate(full=True)  # that text is UTF-8
    return values.to_pandas()


def layer_batches(path: Path, layer: str | int, rows: int, **options: Any) -> Generator[Batch, None, None]:
    """Raises WholeOnlyError, at any point, for a layer that is small or has to be read whole."""
    info = pyogrio.read_info(path, layer=layer, **options)
    if info["driver"] not in _DRIVERS or info["features"] <= rows or not info["geometry_type"]:
        raise WholeOnlyError
    require_few_rows(info["features"], path.name)
    kinds = zip(info["fields"], info["ogr_types"], info["ogr_subtypes"], strict=True)
    plain = [name for name, kind, subtype in kinds if kind in _PLAIN and subtype != "OFSTJSON"]
    # Arrow has other types for dates, lists and the like, and what times are read as hangs on all their zones.
    others = [name for name in info["fields"] if name not in plain]
    rest = pyogrio.read_dataframe(path, layer=layer, columns=others, read_geometry=False, **options) if others else {}
    key = info["fid_column"] if info["fid_column"].casefold() != "fid" else ""
    key, start = key if key not in info["fields"] else "", 0
    asked = {"columns": plain, "batch_size": rows, "return_fids": bool(key), "use_pyarrow": True}
    try:
        with pyogrio.open_arrow(path, layer=layer, **asked, **options) as (meta, reader):
            for batch in reader:
                cells, end = {key: batch[key].to_pandas()} if key else {}, start + len(batch)
                for name in info["fields"]:
                    if name in plain:
                        cells[name] = _column(batch[name])
                    elif name in rest:
                        cells[name] = rest[name].iloc[start:end].reset_index(drop=True)
                wkb = batch[meta["geometry_name"] or "wkb_geometry"]
                wkb = getattr(wkb, "storage", wkb).cast(pyarrow.large_binary())
                empty = no_geometries(len(batch), meta["crs"])
                table = pandas.DataFrame(cells, index=np.arange(len(batch)))
                restore_from_arrow(table, batch.schema, batch.select)
                yield geopandas.GeoDataFrame(table, geometry=empty), wkb
                start = end
    except (pyarrow.ArrowInvalid, pyarrow.ArrowIOError, KeyError) as error:  # read whole, it gets its proper error
        raise WholeOnlyError from error
    if start != info["features"]:
        raise WholeOnlyError
