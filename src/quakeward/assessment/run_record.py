"""run.json: what was run, on what, under which assumptions, and what came of it."""

from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np
import pandas

from quakeward.assessment.run import Assessment
from quakeward.capacity.typology import AXES, Typology
from quakeward.damage.function_classes import function_of
from quakeward.inventory.prepare import Inventory
from quakeward.losses.totals import Totals, count_column
from quakeward.results.run import FORMAT_VERSION
from quakeward.setup.districts import Districts
from quakeward.setup.options import Options
from quakeward.setup.state_rules import states_record
from quakeward.units import GRAVITY
from quakeward.version import __version__


def totals(assessment: Assessment, figures: Totals) -> dict[str, Any]:
    """Counts of buildings, and expected consequences, with 5-95% intervals."""
    scale, overall = assessment.scale, figures.overall.iloc[0]
    columns = dict(zip(scale.states, map(count_column, scale.columns), strict=True))

    def whole(total: float) -> float:
        return int(total) if float(total).is_integer() else float(total)

    def interval(name: str) -> list[float]:
        return [float(overall[f"{name}_p05"]), float(overall[f"{name}_p95"])]

    return {
        "buildings": whole(overall["buildings"]),
        "assessed": whole(overall["assessed"]),
        "not_assessed": whole(assessment.tally.not_assessed),
        "di_mean": None if assessment.states.by_functions else float(np.nan_to_num(overall["di_mean"])),
        "expected": {state: float(overall[name]) for state, name in columns.items()},
        "interval": {state: interval(name) for state, name in columns.items()},
        "severe_or_worse": {"expected": float(overall["lost"]), "interval": interval("lost")},
        "most_likely": {state: whole(assessment.tally.most_likely[state]) for state in scale.states},
        "consequences": {
            name: {"expected": float(overall[name]), "interval": interval(name)}
            for name in assessment.consequences.measures
        },
    }


def typology_record(typology: Typology) -> dict[str, Any]:
    """Every figure of a typology, under the keys and in the units of a typology file."""
    if function := function_of(typology):
        return {"description": "", "measure": function.measure_name}
    curves = {axis: getattr(typology, axis) for axis in AXES}
    left_out = ("name", "notes", "files", "base", "unaltered", "vulnerability")
    index = {} if typology.vulnerability is None else {"vulnerability_index": typology.vulnerability}
    return (
        {key: value for key, value in asdict(typology).items() if key not in left_out}
        | index
        | {
            axis: {"sd": curve.displacement[0].round(9).tolist(), "sa": (curve.force[0] / GRAVITY).round(9).tolist()}
            for axis, curve in curves.items()
        }
    )


def district_column(
    buildings: pandas.DataFrame, inventory: Inventory, districts: Districts | None, options: Options
) -> str | None:
    """The column of the results that names each building's district."""
    if districts is None or options.has("districts"):
        return "district" if districts else None
    # The input's own columns come last, in their order, whatever they had to be called.
    table = inventory.table
    own = table.columns.drop(table.active_geometry_name)
    return str(buildings.columns[-1 - len(own) + own.get_loc(inventory.columns["district"])])


def run_record(assessment: Assessment, figures: Totals) -> dict[str, Any]:
    """The content of run.json, less the checksums of the outputs."""
    scale, options = assessment.scale, assessment.options
    thresholds = None if assessment.states.by_functions else scale.thresholds
    used = {typology.name: typology for mixture in assessment.used_mixtures for typology in mixture.typologies}
    return {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "date": datetime.now().astimezone().date().isoformat(),
        "options": options.model_dump(mode="json"),
        "inputs": assessment.inputs,
        "columns": assessment.inventory.columns,
        "district_column": district_column(assessment.buildings, assessment.inventory, assessment.districts, options),
        "scale": {"states": scale.states, "thresholds": thresholds, "columns": scale.columns},
        "states": states_record(assessment.states, assessment.used_mixtures),
        "stations": [
            {
                "station": record.station,
                "lon": record.lon,
                "lat": record.lat,
                "dt": record.dt,
                "samples": len(record.north),
            }
            for record in assessment.ground.records
        ],
        "typologies": {name: typology_record(used[name]) for name in sorted(used)},
        **({"calibration": assessment.calibration} if assessment.calibration else {}),
        "assumptions": {
            "run": assessment.assumptions,
            "buildings": assessment.assumed,
        },
        **({"inspections": assessment.inspections} if assessment.inspections else {}),
        "not_assessed": assessment.not_assessed,
        "warnings": assessment.warnings,
        **({"shocks": assessment.shocks} if assessment.shocks else {}),
        "totals": totals(assessment, figures),
    }
