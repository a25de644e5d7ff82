"""The plug-in's zip, and the plug-in in real QGIS."""

import ast
import configparser
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas
import pytest
import shapely
from support import LAT, LON, rectangle

import quakeward

QGIS_PYTHON = Path("/usr/bin/python3")
INSIDE = Path(__file__).with_name("inside_qgis.py")


def test_the_zip_is_one_package_that_needs_only_qgis_and_an_old_python(cli, tmp_path):
    assert cli("qgis-plugin", "--out", tmp_path / "plugin.zip").code == 0
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    assert {name.partition("/")[0] for name in files} == {"quakeward_qgis"}
    (metadata := configparser.ConfigParser()).read_string(files["quakeward_qgis/metadata.txt"])
    general = metadata["general"]
    assert (general["version"], general["qgisMinimumVersion"]) == (quakeward.__version__, "3.22")
    assert f"quakeward_qgis/{general['icon']}" in files
    assert general["about[es]"] != general["about"]

    trees = [ast.parse(text, feature_version=(3, 8)) for name, text in files.items() if name.endswith(".py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    imported += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"qgis", "processing"}


def test_a_users_file_is_kept_and_our_own_is_replaced(cli, tmp_path):
    (path := tmp_path / "plugin.zip").write_text("mine")
    assert "plugin-kept-1.zip" in cli("qgis-plugin", "--out", path).err
    assert cli("qgis-plugin", "--out", path).err == ""
    assert [kept.read_text() for kept in tmp_path.glob("*kept*")] == ["mine"]
    assert zipfile.is_zipfile(path)


def test_another_ending_is_refused(cli, tmp_path):
    outcome = cli("qgis-plugin", "--out", tmp_path / "town.gpkg")
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert ".zip" in outcome.err


def shakemap():
    """Shaking that grows a hundredfold from the west of the town to its east."""
    units = {"LON": "dd", "LAT": "dd", "PGA": "pctg", "PSA03": "pctg", "PSA10": "pctg", "PSA30": "pctg"}
    rows = [
        f"{LON + east} {LAT + north} {pga} {2 * pga} {pga} {pga / 5}\n"
        for north in (0.05, -0.05)
        for east, pga in ((-0.05, 1), (0.05, 100))
    ]
    return (
        f'<shakemap_grid event_id="xx1"><event magnitude="6.1" lat="{LAT}" lon="{LON}" event_description="Here"/>'
        f'<grid_specification lon_min="{LON - 0.05}" lat_min="{LAT - 0.05}" lon_max="{LON + 0.05}" '
        f'lat_max="{LAT + 0.05}" nlon="2" nlat="2"/>'
        + "".join(f'<grid_field index="{at}" name="{name}" units="{units[name]}"/>' for at, name in enumerate(units, 1))
        + f"<grid_data>\n{''.join(rows)}</grid_data></shakemap_grid>"
    )


def test_in_real_qgis(cli, tmp_path, monkeypatch):
    """All of inside_qgis.py, as one test so that QGIS starts once. Its numbers are then the command line's."""
    finding = [QGIS_PYTHON, "-I", "-c", "import importlib.util as u; exit(not u.find_spec('qgis'))"]
    if not QGIS_PYTHON.exists() or subprocess.run(finding).returncode:
        pytest.skip("QGIS is absent: install Debian's python3-qgis and qgis-providers")
    monkeypatch.chdir(tmp_path)
    shapes = [*(rectangle(30 * at, lon=LON - 0.045 + 0.018 * at) for at in range(6)), shapely.Point(LON, LAT + 0.01)]
    town = geopandas.GeoDataFrame({"id": [f"b{at}" for at in range(7)]}, geometry=shapes, crs=4326)
    town.to_file("town.gpkg", VERSION="1.2")  # an older GDAL warns of a newer one
    Path("grid.xml").write_text(shakemap())
    Path("curve.csv").write_text("return_period,PGA\n10,0.02\n475,0.2\n10000,0.8\n")
    Path("retrofit.toml").write_text("[[retrofit]]\nstrength = 2\ncost = 5000\n")
    assert cli("qgis-plugin", "--out", "plugin.zip").code == 0
    assert cli("run", "town.gpkg", "--shakemap", "grid.xml", "--out", "direct").code == 0
    # The program on QGIS's PATH is this checkout, whichever is installed.
    (program := tmp_path / "bin/quakeward").parent.mkdir()
    source = Path(quakeward.__file__).parents[1]
    program.write_text(f'#!/bin/sh\nPYTHONPATH="{source}" exec "{sys.executable}" -m quakeward "$@"\n')
    program.chmod(0o755)

    environment = {"PATH": f"{program.parent}:/usr/bin:/bin", "QT_QPA_PLATFORM": "offscreen", "LANG": "C.UTF-8"}
    environment |= dict.fromkeys(("HOME", "TMPDIR", "XDG_RUNTIME_DIR"), str(tmp_path))
    ended = subprocess.run([QGIS_PYTHON, "-I", INSIDE], env=environment, capture_output=True, text=True, timeout=600)
    assert ended.returncode == 0, ended.stderr

    direct, whole = (json.loads(Path(name, "run.json").read_text("utf-8")) for name in ("direct", "whole año; $HOME"))
    assert whole["totals"]["expected"] == pytest.approx(direct["totals"]["expected"], rel=1e-12)
    assert whole["totals"]["assessed"] == 7
