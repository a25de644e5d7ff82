"""Fitting the state model's seven numbers, and measuring the errors that they leave.

Half of the weight goes to the surveys, in which every earthquake counts alike. The other half goes to the chances
that the macroseismic method gives over a grid of classes and shaking, because surveys favour damaged places.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas
from scipy.optimize import brentq, minimize
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal, norm

from quakeward.damage.state_calibration import SharedErrors, StateCalibration
from quakeward.geo.geodesy import geocentric, ground_distance
from quakeward.hazard.correlation import correlation_range
from quakeward.hazard.residuals import TYPICAL_PERIOD
from quakeward.losses.shared_errors import shaking_shares
from quakeward.simulation.measured_shaking import shaking_variances
from quakeward.units import Floats
from studies.trust import macroseismic
from studies.trust.earthquakes import OF_STATES, Earthquake, calibrated_chances

PUBLISHED_WEIGHT = 0.5
_GRID = [one.ravel() for one in np.meshgrid(np.linspace(0.3, 0.9, 7), np.linspace(np.log(0.05), 0.0, 13), [0.0])]
"""Vulnerability, ln PGA in g, and a sigma of nothing."""
_PAIRED = 400  # rows of a survey whose distances stand for all
_ROUNDS, _MOST_SHARED = 6, 0.9
_FEWEST = 30  # buildings of one class in one survey that say anything of its error


def _unpacked(values: Floats) -> StateCalibration:
    log_medians = values[0] + np.append(0.0, np.exp(values[1:5]).cumsum())  # so that the grades stay in order
    medians = tuple(np.exp(log_medians).tolist())
    return StateCalibration(medians, float(values[5]), float(np.exp(values[6])), SharedErrors(0.0, 0.0, 0.0))


def _surprise(chances: Floats, reached: Floats, count: Floats) -> float:
    """Minus the log-likelihood, for each building and grade that is told."""
    chances, count = chances.clip(1e-12, 1 - 1e-12), count[:, None]
    likelihood = reached * np.log(chances) + (count - reached) * np.log1p(-chances)
    return -float(np.nansum(likelihood) / np.sum(count * ~np.isnan(reached)))


@cache
def fitted_curves(earthquakes: frozenset[Earthquake]) -> StateCalibration:
    """The most likely curves, without their shared errors."""
    published, ordered = macroseismic.chances(*_GRID), sorted(earthquakes, key=lambda one: one.name)

    def loss(values: Floats) -> float:
        trial = _unpacked(values)
        surveys = np.mean([_surprise(one.calibrated(trial), one.reached, one.count) for one in ordered])
        anchor = _surprise(calibrated_chances(trial, *_GRID), published, np.ones(len(published)))
        return float((1 - PUBLISHED_WEIGHT) * surveys + PUBLISHED_WEIGHT * anchor)

    start = np.array([-2.0, *np.log([0.5] * 4), 3.0, 0.0])
    return _unpacked(minimize(loss, start, method="BFGS", options={"gtol": 1e-6}).x)


@dataclass(frozen=True)
class _Survey:
    """An earthquake, with the chances that a model fitted without it gives."""

    earthquake: Earthquake
    chances: Floats
    beta: float

    @cached_property
    def of_shaking(self) -> float:
        """The variance that its buildings share through the shaking and the place, which a run draws by itself."""
        ground, count = self.earthquake.prepared.ground, self.earthquake.count
        rows = np.arange(0, len(count), -(-len(count) // _PAIRED))
        variances = shaking_variances(
            TYPICAL_PERIOD, ground, rows, ground.spectra(rows), ground.candidates(rows, False)
        )
        event, place = shaking_shares(*variances, self.beta)
        places, weight = geocentric(ground.lon[rows], ground.lat[rows]), count[rows] / count[rows].sum()
        alike = np.exp(-3 * ground_distance(places[:, None], places) / correlation_range(np.array(TYPICAL_PERIOD)))
        return float((weight @ np.sqrt(event)) ** 2 + (weight * np.sqrt(place)) @ alike @ (weight * np.sqrt(place)))

    @cached_property
    def concentration(self) -> float:
        """The share of the classes' variance that is left in the total: 1 for one class, and little for many."""
        sizes = self.earthquake.buildings.groupby("typology")["count"].sum()
        return float(((sizes / sizes.sum()) ** 2).sum())

    def total_likelihood(self, shared: float) -> float:
        """The density of the observed headline total, if its buildings share an error of that variance."""
        earthquake, own = self.earthquake, np.sqrt(1 - min(shared, _MOST_SHARED))
        probits = ndtri(self.chances[:, OF_STATES[earthquake.headline]].clip(1e-12, 1 - 1e-12)) / own
        shift, noise = _shift(probits, earthquake.count, earthquake.observed_total)
        return float(
            norm.pdf(shift, 0, np.sqrt(shared / own**2 + noise)) / (earthquake.count @ norm.pdf(probits + shift))
        )

    def errors(self, shared: float) -> pandas.DataFrame:
        """For each class and grade: the shared error that gives the observed total, and its sampling variance.

        `shared` is the variance of all such errors together.
        """
        earthquake, lines, own = self.earthquake, [], np.sqrt(1 - shared)
        probits = ndtri(self.chances.clip(1e-12, 1 - 1e-12)) / own
        for place, rows in enumerate(earthquake.buildings.groupby("typology").indices.values()):
            for grade, reached in enumerate(earthquake.reached[rows].T):
                told = rows[~np.isnan(reached)]
                if earthquake.count[told].sum() >= _FEWEST:
                    shift, noise = _shift(probits[told, grade], earthquake.count[told], float(np.nansum(reached)))
                    lines.append((place, grade, own * shift, own**2 * noise))
        return pandas.DataFrame(lines, columns=["typology", "grade", "error", "noise"])


