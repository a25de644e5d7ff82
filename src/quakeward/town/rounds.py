"""Going over a town's pieces, again and again, until every question about the whole has its final answer.

In the first round a piece gets its own values back, as if it were the town. In each later one it gets what all gave in
the round before. The first question is thus right after one round, and each that hangs on it after one more.
"""

import contextvars
import copy
import hashlib
import threading
import traceback
from collections import Counter, deque
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from quakeward.errors import ClusterError, OutputError
from quakeward.town import Lookup, Whole, in_hand
from quakeward.town.memory import release_memory
from quakeward.town.shelf import Shelf
from quakeward.units import Integers

Value = TypeVar("Value")
_Question = tuple[str, int]  # a label, and how often the piece had used it before
AT_ONCE = 2
"""Pieces in hand. One's Python fills the gaps in the other's compiled work, which each spreads over all cores."""
_MOST_ROUNDS = 16
_LARGE = 500_000  # rows, from which what is gathered takes memory that matters


class PiecesDisagreeError(Exception):
    """Something was decided by a piece for itself, so only the town in one piece can be trusted."""


class _NotYetError(Exception):
    """The piece needs an answer that the next round will have."""


@dataclass
class _Answer:
    value: Any
    combine: Callable[..., Any]
    """Merges the pieces' values; or, if `value` lists the digests of their arrays, computes something of those."""
    gathers: bool = False
    pieces: int = 1
    computed: Any = None
    failure: Exception | None = None


def _alone(make: Callable[..., Value], *arrays: NDArray[Any]) -> Value:
    """With no piece in hand: whatever it reads, such as a file of districts, it has whole."""
    token = in_hand.set(Whole())
    try:
        return make(*arrays)
    finally:
        in_hand.reset(token)


@dataclass
class _Piece(Whole):
    rounds: "Rounds"
    number: int
    start: int
    given: dict[_Question, _Answer] = field(default_factory=dict)
    asked: Counter[str] = field(default_factory=Counter)
    guessed: bool = False

    def _ask(self, label: str, own: _Answer) -> _Answer | None:
        self.given[question := (label, self.asked[label])] = own
        self.asked[label] += 1
        answer = self.rounds.answers.get(question)
        self.guessed |= answer is None or answer.pieces < len(self.rounds.sizes)
        return answer

    def merged(self, label: str, own: Value, merge: Callable[[Value, Value], Value]) -> Value:
        answer = self._ask(label, _Answer(copy.copy(own), merge))
        return own if answer is None else answer.value

    def gathered(
        self, label: str, compute: Callable[..., Value], arrays: tuple[NDArray[Any], ...], given: Hashable, waits: bool
    ) -> Value | None:
        digest = hashlib.sha1(usedforsecurity=False)
        for at, array in enumerate(map(np.ascontiguousarray, arrays)):
            self.rounds.shelf.put((label, self.asked[label], at, self.number), array)
            digest.update(array.data)
        answer = self._ask(label, _Answer([own := (len(arrays), digest.digest(), given)], compute, gathers=True))
        if answer is None or answer.pieces < len(self.rounds.sizes) or answer.value[self.number] != own:
            self.guessed = True
            if waits:
                raise _NotYetError
            return None
        if answer.failure:
            raise answer.failure
        return answer.computed  # type: ignore[no-any-return]

    def once(self, label: Hashable, make: Callable[[], Value]) -> Value:
        with self.rounds.lock:
            if label not in self.rounds.made:
                self.rounds.made[label] = _alone(make)
            return self.rounds.made[label]  # type: ignore[no-any-return]

    def kept(self, label: str, make: Callable[[], Value]) -> Value:
        shelf, name = self.rounds.shelf, (label, self.number)
        if name in shelf:
            return shelf.get(name)  # type: ignore[no-any-return]
        shelf.put(name, found := _alone(make))
        return found

    def lookup(self, label: str, own: NDArray[Any]) -> Lookup:
        shelf, starts, reader = self.rounds.shelf, self.rounds.starts, self.rounds.readers.get(label)
        if reader is None:
            shelf.put((label, self.number), own)

        def values(rows: Integers) -> NDArray[Any]:
            found, piece = np.empty(len(rows), dtype=object), np.searchsorted(starts, rows, "right") - 1
            for number in np.unique(piece).tolist():
                within = rows[piece == number] - starts[number]
                found[piece == number] = reader(number, within) if reader else shelf.get((label, number))[within]
            return found

        return values

    def wait(self) -> None:
        if self.guessed:
            raise _NotYetError


