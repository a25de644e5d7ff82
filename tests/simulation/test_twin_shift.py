"""A building's shift against its twin, where scaling gives the exact answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies
from support import synthetic_record

from quakeward.capacity.library import library
from quakeward.hazard.site_spectra import SiteSpectra
from quakeward.setup.options import Options
from quakeward.simulation.damage_method import DamageMethod
from quakeward.simulation.sample_design import latin_hypercube
from quakeward.simulation.trials import Engine, Trials
from quakeward.simulation.twin_shift import Twins, demand_of

SAMPLES = 32
DESIGN = latin_hypercube(SAMPLES, 0)
CERTAIN = np.zeros((1, 4))
SPECTRUM = SiteSpectra(np.array([0.01, 0.15, 0.5, 2.0]), np.log([[4.0, 10.0, 10.0, 2.5]]), CERTAIN, CERTAIN)
ENGINES = {index: Engine(DamageMethod(Options(index=index)), DESIGN) for index in ("park-ang", "di-ec")}


def trials_of(typology, source, log_scale):
    nothing = np.zeros(SAMPLES, dtype=int)
    return Trials(
        typology=typology,
        source=source,
        site=nothing,
        sample=np.arange(SAMPLES),
        log_scale=log_scale + 0.4 * DESIGN.scale,
        angle=180 * DESIGN.azimuth,
        aimed=nothing > 0,
        aspect=np.full(SAMPLES, np.nan),
        storeys=nothing,
        open_ground_floor=nothing > 0,
    )


def shifts(engine, trials):
    return Twins(engine).shifts([trials], [demand_of(engine.responses(trials))], 1)[0]


def enlarged(typology, factor):
    """With every force and displacement times the factor. It then behaves as the original under shaking / factor."""
    larger = replace(
        typology.long, displacement=factor * typology.long.displacement, force=factor * typology.long.force
    )
    return replace(typology, long=larger, short=larger, unaltered=typology)


@pytest.mark.parametrize(
    ("index", "source"), [("di-ec", SPECTRUM), ("di-ec", synthetic_record()), ("park-ang", synthetic_record())]
)
@given(strategies.floats(0.4, 3.0), strategies.floats(-4.0, 0.5), strategies.sampled_from(["URML-pre", "C3M-low"]))
def test_a_building_enlarged_by_a_factor_is_its_twin_under_that_much_less_shaking(index, source, factor, level, name):
    found = shifts(ENGINES[index], trials_of(enlarged(library()[name], factor), source, level))
    assert found == pytest.approx(-np.log(factor), abs=0.06)


def test_the_ordinary_building_is_not_shifted_at_all():
    assert shifts(ENGINES["park-ang"], trials_of(library()["URML-pre"], synthetic_record(), 0.0)) == 0


def test_what_the_tables_already_hold_changes_no_result():
    used, fresh = (Engine(DamageMethod(Options(index="park-ang")), DESIGN) for _ in range(2))
    typology, record = enlarged(library()["URML-pre"], 1.5), synthetic_record()
    shifts(used, trials_of(typology, record, -0.2))
    assert shifts(used, wanted := trials_of(typology, record, -0.5)) == shifts(fresh, wanted)
