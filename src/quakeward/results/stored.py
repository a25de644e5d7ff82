"""Reading a results folder back."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas
import pandas
import pyogrio

from quakeward.errors import InputError
from quakeward.files.checksums import checksum
from quakeward.files.gdal import gdal_errors
from quakeward.files.long_integers import restore_from_layer
from quakeward.files.text import MEGABYTE, decode, read_bytes, require_file
from quakeward.geo.street_lines import street_table
from quakeward.inventory.column_roles import texts
from quakeward.losses.totals import count_column
from quakeward.messages import Message
from quakeward.results.record_messages import with_messages
from quakeward.results.risk import RISK_RECORD
from quakeward.results.run import DETAILS, FORMAT_VERSION, GEOPACKAGE, RUN_RECORD, Run

_NO_SHAKING: dict[str, Any] = {"field": None, "rupture": None, "observed_at": [], "roses": None}


def _layers(path: Path) -> dict[str, geopandas.GeoDataFrame]:
    """The run's own layers. Whole numbers stay whole in a column that has nulls."""
    layers = {}
    with gdal_errors(str(path)):
        present = {"buildings", *pyogrio.list_layers(path)[:, 0]}
        for name in (name for name in ("buildings", "districts", "stations", "streets") if name in present):
            table, info = pyogrio.read_dataframe(path, layer=name), pyogrio.read_info(path, layer=name)
            restore_from_layer(table, path, info)
            kinds = zip(info["fields"], info["dtypes"], strict=True)
            gapped = [column for column, kind in kinds if kind.startswith("int") and table[column].dtype.kind == "f"]
            layers[name] = table.astype(dict.fromkeys(gapped, "Int64"))
    return layers


def _figures(record: dict[str, Any]) -> dict[str, float]:
    """The whole town's figures, as far as the totals of release 0.1 give them."""
    totals, scale = record["totals"], record["scale"]
    estimates = {
        count_column(column): {"expected": totals["expected"][state], "interval": totals["interval"][state]}
        for state, column in zip(scale["states"], scale["columns"], strict=True)
    }
    figures = {name: totals[name] for name in ("buildings", "assessed", "di_mean")}
    for name, one in (estimates | totals["consequences"]).items():
        figures |= {name: one["expected"], f"{name}_p05": one["interval"][0], f"{name}_p95": one["interval"][1]}
    return figures


def _brought_up_to_date(record: dict[str, Any], stations: pandas.DataFrame | None) -> dict[str, Any]:
    """With the keys that release 0.1 did not write, from what it did."""
    measured = {} if stations is None else {row.station: row for row in stations.itertuples()}
    for station in record["stations"]:
        if "pga" not in station and (row := measured.get(station["station"])):
            station |= {"pga": row.pga, "strong_az": row.strong_az, "rose": []}
    return record | {
        "figures": record.get("figures") or _figures(record),
        "shaking": record.get("shaking", _NO_SHAKING),
    }


def _lacking(run: Run, layers: dict[str, geopandas.GeoDataFrame]) -> Message | None:
    """What somebody has deleted from the GeoPackage, and the outputs cannot do without."""
    record, file = run.record, Path(run.folder or "", GEOPACKAGE)
    needed = ["id", "typology", "di_mean", "state", *run.scale.columns, *run.measures]
    needed += [record["district_column"]] if record["district_column"] else []
    needed += ["count"] if "count" in record["columns"] else []
    needed += ["inspected"] if run.inspections else []
    if missing := [name for name in needed if name not in run.buildings]:
        return Message("results_lost_column", file=file, column=missing[0])
    if run.options.districts and "districts" not in layers:
        return Message("results_lost_layer", file=file, layer="districts")
    return None


def _details(folder: Path, run: Run) -> pandas.DataFrame | None:
    """None unless they are as the run wrote them, and of the buildings as they now are."""
    outputs, path = run.record["outputs"], folder / DETAILS
    if run.folder_warnings or DETAILS not in outputs or not path.is_file() or checksum(path) != outputs[DETAILS]:
        return None
    return pandas.read_parquet(path)


def _districts(run: Run, layer: geopandas.GeoDataFrame | None) -> geopandas.GeoDataFrame | None:
    """The layer, and a row of unknown figures for any name that somebody has since given to a building."""
    if layer is None or run.row_districts is None:
        return None
    layer = layer.to_crs(4326)
    if added := sorted(set(run.row_districts) - set(layer["district"])):
        layer = pandas.concat([layer, pandas.DataFrame({"district": added})], ignore_index=True)
    return layer


def _streets(layer: geopandas.GeoDataFrame | None) -> geopandas.GeoDataFrame | None:
    """None for a layer of that name that somebody else has added."""
    if layer is None or not {"name", "osm", "geometry"} <= set(layer.columns) or layer.crs is None:
        return None
    return street_table(texts(layer["name"]), layer.geometry.to_crs(4326).to_numpy(), bool(layer["osm"].any()))


def read_results(folder: Path) -> Run:
    """A folder that a run was saved to, in this or any earlier release, or a file in that folder."""
    require_file(folder)
    folder = folder if folder.is_dir() else folder.parent
    if (folder / RISK_RECORD).exists() and not (folder / RUN_RECORD).exists():
        raise InputError(Message("risk_is_no_run", given=folder))
    if not (folder / RUN_RECORD).exists() or not (folder / GEOPACKAGE).exists():
        raise InputError(f"{folder} lacks {RUN_RECORD} or {GEOPACKAGE}. Give a folder that `quakeward run` wrote.")
    text = decode(read_bytes(folder / RUN_RECORD, 256 * MEGABYTE))
    try:
        record = with_messages(json.loads(text))
        if (version := record["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later Quakeward, in format {version}. Upgrade.")
        layers, changed = _layers(folder / GEOPACKAGE), record["outputs"][GEOPACKAGE] != checksum(folder / GEOPACKAGE)
        run = Run(
            buildings=layers["buildings"],
            record=_brought_up_to_date(record, layers.get("stations")),
            districts=None,
            details=None,
            language=record["options"]["language"],
            folder=folder,
            streets=_streets(layers.get("streets")),
            folder_warnings=[Message("results_changed", file=folder / GEOPACKAGE)] if changed else [],
        )
        if problem := _lacking(run, layers):
            raise InputError(problem)
        if not all(isinstance(sentence, str) for sentence in (*run.warnings, *run.assumptions)):
            raise TypeError("a warning or an assumption is no text")
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / RUN_RECORD} is damaged ({type(error).__name__}). Run it again.") from error
    return replace(run, districts=_districts(run, layers.get("districts")), details=_details(folder, run))
