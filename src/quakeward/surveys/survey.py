"""Observed damage, joined to buildings. Scoring, fitting and updating all begin from it."""

from dataclasses import dataclass, field, replace

import numpy as np

from quakeward.damage.scales import DamageScale
from quakeward.errors import InputError, message_of
from quakeward.messages import Message, option
from quakeward.units import Flags, Floats, Integers


class EmptySurveyError(InputError):
    """The file is in order, but holds no row yet."""


class UngradedSurveyError(InputError):
    """The file lists buildings, but no grade yet."""


def or_name_column(problem: str, remedy: str, role: str, column: str = "NAME") -> InputError:
    """An error that naming one of the survey's columns would mend too."""
    named = option("column", f"{role}={column}")
    return InputError(Message("survey_or_column", problem=problem, remedy=remedy, option=named))


def without_naming_columns(error: InputError) -> InputError:
    """The same error, for a user who has no way to name the survey's columns."""
    said = message_of(error)
    return InputError(said.fields["problem"] if isinstance(said, Message) and said.code == "survey_or_column" else said)


@dataclass(frozen=True)
class Survey:
    """Observations, each of which puts buildings between a least and a worst state of `scale`.

    A graded building has one, which spans its rows if they contradict each other. A row of counts has one for each
    class that it tells apart. They are in the order of the buildings.
    """

    scale: DamageScale
    """EMS-98, unless the grades are the states of another scale."""
    cuts: tuple[int, ...]
    """The states at which the grading's classes begin, after the first."""
    building: Integers
    """Each observation's row of the inventory."""
    least: Integers
    worst: Integers
    number: Floats
    """The buildings that were counted, which may be none. NaN for a grade, which holds for all those of its row."""
    label: list[str]
    """For every row of the inventory, its grade as the file has it; "" if it has none."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[dict[str, str]] = field(default_factory=list)
    """Each row that could not be used as it stands: its `line`, `id`, `grade` and `problem`."""

    @classmethod
    def of_states(cls, scale: DamageScale, states: Integers) -> "Survey":
        """From the number of each building's state, which is -1 for one that was not observed."""
        seen, cuts = np.flatnonzero(states >= 0), tuple(range(1, len(scale.states)))
        label = np.array([*scale.states, ""], dtype=object)[states].tolist()
        return cls(scale, cuts, seen, states[seen], states[seen], np.full(len(seen), np.nan), label)

    def of_rows(self, rows: slice) -> "Survey":
        """Of those consecutive rows of the inventory alone."""
        kept = slice(*np.searchsorted(self.building, [rows.start, rows.stop]))
        by_observation = {name: getattr(self, name)[kept] for name in ("least", "worst", "number")}
        return replace(self, building=self.building[kept] - rows.start, label=self.label[rows], **by_observation)

    @property
    def observed(self) -> Flags:
        """By row of the inventory."""
        return self.rows_with(self.number != 0)

    @property
    def counted(self) -> bool:
        """Whether it holds counts by class."""
        return not np.isnan(self.number).all()

    @property
    def lists_only_damaged(self) -> bool:
        """Whether it omits some rows, and has no building that may be undamaged."""
        return not ((self.least == 0) & (self.number != 0)).any() and not self.observed.all()

    def on_ladder(self, levels: Floats) -> tuple[Integers, Integers]:
        """How many of a state model's `levels` each observation has reached: at least, and at most."""
        begins = np.array([0.0, *self.scale.thresholds, np.inf])
        return np.searchsorted(levels, begins[self.least], "right"), np.searchsorted(levels, begins[self.worst + 1])

    def rows_with(self, observations: Flags) -> Flags:
        """The rows of the inventory that have any of those observations."""
        return np.bincount(self.building[observations], minlength=len(self.label)) > 0

    def weights(self, count: Floats) -> Floats:
        """The buildings in each observation, given the `count` of each row of the inventory."""
        return np.where(np.isnan(self.number), count[self.building], self.number)

    def undecided(self, state: int) -> Flags:
        """The rows of the inventory of which it cannot tell whether they reached that state."""
        return self.rows_with((self.least < state) & (state <= self.worst))

    def with_undamaged(self, rows: Flags) -> "Survey":
        """With those rows of the inventory, which have no observation, in the grading's least class."""
        added = np.flatnonzero(rows)
        places = np.searchsorted(self.building, added)
        return replace(
            self,
            building=np.insert(self.building, places, added),
            least=np.insert(self.least, places, 0),
            worst=np.insert(self.worst, places, self.cuts[0] - 1),
            number=np.insert(self.number, places, np.nan),
        )
