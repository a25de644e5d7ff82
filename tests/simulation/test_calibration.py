import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, strategies
from support import FRAME, LAT, LON, MASONRY, RULES, any_curve, blocks, curve, repeated, shake, synthetic_record

import quakeward as qw
from quakeward.assessment import run as assessment
from quakeward.assessment.run_record import run_record
from quakeward.capacity.library import library
from quakeward.damage import indices
from quakeward.damage.scales import SCALES
from quakeward.errors import InputError
from quakeward.outputs.language import Language
from quakeward.response.performance_point import Demand, energy_balance
from quakeward.setup import prepare_shaking
from quakeward.setup.options import Options
from quakeward.simulation import di_ec_calibration
from quakeward.simulation.di_ec_calibration import Agreement, CalibratedAnalysis, Parameters, fit_parameters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EC8 = "ec8:ag=0.24,ground=C"
START = Parameters(0.62, 0.15, 1.0)


def run(town, records=(), **options):
    return assessment.assess(town, list(records), Options(**options))


def gaps(found, reference):
    return (found.buildings["di_mean"] - reference.buildings["di_mean"]).to_numpy()


def simulated(eta, corner_period, share, noise=0.0):
    """Curves, their performance points for any Tc, and the indices that those parameters give."""
    random = np.random.default_rng(5)
    curves = MASONRY.varied(*np.exp(0.2 * random.normal(size=(3, 1200))))
    spectral = random.uniform(1, 12, 1200)

    def points(corner):
        return energy_balance(curves, Demand(lambda _, rows: spectral[rows], np.full(1200, corner)))

    reached = points(corner_period)
    index = indices.energy_capacity(curves, reached / share, eta) * (reached > curves.displacement[:, 0])
    return curves, points, index.reshape(2, -1).max(axis=0) + noise * random.normal(size=600)


# Tc shows in the index only between the period, 0.22 s, and where equal energy holds up to failure, about 0.5 s.
@pytest.mark.parametrize("truth", [(0.3, 0.35, 0.6), (0.8, 0.45, 0.35), (0.5, 0.4, 1.2)])
@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 0.02), (0.02, 0.1)])
def test_known_parameters_are_recovered(truth, noise, tolerance):
    found = fit_parameters(*simulated(*truth, noise), START, hold_corner=False)
    assert astuple(found) == pytest.approx(truth, rel=tolerance)


def test_a_corner_period_that_has_no_effect_stays_where_it_was():
    curves, points, index = simulated(0.4, 0.9, 0.6)
    found = fit_parameters(curves, lambda _: points(0.9), index, START, hold_corner=False)
    assert astuple(found) == pytest.approx((0.4, START.corner_period, 0.6), rel=0.02)


def test_the_calibrated_index_by_hand():
    # Halving the share halves the displacements of the published test values. Only the first is still elastic.
    found = indices.calibrated_energy_capacity(repeated(FRAME, 4), np.array([0.015, 0.03, 0.045, 0.06]), 0.62, 0.5)
    assert found == pytest.approx([0, 0.41637, 0.70344, 1], abs=1e-5)


@given(any_curve(), strategies.floats(0, 1), strategies.floats(0.1, 2))
def test_the_calibrated_index_rises_from_nothing_to_one(one, eta, share):
    first, ultimate = one.displacement[0, [0, -1]]
    points = np.linspace(first, 1.001 * max(share * ultimate, first), 50)
    index = indices.calibrated_energy_capacity(repeated(one, 50), points, eta, share)
    assert (index[0], index[-1]) == (0, 1)
    assert (np.diff(index) > -1e-9).all()


def test_agreement_by_hand():
    found = Agreement.of(np.array([0.0, 0.3, 0.5, 0.9]), np.array([0.05, 0.2, 0.6, 1.0]), SCALES["default"])
    assert astuple(found) == pytest.approx((-0.0375, 0.0875, 0.5))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("fewer", [curve([0.01], [0.3]), curve([0.01, 0.08], [0.2, 0.25])])
