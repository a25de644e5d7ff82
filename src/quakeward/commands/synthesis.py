"""`quakeward generate` and `quakeward match`: records that fit a target spectrum."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quakeward.commands import parameters
from quakeward.commands.parameters import option

if TYPE_CHECKING:
    from quakeward.api.synthesis import RecordSuite, SiteTarget

Out = Annotated[Path, option("DIR", "The folder for the records, their list and their plot.")]
Site = Annotated[str | None, option("LON,LAT", "Where a rupture's or ShakeMap's spectrum is the target.")]
Count = Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="How many pairs.")]


def generate(
    out: Out,
    scenario: parameters.Scenario = None,
    site: Site = None,
    count: Count = 7,
    **flags: Any,
) -> None:
    """Generate artificial pairs of records that fit a spectrum."""
    _save(_target(scenario, flags, site, out).generate(count), out)


def match(
    seeds: Annotated[list[Path], typer.Argument(help="Records, folders of them, or record lists.", show_default=False)],
    out: Out,
    scenario: parameters.Scenario = None,
    site: Site = None,
    count: Count = 7,
    **flags: Any,
) -> None:
    """Select the records closest to a spectrum, and match them."""
    _save(_target(scenario, flags, site, out, seeds).match(seeds, count), out)


def _target(
    scenario: Path | None, flags: Mapping[str, Any], site: str | None, out: Path, seeds: Sequence[Path] = ()
) -> "SiteTarget":
    from quakeward.api.synthesis import SiteTarget, check_folder
    from quakeward.commands import console
    from quakeward.setup.load_scenario import load_scenario

    check_folder(out, seeds)
    target = SiteTarget.of(load_scenario(scenario, flags), site)
    console.sentences("Assumed", target.log.notes)
    console.warn(target.log.warnings)
    return target


def _save(suite: "RecordSuite", out: Path) -> None:
    from quakeward.commands import console

    record_list, plot = suite.save(out)
    console.table(
        ["Record", "Peak (g)", "5-95% duration (s)", "Misfit, 0.1-3 s"],
        [[name, f"{peak:.3f}", f"{duration:.1f}", f"{misfit:.1%}"] for name, peak, duration, misfit in suite.figures()],
        numeric=(1, 2, 3),
    )
    console.warn(suite.warnings)
    console.say(f"\nThese are not recordings. {record_list} lists them, and {plot} shows them against the target.")
