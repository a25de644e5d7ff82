"""Applying `--inspections` to a run: the inspected buildings are fixed, and all the others updated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # which imports its parts when they are first used
from numpy.typing import NDArray

from quakeward.damage.limit_states import grades_of
from quakeward.damage.scales import DamageScale
from quakeward.damage.state_calibration import SharedErrors
from quakeward.damage.state_model import StateModel
from quakeward.errors import InputError, message_of
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.prepare import Inventory
from quakeward.losses.shared_errors import DRAWS, DrawnErrors
from quakeward.messages import Message, RunLog
from quakeward.parallel import parallel_map
from quakeward.setup.options import Options
from quakeward.surveys.survey import EmptySurveyError, Survey, UngradedSurveyError, without_naming_columns
from quakeward.units import Flags, Floats, Integers

LEAST_SAMPLES = 16
_CHUNK = 4096
_MISSED = 3.0  # buildings expected where none was seen, which chance explains one time in twenty


@dataclass(frozen=True)
class PosteriorErrors:
    """The errors that buildings still share, given the inspections."""

    shared: NDArray[np.float16]
    """By building and draw. Half precision is ample, and keeps a large run small."""
    own_variance: Floats

    def at(self, rows: Integers) -> DrawnErrors:
        return DrawnErrors(self.shared[rows, None].astype(float), self.own_variance[rows])


@dataclass(frozen=True)
class Inspected:
    """The updated chances of reaching each level, the result columns that go with them, and the part of run.json."""

    exceedance: Floats
    errors: PosteriorErrors | None
    """None if no building has been inspected yet."""
    columns: dict[str, Any]
    record: dict[str, Any]


def survey_of(inventory: Inventory, scale: DamageScale, options: Options, log: RunLog) -> Survey | None:
    if options.inspections is None:
        if options.grades is not None:
            raise InputError(Message("grades_need_inspections"))
        return None
    from quakeward.surveys.read import read_survey

    if options.median or options.samples < LEAST_SAMPLES:
        raise InputError(Message("inspections_need_samples", least=LEAST_SAMPLES))
    try:
        survey = read_survey(
            options.inspections,
            inventory.table.geometry,
            inventory.ids,
            scale,
            grades=options.grades,
            blank_is_unvisited=True,
        )
    except (EmptySurveyError, UngradedSurveyError) as error:
        # Its grades may be under another heading.
        warnings = [message_of(error)] if isinstance(error, UngradedSurveyError) else []
        survey = replace(Survey.of_states(scale, np.full(len(inventory.ids), -1)), warnings=warnings)
    except InputError as error:  # in a run, --column names the inventory's columns, so it is no remedy here
        raise without_naming_columns(error) from error
    if survey.counted:
        raise InputError(Message("inspections_are_counts"))
    if options.fragility and survey.scale != scale and grades_of(scale.states[1:]) is None:
        raise InputError(Message("limit_states_not_graded", states=scale.states))
    if isinstance(options.inspections, Path):
        log.files["inspections"] = [options.inspections]
    if isinstance(options.grades, str | Path) and Path(options.grades).is_file():
        log.files["grades"] = [Path(options.grades)]
    log.notes += survey.notes
    log.warnings += survey.warnings
    return survey


def _confined(exceedance: Floats, low: Integers, high: Integers) -> Floats:
    """The same distribution within an inspection's grade. Where the model gave that no chance, an even one."""
    count, rows = exceedance.shape[1], np.arange(len(low))
    padded = np.column_stack([np.ones(len(low)), exceedance, np.zeros(len(low))]) + 1e-9 * np.arange(count + 2)[::-1]
    top, bottom = padded[rows, low + 1, None], padded[rows, high + 1, None]
    return np.asarray(((padded[:, 1:-1] - bottom) / (top - bottom)).clip(0, 1))


def _typology_weights(mixtures: Sequence[Mixture]) -> tuple[list[str], "scipy.sparse.csr_array"]:
    names = sorted({one.name for mixture in mixtures for one in mixture.typologies})
    weights = np.zeros((len(mixtures), len(names)))
    for row, mixture in zip(weights, mixtures, strict=True):
        np.add.at(row, [names.index(one.name) for one in mixture.typologies], mixture.weights)
    return names, scipy.sparse.csr_array(weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-30))


def _expected(exceedance: Floats, count: Floats, states: StateModel) -> dict[str, float]:
    """Buildings in each state, where `count` is 0 for those left out."""
    shares = zip(states.scale.states, states.probabilities(exceedance).T, strict=True)
    return {name: round(float(np.nansum(count * one)), 3) for name, one in shares}


def _by_typology(
    names: Sequence[str], group: Integers, count: Floats, figures: Mapping[str, Floats]
) -> dict[str, dict[str, float]]:
    """Sums of the rows' `figures`, under the name of each one's `group`."""
    sums = {key: np.bincount(group, count * np.nan_to_num(one), len(names)) for key, one in figures.items()}
    return {
        name: {key: round(float(one[at]), 3) for key, one in sums.items()}
        for at, name in enumerate(names)
        if any(one[at] for one in sums.values())
    }


