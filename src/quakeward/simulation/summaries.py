"""What is kept of each building's samples."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakeward.capacity.typology import AXES
from quakeward.units import Floats, Integers

RESPONSE_COLUMNS = (
    *(f"{quantity}_{axis}" for quantity in ("sa", "sd", "di") for axis in AXES),
    *("di_mean", "di_std", "di_p16", "di_p50", "di_p84"),
)
_COLUMN = "column_"
Layout = list[tuple[str, str, tuple[int, ...]]]
"""Each array's name, type and shape for one building."""


@dataclass(frozen=True)
class BuildingStatistics:
    """One row for each building."""

    columns: dict[str, Floats]
    """Of the shaking, the response and the index, under their names in the results."""
    exceedance: Floats
    """The chance of reaching each level of the state model."""
    worst_exceedance: Floats
    """The same under the worst direction. It has no columns unless that was asked for."""
    shift: Floats
    """See `twin_shift`. That of the building's unaltered classes."""
    between: Floats
    """The variance of ln shaking that all sites share."""
    within: Floats
    """The variance of ln shaking that varies from place to place."""
    station: Integers
    """The record that weighs most."""
    log_scale: Floats
    """Logarithms of the least and greatest factor on the records, before any randomness and rare draws aside."""
    fits: NDArray[np.str_]
    """Not by building: the fits of DI_EC that were used, as JSON."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every array under a name of its own, as a file can hold them."""
        named = {f"{_COLUMN}{name}": values for name, values in self.columns.items()}
        return named | {name: values for name, values in vars(self).items() if name != "columns"}

    @property
    def layout(self) -> Layout:
        return [(name, one.dtype.str, one.shape[1:]) for name, one in self.arrays().items() if name != "fits"]

    @classmethod
    def blank(cls, layout: Layout, rows: int) -> "BuildingStatistics":
        """Of buildings that are not analysed: NaN, or -1."""
        arrays = {name: np.full((rows, *shape), np.nan if "f" in kind else -1, kind) for name, kind, shape in layout}
        return cls.from_arrays(arrays | {"fits": np.empty(0, dtype=str)})

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "BuildingStatistics":
        columns = {name.removeprefix(_COLUMN): arrays[name] for name in arrays if name.startswith(_COLUMN)}
        return cls(columns, **{field.name: arrays[field.name] for field in fields(cls) if field.name != "columns"})


def percentiles(values: Floats, *percents: float) -> Floats:
    """As numpy's, along the last axis. On rows as short as these a sort is the faster."""
    ordered, places = np.sort(values), np.array(percents) / 100 * (values.shape[-1] - 1)
    low, high = ordered[..., np.floor(places).astype(int)], ordered[..., np.ceil(places).astype(int)]
    return np.asarray(np.moveaxis(low + (high - low) * (places % 1), -1, 0))


def building_index(samples: Mapping[str, Floats]) -> Floats:
    """By building and sample: the index of the worse axis, capped at 1."""
    return np.asarray(np.minimum(samples["di"].max(axis=0), 1.0))


def response_columns(samples: Mapping[str, Floats]) -> dict[str, Floats]:
    """Medians along each axis, and the distribution of the index. `samples` go by axis, building and sample."""
    index = building_index(samples)
    medians = {
        f"{quantity}_{axis}": values
        for quantity in ("sa", "sd", "di")
        for axis, values in zip(AXES, percentiles(samples[quantity], 50)[0], strict=True)
    }
    low, middle, high = percentiles(index, 16, 50, 84)
    spread = {"di_std": index.std(axis=1), "di_p16": low, "di_p50": middle, "di_p84": high}
    return medians | {"di_mean": index.mean(axis=1)} | spread
