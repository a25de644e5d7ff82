"""Every layout is written from one known hazard, and must give it back."""

import json
import math
import zipfile

import numpy as np
import pandas
import pytest

from quakeward.errors import InputError
from quakeward.files.kinds import given_to
from quakeward.hazard.curves.model import FAINTEST
from quakeward.hazard.curves.read import read_hazard_curves
from quakeward.hazard.design.uniform import read_spectrum

# The rate is (level / level at 475 years)^-2.5 / 475.
AT_475 = {"PGA": 0.2, "SA(0.2)": 0.5, "SA(1.0)": 0.15}
PERIODS = {"PGA": 0.01, "SA(0.2)": 0.2, "SA(1.0)": 1.0}
LEVELS, RETURNS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6), (95, 475, 2475)
SITES = ((-1.7, 37.7, 1.0), (-1.6, 37.6, 1.5))
ALL = tuple(AT_475)


def rate(level, measure="PGA", scale=1.0):
    return (level / AT_475[measure] / scale) ** -2.5 / 475


def poe(level, measure="PGA", scale=1.0, years=1.0):
    return -math.expm1(-years * rate(level, measure, scale))


def level(years, measure="PGA", scale=1.0):
    return AT_475[measure] * scale * (years / 475) ** 0.4


def returning(chance, years=50):
    return -years / math.log1p(-chance)


