"""Where the pieces of a town wait on disk between the rounds of a run."""

import contextlib
import pickle
import shutil
import threading
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

from quakeward.errors import OutputError
from quakeward.messages import Message

FOLDER = ".quakeward-town"


class Shelf:
    """Things by name, in a hidden folder within one that the caller has claimed, until its `with` block ends."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder / FOLDER, threading.Lock()
        self._paths: dict[Hashable, Path] = {}

    def __enter__(self) -> "Shelf":
        shutil.rmtree(self._folder, ignore_errors=True)  # a killed run's: only what this one wrote is ever unpickled
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def __contains__(self, name: Hashable) -> bool:
        return name in self._paths

    @contextlib.contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = str(error.strerror or error)
            raise OutputError(Message("cannot_write", folder=self._folder.parent, reason=reason)) from error

    def put(self, name: Hashable, thing: object) -> None:
        with self._lock, self._failures_named():
            if not self._paths:
                self._folder.mkdir(mode=0o700)
            path = self._paths.setdefault(name, self._folder / str(len(self._paths)))
        with self._failures_named(), path.open("wb") as stream:
            pickle.dump(thing, stream, protocol=5)

    def get(self, name: Hashable) -> Any:
        with self._failures_named(), self._paths[name].open("rb") as stream:
            return pickle.load(stream)
