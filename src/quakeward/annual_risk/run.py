"""The main job of `quakeward risk`: every building, under all the shaking that may come, to its annual risk."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import geopandas
import numpy as np
from numpy.typing import NDArray

from quakeward.annual_risk.annual_losses import annual_losses, state_suffixes, summed
from quakeward.annual_risk.cases import Cases, cases_of
from quakeward.annual_risk.doubts import say_benefits, say_ends, say_measures, say_zeros
from quakeward.annual_risk.exposure import Exposure
from quakeward.annual_risk.finish import finished
from quakeward.annual_risk.rates import by_analysis, by_functions
from quakeward.annual_risk.retrofits import programme_of, retrofit_columns
from quakeward.annual_risk.site_hazard import PARTS
from quakeward.assessment.prepare import PreparedRun, set_up
from quakeward.assessment.run import say_calibration_limits
from quakeward.errors import InputError
from quakeward.hazard.curves.read import read_hazard_curves
from quakeward.messages import Message
from quakeward.parallel import Progress
from quakeward.results.risk import RiskRun
from quakeward.setup.fragility import note_rows_without
from quakeward.setup.options import Scenario
from quakeward.setup.state_rules import say_rules
from quakeward.simulation.checkpoint import Checkpoint
from quakeward.simulation.di_ec_calibration import calibration_of
from quakeward.units import Floats, Integers


def _exposure(scenario: Scenario) -> Exposure:
    if not scenario.hazard:
        raise InputError(Message("no_hazard"))
    return Exposure(read_hazard_curves(scenario.hazard, scenario.hazard_years, scenario.hazard_measure), scenario)


def _cases(standing: Integers, altered: Integers, exposure: Exposure, setting: PreparedRun) -> Cases:
    """Of the rows in `standing` as they are, and then of those in `altered` after their retrofits."""
    after, as_built = setting.buildings, setting.as_built
    elevations = after.elevations and replace(
        after.elevations, open_ground_floor=as_built.description.open_ground_floor
    )
    before = replace(after, mixture=as_built.mixture, elevations=elevations)
    columns = [np.append(old[standing], new[altered]) for old, new in zip(before.columns, after.columns, strict=True)]
    return cases_of(after.with_columns(columns), np.append(standing, altered), exposure, setting)


def _placed(values: Floats, rows: Integers, setting: PreparedRun) -> Floats:
    """With a row of NaN for each other row of the inventory."""
    whole = np.full((len(setting.assessed), values.shape[1]), np.nan)
    whole[rows] = values
    return whole


def _columns(rates: Floats, mixture: Integers, setting: PreparedRun, years: float) -> dict[str, Floats]:
    """The rate and chance of each state, and the losses, from each row's rate of reaching each level."""
    reached, names = rates[:, setting.states.rungs(setting.scale)].T, state_suffixes(setting.scale)
    return (
        {f"r_{name}": rate for name, rate in zip(names, reached, strict=True)}
        | {f"t_{name}": -np.expm1(-years * rate) for name, rate in zip(names, reached, strict=True)}
        | annual_losses(rates, mixture, setting)
    )


def _doubt(parts: dict[str, Floats], setting: PreparedRun) -> dict[str, dict[str, float]]:
    """For each state and the loss, the share that each end of the curves would add to the town's figure."""
    count, names, towns = setting.inventory.count, state_suffixes(setting.scale), {}
    value = setting.consequences.stakes.get("cost", np.full(len(count), np.nan))
    for part, rates in parts.items():
        columns = _columns(rates, setting.as_built.mixture, setting, 1.0) | {"value": value}
        towns[part] = summed(columns, names, count, np.zeros(len(count), np.intp), 1).iloc[0]
    stated = towns.pop("stated")
    figures = dict(zip(setting.scale.states[1:], (f"r_{name}" for name in names), strict=True)) | {"aal": "aal_ratio"}
    return {
        name: {end: max(float(town[column] / stated[column]), 0.0) for end, town in towns.items()}
        for name, column in figures.items()
        if stated[column] > 0
    }


def _say_method(cases: Cases, setting: PreparedRun) -> None:
    options, states, log = setting.options, setting.states, setting.log
    used = [setting.mixtures[place] for place in np.unique(cases.buildings.mixture)]
    log.note("risk_meaning")
    say_rules(states, used, options, log)
    if setting.ground.records:
        log.note("risk_records_scaled")
    say_calibration_limits(setting, used)


def assess_risk(
    table: geopandas.GeoDataFrame,
    scenario: Scenario,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    approve: Callable[[PreparedRun], object] = lambda _: None,
) -> RiskRun:
    """The annual risk of every row that can be assessed. `approve` may refuse the job, once its inputs are read."""
    exposure = _exposure(scenario)
    approve(setting := set_up(table, [], scenario, exposure.shaking))
    if scenario.fragility and scenario.retrofit:  # a row needs a function both before and after
        note_rows_without(
            setting.as_built, scenario.fragility, setting.typing.catalogue.names, setting.notes, setting.log
        )
        setting = replace(setting, assessed=~setting.notes.rows)
    programme = programme_of(setting, scenario)
    say_measures(exposure.curves, setting)

    standing = np.flatnonzero(setting.assessed)
    altered = np.flatnonzero(programme.chosen) if programme else standing[:0]
    cases = _cases(standing, altered, exposure, setting)
    if setting.states.by_functions:
        found, fits = by_functions(cases, exposure, setting), list[str]()
    else:
        found, fits = by_analysis(cases, exposure, setting, progress, checkpoint)
    _say_method(cases, setting)
    before, after = np.split(cases.rates(found[:, 0]), [len(standing)])
    parts = {
        part: _placed(cases.mean(found[:, at])[: len(standing)], standing, setting) for at, part in enumerate(PARTS)
    }
    say_ends(doubt := _doubt(parts, setting), setting)

    rates = _placed(before, standing, setting)
    say_zeros(rates[:, setting.states.rungs(setting.scale)], exposure.has_hazard, setting)

    columns: dict[str, NDArray[Any]] = {}
    columns |= _columns(rates, setting.as_built.mixture, setting, scenario.years)
    if programme:
        improved = _columns(_placed(after, altered, setting), setting.inventory.mixture, setting, scenario.years)
        say_benefits(programme.chosen, setting)
        columns |= retrofit_columns(programme, columns, improved, setting, scenario)
    return finished(columns, doubt, calibration_of(fits, setting.log), exposure, setting, scenario)