def test_axes_with_unlike_corners_share_a_batch_unchanged(fewer, rule):
    padded = di_ec_calibration._joined([fewer, FRAME])[:1]
    found, expected = (shake(one, synthetic_record(), rule=rule) for one in (padded, fewer))
    assert (*found.peak, *found.energy) == pytest.approx((*expected.peak, *expected.energy), rel=5e-3)


@pytest.mark.parametrize("station", ["LOR", "AQK", "2718", "2712"])
def test_each_building_of_lorca_comes_close_to_its_park_ang_index(shared, real_records, station):
    data = shared / "data"
    record = real_records.get(station) or qw.read_records(*data.glob(f"turkiye2023/records/*_{station}_*"))[0]
    records = [replace(record, lon=-1.7002, lat=37.6767, vs30=None)]
    town = qw.read_buildings(data / "lorca2011/buildings.gpkg").iloc[::100]
    reference, plain, calibrated = (
        run(town, records, mapping=data / "lorca2011/mapping.csv", **how)
        for how in ({}, {"index": "di-ec"}, {"calibrate": True})
    )
    assert gaps(plain, reference).mean() < -0.06
    assert np.abs(gaps(calibrated, reference)).mean() <= 0.06
    assert abs(gaps(calibrated, reference).mean()) < 0.03


@pytest.mark.parametrize(
    ("both", "static"),
    [
        ({"park_ang": "from-yield"}, {}),
        ({}, {"performance_point": "n2"}),
        ({}, {"corner_period": 0.7}),
    ],
)
def test_the_other_options_are_respected(both, static):
    town, records = blocks([0, 30, 60, 90]), [synthetic_record()]
    found = run(town, records, calibrate=True, **both, **static)
    assert np.abs(gaps(found, run(town, records, **both))).mean() < 0.06
    (fit,), (usual,) = found.calibration["fits"], run(town, records, calibrate=True).calibration["fits"]
    assert fit["before"] != usual["before"] and fit["ultimate_share"] != usual["ultimate_share"]
    assert not any("no effect" in warning for warning in found.warnings)
    if "corner_period" in static:
        assert fit["corner_period"] == 0.7
        assert found.buildings["sd_long"].equals(run(town, records, index="di-ec", **static).buildings["sd_long"])


def test_atc_40_overstates_and_is_calibrated_down(shared, real_records):
    town = qw.read_buildings(shared / "data/lorca2011/buildings.gpkg").iloc[::200]
    records, mapping = [replace(real_records["AQK"], lon=LON, lat=LAT)], shared / "data/lorca2011/mapping.csv"
    reference = run(town, records, mapping=mapping)
    plain, found = (
        run(town, records, mapping=mapping, index="di-ec", performance_point="atc-40", calibrate=on)
        for on in (False, True)
    )
    assert np.abs(gaps(found, reference)).mean() < 0.06 < gaps(plain, reference).mean()


def test_a_record_with_hardly_any_motion_damages_nothing():
    still = replace(synthetic_record(), north=1e-9 * synthetic_record().north, east=0 * synthetic_record().east)
    assert run(blocks([0]), [still], calibrate=True).buildings["di_mean"][0] == 0


def test_smooth_spectra_are_calibrated_on_artificial_records_of_the_duration(monkeypatch):
    monkeypatch.setattr(prepare_shaking, "SUITE", 4)
    town, source = blocks([0, 50, 90], ["C3M-pre", "URML-pre", "W1-low"]), {"spectrum": EC8, "direction": 0}
    short, long = (run(town, calibrate=True, duration=duration, **source) for duration in (5, 30))
    plain, reference = run(town, **source), run(town, index="park-ang", duration=30, **source)
    assert np.abs(gaps(long, reference)).mean() < 0.03 < -gaps(plain, reference).mean()
    assert gaps(long, short).mean() > 0.01
    assert long.buildings["sa_long"].equals(plain.buildings["sa_long"]) and long.buildings["station"].isna().all()
    assert [fit["station"] for fit in long.calibration["fits"]] == [None] * 3
    assert not any("no effect" in warning for warning in long.warnings)
    assert not [text for text in long.assumptions + long.warnings if Language.named("es").untranslated(text)]


