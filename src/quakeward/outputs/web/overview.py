"""What a large map shows from afar: weighted points, one for each cell of a grid and group of buildings in it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow

from quakeward.outputs.web.content import Column
from quakeward.outputs.web.packing import packed
from quakeward.units import Floats

OVERVIEW_ROWS = 120_000
_CELLS_IN_GROUP = 1.5  # on average. A country may have more groups than that many rows, however large its cells


class Overview:
    """Sums by cell, whose `size` in the map's units doubles whenever there are too many."""

    def __init__(self) -> None:
        self.size = 1024.0
        self._parts: list[pyarrow.Table] = []
        self._columns: dict[str, Column] = {}
        self._keys = ["x", "y"]
        self._whole_weights = True

    def add(self, places: Floats, columns: Mapping[str, Column]) -> None:
        """Some buildings, at projected positions. One of the columns is their `weight`."""
        weight = columns["weight"].values
        self._whole_weights &= bool((weight == weight.round()).all())
        self._columns = {name: Column(np.empty(0), one.step, one.overview) for name, one in columns.items()}
        self._keys = ["x", "y", *(f"group {name}" for name, one in columns.items() if one.overview == "group")]
        terms = {"x": places[:, 0] // self.size + 0.0, "y": places[:, 1] // self.size + 0.0, "weight": weight}
        for name, column in columns.items():
            values, known = column.values, weight * ~np.isnan(column.values)
            if column.overview in ("group", "highest"):
                terms[f"{column.overview} {name}"] = values
            elif column.overview == "mean":
                terms |= {f"known {name}": known, f"sum {name}": known * np.nan_to_num(values)}
            elif column.overview == "axis":
                doubled = np.radians(2 * np.nan_to_num(values))
                terms |= {f"known {name}": known, f"sin {name}": known * np.sin(doubled)}
                terms[f"cos {name}"] = known * np.cos(doubled)
        self._parts.append(self._summed(pyarrow.table(terms)))
        if sum(map(len, self._parts[1:])) > len(self._parts[0]) / 2:  # so that no row is summed again too often
            self._join()

    def _join(self) -> None:
        sums, self._parts = self._summed(pyarrow.concat_tables(self._parts)), []
        while self._too_many(sums):
            for at, axis in enumerate("xy"):
                sums = sums.set_column(at, axis, pyarrow.array(sums[axis].to_numpy() // 2))
            sums, self.size = self._summed(sums), 2 * self.size
        self._parts = [sums]

    def _summed(self, table: pyarrow.Table) -> pyarrow.Table:
        ways = {name: "max" if name.startswith("highest ") else "sum" for name in table.column_names}
        ways = {name: way for name, way in ways.items() if name not in self._keys}
        found = table.group_by(self._keys, use_threads=False).aggregate(list(ways.items()))
        return found.select([*self._keys, *(f"{name}_{way}" for name, way in ways.items())]).rename_columns(
            [*self._keys, *ways]
        )

    def _too_many(self, sums: pyarrow.Table) -> bool:
        if len(sums) <= OVERVIEW_ROWS or max(np.ptp(sums[axis].to_numpy()) for axis in "xy") <= 1:
            return False
        return len(sums) > _CELLS_IN_GROUP * len(sums.group_by(self._keys[2:], use_threads=False).aggregate([]))

    def piece(self) -> dict[str, Any]:
        """As the page reads it."""
        self._join()
        table = self._parts[0].sort_by([(name, "ascending") for name in self._keys])
        sums = {name: table[name].to_numpy() for name in table.column_names}
        cells = {"weight": Column(sums["weight"], 1.0 if self._whole_weights else 0.001)}
        for name, column in self._columns.items():
            if column.overview in ("group", "highest"):
                cells[name] = Column(sums[f"{column.overview} {name}"])
            elif column.overview:
                known = np.where(sums[f"known {name}"] > 0, sums[f"known {name}"], np.nan)
                if column.overview == "mean":
                    cells[name] = Column(sums[f"sum {name}"] / known, min(column.step, 0.001))
                else:
                    doubled = np.arctan2(sums[f"sin {name}"] / known, sums[f"cos {name}"] / known)
                    cells[name] = Column(np.degrees(doubled) / 2 % 180)
        return packed((np.column_stack([sums["x"], sums["y"]]) + 0.5) * self.size, None, cells)
