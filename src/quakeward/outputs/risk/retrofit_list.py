"""retrofit.csv: the buildings in the order of spending, with what tells a planner which each one is."""

import pandas

from quakeward.outputs.lists import building_labels
from quakeward.results.risk import RiskRun

RETROFIT_LIST = "retrofit.csv"


def retrofit_list(run: RiskRun) -> pandas.DataFrame | None:
    """None without a retrofit that has a cost. A column of which nothing is known is left out."""
    if run.ranking is None:
        return None
    ranking = run.ranking.reset_index(drop=True)
    rows = ranking["row"].to_numpy(dtype=int)
    about = {
        **building_labels(run.own_columns),
        "district": run.row_districts,
        "lon": run.places.lon.round(7),
        "lat": run.places.lat.round(7),
        "count": run.count if "count" in run.record["columns"] else None,
        "t_before": run.numbers(run.chance_columns[run.severe]),
    }
    table = ranking[["rank", "id", "typology"]].assign(
        **{name: values[rows] for name, values in about.items() if values is not None}
    )
    figures = ranking.drop(columns=["row", "rank", "id", "typology"])
    table = table.join(figures.dropna(axis="columns", how="all") if len(figures) else figures)
    return table.astype({name: "Int64" for name in ("rank", "funded") if name in table})
