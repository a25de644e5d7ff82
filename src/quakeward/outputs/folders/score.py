"""The folder that `quakeward score` writes."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

import pandas

from quakeward.errors import OutputError
from quakeward.files.atomic_folder import require_free, staged
from quakeward.files.checksums import checksums
from quakeward.files.data_frames import table_checksums
from quakeward.files.overwriting import recorded_paths
from quakeward.messages import Message
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.gis.vector import write_geopackage
from quakeward.outputs.plots.scores import reliability_figure, residual_figure, totals_figure
from quakeward.outputs.results_folder import COMPARISON_RECORD, run_reference, write_record
from quakeward.results.risk import RISK_RECORD
from quakeward.results.run import FORMAT_VERSION, RUN_RECORD
from quakeward.surveys.survey import Survey
from quakeward.validation.bootstrap import DRAWS
from quakeward.validation.score_run import Score
from quakeward.version import __version__

SCORE_RECORD, PROBLEMS, RESIDUALS = "score.json", "problems.csv", "residuals.gpkg"


def for_json(value: Any, digits: int = 6) -> Any:
    """With numbers rounded, and null for NaN, which JSON lacks."""
    if isinstance(value, dict):
        return {key: for_json(inner, digits) for key, inner in value.items()}
    if isinstance(value, list):
        return [for_json(inner, digits) for inner in value]
    return (round(value, digits) if math.isfinite(value) else None) if isinstance(value, float) else value


def survey_inputs(observed: object, grades: object) -> list[dict[str, str | None]]:
    """The role, path and checksum of the survey, and of any table of grades."""
    given = {"observed": observed, "grades": grades}
    files = {role: [Path(one)] for role, one in given.items() if isinstance(one, str | PathLike) and Path(one).exists()}
    return sorted([*checksums(**files), *table_checksums(given)], key=lambda entry: entry["role"] != "observed")


def problem_table(survey: Survey) -> pandas.DataFrame:
    """The survey's rows that need checking."""
    return pandas.DataFrame(survey.problems, columns=["line", "id", "grade", "problem"])


def score_tables(score: Score) -> dict[str, pandas.DataFrame]:
    """By the names of their files, less ".csv"."""
    return {
        "totals": score.totals,
        "exceedance": score.brier.exceedance,
        "typology_scores": score.by_typology[0],
        "typology_totals": score.by_typology[1],
        "reliability": score.reliability,
        "problems": problem_table(score.survey),
    }


def score_summary(score: Score) -> dict[str, Any]:
    """The figures of score.json."""
    return {
        "buildings": float(score.sample.weights.sum()),
        "rows": int(score.rows.sum()),
        "left_out": dict(score.left_out),
        "problems": len(score.survey.problems),
        "thresholds": {
            event: index if score.run.has_index else None
            for event, index in zip(score.events, score.thresholds.indices, strict=True)
        },
        **{name: estimate._asdict() for name, estimate in score.scores.items()},
        "auc_event": score.events[score.first_severe],
        "brier": score.brier.score._asdict(),
        "miss": score.brier.miss,
        "exceedance": score.brier.exceedance.to_dict("records"),
        "totals": score.totals.to_dict("records"),
        "bootstrap": {"blocks": score.sample.count, "block_size": score.block_size, "draws": DRAWS},
    }


def save_score(score: Score, folder: Path, inputs: list[dict[str, str | None]], options: dict[str, Any]) -> None:
    """Write every output, or none. `inputs` are those of `survey_inputs`."""
    if any((folder / name).exists() for name in (RUN_RECORD, COMPARISON_RECORD, RISK_RECORD)):
        raise OutputError(Message("folder_holds_other_results", folder=folder))
    tables = {f"{name}.csv": table for name, table in score_tables(score).items()}
    figures = {"reliability.png": reliability_figure, "totals.png": totals_figure, "residuals.png": residual_figure}
    require_free(folder, [*tables, *figures, RESIDUALS], recorded_paths(inputs), SCORE_RECORD)
    record = {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "run": run_reference(score.run),
        "inputs": inputs,
        "options": options,
        **for_json(score_summary(score)),
        "notes": score.notes,
        "warnings": score.warnings,
    }
    with staged(folder, last=SCORE_RECORD) as staging:
        for name, table in tables.items():
            write_csv(table.round(4), staging / name)
        for name, draw in figures.items():
            draw(score).savefig(staging / name, dpi=130)
        write_geopackage(score.buildings(), staging / RESIDUALS)
        write_record(record, staging / SCORE_RECORD)
