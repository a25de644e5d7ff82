"""Where the pieces of a town wait on disk between the rounds of a run."""

import pickle
import threading
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from quakeward.town.working_folder import WorkingFolder

FOLDER = ".quakeward-town"


class Shelf(WorkingFolder):
    """Things by name."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder / FOLDER)
        self._lock = threading.Lock()
        self._paths: dict[Hashable, Path] = {}

    def __contains__(self, name: Hashable) -> bool:
        return name in self._paths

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
