"""Reading a survey of damage, and giving each building its grade or its counts."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TypeAlias

import geopandas
import numpy as np
import pandas
import pyproj

from quakeward.damage.scales import DamageScale
from quakeward.errors import InputError, listing
from quakeward.files.values import is_blank
from quakeward.messages import Message
from quakeward.surveys.counts import holds_counts, read_counts
from quakeward.surveys.grades import Grades, Grading, ems_grading, find_grading
from quakeward.surveys.survey import Survey, UngradedSurveyError, or_name_column
from quakeward.surveys.survey_file import SurveyFile, date_readings, read_survey_file
from quakeward.surveys.survey_join import SHARED_ID, Join, join_rows
from quakeward.units import Flags, Integers, Texts

NO_GRADE = Message("survey_row_no_grade")
UNKNOWN_GRADE = Message("survey_row_unknown_grade")
REPEATED = Message("survey_row_repeated")
CONTRADICTED = Message("survey_row_contradicted")
SUPERSEDED = Message("survey_row_superseded")
LATEST = Message("survey_row_latest")

_Amiss: TypeAlias = list[tuple[Integers, str]]
"""Rows of a survey, and what is amiss with them."""


def _graded(file: SurveyFile, scale: DamageScale, grades: Grades | None) -> tuple[str, Grading, list[str]]:
    """The likeliest column whose grades are known, their grading, and a warning if another column would do too."""
    found, failures = [], []
    # A run's own results or inspection list, to which somebody added what they saw.
    predicted = {"state"} if {"di_mean", "p_lost"} & set(file.table) and "state" not in file.given else set()
    if (seen := set(file.columns("state")) - predicted) and not any(any(file.cells(column)) for column in seen):
        raise UngradedSurveyError(Message("survey_ungraded", file=file.name, columns=sorted(seen)))
    for column in file.columns("state"):
        try:
            found.append((column, find_grading(Counter(file.cells(column)), scale, grades, column, file.name)))
        except InputError as error:
            failures.append(error)
    if not found and failures:
        raise failures[0]
    if not found:
        raise or_name_column(
            f"{file.name} has no column of damage grades among {listing(map(repr, file.table.columns), 20)}. "
            "Call it 'state'.",
            "name it",
            "state",
        )
    column, grading = found[0]
    if column in predicted:
        if len(found) == 1:
            raise or_name_column(
                f"{file.name} holds a run's results, whose 'state' is a prediction. Put what was seen in a column "
                "'observed'.",
                "name its column",
                "state",
            )
        column, grading = (found := found[1:])[0]
    return (
        column,
        grading,
        [Message("grades_rival_column", file=file.name, column=column, other=other) for other, _ in found[1:]],
    )


def _latest(file: SurveyFile, rows: Integers, buildings: Integers) -> Flags:
    """Which rows no other of their building is surely later than."""
    if not (columns := file.columns("date")):
        return np.ones(len(rows), dtype=bool)
    superseded = np.ones(len(rows), dtype=bool)
    for reading in date_readings(file.cells(columns[0])):
        dates = pandas.Series(reading[rows])
        superseded &= (dates < dates.groupby(buildings).transform("max")).to_numpy()
    return ~superseded


def _spans(spans: Integers, buildings: Integers, count: int) -> tuple[Integers, Integers]:
    """The least and the worst state of each building's rows. The worst is -1 for a building with none."""
    first, last = np.full(count, spans.max()), np.full(count, -1)
    np.minimum.at(first, buildings, spans[:, 0])
    np.maximum.at(last, buildings, spans[:, 1])
    return first, last


def _grading_note(name: str, column: str, grading: Grading, known: Mapping[str, tuple[int, int]]) -> str:
    in_order = sorted(known, key=lambda label: (known[label], label))
    meanings = [f"{label} = {grading.described(known[label])}" for label in in_order]
    if grading.name == "states":
        return Message("grades_read_as_states", column=column, file=name)
    return Message("grades_read_as", column=column, file=name, grading=Path(grading.name).name, meanings=meanings)


