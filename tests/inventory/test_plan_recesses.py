"""The recesses found on plain vertices, against an overlay of each plan and its hull."""

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from quakeward.inventory.plan_geometry import measure_plans
from quakeward.inventory.plan_shapes import Rings, _bays

CUTS = st.lists(st.tuples(st.integers(-4, 18), st.integers(-4, 10), st.integers(1, 12), st.integers(1, 9)), max_size=4)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(CUTS, st.booleans(), st.booleans())
def test_bays_are_what_the_hull_has_beyond_the_outline(cuts, dense, backwards):
    plan = shapely.box(0, 0, 20, 12) - shapely.union_all([shapely.box(x, y, x + a, y + b) for x, y, a, b in cuts])
    assume(plan.geom_type == "Polygon" and not plan.is_empty)
    outline = shapely.Polygon(plan.exterior)
    outline = shapely.set_precision(outline.segmentize(1), 0.001) if dense else outline
    outline = outline.reverse() if backwards else outline
    bays = _bays(Rings.of(np.array([shapely.box(0, 0, 20, 12), outline])))
    expected = shapely.area(shapely.get_parts(outline.convex_hull - outline))
    assert sorted(bays.areas) == pytest.approx(sorted(expected[expected > 0]))
    assert (bays.owner == 1).all()


def test_a_courtyard_is_a_recess_and_leaves_its_neighbours_alone():
    ell = shapely.box(0, 0, 20, 20) - shapely.box(10, 10, 20, 20)
    yard, shaft = ell - shapely.box(2, 2, 7, 7), ell - shapely.box(2, 2, 3, 3)
    horseshoe = shapely.box(0, 0, 20, 20) - shapely.box(6, 8, 14, 20)
    plans = np.array([yard, ell, shaft, horseshoe, shapely.box(0, 0, 9, 5)])
    assert measure_plans(plans).shape.tolist() == ["other", "L", "L", "U", "rectangle"]
    rings = Rings.of(plans)
    assert rings.areas.tolist() == [300, 25, 300, 300, 1, 304, 45]
    assert rings.owner.tolist() == [0, 0, 1, 2, 2, 3, 4]
