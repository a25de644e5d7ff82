"""Hazard in a table, long or wide.

A point of a curve is a level and how often it is exceeded. One of the two is in a cell. The other is in the cell's
heading, or in another column of its row.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas

from quakeward.errors import InputError, listing
from quakeward.files.text import name_key, trimmed
from quakeward.files.values import is_blank, number
from quakeward.hazard.curves.headings import Heading, heading_of, statistic_in
from quakeward.hazard.curves.stated import NoCurvesError, Stated
from quakeward.hazard.curves.table_cells import Cells
from quakeward.hazard.intensity_measures import measure_name, shaking_unit
from quakeward.messages import Message
from quakeward.units import ACCELERATION_UNITS, GRAVITY, Floats

_SHORTEST_RETURN = 5.0  # years. A smaller number in a heading is no return period.
_LONGEST_PERIOD = 20.0  # s
_FEWEST_LEVELS = 6  # with fewer, bare numbers in a header could as well be probabilities
_SPANS = ("investigationtime", "years", "timespan", "exposuretime")
_PREFERRED = ("return_period", "rate", "probability")


@dataclass(frozen=True)
class _Series:
    """A column's points, one for each row. Levels are still in the file's unit."""

    said: Heading
    levels: Floats
    rates: Floats
    by_level: bool


def _title(text: str) -> Heading:
    """What the lines above the header say. OpenQuake says it as key=value, among figures of other kinds."""

    def value(key: str) -> str | None:
        found = re.search(rf"(?i)(?<![a-z]){key}\s*[=:]\s*u?['\"]*([\w().-]+)", text)
        return found[1] if found else None

    time, measure, statistic = value("investigation[_ ]?time"), value("imt"), value("(?:kind|statistics)")
    if time or measure or value("generated_by"):
        kind = statistic and (statistic_in(statistic) or statistic)
        named = measure and (heading_of(measure).measure or measure)
        return Heading(text, None, named, "g", "probability", number(time or ""), statistic=kind)
    said = heading_of(" ".join(text.split())[:2000])
    return replace(said, role=None, years=said.years if said.kind == "probability" or said.chance else None)


def _headings(cells: Cells) -> dict[int, Heading]:
    """By column. Some headings are understood only from their cells, or from the others."""
    headings = dict(enumerate(map(heading_of, cells.header)))
    chances = [at for at, said in headings.items() if said.kind == "probability"]
    for at, said in headings.items():
        key, first = name_key(said.text), cells.rows[0][1][at]
        if said.role == "measure" and max(number(text) or 0 for text in set(cells.texts(at))) > _LONGEST_PERIOD:
            headings[at] = Heading(said.text, kind="return_period")  # "T" or "period"
        elif not said.role and heading_of(first).measure and number(first) is None:
            headings[at] = Heading(said.text, "measure")
        elif key in ("x", "y") and len(headings) > 2:
            headings[at] = Heading(said.text, "lon" if key == "x" else "lat")
        elif key in _SPANS and chances and len(set(cells.texts(at))) == 1:
            headings[at] = Heading(said.text, "site")
            headings |= {one: replace(headings[one], years=headings[one].years or number(first)) for one in chances}
        elif chances == [at] and (said.figure or 0) >= 1 and not said.years and not said.unit:
            headings[at] = replace(said, years=said.figure, figure=None)  # "poe_50"
        elif said.figure is not None and np.isnan(said.figure):
            headings[at] = Heading(said.text)
    return headings


class _Table:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.source, self.title = cells, cells.source, _title(cells.title)
        self.headings, self.used = _headings(cells), set[int]()
        self.roles: dict[str, int] = {}
        for at, said in self.headings.items():
            if said.role and self.roles.setdefault(said.role, at) != at and said.role != "site":
                first = cells.header[self.roles[said.role]]
                raise InputError(f"{self.source.where} has both {first!r} and {said.text!r}. Remove one.")
        self.data = {
            at: said for at, said in self.headings.items() if not said.role and not all(map(is_blank, cells.texts(at)))
        }

    def _unclear(self, error: type[InputError] = InputError) -> InputError:
        named = f" ({listing(map(repr, filter(None, self.cells.header)))})" if any(self.cells.header) else ""
        return error(
            f"{self.source.where}: its columns{named} do not say how often each level of shaking is exceeded. Give a "
            'header such as "return period,PGA (g)", "PGA (g),annual rate" or "PGA (g),probability in 50 years".'
        )

    @cached_property
    def _default(self) -> Heading:
        """How exceedances are counted where no heading says: by the title, else the user, else the file's name."""
        named = self.source.named[0]
        if self.title.kind:
            return self.title
        if named.kind == "rate" and not self.source.reading.years:
            self.source.reading.log.warn("curves_rates_from_name", name=self.source.names[0])
            return named
        return Heading("", kind="probability")

    def _rates(self, at: int, said: Heading) -> Floats:
        """A column of return periods, rates or probabilities, as annual rates."""
        texts = self.cells.texts(at)
        self.used.add(at)
        if number(texts[0]) is None and all((one := heading_of(text)).chance and one.years for text in set(texts)):
            return np.array([self._fixed(heading_of(text)) for text in texts])
        said = said if said.kind else replace(said, kind="probability") if said.years else self._default
        if said.kind == "return_period":
            years = self.cells.numbers(at, r"y[a-z]*\.?|a[nñ]\w*", thousands=".,")
            if (years == 0).any():
                raise self.cells.fault(int((years == 0).argmax()), at, "a return period above 0")
            return 1 / years
        if said.kind == "rate":
            return self.cells.numbers(at) / (said.years or 1.0) / (100 if said.percent else 1)
        chances = self.cells.numbers(at, "%")
        marked = np.array([text.rstrip().endswith("%") for text in texts]) if "%" in "".join(texts) else np.False_
        if said.percent and not marked.any() and np.nanmax(chances) <= 1:
            # A spreadsheet shows 0.1 as 10%.
            raise InputError(
                f"{self.source.where}: {said.text!r} is in percent, but no value is above 1. If 0.1 stands for 10%, "
                "take the % out of the heading. If not, give annual rates."
            )
        return self.source.rates(chances / np.where(marked | said.percent, 100, 1), said.years or self.title.years)

    def _levels(self, at: int) -> Floats:
        unit = self.headings[at].unit
        self.used.add(at)
        thousands = ".," if unit in ("cm/s2", "gal", "mm/s2", "mg") else ""
        return self.cells.numbers(at, re.escape(unit or "g"), thousands)

    def _fixed(self, said: Heading) -> float | None:
        """The annual rate that a heading gives its whole column, as "PGA-0.1", "PGA_475" and "10% in 50 years" do."""
        if said.chance is not None:
            return float(self.source.rates(said.chance, said.years or self.title.years))
        if said.kind in ("rate", "probability") or not (said.years or said.figure):
            return None
        if said.figure is not None and said.figure < 1 and said.measure and not said.kind:
            return float(self.source.rates(said.figure, said.years or self.title.years))
        years = said.years or said.figure or 0
        if (years < _SHORTEST_RETURN and not said.kind) or (said.years and said.figure):
            raise self._unclear()
        return 1 / years

    def _is_rising(self, columns: list[int], by: list[float]) -> bool:
        values = np.column_stack([self.cells.numbers(at) for at in columns])[:, np.argsort(by)]
        return bool(np.nansum(np.sign(np.diff(values))) > 0)

    def _headless(self) -> None:
        """Give headings to two bare columns."""
        if len(self.data) != 2 or len(self.cells.rows) < 2:
            raise self._unclear(NoCurvesError)
        first, second = self.data
        one, other = (self.cells.numbers(at) for at in self.data)
        steps = [np.nansum(np.sign(np.diff(values))) for values in (one, other)]
        if steps[0] * steps[1] > 0 and max(np.nanmax(one), np.nanmax(other)) > _LONGEST_PERIOD:
            first, second = (first, second) if np.nanmax(one) < np.nanmax(other) else (second, first)
            self.data[second] = Heading("", kind="return_period")
            self.source.reading.log.warn("curves_return_periods_assumed", file=self.source.file, column=second + 1)
        elif steps[0] > 0 and steps[1] <= 0:
            self.data[second] = Heading("", exceedance=True)
        else:
            raise self._unclear(NoCurvesError)
        self.data[first] = Heading("", shaking=True)

    def _bare(self, columns: dict[int, float]) -> Iterator[_Series]:
        """Columns headed by numbers alone: return periods, or the levels of nshmp-haz."""
        figures = list(columns.values())
        if min(figures) >= _SHORTEST_RETURN and self._is_rising(list(columns), figures):
            self.source.reading.log.note("curves_headings_are_return_periods", file=self.source.file)
            for at, years in columns.items():
                yield _Series(self.headings[at], self._levels(at), np.array(1 / years), False)
            return
        if len(columns) < _FEWEST_LEVELS or not ("lon" in self.roles or self.title.kind):
            raise self._unclear()
        counted = self.title
        if not counted.kind and (self.source.reading.years or self.source.named[0].years):
            counted = Heading("", kind="probability")
        elif not counted.kind:
            counted = Heading("", kind="rate")
            self.source.reading.log.note("curves_taken_for_nshmp")
        for at, level in columns.items():
            yield _Series(Heading("", unit=self.title.unit or "g"), np.array(level), self._rates(at, counted), True)

    def _wide(self) -> Iterator[_Series]:
        """The columns whose headings hold a level or a frequency."""
        bare = {at: value for at, said in self.data.items() if (value := number(said.text)) is not None}
        if len(bare) > 1:
            yield from self._bare(bare)
            return
        for at, said in self.data.items():
            if said.kind in ("rate", "probability") and said.figure is not None:
                if any(one.shaking for one in self.data.values()) or (
                    "measure" in self.roles and not said.unit and not self.title.unit
                ):
                    raise self._unclear()  # the figure could be the probability
                yield _Series(replace(said, unit=said.unit or "g"), np.array(said.figure), self._rates(at, said), True)
            elif said.unit and said.figure is not None and not (said.shaking or said.kind or said.years):
                yield _Series(said, np.array(said.figure), self._rates(at, said), True)
            elif said.known and (rate := self._fixed(said)) is not None:
                openquake = said.figure is not None and said.figure < 1
                yield _Series(replace(said, unit=said.unit or "g" * openquake), self._levels(at), np.array(rate), False)

    def _long(self) -> Iterator[_Series]:
        """Columns of levels beside columns of frequencies, with one of either."""
        data = {at: said for at, said in self.data.items() if said.chance is None}
        counts = {
            at: said
            for at, said in data.items()
            if (said.exceedance and not said.unit and not said.kind)
            or (said.kind and said.figure is None and not (said.kind == "return_period" and said.years))
        }
        rest = {at: said for at, said in data.items() if at not in counts}
        if counts:  # numbers over the other columns are then periods of vibration
            periods = {at: number(re.sub(r"(?i)^t\s*=?|s(ec)?$", "", said.text)) for at, said in rest.items()}
            for at, period in periods.items():
                if period is not None and 0 <= period <= _LONGEST_PERIOD:
                    rest[at] = Heading(rest[at].text, measure=measure_name(period), shaking=True)
        rest = {at: said for at, said in rest.items() if said.known and said.figure is None and not said.years}
        levels = {at: said for at, said in rest.items() if said.shaking or said.unit}
        if not counts and len(generic := [at for at, said in levels.items() if not said.measure]) == 1:
            counts = {at: said for at, said in rest.items() if at != generic[0]}
            levels = {generic[0]: levels[generic[0]]}
        elif not counts and len(levels) == 1:
            counts = {at: said for at, said in rest.items() if at not in levels}
        elif counts and not levels:
            levels = rest
        if not counts or not levels:
            return
        # Beside a return period, a probability only says the same again.
        best = min(_PREFERRED.index(said.kind or "probability") for said in counts.values())
        counts = {at: said for at, said in counts.items() if (said.kind or "probability") == _PREFERRED[best]}
        for at, count in {(one.measure, one.statistic): (at, one) for at, one in counts.items()}.values():
            rates = self._rates(at, count)
            for column, level in levels.items():
                if count.measure and level.measure and count.measure != level.measure:
                    continue
                values = self._levels(column)
                by_level = count.kind != "return_period" and (
                    "lon" not in self.roles or len(np.unique(values)) <= len(np.unique(rates))
                )
                said = replace(level, measure=level.measure or count.measure)
                yield _Series(replace(said, statistic=level.statistic or count.statistic), values, rates, by_level)

    def _named(self) -> Iterator[_Series]:
        """A map or a spectrum whose one return period is in its title or its file's name."""
        levels = {at: said for at, said in self.data.items() if said.shaking}
        for said in (
            heading_of(self.title.text) if self.title.kind != "probability" else self.title,
            self.source.named[0],
        ):
            if levels and (said.chance or (said.years and said.kind in (None, "return_period"))):
                rate = self._fixed(replace(said, figure=None))
                self.source.reading.log.note(
                    "curves_return_period_from_name", name=self.source.names[0], years=1 / (rate or 1)
                )
                yield from (_Series(one, self._levels(at), np.array(rate), False) for at, one in levels.items())
                return

    def series(self) -> list[_Series]:
        if not any(self.cells.header) or not any(said.known or said.role for said in self.headings.values()):
            self._headless()
        if found := list(self._long()) or list(self._wide()) or list(self._named()):
            if unused := [said.text for at, said in self.data.items() if at not in self.used and said.text]:
                self.source.reading.log.note("curves_columns_unused", columns=unused)
            return found
        if "lon" in self.roles and any(said.measure for said in self.data.values()):
            raise NoCurvesError(Message("curves_one_field", file=self.source.where))
        raise self._unclear(NoCurvesError)

    def _labels(self, role: str) -> list[str]:
        if role not in self.roles:
            return [""] * len(self.cells.rows)
        texts = [trimmed(text) for text in self.cells.texts(self.roles[role])]
        if "" in texts:
            raise self.cells.fault(texts.index(""), self.roles[role], "a value in every row")
        return texts

    def _places(self) -> tuple[Floats, Floats]:
        if ("lon" in self.roles) != ("lat" in self.roles):
            raise InputError(f"{self.source.where} has only one of the columns lon and lat. Add the other.")
        if "lon" in self.roles:
            return self.cells.degrees(self.roles["lon"], -360, 360), self.cells.degrees(self.roles["lat"], -90, 90)
        return np.full(len(self.cells.rows), np.nan), np.full(len(self.cells.rows), np.nan)

    def _vs30(self) -> Floats | None:
        if "vs30" in self.roles:
            return self.cells.numbers(self.roles["vs30"], "m/s", thousands=".,")
        found = re.search(r"(?i)vs,?_?30(?:_value)?[\s=:,;(]*(?:of )?(\d{3,4})(?!\d)", self.cells.title)
        return np.full(len(self.cells.rows), float(found[1])) if found else None

    def stated(self) -> Iterator[Stated]:
        series, (lon, lat), vs30, lines = self.series(), self._places(), self._vs30(), self.cells.lines
        labels = pandas.DataFrame({role: self._labels(role) for role in ("measure", "statistic", "unit")})
        columns: dict[tuple[str | None, str | None, str | None, bool], list[_Series]] = {}
        for one in series:
            columns.setdefault((one.said.measure, one.said.statistic, one.said.unit, one.by_level), []).append(one)
        for (measure, statistic, unit, by_level), together in columns.items():
            levels = np.column_stack([np.broadcast_to(one.levels, lon.shape) for one in together])
            rates = np.column_stack([np.broadcast_to(one.rates, lon.shape) for one in together])
            for key, rows in labels.groupby(list(labels), sort=False).indices.items():
                in_row = dict(zip(labels, key, strict=True))
                own = measure or _measure_of(in_row["measure"]) or self.title.measure
                kind = statistic or in_row["statistic"] or self.title.statistic
                size = shaking_unit(in_row["unit"]) or in_row["unit"] or unit or heading_of(in_row["measure"]).unit
                size = size or self.title.unit
                yield Stated(
                    where=self.source.where,
                    measure=(named := self.source.measure(own)),
                    lon=lon[rows],
                    lat=lat[rows],
                    levels=levels[rows] * self._in_g(size or "g", named),
                    rates=rates[rows],
                    lines=lines[rows],
                    by_level=by_level,
                    statistic=(statistic_in(kind) or kind) if kind else self.source.named[0].statistic,
                    vs30=None if vs30 is None else vs30[rows],
                    unit_stated=bool(size),
                )

    def _in_g(self, unit: str, measure: str) -> float:
        if unit not in ACCELERATION_UNITS and re.fullmatch(r"PGA|SA\S*", measure):
            raise InputError(f"{self.source.where}: {measure} is in {unit!r}. Give it in g, %g, m/s2 or cm/s2.")
        return ACCELERATION_UNITS.get(unit, GRAVITY) / GRAVITY


def _measure_of(cell: str) -> str | None:
    """Of a cell that holds a measure's name, or a period in s. A period of -1 stands for PGV."""
    if (period := number(cell.removesuffix("s"))) is not None:
        return measure_name(period) if period >= 0 else "PGV"
    return heading_of(cell).measure or cell


def table_curves(cells: Cells) -> list[Stated]:
    """The curves of a table in any of the layouts of docs/reference/shaking.md."""
    return list(_Table(cells).stated())
