"""Typologies fitted to surveyed damage, as Python programs see them."""

import os
from collections.abc import Callable, Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

import geopandas
import pandas

from quakeward.api.running import issue, records_of
from quakeward.api.scenario import scenario_and_inputs
from quakeward.api.scoring import require_survey
from quakeward.errors import InputError
from quakeward.files.overwriting import paths_in
from quakeward.fitting.analysis import set_up_fit
from quakeward.fitting.fit_typologies import TypologyFit, fit_typologies
from quakeward.messages import Message
from quakeward.motion.record import Record
from quakeward.outputs.folders.fit import fit_summary, fit_tables, require_free_for_fit, save_fit
from quakeward.outputs.folders.score import survey_inputs
from quakeward.setup.load_inventory import buildings_of
from quakeward.setup.options import OPTIONS, Scenario
from quakeward.surveys.read import read_survey

_Path = str | os.PathLike[str]
_SURVEY_ROLES = ("state", "date")


class Fit:
    """What `fit` found. It is not made by hand. `quakeward manual damage-files` describes its figures and tables."""

    def __init__(self, found: TypologyFit, inputs: list[dict[str, str | None]], asked: dict[str, Any]) -> None:
        self._found, self._inputs, self._asked = found, inputs, asked

    def __repr__(self) -> str:
        return f"<Fit to {self.summary['buildings']:,.0f} buildings>"

    @property
    def summary(self) -> dict[str, Any]:
        """The scores on the blocks that were left out, as under `validation` in fit.json. NaN stands for unknown."""
        return fit_summary(self._found)

    @property
    def tables(self) -> dict[str, pandas.DataFrame]:
        """The tables, by the names of their files less ".csv". `classes` has each class's fitted curves."""
        return fit_tables(self._found)

    @property
    def assumptions(self) -> list[str]:
        """What was assumed of the buildings, the shaking and the survey."""
        return list(self._found.notes)

    @property
    def warnings(self) -> list[str]:
        """What makes the fit less trustworthy than it seems."""
        return list(self._found.warnings)

    def save(self, folder: _Path) -> None:
        """Write the files of ``quakeward fit``, all or none. Later runs take its typologies.toml and mapping.csv."""
        save_fit(self._found, Path(folder), self._inputs, self._asked)


def _as_surveyed(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Without what only a run can use, and a warning if that would have changed the run's damage."""
    given = {key: traits.in_fit for key, traits in OPTIONS.items() if scenario.has(key)}
    if refused := [key for key, use in given.items() if use == "refused"]:
        raise InputError(Message("fit_refuses_key", key=refused[0]))
    warnings: list[str] = [Message("fit_ignores_key", key=key) for key, use in given.items() if use == "warned"]
    defaults = {key: Scenario.model_fields[key].default for key, use in given.items() if use != "used"}
    column = {role: name for role, name in scenario.column.items() if role not in _SURVEY_ROLES}
    return scenario.model_copy(update=defaults | {"column": column}), warnings


def fit(
    buildings: geopandas.GeoDataFrame | _Path | None = None,
    records: Record | Iterable[Record] | _Path | None = None,
    *,
    observed: _Path | pandas.DataFrame,
    scenario: _Path | None = None,
    unlisted_undamaged: bool = False,
    prefix: str = "fitted-",
    folds: int = 5,
    out: _Path | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> Fit:
    """Fit each class of an inventory to surveyed damage, and test the fit on blocks that it has not seen.

    Each class gets its own curves for the EMS-98 grades, and keeps its capacity curves.
    A fit takes up the errors of the shaking and of the grades too, so it holds best for the town and the kind of
    earthquake that it came from. `quakeward manual surveys` gives the method and its limits.

    Parameters
    ----------
    buildings : geopandas.GeoDataFrame, str or path, optional
        The inventory, unless `scenario` names it.
    records : Record, iterable of Record, str or path, optional
        The earthquake's records. Without them, give another source of shaking among the `options`.
    observed : str, path or pandas.DataFrame
        The survey, as for `score`. It may be the inventory itself.
    scenario : str or path, optional
        A scenario file. The other arguments take the place of its keys.
    unlisted_undamaged : bool, optional
        Take the buildings that the survey does not list as undamaged.
    prefix : str, optional
        What stands before each label in the fitted typologies' names.
    folds : int, optional
        The number of groups of blocks, each of which is left out in turn. At least 2.
    out : str or path, optional
        A folder to save the fit to. It is checked before the work starts.
    progress : callable, optional
        Called with the number of buildings analysed and the number to analyse.
    **options
        The keywords of `run_scenario`. `columns` may also name the survey's `state` and `date`.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If an input cannot be used, or no class has enough observed buildings.
    OutputError
        If `out` holds other results, or cannot be written.

    Warns
    -----
    UserWarning
        For each thing that makes the fit less trustworthy than it seems.

    Examples
    --------
    Old masonry that mostly came through strong shaking unharmed:

    >>> import warnings, numpy, quakeward as qw
    >>> town = geopandas.GeoDataFrame(
    ...     {"id": range(1, 81), "typology": "URML-pre", "grade": ["none", "none", "none", "minor"] * 20},
    ...     geometry=geopandas.points_from_xy(numpy.linspace(-1.75, -1.65, 80), [37.67] * 80),
    ...     crs=4326,
    ... )
    >>> with warnings.catch_warnings(action="ignore"):
    ...     found = qw.fit(town, observed=town, spectrum="ec8:ag=0.4,ground=B", samples=32, folds=2)
    >>> found.summary["fitted"]["rps"]["value"] < found.summary["start"]["rps"]["value"]
    True
    """
    require_survey(observed)
    if not isinstance(folds, Integral) or folds < 2:
        raise InputError(Message("too_few_folds", folds=folds))
    inputs = {key: value for key, value in (("buildings", buildings), ("records", records)) if value is not None}
    given, table, motions = scenario_and_inputs(None if scenario is None else Path(scenario), options | inputs)
    used, unused = _as_surveyed(given)
    file = Path(observed) if isinstance(observed, str | os.PathLike) else None
    if out is not None:
        require_free_for_fit(Path(out), paths_in(file, *dict(given).values()))
    # One table may be both the inventory and the survey. What is said of its columns then holds for both.
    same = observed is table or bool(file and used.buildings and file.resolve() == used.buildings.resolve())
    table = buildings_of(used) if table is None else table
    setting = set_up_fit(table, records_of(used, motions), used)
    roles = (*_SURVEY_ROLES, "id", "lon", "lat") if same else _SURVEY_ROLES
    survey = read_survey(
        observed,
        table.geometry,
        setting.inventory.ids,
        setting.scale,
        grades=given.grades,
        columns={role: name for role, name in given.column.items() if role in roles},
        crs=used.crs if same else None,
    )
    found = fit_typologies(setting, survey, prefix, folds, progress, unlisted_undamaged=unlisted_undamaged)
    found.warnings.extend(unused)
    asked = given.model_dump(mode="json", include={"grades", "column"})
    asked |= {"unlisted_undamaged": bool(unlisted_undamaged), "prefix": prefix, "folds": int(folds)}
    result = Fit(found, survey_inputs(observed, given.grades), asked)
    if out is not None:
        result.save(out)
    issue(found.warnings)
    return result
