"""From flags or keywords, and perhaps a scenario file, to checked options."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Literal

from pandas import DataFrame
from pydantic import ValidationError

from quakeward.errors import InputError
from quakeward.files.text import require_no_escapes
from quakeward.files.toml import described, read_toml, remedy_of, validated
from quakeward.hazard.rupture.rupture_entry import RuptureEntry
from quakeward.messages import Message, option, say_aside
from quakeward.setup.earlier_run import is_results, read_earlier_run
from quakeward.setup.options import OPTIONS, RUPTURE_PARTS, Scenario


def _checked(values: Mapping[str, Any]) -> Scenario:
    """Flags or keywords. The error names the first that is wrong, as its user wrote it."""
    try:
        return Scenario.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        name, value = str(problem["loc"][0]), problem["input"]
        if name not in OPTIONS or not OPTIONS[name].flag or isinstance(value, Mapping):
            raise InputError(f"{described(problem, Scenario)}.") from error
        shown = value if name != "column" and isinstance(value, str | int | float | Path) else None
        raise InputError(Message("option_wrong", option=option(name, shown), remedy=remedy_of(problem))) from error


def _is_given(value: object) -> bool:
    return len(value) > 0 if isinstance(value, list | tuple) else value is not None


def _relocated(value: Any, folder: Path) -> Any:
    if isinstance(value, tuple):
        return tuple(_relocated(item, folder) for item in value)
    if isinstance(value, Path):
        require_no_escapes(value)
    # Scenario files travel between Windows and the rest.
    return folder / Path(str(value).replace("\\", "/")).expanduser() if isinstance(value, Path) else value


def _with_rupture(scenario: Scenario) -> Scenario:
    """With the magnitude, epicentre and depth as its rupture, or in the place of those in its `[rupture]` table."""
    if not (parts := {key: value for key in RUPTURE_PARTS if (value := getattr(scenario, key)) is not None}):
        return scenario
    first, table = option(next(iter(parts))), scenario.rupture
    for name, traits in OPTIONS.items():
        if traits.source and scenario.has(name) and not isinstance(getattr(scenario, name), RuptureEntry):
            raise InputError(Message("shaking_given_twice", first=[first], second=option(name)))
    for needed in ("magnitude", "epicentre"):
        if table is None and needed not in parts:
            raise InputError(Message("option_needs_another", option=first, needed=option(needed)))
    parts |= dict(zip(("lon", "lat"), parts.pop("epicentre", ()), strict=False))
    stated = table.model_dump(exclude_unset=True) if isinstance(table, RuptureEntry) else {}
    rupture = validated(stated | parts, RuptureEntry, "rupture")
    return scenario.model_copy(update={"rupture": rupture} | dict.fromkeys(RUPTURE_PARTS))


def for_command(scenario: Scenario, command: Literal["run", "risk"]) -> Scenario:
    """Without the keys that only the other command uses, of which it warns. One file may serve both."""
    if command == "risk" and scenario.earlier:  # it would pass for the risk of a town that is already damaged
        raise InputError(Message("option_not_of_risk", option=option("earlier")))
    defaults = {
        key: Scenario.model_fields[key].default for key, traits in OPTIONS.items() if not traits.serves(command)
    }
    if unused := [
        key for key in defaults if isinstance(value := getattr(scenario, key), DataFrame) or value != defaults[key]
    ]:
        say_aside(Message("keys_not_of_run" if command == "run" else "keys_not_of_risk", options=unused))
    return scenario.model_copy(update=defaults)


def load_scenario(path: Path | None, flags: Mapping[str, Any], without: Collection[str] = ()) -> Scenario:
    """The scenario file's options, with its paths taken from its own folder, and the flags given over them.

    A flag of None is not given. The file's keys in `without` are passed over. A results folder stands for
    a file with the options of its run.
    """
    given = _checked({key: value for key, value in flags.items() if _is_given(value) or key not in OPTIONS})
    if path is None:
        return _with_rupture(given)
    earlier = read_earlier_run(path) if is_results(path) else None
    keys, folder = (earlier.keys, earlier.base) if earlier else (read_toml(path), path.parent)
    stored = validated({key.replace("-", "_"): value for key, value in keys.items()}, Scenario, str(path))
    values = {key: getattr(stored, key) for key in stored.model_fields_set if key not in without}
    for key, traits in OPTIONS.items():
        if traits.names_file and isinstance(text := values.get(key), str) and traits.names_file(text, folder):
            values[key] = Path(text)
    values = {key: _relocated(value, folder) for key, value in values.items()}
    if earlier:
        # A list of inspections is meant to grow.
        earlier.warn_of_changes({*without, *given.model_fields_set, "inspections"})
    column = values.get("column", {}) | given.column
    values |= {key: getattr(given, key) for key in given.model_fields_set}
    return _with_rupture(Scenario.model_validate(values | {"column": column}))
