"""What only the whole town can tell, asked by code that may be holding just one piece of it.

A large town is assessed in pieces of consecutive rows. Whatever is decided, counted or refused by looking over the
rows must then come out as if all had been looked at, so such code asks here: `town.total("unnamed", unnamed.sum())`.
With the whole town in hand, the answer is simply what was given. In a piece it is what all pieces gave in the round
before, and `rounds.Rounds` goes over them until no answer changes.

Every piece must ask the same questions, so whether one is asked may hang on answers, but never on the piece's own rows.
"""

import operator
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from quakeward.messages import RunLog
from quakeward.units import Flags, Floats, Integers

Value = TypeVar("Value")
Item = TypeVar("Item", bound=Hashable)
Lookup = Callable[[Integers], NDArray[Any]]
"""Gives the values of some of the town's rows."""


class Whole:
    """The town in one piece. `rounds` has the other kind."""

    start = 0

    def merged(self, label: str, own: Value, merge: Callable[[Value, Value], Value]) -> Value:
        return own

    def gathered(
        self, label: str, compute: Callable[..., Value], arrays: tuple[NDArray[Any], ...], given: Hashable, waits: bool
    ) -> Value | None:
        return compute(*arrays)

    def once(self, label: Hashable, make: Callable[[], Value]) -> Value:
        return make()

    def kept(self, label: str, make: Callable[[], Value]) -> Value:
        return make()

    def lookup(self, label: str, own: NDArray[Any]) -> Lookup:
        return own.__getitem__

    def wait(self) -> None:
        return


_WHOLE = Whole()
in_hand: ContextVar[Whole] = ContextVar("in_hand", default=_WHOLE)


def merged(label: str, own: Value, merge: Callable[[Value, Value], Value]) -> Value:
    """The pieces' plain values, merged from the first on. `merge` may change its first argument."""
    return in_hand.get().merged(label, own, merge)


def total(label: str, own: Any) -> Any:
    """The sum of a number."""
    return merged(label, np.asarray(own).item(), operator.add)


def count(label: str, rows: Flags) -> int:
    """How many rows are so."""
    return int(total(label, np.count_nonzero(rows)))


def has(label: str, rows: Flags | bool) -> bool:
    """Whether any row is so."""
    return merged(label, bool(np.any(rows)), operator.or_)


def greatest(label: str, values: Floats) -> float:
    """Of the values that are not NaN; minus infinity if there are none."""
    return merged(label, float(np.fmax.reduce(values, axis=None, initial=-np.inf)), max)


def median_above(label: str, values: Floats, limit: float) -> bool:
    """Whether the median of the values is above the limit. False if there are none."""
    above = values > limit
    more = count(label, above) - count(label, ~above)
    middle = (greatest(label, values[~above]) - greatest(label, -values[above])) / 2
    return more > 0 or (more == 0 and middle > limit)


def _added(first: dict[Item, Any], second: dict[Item, Any]) -> dict[Item, Any]:
    for item, amount in second.items():
        first[item] = first.get(item, 0) + amount
    return first


def counts(label: str, own: Mapping[Item, Any]) -> Counter[Item]:
    """The sums of amounts by item, in the order in which the items first appear."""
    return Counter(merged(label, dict(own), _added))


def distinct(label: str, items: Iterable[Item]) -> list[Item]:
    """Each item once, in the order in which they first appear."""
    own = dict.fromkeys(items)
    return list(merged(label, own, operator.ior) | own)


def first(label: str, items: Iterable[Value], most: int) -> list[Value]:
    """The first few."""
    return list(merged(label, list(items)[:most], lambda before, more: (before + more)[:most]))


def own_rows(rows: int) -> slice:
    """Where the rows in hand, which are that many, lie among the town's."""
    return slice(start := in_hand.get().start, start + rows)


def _logging(make: Callable[..., Value]) -> Callable[..., tuple[Value, RunLog]]:
    return lambda *arrays: (make(log := RunLog(), *arrays), log)


def _said(log: RunLog, found: tuple[Value, RunLog]) -> Value:
    log.notes += found[1].notes
    log.warnings += found[1].warnings
    log.files |= found[1].files
    return found[0]


def gathered(
    label: str, log: RunLog, compute: Callable[..., Value], *arrays: NDArray[Any], given: Hashable = None
) -> Value:
    """What `compute` makes of a log and of those arrays of numbers for the whole town. It runs once, for all pieces.

    The result stays in memory, so it should hold few bytes a row. `given` is any answer that `compute` depends on.
    """
    found = in_hand.get().gathered(label, _logging(compute), arrays, given, waits=True)
    assert found is not None
    return _said(log, found)


def gathered_later(
    label: str, log: RunLog, compute: Callable[..., Value], *arrays: NDArray[Any], given: Hashable = None
) -> Value | None:
    """As `gathered`, but a piece goes on with None until that is known, which spares a round."""
    found = in_hand.get().gathered(label, _logging(compute), arrays, given, waits=False)
    return None if found is None else _said(log, found)


def once(label: Hashable, log: RunLog, make: Callable[[RunLog], Value]) -> Value:
    """The same thing for every piece and round. Its label must hold any answer that it depends on."""
    return _said(log, in_hand.get().once(label, _logging(make)))


def kept(label: str, make: Callable[[], Value]) -> Value:
    """Costly work on the rows in hand, which waits on disk for later rounds. It may depend on no unsettled answer."""
    return in_hand.get().kept(label, make)


def lookup(label: str, own: NDArray[Any]) -> Lookup:
    """A way for the `compute` of `gathered` to get a few rows of what is too large to gather, such as text."""
    return in_hand.get().lookup(label, own)


def wait() -> None:
    """Go no further in this round, unless every question so far has the whole town's answer."""
    in_hand.get().wait()
