import gzip
import socket
import tracemalloc
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import Affine

import quakeward
from quakeward.errors import InputError
from quakeward.geo import map_archives, rasters
from quakeward.hazard.fields import shakemap_field
from quakeward.hazard.intensity_measures import measure_in
from quakeward.hazard.shakemap import grid_xml
from quakeward.hazard.shakemap.read import larger_over_rotd50, read_shakemap
from quakeward.motion.response_spectra import RotatedSpectra

G = 9.80665
# Each period's size against PGA, and the larger component over RotD50, worked by hand.
SHAPE = {0.01: (1.0, 1.1), 0.3: (2.0, 1.141407), 0.6: (1.5, 1.182814), 1.0: (0.8, 1.2), 3.0: (0.2, 1.2)}
OLD = {"PGA": 0.01, "PSA03": 0.3, "PSA10": 1.0, "PSA30": 3.0}
LON, LAT = np.array([13.03, 13.47, 13.98, 13.2]), np.array([42.02, 42.33, 42.58, 42.4])


def shaking(east, north):
    """g. Its logarithm is bilinear, so interpolation is exact."""
    return 0.1 * np.exp(0.9 * east - 1.3 * north + 0.7 * east * north)


def expected(east, north, periods):
    return np.log([G * shaking(east, north) * SHAPE[period][0] / SHAPE[period][1] for period in periods]).T


def xml(fields, west=13.0, event="ev1", wrap=False, order=1):
    """A grid of 11 by 7 nodes. `fields` maps a name to its unit and a function of degrees east and north."""
    fields = {
        "LON": ("dd", lambda x, y: west + x - 360 * (wrap and west + x > 180)),
        "LAT": ("dd", lambda x, y: 42 + y),
    } | fields
    nodes = [(x / 10, y / 10) for y in range(6, -1, -1) for x in range(11)][::order]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" event_id="{event}">\n'
        '<event magnitude="6.1" lat="42.3" lon="13.4" event_description="Here & there" />\n'
        f'<grid_specification lon_min="{west}" lat_min="42" lon_max="{west + 1 - 360 * wrap}" '
        'lat_max="42.6" nlon="11" nlat="7"/>\n'
        + "".join(
            f'<grid_field index="{at}" name="{name}" units="{fields[name][0]}" />\n'
            for at, name in enumerate(fields, 1)
        )
        + "<grid_data>\n"
        + "".join(" ".join(f"{value(*node):.8g}" for _, value in fields.values()) + "\n" for node in nodes)
        + "</grid_data>\n</shakemap_grid>\n"
    )


def medians(names=OLD, unit="pctg"):
    fields = {name: (unit, lambda x, y, t=period: 100 * SHAPE[t][0] * shaking(x, y)) for name, period in names.items()}
    return {"MMI": ("intensity", lambda x, y: 6), **fields, "PGV": ("cms", lambda x, y: 30)}


def sigmas(**values):
    return {name: ("ln(g)", lambda x, y, value=value: value) for name, value in values.items()}


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def zipped(path, *files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"download/{file.name}")
            file.unlink()
    return path


def total(found):
    return np.hypot(found.spectra.between, found.spectra.within)


def raster(path, values, transform=None, crs="EPSG:4326", names=None, **profile):
    values = np.array(values, ndmin=3)
    count, height, width = values.shape
    transform = transform or Affine(0.1, 0, 12.95, 0, -0.1, 42.65)
    profile = {"driver": "GTiff", "count": count, "height": height, "width": width, "dtype": values.dtype} | profile
    with rasterio.open(path, "w", crs=crs, transform=transform, **profile) as dataset:
        dataset.write(values)
        if names:
            dataset.descriptions = names
    return path


CELLS = shaking(*np.meshgrid(np.arange(11) / 10, np.arange(6, -1, -1) / 10))
AT_SITES = expected(LON - 13, LAT - 42, [0.01])


