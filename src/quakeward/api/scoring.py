"""A run against surveyed damage, as Python programs see it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas
import pandas

from quakeward.api.result import Result, run_of
from quakeward.api.running import issue
from quakeward.errors import InputError
from quakeward.messages import Message
from quakeward.outputs.folders.score import save_score, score_summary, score_tables, survey_inputs
from quakeward.setup.load_scenario import load_scenario
from quakeward.surveys.read import read_survey
from quakeward.validation import score_run

_Path = str | os.PathLike[str]


class Score:
    """What `score` found. It is not made by hand. `quakeward manual damage-files` describes its figures and tables."""

    def __init__(self, found: score_run.Score, inputs: list[dict[str, str | None]], options: dict[str, Any]) -> None:
        self._found, self._inputs, self._options = found, inputs, options

    def __repr__(self) -> str:
        summary = self.summary
        return f"<Score of {summary['buildings']:,.0f} buildings: skill {summary['skill']['value']:.3f}>"

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of score.json, not rounded. Each score has a `value`, a `p05` and a `p95`; NaN if unknown."""
        return score_summary(self._found)

    @property
    def tables(self) -> dict[str, pandas.DataFrame]:
        """Copies of the tables, by the names of their files less ".csv". `problems` has the survey's rows to check."""
        return {name: table.copy() for name, table in score_tables(self._found).items()}

    @property
    def buildings(self) -> geopandas.GeoDataFrame:
        """Each scored building on the run's index, with what was seen and how far off the run was."""
        return self._found.buildings()

    @property
    def assumptions(self) -> list[str]:
        """How the survey was read and used."""
        return list(self._found.notes)

    @property
    def warnings(self) -> list[str]:
        """What makes the scores mean less than they seem to."""
        return list(self._found.warnings)

    def save(self, folder: _Path) -> None:
        """Write the files of ``quakeward score``, all or none. A folder that holds a run raises OutputError."""
        save_score(self._found, Path(folder), self._inputs, self._options)


def require_survey(observed: object) -> None:
    """Refuse what cannot be a survey, before any work is done."""
    if not isinstance(observed, str | os.PathLike | pandas.DataFrame):
        raise InputError(Message("not_a_survey", kind=type(observed).__name__))


def score(
    result: Result | _Path,
    observed: _Path | pandas.DataFrame,
    *,
    grades: _Path | pandas.DataFrame | None = None,
    columns: Mapping[str, str] | None = None,
    crs: str | int | None = None,
    unlisted_undamaged: bool = False,
    seed: int | None = None,
) -> Score:
    """Score a run's probabilities against the damage that was surveyed.

    The ranked probability score (RPS) is the mean over the buildings of Σ (p − o)², summed over the damage thresholds.
    Here p is the predicted chance of reaching a threshold, and o is 1 if the building reached it and 0 if not.
    The skill is 1 − RPS / RPS₀, where RPS₀ is that of giving every building the survey's own shares. A skill of 1 is
    perfect, and 0 is no better than those shares. The 5-95% intervals come from drawing whole blocks of the town
    again. Buildings that the run was given as `inspections` are left out.

    The summary also has the Brier score, which is the RPS of one threshold on average, and the `miss` of the total of
    severe damage or worse.

    Parameters
    ----------
    result : Result, str or path
        The run, or its folder.
    observed : str, path, pandas.DataFrame or geopandas.GeoDataFrame
        The survey: a grade for each building, with its id or its position. A named index counts as a column.
        Or counts: `n` buildings in each row, of which `ge1` to `ge5` reached that EMS-98 grade or worse.
    grades : str, path or pandas.DataFrame, optional
        "ems-98", "copernicus", "tags", or a table of ``grade,state``. By default the survey's labels tell.
    columns : mapping, optional
        The survey's column names by role: `state`, `id`, `date`, `lon` or `lat`.
    crs : str or int, optional
        The survey's coordinate system, in the place of its own.
    unlisted_undamaged : bool, optional
        Take the buildings that the survey does not list as undamaged.
    seed : int, optional
        The seed of the intervals' draws.

    Returns
    -------
    Score

    Raises
    ------
    InputError
        If the survey cannot be read, names no assessed building, or shares no threshold with the run's scale.

    Warns
    -----
    UserWarning
        For each thing that makes the scores mean less than they seem to.

    Examples
    --------
    The run ranks old masonry, which collapsed, above modern concrete, which was unharmed:

    >>> import warnings, quakeward as qw
    >>> town = geopandas.GeoDataFrame(
    ...     {"id": ["old", "new"], "typology": ["URML-pre", "C2L-high"]},
    ...     geometry=geopandas.points_from_xy([-1.700, -1.701], [37.67, 37.67]),
    ...     crs=4326,
    ... )
    >>> survey = pandas.DataFrame({"id": ["old", "new"], "state": ["collapse", "none"]})
    >>> with warnings.catch_warnings(action="ignore"):
    ...     scored = qw.score(qw.assess(town, spectrum="ec8:ag=0.3,ground=B"), survey)
    >>> scored.summary["auc"]["value"]
    1.0
    """
    require_survey(observed)
    options, run = load_scenario(None, {"grades": grades, "column": columns, "seed": seed}), run_of(result)
    survey = read_survey(
        observed, run.buildings.geometry, run.ids, run.scale, grades=options.grades, columns=options.column, crs=crs
    )
    found = score_run.score_run(run, survey, unlisted_undamaged=unlisted_undamaged, seed=options.seed)
    issue(found.warnings)
    asked = options.model_dump(mode="json", include={"grades", "column", "seed"})
    asked |= {"crs": crs and str(crs), "unlisted_undamaged": bool(unlisted_undamaged)}
    return Score(found, survey_inputs(observed, options.grades), asked)