class Rounds:
    """Of pieces with those numbers of rows. `readers` give a piece's rows for the labels of lookups that they know."""

    def __init__(
        self, sizes: Sequence[int], shelf: Shelf, readers: Mapping[str, Callable[[int, Integers], Any]] | None = None
    ) -> None:
        self.sizes, self.starts, self.shelf, self.readers = sizes, np.cumsum([0, *sizes]), shelf, readers or {}
        self.answers: dict[_Question, _Answer] = {}
        self.made: dict[Hashable, Any] = {}
        self.lock, self.stopping = threading.Lock(), threading.Event()
        self._settled = False

    def until_settled(self, step: Callable[[int], Value]) -> Generator[Iterator[Value], None, None]:
        """For each round, what `step` gives for each piece's number, less the pieces that stopped.

        Only the last round counts, and it has them all. A piece's error is raised once no answer could undo it.
        """
        for _ in range(_MOST_ROUNDS):
            results = self._round(step)
            try:
                yield results
            finally:
                results.close()
            if self._settled:
                return
        raise PiecesDisagreeError

    def _one(self, step: Callable[[int], Value], number: int) -> tuple[dict[_Question, _Answer], Any]:
        in_hand.set(piece := _Piece(self, number, int(self.starts[number])))
        try:
            return piece.given, step(number)
        except _NotYetError:
            return piece.given, _NotYetError()  # a traceback would hold on to all of the piece
        except (MemoryError, OutputError, ClusterError):
            raise
        except Exception as error:  # under answers that are still wrong, anything may fail
            traceback.clear_frames(error.__traceback__)
            return piece.given, error

    def _each(self, step: Callable[[int], Value]) -> Iterator[tuple[dict[_Question, _Answer], Any]]:
        begun, pool = deque[Future[Any]](), ThreadPoolExecutor(AT_ONCE)
        try:
            for number in range(len(self.sizes)):
                begun.append(pool.submit(contextvars.copy_context().run, self._one, step, number))
                if len(begun) > AT_ONCE:
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()
        finally:
            self.stopping.set()
            pool.shutdown(cancel_futures=True)
            self.stopping.clear()

    def _round(self, step: Callable[[int], Value]) -> Generator[Value, None, None]:
        answers: dict[_Question, _Answer] = {}
        failure, waiting, self._settled = None, False, False
        for given, result in self._each(step):
            for question, own in given.items():
                if (answer := answers.setdefault(question, own)) is not own:
                    answer.value = answer.value + own.value if own.gathers else own.combine(answer.value, own.value)
                    answer.pieces += 1
            if isinstance(result, _NotYetError):
                waiting = True
            elif isinstance(result, Exception):
                failure = failure or result
            else:
                yield result
            del given, result
        before, self.answers, changed = self.answers, answers, False
        for question, answer in answers.items():
            old = before.pop(question, None)
            if old and (old.value, old.pieces) == (answer.value, answer.pieces):
                answer.computed, answer.failure = old.computed, old.failure
            else:
                changed, old = True, None
                self._compute(question, answer)
            answer.combine = _alone  # lets go of the piece that it came from
        if changed or before:
            return
        if failure:
            raise failure
        if waiting or any(answer.pieces < len(self.sizes) for answer in answers.values()):
            raise PiecesDisagreeError
        self._settled = True

    def _compute(self, question: _Question, answer: _Answer) -> None:
        if not answer.gathers or answer.pieces < len(self.sizes):
            return
        if self.starts[-1] > _LARGE:
            release_memory()
        arrays = [
            np.concatenate([self.shelf.get((*question, at, number)) for number in range(len(self.sizes))])
            for at in range(answer.value[0][0])
        ]
        try:
            answer.computed = _alone(answer.combine, *arrays)
        except MemoryError:
            raise
        except Exception as error:
            answer.failure = error
