"""--calibrate: DI_EC fitted to Park–Ang, for each typology under each record that a run draws."""

import json
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.capacity.typology import AXES, LARGEST_ASPECT, Typology
from quakeward.damage import indices
from quakeward.damage.scales import DamageScale
from quakeward.errors import InputError
from quakeward.hazard.site_shaking import SiteShaking, directional_factor
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.messages import Message, RunLog, option
from quakeward.motion.record import Record
from quakeward.setup.options import Options
from quakeward.setup.prepare_shaking import artificial_suite
from quakeward.simulation.damage_method import DamageMethod, RecordShaking, Shaking, SpectrumShaking
from quakeward.simulation.sample_design import latin_hypercube
from quakeward.units import Flags, Floats, Integers

FITTED, LEFT_OUT = 512, 256
"""Made-up buildings that each fit is made on, and that it is then checked on."""
BOUNDS = {"eta": (0.0, 1.0), "corner_period": (0.05, 10.0), "ultimate_share": (0.1, 2.0)}
POOR_GAP, POOR_BIAS = 0.1, 0.03
"""A fit is poor beyond either, on the samples left out."""

_PILOTS = 64  # buildings that find the scale at which half are lost
_PAST_LOSS = 1.6  # the strongest shaking, over that scale
_PULL = 0.003  # towards the published values: it settles only what the samples leave open, as Tc below the period
_STEP = 0.02  # of the slopes. Wide, to step over the jumps of single samples at yield


@dataclass(frozen=True)
class Parameters:
    """η, Tc (s), and the share of the ultimate displacement at which the index reaches 1."""

    eta: float
    corner_period: float
    ultimate_share: float


@dataclass(frozen=True)
class Agreement:
    """Of DI_EC with Park–Ang, sample by sample: the mean gap, its mean size, and the share in the same state."""

    bias: float
    mean_absolute_gap: float
    same_state: float

    @classmethod
    def of(cls, index: Floats, reference: Floats, scale: DamageScale) -> "Agreement":
        gap, same = index - reference, scale.state(index) == scale.state(reference)
        return cls(float(gap.mean()), float(np.abs(gap).mean()), float(same.mean()))


@dataclass(frozen=True)
class IndexCalibration:
    """One typology under one station's record; or, with no station, under the artificial records together."""

    typology: str
    station: str | None
    parameters: Parameters
    at_bound: list[str]
    before: Agreement
    after: Agreement

    @property
    def poor(self) -> bool:
        return self.after.mean_absolute_gap > POOR_GAP or abs(self.after.bias) > POOR_BIAS


