"""The surveyed earthquakes: each one's scenario, what was observed, and the measures that score a model on it."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas

import quakeward
from quakeward.assessment.prepare import PreparedRun, set_up
from quakeward.damage.state_calibration import StateCalibration, equivalent_pga
from quakeward.damage.state_curves import ShakingMeasure
from quakeward.setup.load_scenario import load_scenario
from quakeward.setup.options import Options
from quakeward.simulation.measured_shaking import measured_shaking
from quakeward.units import Floats
from studies.driving import needed, table

TITLES = {
    "athens1999": "Athens 1999",
    "bam2003": "Bam 2003",
    "kalamata1986": "Kalamata 1986",
    "kocaeli1999": "Kocaeli 1999",
    "laquila2009": "L'Aquila 2009",
    "nepal2015": "Nepal 2015",
    "padang2009": "Padang 2009",
    "turkiye2023": "Türkiye 2023",
}
GRADES = [f"ge{grade}" for grade in range(1, 6)]
OF_STATES = [0, 1, 2, 4]
"""The grades, counted from 0, at which minor, moderate, severe and collapse begin."""


@dataclass(frozen=True, eq=False)
class Earthquake:
    name: str
    buildings: geopandas.GeoDataFrame
    """With each row's number of buildings as `count`."""
    options: dict[str, Any]
    """Those of its scenario file."""
    reached: Floats
    """By row, the buildings that reached each of EMS-98 grades 1 to 5. NaN where the survey cannot tell."""

    @property
    def count(self) -> Floats:
        return self.buildings["count"].to_numpy(float)

    @property
    def headline(self) -> int:
        """The state, counted from minor, whose total is compared: severe, or collapse if the survey tells no other."""
        return 3 if np.isnan(self.reached[:, 2]).all() else 2

    @property
    def observed_total(self) -> float:
        return float(np.nansum(self.reached[:, OF_STATES[self.headline]]))

    @cached_property
    def prepared(self) -> PreparedRun:
        return set_up(self.buildings, [], Options(**self.options))

    def shaking(self, measure: ShakingMeasure) -> tuple[Floats, Floats]:
        """Its mean (ln g) and sigma at every row."""
        ground, rows = self.prepared.ground, np.arange(len(self.buildings))
        found = measured_shaking(measure, ground, rows, ground.spectra(rows), ground.candidates(rows, False))
        return found.mean[:, 0], found.sigma[:, 0]

    @cached_property
    def members(self) -> pandas.DataFrame:
        """A line for each class in each row's mixture: its weight, vulnerability and shaking."""
        prepared, parts, shaking = self.prepared, [], cache(self.shaking)
        assert prepared.assessed.all(), prepared.notes.counts()
        for place, mixture in enumerate(prepared.mixtures):
            rows = np.flatnonzero(prepared.inventory.mixture == place)
            for typology, weight in zip(mixture.typologies, mixture.weights, strict=True):
                measures = {"equivalent": equivalent_pga(typology.period), "pga": ShakingMeasure((0.0,), (1.0,))}
                columns = {"row": rows, "weight": weight, "vulnerability": typology.vulnerability}
                for name, measure in measures.items():
                    mean, sigma = shaking(measure)
                    columns |= {name: mean[rows], f"{name}_sigma": sigma[rows]}
                parts.append(pandas.DataFrame(columns))
        return pandas.concat(parts, ignore_index=True).astype({"vulnerability": float})

    def by_row(self, chances: Floats) -> Floats:
        """From a line for each of `members` to one for each row."""
        row, weight = self.members["row"].to_numpy(), self.members["weight"].to_numpy()
        return np.column_stack([np.bincount(row, weight * one, len(self.reached)) for one in chances.T])

    def calibrated(self, calibration: StateCalibration) -> Floats:
        """Each row's chance of each grade or worse. The rows are points, so that no building differs from its twin."""
        members = self.members
        return self.by_row(
            calibrated_chances(
                calibration, *(members[one].to_numpy() for one in ("vulnerability", "equivalent", "equivalent_sigma"))
            )
        )

    def brier(self, chances: Floats) -> float:
        """Of each row's chances of reaching the four states, over those that the survey tells."""
        reached, count = self.reached[:, OF_STATES], self.count[:, None]
        squares = reached * (1 - chances) ** 2 + (count - reached) * chances**2
        return float(np.nansum(squares) / np.sum(count * ~np.isnan(reached)))

    def ratio(self, chances: Floats) -> float:
        """Expected over observed buildings in the headline state or worse."""
        told = ~np.isnan(self.reached[:, OF_STATES[self.headline]])
        return float(self.count[told] @ chances[told, self.headline]) / self.observed_total


def calibrated_chances(calibration: StateCalibration, vulnerability: Floats, shaking: Floats, sigma: Floats) -> Floats:
    """As the program's curves give them, for many vulnerabilities at once."""
    curves = calibration.curves(0.0, 1.0)
    return curves.exceedance(shaking + calibration.per_vulnerability * vulnerability, sigma)


def miss(ratios: list[float]) -> float:
    """The typical factor by which totals are wrong, either way."""
    return float(np.exp(np.abs(np.log(ratios)).mean()))


def read_earthquake(data: Path, name: str, *, most_rows: int | None = None) -> Earthquake:
    folder = needed(data / "earthquakes" / name)
    scenario = load_scenario(folder / "scenario.toml", {})
    buildings = quakeward.read_buildings(folder / "buildings.csv")
    if most_rows and len(buildings) > most_rows:
        buildings = buildings.sample(most_rows, random_state=0).reset_index(drop=True)
    observed = table(folder / "observed.csv").astype({"id": str}).set_index("id").loc[buildings["id"].astype(str)]
    options = {key: getattr(scenario, key) for key in scenario.model_fields_set & set(Options.model_fields)}
    options["column"] = {"count": "count"}
    return Earthquake(name, buildings.assign(count=observed["n"].to_numpy()), options, observed[GRADES].to_numpy(float))
