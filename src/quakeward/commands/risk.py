"""`quakeward risk`."""

from typing import Any

from quakeward.commands import parameters
from quakeward.errors import InputError
from quakeward.messages import Message


def risk(
    buildings: parameters.Buildings = None,
    scenario: parameters.Scenario = None,
    verbose: parameters.Verbose = False,
    **flags: Any,
) -> None:
    """Map annual risk from hazard curves, and rank retrofits.

    It needs the buildings, hazard curves and a folder. All else has a default:

    \b
    quakeward risk town.gpkg --hazard hazard_curve-mean-PGA.csv --out maps/risk
    """
    from quakeward.setup.load_scenario import load_scenario

    if buildings and buildings.suffix.lower() == ".toml":
        raise InputError(Message("scenario_as_buildings", file=buildings))
    given = load_scenario(scenario, flags | {"buildings": buildings})
    if given.out is None:
        raise InputError(Message("no_results_folder"))

    from quakeward.api.annual_risk import carry_out_risk
    from quakeward.commands import console
    from quakeward.commands.risk_summary import sum_up_risk

    with console.progress_bar(f"Analyses, on {given.scheduler}" if given.scheduler else "Analyses") as progress:
        found = carry_out_risk(given, progress=progress, tell=console.say)
    sum_up_risk(found, given.out, verbose)
