"""Shocks run one after another, against one history of the records joined by a pause."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from support import FRAME, RULES, curve, repeated, shake, synthetic_record

from quakeward.capacity.storey_distribution import Elevation
from quakeward.capacity.typology import Pinching
from quakeward.motion.record import Record, subdivided
from quakeward.motion.synthesis.demo_record import polarised_record
from quakeward.response.shear_building import storey_histories

# It ends flat, since OpenSees's Hysteretic carries its last slope on where ours turns flat.
CONCRETE = curve([0.02, 0.05, 0.12], [0.20, 0.26, 0.26])
WHOLE, OTHER = synthetic_record(), polarised_record("TWO", 0.4, 50.0, 0.6, seed=8)
# The first stops in its strong part, so the building is still swinging. The second has another time step.
FIRST = Record("cut", WHOLE.dt, WHOLE.north[:500], WHOLE.east[:500])
SECOND = Record("fine", OTHER.dt / 2, *subdivided(OTHER, 2)[:, :2400])
SHOCKS = [(FIRST, 10.0, 1.2), (SECOND, 75.0, 1.5), (FIRST, 200.0, 0.9)]


def joined(shocks, pause=10.0):
    """The acceleration along the building, at SECOND's time step."""
    parts = []
    for record, azimuth, scale in shocks:
        fine = Record("fine", SECOND.dt, *subdivided(record, round(record.dt / SECOND.dt)))
        parts += [scale * fine.along(azimuth), np.zeros(round(pause / SECOND.dt))]
    return np.concatenate(parts)


def in_turn(curves, shocks, **how):
    found = []
    for record, azimuth, scale in shocks:
        after, followed = found[-1] if found else None, len(found) + 1 < len(shocks)
        found.append(shake(curves, record, azimuth, scale, after=after, to_rest=followed, **how))
    return found


def storeys_in_turn(curves, elevation, shocks, rule):
    found, ones = None, np.ones(len(curves))
    how = {"rule": rule, "damping": 0.05, "pinching": Pinching(), "to_rest": True}
    for record, azimuth, scale in shocks:
        found = storey_histories(curves, elevation, record, azimuth * ones, scale * ones, after=found, **how)
    return found


@pytest.mark.parametrize("rule", RULES)
def test_an_oscillator_agrees_with_opensees_after_each_shock(opensees, rule):
    found = in_turn(CONCRETE, [*SHOCKS, SHOCKS[0]], rule=rule, beta=0.1)
    for count in (1, 2, 3):
        expected = opensees.time_history(CONCRETE, rule, Pinching(), 0.05, joined(SHOCKS[:count]), SECOND.dt, parts=1)
        assert (*found[count - 1].peak, *found[count - 1].energy) == pytest.approx(expected, rel=0.02)
    assert found[0].peak > CONCRETE.displacement[0, 0]
    assert found[2].energy > found[1].energy > 1.5 * found[0].energy


@pytest.mark.parametrize("rule", RULES)
def test_a_shear_building_agrees_with_opensees(opensees, rule):
    elevation = Elevation(4, rule == "bilinear")
    _, peaks, energies = opensees.storey_history(
        elevation.storey_curves(CONCRETE), rule, Pinching(), 0.05, joined(SHOCKS[:2]), SECOND.dt, parts=2
    )
    found = storeys_in_turn(CONCRETE, elevation, SHOCKS[:2], rule)
    assert found.peak[:, 0] == pytest.approx(peaks, rel=0.02)
    assert found.energy[:, 0] == pytest.approx(energies, rel=0.02, abs=0.002 * energies.sum())


@settings(max_examples=15)
@given(strategies.sampled_from(RULES), strategies.floats(0.3, 3), strategies.floats(0.1, 10))
def test_stillness_before_or_after_a_shock_changes_nothing(rule, strength, stiffness):
    one = FRAME.varied(np.array([strength]), np.array([stiffness]), np.ones(1))
    shock, still = (WHOLE, 20.0, 1.0), (Record("still", 0.02, np.zeros(50), np.zeros(50)), 0.0, 1.0)
    alone, late = in_turn(one, [shock], rule=rule, beta=0.1)[0], in_turn(one, [still, shock], rule=rule, beta=0.1)[1]
    assert (late.peak, late.energy) == (alone.peak, alone.energy)
    early, later = in_turn(one, [shock, still], rule=rule, beta=0.1)
    assert later.peak == early.peak >= alone.peak
    assert later.energy == pytest.approx(early.energy, rel=1e-4, abs=1e-9)


def test_a_sequence_does_not_depend_on_its_neighbours():
    curves = repeated(FRAME, 70).varied(np.ones(70), np.geomspace(0.1, 30, 70), np.ones(70))
    together = in_turn(curves, SHOCKS, beta=0.1)[-1]
    stacked = storeys_in_turn(curves, Elevation(3), SHOCKS[:2], "pinched")
    for at in (0, 17, 69):
        assert in_turn(curves[at : at + 1], SHOCKS, beta=0.1)[-1].energy == together.energy[at]
        alone = storeys_in_turn(curves[at : at + 1], Elevation(3), SHOCKS[:2], "pinched")
        assert (alone.energy[:, 0] == stacked.energy[:, at]).all()