def test_a_building_depends_on_no_other_nor_on_order_or_threads(monkeypatch):
    town = blocks([0, 30, 60, 90], ["C3M-pre", "URML-pre"] * 2, spacing=0.01)
    records = [synthetic_record(), replace(synthetic_record(60, 0.3, 0.8), station="B", lon=LON + 0.03, lat=LAT)]
    whole = run(town, records, calibrate=True)
    assert len({fit["corner_period"] for fit in whole.calibration["fits"]}) == 4
    monkeypatch.setattr("quakeward.simulation.chunks.CHUNK_SAMPLES", 1)
    turned = run(town[::-1], records[::-1], calibrate=True)
    assert turned.calibration == whole.calibration
    assert turned.buildings["di_mean"].sort_index().equals(whole.buildings["di_mean"])
    assert run(town[1:2], records, calibrate=True).buildings["di_mean"][1] == whole.buildings["di_mean"][1]


def test_threads_share_one_fit():
    analysis = CalibratedAnalysis(Options(index="di-ec", calibrate=True), SCALES["default"])
    typology, record = library()["C3M-pre"], synthetic_record()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: analysis.fit(typology, record), range(4)))
    assert all(fit is found[0] for fit in found)


def test_the_median_run_has_nothing_random_and_fits_only_what_is_drawn():
    records = [synthetic_record(), replace(synthetic_record(60), station="FAR", lon=LON + 0.2)]
    one, other = (run(blocks([20]), records, calibrate=True, median=True, seed=seed) for seed in (0, 7))
    assert one.calibration == other.calibration
    assert [fit["station"] for fit in one.calibration["fits"]] == ["SYN"]
    assert any("only on average" in warning for warning in one.warnings)
    assert not [text for text in one.warnings if Language.named("es").untranslated(text)]


def test_a_poor_fit_and_a_bound_are_warned_of(tmp_path):
    # Park-Ang is all energy here, and fails the building almost as it yields.
    (tmp_path / "own.toml").write_text("[typology.T]\nbeta = 1\nlong = { sd = [0.002, 0.4], sa = [0.1, 0.12] }")
    found = run(
        blocks([0], "T"), [synthetic_record()], typologies=tmp_path / "own.toml", calibrate=True, corner_period=0.05
    )
    (fit,) = found.calibration["fits"]
    assert fit["poor"] and "ultimate_share" in fit["at_bound"] and "corner_period" not in fit["at_bound"]
    said = " ".join(found.warnings)
    assert 'T (SYN). Prefer index="park-ang"' in said and "T (SYN) poorly, since ultimate_share reached" in said
    assert not [text for text in found.warnings if Language.named("es").untranslated(text)]


@pytest.mark.parametrize("other", [{"index": "park-ang"}, {"index": "plastic-energy"}, {"model": "storeys"}])
def test_what_has_no_di_ec_is_refused(other):
    ((name, value),) = other.items()
    with pytest.raises(InputError, match=f'calibrate= .* cannot serve {name}="{value}"'):
        run(blocks([0]), [synthetic_record()], calibrate=True, **other)


def test_the_command_records_the_fit(cli, town):
    assert cli("run", "town.gpkg", "--records", "records.csv", "--calibrate", "--out", "out").code == 0
    record = json.loads((town / "out/run.json").read_text())
    (fit,) = record["calibration"]["fits"]
    assert fit["after"]["mean_absolute_gap"] < fit["before"]["mean_absolute_gap"] / 2
    assert any("DI_EC is fitted to Park-Ang" in text for text in record["assumptions"]["run"])
    assert not any("reads below" in text for text in record["warnings"])
    plain = run(blocks([0]), [synthetic_record()], index="di-ec")
    assert "calibration" not in run_record(plain, plain.figures)
