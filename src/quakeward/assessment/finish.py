"""From what the engine found to a `Run`, which holds nothing of the engine."""

from collections.abc import Sequence

import geopandas
import numpy as np
import pandas

from quakeward.assessment import shaking_summary
from quakeward.assessment.run import Assessment
from quakeward.assessment.run_record import run_record
from quakeward.capacity.library import library
from quakeward.inventory.classification.mapping import Mixture
from quakeward.inventory.prepare import Inventory
from quakeward.results.run import Run
from quakeward.units import Integers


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


def _details(assessment: Assessment, rose: Integers) -> pandas.DataFrame:
    occupants = assessment.consequences.occupants
    return inventory_details(assessment.inventory, assessment.mixtures).assign(
        p_lost=assessment.figures.severe,
        strong_azimuth=shaking_summary.strong_azimuths(assessment),
        rose=rose,
        **({} if occupants is None else {"occupants": occupants}),
    )


def finished(assessment: Assessment) -> Run:
    """The run, as the outputs and the Python interface take it."""
    record, districts = run_record(assessment), None
    rose, roses = shaking_summary.roses(assessment)
    for station, figures in zip(record["stations"], shaking_summary.station_figures(assessment), strict=True):
        station |= figures
    record["figures"] = {
        name: None if np.isnan(value) else float(value) for name, value in assessment.figures.overall.iloc[0].items()
    }
    record["shaking"] = shaking_summary.shaking_record(assessment) | {"roses": roses}
    if assessment.districts:
        outlines = geopandas.GeoSeries(assessment.districts.outlines, crs=4326)
        districts = geopandas.GeoDataFrame(assessment.figures.districts, geometry=outlines)
    details, language = _details(assessment, rose), assessment.options.language
    return Run(assessment.buildings, record, districts, details, language, streets=assessment.streets)
