"""Risk over time, for Python programs and the command line."""

import copy
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import folium
import geopandas
import pandas

from quakeward.annual_risk.run import assess_risk
from quakeward.api.running import folders_held, issue
from quakeward.api.scenario import scenario_and_inputs
from quakeward.assessment.prepare import PreparedRun
from quakeward.errors import InputError
from quakeward.files.overwriting import paths_in, recorded_paths
from quakeward.messages import KEYWORDS, Message, option
from quakeward.outputs.language import Language
from quakeward.outputs.risk.folder import require_free_for_risk, risk_formats, save_risk
from quakeward.outputs.risk.web_map import risk_content
from quakeward.outputs.web.page import folium_map
from quakeward.parallel import Progress
from quakeward.parallel.cluster import check_cluster
from quakeward.results.risk import RiskRun
from quakeward.setup.load_inventory import buildings_of
from quakeward.setup.load_scenario import for_command
from quakeward.setup.options import OPTIONS, Scenario
from quakeward.simulation.checkpoint import Checkpoint

_Path = str | os.PathLike[str]


class Risk:
    """The annual risk of a town, from `risk`. It is not made by hand. `quakeward manual columns` has its columns."""

    def __init__(self, run: RiskRun) -> None:
        self._run = run

    def __repr__(self) -> str:
        return f"<Risk: {self.totals['assessed']:,.0f} of {self.totals['buildings']:,.0f} buildings assessed>"

    @property
    def buildings(self) -> geopandas.GeoDataFrame:
        """The result columns and the input's own, on the input's index and in its CRS."""
        return self._run.buildings

    @property
    def totals(self) -> dict[str, Any]:
        """The whole town's figures, under the names of the districts' columns. One that is unknown is None."""
        return dict(copy.deepcopy(self._run.record["figures"]))

    @property
    def districts(self) -> geopandas.GeoDataFrame | None:
        """The sums by district; None if there are no districts."""
        return self._run.district_table()

    @property
    def ranking(self) -> pandas.DataFrame | None:
        """The retrofits in the order in which to pay for them; None if none has a known cost and some benefit."""
        return self._run.ranking

    @property
    def assumptions(self) -> list[str]:
        """What was assumed of the town as a whole. Each building's own guesses are in its `assumed` column."""
        return self._run.assumptions

    @property
    def warnings(self) -> list[str]:
        """What could change a decision, one sentence or two each. Read them before the numbers."""
        return self._run.warnings

    def map(self) -> folium.Map:
        """A new map, as in map.html, with every building inside it."""
        return folium_map(risk_content(self._run, Language.named(self._run.language).suited_to(self._run)))

    def save(self, folder: _Path, export: str | Sequence[str] = ()) -> None:
        """Write the files of ``quakeward risk``, all or none, and any further formats, as `Result.save` does."""
        save_risk(self._run, Path(folder), [export] if isinstance(export, str) else export)


def carry_out_risk(
    scenario: Scenario,
    buildings: geopandas.GeoDataFrame | None = None,
    *,
    checkpoint: Path | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], object] = lambda _: None,
) -> RiskRun:
    """As `running.carry_out`, for risk."""
    scenario, out = for_command(scenario, "risk"), scenario.out
    Language.named(scenario.language)
    risk_formats(scenario.export)
    if out:
        require_free_for_risk(out, paths_in(*dict(scenario).values()), scenario.export, has_districts=False)

    def approve(setting: PreparedRun) -> None:
        if out:
            inputs, has_districts = recorded_paths(setting.inputs), setting.districts is not None
            require_free_for_risk(out, inputs, scenario.export, has_districts, bool(scenario.retrofit))

    with folders_held(out, checkpoint):
        check_cluster(scenario.scheduler)
        table = buildings_of(scenario) if buildings is None else buildings
        kept = Checkpoint(folder, tell) if (folder := checkpoint or out) else None
        found = assess_risk(table, scenario, progress, kept, approve)
        found.record["working_folder"] = str(Path.cwd()) if buildings is None else None
        if out:
            save_risk(found, out, scenario.export)
        if kept:
            kept.remove()
    return found


def risk(
    buildings: geopandas.GeoDataFrame | _Path | None = None,
    hazard: _Path | Sequence[_Path] | None = None,
    *,
    scenario: _Path | None = None,
    checkpoint: _Path | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> Risk:
    """Compute how often each building will be damaged, and its average annual loss, from hazard curves.

    The annual rate of reaching a state is ∫ P(state | s) |dλ(s)|. Here λ is the annual rate at which the shaking s is
    exceeded, and P is what `assess` gives under the uniform hazard spectrum of that strength. The chance within n years
    is 1 − exp(−n·rate). `quakeward manual risk` is the guide.

    Parameters
    ----------
    buildings : geopandas.GeoDataFrame, str or path, optional
        Footprints or points. The scenario file may name them instead.
    hazard : str, path or sequence of them, optional
        Hazard curves, or a table of return periods.
    scenario : str or path, optional
        A TOML file whose keys are the options in `quakeward manual options`. The keywords win over it.
    checkpoint, progress
        As for `assess`. The progress counts analyses, each of which stands for many buildings.
    **options
        Any option of ``quakeward risk``, such as `years`, `vs30`, `fragility`, `cost_per_m2`, `retrofit`, `budget`
        or `out`. They are written as for `assess`. With `out`, the results are saved there.

    Returns
    -------
    Risk
        Its `buildings` has a row for each of the input's. A row that cannot be assessed has null results, and the
        reason in `note`.

    Raises
    ------
    InputError
        If an input cannot be used, or no building can be assessed. The message says what to do.
    OutputError
        If the results or the checkpoints cannot be written.

    Warns
    -----
    UserWarning
        For each thing that could change a decision, such as a curve that ends too early.

    Examples
    --------
    >>> import tempfile, warnings
    >>> town = geopandas.GeoDataFrame(
    ...     {"typology": ["URML-pre", "C2L-high"]},
    ...     geometry=geopandas.points_from_xy([-1.700, -1.701], [37.67, 37.67]),
    ...     crs=4326,
    ... )
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
    ...     curve = Path(folder, "curve.csv")
    ...     _ = curve.write_text(
    ...         '# investigation_time=50.0, imt="PGA"\\nlon,lat,poe-0.01,poe-0.2,poe-2\\n-1.7,37.67,0.99,0.1,0.0001\\n'
    ...     )
    ...     found = risk(town, curve)
    >>> found.buildings.sort_values("t_severe", ascending=False)["typology"].tolist()
    ['URML-pre', 'C2L-high']
    """
    for name, traits in OPTIONS.items():
        if options.get(KEYWORDS.get(name, name)) is not None and not traits.serves("risk"):
            raise InputError(Message("option_not_of_risk", option=option(name)))
    inputs = {key: value for key, value in (("buildings", buildings), ("hazard", hazard)) if value is not None}
    given, table, _ = scenario_and_inputs(None if scenario is None else Path(scenario), options | inputs)
    if options.get("export") and given.out is None:
        raise InputError(Message("option_needs_another", option=option("export"), needed=option("out")))
    found = carry_out_risk(given, table, checkpoint=None if checkpoint is None else Path(checkpoint), progress=progress)
    issue(found.warnings)
    return Risk(found)
