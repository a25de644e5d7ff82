"""What every map is coloured by: the chance of severe damage or worse, in classes, with the figures of each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quakeward.damage.scales import SCALES, DamageScale
from quakeward.outputs.colours import NOT_ASSESSED, ChanceClasses, chance_classes, pooled
from quakeward.outputs.language import Language, filled
from quakeward.outputs.rounding import rounded
from quakeward.results.risk import RiskRun
from quakeward.results.run import Run
from quakeward.units import Floats, Integers

_USUAL = SCALES["default"]


def chance_labels(classes: ChanceClasses, language: Language) -> list[str]:
    """Such as "< 0.5%", "0.5 – 1%" and "≥ 1%"."""
    marks = [language.number(100 * limit, 1 if limit < 0.01 else 0) for limit in classes.breaks]
    ranges = (f"< {marks[0]}", *(f"{low} – {high}" for low, high in pairwise(marks)), f"≥ {marks[-1]}")
    return [f"{text}\u202f%" for text in ranges]


def has_severe_state(scale: DamageScale) -> bool:
    """Whether one of its states begins where severe damage does. A user's own scale may have none."""
    return _USUAL.thresholds[_USUAL.first_severe - 1] in scale.thresholds


def whole_parts(parts: Floats) -> Floats:
    """Whole numbers that add up to the rounded total, by largest remainders. assets/legend.js does the same."""
    whole = np.floor(parts)
    if (total := parts.sum()) >= 1:
        whole[np.argsort(whole - parts, kind="stable")[: int(total + 0.5 - whole.sum())]] += 1
    return whole


@dataclass(frozen=True)
class LegendRow:
    """One class, with its figures as texts."""

    colour: str
    label: str
    buildings: str
    expected: str


@dataclass(frozen=True)
class ChanceLegend:
    """The colouring of one run."""

    title: str
    columns: list[str]
    """The result columns that add up to the chance."""
    classes: ChanceClasses
    rows: list[LegendRow]
    """For each class, from the lowest."""
    total: LegendRow
    not_assessed: LegendRow
    _one_line: str
    _any_not_assessed: bool

    def described(self, row: LegendRow) -> str:
        """A row on one line, for a legend that has no columns."""
        if not row.expected:
            return f"{row.label} ({row.buildings})"
        return filled(self._one_line, range=row.label, buildings=row.buildings, expected=row.expected)

    def chances(self, run: Run) -> Floats:
        """Of each row of its run, or of a piece of that; NaN where it was not assessed."""
        return _summed(run, self.columns)

    def row_classes(self, run: Run) -> Integers:
        return self.classes.of(self.chances(run))

    @property
    def shown(self) -> list[LegendRow]:
        """As a legend lists them: from the worst, and then the buildings not assessed, if there are any."""
        return [*self.rows[::-1], *([self.not_assessed] if self._any_not_assessed else [])]


def _summed(run: Run, columns: list[str]) -> Floats:
    return np.asarray(np.sum([run.numbers(name) for name in columns], axis=0))


def chance_legend(run: Run, language: Language) -> ChanceLegend:
    """By the chance of the first state of the run's scale that is severe, or a worse one."""
    scale, words, number, columns = run.scale, language.common, language.number, run.severe_columns
    chances, count = np.vstack([pooled(_summed(piece, columns), piece.count) for piece in run.pieces()]).T
    classes, known = chance_classes(chances, count), ~np.isnan(chances)
    buildings, expected = (
        np.bincount(classes.of(chances[known]), weights[known], len(classes.colours)).astype(float)
        for weights in (count, count * chances)
    )

    def row(colour: str, label: str, held: float, exact: float, whole: float) -> LegendRow:
        few = held and not whole and (exact > 0 or run.sampled)  # samples cannot show that there will be none
        return LegendRow(colour, label, number(held), "<1" if few else number(rounded(whole, held)))

    whole = whole_parts(expected)
    named = filled(words["chance_of_state"], state=language.state(scale.states[scale.first_severe]))
    title = words["chance_of_severe"] if run.has_index and has_severe_state(scale) else named
    if isinstance(run, RiskRun):
        title = filled(words["chance_within"], chance=title, years=language.years(run.years))
    return ChanceLegend(
        title=title,
        columns=columns,
        classes=classes,
        rows=list(map(row, classes.colours, chance_labels(classes, language), buildings, expected, whole)),
        total=row("", words["in_all"], buildings.sum(), expected.sum(), expected.sum() if whole.any() else 0),
        not_assessed=LegendRow(NOT_ASSESSED, words["not_assessed"], number(np.nansum(count[~known])), ""),
        _one_line=words["class_figures"],
        _any_not_assessed=not known.all(),
    )
