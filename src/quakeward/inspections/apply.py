"""Applying `--inspections` to a run: the inspected buildings are fixed, and all the others updated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import scipy  # which imports its parts when they are first used
from numpy.typing import NDArray

from quakeward import town
from quakeward.damage.limit_states import grades_of
from quakeward.damage.scales import DamageScale
from quakeward.damage.state_calibration import SharedErrors
from quakeward.damage.state_model import StateModel
from quakeward.errors import InputError, message_of
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.stray_shapes import GEOMETRY
from quakeward.losses.shared_errors import DRAWS, DrawnErrors
from quakeward.messages import Message, RunLog
from quakeward.parallel import parallel_map
from quakeward.setup.options import Options
from quakeward.surveys.survey import EmptySurveyError, Survey, UngradedSurveyError, without_naming_columns
from quakeward.units import Flags, Floats, Integers, Texts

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
    if options.median or options.samples < LEAST_SAMPLES:
        raise InputError(Message("inspections_need_samples", least=LEAST_SAMPLES))
    geometry, own = inventory.table.geometry, town.own_rows(len(inventory.ids))
    shapes, ids = town.lookup(GEOMETRY, np.array(geometry.array, dtype=object)), town.lookup("ids", inventory.ids)

    def joined(log: RunLog, rows: Integers) -> Survey:
        """An inspection may belong to any building, so this holds every outline for a moment."""
        return _joined(geopandas.GeoSeries(shapes(rows), crs=geometry.crs), ids(rows), scale, options, log)

    every = np.arange(own.start, own.stop)
    return town.gathered("survey", log, joined, every, given=inventory.columns.get("id")).of_rows(own)


def _joined(geometry: geopandas.GeoSeries, ids: Texts, scale: DamageScale, options: Options, log: RunLog) -> Survey:
    from quakeward.surveys.read import read_survey

    assert options.inspections is not None
    try:
        survey = read_survey(options.inspections, geometry, ids, scale, grades=options.grades, blank_is_unvisited=True)
    except (EmptySurveyError, UngradedSurveyError) as error:
        # Its grades may be under another heading.
        warnings = [message_of(error)] if isinstance(error, UngradedSurveyError) else []
        survey = replace(Survey.of_states(scale, np.full(len(ids), -1)), warnings=warnings)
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
    return {name: round(float(town.total("inspected_states", np.nansum(count * one))), 3) for name, one in shares}


def _by_typology(
    names: Sequence[str], group: Integers, count: Floats, figures: Mapping[str, Floats]
) -> dict[str, dict[str, float]]:
    """Sums of the rows' `figures`, under the name of each one's `group`."""
    own = {key: np.bincount(group, count * np.nan_to_num(one), len(names)) for key, one in figures.items()}
    sums = {key: town.counts("by_typology", dict(enumerate(one.tolist()))) for key, one in own.items()}
    return {
        name: {key: round(float(one[at]), 3) for key, one in sums.items()}
        for at, name in enumerate(names)
        if any(one[at] for one in sums.values())
    }


def _doubts(survey: Survey, assessed: Flags, count: Floats, reaching_least: Floats, options: Options) -> list[str]:
    """`reaching_least` is each inspected building's modelled chance of the mildest grade listed, or worse."""
    said: list[str] = []
    if unassessed := town.count("unassessed", survey.observed & ~assessed):
        said.append(Message("inspected_not_assessed", count=unassessed))
    if (milder := town.total("milder", (1 - reaching_least).sum())) >= _MISSED:
        said.append(Message("inspected_all_damaged", expected=milder))
    if grouped := town.count("grouped", survey.observed & assessed & (count > 1)):
        said.append(Message("inspected_groups", count=grouped))
    if options.retrofit and town.has("any_inspected", len(reaching_least) > 0):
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

    ids, own_rows = town.lookup("ids", inventory.ids), town.own_rows(len(seen))

    def places(lon: Floats, lat: Floats, modelled: Floats, mixture: Integers) -> Places:
        return Places(lon, lat, probits(modelled, edges, options.samples), weights[mixture])

    def learn(_: RunLog, rows: Integers, low: Integers, high: Integers, *about: Any) -> tuple[Update, list[str], int]:
        """The update, the ids that it doubts, and the mildest level that any surely reached."""
        names = ids(rows).astype(str)
        order = np.lexsort((names, about[1], about[0]))
        found = Update(places(*(one[order] for one in about)), edges, low[order], high[order], prior, options.seed)
        return found, sorted(names[order][found.doubted].tolist()), int(low.min())

    # With none seen, one building with both sides open gives the prior, which still says where to go first.
    informed, west = town.count("inspected", seen), -town.greatest("west", -lon[every])
    rows = np.flatnonzero(seen) if informed else every[lon[every] == west]
    by_row: tuple[Any, ...] = lon, lat, modelled, inventory.mixture
    in_town = np.bincount(inventory.mixture[every], minlength=len(mixtures))
    in_town = np.array(list(town.counts("stock", dict(enumerate(in_town.tolist()))).values()))
    told = own_rows.start + rows, *(one[rows] for one in (low, high, *by_row))
    update, unlikely, least = town.gathered("update", log, learn, *told, given=prior)
    own, others = states.rungs(states.scale), assessed & ~seen
    counts = {"inspected": inventory.count * seen, "others": inventory.count * others}
    updated, information, variances = modelled.copy(), np.empty(len(seen)), np.empty((len(seen), 2))
    errors = PosteriorErrors(np.zeros((len(seen), DRAWS), np.float16), np.ones(len(seen))) if informed else None
    stock = in_town @ weights / in_town.sum()

    def revise(rows: Integers) -> None:
        found, fixed = update.predict(places(*(one[rows] for one in by_row)), stock), seen[rows]
        variances[rows], information[rows] = found.variances, update.information(found.probits[:, own])
        if errors is None:
            return
        exceedance = scipy.special.ndtr(found.probits)
        exceedance[fixed] = _confined(exceedance[fixed], low[rows][fixed], high[rows][fixed])
        whole = update.own + np.mean(found.draws**2, axis=1)
        errors.shared[rows], errors.own_variance[rows] = found.draws / np.sqrt(whole)[:, None], update.own / whole
        updated[rows] = exceedance

    list(parallel_map(revise, np.array_split(every, -(-len(every) // _CHUNK)) if len(every) else []))
    heaviest = np.array([names.index(one.by_weight()[0][0].name) for one in mixtures])[inventory.mixture]
    severe = updated[:, states.severe]

    def rank(_: RunLog, others: Flags, *about: Any) -> Floats:
        found = np.full(len(others), np.nan)
        if others.any():
            found[others] = teaching(update.grids, *about)
        return found

    about: tuple[Any, ...] = lon, lat, heaviest, variances, information, severe * (1 - severe) * inventory.count
    ranked = town.gathered_later("teaching", log, rank, others, *(one[others] for one in about))
    teach = np.full(len(seen), np.nan) if ranked is None else ranked[own_rows]

    reaching_least = modelled[seen, least] if least >= 0 else np.ones(seen.sum())
    log.note("inspections_update", count=informed) if informed else log.note("inspections_none_yet")
    log.warnings += _doubts(survey, assessed, inventory.count, reaching_least, options)
    if unlikely:
        log.warn("inspections_at_odds", count=len(unlikely), ids=unlikely)
    figures: dict[str, Any] = {"inspected": seen * 1.0, "others": others * 1.0}
    figures |= {"lost_before": modelled[:, states.severe] * others, "lost_after": severe * others}
    used = sorted(town.distinct("inspected_classes", np.unique(weights[inventory.mixture[seen]].indices).tolist()))
    record = {
        "inspected": informed,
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
