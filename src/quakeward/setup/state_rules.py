"""Choosing a run's state model, and saying which rule each class got."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from quakeward import town
from quakeward.capacity.typology import Typology
from quakeward.damage.limit_states import grades_of
from quakeward.damage.scales import GRADED_SCALES, find_scale
from quakeward.damage.state_calibration import StateCalibration
from quakeward.damage.state_model import StateModel
from quakeward.inventory.classification.mapping import Mixture
from quakeward.messages import RunLog
from quakeward.setup.options import Options
from quakeward.units import Floats, Integers

FEW_SAMPLES = 32
_FEW_BEHIND_A_TOTAL = 10
"""A total that rests on fewer samples than this has a sampling error of about a third or more."""
_LEAST_SHARE = 1e-4  # of a mixture; no allowed number of samples is sure to draw much less


def state_model_of(options: Options, calibration: StateCalibration, log: RunLog) -> StateModel:
    """The calibrated rule, unless the options ask for thresholds or for something that only they can give."""
    graded = isinstance(options.scale, str) and options.scale in GRADED_SCALES
    if options.states != "thresholds" and (options.median or not graded):
        say = log.warn if options.states == "calibrated" else log.note
        say("thresholds_for_median") if options.median else say("thresholds_for_scale")
    calibrated = options.states != "thresholds" and graded and not options.median
    return StateModel(find_scale(options.scale), calibration, calibrated)


def _by_name(mixtures: Sequence[Mixture]) -> list[Typology]:
    return sorted({one for mixture in mixtures for one in mixture.typologies}, key=lambda one: one.name)


def _fitted(states: StateModel, typologies: Sequence[Typology]) -> list[str]:
    """The names of the calibrated classes that follow curves of their own."""
    return [one.name for one in typologies if one.grades and states.curves_of(one)]


def say_rules(states: StateModel, mixtures: Sequence[Mixture], options: Options, log: RunLog) -> None:
    """Name the classes under each rule, and warn of what makes thresholds unsafe."""
    typologies = _by_name(mixtures)
    if options.fragility:
        log.note("states_by_functions", typologies=[one.name for one in typologies], file=options.fragility.name)
        return
    if calibrated := [one.name for one in typologies if states.curves_of(one) and not one.grades]:
        log.note("states_calibrated", typologies=calibrated)
    if own := [one.name for one in typologies if one.name in calibrated and one.files and not one.unaltered]:
        log.note("own_curves_set_no_level", typologies=own)
    if fitted := _fitted(states, typologies):
        log.note("states_fitted", typologies=fitted)
    if unused := [one.name for one in typologies if one.grades and one.name not in fitted]:
        log.warn("fitted_grades_unused", typologies=unused)
    if not (by_index := [one.name for one in typologies if not states.curves_of(one)]):
        return
    log.note("states_by_thresholds", typologies=by_index)
    if states.calibrated and (calibrated or fitted or options.states):
        say = log.warn if options.states else log.note
        say("classes_without_vulnerability", typologies=by_index)
    if options.index == "di-ec" and not options.calibrate:
        log.warn("di_ec_reads_low")
    if options.index == "plastic-energy":
        log.warn("plastic_energy_uncalibrated")
    if options.samples < FEW_SAMPLES and not options.median:
        log.warn("samples_few", samples=options.samples, default=Options.model_fields["samples"].default)


def say_retrofits_missed(states: StateModel, drawn: Mapping[Mixture, Integers], options: Options, log: RunLog) -> None:
    """Warn of calibrated classes whose retrofit no sample analyses. `drawn` is each sample's member of a mixture."""
    missed = {
        (one.unaltered.name, weight)
        for mixture, members in drawn.items()
        for one, weight in zip(mixture.typologies, mixture.weights, strict=True)
        if one.unaltered and states.curves_of(one) and weight >= _LEAST_SHARE
        if all(mixture.typologies[member] is not one for member in np.unique(members))
    }
    if missed:
        names, weights = zip(*missed, strict=True)
        more = max(2 ** int(np.ceil(-np.log2(min(weights)))), Options.model_fields["samples"].default)
        log.warn("retrofit_not_sampled", typologies=sorted(set(names)), samples=options.samples, more=more)


def say_sampling_error(exceedance: Floats, count: Floats, states: StateModel, options: Options, log: RunLog) -> None:
    """Warn where a total of the buildings judged by thresholds, given here, hangs on a handful of samples.

    Every building has the same samples, so their noise does not average out over a town.
    """
    if options.median or not options.samples >= FEW_SAMPLES:
        return
    severe, milder = exceedance[:, states.severe], exceedance[:, states.severe - 1]
    total, squares, mildly = (
        float(town.total("by_thresholds", one)) for one in (count @ severe, count @ severe**2, count[milder > 0].sum())
    )
    # The samples that reach severe damage, in the typical building among those that make up the total.
    behind = options.samples * squares / total if total else 0.0
    error = total / np.sqrt(behind) if total else mildly / options.samples
    if behind < _FEW_BEHIND_A_TOTAL and error >= 1:
        log.warn("sampling_error_large", error=round(error), samples=options.samples, more=8 * options.samples)


def states_record(states: StateModel, mixtures: Sequence[Mixture]) -> dict[str, Any]:
    """What run.json says of the state model."""
    if states.by_functions:
        scale = states.scale
        placed = {"grades": grades_of(scale.states[1:]), "severe_from": scale.states[scale.first_severe]}
        rules = {one.name: "fragility" for one in _by_name(mixtures)}
        return {"rules": rules, "calibration": asdict(states.calibration), "fragility": placed}
    rules = {one.name: "calibrated" if states.curves_of(one) else "thresholds" for one in _by_name(mixtures)}
    return {"rules": rules, "fitted": _fitted(states, _by_name(mixtures)), "calibration": asdict(states.calibration)}
