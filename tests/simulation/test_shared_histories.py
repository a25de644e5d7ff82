"""Sharing time histories keeps a building's result its own, and close to that of every history."""

import numpy as np
import pandas
import pytest
from hypothesis import given, strategies
from support import blocks, synthetic_record

import quakeward as qw
from quakeward.capacity.library import library
from quakeward.setup.options import Options
from quakeward.simulation import cell_tables, damage_method
from quakeward.simulation.cell_tables import CellTables
from quakeward.simulation.damage_method import DamageMethod
from quakeward.simulation.sample_design import latin_hypercube
from quakeward.simulation.shared_histories import rounded, shared_responses
from quakeward.simulation.trials import Engine, Trials

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DESIGN = latin_hypercube(128, 0)
RECORD = synthetic_record()


def trials_of(log_scale, angle, aspect):
    """Every sample of each building."""
    site, sample = np.divmod(np.arange(len(DESIGN) * len(angle)), len(DESIGN))
    nothing = np.zeros(len(site), dtype=int)
    values = {"log_scale": log_scale, "angle": angle, "aspect": aspect}
    by_trial = {name: np.array(one, dtype=float)[site] for name, one in values.items()}
    fixed = {"aimed": nothing == 0, "storeys": nothing, "open_ground_floor": nothing > 0}
    return Trials(library()["URML-pre"], RECORD, site, sample, **by_trial, **fixed)


def town(count):
    generator = np.random.default_rng(0)
    return blocks(generator.uniform(0, 180, count), spacing=0.0004).assign(typology="URML-pre")


@given(strategies.floats(-5, 3), strategies.floats(-400, 400), strategies.floats(1, 4))
def test_rounding_cancels_in_a_buildings_mean(log_scale, angle, aspect):
    found, _ = rounded(trials_of([log_scale], [angle], [aspect]), DESIGN)
    assert found.log_scale.mean() == pytest.approx(log_scale, abs=0.001)
    assert found.angle.mean() == pytest.approx(angle, abs=0.1)
    assert np.log(found.aspect).mean() == pytest.approx(np.log(aspect), abs=0.002)


def test_an_unscaled_record_and_a_missing_outline_are_not_rounded():
    found, _ = rounded(trials_of([0.0], [10], [np.nan]), DESIGN)
    assert not found.log_scale.any()
    assert np.isnan(found.aspect).all()


def test_shared_responses_are_the_engines_own():
    generator, engine = np.random.default_rng(1), Engine(DamageMethod(Options(index="park-ang")), DESIGN)
    for _ in range(2):  # the second meets what the first left
        drawn = trials_of(
            generator.normal(-0.5, 0.1, 20), generator.uniform(-200, 200, 20), generator.uniform(1, 5, 20)
        )
        trials, cells = rounded(drawn, DESIGN)
        assert len(np.unique(cells)) < len(cells)
        found, wanted = shared_responses(engine, trials, cells), engine.responses(trials, with_acceleration=True)
        for name, values in wanted.items():
            assert found[name] == pytest.approx(values, rel=2e-3, abs=1e-6)


@given(strategies.lists(strategies.sets(strategies.integers(0, 40), min_size=1), max_size=6), strategies.booleans())
def test_tables_give_each_cells_own_value_even_when_there_is_no_room(requests, cramped):
    tables, computed = CellTables(), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cell_tables, "_MOST_BYTES", 0 if cramped else 1e6)
        for cells in (np.array(sorted(request, key=lambda cell: cell % 7)) for request in requests):

            def compute(places, cells=cells):
                computed.extend(cells[places])
                return {"square": cells[places] ** 2.0}

            assert tables.values("key", cells, compute)["square"].tolist() == (cells**2).tolist()
    assert len(computed) == (sum(map(len, requests)) if cramped else len(set().union(*requests)))


def test_a_town_needs_few_histories_and_a_part_of_it_gets_the_same_numbers(monkeypatch):
    counts, histories = [], damage_method.time_histories
    monkeypatch.setattr(
        damage_method,
        "time_histories",
        lambda *given, **more: counts.append(len(given[0])) or histories(*given, **more),
    )
    whole = qw.assess(town(600), RECORD).buildings
    assert sum(counts) < 600 * 256 / 3
    pandas.testing.assert_frame_equal(qw.assess(town(600)[::97], RECORD).buildings, whole[::97], check_exact=True)


def test_probabilities_are_close_to_those_of_every_history_at_many_samples():
    shared, every = (
        qw.assess(town(24), RECORD, **options).buildings.filter(regex="^p_").to_numpy()
        for options in ({}, {"every_history": True, "samples": 2048})
    )
    assert 0 < np.abs(shared - every).mean() < 0.003
    assert np.abs(shared - every).max() < 0.02


@pytest.mark.parametrize("options", [{"states": "thresholds"}, {"median": True}], ids=str)
def test_counted_states_and_single_samples_run_every_history(options):
    usual, every = (qw.assess(town(5), RECORD, every_history=flag, **options).buildings for flag in (False, True))
    pandas.testing.assert_frame_equal(usual, every, check_exact=True)
