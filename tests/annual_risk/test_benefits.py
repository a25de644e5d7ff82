"""Present values and the ranking of retrofits."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from quakeward.annual_risk.benefits import benefit_cost_ratio, present_value, rank

OFFERS = strategies.lists(strategies.tuples(strategies.integers(-2, 6), strategies.integers(1, 5)), max_size=7)


@pytest.mark.parametrize("rate", [0.0, 1e-12, 0.03, 0.2])
def test_a_present_value_is_the_sum_of_its_discounted_years(rate):
    assert present_value(7.0, rate, 30) == pytest.approx(sum(7 / (1 + rate) ** year for year in range(1, 31)))


def test_what_has_no_price_or_no_benefit_is_never_ranked():
    benefit, cost = np.array([5, 5, 0, -1, np.nan, 5]), np.array([np.nan, 0, 1, 1, 1, 10])
    assert benefit_cost_ratio(benefit, cost) == pytest.approx([np.nan, np.nan, 0, -1, np.nan, 0.5], nan_ok=True)
    ranking = rank(benefit, cost, np.array(list("abcdef")), 1000)
    assert ranking.places(6) == pytest.approx([np.nan] * 5 + [1], nan_ok=True)


def test_a_budget_that_is_just_enough_pays_for_all():
    assert rank(np.ones(3), np.full(3, 0.1), np.array(list("abc")), 0.3).funded.all()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(OFFERS, strategies.integers(0, 15), strategies.randoms())
def test_a_ranking_keeps_its_budget_and_owes_nothing_to_the_order_of_rows(offers, budget, random):
    benefit, cost = np.array(offers, dtype=float).reshape(-1, 2).T
    ids, order = np.arange(len(offers)).astype(str), np.array(random.sample(range(len(offers)), len(offers)), int)
    ranking, shuffled = rank(benefit, cost, ids, budget), rank(benefit[order], cost[order], ids[order], budget)
    assert order[shuffled.rows].tolist() == ranking.rows.tolist()
    assert shuffled.funded.tolist() == ranking.funded.tolist()
    left = budget - ranking.cost[ranking.funded].sum()
    assert left >= 0 and (ranking.cost[~ranking.funded] > left).all()

    # No choice of buildings gains more for its money than the curve says.
    spent, gained = ranking.curve()
    for size in range(1, len(offers) + 1):
        for rows in map(list, combinations(range(len(offers)), size)):
            assert benefit[rows].sum() <= np.interp(cost[rows].sum(), spent, gained) + 1e-9
