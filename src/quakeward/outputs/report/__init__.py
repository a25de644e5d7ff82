"""report.html: one file, with no script and nothing remote, to read on a screen or on paper."""

import base64
from pathlib import Path

from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.language import Language
from quakeward.outputs.printed.printed_map import draw_map
from quakeward.outputs.printed.svg import svg_of
from quakeward.outputs.report import account, damage, first_page, learning, orientation, shaking
from quakeward.outputs.report.sequence import shock_table
from quakeward.outputs.report.wording import Wording
from quakeward.outputs.templates import write_template
from quakeward.results.run import Run

__all__ = ["map_picture", "write_report"]


def map_picture(run: Run, language: Language) -> str:
    """An SVG in base 64."""
    return base64.b64encode(svg_of(draw_map(run, language, heading=False)).encode()).decode("ascii")


def write_report(run: Run, language: Language, path: Path) -> None:
    """Write the report of a run that has its details. A run of a single sample has no intervals."""
    options = run.options
    words = Wording(language, intervals=run.sampled)
    write_template(
        "report/report.html",
        path,
        words=words,
        options=options,
        method=run.method,
        has_index=run.has_index,
        version=run.record["program_version"],
        earthquake=first_page.earthquake(run, words),
        run_date=first_page.run_date(run, words),
        trust=first_page.trust(run, words),
        map=map_picture(run, language),
        states=damage.states(run, words),
        states_text=damage.states_text(run, words),
        graded="calibrated" in run.rules,
        map_legend=chance_legend(run, language),
        summary=damage.summary(run, words),
        districts=damage.districts(run, words),
        inspection=damage.inspection(run, words, path.parent),
        learning=learning.learning(run, words),
        shocks=shock_table(run, words),
        typologies=damage.typologies(run, words),
        levels=damage.levels(run, words),
        orientation=orientation.orientation(run, words),
        shaking=shaking.shaking(run, words),
        account=account.account(run, words),
    )
