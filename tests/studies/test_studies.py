"""The small studies, read as a user reads them, against mechanics and the papers' own arithmetic."""

import numpy as np
import pandas
import pytest

import quakeward
from quakeward.motion.response_spectra import directional_spectra
from studies import plastic_energy, steel
from studies.__main__ import main
from studies.driving import FRAMES, StudyError, capacity_curve, run, table


@pytest.fixture
def study(capsys, tmp_path):
    """Runs a small study, and gives its printed tables, each as rows of cells under the header's names."""

    def tables(name, data=tmp_path):
        main([name, "--small", "--out", str(tmp_path), "--data", str(data)])
        found = []
        for block in capsys.readouterr().out.split("\n\n"):
            if block.startswith("|"):
                header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines())
                found.append(pandas.DataFrame(rows, columns=header).set_index(header[0]))
        return found

    return tables


def test_the_steel_frame_is_elastic_by_both_routes_and_then_collapses(study, shared, tmp_path):
    frame, fits = study("steel", shared / "data")
    ours, one = frame["ours"].astype(float), table(tmp_path / "steel/one-record/calibration.csv")
    elastic = one[one["park_ang"] == 0]
    assert len(elastic) >= 2
    assert elastic["balance_roof_m"].to_numpy() == pytest.approx(elastic["roof_m"].to_numpy(), rel=0.05)
    curve = capacity_curve(tmp_path / "steel/pushover")
    spectral = elastic["sa_g"].to_numpy() * 9.81 * (ours["Period (s)"] / (2 * np.pi)) ** 2
    assert steel.balanced(curve, elastic) == pytest.approx(spectral, rel=0.02)
    # The energy at yield is that of a spring with the first mode's mass and period.
    stiffness = ours["Modal mass (t)"] * (2 * np.pi / ours["Period (s)"]) ** 2 / ours["Participation factor"]
    energy = stiffness * ours["Roof displacement at yield (m)"] ** 2 / 2
    assert ours["Energy at yield (kN·m)"] == pytest.approx(energy, rel=0.04)
    before = one[one["pga_g"] < ours["Collapse PGA, one record (g)"] - 1e-6]
    assert before["roof_m"].max() < ours["Ultimate roof displacement (m)"] <= one["roof_m"][len(before)]
    beam = fits.loc["First-floor beam, one record"]
    assert 0 < float(beam["ours"]) < 1
    assert float(beam["RMS error"]) < 0.1
    assert table(tmp_path / "steel/samples/calibration.csv")["sample"].nunique() == 4


def test_a_collapse_is_the_first_level_past_a_samples_own_ultimate_displacement():
    analyses = pandas.DataFrame(
        {
            "sample": [1, 1, 1, 2, 2, 3],
            "pga_g": [1.0, 2.0, 3.0, 1.0, 2.0, 1.0],
            "sa_g": [4.0, 8.0, 12.0, 3.0, 6.0, 2.0],
            "roof_m": [0.1, 0.5, 0.3, 0.5, 0.2, np.nan],
            "status": ["finished"] * 4 + ["collapsed", "not converged"],
        }
    )
    found = steel.collapses(analyses, analyses["sample"].map({1: 0.4, 2: 0.6, 3: 0.4}))
    assert found.to_numpy().tolist() == [[2, 8], [2, 6], [np.inf, np.inf]]


def test_without_seeds_the_steel_study_says_that_its_records_are_artificial(tmp_path, capsys):
    records, station = steel.matched_records(tmp_path / "records", tmp_path, small=True)
    assert "artificial" in capsys.readouterr().out
    assert station in [one.station for one in quakeward.read_records(records)]


def test_the_printed_plastic_energy_index_is_the_miscalculated_one():
    for row in plastic_energy.PAPER.values():
        assert row.miscalculated == pytest.approx(row.static, abs=0.001)
        assert row._replace(dp=row.du, ap=row.au).corrected == 1
        assert row._replace(dp=row.dy, ap=row.ay).corrected == 0
    assert plastic_energy.PAPER["s02b3"].corrected == pytest.approx((0.003942 - 0.000476) / (0.010351 - 0.000476), 1e-3)


