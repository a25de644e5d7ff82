"""Two runs side by side, as Python programs see them."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas

from quakeward.api.result import Result, run_of
from quakeward.api.running import issue
from quakeward.outputs.folders.comparison import save_comparison
from quakeward.outputs.language import Language
from quakeward.outputs.web.change_map import change_content
from quakeward.outputs.web.page import folium_map
from quakeward.results import comparison
from quakeward.setup.load_scenario import load_scenario
from quakeward.setup.options import Options

if TYPE_CHECKING:
    import folium

_Path = str | os.PathLike[str]


class Comparison:
    """What `compare` found. It is not made by hand.

    Columns and totals begin with ``a_`` for the first run, ``b_`` for the second, and ``d_`` for the second less the
    first. They end in ``index``, a state, ``worse`` (severe damage or worse) or a consequence.
    """

    def __init__(self, found: comparison.Comparison, options: Options) -> None:
        self._found, self._options = found, options

    def __repr__(self) -> str:
        return f"<Comparison of {self.totals['buildings']:,.0f} buildings>"

    @property
    def buildings(self) -> geopandas.GeoDataFrame:
        """The first run's rows, then those of the second alone. `note` says why a row was not compared."""
        return self._found.buildings

    @property
    def totals(self) -> dict[str, float]:
        """Expected buildings and consequences, and the mean index, over the buildings that both runs assessed."""
        return dict(self._found.totals().iloc[0].to_dict())

    @property
    def districts(self) -> geopandas.GeoDataFrame | None:
        """Those totals by district, with outlines; None if neither run has districts."""
        return self._found.district_table()

    @property
    def warnings(self) -> list[str]:
        """Both runs' own, and what makes the change mean less than it seems to."""
        return list(self._found.warnings)

    def map(self) -> "folium.Map":
        """A new map of the change, as in map.html."""
        options = self._options
        return folium_map(change_content(self._found, Language.named(options.language), options.title, options.basemap))

    def save(self, folder: _Path) -> None:
        """Write the files of ``quakeward compare``, all or none. A folder that holds a run raises OutputError."""
        options = self._options
        save_comparison(self._found, Path(folder), Language.named(options.language), options.title, options.basemap)


def compare(
    a: Result | _Path,
    b: Result | _Path,
    *,
    title: str | None = None,
    language: _Path | None = None,
    basemap: str | None = None,
) -> Comparison:
    """Compute the change from one run to another, by building, by district and in all.

    Buildings are paired by id, or by position within 2 m where ids are missing or repeated. One that either run lacks
    or did not assess keeps its row, and counts in neither run's totals. Give both runs the same `samples` and `seed`,
    or part of the change is sampling noise.

    Parameters
    ----------
    a, b : Result, str or path
        The run to start from and the run to set beside it, or their folders. They may differ by a retrofit, the
        earthquake or the method, but not by the damage scale. Limit states of fragility functions are paired with
        the other run's states where both begin at the same grades.
    title, language, basemap : optional
        Those of the map and the report, as in `quakeward manual options`.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the runs have different scales, or are not of the same buildings.

    Warns
    -----
    UserWarning
        For each thing that could change a decision.

    Examples
    --------
    Doubling the strength of old masonry lowers the expected number of buildings with severe damage or worse:

    >>> import warnings, quakeward as qw
    >>> town = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([-1.700, -1.701], [37.67, 37.67]), crs=4326)
    >>> scenario = {"spectrum": "ec8:ag=0.3,ground=B", "typology": "URML-pre"}
    >>> with warnings.catch_warnings(action="ignore"):
    ...     change = qw.compare(qw.assess(town, **scenario), qw.assess(town, **scenario, retrofit={"strength": 2}))
    >>> change, change.totals["d_worse"] < 0
    (<Comparison of 2 buildings>, True)
    """
    options = load_scenario(None, {"title": title, "language": language, "basemap": basemap})
    Language.named(options.language)  # refused now, rather than when the map is drawn
    found = comparison.compare(run_of(a), run_of(b))
    issue(found.warnings)
    return Comparison(found, options)
