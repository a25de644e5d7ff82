"""Hazard curves from files, folders and zips of any layout. docs/reference/shaking.md lists the layouts."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from quakeward.errors import InputError
from quakeward.files.kinds import given_to, kind_of, require_kind
from quakeward.files.tables import SIZE_LIMIT, all_sheets, is_spreadsheet
from quakeward.files.text import decode, read_bytes
from quakeward.geo.map_archives import Member, contents
from quakeward.hazard.curves.headings import heading_of, statistic_in
from quakeward.hazard.curves.merge import merged
from quakeward.hazard.curves.model import HazardCurves
from quakeward.hazard.curves.nrml import nrml_curves
from quakeward.hazard.curves.stated import NoCurvesError, Reading, Source, Stated
from quakeward.hazard.curves.table_cells import cells_of, text_cells
from quakeward.hazard.curves.tables import table_curves
from quakeward.hazard.curves.usgs_json import usgs_curves
from quakeward.hazard.intensity_measures import measure_in, measure_name
from quakeward.messages import Message, option

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xml", ".json", *_WORKBOOKS)
_EXPORTED = (r"(hazard|quantile)_curve.*", r"(hazard|quantile)_(map|uhs).*", r"(curves|total)\.csv")
"""The names that OpenQuake and nshmp-haz give, best first. What lies beside such files is their other output."""
_PARTS = {"source", "gmm", "magnitude"}  # the folders in which nshmp-haz breaks the hazard down


def _any_of(parts: Iterator[partial[list[Stated]]], where: str | Path) -> list[Stated]:
    """The curves of a folder's files or a workbook's sheets, some of which may hold something else."""
    found, refusals = [], []
    for read in parts:
        try:
            found += read()
        except NoCurvesError as refusal:
            refusals.append(refusal)
    if not found:
        raise refusals[0] if refusals else NoCurvesError(f"{where} holds no hazard curves. Give their files.")
    return found


def _of_file(member: Member, reading: Reading) -> list[Stated]:
    data, path = read_bytes(member.path, SIZE_LIMIT), member.path.absolute()
    at_top = member.archive and "/" not in member.name.removesuffix(f" in {member.archive}")
    folder = member.archive.stem if member.archive and at_top else path.parent.name
    source = Source(member.name, (path.name, folder), reading)
    if is_spreadsheet(data):
        sheets = {title: rows for title, rows in all_sheets(member.name, data).items() if rows}

        def of_sheet(title: str) -> list[Stated]:
            names = (title, *source.names) if heading_of(title).known else source.names
            return table_curves(cells_of(Source(f"{member.name}, sheet {title!r}", names, reading), sheets[title]))

        return _any_of((partial(of_sheet, title) for title in sheets), member.name)
    text = decode(data)
    if re.match(r"\s*<", text):
        return nrml_curves(source, text)
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        return usgs_curves(source, text)
    return table_curves(text_cells(source, text))


def _wanted(members: list[Member], reading: Reading) -> list[Member]:
    """Those of a folder's files that may hold the mean hazard."""
    members = [one for one in members if one.path.suffix.casefold() in _SUFFIXES]
    for pattern in _EXPORTED:
        if named := [one for one in members if re.fullmatch(pattern, one.path.name)]:
            members = [one for one in named if _PARTS.isdisjoint(one.path.parts[-3:-1])] or named
            break
    said = [statistic_in(one.path.stem) for one in members]
    if "mean" in said and set(said) - {"mean", None}:  # a logic tree can have thousands of realisations
        reading.log.note("curves_mean_preferred")
        members = [one for one, statistic in zip(members, said, strict=True) if statistic in ("mean", None)]
    return [one for one in members if kind_of(one.path) in (None, "hazard_curves")]


def _of_path(path: Path, scratch: Path, reading: Reading) -> tuple[list[Stated], list[Path]]:
    """The curves, and the files that they came from."""
    require_kind(path, "hazard")
    if path.suffix.casefold() in _WORKBOOKS or (members := contents(path, scratch)) is None:
        return _of_file(Member(path, str(path)), reading), [path]
    members = _wanted(members, reading)
    stated = _any_of((partial(_of_file, member, reading) for member in members), path)
    read = [one for one in members if any(each.where.startswith(one.name) for each in stated)]
    if passed := [one.path.name for one in members if one not in read]:
        reading.log.note("curves_files_passed_over", files=passed)
    return stated, [one.archive or one.path for one in read]


def read_hazard_curves(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    years: float | None = None,
    measure: str | None = None,
) -> HazardCurves:
    """Read the hazard of one site or many, and merge its measures by site.

    Parameters
    ----------
    paths : path or sequence of paths
        Files, folders or zips.
    years : float, optional
        The time within which the probabilities hold, for files that do not state it.
    measure : str, optional
        "PGA" or such as "SA(0.3)", for files that do not state it.
    """
    given = list(dict.fromkeys(map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths)))
    if not given:
        raise InputError(Message("curves_not_given"))
    if years is not None and not 0 < years < float("inf"):
        raise InputError(Message("curves_years_wrong", years=years))
    found = measure_in(measure) if measure is not None else None
    if measure is not None and (found is None or found.rest):
        raise InputError(Message("curves_measure_wrong", measure=measure))
    reading = Reading(years, measure_name(found.period) if found else None)
    stated, files = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for path in given:
            with given_to("hazard", path):
                curves, read = _of_path(path, Path(scratch), reading)
            stated += curves
            files += read
    log = reading.log
    for name, value in (("years", years), ("measure", measure)):
        if value is not None and name not in reading.used:
            log.warn("curves_option_idle", option=option(f"hazard_{name}"))
    return replace(
        merged(given[0].absolute().name, stated, log),
        files=tuple(dict.fromkeys(files)),
        notes=tuple(dict.fromkeys(log.notes)),
        warnings=tuple(dict.fromkeys(log.warnings)),
    )
