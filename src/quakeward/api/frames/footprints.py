"""Which footprint `quakeward frame layout` is to fill: a shape, or one building of an inventory or a run."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np

from quakeward.errors import InputError, near_matches
from quakeward.files.values import number
from quakeward.frames.structure.from_footprint import Footprint, Shape, footprint_of, shaped
from quakeward.frames.studies.keywords import one_of, within
from quakeward.hazard.soil import vs30_of
from quakeward.inventory import attributes
from quakeward.inventory.classification.taxonomy import read_label
from quakeward.inventory.column_roles import ROLES, filled_columns, find_sources, texts
from quakeward.inventory.footprints import LARGEST_EXTENT
from quakeward.inventory.height_units import metres_in_height
from quakeward.inventory.parsed_columns import Cells
from quakeward.inventory.read_log import ReadLog
from quakeward.messages import Message, RunLog, option
from quakeward.results.run import GEOPACKAGE, RUN_RECORD, Run
from quakeward.results.stored import read_results
from quakeward.setup.load_inventory import buildings_of
from quakeward.setup.load_scenario import load_scenario

_OF_SHAPE, _OF_FILE = ("shape", "size", "wing", "azimuth"), ("crs", "layer", "join", "join_key")
_OTHER_AZIMUTH = 5.0  # degrees


@dataclass
class Building:
    name: str
    where: str
    footprint: Footprint
    storeys: int | None = None
    height: float | None = None
    vs30: float | None = None
    run: Run | None = None
    station: str = ""
    log: RunLog = field(default_factory=RunLog)


def _refuse(options: Mapping[str, Any], names: tuple[str, ...], code: str, **fields: Any) -> None:
    if given := [name for name in names if options[name] not in (None, [])]:
        raise InputError(Message(code, option=option("id" if given[0] == "building" else given[0]), **fields))


def from_shape(options: Mapping[str, Any]) -> Building:
    if not (options["shape"] and options["size"]):
        raise InputError(Message("layout_no_footprint"))
    _refuse(options, ("building", "column", *_OF_FILE), "layout_needs_buildings")
    within("azimuth", options["azimuth"], -360, 360)
    shape = one_of("shape", options["shape"], get_args(Shape))
    if shape == "rectangle":
        _refuse(options, ("wing",), "layout_needs_wings")
    sides = [number(side) or 0 for side in re.split(r"[xX×*]", options["size"])]
    if len(sides) != 2 or not all(0.01 <= side <= LARGEST_EXTENT for side in sides):
        raise InputError(Message("layout_size_wrong", option=option("size", options["size"])))
    name = f"{shape if shape == 'rectangle' else shape.upper()} {sides[0]:g}x{sides[1]:g}"
    return Building(name, f"the {name}", shaped(shape, sides[0], sides[1], options["wing"], options["azimuth"]))


def from_inventory(options: Mapping[str, Any]) -> Building:
    _refuse(options, _OF_SHAPE, "layout_needs_shape")
    path, wanted, run = options["buildings"], (options["building"] or "").strip(), None
    if not wanted:
        raise InputError(Message("layout_no_id", file=path))
    scenario = load_scenario(None, {name: options[name] for name in ("buildings", "column", *_OF_FILE)})
    if ((path.parent if path.name in (GEOPACKAGE, RUN_RECORD) else path) / RUN_RECORD).exists():
        _refuse(options, _OF_FILE, "layout_needs_inventory", file=path)
        run = read_results(path)
        table, notes, warnings = run.buildings, [], list(run.folder_warnings)
        # The roles are the run's and no others, or a result column would pass for the inventory's.
        used = {role: f"in_{one}" if f"in_{one}" in table else one for role, one in run.record["columns"].items()}
        roles = dict.fromkeys(ROLES, "") | {role: name for role, name in used.items() if name in table}
        sources = find_sources(table.columns, roles | {"id": "id"} | scenario.column, str(path))
    else:
        table = buildings_of(scenario)
        read = ReadLog.of(table)
        notes, warnings = read.log.notes, read.log.warnings
        filled = filled_columns(table, read.columns, str(path))
        sources = find_sources(filled, read.columns, str(path))
    ids = texts(table[sources["id"].column]) if "id" in sources else np.arange(1, len(table) + 1).astype(str)
    rows = np.flatnonzero(ids == wanted)
    if not len(rows):
        hint = near_matches(wanted, ids[:20_000])
        raise InputError(Message("layout_id_unknown", file=path, id=wanted, hint=hint, ids=ids))
    if len(rows) > 1:
        raise InputError(Message("layout_id_repeated", file=path, id=wanted, rows=[str(row + 1) for row in rows]))
    row, where = table.iloc[rows], f"building {wanted!r} of {path}"
    found = Building(wanted, where, footprint_of(row.geometry, where), run=run, log=RunLog(notes, warnings))
    found.station = texts(row["station"])[0] if run and "station" in row else ""
    unit, doubt = metres_in_height(Cells(table, sources), table.crs, in_usa=False)
    _describe(found, Cells(row, sources), options["storeys"], unit)
    if doubt and found.height:
        found.log.warnings.append(doubt)
    return found


def _describe(found: Building, cells: Cells, chosen: int | None, height_unit: float) -> None:
    """Fill in what its row says. `chosen` is the user's number of storeys, and `height_unit` is in m."""

    def known(value: float) -> float | None:
        return None if math.isnan(value) else float(value)

    found.height = known(cells.heights(height_unit)[0])
    found.vs30 = known(cells.numbers("vs30", vs30_of)[0])
    label = read_label(cells.texts("typology")[0]).storeys
    if storeys := known(cells.numbers("storeys", attributes.storeys)[0]):
        found.storeys = int(storeys)
        if chosen not in (None, found.storeys):
            found.height = None
            found.log.note("layout_storeys_replaced", count=found.storeys)
    elif found.height and not chosen:
        found.storeys = max(round(found.height / 3), 1)
        found.log.note("layout_storeys_from_height", count=found.storeys)
    elif label.first == label.last and not chosen:
        found.storeys = label.first
    stated, measured = cells.azimuths()[0], found.footprint.azimuth or 0
    if abs((stated - measured + 90) % 180 - 90) > _OTHER_AZIMUTH:
        found.log.warn("layout_other_azimuth", stated=stated, measured=measured % 180)
    for problem in cells.problems.counts():
        found.log.warn("layout_cell_ignored", problem=problem)
