"""The annual rate at which each case reaches each level of damage: ∫ P(level | shaking) |dλ(shaking)|.

P is what a run gives under the site's uniform hazard spectrum of that strength.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from quakeward.annual_risk.cases import Cases
from quakeward.annual_risk.exposure import Exposure
from quakeward.annual_risk.site_hazard import LONGEST_STRIDE, PARTS, SiteHazard
from quakeward.assessment.prepare import PreparedRun
from quakeward.damage.function_classes import function_of
from quakeward.damage.state_calibration import equivalent_pga
from quakeward.damage.state_curves import ShakingMeasure
from quakeward.hazard.site_spectra import PGA_PERIOD, SiteSpectra
from quakeward.inventory.classification.mapping import Mixture
from quakeward.parallel import Progress
from quakeward.setup.state_rules import FEW_SAMPLES
from quakeward.simulation.checkpoint import Checkpoint
from quakeward.simulation.chunks import analyse, analysed_options
from quakeward.simulation.di_ec_calibration import analysis_of
from quakeward.units import GRAVITY, Floats

_COUNTED_STRIDE, _FINEST_STRIDE = 10, 2
_NEGLIGIBLE = 2e-12  # a run keeps every chance just above zero, which very frequent shaking would multiply


def _measured(spectra: SiteSpectra, measure: ShakingMeasure) -> Floats:
    """In ln g, for each spectrum."""
    rows = np.arange(len(spectra.log_median))
    logs = [np.log(spectra.acceleration(np.full(len(rows), max(one, PGA_PERIOD)), rows)) for one in measure.periods]
    return np.asarray(np.array(measure.weights) @ (np.array(logs) - np.log(GRAVITY)) + measure.offset)


def by_functions(cases: Cases, exposure: Exposure, setting: PreparedRun) -> Floats:
    """(cases, PARTS, levels). A fragility function needs no analysis, so it is read at every strength."""
    hazard_at = lru_cache(64)(exposure.hazard)

    @lru_cache(64)
    def shaking(site: int, period: float, vs30: float) -> tuple[Floats, Floats]:
        hazard = hazard_at(site, period)
        return hazard.occurrence, _measured(hazard.spectra(hazard.strengths, vs30), ShakingMeasure((period,), (1.0,)))

    found = np.zeros((len(cases.site), len(PARTS), len(setting.states.levels)))
    for rates, site, vs30, place in zip(found, cases.site, cases.vs30, cases.buildings.mixture, strict=True):
        for typology, weight in zip(setting.mixtures[place].typologies, setting.mixtures[place].weights, strict=True):
            function = function_of(typology)
            assert function is not None
            occurrence, felt = shaking(site, function.period, vs30)
            rates += weight * occurrence @ function.exceedance(felt)
    return found


def _stride(mixture: Mixture, setting: PreparedRun) -> int:
    """Steps between the strengths that are analysed. Counted samples rise far more abruptly than curves do."""
    if all(map(setting.states.curves_of, mixture.typologies)):
        return LONGEST_STRIDE
    options = setting.options
    return _FINEST_STRIDE if options.median or options.samples < FEW_SAMPLES else _COUNTED_STRIDE


def between_rungs(chances: Floats, felt: Floats, stride: int) -> Floats:
    """From the (rungs, levels) chances at every `stride`-th strength, to those at all of them.

    `felt` is the class's measure of each strength. The probit is straight in it, which is exact for a lognormal.
    """
    chances = np.where(chances > _NEGLIGIBLE, chances, 0.0)
    below = np.minimum(np.arange(len(felt)) // stride, len(chances) - 2)
    start, rise = felt[::stride][below], np.diff(felt[::stride])[below]
    share = np.divide(felt - start, rise, out=np.zeros(len(felt)), where=rise != 0).clip(0, 1)[:, None]
    inside = (chances > 0) & (chances < 1)  # a count of none or of all has no probit
    probit = ndtri(np.where(inside, chances, 0.5))
    smooth, straight = (one[below] + share * (one[below + 1] - one[below]) for one in (probit, chances))
    return np.asarray(np.where(inside[below] & inside[below + 1], ndtr(smooth), straight))


def _joined(parts: Sequence[SiteSpectra]) -> SiteSpectra:
    logs = np.concatenate([one.log_median for one in parts])
    return SiteSpectra(parts[0].periods, logs, np.broadcast_to(0.0, logs.shape), np.broadcast_to(0.0, logs.shape))


def by_analysis(
    cases: Cases, exposure: Exposure, setting: PreparedRun, progress: Progress | None, checkpoint: Checkpoint | None
) -> tuple[Floats, list[str]]:
    """(cases, PARTS, levels), and the fits of DI_EC that were used. Each case is run at a ladder of strengths."""
    options, states, mixtures, ground = setting.options, setting.states, setting.mixtures, setting.ground
    hazard_at = lru_cache(1)(exposure.hazard)
    strides = np.array([_stride(mixture, setting) for mixture in mixtures])[cases.buildings.mixture]
    ladders: list[SiteSpectra] = []

    @cache
    def ladder(site: int, vs30: float, stride: int) -> int:
        ladders.append(hazard_at(site).spectra(hazard_at(site).strengths[::stride], vs30))
        return len(ladders) - 1

    own = np.array(list(map(ladder, cases.site, cases.vs30, strides)))
    starts = np.cumsum([0, *(len(one.log_median) for one in ladders)])
    rung = np.concatenate([np.arange(starts[at], starts[at + 1]) for at in own])
    case, spectra = np.repeat(np.arange(len(own)), np.diff(starts)[own]), _joined(ladders)
    # One kind of building under one spectrum is analysed once. Under PGA alone, all sites have the same spectra.
    spectrum = np.unique(spectra.log_median.round(9), axis=0, return_inverse=True)[1].ravel()
    _, first, same = np.unique(
        cases.kind[case] * len(spectrum) + spectrum[rung], return_index=True, return_inverse=True
    )
    case, rung = case[first], rung[first]

    assert ground.field is not None
    field, nowhere = replace(ground.field, spectra=lambda rows: spectra[rung[rows]]), np.zeros(len(case))
    outcome = analyse(
        cases.buildings.with_columns([column[case] for column in cases.buildings.columns]),
        mixtures,
        replace(ground, lon=nowhere, lat=nowhere, vs30=nowhere + np.nan, field=field),
        np.ones(len(case), dtype=bool),
        states,
        options,
        analysis_of(ground, setting.assessed, states.scale, analysed_options(options), setting.log),
        progress,
        checkpoint,
    )

    @lru_cache(1)
    def all_spectra(hazard: SiteHazard, vs30: float) -> SiteSpectra:
        return hazard.spectra(hazard.strengths, vs30)

    @lru_cache(256)
    def felt(hazard: SiteHazard, vs30: float, place: int) -> Floats:
        heaviest = mixtures[place].by_weight()[0][0]
        return _measured(all_spectra(hazard, vs30), equivalent_pga((heaviest.unaltered or heaviest).period))

    found = np.empty((len(own), len(PARTS), len(states.levels)))
    for at, chances in enumerate(np.split(outcome.exceedance[same], np.cumsum(np.diff(starts)[own])[:-1])):
        hazard = hazard_at(cases.site[at])
        measure = felt(hazard, cases.vs30[at], cases.buildings.mixture[at])
        found[at] = hazard.occurrence @ between_rungs(chances, measure, strides[at])
    return found, outcome.fits.tolist()
