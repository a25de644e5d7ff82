"""From what the engine found to a `Run`, which holds nothing of the engine."""

from collections.abc import Sequence
from typing import Any

import geopandas
import numpy as np
import pandas

from quakeward.assessment import shaking_summary
from quakeward.assessment.run import Assessment
from quakeward.assessment.run_record import run_record
from quakeward.capacity.library import library
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.prepare import Inventory
from quakeward.losses.totals import Totals
from quakeward.results.run import Run


def inventory_details(inventory: Inventory, mixtures: Sequence[Mixture]) -> pandas.DataFrame:
    """What the outputs need to know of each row, whatever the shaking."""
    heaviest = [mixture.by_weight()[0] for mixture in mixtures]
    by_mixture = pandas.DataFrame(
        {
            "class": pandas.Categorical([typology.name for typology, _ in heaviest]),
            "class_weight": [weight for _, weight in heaviest],
            "class_in_library": [library().get(typology.name) is typology for typology, _ in heaviest],
        }
    )
    return (
        by_mixture.iloc[inventory.mixture]
        .reset_index(drop=True)
        .assign(
            **{name: getattr(inventory.footprints, name) for name in ("lon", "lat", "area", "length")},
            storeys=inventory.description.storeys,
            storeys_from_height=inventory.description.from_height,
            year=inventory.description.year,
            near_square=inventory.near_square,
        )
    )


def details_of(assessment: Assessment) -> pandas.DataFrame:
    """`Run.details` of the rows in hand."""
    occupants = assessment.consequences.occupants
    return inventory_details(assessment.inventory, assessment.mixtures).assign(
        p_lost=assessment.sums.severe,
        strong_azimuth=shaking_summary.strong_azimuths(assessment),
        rose=assessment.tally.rose,
        **({} if occupants is None else {"occupants": occupants}),
    )


def summed_up(assessment: Assessment, figures: Totals) -> tuple[dict[str, Any], geopandas.GeoDataFrame | None]:
    """The whole town's `Run.record` and `Run.districts`, from any one piece and the totals of all."""
    record, districts = run_record(assessment, figures), None
    for station, of_station in zip(record["stations"], shaking_summary.station_figures(assessment), strict=True):
        station |= of_station
    record["figures"] = {
        name: None if np.isnan(value) else float(value) for name, value in figures.overall.iloc[0].items()
    }
    record["shaking"] = shaking_summary.shaking_record(assessment) | {"roses": shaking_summary.roses(assessment)}
    if assessment.districts:
        outlines = geopandas.GeoSeries(assessment.districts.outlines, crs=4326)
        districts = geopandas.GeoDataFrame(figures.districts, geometry=outlines)
    return record, districts


def finished(assessment: Assessment) -> Run:
    """The run of a town in one piece, as the outputs and the Python interface take it."""
    record, districts = summed_up(assessment, assessment.figures)
    details, language = details_of(assessment), assessment.options.language
    return Run(assessment.buildings, record, districts, details, language, streets=assessment.streets)
