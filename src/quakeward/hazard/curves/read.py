"""Hazard curves from files."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakeward.errors import InputError
from quakeward.files.text import read_head
from quakeward.geo.map_archives import Member
from quakeward.hazard.curves.model import HazardCurves
from quakeward.hazard.intensity_measures import measure_in
from quakeward.hazard.openquake.tables import numbers, positions, read_csv


def read_hazard_curves(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    years: float | None = None,
    measure: str | None = None,
) -> HazardCurves:
    """Read OpenQuake's hazard curves, a file for each measure.

    `years` is the span of the probabilities and `measure` is "PGA" or "SA(0.3)", for files that do not state them.
    """
    files = tuple(map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths))
    curves = {}
    for file in files:
        head, table = read_head(file), read_csv(Member(file, str(file)))
        time, named = re.search(r"investigation_time=([\d.]+)", head), re.search(r"imt=\W*([\w().]+)", head)
        span, found = float(time[1]) if time else years, measure_in(named[1] if named else measure or "")
        if span is None or found is None:
            raise InputError(f"{file} states no investigation_time or no imt. Export it again.")
        columns = [name for name in table if name.startswith("poe-")]
        chances = np.column_stack([numbers(table, name, str(file), 0, 1) for name in columns])
        levels = np.broadcast_to([float(name[4:]) for name in columns], chances.shape)
        curves[found.spectral_period] = levels, -np.log1p(-np.where(chances < 1, chances, np.nan)) / span
    periods = sorted(curves)
    all_levels, rates = zip(*(curves[period] for period in periods), strict=True)
    lon, lat = positions(table, str(file))
    return HazardCurves(files[0].name, lon, lat, np.array(periods), all_levels, rates, files=files)
