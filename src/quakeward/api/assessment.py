"""The assessment as Python programs see it."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas
import pandas

from quakeward.api.result import Result
from quakeward.api.running import carry_out, issue
from quakeward.motion.record import Record
from quakeward.setup.load_scenario import load_scenario
from quakeward.setup.options import (
    Index,
    Options,
    ParkAngForm,
    PerformancePoint,
    ResponseModel,
    StateRule,
)

_Path = str | os.PathLike[str]


def assess(
    buildings: geopandas.GeoDataFrame,
    records: Record | Iterable[Record] | None = None,
    *,
    shakemap: _Path | Sequence[_Path] | None = None,
    shakemap_unit: str | None = None,
    rupture: _Path | Mapping[str, Any] | None = None,
    magnitude: float | None = None,
    epicentre: str | Sequence[float] | None = None,
    depth: float | None = None,
    mechanism: str | None = None,
    tectonic: str | None = None,
    gmpe: str | None = None,
    station_data: _Path | None = None,
    spectrum: _Path | None = None,
    vs30: _Path | float | None = None,
    vs30_column: str | None = None,
    seed_records: _Path | Sequence[_Path] | None = None,
    earlier: _Path | Record | Sequence[_Path | Record | Sequence[Record]] | None = None,
    duration: float | None = None,
    direction: float | str | None = None,
    worst_direction: bool | None = None,
    typologies: _Path | Sequence[_Path] | None = None,
    mapping: _Path | pandas.DataFrame | None = None,
    typology: str | None = None,
    region: _Path | None = None,
    columns: Mapping[str, str] | None = None,
    model: ResponseModel | None = None,
    index: Index | None = None,
    park_ang: ParkAngForm | None = None,
    performance_point: PerformancePoint | None = None,
    corner_period: float | None = None,
    states: StateRule | None = None,
    fragility: _Path | None = None,
    calibrate: bool | None = None,
    inspections: _Path | pandas.DataFrame | None = None,
    grades: _Path | pandas.DataFrame | None = None,
    scale: _Path | Mapping[str, Sequence[Any]] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    median: bool | None = None,
    every_history: bool | None = None,
    shaking_sigma: float | None = None,
    max_distance: float | None = None,
    retrofit: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    districts: _Path | geopandas.GeoDataFrame | None = None,
    district_column: str | None = None,
    consequences: _Path | None = None,
    cost_per_m2: float | None = None,
    occupants_per_m2: float | None = None,
    currency: str | None = None,
    title: str | None = None,
    language: _Path | None = None,
    basemap: str | None = None,
    streets: _Path | None = None,
    scheduler: str | None = None,
    checkpoint: _Path | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Result:
    """Compute every building's damage-state probabilities under records, or another source of shaking.

    Each building is sampled many times, with its typology, capacity and shaking drawn at random. Each sample gives a
    damage index from 0 to 1 along the building's own axes, and the damage scale turns the indices into states.
    `quakeward manual method` has the equations and their sources, and `quakeward manual trust` says how far the results
    hold. The same inputs and `seed` give the same numbers, whatever the order of the rows.

    Every keyword but `checkpoint` and `progress` is the option of that name in `quakeward manual options`, which gives
    its values, units and default. None leaves it at that default. Those that take more in Python are listed here.

    Parameters
    ----------
    buildings : geopandas.GeoDataFrame
        Footprints or points with a CRS, such as `read_buildings` returns. It is not changed.
    records : Record or iterable of Record, optional
        This earthquake's records, one for each station. Without them, give `shakemap`, `rupture` or `spectrum`.
    earlier : sequence, optional
        The earlier shocks in order, each as a path or as a list of Record. One shock may be given as it is.
    rupture, scale : str, path or mapping, optional
        A mapping has the keys of the table of that name in a scenario file.
    retrofit : mapping or sequence of mappings, optional
        Each has the keys of a ``[[retrofit]]`` table.
    mapping, inspections, grades : str, path or pandas.DataFrame, optional
        A DataFrame has the columns that the file would have. A named index counts as a column.
    districts : str, path or geopandas.GeoDataFrame, optional
        District polygons, with a CRS.
    columns : mapping, optional
        The buildings' column names by role, such as ``{"storeys": "PLANTAS"}``.
    checkpoint : str or path, optional
        A folder in which to keep finished work. After an interruption, the same call goes on from there to the same
        numbers. Work that a changed input or option has outdated is done again. The checkpoints are removed when the
        run ends, and the folder's other files are left alone.
    progress : callable, optional
        Called with the number of buildings done and the number to do.

    Returns
    -------
    Result
        Its `buildings` has a row for each of the input's, on the same index. A row that cannot be assessed has null
        results, and the reason in `note`.

    Raises
    ------
    InputError
        If an input cannot be used, or no building can be assessed. The message says what to do.
    OutputError
        If the checkpoints cannot be written.

    Warns
    -----
    UserWarning
        For each thing that could change a decision.

    Examples
    --------
    Old masonry and modern concrete under one design spectrum, with the town's own labels in a DataFrame:

    >>> import warnings
    >>> town = geopandas.GeoDataFrame(
    ...     {"typology": ["brick", "concrete"]},
    ...     geometry=geopandas.points_from_xy([-1.700, -1.701], [37.67, 37.67]),
    ...     crs=4326,
    ... )
    >>> labels = pandas.DataFrame({"label": ["brick", "concrete"], "typology": ["URML-pre", "C2L-high"]})
    >>> with warnings.catch_warnings(action="ignore"):
    ...     result = assess(town, spectrum="ec8:ag=0.3,ground=B", mapping=labels)
    >>> result.buildings.sort_values("di_mean", ascending=False)["typology"].tolist()
    ['URML-pre', 'C2L-high']
    """
    given = {name: value for name, value in locals().items() if name in Options.model_fields}
    scenario = load_scenario(None, given | {"column": columns})
    kept = None if checkpoint is None else Path(checkpoint)
    found = carry_out(scenario, buildings, records, checkpoint=kept, progress=progress)
    issue(found.warnings)
    return Result(found)
