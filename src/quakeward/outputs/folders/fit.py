"""The folder that `quakeward fit` writes."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas

from quakeward.capacity.readers.typology_file import read_typologies
from quakeward.errors import OutputError
from quakeward.files.atomic_folder import require_free, staged
from quakeward.files.overwriting import recorded_paths
from quakeward.fitting.fit_typologies import TypologyFit, fitted_mixtures
from quakeward.fitting.grade_probit import BETA_SIGMA
from quakeward.fitting.summaries import class_table, fold_table, left_out_table, scores, share_table
from quakeward.messages import Message
from quakeward.outputs.folders.fitted_typologies import MAPPING, TYPOLOGIES, write_inputs
from quakeward.outputs.folders.score import PROBLEMS, SCORE_RECORD, for_json, problem_table
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.plots.fit import share_figure
from quakeward.outputs.results_folder import COMPARISON_RECORD, write_record
from quakeward.results.risk import RISK_RECORD
from quakeward.results.run import FORMAT_VERSION, RUN_RECORD
from quakeward.version import __version__

FIT_RECORD, CLASSES, FOLDS, SHARES, PLOT = "fit.json", "classes.csv", "folds.csv", "shares.csv", "shares.png"
LEFT_OUT = "left_out.csv"


def require_free_for_fit(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder in which the fit would overwrite anything but an earlier fit."""
    if any((folder / name).exists() for name in (RUN_RECORD, COMPARISON_RECORD, RISK_RECORD, SCORE_RECORD)):
        raise OutputError(Message("folder_holds_other_results", folder=folder))
    names = (TYPOLOGIES, MAPPING, CLASSES, FOLDS, SHARES, PLOT, LEFT_OUT, PROBLEMS)
    require_free(folder, names, inputs, FIT_RECORD)


def fit_tables(fit: TypologyFit) -> dict[str, pandas.DataFrame]:
    """By the names of their files, less ".csv"."""
    return {
        "classes": class_table(fit),
        "folds": fold_table(fit),
        "shares": share_table(fit),
        "left_out": left_out_table(fit),
        "problems": problem_table(fit.survey),
    }


def fit_summary(fit: TypologyFit) -> dict[str, Any]:
    """The scores on the blocks that were left out, by what predicted them."""
    return {
        "buildings": float(fit.start.weights.sum()),
        "blocks": fit.start.count,
        "block_size": fit.block_size,
        "thresholds": dict(zip(fit.thresholds.events, fit.thresholds.indices, strict=True)),
        "auc_event": fit.thresholds.events[fit.thresholds.first_severe],
        **{name: {key: one._asdict() for key, one in found.items()} for name, found in scores(fit).items()},
    }


def _prior_record(fit: TypologyFit) -> dict[str, Any]:
    """The prior's standard deviations, in natural logarithms."""
    prior, labels = fit.prior, [one.kind.label for one in fit.classes]
    classes = dict(zip(labels, prior.classes.tolist(), strict=True))
    return {"event": prior.event, "classes": classes, "gaps": prior.gaps.tolist(), "beta": BETA_SIGMA}


def save_fit(fit: TypologyFit, folder: Path, surveys: list[dict[str, str | None]], asked: Mapping[str, object]) -> None:
    """Write every output, or none. `surveys` are from `survey_inputs`, and `asked` is the options that a run lacks."""
    options, inputs = fit.setting.options, [*fit.setting.inputs, *surveys]
    require_free_for_fit(folder, recorded_paths(inputs))
    source = Path(surveys[0]["path"] or "").name + f" ({options.title})" * bool(options.title)
    fitted = fitted_mixtures(fit, source)
    tables = fit_tables(fit)
    record = {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "options": {**options.model_dump(mode="json"), **asked},
        "inputs": inputs,
        "prior": for_json(_prior_record(fit)),
        "validation": for_json(fit_summary(fit), 10),
        "classes": json.loads(tables["classes"].to_json(orient="records", double_precision=4)),
        "problems": len(tables["problems"]),
        "notes": fit.notes,
        "warnings": fit.warnings,
    }
    with staged(folder, last=FIT_RECORD, inputs=recorded_paths(inputs)) as staging:
        write_inputs(fit, fitted, staging)
        read_typologies(staging / TYPOLOGIES)  # a curve that a run would refuse must not be handed over
        for name, table in tables.items():
            write_csv(table.round(8 if name == "left_out" else 4), staging / f"{name}.csv")
        share_figure(tables["shares"]).savefig(staging / PLOT, dpi=130)
        write_record(record, staging / FIT_RECORD)