def unlisted_rows(survey: Survey, ids: Texts) -> Flags:
    """The buildings that the survey omits. One whose row has an unknown grade is listed, all the same."""
    listed = {one["id"] for one in survey.problems if one["problem"] in (NO_GRADE, UNKNOWN_GRADE, SHARED_ID)}
    unlisted = ~pandas.Series(ids).isin(listed - {""}).to_numpy()
    unlisted[survey.building] = False
    return np.asarray(unlisted)


def _usable_pairs(file: SurveyFile, join: Join, ids: Texts, ungraded: _Amiss) -> tuple[Integers, Integers, _Amiss]:
    """The rows that have both a grade and a building, their buildings, and what is amiss with the rest."""
    usable = ~np.isin(join.rows, np.concatenate([which for which, _ in ungraded]))
    amiss = [(np.flatnonzero(join.problems == kind), kind) for kind in sorted(set(join.problems) - {""})] + ungraded
    if not usable.any():
        reasons = "; ".join(f"{kind}: {len(which):,}" for which, kind in amiss if len(which))
        hint = f"Its ids are such as {listing(join.ids[:3])}, and the buildings' such as {listing(ids[:3])}. "
        raise InputError(
            f"No row of {file.name} gives a building a grade ({reasons}). {hint * bool(join.ids[0])}"
            "Check the file, its ids and its CRS."
        )
    return join.rows[usable], join.buildings[usable], amiss


def _reported(
    file: SurveyFile, join: Join, ids: Texts, labels: Texts, amiss: _Amiss
) -> tuple[list[dict[str, str]], list[str]]:
    """A survey's `problems`, and a warning for each kind."""
    names, warnings = join.ids.copy(), list[str]()
    names[join.rows] = ids[join.buildings]
    for which, kind in (entry for entry in amiss if len(entry[0])):
        examples = labels[which] if kind is UNKNOWN_GRADE else [names[row] or f"#{file.lines[row]}" for row in which]
        warnings.append(
            Message(
                "survey_rows_to_check", file=file.name, problem=kind, count=len(which), examples=dict.fromkeys(examples)
            )
        )
    return [
        {"line": str(file.lines[row]), "id": names[row], "grade": labels[row], "problem": kind}
        for row, kind in sorted((int(row), kind) for which, kind in amiss for row in which)
    ], warnings


def _from_counts(
    file: SurveyFile, buildings: geopandas.GeoSeries, ids: Texts, scale: DamageScale, grades: Grades | None
) -> Survey:
    counts, grading, join = read_counts(file), ems_grading(scale), join_rows(file, buildings, ids)
    labels, warnings = counts.labels(), list(counts.warnings)
    if grades is not None and not (isinstance(grades, str) and grades == grading.name):
        warnings.append(Message("counts_need_no_grades", file=file.name))
    rows, owners, amiss = _usable_pairs(file, join, ids, [(np.flatnonzero(~counts.usable), NO_GRADE)])
    for row in np.flatnonzero(np.bincount(rows) > 1):
        raise InputError(
            f"{file.where(row)}: the outline covers several buildings ({listing(ids[owners[rows == row]], 3)}), and "
            "its counts cannot be shared among them. Give it the id of one row of the inventory."
        )
    counted, first, place = np.unique(owners, return_index=True, return_inverse=True)
    for at in np.flatnonzero(labels[rows] != labels[rows[first]][place]):
        raise InputError(
            f"{file.where(rows[at])}: {ids[owners[at]]!r} has other counts in {file.where(rows[first[place[at]]])}. "
            "Add them up in one row, or remove the wrong one."
        )
    amiss.append((rows[np.bincount(place)[place] > 1], REPEATED))
    problems, to_check = _reported(file, join, ids, labels, amiss)
    label = np.full(len(ids), "", dtype=object)
    label[counted] = labels[rows[first]]
    group, least, worst, number = counts.groups(rows[first])
    state = np.array([grading.spans[str(grade)][0] for grade in range(counts.reached.shape[1])])
    return Survey(
        scale=grading.scale,
        cuts=tuple(np.unique(state[least[least > 0]]).tolist()),
        building=counted[group],
        least=state[least],
        worst=state[worst],
        number=number,
        label=label.tolist(),
        notes=[*file.provenance.log.notes, Message("counts_read", file=file.name), *join.notes],
        warnings=[*file.provenance.log.warnings, *join.warnings, *warnings, *to_check],
        problems=problems,
    )