def _doubts(survey: Survey, assessed: Flags, count: Floats, reaching_least: Floats, options: Options) -> list[str]:
    """`reaching_least` is each inspected building's modelled chance of the mildest grade listed, or worse."""
    said: list[str] = []
    if unassessed := int((survey.observed & ~assessed).sum()):
        said.append(Message("inspected_not_assessed", count=unassessed))
    if (milder := (1 - reaching_least).sum()) >= _MISSED:
        said.append(Message("inspected_all_damaged", expected=milder))
    if grouped := int((survey.observed & assessed & (count > 1)).sum()):
        said.append(Message("inspected_groups", count=grouped))
    if options.retrofit and len(reaching_least):
        said.append(Message("inspected_after_retrofit"))
    return said


def apply_inspections(
    survey: Survey,
    modelled: Floats,
    inventory: Inventory,
    mixtures: Sequence[Mixture],
    states: StateModel,
    prior: SharedErrors,
    options: Options,
    log: RunLog,
) -> Inspected:
    """Update the `modelled` chances of reaching each level, which are NaN for a row that was not assessed."""
    from quakeward.inspections.information_gain import teaching
    from quakeward.inspections.updating import Places, Update, probits

    edges, lon, lat = states.levels, inventory.footprints.lon, inventory.footprints.lat
    assessed = ~np.isnan(modelled[:, 0])
    (names, weights), seen, every = _typology_weights(mixtures), survey.observed & assessed, np.flatnonzero(assessed)
    # The highest level that each building surely reached, and the lowest that it surely did not.
    fewest, most = survey.on_ladder(edges)
    low, high = np.full(len(seen), -1), np.full(len(seen), len(edges))
    low[survey.building], high[survey.building] = fewest - 1, most

    def places(rows: Integers) -> Places:
        found = probits(modelled[rows], edges, options.samples)
        return Places(lon[rows], lat[rows], found, weights[inventory.mixture[rows]])

    # With none seen, one building with both sides open gives the prior, which still says where to go first.
    informed = bool(seen.any())
    rows = np.flatnonzero(seen) if informed else every[lon[every] == lon[every].min()]
    rows = rows[np.lexsort((inventory.ids[rows].astype(str), lat[rows], lon[rows]))]
    update = Update(places(rows), edges, low[rows], high[rows], prior, options.seed)
    own, others = states.rungs(states.scale), assessed & ~seen
    counts = {"inspected": inventory.count * seen, "others": inventory.count * others}
    updated, information, variances = modelled.copy(), np.empty(len(seen)), np.empty((len(seen), 2))
    errors = PosteriorErrors(np.zeros((len(seen), DRAWS), np.float16), np.ones(len(seen))) if informed else None
    stock = np.bincount(inventory.mixture[every], minlength=len(mixtures)) @ weights / len(every)

    def revise(rows: Integers) -> None:
        found, fixed = update.predict(places(rows), stock), seen[rows]
        variances[rows], information[rows] = found.variances, update.information(found.probits[:, own])
        if errors is None:
            return
        exceedance = scipy.special.ndtr(found.probits)
        exceedance[fixed] = _confined(exceedance[fixed], low[rows][fixed], high[rows][fixed])
        whole = update.own + np.mean(found.draws**2, axis=1)
        errors.shared[rows], errors.own_variance[rows] = found.draws / np.sqrt(whole)[:, None], update.own / whole
        updated[rows] = exceedance

    list(parallel_map(revise, np.array_split(every, -(-len(every) // _CHUNK))))
    heaviest = np.array([names.index(one.by_weight()[0][0].name) for one in mixtures])[inventory.mixture]
    severe = updated[:, states.severe]
    teach, doubt = np.full(len(seen), np.nan), severe * (1 - severe) * inventory.count
    if others.any():
        about: tuple[Any, ...] = lon, lat, heaviest, variances, information, doubt
        teach[others] = teaching(update.grids, *(one[others] for one in about))

    least = low[rows].min()
    reaching_least = modelled[seen, least] if least >= 0 else np.ones(seen.sum())
    log.note("inspections_update", count=seen.sum()) if informed else log.note("inspections_none_yet")
    log.warnings += _doubts(survey, assessed, inventory.count, reaching_least, options)
    if unlikely := sorted(map(str, inventory.ids[rows[update.doubted]])):
        log.warn("inspections_at_odds", count=len(unlikely), ids=unlikely)
    figures: dict[str, Any] = {"inspected": seen * 1.0, "others": others * 1.0}
    figures |= {"lost_before": modelled[:, states.severe] * others, "lost_after": severe * others}
    used = np.unique(weights[inventory.mixture[seen]].indices)
    record = {
        "inspected": int(seen.sum()),
        "expected": {
            key: {"before": _expected(modelled, count, states), "after": _expected(updated, count, states)}
            for key, count in counts.items()
        },
        "typologies": _by_typology(names, heaviest, inventory.count, figures),
        "typology_shifts": {names[at]: round(float(update.typology_shifts[at]), 3) for at in used},
        "neighbourhood_variance": update.neighbourhood,
        "unlikely": unlikely,
        "problems": survey.problems,
    }
    labels = np.where(survey.observed, np.array(survey.label, dtype=object), None)  # type: ignore[call-overload]
    return Inspected(updated, errors, {"inspected": labels, "teach": teach}, record)