def test_the_recalled_indian_spectrum_gives_the_papers_base_shears():
    # Its table 1: period, weight and V = W·Sa/(2R), with R = 5.
    period, weight, shear = np.array([(0.28752, 972, 87.48), (0.6554, 5565, 308.382), (1.61687, 19008, 425.024)]).T
    assert plastic_energy.code_spectrum(period) * weight / 10 == pytest.approx(shear, rel=0.01)


def test_the_plastic_energy_frames_are_shaken_at_the_codes_level(study, tmp_path):
    _, frames, lines = study("plastic_energy")
    for name, row in frames.iterrows():
        ours = row.map(lambda cell: float(cell.split("/")[0]))
        analyses = table(tmp_path / f"plastic_energy/{name}/calibration/calibration.csv")
        middle = analyses.iloc[1::3]
        assert middle["sa_g"].to_numpy() == pytest.approx(0.36 / ours["T (s)"], rel=0.02)
        assert ours["Park–Ang"] == pytest.approx(middle["park_ang"].median(), abs=0.006)
        # At these periods a yielding frame moves about as far as an elastic one.
        assert ours["dp (m)"] == pytest.approx(0.36 * 9.81 * ours["T (s)"] / (2 * np.pi) ** 2, rel=0.35)
    record, periods = (
        quakeward.read_records(tmp_path / "plastic_energy/records/records.csv")[0],
        np.geomspace(0.1, 3, 15),
    )
    spectrum = np.array([np.median(directional_spectra(record, period, np.arange(0.0, 180, 5))) for period in periods])
    assert np.abs(spectrum / 9.81 / plastic_energy.code_spectrum(periods) - 1).mean() < 0.1
    assert float(lines.loc["Ours, every analysis", "slope"]) > 0


def test_mechanisms_are_counted_alike_by_the_study_and_the_fragility_command(study, tmp_path):
    counts, gaps = study("lumped_damage")
    counts, out = counts.drop(columns="largest d").astype(int), tmp_path / "lumped_damage"
    for label, demand in (("Soft storey", "soft-storey"), ("Global", "global"), ("Any", "any-mechanism")):
        exceeded = table(out / demand / "fragility.csv").groupby("threshold")["exceeded"].sum()
        assert counts.loc[label].tolist() == exceeded.tolist()
        parameters = table(out / demand / "fragility_parameters.csv")
        stated = parameters.query("method == 'moments' and parameter == 'largest_gap'")["value"]
        assert gaps.loc[label, "moments"].astype(float).tolist() == pytest.approx(stated.tolist(), abs=0.006)
    assert (counts.loc["Any"] == counts.drop("One hinge").max()).all()
    assert (counts.loc["One hinge"] >= counts.loc["Any"]).all()
    assert 0 < counts.loc["Any", "d = 0.3"] < 12
    record = quakeward.read_records(out / "records/records.csv")[0]
    assert len(record.north) * record.dt == pytest.approx(30, abs=0.5)


def test_members_that_vary_together_scatter_the_buildings_damage_most(study, shared):
    (found,) = study("correlation", shared / "data")
    total, null, partial = (map(float, cell.split("±")) for cell in found.loc["Park–Ang, ours"])
    means, sigmas = zip(total, null, partial, strict=True)
    assert sigmas[0] > sigmas[1] > 0
    assert np.ptp(means) < sigmas[0]


def test_missing_data_is_named_with_its_remedy(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["correlation", "--out", str(tmp_path), "--data", str(tmp_path)])
    assert "records.csv. Give the folder of real data with --data." in capsys.readouterr().err


def test_a_failed_command_stops_the_study(tmp_path, capsys):
    with pytest.raises(StudyError, match="--pattern sideways"):
        run("frame", "pushover", FRAMES / "steel-3-storey.toml", pattern="sideways", out=tmp_path)
    assert "'sideways' is not known" in capsys.readouterr().err


def test_both_turkish_shocks_do_more_than_either(study, shared):
    row = study("sequence", shared / "data")[0].loc["4406"].drop("peaks (g)").astype(float)
    for what in ("severe (%)", "index"):
        assert row[f"{what}, both"] > row[f"{what}, second alone"] > row[f"{what}, first"] > 0
