"""L'Aquila, 2009, building by building: the default, a local fit and inspections, against the survey."""

import warnings
from dataclasses import dataclass
from typing import Any

import geopandas
import numpy as np
import pandas

import quakeward
from quakeward.motion.record import Record
from quakeward.units import Flags, Floats
from quakeward.validation.bootstrap import Sample
from quakeward.validation.spatial_blocks import spatial_blocks
from studies.driving import needed
from studies.trust.earthquakes import OF_STATES, Earthquake
from studies.trust.runs import SEVERE, STATES, Runs, exceedance, interval, markdown, records

DRAWS = 5
"""Of the buildings that are inspected."""


@dataclass(frozen=True)
class _Inputs:
    buildings: geopandas.GeoDataFrame
    records: list[Record]
    options: dict[str, Any]


def _scored(chances: Floats, earthquake: Earthquake) -> Sample:
    """As `quakeward score` has it."""
    places = earthquake.buildings.geometry
    return Sample(chances, earthquake.reached[:, OF_STATES] > 0, earthquake.count, spatial_blocks(places.x, places.y))


def _skill(sample: Sample) -> float:
    return sample.scores(SEVERE)["skill"].value


def _row(name: str, sample: Sample) -> list[str]:
    scores, totals = sample.scores(SEVERE), sample.exceedance.sum(axis=0)
    return [name, interval(scores["skill"]), f"{scores['auc'].value:.3f}", *(f"{one:,.0f}" for one in totals[SEVERE:])]


def observed_grades(earthquake: Earthquake) -> pandas.DataFrame:
    return pandas.DataFrame({"id": earthquake.buildings["id"], "grade": earthquake.reached.sum(axis=1).astype(int)})


def _fitted(runs: Runs, earthquake: Earthquake, inputs: _Inputs) -> pandas.DataFrame:
    """Each building's probabilities under the classes that were fitted without its block."""
    with warnings.catch_warnings(action="ignore"):
        found = quakeward.fit(
            inputs.buildings,
            inputs.records,
            observed=observed_grades(earthquake),
            grades="ems-98",
            folds=2 if runs.small else 5,
            **inputs.options,
        )
    return (
        found.tables["left_out"].astype({"id": str}).set_index("id").loc[earthquake.buildings["id"].astype(str), STATES]
    )


def inspected(count: int, draw: int) -> Flags:
    """A random 1% of the buildings."""
    return np.random.default_rng(draw).permutation(count) < round(count / 100)


def _hazus_classes(runs: Runs, earthquake: Earthquake, options: dict[str, Any]) -> _Inputs:
    """As studies/scenarios/laquila-2009.toml has it: the survey's own classes mapped to Hazus's, under four records."""
    folder, ids = runs.data / "laquila2009", earthquake.buildings["id"].astype(str)
    survey = quakeward.read_buildings(needed(folder / "survey.csv"))
    survey = survey.iloc[pandas.Index(survey["id"].astype(str)).get_indexer(ids)]
    return _Inputs(survey, records(folder / "records"), options | {"mapping": folder / "mapping.csv"})


def figures(runs: Runs, earthquake: Earthquake) -> dict[str, str]:
    def predicted(name: str, **options: Any) -> Sample:
        found = runs.assessed(f"{earthquake.name}-{name}", earthquake.buildings, [], **earthquake.options | options)
        return _scored(exceedance(found), earthquake)

    def after_inspections(draw: int) -> Sample:
        seen = inspected(len(earthquake.count), draw)
        path = runs.file(f"inspections-{draw}.csv", observed_grades(earthquake)[seen].to_csv(index=False))
        return predicted(f"inspected-{draw}", inspections=path, grades="ems-98").within(~seen)

    draws = sorted(map(after_inspections, range(1 if runs.small else DRAWS)), key=_skill)
    options = {key: value for key, value in earthquake.options.items() if key != "column"}
    plain, mapped = predicted("calibrated"), _hazus_classes(runs, earthquake, options)

    def after_fit(name: str, inputs: _Inputs) -> Sample:
        return _scored(exceedance(runs.kept(name, lambda: _fitted(runs, earthquake, inputs))), earthquake)

    as_hazus = runs.assessed("laquila-hazus-classes", mapped.buildings, mapped.records, **mapped.options)
    samples = {
        "`--states thresholds`": predicted("thresholds", states="thresholds"),
        "**The default**": plain,
        "After [`fit`](../guides/surveys.md), on blocks left out": after_fit(
            "laquila-fit", _Inputs(earthquake.buildings, [], options)
        ),
        "After 1% are [inspected](../guides/inspections.md), on the others": draws[len(draws) // 2],
        "With plain Hazus classes for its masonry": _scored(exceedance(as_hazus), earthquake),
        "Those classes after `fit`, on blocks left out": after_fit("laquila-hazus-fit", mapped),
    }
    observed = ["**Surveyed**", "", "", *(f"**{one:,}**" for one in plain.reached.sum(axis=0)[SEVERE:])]
    return {
        "laquila_buildings": f"{len(earthquake.count):,}",
        "laquila": markdown(
            ["", "skill (5–95%)", "AUC", "severe or worse", "collapse"],
            [*(_row(title, one) for title, one in samples.items()), observed],
        ),
        "inspected_count": f"{inspected(len(earthquake.count), 0).sum():,}",
        "inspected_skills": ", ".join(f"{_skill(one):.3f}" for one in draws),
    }
