"""A hidden folder in which a run keeps its work while it lasts."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from quakeward.errors import OutputError
from quakeward.messages import Message


class WorkingFolder:
    """It lies within a folder that the caller has `claimed`, and is removed when its `with` block ends."""

    def __init__(self, path: Path) -> None:
        self._folder = path

    def __enter__(self) -> Self:
        shutil.rmtree(self._folder, ignore_errors=True)  # a killed run's: only what this one wrote is ever unpickled
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    @contextlib.contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = str(error.strerror or error)
            raise OutputError(Message("cannot_write", folder=self._folder.parent, reason=reason)) from error
