"""What is in doubt: what the hazard curves leave unsaid, and where a retrofit's benefit may mislead."""

from collections.abc import Mapping

import numpy as np

from quakeward.annual_risk.site_hazard import HARMLESS
from quakeward.assessment.prepare import PreparedRun
from quakeward.damage.function_classes import function_of
from quakeward.damage.scales import SCALES
from quakeward.hazard.curves.model import HazardCurves
from quakeward.hazard.intensity_measures import measure_name
from quakeward.hazard.site_spectra import PGA_PERIOD
from quakeward.messages import Message
from quakeward.units import Flags, Floats

DOUBTFUL = 0.05
"""The share of a figure, left in doubt by an end of the curves, from which a warning says so."""
_USUAL_STATES = SCALES["default"].states[1:]
_SAME_PERIOD = np.log(1.05)


def say_ends(doubt: Mapping[str, Mapping[str, float]], setting: PreparedRun) -> None:
    """Warn of each end of the curves that matters. `doubt` is as `results.risk` describes it."""
    for end, code in (("below", "hazard_starts_late"), ("above", "hazard_ends_early")):
        figures = [
            Message("doubt_of_loss", percent=100 * share[end])
            if name == "aal"
            else Message(
                "doubt_of_state",
                state=Message(f"named_{name}") if name in _USUAL_STATES else name,
                percent=100 * share[end],
            )
            for name, share in doubt.items()
            if share[end] >= DOUBTFUL
        ]
        if figures:
            setting.log.warn(code, figures=figures, weakest=HARMLESS)


def say_zeros(rates: Floats, has_hazard: Flags, setting: PreparedRun) -> None:
    """Say why a rate is exactly zero. `rates` are each row's, of reaching each state but the first."""
    setting.assumed.add(Message("site_without_hazard"), calm := setting.assessed & ~has_hazard)
    if calm.any():
        setting.log.warn("hazard_is_zero", count=calm.sum())
    if (never := (rates == 0) & has_hazard[:, None]).any():
        setting.log.warn("rate_is_zero", count=never.any(axis=1).sum())


def say_benefits(chosen: Flags, setting: PreparedRun) -> None:
    """Warn where the state model flatters the retrofits of the `chosen` rows, or cannot compare them."""
    states, options, log = setting.states, setting.options, setting.log
    if states.by_functions:
        return
    places = np.union1d(setting.as_built.mixture[chosen], setting.inventory.mixture[chosen])
    typologies = {one for place in places for one in setting.mixtures[place].typologies}
    calibrated = {one for one in typologies if states.curves_of(one)}
    if calibrated and (others := typologies - calibrated):
        log.warn("benefits_under_two_rules", typologies=sorted({(one.unaltered or one).name for one in others}))
    if any(one.unaltered for one in calibrated) and any(one.ductility > 1 for one in options.retrofit):
        log.warn("ductility_flattered")
    if replacements := [one.typology for one in options.retrofit if one.typology]:
        log.warn("retrofit_as_new", typologies=dict.fromkeys(replacements))


def say_measures(curves: HazardCurves, setting: PreparedRun) -> None:
    """Say which shaking had to be guessed from the measures that the curves have."""
    given = [measure_name(period) for period in curves.periods]
    if not setting.states.by_functions:
        if len(given) == 1:
            # Calibrated states rest half on PGA. Without it, all of their shaking is a guess from the shape.
            say = setting.log.note if curves.periods[0] <= PGA_PERIOD else setting.log.warn
            say("hazard_standard_shape", measure=given[0])
        else:
            setting.log.note("hazard_uniform_spectra", measures=given)
        return
    lacking, assessed = set[str](), setting.assessed
    for place in np.unique(np.append(setting.as_built.mixture[assessed], setting.inventory.mixture[assessed])):
        for function in filter(None, map(function_of, setting.mixtures[place].typologies)):
            if np.abs(np.log(curves.periods / max(function.period, PGA_PERIOD))).min() > _SAME_PERIOD:
                rows = (setting.as_built.mixture == place) | (setting.inventory.mixture == place)
                setting.assumed.add(Message("measure_guessed", measure=function.measure_name), rows)
                lacking.add(function.measure_name)
    if lacking:
        setting.log.warn("hazard_lacks_measures", measures=sorted(lacking), given=given)
