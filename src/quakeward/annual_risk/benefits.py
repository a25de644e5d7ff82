"""What a retrofit is worth, and which to pay for first."""

from dataclasses import dataclass

import numpy as np

from quakeward.units import Flags, Floats, Integers, Texts

_CENT = 0.005  # sums of money that differ by less are equal


def present_value(annual: Floats | float, discount_rate: float, horizon: float) -> Floats:
    """What a sum saved each year is worth today, over `horizon` years at a `discount_rate` such as 0.03.

    Each year's saving is counted at that year's end, as in an annuity.

    Examples
    --------
    >>> round(float(present_value(100.0, 0.03, 50)))
    2573
    """
    years = -np.expm1(-horizon * np.log1p(discount_rate)) / discount_rate if discount_rate else horizon
    return np.asarray(np.multiply(annual, years), dtype=float)


def benefit_cost_ratio(benefit: Floats, cost: Floats) -> Floats:
    """Benefit for each unit of cost. NaN where either is unknown, and where the cost is not above zero."""
    return np.asarray(benefit / np.where(cost > 0, cost, np.nan))


@dataclass(frozen=True)
class Ranking:
    """The retrofits that have a known cost and some benefit, with the best for its cost first."""

    rows: Integers
    """Their rows, in that order. The other arrays follow it."""
    cost: Floats
    benefit: Floats
    funded: Flags
    """Whether the budget pays for it. All are funded where there is no budget."""

    def places(self, count: int) -> Floats:
        """The rank of each of `count` rows, from 1; NaN for a row that is not ranked."""
        places = np.full(count, np.nan)
        places[self.rows] = np.arange(1, len(self.rows) + 1)
        return places

    def curve(self) -> tuple[Floats, Floats]:
        """Spending and the benefit that it buys, from nothing to the whole list."""
        return np.cumsum(np.append(0.0, self.cost)), np.cumsum(np.append(0.0, self.benefit))


def rank(benefit: Floats, cost: Floats, ids: Texts, budget: float | None = None) -> Ranking:
    """Order retrofits by benefit for their cost, and spend a budget down that list.

    `benefit` is the present value of the loss avoided, to rank by money, or the deaths avoided, to rank by lives.
    A retrofit that the rest of the budget cannot pay for is skipped, and cheaper ones after it are still funded.
    Ties go to the cheaper and then by id, so the order of the rows changes nothing.

    Examples
    --------
    >>> ranking = rank(np.array([9.0, 40.0, 4.0, 0.0]), np.array([6.0, 8.0, 4.0, 1.0]), np.array(list("abcd")), 12)
    >>> ranking.rows.tolist(), ranking.funded.tolist()
    ([1, 0, 2], [True, False, True])
    """
    ratio = benefit_cost_ratio(benefit, cost)
    rows = np.flatnonzero(ratio > 0)
    # In single precision, ratios that differ only by the order of a sum are tied.
    rows = rows[np.lexsort((ids[rows].astype(str), cost[rows], -ratio[rows].astype(np.float32)))]
    funded = np.ones(len(rows), dtype=bool)
    if budget is not None:
        left = budget + _CENT
        for at, price in enumerate(cost[rows].tolist()):
            if price <= left:
                left -= price
            else:
                funded[at] = False
    return Ranking(rows, cost[rows], benefit[rows], funded)