@pytest.mark.parametrize(
    ("names", "unit", "order"),
    [
        (OLD, "pctg", 1),
        ({"PSA30": 3.0, "PGA": 0.01, "PSA06": 0.6, "PSA03": 0.3}, "%g", 1),
        ({"psa0p3": 0.3, "SA(1.0)": 1.0}, "%g", -1),
    ],
)
@pytest.mark.parametrize("packing", ["plain", "zip", "gzip", "folder", "utf-16"])
def test_grid_gives_the_closed_form(tmp_path, names, unit, order, packing):
    path = write(tmp_path / "grid.xml", text := xml(medians(names, unit), order=order))
    if packing == "zip":
        path = zipped(tmp_path / "grid.xml.zip", path)
    elif packing in ("gzip", "utf-16"):
        path.write_bytes(gzip.compress(text.encode()) if packing == "gzip" else text.encode("utf-16"))
    found, periods = read_shakemap([tmp_path if packing == "folder" else path], LON, LAT), sorted(names.values())
    assert list(found.spectra.periods) == periods
    np.testing.assert_allclose(found.spectra.log_median, expected(LON - 13, LAT - 42, periods), atol=1e-6)
    np.testing.assert_allclose(found.spectra.between, 0.3)
    np.testing.assert_allclose(total(found), 0.6)
    assert (found.magnitude, found.epicentre, found.files, found.warnings) == (6.1, (13.4, 42.3), (str(path),), ())
    assert found.bounds == pytest.approx((12.95, 41.95, 14.05, 42.65))


@pytest.mark.parametrize(("west", "wrap"), [(179.5, False), (179.5, True), (-180.5, False)])
def test_grid_across_the_antimeridian(tmp_path, west, wrap):
    path = write(tmp_path / "grid.xml", xml(medians(), west, wrap=wrap))
    found = read_shakemap([path], [179.97, -179.98, 180.3, 0, np.nan], [42.3] * 5)
    np.testing.assert_allclose(
        found.spectra.log_median[:3], expected(np.array([0.47, 0.52, 0.8]), 0.3, OLD.values()), atol=1e-6
    )
    assert np.isnan(found.spectra.log_median[3:]).all()
    assert found.bounds[::2] == pytest.approx((179.45, -179.45))


@pytest.mark.parametrize("how", ["alone", "gzipped", "zipped", "folder of both"])
def test_a_grid_of_rotd50_is_not_reduced_again_and_takes_its_own_uncertainty(tmp_path, how):
    path = write(tmp_path / "grid_RotD50.xml", xml(medians()))
    write(tmp_path / "uncertainty.xml", xml(sigmas(STDPGA=0.7)))
    write(tmp_path / "uncertainty_RotD50.xml", xml(sigmas(STDPGA=0.5)))
    if how == "gzipped":
        (path := tmp_path / "grid_RotD50.xml.gz").write_bytes(gzip.compress(xml(medians()).encode()))
    elif how == "zipped":
        path = zipped(tmp_path / "download.zip", path)
    elif how == "folder of both":
        path = write(tmp_path / "grid.xml", xml(medians())).parent
    found = read_shakemap([path], LON, LAT)
    written = np.log([G * shaking(LON - 13, LAT - 42) * SHAPE[period][0] for period in OLD.values()]).T
    np.testing.assert_allclose(found.spectra.log_median, written, atol=1e-6)
    np.testing.assert_allclose(total(found), 0.5)


@pytest.mark.parametrize("how", ["given", "beside", "zipped beside", "same zip"])
def test_uncertainty_is_found_and_leaves_the_median_alone(tmp_path, how):
    paths = [write(tmp_path / "grid.xml", xml(medians() | sigmas(STDPGA=0.45)))]
    np.testing.assert_allclose(total(read_shakemap(paths, LON, LAT)), 0.45)
    other = write(tmp_path / "uncertainty.xml", xml(sigmas(STDPSA10=0.7, STDPGA=0.5, GMPE_INTER_STDPSA03=0.1)))
    if how == "given":
        paths.insert(0, other.rename(tmp_path / "sigma.xml"))
    elif how == "zipped beside":
        zipped(tmp_path / "uncertainty.xml.zip", other)
    elif how == "same zip":
        paths = [zipped(tmp_path / "all.zip", *paths, other)]
    found = read_shakemap(paths, LON, LAT)
    np.testing.assert_allclose(total(found), [[0.5, 0.5, 0.7, 0.5]] * 4)
    np.testing.assert_allclose(found.spectra.log_median[:, :1], AT_SITES, atol=1e-6)
    assert len(found.files) == (1 if how == "same zip" else 2)
    assert "that of PGA (STDPGA) for SA(0.3), SA(3)" in found.notes[-1]


