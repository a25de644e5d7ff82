"""`quakeward run`."""

import contextlib
from typing import TYPE_CHECKING, Any

from quakeward.commands import parameters
from quakeward.errors import InputError
from quakeward.messages import Message

if TYPE_CHECKING:
    from quakeward.setup.options import Scenario


def run(
    buildings: parameters.Buildings = None,
    scenario: parameters.Scenario = None,
    verbose: parameters.Verbose = False,
    **flags: Any,
) -> None:
    """Assess every building of an inventory, and map the damage. Run it again to resume it.

    It needs the buildings, one source of shaking and a folder. All else has a default:

    \b
    quakeward run town.gpkg --shakemap grid.xml --out maps/town
    """
    from quakeward.setup.load_scenario import load_scenario

    if buildings and buildings.suffix.lower() == ".toml":
        raise InputError(Message("scenario_as_buildings", file=buildings))
    run_and_sum_up(load_scenario(scenario, flags | {"buildings": buildings}), verbose)


def run_and_sum_up(scenario: "Scenario", verbose: bool = False) -> None:
    """Run a scenario under a progress bar, and print what came of it."""
    if scenario.out is None:
        raise InputError(Message("no_results_folder"))

    from quakeward.api.running import carry_out
    from quakeward.commands import console
    from quakeward.commands.run_summary import sum_up

    label = f"Buildings, on {scenario.scheduler}" if scenario.scheduler else "Buildings"
    with contextlib.ExitStack() as until:
        with console.progress_bar(label) as progress:
            found = carry_out(scenario, progress=progress, tell=console.say, until=until)
        sum_up(found, scenario.out, verbose)
