"""A finished run as Python programs see it."""

import contextlib
import copy
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas

from quakeward.errors import InputError
from quakeward.messages import Message
from quakeward.outputs.language import Language
from quakeward.outputs.notebook import run_html
from quakeward.outputs.results_folder import save_results
from quakeward.outputs.web.page import folium_map
from quakeward.outputs.web.run_map import run_content
from quakeward.results.run import GEOPACKAGE, Run
from quakeward.results.stored import read_results

if TYPE_CHECKING:
    import folium

_Path = str | os.PathLike[str]


@contextlib.contextmanager
def _lost_columns_named(run: Run) -> Iterator[None]:
    """An edited GeoPackage may lack a column that a comparison or a score can do without, but the map cannot."""
    try:
        yield
    except KeyError as error:
        if run.folder is None or run.details is not None:
            raise
        raise InputError(Message("results_lost_column", file=run.folder / GEOPACKAGE, column=error.args[0])) from error


class Result:
    """A finished run, from `assess`, `run_scenario` or `load_result`. It is not made by hand.

    In a notebook it shows its totals and warnings. `quakeward manual columns` describes its columns.
    """

    def __init__(self, run: Run) -> None:
        self._run = run

    def __repr__(self) -> str:
        return f"<Result: {self.totals['assessed']:,} of {self.totals['buildings']:,} buildings assessed>"

    def _repr_html_(self) -> str:
        return run_html(self._run)

    @property
    def buildings(self) -> geopandas.GeoDataFrame:
        """The result columns and the input's own, on the input's index and in its CRS."""
        return self._run.buildings

    @property
    def totals(self) -> dict[str, Any]:
        """Expected buildings by state and expected consequences, with 5-95% intervals, as in run.json."""
        return dict(copy.deepcopy(self._run.record["totals"]))

    @property
    def districts(self) -> geopandas.GeoDataFrame | None:
        """Expected buildings and consequences by district, with 5-95% intervals; None if there are no districts."""
        return self._run.district_table()

    @property
    def assumptions(self) -> list[str]:
        """What was assumed of the run as a whole. Each building's own guesses are in its `assumed` column."""
        return self._run.assumptions

    @property
    def warnings(self) -> list[str]:
        """What could change a decision, one sentence or two each. Read them before the numbers."""
        return self._run.warnings

    def map(self) -> "folium.Map":
        """A new map, as in map.html, with every building inside it."""
        with _lost_columns_named(self._run):
            return folium_map(run_content(self._run, Language.named(self._run.language).suited_to(self._run)))

    def save(self, folder: _Path, export: str | Sequence[str] = ()) -> None:
        """Write the results folder. If that fails, earlier results are left whole.

        Parameters
        ----------
        folder : str or path
            It is made if need be. An earlier run's files in it are replaced. Any that was edited is kept under
            another name, with a warning.
        export : str or sequence of str, optional
            Further formats, as in `quakeward manual results`, such as ``["shapefile", "pdf"]``.

        Raises
        ------
        OutputError
            If the folder cannot be written, or a result would take the place of an input or of your own file.
        """
        with _lost_columns_named(self._run):
            save_results(self._run, Path(folder), [export] if isinstance(export, str) else export)


def load_result(folder: _Path) -> Result:
    """Read a saved run back, to map, export, compare or score it without running it again.

    It needs none of the run's inputs, and gives the same tables, totals, map and report as the run did. Its rows
    are numbered from 0, because a file keeps no index.

    A folder of release 0.1, or one whose GeoPackage was edited, lacks what the report and the lists are drawn from.
    `Result.save` then copies those as they are, and the map's popups have no rose of the shaking.

    Parameters
    ----------
    folder : str or path
        What `Result.save` or ``quakeward run`` wrote, in this release or an earlier one.

    Returns
    -------
    Result
        Its `warnings` are the run's, and say if the GeoPackage has been edited since.

    Raises
    ------
    InputError
        If the folder holds no run, or the run's files are damaged.

    Examples
    --------
    >>> import tempfile, warnings, quakeward as qw
    >>> town = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([-1.700, -1.701], [37.67, 37.67]), crs=4326)
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
    ...     result = qw.assess(town, spectrum="ec8:ag=0.3,ground=B", typology="URML-pre")
    ...     result.save(folder)
    ...     loaded = qw.load_result(folder)
    >>> loaded, loaded.totals == result.totals
    (<Result: 2 of 2 buildings assessed>, True)
    """
    run = read_results(Path(folder))
    try:
        Language.named(run.language)
    except InputError:
        said = Message("translation_lost", folder=run.language)
        run = replace(run, language="en", folder_warnings=[*run.folder_warnings, said])
    return Result(run)


def run_of(result: Result | _Path) -> Run:
    """The run of a result, or that in a folder."""
    if isinstance(result, Result):
        return result._run
    if not isinstance(result, str | os.PathLike):
        raise InputError(Message("not_a_result", kind=type(result).__name__))
    return read_results(Path(result))
