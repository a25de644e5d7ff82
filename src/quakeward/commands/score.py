"""`quakeward score`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quakeward.commands import parameters

if TYPE_CHECKING:
    from quakeward.api.scoring import Score

_TYPOLOGIES_SHOWN = 10


def _figure(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def _between(low: float, high: float, form: str) -> str:
    return "-" if math.isnan(low) else f"{low:{form}} to {high:{form}}"


def _show(found: "Score") -> None:
    from quakeward.commands import console

    summary, tables = found.summary, found.tables
    grave, typologies = summary["auc_event"], tables["typology_scores"]
    labels = {
        "rps": "Ranked probability score",
        "rps_shares": "That of the observed shares",
        "skill": "Skill",
        "auc": f"Area under the ROC curve, {grave}",
        "brier": "Brier score",
    }
    console.sentences("How the survey was used", found.assumptions)
    console.say(f"\n{summary['buildings']:,.0f} buildings scored", "bold")
    rows = [
        [label, _figure(summary[name]["value"], ".3f"), _between(summary[name]["p05"], summary[name]["p95"], ".3f")]
        for name, label in labels.items()
    ]
    console.table(["Measure", "Value", "5-95%"], rows, numeric=(1, 2))
    console.say()
    console.table(
        ["Class", "Predicted", "Observed", "Observed less predicted, 5-95%"],
        [
            [name, f"{row.predicted:,.0f}", f"{row.observed:,.0f}", _between(row.excess_p05, row.excess_p95, "+z,.0f")]
            for name, row in tables["totals"].set_index("class").iterrows()
        ],
        numeric=(1, 2, 3),
    )
    console.say()
    console.table(
        ["Reaching", "Expected", "Observed", "Expected over observed"],
        [
            [row.event, f"{row.expected:,.0f}", f"{row.observed:,.0f}", _figure(row.ratio, ".2f")]
            for _, row in tables["exceedance"].iterrows()
        ],
        numeric=(1, 2, 3),
    )
    if len(typologies) > 1:
        console.say()
        console.table(
            ["Typology", "Buildings", f"Predicted {grave}", "Observed", "Skill"],
            [
                [
                    row.typology,
                    *(f"{row[name]:,.0f}" for name in ("buildings", "predicted_worse", "observed_worse")),
                    _figure(row.skill, ".3f"),
                ]
                for _, row in typologies[:_TYPOLOGIES_SHOWN].iterrows()
            ],
            numeric=(1, 2, 3, 4),
        )
    console.warn(found.warnings)


def score(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.", show_default=False)],
    observed: Annotated[Path, parameters.option("FILE", "The survey: id,state, grades with positions, or counts.")],
    column: Annotated[
        list[str] | None, parameters.option("ROLE=NAME", "The survey's state, id, date, lon or lat. Repeatable.")
    ] = None,
    crs: Annotated[str | None, parameters.option("CRS", "The survey's coordinate system.", "--crs")] = None,
    unlisted_undamaged: parameters.UnlistedUndamaged = False,
    out: Annotated[Path | None, parameters.option("DIR", "The folder for the scores. Default: DIR/score.")] = None,
    **flags: Any,
) -> None:
    """Score a run against the damage that was surveyed."""
    from quakeward.api import scoring
    from quakeward.commands import console
    from quakeward.outputs.folders.score import PROBLEMS
    from quakeward.setup.load_scenario import load_scenario

    columns = load_scenario(None, {"column": column}).column
    with console.own_warnings():
        found = scoring.score(
            results, observed, columns=columns, crs=crs, unlisted_undamaged=unlisted_undamaged, **flags
        )
    found.save(out := out or (results if results.is_dir() else results.parent) / "score")
    _show(found)
    problems = f" The rows to check are in {out / PROBLEMS}." if found.summary["problems"] else ""
    console.say(f"\nThe tables and figures are in {out}.{problems}")
