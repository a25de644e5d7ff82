"""What the console says of a finished run: the result, and then the warnings that could change a decision."""

from collections.abc import Callable
from pathlib import Path

from quakeward.commands import console
from quakeward.losses.totals import count_column
from quakeward.outputs.language import Language, filled
from quakeward.outputs.report import damage, first_page
from quakeward.outputs.report.sequence import shock_table
from quakeward.outputs.report.wording import Estimate, Wording
from quakeward.outputs.results_folder import MAP, REPORT
from quakeward.outputs.run_warnings import by_weight
from quakeward.outputs.state_names import state_names
from quakeward.outputs.web.buildings import folder_of
from quakeward.results.run import Run


def _line(label: str, figure: Estimate) -> str:
    return f"{label}: {figure.value}" + (f" ({figure.span})" if figure.span else "")


def _state_table(run: Run, words: Wording) -> None:
    overall, names = run.overall, list(map(count_column, run.scale.columns))
    figures = [words.estimate(overall, name, overall["assessed"]) for name in names]
    columns = {
        words("state"): state_names(run.scale, run.rules, words.language),
        words("expected" if run.sampled else "buildings"): [one.value for one in figures],
    }
    if run.sampled:
        columns[words("interval")] = [one.span for one in figures]
    columns[words("share")] = [words.chance(overall[name] / overall["assessed"]) for name in names]
    console.table(list(columns), zip(*columns.values(), strict=True), numeric=range(1, len(columns)))


def _result(run: Run, words: Wording) -> None:
    overall, earthquake = run.overall, first_page.earthquake(run, words)
    console.say(". ".join([run.options.title or earthquake["name"], *earthquake["facts"]]) + ".")
    lost = words.estimate(overall, "lost", overall["assessed"])
    headline = words("console_lost" if run.sampled else "console_lost_median", value=lost.value, span=lost.span)
    console.say(headline, "bold")
    scope = words("console_scope", assessed=words.number(overall["assessed"]), total=words.number(overall["buildings"]))
    console.say(f"{scope} {first_page.trust(run, words)}\n")
    _state_table(run, words)
    for label, figure in damage.measures(run, words, overall):
        console.say(_line(label, figure))
    if shocks := shock_table(run, words):
        console.say(f"\n{shocks.title}", "bold")
        brief = [[row[0], *row[-2:]] for row in (shocks.headings, *shocks.rows)]
        console.table(brief[0], brief[1:], numeric=range(1, 3))
        console.say(" ".join([*shocks.notes[2:], shocks.caution]))


def _counted(title: str, counts: dict[str, int], words: Wording) -> None:
    console.counted(title, {words.language.message(phrase): count for phrase, count in counts.items()})


def assumptions(run: Run, words: Wording) -> None:
    """Print what was assumed of the whole, and of single buildings."""
    said = [damage.rule(run, words), *map(words.language.message, run.assumptions)]
    console.sentences(words("of_run"), said)
    _counted(words("of_buildings"), run.record["assumptions"]["buildings"], words)


def _assumed(run: Run, words: Wording) -> None:
    assumptions(run, words)
    sampling = "sampling_median" if run.options.median else "sampling_samples"
    samples = words(sampling, samples=words.number(run.options.samples), seed=run.options.seed)
    console.say(f"{words('sampling')}: {samples}")
    if run.has_index:
        index = words.language.common[f"index_{run.method}"]
        console.say(f"{words('mean_index')}: {words.number(run.overall['di_mean'], 2)} ({index})")


def sum_up(run: Run, folder: Path, verbose: bool) -> None:
    """Print it in the run's language, with the report's own words and figures."""
    words = Wording(Language.named(run.language).suited_to(run), run.sampled)
    console.say()
    _result(run, words)
    close(run, words, folder, _assumed if verbose else None)


def close(run: Run, words: Wording, folder: Path, assumed: Callable[[Run, Wording], None] | None) -> None:
    """Print the warnings, and where the results are. Given how to print what was `assumed`, leave nothing out."""
    verbose = assumed is not None
    grave, minor = by_weight(run)
    warnings = [*grave, *minor] if verbose else grave
    console.say()
    for warning in warnings:
        console.say(f"{words('console_warning')}: {words.language.message(warning)}", "yellow")
    _counted(words("not_assessed"), run.record["not_assessed"], words)
    if assumed:
        assumed(run, words)
    if verbose or warnings or run.record["not_assessed"]:
        console.say()
    if not verbose:
        console.say(words("console_minor", count=words.number(len(minor))) if minor else words("console_more"))
    console.say(words("console_results", folder=folder, map=folder / MAP, report=folder / REPORT))
    name_map_pieces(folder, words.language)


def name_map_pieces(folder: Path, language: Language) -> None:
    """Say so if the map in that folder is more than one file."""
    if pieces := folder_of(folder / MAP):
        console.say(filled(language.strings("report")["console_map_pieces"], pieces=pieces.name, map=MAP))