@pytest.mark.parametrize("change", [{"event": "ev2"}, {"west": 13.2}])
def test_another_maps_uncertainty_is_not_used(tmp_path, change):
    grid = write(tmp_path / "grid.xml", xml(medians()))
    other = write(tmp_path / "uncertainty.xml", xml(sigmas(STDPGA=0.2), **change))
    found = read_shakemap([grid], LON, LAT)
    np.testing.assert_allclose(total(found), 0.6)
    assert "was not used" in found.warnings[0]
    with pytest.raises(InputError, match="not of the same event and grid"):
        read_shakemap([grid, other], LON, LAT)
    with pytest.raises(InputError, match="has no PGA"):
        read_shakemap([other], LON, LAT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('nlat="7"', 'nlat="8"', "77 rows"),
        ('nlon="11" nlat="7"', 'nlon="7" nlat="11"', "positions"),
        ('lon_max="14.0"', 'lon_max="15.0"', "positions"),
        ('nlon="11"', 'nlon="many"', "nlon is 'many'"),
        ("pctg", "furlongs", "no known unit"),
        ("pctg", "g", "cannot be g"),
        ("\n13.1 42.6 6", "\n13.1 42.6", "damaged"),
        ("<shakemap_grid ", '<!DOCTYPE shakemap_grid [<!ENTITY a "b">]><shakemap_grid ', "XML entity"),
    ],
)
def test_faulty_grids_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_shakemap([write(tmp_path / "grid.xml", xml(medians()).replace(old, new))], LON, LAT)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(grid_xml, "SIZE_LIMIT", 3000)
    monkeypatch.setattr(map_archives, "EXPANSION_LIMIT", 3000)
    path = write(tmp_path / "grid.xml", xml(medians()))
    (small := tmp_path / "grid.xml.gz").write_bytes(gzip.compress(path.read_bytes()))
    for file in (path, small):
        with pytest.raises(InputError, match="the limit"):
            read_shakemap([file], LON, LAT)
    with pytest.raises(InputError, match="limits for a zip"):
        read_shakemap([zipped(tmp_path / "grid.zip", path)], LON, LAT)


@pytest.mark.parametrize(("crs", "turn"), [(4326, 0), (32633, 0), (3857, 0), (3035, 25), (23033, 0), (4807, 0)])
def test_raster_in_any_crs(tmp_path, crs, turn):
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    step = 0.005 if pyproj.CRS(crs).is_geographic else 500
    (x, y), cos, sin = forward.transform(13.5, 42.3), step * np.cos(np.radians(turn)), step * np.sin(np.radians(turn))
    transform = Affine(cos, sin, x - 150 * (cos + sin), sin, -cos, y - 150 * (sin - cos))
    column, row = np.meshgrid(np.arange(300) - 149.5, np.arange(300) - 149.5)
    lon, lat = forward.transform(x + cos * column + sin * row, y + sin * column - cos * row, direction="INVERSE")
    values = shaking(lon - 13, lat - 42)
    bands = [0.8 * values, 0 * values + 0.4, values, 99 * values]
    path = raster(tmp_path / "map.tif", bands, transform, f"EPSG:{crs}", ["SA(1.0)", "PGA_std", "PGA", "PGV"])
    found = read_shakemap([path], LON, LAT)
    np.testing.assert_allclose(found.spectra.log_median, expected(LON - 13, LAT - 42, [0.01, 1.0]), atol=1e-5)
    np.testing.assert_allclose(total(found), 0.4)
    assert "in g (assumed)" in found.notes[0]
    alone = read_shakemap([path], LON[2:3], LAT[2:3])
    assert np.array_equal(alone.spectra.log_median[0], found.spectra.log_median[2])


@pytest.mark.parametrize(
    ("crs", "x", "y", "step"), [(3857, 20037508.34, 0, 1e4), (4326, 180, 0, 0.1), (32760, 833978.56, 1e7, 1e4)]
)
def test_raster_across_the_antimeridian(tmp_path, crs, x, y, step):
    path = raster(
        tmp_path / "pga.tif",
        [[0.1, 0.1, 0.4, 0.4]] * 2,
        Affine(step, 0, x - 2 * step, 0, -step, y + step),
        f"EPSG:{crs}",
    )
    found = read_shakemap([path], [179.9, 180, -179.9], [0, 0, 0])
    np.testing.assert_allclose(np.exp(found.spectra.log_median[:, 0]) * 1.1 / G, [0.1, 0.2, 0.4], rtol=1e-4)


def test_a_world_raster_joins_up(tmp_path):
    path = raster(tmp_path / "pga.tif", [[0.1, 0.3, 0.3, 0.4]] * 2, Affine(90, 0, -180, 0, -90, 90))
    np.testing.assert_allclose(np.exp(read_shakemap([path], [180, -180], [0, 0]).spectra.log_median), 0.2 * G / 1.1)