def _from_grades(
    file: SurveyFile,
    buildings: geopandas.GeoSeries,
    ids: Texts,
    scale: DamageScale,
    grades: Grades | None,
    blank_is_unvisited: bool,
) -> Survey:
    column, grading, warnings = _graded(file, scale, grades)
    labels = file.cells(column)
    codes, distinct = pandas.factorize(labels)
    known = {label: span for label in distinct if (span := grading.span(label))}
    spans = np.array([known.get(label, (-1, -1)) for label in distinct])[codes]
    blank = np.array([is_blank(label) and label.casefold() != "none" for label in distinct])[codes]
    if (
        grades is None
        and grading.name == "ems-98"
        and not {grading.span("0"), grading.span("5")} <= set(known.values())
    ):
        warnings.append(Message("grades_taken_as_ems", file=file.name))

    join = join_rows(file, buildings, ids)
    ungraded: _Amiss = [
        (np.flatnonzero((spans[:, 0] < 0) & (blank == (kind is NO_GRADE))), kind) for kind in (NO_GRADE, UNKNOWN_GRADE)
    ]
    rows, owners, amiss = _usable_pairs(file, join, ids, ungraded)
    if blank_is_unvisited and {"rank", "p_lost"} <= set(file.table):
        # A run's own list names every building, so most of its rows are empty and nothing is amiss with them.
        amiss = [(which[~blank[which]], kind) for which, kind in amiss]

    first, last = _spans(spans[rows], owners, len(ids))
    differing = np.isin(owners, owners[(spans[rows, 0] != first[owners]) | (spans[rows, 1] != last[owners])])
    used = ~differing | _latest(file, rows, owners) if differing.any() else ~differing
    first, last = _spans(spans[rows[used]], owners[used], len(ids))
    spanned = np.isin(owners, owners[used & ((spans[rows, 0] != first[owners]) | (spans[rows, 1] != last[owners]))])
    amiss += [
        (np.unique(rows[which]), kind)
        for which, kind in (
            (~differing & (np.bincount(owners)[owners] > 1), REPEATED),
            (used & spanned, CONTRADICTED),
            (~used, SUPERSEDED),
            (differing & used & ~spanned, LATEST),
        )
    ]

    label = [""] * len(ids)
    for owner, text in dict.fromkeys(zip(owners[used].tolist(), labels[rows[used]], strict=True)):
        label[owner] += " / " * bool(label[owner]) + text
    problems, to_check = _reported(file, join, ids, labels, amiss)
    seen = np.flatnonzero(last >= 0)
    return Survey(
        scale=grading.scale,
        cuts=grading.cuts,
        building=seen,
        least=first[seen],
        worst=last[seen],
        number=np.full(len(seen), np.nan),
        label=label,
        notes=[*file.provenance.log.notes, _grading_note(file.name, column, grading, known), *join.notes],
        warnings=[*file.provenance.log.warnings, *join.warnings, *warnings, *to_check],
        problems=problems,
    )


def read_survey(
    source: str | os.PathLike[str] | pandas.DataFrame,
    buildings: geopandas.GeoSeries,
    ids: Texts,
    scale: DamageScale,
    *,
    grades: Grades | None = None,
    columns: Mapping[str, str] = MappingProxyType({}),
    crs: str | int | pyproj.CRS | None = None,
    blank_is_unvisited: bool = False,
) -> Survey:
    """The observed damage of `buildings`, whose ids are `ids`: a grade for each, or counts by class.

    `source` is a file, a DataFrame or a GeoDataFrame. `grades` is ems-98, copernicus, tags, or a `grade,state` table
    in a file or a DataFrame; by default the labels tell. `columns` names the survey's state, id, date, lon or lat,
    and `crs` takes the place of its own. See docs/reference/damage-files.md. A survey with no usable row raises
    InputError. With `blank_is_unvisited`, the rows without a grade of a run's own list or field layer are no problem.
    """
    file, ids = read_survey_file(source, columns, crs, buildings.crs), np.asarray(ids, dtype=object)
    if holds_counts(file):
        return _from_counts(file, buildings, ids, scale, grades)
    return _from_grades(file, buildings, ids, scale, grades, blank_is_unvisited)
