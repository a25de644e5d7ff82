"""report.html: one file, with no script and nothing remote, to read on a screen or on paper."""

import base64
import io
from pathlib import Path

from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.language import Language
from quakeward.outputs.printed.printed_map import map_figure
from quakeward.outputs.report import account, damage, first_page, learning, orientation, shaking
from quakeward.outputs.report.sequence import shock_table
from quakeward.outputs.report.wording import Wording
from quakeward.outputs.templates import write_template
from quakeward.results.run import Run

__all__ = ["map_picture", "write_report"]

_MAP_DOTS = 200  # an inch


def map_picture(run: Run, language: Language) -> str:
    """A PNG in base 64."""
    picture = io.BytesIO()
    map_figure(run, language, heading=False).savefig(picture, format="png", dpi=_MAP_DOTS)
    return base64.b64encode(picture.getvalue()).decode("ascii")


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
