"""A results folder in the place of a scenario file: the options of its run, and what has changed since."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from quakeward.errors import InputError
from quakeward.files.checksums import checksum
from quakeward.files.data_frames import IN_MEMORY
from quakeward.files.text import MEGABYTE, decode, read_bytes
from quakeward.messages import Message, say_aside

_RECORDS = ("run.json", "risk.json")
_NOT_REPEATED = ("out", "scheduler")
"""Earlier results are replaced, and a cluster is called, only when that is asked for."""


class _Input(BaseModel):
    role: str
    path: str | None
    sha256: str | None


class _Record(BaseModel):
    options: dict[str, Any]
    inputs: list[_Input]
    working_folder: str | None = ""
    """Empty in the records of release 0.1. None if the run was given buildings or records that were already read."""


@dataclass(frozen=True)
class EarlierRun:
    """What run.json says of how to repeat a run."""

    keys: dict[str, Any]
    """As a scenario file would hold them."""
    base: Path
    """The folder from which their paths are taken."""
    inputs: list[_Input]

    def warn_of_changes(self, replaced: Iterable[str]) -> None:
        """Name the inputs that are not what they were, but for those of the `replaced` options."""
        roles = set(replaced)
        paths = {self.base / one.path: one.sha256 for one in self.inputs if one.path and one.role not in roles}
        if changed := [path for path, earlier in paths.items() if checksum(path) != earlier]:
            say_aside(Message("inputs_changed", files=changed, count=len(changed)))


def is_results(path: Path) -> bool:
    """Whether a path is meant as a results folder, or as its record."""
    return path.is_dir() or path.name in _RECORDS


def _base(record: _Record, folder: Path) -> Path:
    """The run's working folder, or where that now is if it was moved or copied with the results inside it."""
    out, here = Path(str(record.options.get("out") or "").replace("\\", "/")).parts, folder.resolve().parts
    moved = [Path(*here[: -len(out)])] if out and here[-len(out) :] == out else []
    places = [*moved, Path(record.working_folder or Path.cwd())]
    paths = [one.path.replace("\\", "/") for one in record.inputs if one.path]
    return max(places, key=lambda place: sum((place / path).exists() for path in paths))


def read_earlier_run(path: Path) -> EarlierRun:
    """Read a results folder's record."""
    file = max((path / name for name in _RECORDS), key=Path.exists) if path.is_dir() else path
    if path.is_dir() and not file.exists():
        raise InputError(Message("scenario_folder_without_run", folder=path))
    text = decode(read_bytes(file, 256 * MEGABYTE))
    try:
        record = _Record.model_validate(json.loads(text))
    except (ValueError, ValidationError, RecursionError) as error:
        raise InputError(Message("scenario_record_unusable", file=file)) from error
    in_memory = record.working_folder is None or any(one.path == IN_MEMORY for one in record.inputs)
    if in_memory or not record.options.get("buildings"):
        raise InputError(Message("scenario_ran_in_memory", folder=file.parent))
    keys = {key: value for key, value in record.options.items() if value is not None and key not in _NOT_REPEATED}
    return EarlierRun(keys, _base(record, file.parent), record.inputs)
