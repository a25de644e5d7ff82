"""What the console says of risk: the result, what the budget buys, and then the warnings."""

from pathlib import Path

from quakeward.commands import console, run_summary
from quakeward.outputs.language import Language
from quakeward.outputs.risk import summary
from quakeward.outputs.risk.retrofit_list import RETROFIT_LIST
from quakeward.outputs.risk.wording import RiskWording
from quakeward.results.risk import RiskRun


def sum_up_risk(run: RiskRun, folder: Path, verbose: bool) -> None:
    """Print it in the run's language, with the report's own words and figures."""
    words, overall = RiskWording.of(run, Language.named(run.language).suited_to(run)), run.overall
    console.say(f"\n{run.options.title or words('title')}. {words('scope')}.")
    console.say(summary.opening(run, words), "bold")
    scope = words("console_scope", assessed=words.number(overall["assessed"]), total=words.number(overall["buildings"]))
    console.say(f"{scope} {summary.trust(run, words)}\n")
    console.table(*summary.state_table(run, words), numeric=(1, 2, 3))
    for label, figure in summary.annual_figures(run, words, overall).items():
        console.say(f"{label}: {figure}")
    if run.retrofit:
        console.say(f"\n{words('retrofit')}", "bold")
        listed = "" if run.ranking is None else words("console_list", file=folder / RETROFIT_LIST)
        console.say(" ".join(filter(None, [*summary.spending(run, words), summary.discounting(run, words), listed])))
    run_summary.close(run, words, folder, run_summary.assumptions if verbose else None)
