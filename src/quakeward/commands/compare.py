"""`quakeward compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from quakeward.commands import parameters

_DISTRICTS_SHOWN = 8


def compare(
    dir_a: Annotated[Path, typer.Argument(help="The results to start from.", show_default=False)],
    dir_b: Annotated[Path, typer.Argument(help="The results to set beside them.", show_default=False)],
    out: Annotated[Path, parameters.option("DIR", "The folder for the comparison.")],
    **flags: Any,
) -> None:
    """Map the change between two runs.

    They may differ by a retrofit, the earthquake or the index.
    """
    from quakeward.api import comparison
    from quakeward.commands import console, run_summary
    from quakeward.outputs.language import Language
    from quakeward.outputs.results_folder import MAP, REPORT

    with console.own_warnings():
        change = comparison.compare(dir_a, dir_b, **flags)
    change.save(out)

    found, english = change._found, Language.named("en").common
    totals, grave = change.totals, f"{found.scale.states[found.scale.first_severe]} or worse"
    labels = [
        *found.scale.states,
        grave,
        *(english[f"measure_{name}"] for name in found.quantities[len(found.scale.states) + 1 :]),
    ]

    def figures(label: str, name: str) -> list[str]:
        # Small totals keep decimals, so that a change in them does not read as none.
        larger = max(totals[f"a_{name}"], totals[f"b_{name}"])
        digits = 3 if name == "index" else 2 if larger < 1 else 1 if larger < 10 else 0
        return [label, *(format(totals[f"{side}_{name}"], f"{'+' * (side == 'd')}z,.{digits}f") for side in "abd")]

    console.say(f"{totals['buildings']:,.0f} buildings, from {dir_a} (A) to {dir_b} (B)", "bold")
    named = zip(["mean index", *labels], ["index", *found.quantities], strict=True)
    console.table(
        ["Expected", "A", "B", "Change"],
        [figures(label, name) for label, name in named if name != "index" or found.has_index],
        numeric=(1, 2, 3),
    )
    if (districts := change.districts) is not None:
        console.say(f"\nDistricts where {grave} changes most", "bold")
        most = districts.sort_values("d_worse", key=lambda worse: -worse.abs(), kind="stable")[:_DISTRICTS_SHOWN]
        console.table(
            ["District", "A", "B", "Change"],
            [
                [
                    row.district or english["no_district"],
                    f"{row.a_worse:,.1f}",
                    f"{row.b_worse:,.1f}",
                    f"{row.d_worse:+,.1f}",
                ]
                for row in most.itertuples()
            ],
            numeric=(1, 2, 3),
        )
    console.warn(change.warnings)
    console.say(f"\nThe comparison is in {out}. Open {out / REPORT} or {out / MAP} in a browser.")
    run_summary.name_map_pieces(out, Language.named("en"))
