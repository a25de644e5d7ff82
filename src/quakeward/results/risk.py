"""A finished analysis of risk as plain tables and data.

Rates and losses are for one year. `_` and a state's name end a column as they end the `p_` columns of a run.

**`buildings`** has these columns in this order, and then the inventory's own. A row that was not assessed has nulls.

| column | meaning |
| --- | --- |
| `id`, `typology` | As in a run. The typology is that before any retrofit. |
| `vs30` | The soil to which the hazard curves were adjusted, m/s. Null where they are used as they are. |
| `r_minor`… | The annual rate of reaching each state but the first. |
| `t_minor`… | The chance of reaching it within `years`. |
| `count` | Only if the inventory has one. Money and deaths are for the whole row. |
| `aal` | The average annual loss. Null without a value. |
| `aal_ratio` | The same as a share of the value. Null only under limit states for which no losses are tabled. |
| `deaths` | Deaths a year. Only if some occupants are known. |
| `RETROFIT_COLUMNS` | Only with a `[[retrofit]]`, and null for the buildings that none chose. |
| `district` | Only with district polygons. |
| `assumed`, `note` | As in a run. |

**`record`** is risk.json, with its sentences as messages.

- `format_version`, `program_version`, `date`, `options`, `inputs`, `columns`, `district_column`, `states`,
  `typologies`, `assumptions` (`run` and `buildings`), `not_assessed` and `warnings` are as in run.json.
- `scale` is as in run.json, and also has `rate_columns`, `chance_columns` and `severe`.
- `years` is the span of the `t_` columns.
- `figures` has the whole town's figures under the names of the districts' columns, with None for unknown.
- `hazard` has `name`, `sites` (how many were used), `lon` and `lat` (of the one that serves most buildings, or None),
  `vs30` (the reference soil there, or None), `curves` (there: a list of `measure`, `period`, `levels` in g and
  `rates`), `pga_475` (g, there) and `doubt`. That gives, for each state and for `aal`, the share by which the
  town's figure would grow if the curves went on: `above` their last level, and `below` their first.
- `retrofit`, only with one, has `discount_rate`, `horizon`, `budget` (or None), `rank_by` ("money" or "lives"), and
  `all` and `funded` (None without a budget). Each of those two has `buildings`, `retro_cost`, `aal_cut`, `deaths_cut`,
  `benefit` and `bcr`, with None for unknown.

**`districts`** has `district`, `buildings`, `assessed`, `r_minor`… (buildings that reach the state in a year, on
average), `n_minor`… (buildings expected to reach it within `years`), `aal`, `aal_ratio`, `value` and, where the
buildings have them, `deaths`, `retro_cost`, `aal_cut`, `deaths_cut`, `benefit` and `bcr`. `aal_ratio` is weighed by
value, or by buildings where none has a value.

**`ranking`** has a row for each retrofitted building that has a rank, the best first: `rank`, `row` (its position in
`buildings`), `id`, `typology`, the other `RETROFIT_COLUMNS`, and the running sums `sum_cost`, `sum_gain` (of `benefit`)
and `sum_lives` (of `deaths_cut`, times the horizon).

**`details`** has `class`, `class_weight`, `class_in_library`, `lon`, `lat`, `area`, `length`, `storeys`,
`storeys_from_height`, `year` and `near_square` as in a run, `azimuth`, `aspect`, `value` and, if known, `occupants`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas

from quakeward.results.run import Run
from quakeward.units import Flags

RISK_GEOPACKAGE, RISK_RECORD = "risk.gpkg", "risk.json"

RETROFIT_COLUMNS = {
    "retrofit": "The numbers of the retrofits that chose it, as text.",
    "t_after": "Its chance of severe damage or worse within `years`, once retrofitted.",
    "aal_cut": "The annual loss avoided.",
    "ratio_cut": "The same as a share of its value.",
    "deaths_cut": "The deaths avoided in a year.",
    "retro_cost": "What the retrofit costs.",
    "benefit": "The present value of the loss avoided.",
    "bcr": "The benefit over the cost.",
    "rank": "Its place in the order of spending, from 1. A float, so that it can be null.",
    "funded": "1 if the budget pays for it, or else 0. Null without a budget.",
}


@dataclass(frozen=True, eq=False, repr=False)
class RiskRun(Run):
    """All that the outputs of risk are drawn from. What a `Run` says of places, classes and districts holds for it."""

    stem = "risk"

    ranking: pandas.DataFrame | None = None
    """None without a retrofit that has a cost."""

    @property
    def years(self) -> float:
        return float(self.record["years"])

    @property
    def rate_columns(self) -> list[str]:
        """One for each state but the first."""
        return list(self.record["scale"]["rate_columns"])

    @property
    def chance_columns(self) -> list[str]:
        return list(self.record["scale"]["chance_columns"])

    @property
    def count_columns(self) -> list[str]:
        """Those of the districts that count the buildings expected to reach each state within `years`."""
        return [f"n{name[1:]}" for name in self.chance_columns]

    @property
    def severe_columns(self) -> list[str]:
        return [self.chance_columns[self.severe]]

    @property
    def stations(self) -> list[dict[str, Any]]:
        return []

    @property
    def severe(self) -> int:
        """The place, among those columns, of the state at which severe damage begins; failing that, of the last."""
        return int(self.record["scale"]["severe"])

    @property
    def assessed(self) -> Flags:
        return ~np.isnan(self.numbers(self.rate_columns[0]))

    @property
    def measures(self) -> list[str]:
        """Those of `aal`, `aal_ratio` and `deaths` that some building has."""
        return [name for name in ("aal", "aal_ratio", "deaths") if self.record["figures"].get(name) is not None]

    @property
    def summed_measures(self) -> list[str]:
        """Those of them that add up over buildings."""
        return [name for name in self.measures if name != "aal_ratio"]

    @property
    def retrofit(self) -> dict[str, Any] | None:
        """What the record says of the retrofits, if there were any."""
        return self.record.get("retrofit")