@pytest.mark.parametrize("how", ["beside", "folder", "zip"])
def test_usgs_rasters_are_in_ln_g(tmp_path, how):
    layers = {"pga_mean": np.log(CELLS), "pga_std": 0 * CELLS + 0.5, "mmi_mean": 0 * CELLS + 6, "pgv_std": CELLS}
    for name, values in layers.items():
        values.astype("<f4").tofile(tmp_path / f"{name}.flt")
        write(
            tmp_path / f"{name}.hdr",
            "BYTEORDER  LSBFIRST\nLAYOUT  BIL\nNROWS  7\nNCOLS  11\nNBANDS  1\nNBITS  32\nBANDROWBYTES  44.0\n"
            "TOTALROWBYTES  44.0\nPIXELTYPE  FLOAT\nULXMAP  13.0\nULYMAP  42.6\nXDIM  0.1\nYDIM  0.1\nNODATA  999\n",
        )
    path = {"beside": tmp_path / "pga_mean.flt", "folder": tmp_path}.get(how)
    found = read_shakemap([path or zipped(tmp_path / "raster.zip", *tmp_path.iterdir())], LON, LAT)
    np.testing.assert_allclose(found.spectra.log_median, AT_SITES, atol=1e-6)
    np.testing.assert_allclose(total(found), 0.5)
    assert len(found.files) == (4 if path else 1)
    assert not found.warnings
    if path:
        (tmp_path / "pga_mean.flt").write_bytes((tmp_path / "pga_mean.flt").read_bytes()[:-4])
        with pytest.raises(InputError, match="cut short"):
            read_shakemap([path], LON, LAT)
        CELLS.astype("<f4").tofile(tmp_path / "pga_mean.flt")
        with pytest.raises(InputError, match="not like them"):
            read_shakemap([path], LON, LAT)


@pytest.mark.parametrize(
    ("unit", "values"), [("%g", 100 * CELLS), ("cm/s²", 100 * G * CELLS), ("ln(g)", np.log(CELLS))]
)
def test_raster_units(tmp_path, unit, values):
    path = raster(tmp_path / "pga.tif", values)
    with pytest.raises(InputError, match=r"cannot be g.*shakemap_unit="):
        read_shakemap([path], [0], [0])
    results = [read_shakemap([path], LON, LAT, unit)]
    results.append(read_shakemap([raster(tmp_path / "a.tif", values, names=[f"PGA ({unit})"])], LON, LAT))
    with rasterio.open(path, "r+") as dataset:
        dataset.units = [unit]
    for found in (*results, read_shakemap([path], LON, LAT)):
        np.testing.assert_allclose(found.spectra.log_median, AT_SITES, atol=1e-6)


def test_scale_offset_and_tags(tmp_path):
    path = raster(tmp_path / "a.tif", np.round((CELLS - 0.01) * 1e5).astype("uint16"))
    with pytest.raises(InputError, match=r"which intensity measure.*pga\.tif"):
        read_shakemap([path], LON, LAT)
    with rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets = [1e-5], [0.01]
        dataset.update_tags(IMT="PGA", component="RotD50")
    np.testing.assert_allclose(read_shakemap([path], LON, LAT).spectra.log_median, AT_SITES + np.log(1.1), atol=2e-4)


@pytest.mark.parametrize("empty", [0, np.nan, -9999, 3, "mask"])
def test_empty_cells_are_not_shaking(tmp_path, empty):
    values = np.full((7, 11), 0.3)
    whole = raster(tmp_path / "pga.tif", values)
    values[3, 5] = 0.001 if empty == "mask" else empty
    holed = raster(tmp_path / "sa_1.0.tif", values, nodata=3 if empty == 3 else None)
    if empty == "mask":
        with rasterio.open(holed, "r+") as dataset:
            dataset.write_mask(values > 0.1)
    found = read_shakemap([whole, holed], [13.54, 14.06, 13.551, 14.04], [42.3] * 4)
    assert np.isnan(found.spectra.log_median[:2]).all()
    np.testing.assert_allclose(np.exp(found.spectra.log_median[2:]) / G, [[0.3 / 1.1, 0.3 / 1.2]] * 2)


