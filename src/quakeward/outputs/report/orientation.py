"""The report's account of damage by the direction of the long axis."""

from typing import Any

import numpy as np
import pandas

from quakeward.outputs.report.charts import ChartBox, ticks_to
from quakeward.outputs.report.wording import Wording
from quakeward.results.run import Run
from quakeward.units import Flags, Floats

SECTOR, SECTORS = 15, 12
"""Degrees, and how many. The first is centred on 0."""


def _oriented(run: Run) -> tuple[Flags, Floats]:
    """The rows that have a clear long axis, and the direction of each row's strong shaking."""
    assert run.details is not None
    rows = run.assessed & ~np.isnan(run.numbers("azimuth")) & ~run.details["near_square"].to_numpy() & (run.count > 0)
    return rows, run.details["strong_azimuth"].to_numpy()


def _some_directions(run: Run) -> Floats:
    """The distinct strong directions, as far as it takes to know whether there are several."""
    found = np.empty(0)
    for rows, strong in map(_oriented, run.pieces()):
        if len(found := pandas.unique(np.append(found, strong[rows]))) > 1:
            break
    return found


def orientation(run: Run, words: Wording) -> dict[str, Any] | None:
    """The mean index by sector, and what may be read from it; None if no building has a clear long axis.

    Where the strong direction differs between buildings, sectors count from each one's own, and not from north.
    """
    if not run.has_index or not len(directions := _some_directions(run)):
        return None
    if relative := len(directions) > 1:
        said, along = [words("azimuth_relative")], 0.0
    elif np.isnan(along := float(directions[0])):
        said = [words("azimuth_unknown")]
    else:
        said = [words("azimuth_strong", azimuth=round(along) % 180, across=round(along + 90) % 180)]

    count, total, left_out, typologies = np.zeros(SECTORS), np.zeros(SECTORS), 0.0, set()
    for piece in run.pieces():
        (rows, strong), angle = _oriented(piece), piece.numbers("azimuth")
        if relative:
            rows, angle = rows & ~np.isnan(strong), angle - strong
        sector = np.floor(angle[rows] / SECTOR + 0.5).astype(np.intp) % SECTORS
        count += np.bincount(sector, piece.count[rows], SECTORS)
        total += np.bincount(sector, (piece.count * piece.numbers("di_mean"))[rows], SECTORS)
        left_out += piece.count[piece.assessed & ~rows].sum()
        typologies.update(piece.buildings["typology"][rows].unique())
    mean = total / np.where(count > 0, count, np.nan)
    least, most = np.nanargmin(mean), np.nanargmax(mean)
    low, high = words.number(mean[least], 2), words.number(mean[most], 2)
    if low != high:
        said.append(words("azimuth_range", least=low, least_at=SECTOR * least, most=high, most_at=SECTOR * most))
    if np.count_nonzero(count) > 1:
        said.append(words("azimuth_mixed" if len(typologies) > 1 else "azimuth_places"))
    marks = {} if np.isnan(along) else {"azimuth_along": along, "azimuth_across": along + 90}
    return {
        "said": said,
        "left_out": words("azimuth_left_out", count=words.number(left_out)) if left_out else "",
        "axis": words("azimuth_relative_axis" if relative else "azimuth_axis"),
        "frame": ChartBox(38, 556, 34, 184, (-SECTOR / 2, 180 - SECTOR / 2), ticks_to(min(1.12 * mean[most], 1))),
        "sectors": [{"angle": SECTOR * at, "mean": mean[at], "count": count[at]} for at in range(SECTORS)],
        "marks": [(words(key), (at + SECTOR / 2) % 180 - SECTOR / 2) for key, at in marks.items()],
    }
