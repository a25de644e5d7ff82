"""Hazard as one file states it, and what is taken from elsewhere when the file does not say."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

import numpy as np

from quakeward.errors import InputError
from quakeward.hazard.curves.headings import Heading, heading_of
from quakeward.messages import Message, RunLog
from quakeward.units import Floats, Integers

_LONGEST_SPAN = 100  # years. A longer time in a file's name is more likely a return period.


class NoCurvesError(InputError):
    """The file holds no hazard at all. Among the files of a folder, it is passed over."""


@dataclass(frozen=True)
class Stated:
    """Points of the curves of one measure. The arrays broadcast to (rows, points), and NaN is a point not given."""

    where: str
    measure: str
    lon: Floats
    lat: Floats
    levels: Floats
    """g."""
    rates: Floats
    """A year. Infinite for a probability of 1."""
    lines: Integers | None = None
    by_level: bool = True
    """The levels were chosen and their rates computed. On a hazard map it is the other way round."""
    statistic: str | None = None
    vs30: Floats | None = None
    unit_stated: bool = True


@dataclass
class Reading:
    """What the user says of the files, and what the user is to be told."""

    years: float | None = None
    measure: str | None = None
    log: RunLog = field(default_factory=RunLog)
    used: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Source:
    """A file or a sheet."""

    where: str
    names: tuple[str, ...]
    """The sheet's name, the file's and its folder's, nearest first."""
    reading: Reading

    @property
    def file(self) -> str:
        return next((name for name in self.names if "." in name), self.names[0])

    @cached_property
    def named(self) -> list[Heading]:
        """What each of `names` says."""
        suffixes = (".csv", ".txt", ".tsv", ".dat", ".xml", ".json", ".xlsx", ".xls", ".ods")
        paths = [PurePosixPath(name) for name in self.names]
        return [heading_of(path.stem if path.suffix.lower() in suffixes else path.name) for path in paths]

    def measure(self, stated: str | None) -> str:
        """The file's own, else the user's, else the one in its name."""
        if stated:
            return stated
        if self.reading.measure:
            self.reading.used.add("measure")
            return self.reading.measure
        for name, said in zip(self.names, self.named, strict=True):
            if said.measure:
                self.reading.log.note("curves_measure_from_name", name=name, measure=said.measure)
                return said.measure
        raise InputError(Message("curves_measure_unknown", file=self.where))

    def span(self, stated: float | None) -> float:
        """The years within which its probabilities hold: the file's own, else the user's, else those in its name."""
        if stated is not None:
            if not stated > 0:
                raise InputError(f"{self.where} gives probabilities within {stated:g} years. Correct that time.")
            return stated
        if self.reading.years:
            self.reading.used.add("years")
            return self.reading.years
        if (years := self.named[0].years) and years <= _LONGEST_SPAN:
            self.reading.log.warn("curves_years_from_name", name=self.names[0], years=years)
            return years
        raise InputError(Message("curves_years_unknown", file=self.where))

    def rates(self, chances: Floats | float, years: float | None) -> Floats:
        """The annual rates of a Poisson process that has these probabilities."""
        chances = np.asarray(chances, dtype=float)
        if (wrong := (chances < 0) | (chances > 1)).any():
            raise InputError(
                f"{self.where} holds the probability {chances[wrong][0]:g}. Give one from 0 to 1, or put (%) in the "
                "heading of percentages."
            )
        with np.errstate(divide="ignore"):
            return np.asarray(np.abs(np.log1p(-chances)) / self.span(years))
