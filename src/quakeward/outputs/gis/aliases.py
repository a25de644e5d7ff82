"""Readable names for columns, which a GIS shows in the place of their short ones."""

from collections.abc import Iterable

from quakeward.losses.totals import count_column
from quakeward.outputs.language import Language, filled
from quakeward.outputs.risk.aliases import risk_aliases
from quakeward.outputs.state_names import state_names
from quakeward.results.risk import RiskRun
from quakeward.results.run import Run


def _shock_aliases(run: Run, language: Language) -> dict[str, str]:
    words, numbers = language.strings("sequence"), range(1, len(run.record.get("shocks", ())))
    found = {f"{name}_{at}": filled(words[f"{name}_after"], number=at) for name in ("di", "sev") for at in numbers}
    return found | {name: words[name] for name in ("di_rise", "sev_rise")}


def field_aliases(run: Run, language: Language, columns: Iterable[str]) -> dict[str, str]:
    """Of those among the columns of a run's layers that the run made."""
    words, currency = language.strings("fields"), run.options.currency
    if isinstance(run, RiskRun):
        known = words | risk_aliases(run, language)
        return {name: known[name] for name in columns if name in known}
    known, totals = words | _shock_aliases(run, language), {"lost": words["lost"]}
    for column, state in zip(run.scale.columns, state_names(run.scale, run.rules, language), strict=True):
        known[column] = filled(words["of_chance"], state=state)
        known[f"w_{column.removeprefix('p_')}"] = filled(words["of_worst_chance"], state=state)
        totals[count_column(column)] = filled(words["of_count"], state=state)
    for name in run.measures:
        measure = language.common[f"measure_{name}"] + (f" ({currency})" if currency and name == "cost" else "")
        totals[name] = filled(words["of_measure"], measure=measure)
    for name, figure in totals.items():
        known[name] = figure
        known[f"{name}_p05"], known[f"{name}_p95"] = (
            filled(words[end], figure=figure) for end in ("of_low", "of_high")
        )
    return {name: known[name] for name in columns if name in known}


def building_aliases(run: Run, language: Language) -> dict[str, str]:
    """Of the result columns. The inventory's own keep their names, whatever those are."""
    return field_aliases(run, language, run.columns[: run.columns.get_loc("note") + 1])
