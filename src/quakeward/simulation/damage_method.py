"""From oscillators of one typology, under one record or under smooth spectra, to their damage."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any, TypeAlias

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.capacity.storey_distribution import Elevation
from quakeward.capacity.typology import Typology
from quakeward.damage import indices
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.motion.record import Record
from quakeward.motion.response_spectra import RecordSpectra
from quakeward.response import performance_point as performance
from quakeward.response.oscillator import time_histories
from quakeward.response.shear_building import storey_histories
from quakeward.setup.options import Options
from quakeward.simulation.cell_tables import CellTables
from quakeward.units import Floats, Integers

REPORTED_DAMPING = 0.05
_TABLES_KEPT = 96  # 2 MB each


@dataclass(frozen=True)
class RecordShaking:
    """A record, and the azimuth (degrees) along which and the factor by which each oscillator feels it."""

    record: Record
    azimuth: Floats
    scale: Floats


@dataclass(frozen=True)
class SpectrumShaking:
    """Smooth spectra, and the site of each oscillator and the factor by which it feels that site's."""

    spectra: SiteSpectra
    site: Integers
    scale: Floats


Shaking: TypeAlias = RecordShaking | SpectrumShaking


_SLOTS_LOCK = threading.Lock()


@lru_cache(_TABLES_KEPT)
def _slot(record: Record, damping: float) -> tuple[threading.Lock, Callable[[], RecordSpectra]]:
    return threading.Lock(), cache(lambda: RecordSpectra(record, damping))


def _spectra_of(record: Record, damping: float) -> RecordSpectra:
    # One lock a table: no two threads compute the same one, and none waits for another's.
    with _SLOTS_LOCK:
        lock, table = _slot(record, damping)
    with lock:
        return table()


def begin_spectra(record: Record) -> None:
    """Tabulate the record's spectra on another core, for the analysis to find ready. It meets any error itself."""
    pool = ThreadPoolExecutor(1)
    pool.submit(_spectra_of, record, REPORTED_DAMPING)
    pool.shutdown(wait=False)


class DamageMethod:
    """The method that the options choose. Threads may share one."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self.tables = CellTables()
        """Its results so far. They serve every chunk and piece of a town."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts afresh, without tables."""
        return type(self), self.terms

    @property
    def terms(self) -> tuple[Any, ...]:
        """What it was made from."""
        return (self._options,)

    def fitted(self, typology: Typology, record: Record | None) -> list[dict[str, Any]]:
        """What run.json says of any fit for that typology under that record."""
        return []

    def _spectrum(self, shaking: Shaking, damping: float) -> Callable[[Floats, Integers], Floats]:
        """Pseudo-acceleration (m/s²), given periods and which oscillators they belong to."""
        if isinstance(shaking, RecordShaking):
            table = _spectra_of(shaking.record, damping)
            return lambda period, rows: shaking.scale[rows] * table.acceleration(period, shaking.azimuth[rows])
        return lambda period, rows: (
            shaking.scale[rows]
            * shaking.spectra.acceleration(period, shaking.site[rows])
            * performance.damping_correction(period, damping)
        )

    def _corner_period(self, shaking: Shaking, damping: float) -> Floats:
        if self._options.corner_period is not None:
            return np.full(len(shaking.scale), self._options.corner_period)
        if isinstance(shaking, RecordShaking):
            return _spectra_of(shaking.record, damping).corner_period(shaking.azimuth)
        return shaking.spectra.corner_period()[shaking.site]

    def spectral_acceleration(self, curves: Curves, shaking: Shaking) -> Floats:
        """5%-damped pseudo-acceleration at each curve's elastic period, m/s²."""
        return self._spectrum(shaking, REPORTED_DAMPING)(curves.period, np.arange(len(curves)))

    def damage(self, typology: Typology, curves: Curves, shaking: Shaking) -> tuple[Floats, Floats]:
        """Each oscillator's peak displacement (m) and damage index."""
        if self._options.index == "park-ang":
            assert isinstance(shaking, RecordShaking)
            found = next(self.in_turn(typology, curves, None, [shaking]))
            return found["sd"], found["di"]
        displacement = self._performance_point(
            typology, curves, shaking, self._corner_period(shaking, typology.damping)
        )
        if self._options.index == "di-ec":
            return displacement, indices.energy_capacity(curves, displacement, typology.eta)
        return displacement, indices.plastic_energy(curves, displacement)

    def storey_damage(
        self, typology: Typology, curves: Curves, elevation: Elevation, shaking: RecordShaking
    ) -> dict[str, Floats]:
        """Spectral displacement `sd` (m), index `di`, worst `storey` (0 for none), `di_storey` and `peak_drift` (m)."""
        return next(self.in_turn(typology, curves, elevation, [shaking]))

    def in_turn(
        self, typology: Typology, curves: Curves, elevation: Elevation | None, shocks: Sequence[RecordShaking]
    ) -> Iterator[dict[str, Floats]]:
        """Park–Ang's damage after each shock, which finds the buildings as the one before left them.

        It is `sd` (m) and `di` for oscillators, and with an `elevation` all that `storey_damage` gives.
        """
        how: dict[str, Any] = {"rule": typology.hysteresis, "damping": typology.damping, "pinching": typology.pinching}
        index_of = partial(indices.park_ang, beta=typology.beta, from_yield=self._options.park_ang == "from-yield")
        whole, storeys = None, None
        for number, shock in enumerate(shocks, 1):
            felt, how["to_rest"] = (shock.record, shock.azimuth, shock.scale), number < len(shocks)
            if elevation is None:
                whole = time_histories(curves, *felt, beta=typology.beta, after=whole, **how)
                yield {"sd": whole.peak, "di": index_of(curves, whole.peak, whole.energy)}
                continue
            storeys = storey_histories(curves, elevation, *felt, after=storeys, **how)
            index = np.array(list(map(index_of, elevation.storey_curves(curves), storeys.peak, storeys.energy)))
            yield {
                "sd": storeys.roof / elevation.participation,
                "di": indices.energy_weighted(index, storeys.energy),
                "storey": (index.argmax(axis=0) + 1.0) * index.any(axis=0),
                "di_storey": index.max(axis=0),
                "peak_drift": storeys.peak.max(axis=0),
            }

    def _performance_point(self, typology: Typology, curves: Curves, shaking: Shaking, corner_period: Floats) -> Floats:
        damping = typology.damping
        demand = performance.Demand(self._spectrum(shaking, damping), corner_period)
        if self._options.performance_point == "atc-40":
            return performance.capacity_spectrum(curves, demand, damping, typology.kappa)
        if self._options.performance_point == "n2":
            return performance.n2(curves, demand)
        return performance.energy_balance(curves, demand)
