"""From each building's annual risk to a `RiskRun`: its table, its districts and risk.json."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import geopandas
import numpy as np
from numpy.typing import NDArray

from quakeward.annual_risk.annual_losses import figures_of, state_suffixes, summed
from quakeward.annual_risk.exposure import TYPICAL_RATE, Exposure
from quakeward.annual_risk.retrofits import applied_remarks, ranking_table
from quakeward.assessment.finish import inventory_details
from quakeward.assessment.prepare import PreparedRun
from quakeward.assessment.result_columns import with_own_columns
from quakeward.assessment.run_record import district_column, typology_record
from quakeward.hazard.intensity_measures import measure_name
from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.messages import Message
from quakeward.results.risk import RETROFIT_COLUMNS, RiskRun
from quakeward.results.run import FORMAT_VERSION
from quakeward.setup import assumptions
from quakeward.setup.options import Scenario
from quakeward.setup.state_rules import states_record
from quakeward.units import Flags
from quakeward.version import __version__

_OF_ONE_EARTHQUAKE = {"intervals_wide", "debris_rough", "debris_rough_typical_storeys", "debris_without_footprint"}
"""What a run says of figures that risk does not give."""
_OF_A_PROGRAMME = ("retro_cost", "aal_cut", "deaths_cut", "benefit", "bcr")


def _said(sentences: list[str]) -> list[str]:
    return [
        one for one in dict.fromkeys(sentences) if not (isinstance(one, Message) and one.code in _OF_ONE_EARTHQUAKE)
    ]


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _hazard_record(exposure: Exposure, assessed: Flags) -> dict[str, Any]:
    curves, site = exposure.curves, exposure.main_site(assessed)
    stated = {period: curves.points(site, period) for period in curves.periods.tolist()}
    highest, lowest = curves.span(site, curves.periods[0])
    has_475 = curves.periods[0] <= PGA_PERIOD and 0.99 * lowest <= TYPICAL_RATE <= 1.01 * highest
    return {
        "name": curves.name,
        "sites": len(np.unique(exposure.site[assessed])),
        "lon": _known(curves.lon[site]),
        "lat": _known(curves.lat[site]),
        "vs30": _known(exposure.stated_soil[site]),
        "curves": [
            {"measure": measure_name(period), "period": period, "levels": levels.tolist(), "rates": rates.tolist()}
            for period, (levels, rates) in stated.items()
        ],
        "pga_475": float(np.exp(curves.log_levels(site, np.array([TYPICAL_RATE]))[0, 0])) if has_475 else None,
    }


def _retrofit_record(columns: Mapping[str, NDArray[Any]], setting: PreparedRun, scenario: Scenario) -> dict[str, Any]:
    def sums(rows: Flags) -> dict[str, float | None]:
        table = summed(columns, state_suffixes(setting.scale), setting.inventory.count, (~rows).astype(np.intp), 2)
        return figures_of(table[["buildings", *_OF_A_PROGRAMME]].fillna({"buildings": 0} if rows.any() else 0))

    return scenario.model_dump(mode="json", include={"discount_rate", "horizon", "budget", "rank_by"}) | {
        "all": sums(columns["retrofit"].astype(bool)),
        "funded": None if scenario.budget is None else sums(columns["funded"] == 1),
    }


def _results(columns: Mapping[str, NDArray[Any]], exposure: Exposure, setting: PreparedRun) -> dict[str, NDArray[Any]]:
    inventory, districts = setting.as_built, setting.districts
    of_states = {name: columns[name] for name in columns if name.startswith(("r_", "t_")) and name != "t_after"}
    results = {
        "id": inventory.ids,
        "typology": np.array([mixture.name for mixture in setting.mixtures], dtype=object)[inventory.mixture],
        "vs30": exposure.vs30,
        **of_states,
        **({"count": inventory.count} if "count" in inventory.columns else {}),
        **columns,
    }
    if districts and setting.options.has("districts"):
        results["district"] = np.array(districts.names, dtype=object)[districts.index]
    return results | {"assumed": setting.assumed.within(setting.assessed).texts(), "note": setting.notes.texts()}


def finished(
    columns: Mapping[str, NDArray[Any]],
    doubt: Mapping[str, Mapping[str, float]],
    calibration: dict[str, Any] | None,
    exposure: Exposure,
    setting: PreparedRun,
    scenario: Scenario,
) -> RiskRun:
    """`columns` are each row's rates, chances and losses, and any retrofit's columns."""
    setting = replace(setting, assumed=setting.assumed.without(applied_remarks(scenario)))
    inventory, options, scale, assessed = setting.as_built, setting.options, setting.scale, setting.assessed
    results, names, count = _results(columns, exposure, setting), state_suffixes(scale), inventory.count
    buildings = with_own_columns(results, inventory.table)
    value = setting.consequences.stakes.get("cost", np.full(len(count), np.nan))
    columns = {**columns, "value": value}
    places = np.union1d(inventory.mixture[assessed], setting.inventory.mixture[assessed])
    used = [setting.mixtures[place] for place in places]
    typologies = {one.name: one for mixture in used for one in mixture.typologies}
    record = {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "date": datetime.now().astimezone().date().isoformat(),
        "options": options.model_dump(mode="json"),
        "inputs": setting.inputs,
        "columns": inventory.columns,
        "district_column": district_column(buildings, inventory, setting.districts, options),
        "scale": {
            "states": scale.states,
            "thresholds": None if setting.states.by_functions else scale.thresholds,
            "columns": scale.columns,
            "rate_columns": [f"r_{name}" for name in names],
            "chance_columns": [f"t_{name}" for name in names],
            "severe": scale.first_severe - 1,
        },
        "states": states_record(setting.states, used),
        "typologies": {name: typology_record(typologies[name]) for name in sorted(typologies)},
        **({"calibration": calibration} if calibration else {}),
        "years": scenario.years,
        "hazard": _hazard_record(exposure, assessed) | {"doubt": doubt},
        "assumptions": {
            "run": _said([*assumptions.of_run(inventory, used, options), *setting.log.notes]),
            "buildings": setting.assumed.within(assessed).counts(),
        },
        "not_assessed": setting.notes.counts(),
        "warnings": _said([*assumptions.warnings(setting.inventory, options), *setting.log.warnings]),
        "figures": figures_of(summed(columns, names, count, np.zeros(len(count), np.intp), 1)),
    }
    ranking, by_district = None, None
    if scenario.retrofit:
        record["retrofit"] = _retrofit_record(columns, setting, scenario)
        ranking = ranking_table(
            {name: results[name] for name in ("id", "typology", *RETROFIT_COLUMNS)}, scenario.horizon
        )
    if districts := setting.districts:
        table = summed(columns, names, count, districts.index, len(districts.names))
        table.insert(0, "district", districts.names)
        # A stray row far from the town must not stretch a sketched outline.
        outlines = replace(districts, lon=np.where(assessed, districts.lon, np.nan)).outlines
        by_district = geopandas.GeoDataFrame(table, geometry=geopandas.GeoSeries(outlines, crs=4326))
    occupants = setting.consequences.occupants
    details = inventory_details(inventory, setting.mixtures).assign(
        azimuth=inventory.azimuth,
        aspect=inventory.footprints.aspect,
        value=value,
        **({} if occupants is None else {"occupants": occupants}),
    )
    return RiskRun(buildings, record, by_district, details, options.language, streets=setting.streets, ranking=ranking)