def test_a_huge_raster_is_read_in_windows(tmp_path):
    size = {"width": 100_000, "height": 100_000, "count": 1, "dtype": "float32", "tiled": True, "sparse_ok": True}
    with rasterio.open(
        tmp_path / "pga.tif", "w", crs=4326, transform=Affine(1e-4, 0, 10, 0, -1e-4, 50), **size
    ) as dataset:
        dataset.write(np.full((1, 20, 20), 0.22), window=((rasters.WINDOW - 10, rasters.WINDOW + 10), (49990, 50010)))
    found = read_shakemap([tmp_path / "pga.tif"], [15, 19], [50 - 1e-4 * rasters.WINDOW, 41])
    np.testing.assert_allclose(np.exp(found.spectra.log_median[:, 0]), [0.2 * G, np.nan], rtol=1e-6)


def test_faulty_rasters_are_refused(tmp_path):
    path = raster(tmp_path / "pga.tif", CELLS)
    for paths, message in (
        ([path, raster(tmp_path / "pga_2.tif", CELLS)], "are both PGA"),
        ([raster(tmp_path / "pgv.tif", CELLS)], "No PGA"),
        ([raster(tmp_path / "log_pga.tif", CELLS)], "logarithm"),
        ([path, raster(tmp_path / "pga_std.tif", CELLS + 40)], "no sigma"),
        ([raster(tmp_path / "sa03.tif", CELLS, Affine(50, 0, 4e5, 0, -50, 4e6), None)], "has no CRS"),
        ([write(tmp_path / "pga.txt", "hello")], "no raster"),
        ([tmp_path / "pag.tif"], "no such file"),
    ):
        with pytest.raises(InputError, match=message):
            read_shakemap(paths, LON, LAT)


def test_a_raster_opens_no_connection(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        path = write(
            tmp_path / "pga.vrt",
            '<VRTDataset rasterXSize="11" rasterYSize="7"><GeoTransform>13,0.1,0,42.6,0,-0.1</GeoTransform>'
            '<VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename>'
            f"/vsicurl/http://127.0.0.1:{server.getsockname()[1]}/a.tif"
            "</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>",
        )
        with rasterio.Env(GDAL_HTTP_TIMEOUT="1"), pytest.raises(InputError):
            read_shakemap([path], LON, LAT)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    ("period", "names"),
    [
        (0, "PGA|quake_2011_pga_mean|STDPGA|PGA_VALUE|Peak ground acceleration"),
        (0.3, "SA(0.3)|sa_0.3_475|PSA03|psa0p3_std|Sa(T=0,3 s)|sa_0_3|SA 300ms|sa_03s|STDPSA03"),
        (1, "PSA10|SA1|sa_1_475|SA(1)|sa_1_0|sa1p0|SA(1 Hz)"),
        (10, "SA(10)|sa_10s|psa10p0"),
        (None, "PGV|usa_10|SA_10|SA100|SA|mesa1|pga_and_sa03|SA(50)|logPGA"),
    ],
)
def test_names_of_measures(period, names):
    for name in names.split("|"):
        assert getattr(measure_in(name), "period", None) == period, name


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    grid = write(folder / "grid.xml", xml(medians()))
    files = {"grid.xml": grid.read_bytes().rstrip(), "grid.xml.gz": gzip.compress(grid.read_bytes(), mtime=0)}
    files["grid.zip"] = zipped(folder / "grid.zip", grid).read_bytes()
    return folder, files | {"pga.tif": raster(folder / "pga.tif", CELLS).read_bytes()}


@pytest.mark.parametrize("name", ["grid.xml", "grid.xml.gz", "grid.zip", "pga.tif"])
@given(share=st.floats(0, 0.999), byte=st.integers(0, 255))
def test_cut_files_are_refused_and_altered_ones_never_crash(samples, name, share, byte):
    path, data = samples[0] / name, samples[1][name]
    at = int(share * len(data))
    path.write_bytes(data[:at])
    with pytest.raises(InputError):
        read_shakemap([path], LON, LAT)
    path.write_bytes(data[:at] + bytes([byte]) + data[at + 1 :])
    try:
        logs = read_shakemap([path], LON, LAT).spectra.log_median
    except InputError:
        return
    assert not (logs > np.log(15 * G)).any()
    if name.endswith(("gz", "zip")):  # which have checksums
        np.testing.assert_allclose(logs[:, :1], AT_SITES, atol=1e-6)


