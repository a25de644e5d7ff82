"""What a GIS calls the columns of risk."""

from quakeward.outputs.language import Language
from quakeward.outputs.risk.wording import RiskWording
from quakeward.results.risk import RiskRun

_OF_MONEY = ("aal", "value", "retro_cost", "aal_cut", "benefit")


def risk_aliases(run: RiskRun, language: Language) -> dict[str, str]:
    """Of every column that the buildings or the districts can have, beyond those of a run."""
    words = RiskWording.of(run, language)
    known = {key.removeprefix("field_"): words(key) for key in words.strings if key.startswith("field_")}
    known |= {name: words.in_currency(known[name]) for name in _OF_MONEY}
    families = {"of_rate": run.rate_columns, "of_chance": run.chance_columns, "of_count": run.count_columns}
    for key, columns in families.items():
        known |= {name: words(key, states=states) for name, states in zip(columns, words.reached(), strict=True)}
    return known
