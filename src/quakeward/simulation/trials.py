"""Trials: samples of buildings that share a typology and a source of shaking, and what the engine makes of them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.capacity.storey_distribution import Elevation
from quakeward.capacity.typology import AXES, Typology
from quakeward.hazard.site_shaking import directional_factor
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.motion.record import Record
from quakeward.parallel.fingerprint import fingerprint
from quakeward.simulation.damage_method import DamageMethod, RecordShaking, Shaking, SpectrumShaking
from quakeward.simulation.sample_design import SampleDesign
from quakeward.units import GRAVITY, Flags, Floats, Integers

_content = lru_cache(1024)(fingerprint)  # each piece of a town has equal typologies and samples, but its own objects


@dataclass(frozen=True)
class Trials:
    """Each array has an entry for each trial, which is one sample of one building."""

    typology: Typology
    source: Record | SiteSpectra
    site: Integers
    """The building's place in its chunk, in rising order."""
    sample: Integers
    """Its place in the sample design."""
    log_scale: Floats
    """ln of the factor on the source."""
    angle: Floats
    """Of the long axis from the strong shaking, degrees."""
    aimed: Flags
    """Whether that angle is known, rather than drawn."""
    aspect: Floats
    """NaN without an outline."""
    storeys: Integers
    """0 unless the storey model is used."""
    open_ground_floor: Flags

    def __len__(self) -> int:
        return len(self.site)

    def __getitem__(self, chosen: Integers | Flags) -> "Trials":
        arrays: dict[str, Any] = {name: one[chosen] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **arrays)


@dataclass(frozen=True)
class Engine:
    """Analyses trials along both axes of the building. Safe to share between threads."""

    method: DamageMethod
    design: SampleDesign

    def table_key(self, trials: Trials) -> Hashable:
        """What all of those trials' responses depend on, for the method's `tables`."""
        return _content(trials.typology), _content(self.design), trials.source

    def responses(self, trials: Trials, *, with_acceleration: bool = False) -> dict[str, Floats]:
        """(axes, trials) arrays: peak spectral displacement `sd` (m), its share `spent` of the ultimate, index `di`.

        On request there is `sa` (g). The storey model adds `storey`, `di_storey` and `peak_drift` (m).
        """
        by_axis, scale, aspect = [], np.exp(trials.log_scale), np.nan_to_num(trials.aspect, nan=1.0)
        for side, axis in enumerate(AXES):
            curves = trials.typology.curves(axis, aspect, self.design.capacity[:, trials.sample])
            shaking: Shaking
            if isinstance(trials.source, Record):
                shaking = RecordShaking(trials.source, trials.source.strong_azimuth + trials.angle + 90 * side, scale)
            else:
                factor = directional_factor(trials.angle + 90 * side)
                shaking = SpectrumShaking(trials.source, trials.site, scale * factor)
            found = self._damage(trials, curves, shaking)
            found["spent"] = found["sd"] / curves.ultimate_displacement
            if with_acceleration:
                found["sa"] = self.method.spectral_acceleration(curves, shaking) / GRAVITY
            by_axis.append(found)
        responses = {name: np.array([found[name] for found in by_axis]) for name in by_axis[0]}
        if not all(np.isfinite(values).all() for values in responses.values()):
            raise FloatingPointError("An analysis gave no finite result. This is a fault in Quakeward.")
        return responses

    def _damage(self, trials: Trials, curves: Curves, shaking: Shaking) -> dict[str, Floats]:
        if not trials.storeys.any():
            displacement, index = self.method.damage(trials.typology, curves, shaking)
            return {"sd": displacement, "di": index}
        assert isinstance(shaking, RecordShaking)
        kinds, found = 2 * trials.storeys + trials.open_ground_floor, dict[str, Floats]()
        for kind in np.unique(kinds):
            alike, elevation = np.flatnonzero(kinds == kind), Elevation(int(kind) // 2, bool(kind % 2))
            felt = RecordShaking(shaking.record, shaking.azimuth[alike], shaking.scale[alike])
            for name, values in self.method.storey_damage(trials.typology, curves[alike], elevation, felt).items():
                found.setdefault(name, np.empty(len(trials)))[alike] = values
        return found