def test_loma_prieta_at_its_nodes(shared):
    path = shared / "data/shakemap/lomaprieta_grid.xml"
    rows = np.array([line.split() for line in path.read_text().splitlines() if line.startswith("-1")], dtype=float)
    # The rows' own positions are rounded.
    lon, lat = np.meshgrid(np.linspace(-125.38, -119.38, 241), np.linspace(39.434, 34.646, 193))
    np.testing.assert_allclose(rows[:, :2].T, [lon.ravel(), lat.ravel()], atol=2e-4)
    found = read_shakemap([path], lon.ravel(), lat.ravel())
    larger = np.exp(found.spectra.log_median) / G * 100 * [SHAPE[period][1] for period in OLD.values()]
    np.testing.assert_allclose(larger, rows[:, [2, 5, 6, 7]], rtol=1e-6)
    np.testing.assert_allclose(total(found)[:, 2], rows[:, 8], atol=1e-9)
    assert (found.magnitude, found.epicentre) == (6.9, (-121.88, 37.04))


def test_component_ratio_against_recorded_pairs(shared):
    folders = ("turkiye2023/records", "laquila2009/records", "lorca2011/records.csv")
    records = [record for folder in folders for record in quakeward.read_records(shared / "data" / folder)]
    periods = [0.02, 0.3, 1.0, 3.0]
    spectra = [RotatedSpectra.of(record, periods) for record in records]
    logs = np.log([one.acceleration[:, [0, 90]].max(axis=1) / one.rotd(50) for one in spectra])
    np.testing.assert_allclose(np.exp(logs.mean(axis=0)), larger_over_rotd50(periods), rtol=0.1)


@pytest.mark.parametrize("form", ["grid", "raster"])
def test_intensity_alone_gives_shakemaps_own_legend_and_the_relations_sigma(tmp_path, form):
    if form == "grid":
        path = write(tmp_path / "grid.xml", xml({"MMI": ("intensity", lambda x, y: 4 + 5 * x)}))
    else:
        path = raster(tmp_path / "MMI.tif", 0 * CELLS + 4 + np.arange(11) / 2)
    lon, lat = [13, 13.2, 13.4, 13.6, 13.8, 14, 20], [42.3] * 7
    found = read_shakemap([path], lon, lat)
    # The PGA in %g for intensities IV to IX, as the legend of every ShakeMap 4 under this relation prints it.
    legend = [2.76, 6.2, 11.5, 21.5, 40.1, 74.7, np.nan]
    np.testing.assert_allclose(110 * np.exp(found.spectra.log_median[:, 0]) / G, legend, rtol=0.005)
    # At VIII, by hand: 10^((8 + 4.15)/4.14) cm/s², and so on, over the ratios of components.
    np.testing.assert_allclose(np.exp(found.spectra.log_median[4, 1:]), [7.540, 4.078, 0.827], rtol=0.002)
    np.testing.assert_allclose(total(found)[:6], [[0.806, 1.013, 1.082, 1.474]] * 6, atol=0.001)
    assert ([one.code for one in found.warnings], found.files) == (["shakemap_intensity_alone"], (str(path),))

    if form == "grid":
        other = write(tmp_path / "uncertainty.xml", xml(sigmas(STDMMI=0.74)))
    else:
        other = raster(tmp_path / "mmi_std.tif", 0 * CELLS + 0.74)
    assert total(read_shakemap([path, other], lon, lat))[4, 0] == pytest.approx(np.log(10) * np.hypot(0.35, 0.2))


def test_intensity_is_capped_at_ten_and_checked(tmp_path):
    def read(value):
        return read_shakemap([raster(tmp_path / "mmi.tif", 0 * CELLS + value)], LON, LAT)

    np.testing.assert_allclose(read(12).spectra.log_median, read(10).spectra.log_median)
    assert (len(read(10).warnings), read(12).warnings[1].code) == (1, "shakemap_intensity_capped")
    assert np.isnan(read(0).spectra.log_median).all()
    with pytest.raises(InputError, match="holds 75"):
        read(75)


def test_reading_takes_little_more_memory_than_the_answer(tmp_path):
    file = write(tmp_path / "grid.xml", xml(medians()))
    east, north = np.random.default_rng(0).uniform(0, 0.6, (2, 100_000))
    lon, lat = 13 + east, 42 + north
    read_shakemap([file], LON, LAT)  # for its imports
    tracemalloc.start()
    try:
        field = shakemap_field(read_shakemap([file], lon, lat), lon, lat)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 150 * len(lon)
    _, _, geodesic = pyproj.Geod(ellps="WGS84").inv(lon, lat, np.full_like(lon, 13.4), np.full_like(lat, 42.3))
    np.testing.assert_allclose(field.distance, geodesic, rtol=1e-4)