def table(header, rows, mark=","):
    lines = [mark.join(f"{cell:.7g}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows]
    return "\n".join(filter(None, [header, *lines])) + "\n"


def openquake(measure="PGA", kind="mean", sites=SITES, factor=1.0):
    top = f"#,,,\"generated_by='OpenQuake engine 3.20', kind='{kind}', investigation_time=1.0, imt='{measure}'\"\n"
    rows = [[f"s{x}", x, y, 0.0, *(poe(s, measure, k * factor) for s in LEVELS)] for x, y, k in sites]
    return table(top + "custom_site_id,lon,lat,depth," + ",".join(f"poe-{s:.7f}" for s in LEVELS), rows)


def nshmp(measure="PGA", factor=1.0):
    rows = [["Site A", x, y, *(rate(s, measure, k) * factor for s in LEVELS)] for x, y, k in SITES]
    return table("name,lon,lat," + ",".join(map(str, LEVELS)), rows)


def nrml(*models):
    return f'<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="g">{"".join(models)}</nrml>'


def spaced(values):
    return " ".join(map(str, values))


def point(x, y):
    return f"<gml:Point><gml:pos>{x} {y}</gml:pos></gml:Point>"


def xml_curves(measure, named):
    curves = "".join(
        f"<hazardCurve>{point(x, y)}<poEs>{spaced(poe(s, measure, k, 2) for s in LEVELS)}</poEs></hazardCurve>"
        for x, y, k in SITES
    )
    return f'<hazardCurves {named} investigationTime="2"><IMLs>{spaced(LEVELS)}</IMLs>{curves}</hazardCurves>'


def xml_spectra(chance):
    spectra = "".join(
        f"<uhs>{point(x, y)}<IMLs>{spaced(level(returning(chance), m, k) for m in ALL)}</IMLs></uhs>"
        for x, y, k in SITES
    )
    top = f'<uniformHazardSpectra investigationTime="50" poE="{chance}"><periods>0.0 0.2 1.0</periods>'
    return f"{top}{spectra}</uniformHazardSpectra>"


def xml_map(chance):
    nodes = "".join(f'<node lon="{x}" lat="{y}" iml="{level(returning(chance), "PGA", k)}"/>' for x, y, k in SITES)
    return f'<hazardMap IMT="PGA" investigationTime="50" poE="{chance}">{nodes}</hazardMap>'


def by_chance(heading):
    pairs = [(chance, measure) for measure in ALL for chance in (0.1, 0.02)]
    top = "#,,\"kind='mean', investigation_time=50.0\"\nlon,lat," + ",".join(heading(*pair) for pair in pairs)
    return table(top, [[x, y, *(level(returning(p), m, k) for p, m in pairs)] for x, y, k in SITES])


USGS_NAMES = {"PGA": "PGA", "SA(0.2)": "SA0P2", "SA(1.0)": "SA1P0"}
PLACE = {"longitude": -1.7, "latitude": 37.7}


def parts(measure, values):
    rates = [rate(s, measure) for s in LEVELS]
    return [{"component": "Grid", **values([r / 3 for r in rates])}, {"component": "Total", **values(rates)}]


USGS_NOW = {
    "request": {**PLACE, "vs30": 530.0, "imts": ["PGA"]},
    "response": {
        "metadata": {"xlabel": "Ground Motion (g)", "ylabel": "Annual Frequency of Exceedance"},
        "hazardCurves": [
            {"imt": {"value": name}, "data": parts(m, lambda ys: {"values": {"xs": LEVELS, "ys": ys}})}
            for m, name in [*USGS_NAMES.items(), ("PGA", "PGV")]
        ],
    },
}
USGS_OLD = {
    "response": [
        {
            "metadata": {**PLACE, "imt": {"value": name}, "vs30": {"value": "530"}, "xvalues": LEVELS},
            "data": parts(m, lambda ys: {"yvalues": ys}),
        }
        for m, name in USGS_NAMES.items()
    ]
}
BARE = table("", [[s, poe(s, years=2)] for s in LEVELS])
PGA = ("PGA",)

LAYOUTS = {
    "hazard_curve-mean-PGA_7.csv": (openquake(), PGA, 2),
    "old.csv": (
        table(
            "# gsim_tree_path=['b1', '2'], investigation_time=2.0, imt=\"SA(0.2)\"\nlon,lat,"
            + ",".join(f"poe-{s:.5E}" for s in LEVELS),
            [[x, y, *(poe(s, "SA(0.2)", k, 2) for s in LEVELS)] for x, y, k in SITES],
        ),
        ("SA(0.2)",),
        2,
    ),
    "map.csv": (by_chance(lambda chance, measure: f"{measure}-{chance}"), ALL, 2),
    "uhs.csv": (by_chance(lambda chance, measure: f"{chance:.6f}~{measure}"), ALL, 2),
    "percent.csv": (by_chance(lambda chance, measure: f"{measure} {100 * chance:g}% in 50 years"), ALL, 2),
    "curves.xml": (nrml(xml_curves("PGA", 'IMT="PGA"'), xml_curves("SA(0.2)", 'IMT="SA" saPeriod="0.2"')), ALL[:2], 2),
    "uhs.xml": (nrml(xml_spectra(0.1), xml_spectra(0.02)), ALL, 2),
    "map.xml": (nrml(xml_map(0.1), xml_map(0.02)), PGA, 2),
    "now.json": (json.dumps(USGS_NOW), ALL, 1),
    "old.json": (json.dumps(USGS_OLD), ALL, 1),
    "SA0P2/curves.csv": (nshmp("SA(0.2)"), ("SA(0.2)",), 2),
    "new-zealand.csv": (
        table(
            "date-time: 2024-01-05,NSHM version: 1.0.4\nlat,lon,vs30,period,statistic,"
            + ",".join(f"annual poe - {s} g" for s in LEVELS),
            [
                [37.7, -1.7, vs30, m, kind, *(poe(s, m, k * j) for s in LEVELS)]
                for m in ALL
                for vs30, j in ((250, 1.4), (750, 1.0))
                for kind, k in (("0.9", 2.0), ("mean", 1.0))
            ],
        ),
        ALL,
        1,
    ),
    "town_PGA_2yrs.csv": (BARE, PGA, 1),
    "town-pga-2-years.txt": (BARE.replace(",", "   "), PGA, 1),
    "coma_PGA_2y.csv": (BARE.replace(",", ";").replace(".", ","), PGA, 1),
    "pga_annual_rate.txt": (table("# from the national model", [[s, rate(s)] for s in LEVELS], "\t"), PGA, 1),
    "bare_pga.csv": (table("", [[t, level(t)] for t in RETURNS]), PGA, 1),
    "comment.txt": (table("# PGA (g) rate", [[s, rate(s)] for s in LEVELS], " "), PGA, 1),
    "rates.csv": (table("PGA (m/s2),Annual frequency of exceedance", [[s * 9.80665, rate(s)] for s in LEVELS]), PGA, 1),
    "chance.csv": (
        table("Probability in 2 years (%),PGA (%g)", [[100 * poe(s, years=2), 100 * s] for s in LEVELS]),
        PGA,
        1,
    ),
    "annual.csv": (table("Sa(1.0) [g],annual PoE", [[s, poe(s, "SA(1.0)")] for s in LEVELS]), ALL[2:], 1),
    "titled.csv": (
        table(
            "PGA hazard curve: probability of exceedance in 2 years\n\nIML,p16,mean,84th percentile",
            [[s, *(poe(s, "PGA", k, 2) for k in (0.5, 1, 2))] for s in LEVELS],
        ),
        PGA,
        1,
    ),
    "by-measure.csv": (
        table("level (g),rate PGA,rate SA(0.2),rate SA(1.0)", [[s, *(rate(s, m) for m in ALL)] for s in LEVELS]),
        ALL,
        1,
    ),
    "returns.csv": (
        table(
            "Return period (years),PoE in 50 years,PGA (g),SA(0.2) (g),SA(1.0) (g),PGV (cm/s)",
            [[f'"{t:,}"', 0.5, *(level(t, m) for m in ALL), t / 20] for t in RETURNS],
        ),
        ALL,
        1,
    ),
    "retorno.csv": (
        table("Periodo de retorno;PGA\n(años);(cm/s²)", [[t, 980.665 * level(t)] for t in RETURNS], ";")
        .replace(".", ",")
        .replace("2475", "2.475"),
        PGA,
        1,
    ),
    "ntc.csv": (table("TR,ag (g),F0,Tc*", [[f"{t} anni", level(t), 2.4, 0.3] for t in RETURNS]), PGA, 1),
    "words.csv": (
        table("Probability,PGA", [[f"{p}% in 50 years", level(returning(p / 100))] for p in (10, 2)]),
        PGA,
        1,
    ),
    "periods-across.csv": (table("RP,0,0.2,1.0", [[t, *(level(t, m) for m in ALL)] for t in RETURNS]), ALL, 1),
    "periods-down.csv": (
        table(
            "Period (s),95,475,2475",
            [[p, *(level(t, m) for t in RETURNS)] for p, m in zip((0, 0.2, 1), ALL, strict=True)],
        ),
        ALL,
        1,
    ),
    "spectra.csv": (
        table(
            "T,Sa 95 years (g),Sa 475 years (g),Sa 2475 years (g)",
            [[m if m == "PGA" else PERIODS[m], *(level(t, m) for t in RETURNS)] for m in ALL],
        ),
        ALL,
        1,
    ),
    "long.csv": (
        table(
            "Longitude,Latitude,imt,return_period,iml,unit",
            [[x, y, m, t, 100 * level(t, m, k), "%g"] for t in RETURNS for m in ALL for x, y, k in SITES],
        ),
        ALL,
        2,
    ),
    "span.csv": (table("PGA,PoE,Years", [[s, poe(s, years=2), 2] for s in LEVELS]), PGA, 1),
    "poe_2.csv": (table("pga,poe_2", [[s, poe(s, years=2)] for s in LEVELS]), PGA, 1),
    "rate-percent.csv": (table("PGA (g),Annual rate (%)", [[f"{s} g", 100 * rate(s)] for s in LEVELS]), PGA, 1),
    "turned.csv": (table("Return period,95,475,2475", [[m, *(level(t, m) for t in RETURNS)] for m in ALL]), ALL, 1),
    "code.csv": (
        table(
            "RP,PGA,Ss,S1,vertical SA(0.5),SA(0.3) 2% damping",
            [[t, *(level(t, m) for m in ALL), level(t), level(t)] for t in RETURNS],
        ),
        ALL,
        1,
    ),
    "grid.csv": (
        table(
            "id,X,Y," + ",".join(f"{m}_{t}" for m in ("PGA", "SA0P2") for t in RETURNS),
            [[7, x, y, *(level(t, m, k) for m in ALL[:2] for t in RETURNS)] for x, y, k in SITES],
        ),
        ALL[:2],
        2,
    ),
}


def write(folder, name, text):
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def assert_known(curves, measures, sites):
    assert curves.periods.tolist() == [PERIODS[measure] for measure in measures]
    assert len(curves.lon) == sites
    for site, (x, y, scale) in enumerate(SITES[:sites]):
        assert np.isnan(curves.lon[site]) or (curves.lon[site], curves.lat[site]) == (x, y)
        expected = [[level(t, measure, scale) for measure in measures] for t in (475, 1500)]
        assert np.exp(curves.log_levels(site, 1 / np.array([475, 1500]))) == pytest.approx(np.array(expected), 1e-5)


def codes(messages):
    return [message.code for message in messages]


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_hazard_that_it_was_written_from(name, tmp_path):
    text, measures, sites = LAYOUTS[name]
    assert_known(read_hazard_curves(write(tmp_path, name, text)), measures, sites)


@pytest.mark.parametrize(("name", "vs30"), [("now.json", 530), ("old.json", 530), ("new-zealand.csv", 750)])
def test_the_reference_soil_is_kept(name, vs30, tmp_path):
    assert read_hazard_curves(write(tmp_path, name, LAYOUTS[name][0])).vs30.tolist() == [vs30]


def test_a_workbook_may_have_a_sheet_for_each_measure(tmp_path):
    with pandas.ExcelWriter(path := tmp_path / "hazard.xlsx") as book:
        pandas.DataFrame({"About": ["The national model"]}).to_excel(book, sheet_name="Notes", index=False)
        for measure in ALL:
            sheet = {"Return period": RETURNS, "Acceleration (g)": [level(t, measure) for t in RETURNS]}
            pandas.DataFrame(sheet).to_excel(book, sheet_name=measure, index=False, startrow=2, startcol=1)
    assert_known(read_hazard_curves(path), ALL, 1)


@pytest.mark.parametrize("zipped", [False, True])
def test_an_export_gives_its_mean_curves_merged_by_site(zipped, tmp_path):
    files = {f"hazard_curve-mean-{m}_3.csv": openquake(m, sites=SITES[:: 1 if m == "PGA" else -1]) for m in ALL}
    files["hazard_curve-mean-PGV_3.csv"] = openquake().replace("PGA", "PGV")
    files["hazard_curve-mean-PGA_3.xml"] = nrml(xml_curves("PGA", 'IMT="PGA"'))
    files["hazard_curve-rlz-000-PGA_3.csv"] = openquake(kind="rlz-000", factor=2)
    files["quantile_curve-0.85-PGA_3.csv"] = openquake(kind="quantile-0.85", factor=3)
    files |= {"hazard_map-mean_3.csv": LAYOUTS["map.csv"][0], "realizations_3.csv": "rlz_id,weight\n0,1\n"}
    path = tmp_path / "out"
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
    else:
        paths = [write(path, name, text) for name, text in files.items() if "realiz" not in name]
        assert_known(read_hazard_curves(paths), ALL, 2)
    curves = read_hazard_curves(path)
    assert_known(curves, ALL, 2)
    assert codes(curves.notes) == ["curves_mean_preferred", "curves_measures_left_out"] and not curves.warnings
    assert all(file.exists() for file in curves.files)


def test_the_output_of_nshmp_haz_gives_its_totals(tmp_path):
    for measure, folder in USGS_NAMES.items():
        write(tmp_path, f"{folder}/curves.csv", nshmp(measure))
        write(tmp_path, f"{folder}/source/FAULT/curves.csv", nshmp(measure, 0.3))
    assert_known(read_hazard_curves(tmp_path), ALL, 2)


def test_maps_may_have_their_return_period_in_their_names(tmp_path):
    for years in (475, 2475):
        rows = [[x, y, *(level(years, m, k) for m in ALL)] for x, y, k in SITES]
        top = "#,,\"kind='mean', investigation_time=50.0\"\nlon,lat,PGA,SA(0.2),SA(1.0)"
        write(tmp_path, f"hazard_map-mean-{years}y_12.csv", table(top, rows))
    assert_known(read_hazard_curves(tmp_path), ALL, 2)


def test_what_a_file_does_not_state_is_never_taken_silently(tmp_path):
    named = read_hazard_curves(write(tmp_path, "PGA_2yrs.csv", BARE))
    assert codes(named.warnings) == ["curves_years_from_name"]
    assert codes(named.notes) == ["curves_measure_from_name", "curves_unit_assumed"]

    path = write(tmp_path, "a/SA(1.0)_50yrs.csv", BARE)
    told = read_hazard_curves(path, years=2, measure="pga")
    assert_known(told, PGA, 1)
    assert not told.warnings

    path = write(tmp_path, "a/town.csv", BARE)
    for arguments, code in (({"years": 2}, "curves_measure_unknown"), ({"measure": "PGA"}, "curves_years_unknown")):
        with pytest.raises(InputError) as refusal:
            read_hazard_curves(path, **arguments)
        assert refusal.value.args[0].code == code

    stated = read_hazard_curves(write(tmp_path, "b.csv", openquake()), years=50, measure="SA(1.0)")
    assert_known(stated, PGA, 2)
    assert codes(stated.warnings) == ["curves_option_idle"] * 2
    assert codes(read_hazard_curves(write(tmp_path, "c.csv", openquake(kind="rlz-003"))).warnings) == [
        "curves_not_mean"
    ]


HEAD = "# investigation_time=50.0, imt='PGA'\nlon,lat,poe-0.01,poe-0.1,poe-0.2,poe-0.4,poe-0.8\n"


def test_certainties_flat_stretches_and_zeros(tmp_path):
    curves = read_hazard_curves(write(tmp_path, "a.csv", HEAD + "1,1,1,0.5,0.1,0.1,0\n2,2,0,0,0,0,0\n"))
    often, seldom = math.log(2) / 50, -math.log(0.9) / 50
    assert curves.span(0, 0.01) == pytest.approx((often, 0))
    assert curves.rate_at(0, 0.01, np.array([0.1, 0.3, 0.8, 2])) == pytest.approx([often, seldom, 0, 0])
    assert np.exp(curves.log_levels(0, np.array([seldom * 1.0001, seldom, 1e-9])))[:, 0] == pytest.approx(
        [0.2, 0.4, 0.8], 1e-3
    )
    assert curves.rate_at(1, 0.01, 0.001) == 0 and curves.span(1, 0.01) == (0, 0)
    assert np.exp(curves.log_levels(1, np.array([1e-9]))) == pytest.approx(FAINTEST)


def test_a_map_may_have_sites_with_next_to_no_hazard(tmp_path):
    text = "lon,lat,PGA_475,PGA_2475\n1,1,0.2,0.4\n2,2,0,0\n3,3,0,0.006\n4,4,0.01,0.01\n"
    curves = read_hazard_curves(write(tmp_path, "a.csv", text))
    assert [float(curves.rate_at(site, 0.01, 0.2)) for site in range(4)] == pytest.approx([1 / 475, 0, 0, 0])


REFUSED = {
    "rises": (HEAD + "1,1,0.9,0.5,0.6,0.1,0\n", "line 3: the curve of PGA rises"),
    "saturated": (HEAD + "1,1,1,1,1,0,0\n", "line 3: the probability of PGA is 1"),
    "above one": (HEAD + "1,1,90,50,10,1,0\n", "the probability 90"),
    "a slip": (HEAD + "1,1,0.9,0.5,O.1,0.01,0\n", "line 3: 'poe-0.2' is 'O.1'"),
    "negative": (HEAD + "1,1,0.9,0.5,0.1,0.01,-999\n", "'-999'"),
    "cut short": (HEAD + "1,1,0.9,0.5,0.1,0.01,0\n2,2,0.9,0.5\n", "line 4 has 4 cells"),
    "blank site": (HEAD + "1,1,0.9,0.5,0.1,0.01,0\n2,2,,,,,\n", "no figure for PGA"),
    "projected": (HEAD + "614000,4170000,0.9,0.5,0.1,0.01,0\n", "Give degrees"),
    "no rows": (HEAD, "no hazard curve"),
    "twice": (HEAD + "1,1,0.9,0.5,0.1,0.01,0\n1,1,0.9,0.6,0.2,0.02,0\n", "two curves of PGA"),
    "two towns": ("site,RP,PGA\nA,475,0.2\nA,2475,0.4\nB,475,0.25\nB,2475,0.45\n", "two curves of PGA"),
    "average": (openquake().replace("PGA", "AvgSA"), "an average over periods"),
    "intensity": (openquake().replace("PGA", "MMI"), "the hazard of MMI"),
    "one level": ("lon,lat,PGA_475\n1,1,0.2\n2,2,0.3\n", "only one return period"),
    "no span": ("lon,lat,PGA-0.1,PGA-0.02\n1,1,0.2,0.4\n", "within how many years"),
    "own period": ("Sa(T1) (g),annual rate\n0.1,0.01\n0.2,0.001\n", "which measure"),
    "no unit": ("return period,PGA\n475,1.96\n2475,3.9\n", "State the unit"),
    "wrong unit": ("return period,PGA (g)\n475,196\n2475,390\n", "not plausible"),
    "percent or not": ("PGA (g),probability in 50 years (%)\n0.2,0.1\n0.4,0.02\n", "no value is above 1"),
    "scaled rates": ("PGA (g),annual rate (x 10^-3)\n0.2,2.1\n0.4,0.4\n", "do not say how often"),
    "velocity's unit": ("return period,PGA (m/s)\n475,0.9\n2475,1.8\n", "PGA is in 'm/s'"),
    "swapped": ("0.1,0.2\n0.02,0.4\n0.01,0.5\n", "do not say how often"),
    "one earthquake": ("lon,lat,PGA\n1,1,0.2\n2,2,0.3\n", "one level of shaking at each site"),
    "fields": ("event_id,gmv_PGA,site_id\n0,0.2,0\n1,0.3,0\n", "ground-motion fields"),
    "shakemap": ('<shakemap_grid event_id="x"></shakemap_grid>', "a ShakeMap grid"),
    "spectrum": ("period,Sa (g)\n0,0.2\n0.2,0.5\n1,0.2\n", "a response spectrum"),
    "service": ('{"status": "error", "message": "Location is outside the model"}', "outside the model"),
    "cut json": (json.dumps(USGS_NOW)[:300], "not valid JSON"),
    "empty": ("", "no hazard curve"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_used_is_refused_with_its_reason(case, tmp_path):
    text, reason = REFUSED[case]
    with pytest.raises(InputError, match=reason):
        read_hazard_curves(write(tmp_path, "a/b.csv", text))


def test_curves_that_do_not_belong_together_are_refused(tmp_path):
    realisations = [write(tmp_path, f"{at}.csv", openquake(kind=f"rlz-00{at}", factor=at)) for at in (1, 2)]
    with pytest.raises(InputError, match="not as their mean"):
        read_hazard_curves(realisations)
    apart = [write(tmp_path, f"{m}.csv", openquake(m, sites=[site])) for m, site in zip(ALL, SITES, strict=False)]
    with pytest.raises(InputError, match="not for the same sites"):
        read_hazard_curves(apart)


@pytest.mark.parametrize(
    "name", [name for name in LAYOUTS if name not in ("bare_pga.csv", "periods-down.csv", "spectra.csv")]
)
def test_a_hazard_curve_never_passes_for_a_spectrum(name, tmp_path):
    path = write(tmp_path, name, LAYOUTS[name][0])
    with pytest.raises(InputError, match="quakeward risk"), given_to("spectrum", path):
        read_spectrum(str(path))


def test_real_files_give_the_figures_that_they_hold(shared):
    folder = shared / "data/hazard_curves"
    usgs = read_hazard_curves(folder / "usgs_nshm2014_los_angeles.json")
    assert (usgs.periods.tolist(), usgs.vs30.tolist(), usgs.lon.tolist()) == ([0.01, 0.2, 1.0], [760], [-118])
    assert usgs.rate_at(0, 0.2, 0.973) == pytest.approx(0.0017952)
    lisbon = read_hazard_curves(folder / "vmtk_Lisbon_PGA_50yrs.csv")
    assert -np.expm1(-50 * lisbon.rate_at(0, 0.01, 0.1)) == pytest.approx(0.233281)
    peer = read_hazard_curves(folder / "usgs_nshmp_haz_Set1-Case10.csv", measure="PGA")
    assert peer.rate_at(1, 0.01, 0.1) == pytest.approx(1.43642379e-03)
    vancouver = read_hazard_curves(sorted(folder.glob("openquake/case_18*")))
    assert -np.expm1(-vancouver.rate_at(2, 1.0, 0.017845)) == pytest.approx(1.303571e-03)
