"""A scenario file, run from Python."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas

from quakeward.api.result import Result
from quakeward.api.running import carry_out, issue
from quakeward.errors import InputError
from quakeward.messages import KEYWORDS, Message, option
from quakeward.motion.record import Record
from quakeward.setup.load_scenario import load_scenario
from quakeward.setup.options import Scenario

_KEYS = {keyword: key for key, keyword in KEYWORDS.items()}
_OF_THE_FILE = ("crs", "layer", "join", "join_key")


def _holds_records(value: object) -> bool:
    return any(isinstance(one, Record) for one in (value if isinstance(value, Sequence) else [value]))


def scenario_and_inputs(path: Path | None, options: Mapping[str, Any]) -> tuple[Scenario, Any, Any]:
    """The file's options under the keywords; then the buildings and the records, each None unless already read."""
    given = {_KEYS.get(name, name): value for name, value in options.items()}
    given = {key: list(value) if isinstance(value, Iterator) else value for key, value in given.items()}
    replaced = [key for key, value in given.items() if key != "column" or value is None]
    buildings = given.pop("buildings") if isinstance(given.get("buildings"), pandas.DataFrame) else None
    records = given.pop("records") if _holds_records(given.get("records")) else None
    scenario = load_scenario(path, given, without=replaced)
    if buildings is not None and (unused := [key for key in _OF_THE_FILE if scenario.has(key)]):
        raise InputError(Message("buildings_already_read", option=option(unused[0])))
    return scenario, buildings, records


def run_scenario(
    path: str | os.PathLike[str],
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> Result:
    """Run a scenario file, as ``quakeward run --scenario`` does.

    If the file or a keyword gives `out`, the results are saved there, in the place of any earlier ones.
    Otherwise nothing is written.

    Parameters
    ----------
    path : str or path
        A TOML file whose keys are the options in `quakeward manual options`. Its paths are taken from its own folder.
        A results folder gives the options of its run, but for `out` and `scheduler`.
    checkpoint : str or path, optional
        A folder in which to keep finished work, as for `assess`. The default is `out`, if there is one.
    progress : callable, optional
        Called with the number of buildings done and the number to do.
    **options
        Any keyword of `assess`, and `buildings`, `records`, `crs`, `layer`, `join`, `join_key`, `out` and `export`.
        Each takes the place of the file's key, but `columns` adds to the file's. None sets the file's key aside:
        ``out=None`` saves nothing. Paths are taken from the working folder. `buildings` may be a GeoDataFrame,
        and `records` may be `Record` objects.

    Returns
    -------
    Result
        Every building's damage, and the totals.

    Raises
    ------
    InputError
        If the file, a keyword or an input cannot be used. The message says what to do.
    OutputError
        If the results or the checkpoints cannot be written. Earlier results are left whole.

    Warns
    -----
    UserWarning
        For each thing that could change a decision.

    Examples
    --------
    >>> import tempfile, warnings
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "town.csv").write_text("id,lon,lat,typology\\nA,-1.7,37.67,URML-pre\\n")
    ...     scenario = Path(folder, "town.toml")
    ...     _ = scenario.write_text('buildings = "town.csv"\\nspectrum = "ec8:ag=0.1,ground=B"')
    ...     with warnings.catch_warnings(action="ignore"):
    ...         weak = run_scenario(scenario)
    ...         strong = run_scenario(scenario, spectrum="ec8:ag=0.4,ground=B")
    >>> strong.totals["di_mean"] > weak.totals["di_mean"]
    True
    """
    scenario, buildings, records = scenario_and_inputs(Path(path), options)
    if options.get("export") and scenario.out is None:
        raise InputError(Message("option_needs_another", option=option("export"), needed=option("out")))
    kept = None if checkpoint is None else Path(checkpoint)
    found = carry_out(scenario, buildings, records, checkpoint=kept, progress=progress)
    issue(found.warnings)
    return Result(found)
