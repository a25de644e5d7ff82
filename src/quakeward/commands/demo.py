"""`quakeward demo`."""

from pathlib import Path
from typing import Annotated

import typer

from quakeward.commands.run import run_and_sum_up


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")] = Path("maps/demo"),
) -> None:
    """Do the whole job on a generated town and a synthetic record."""
    from quakeward.api.demo import write_demo
    from quakeward.commands import console
    from quakeward.setup.load_scenario import load_scenario

    console.say("The town is generated and the record is synthetic: neither is real.", "bold")
    console.say("The first run on a machine also compiles the kernels, which takes some seconds.")
    scenario = write_demo(out)
    run_and_sum_up(load_scenario(scenario, {"out": out}))
    console.say(f"Its inputs are examples to copy: quakeward run --scenario {scenario} --out DIR")