def _shift(probits: Floats, count: Floats, total: float) -> tuple[float, float]:
    """What must be added to the probits for that total to be expected, and its sampling variance."""
    total = float(np.clip(total, 0.5, count.sum() - 0.5))
    shift = brentq(lambda by: count @ ndtr(probits + by) - total, -30, 30)
    chance, density = ndtr(probits + shift), norm.pdf(probits + shift)
    return shift, float(count @ (chance * (1 - chance)) / (count @ density) ** 2)


def _unlikeliness(errors: pandas.DataFrame, event: float, typology: float, grade: float, cell: float) -> float:
    """Minus the log-likelihood of one earthquake's errors, under those variances."""
    same_class, same_grade = (np.equal.outer(*[errors[key].to_numpy()] * 2) for key in ("typology", "grade"))
    covariance = event + typology * same_class + grade * same_grade + np.diag(cell + errors["noise"].to_numpy())
    return -float(multivariate_normal.logpdf(errors["error"], cov=covariance))


def _within_events(surveys: Sequence[_Survey]) -> tuple[float, float]:
    """The most likely variances of the errors of the class and of the grade, from the differences within each survey.

    What one class does at one grade alone is counted with the class. The errors themselves depend on the variances,
    so the two are found in turn.
    """
    found = np.full(4, 0.05)
    for _ in range(_ROUNDS):
        errors = [one.errors(min(found.sum() + one.of_shaking, _MOST_SHARED)) for one in surveys]

        def loss(trial: Floats, errors: list[pandas.DataFrame] = errors) -> float:
            pairs = zip(surveys, errors, strict=True)
            return sum(
                _unlikeliness(cells, trial[0] + one.of_shaking, *trial[1:]) for one, cells in pairs if len(cells)
            )

        found = minimize(loss, found, bounds=[(1e-4, 0.5)] * 4).x
    _, typology, grade, cell = found.tolist()
    return typology + cell, grade


def shared_errors(surveys: Sequence[_Survey]) -> SharedErrors:
    """The event's variance is what the severe totals need beyond the errors of the shaking, the classes and the grade.

    The errors are measured about zero, so that any bias counts. A few earthquakes cannot show a variance to be small,
    so it is the mean of the posterior under an even prior on its square root, and not the most likely value.
    """
    typology, grade = _within_events(surveys)
    tried = np.linspace(0, 0.7, 36) ** 2
    likelihood = [
        np.prod(
            [one.total_likelihood(event + grade + typology * one.concentration + one.of_shaking) for one in surveys]
        )
        for event in tried
    ]
    return SharedErrors(float(np.average(tried, weights=likelihood)), typology, grade)


def calibration_from(earthquakes: Sequence[Earthquake]) -> StateCalibration:
    """Curves fitted to them all, with the errors of predicting each from the rest."""
    every = frozenset(earthquakes)
    others = [fitted_curves(every - {one}) for one in earthquakes]
    surveys = [_Survey(one, one.calibrated(fit), fit.beta) for one, fit in zip(earthquakes, others, strict=True)]
    return replace(fitted_curves(every), shared=shared_errors(surveys))


def as_toml(calibration: StateCalibration) -> str:
    """The text of damage/tables/state_calibration.toml."""
    lines = [
        "# Written by `python -m studies trust`. docs/explanation/method.md says what each figure means.",
        f"medians = [{', '.join(f'{one:.4f}' for one in calibration.medians)}]",
        f"per_vulnerability = {calibration.per_vulnerability:.3f}",
        f"beta = {calibration.beta:.3f}",
        "\n[shared]",
        *(f"{name} = {value:.3f}" for name, value in asdict(calibration.shared).items()),
    ]
    return "\n".join(lines) + "\n"
