"""`quakeward buildings`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quakeward.commands import parameters
from quakeward.commands.parameters import option

if TYPE_CHECKING:
    from quakeward.api.inventory import PreparedInventory

_ROWS_SHOWN, _TYPOLOGIES_SHOWN, _ROSE_STEP, _BAR_LENGTH = 10, 15, 15, 40


def buildings(
    buildings: Annotated[Path | None, typer.Argument(metavar="FILE", help="The inventory.", show_default=False)] = None,
    out: Annotated[Path | None, option("FILE", "Save the prepared inventory, such as prepared.gpkg.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the rose of azimuths to a .png, .pdf or .svg file.")] = None,
    scenario: parameters.Scenario = None,
    **flags: Any,
) -> None:
    """Show what is understood and assumed of an inventory."""
    from quakeward.api.inventory import PreparedInventory
    from quakeward.commands import console
    from quakeward.setup.load_scenario import load_scenario

    prepared = PreparedInventory.of(load_scenario(scenario, flags | {"buildings": buildings}), out)
    if out:
        prepared.save(out)
    if plot:
        prepared.plot(plot)
    _show(prepared)
    for path in filter(None, (out, plot)):
        console.say(f"Wrote {path}.")


def _show(prepared: "PreparedInventory") -> None:
    from quakeward.commands import console

    inventory, table = prepared.inventory, prepared.table
    console.say(f"{inventory.provenance.name}: {len(table):,} rows in {table.crs.name}\n", "bold")
    console.table(
        ["Role", "Column", "Filled"],
        [[role, name, f"{filled:,}"] for role, name, filled in prepared.roles()],
        numeric=[2],
    )
    console.say()
    first = table.head(_ROWS_SHOWN).loc[
        :, ["id", "azimuth", "length", "width", "aspect", "shape", "storeys", "year", "typology"]
    ]
    first["typology"] = first["typology"].str.replace(r" \+ .*", " + …", regex=True)
    console.table(
        ["id", "azimuth", "length (m)", "width (m)", "aspect", "shape", "storeys", "year", "typology"],
        first.round({"azimuth": 1, "length": 1, "width": 1, "aspect": 3}).astype("string").fillna("-").to_numpy(),
        numeric=(1, 2, 3, 4, 6, 7),
    )

    ranked = prepared.expected_buildings()
    if rest := ranked[_TYPOLOGIES_SHOWN:]:
        ranked[_TYPOLOGIES_SHOWN:] = [(f"{len(rest)} more", sum(count for _, count in rest))]
    console.say()
    console.table(["Typology", "Buildings expected"], [[name, f"{count:,.1f}"] for name, count in ranked], numeric=[1])

    counts = prepared.rose(_ROSE_STEP)
    console.say("\nRose of azimuths: long axes, clockwise from true north", "bold")
    for at, count in enumerate(counts):
        console.say(f"  {at * _ROSE_STEP:>3}°  {count:>9,}  {'#' * round(_BAR_LENGTH * count / max(*counts, 1))}")
    console.say()
    console.sentences("Assumed", inventory.provenance.log.notes)
    console.counted("Assumed for single buildings", prepared.assumed())
    console.counted("Problems", inventory.problems.counts())
    console.counted("Cannot be assessed", inventory.notes.counts())
    console.warn(inventory.provenance.log.warnings)
