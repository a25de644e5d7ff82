"""A curve between and beyond its points."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from quakeward.hazard.curves.model import HazardCurves

STEPS = strategies.lists(strategies.tuples(*[strategies.floats(0.1, 1.0)] * 2), min_size=2, max_size=8)


def one_curve(levels, rates):
    return HazardCurves("curve", np.zeros(1), np.zeros(1), np.array([0.3]), (levels[None],), (rates[None],))


def test_a_power_law_is_exact_inside_and_outside_its_points():
    levels, asked = np.array([0.1, 0.3, 0.5]), np.array([0.01, 0.2, 3.0])
    curves = one_curve(levels, 1e-4 * levels**-3)
    assert curves.rate_at(0, 0.3, asked) == pytest.approx(1e-4 * asked**-3)
    assert curves.span(0, 0.3) == pytest.approx((0.1, 8e-4))
    with pytest.raises(ValueError, match="no hazard curve at 1 s"):
        curves.rate_at(0, 1.0, asked)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(STEPS)
def test_levels_and_rates_undo_each_other(steps):
    up, down = np.cumsum(steps, axis=0).T
    curves, asked = one_curve(0.001 * np.exp(up), np.exp(-2 * down)), np.geomspace(1e-4, 10, 23)
    assert np.exp(curves.log_levels(0, curves.rate_at(0, 0.3, asked))[:, 0]) == pytest.approx(asked)
