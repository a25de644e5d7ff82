"""The chunks that a run has finished, kept on disk so that it can go on after an interruption."""

import contextlib
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from quakeward.errors import OutputError
from quakeward.messages import Message
from quakeward.simulation.summaries import BuildingStatistics

FOLDER = ".quakeward-checkpoint"


class Checkpoint:
    """A file for each chunk, named by a fingerprint of all that it depends on, so no changed input can meet it."""

    def __init__(self, results: Path, tell: Callable[[str], object]) -> None:
        self._folder, self._tell = results / FOLDER, tell
        self._earlier = {path.stem for path in self._folder.glob("*.npz")}
        self._reused: list[str] = []  # chunks that are alike share a name
        self._held: list[int] | None = None

    def load(self, name: str) -> BuildingStatistics | None:
        """None if it is not there, or not whole."""
        if name not in self._earlier:
            return None
        try:
            with (self._folder / f"{name}.npz").open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
                if stored.zip.testzip():  # numpy may stop reading before a checksum is due
                    return None
                outcome = BuildingStatistics.from_arrays(stored)
        except Exception:  # a spoilt zip fails in a dozen ways, and the chunk can always be done again
            return None
        self._reused.append(name)
        return outcome

    def save(self, name: str, outcome: BuildingStatistics) -> None:
        """A file that is cut short fails its checksums when it is read."""
        try:
            self._folder.mkdir(exist_ok=True)
            with (self._folder / f"{name}.npz").open("wb") as stream:
                np.savez(stream, allow_pickle=False, **outcome.arrays())
        except OSError as error:
            raise OutputError(
                f"Cannot write to {self._folder.parent}: {error.strerror}. Earlier results are left as they were. "
                "Free some space, and run the same command again to go on."
            ) from error

    @contextlib.contextmanager
    def one_report(self) -> Iterator[None]:
        """Make one report of those of several analyses, once all have ended."""
        self._held = held = list[int]()
        try:
            yield
        finally:
            self._held = None
        self.report(sum(held))

    def report(self, chunks: int) -> None:
        """Say what became of an interrupted run's work, if there was any."""
        if self._held is not None:
            self._held.append(chunks)
            return
        if self._reused:
            self._tell(Message("resumed", count=len(self._reused), chunks=chunks))
        if stale := len(self._earlier.difference(self._reused)):
            self._tell(Message("chunks_stale", count=stale))

    def remove(self) -> None:
        """Once the results are saved."""
        shutil.rmtree(self._folder, ignore_errors=True)