@dataclass(frozen=True)
class _Trials:
    """Oscillators: the long axis of each made-up building, then the short axis of each."""

    curves: Curves
    angle: Floats
    """From the strong shaking, degrees."""
    scale: Floats
    record: Integers
    """Which of the records."""

    def __getitem__(self, buildings: Integers) -> "_Trials":
        rows = np.concatenate([buildings, buildings + len(self.curves) // 2])
        return _Trials(self.curves[rows], self.angle[rows], self.scale[rows], self.record[rows])

    def scaled(self, by_building: Floats) -> "_Trials":
        return replace(self, scale=np.tile(by_building, len(AXES)))


def _joined(parts: Sequence[Curves]) -> Curves:
    """One batch. A part with fewer corners than another gets more on its last branch, just short of the end."""
    most = max(part.displacement.shape[1] for part in parts)

    def filled(corners: Floats) -> Floats:
        rise = np.diff(corners, prepend=0.0)[:, -1:]
        return np.hstack([corners[:, :-1], corners[:, -1:] - 1e-4 * rise * np.arange(most - corners.shape[1], -1, -1)])

    return Curves(
        np.vstack([filled(one.displacement) for one in parts]), np.vstack([filled(one.force) for one in parts])
    )


def _larger_axis(values: Floats) -> Floats:
    return np.asarray(values.reshape(len(AXES), -1).max(axis=0))


def _of_buildings(index: Floats) -> Floats:
    return np.minimum(_larger_axis(index), 1.0)


def fit_parameters(
    curves: Curves, displacement: Callable[[float], Floats], wanted: Floats, start: Parameters, *, hold_corner: bool
) -> Parameters:
    """The least-squares fit to the `wanted` index of each building, within `BOUNDS`.

    `curves` holds every long axis and then every short one, and `displacement` gives their performance
    points (m) for a Tc (s). What the indices say nothing about stays near `start`.
    """
    from scipy.optimize import approx_fprime, least_squares

    def packed(eta: float, *positive: float) -> Floats:
        return np.array([eta, *np.log(positive)])

    def unpacked(values: Floats) -> Parameters:
        corner = start.corner_period if hold_corner else float(np.exp(values[1]))
        return Parameters(float(values[0]), corner, float(np.exp(values[2])))

    low, high = (packed(*ends) for ends in zip(*BOUNDS.values(), strict=True))
    origin, points = packed(*asdict(start).values()).clip(low, high), cache(displacement)

    def gaps(values: Floats) -> Floats:
        trial = unpacked(values)
        index = indices.calibrated_energy_capacity(curves, points(trial.corner_period), trial.eta, trial.ultimate_share)
        return np.concatenate([(_of_buildings(index) - wanted) / np.sqrt(len(wanted)), _PULL * (values - origin)])

    # Tc has no effect below the period, so a search that began there would never leave.
    corners = [start.corner_period, *([] if hold_corner else (0.3, 0.6, 1.2, 2.4, 4.8))]
    grid = [packed(start.eta, *pair).clip(low, high) for pair in product(corners, (0.4, 0.65, 1.0))]
    best = min(grid, key=lambda values: float(np.square(gaps(values)).sum()))
    found = least_squares(
        gaps, best, lambda values: approx_fprime(values, gaps, _STEP), (low, high), ftol=1e-4, xtol=1e-3, max_nfev=25
    )
    # Rounded, so that run.json holds the very values that were used.
    return Parameters(*(round(value, 3) for value in asdict(unpacked(found.x)).values()))


def _at_bound(parameters: Parameters, held: bool) -> list[str]:
    values = asdict(parameters)
    free = [name for name in BOUNDS if not (held and name == "corner_period")]
    return [name for name in free if np.isclose(values[name], BOUNDS[name], rtol=0.005, atol=0.002).any()]


class CalibratedAnalysis(DamageMethod):
    """DI_EC with fitted parameters. A fit is made when first needed, and looks at none of the run's buildings.

    `typical` is the one smooth spectrum that the artificial records of `suite` were made to fit.
    """

    def __init__(
        self, options: Options, scale: DamageScale, typical: SiteSpectra | None = None, suite: Sequence[Record] = ()
    ) -> None:
        super().__init__(options)
        self._lock = threading.Lock()
        self._scale, self._typical, self._suite = scale, typical, suite
        # Not the run's own seed, so that no sample of the run is one that was fitted.
        self._design = latin_hypercube(FITTED + LEFT_OUT, 1 + (0 if options.median else options.seed))
        self._fitting: dict[tuple[Typology, Record | None], threading.Lock] = {}
        self._fits: dict[tuple[Typology, Record | None], IndexCalibration] = {}

    def damage(self, typology: Typology, curves: Curves, shaking: Shaking) -> tuple[Floats, Floats]:
        """Each oscillator's performance point (m) for the fitted Tc, and its calibrated DI_EC."""
        fit = self.fit(typology, shaking.record if isinstance(shaking, RecordShaking) else None)
        return self._damage(typology, curves, shaking, fit.parameters)

    def fit(self, typology: Typology, record: Record | None) -> IndexCalibration:
        """Under that record, or under the artificial ones."""
        key = typology, record
        with self._lock:
            lock = self._fitting.setdefault(key, threading.Lock())
        with lock:
            if key not in self._fits:
                self._fits[key] = self._new_fit(typology, record)
            return self._fits[key]

    @property
    def terms(self) -> tuple[Any, ...]:
        return self._options, self._scale, self._typical, self._suite

    def fitted(self, typology: Typology, record: Record | None) -> list[dict[str, Any]]:
        fit = self.fit(typology, record)
        return [
            {"typology": fit.typology, "station": fit.station, **asdict(fit.parameters), "at_bound": fit.at_bound}
            | {"poor": fit.poor, "before": asdict(fit.before), "after": asdict(fit.after)}
        ]

    def _displacement(self, typology: Typology, curves: Curves, shaking: Shaking, corner_period: float) -> Floats:
        corner = np.full(len(curves), self._options.corner_period or corner_period)
        if isinstance(shaking, SpectrumShaking) and self._options.corner_period is None:
            # A soft site keeps its longer plateau.
            assert self._typical is not None
            corner *= self._corner_period(shaking, typology.damping) / self._typical.corner_period()
        return self._performance_point(typology, curves, shaking, corner)

    def _damage(self, typology: Typology, curves: Curves, shaking: Shaking, using: Parameters) -> tuple[Floats, Floats]:
        displacement = self._displacement(typology, curves, shaking, using.corner_period)
        return displacement, indices.calibrated_energy_capacity(curves, displacement, using.eta, using.ultimate_share)

    def _shaking(self, trials: _Trials, record: Record | None) -> Shaking:
        """What the static method sees: the same kind of spectrum as the buildings will."""
        if record is not None:
            return RecordShaking(record, record.strong_azimuth + trials.angle, trials.scale)
        assert self._typical is not None
        site = np.zeros(len(trials.scale), dtype=np.intp)
        return SpectrumShaking(self._typical, site, trials.scale * directional_factor(trials.angle))

    def _reference(self, typology: Typology, trials: _Trials, records: Sequence[Record]) -> Floats:
        """Each building's Park–Ang index."""
        index = np.empty(len(trials.scale))
        for place in np.unique(trials.record):
            rows, record = np.flatnonzero(trials.record == place), records[place]
            shaking = RecordShaking(record, record.strong_azimuth + trials.angle[rows], trials.scale[rows])
            index[rows] = next(self.in_turn(typology, trials.curves[rows], None, [shaking]))["di"]
        return _of_buildings(index)

    def _trials(self, typology: Typology, record: Record | None, records: Sequence[Record]) -> _Trials:
        """Buildings of every plan and direction, under shaking from too weak to crack them to more than they bear."""
        design = self._design
        aspect = LARGEST_ASPECT ** (design.typology**1.5)  # stubby plans are the commoner
        curves = _joined([typology.curves(axis, aspect, design.capacity) for axis in AXES])
        trials = _Trials(
            curves,
            np.concatenate([180 * design.azimuth, 180 * design.azimuth + 90]),
            np.ones(len(curves)),
            np.tile((design.station * len(records)).astype(np.intp), len(AXES)),
        )
        spectrum = self._spectrum(self._shaking(trials, record), typology.damping)
        elastic = np.maximum(spectrum(curves.period, np.arange(len(curves))) / curves.stiffness, 1e-12)
        cracking, ultimate = (
            1 / np.median(_larger_axis(elastic / curves.displacement[:, corner])) for corner in (0, -1)
        )
        ladder = np.geomspace(cracking / 2, 3 * ultimate, _PILOTS)
        standing = self._reference(typology, trials[np.arange(_PILOTS)].scaled(ladder), records) < 1
        weakest, strongest = ladder[0], _PAST_LOSS * ladder[min(standing.sum(), _PILOTS - 1)]
        share = (design.scale.argsort().argsort() + 0.5) / len(design)
        # Closer together at the weak end, where the states are narrow.
        return trials.scaled(weakest + (strongest - weakest) * share**1.5)

    def _new_fit(self, typology: Typology, record: Record | None) -> IndexCalibration:
        records = self._suite if record is None else [record]
        trials = self._trials(typology, record, records)
        reference = self._reference(typology, trials, records)
        fitted, left_out = trials[np.arange(FITTED)], trials[FITTED + np.arange(LEFT_OUT)]
        shaking, held = self._shaking(fitted, record), self._options.corner_period is not None
        parameters = fit_parameters(
            fitted.curves,
            lambda corner_period: self._displacement(typology, fitted.curves, shaking, corner_period),
            reference[:FITTED],
            Parameters(typology.eta, float(np.median(self._corner_period(shaking, typology.damping))), 1.0),
            hold_corner=held,
        )
        checked = typology, left_out.curves, self._shaking(left_out, record)
        before, after = (
            Agreement.of(_of_buildings(index), reference[FITTED:], self._scale)
            for _, index in (super().damage(*checked), self._damage(*checked, parameters))
        )
        return IndexCalibration(
            typology.name, record.station if record else None, parameters, _at_bound(parameters, held), before, after
        )


def check_calibration(options: Options) -> None:
    """Refuse --calibrate where there is no DI_EC to fit."""
    if options.calibrate and (options.model != "oscillator" or options.index not in (None, "di-ec")):
        given = option("model", options.model) if options.model != "oscillator" else option("index", options.index)
        raise InputError(Message("calibrate_needs_di_ec", given=given))


def analysis_of(
    ground: SiteShaking, assessed: Flags, scale: DamageScale, options: Options, log: RunLog
) -> DamageMethod:
    """The run's method, calibrated if the options ask for that."""
    if not options.calibrate:
        return DamageMethod(options)
    if ground.records:
        return CalibratedAnalysis(options, scale)
    target, suite = artificial_suite(ground, np.flatnonzero(assessed), options, log)
    log.note("artificial_only_calibrate")
    log.warnings += [warning for record in suite for warning in record.warnings]
    certain = np.zeros((1, len(target.periods)))
    typical = SiteSpectra(target.periods, np.log(target.acceleration)[None], certain, certain)
    return CalibratedAnalysis(options, scale, typical, suite)


def _name(fit: dict[str, Any]) -> str:
    return str(fit["typology"] if fit["station"] is None else f"{fit['typology']} ({fit['station']})")


def calibration_of(used: Iterable[str], log: RunLog) -> dict[str, Any] | None:
    """run.json's `calibration`, from the fits that the buildings `used`, as JSON. What it means goes to the log."""
    if not (fits := sorted(map(json.loads, sorted(used)), key=lambda fit: (fit["typology"], fit["station"] or ""))):
        return None
    before, after = (
        Agreement(*np.mean([list(fit[when].values()) for fit in fits], axis=0).tolist()) for when in ("before", "after")
    )
    log.note(
        "di_ec_fitted",
        gap=after.mean_absolute_gap,
        gap_before=before.mean_absolute_gap,
        same=100 * after.same_state,
        same_before=100 * before.same_state,
    )
    if poor := [_name(fit) for fit in fits if fit["poor"]]:
        log.warn("di_ec_fit_poor", gap=POOR_GAP, bias=POOR_BIAS, typologies=poor)
    for name in BOUNDS:
        if bound := [_name(fit) for fit in fits if name in fit["at_bound"]]:
            log.warn("di_ec_fit_at_bound", parameter=name, typologies=bound)
    return {
        "samples": {"fitted": FITTED, "left_out": LEFT_OUT},
        "before": asdict(before),
        "after": asdict(after),
        "fits": fits,
    }
