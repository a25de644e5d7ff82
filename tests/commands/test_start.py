"""What a run does before its first building."""

import json
import os
import subprocess
import sys

import pytest
from support import LAT, LON, blocks, synthetic_record, write_record

from quakeward.commands.main import main

# Each takes from a twentieth to half a second to import.
SLOW = {
    *("dask", "distributed", "folium", "matplotlib", "rasterio", "requests", "xlsxwriter"),
    *(f"scipy.{part}" for part in ("fft", "interpolate", "linalg", "ndimage", "optimize", "signal", "stats")),
    "numba.np.linalg",  # which stands for numba's compiler
}
LISTING_MODULES = """
import atexit, json, sys
from quakeward.commands.main import main
atexit.register(lambda: print(json.dumps(list(sys.modules))))
main()
"""


def write_shakemap(folder):
    fields = {"LON": "dd", "LAT": "dd", "PGA": "pctg", "PSA03": "pctg", "PSA10": "pctg", "PSA30": "pctg"}
    (file := folder / "grid.xml").write_text(
        f'<shakemap_grid><grid_specification lon_min="{LON - 1}" lat_min="{LAT - 1}" lon_max="{LON + 1}" '
        f'lat_max="{LAT + 1}" nlon="3" nlat="3"/>'
        + "".join(
            f'<grid_field index="{at}" name="{name}" units="{fields[name]}"/>' for at, name in enumerate(fields, 1)
        )
        + "<grid_data>\n"
        + "".join(f"{LON + x} {LAT + y} 30 60 25 5\n" for y in (1, 0, -1) for x in (-1, 0, 1))
        + "</grid_data></shakemap_grid>"
    )
    return file


@pytest.mark.parametrize("shaking", ["--records", "--shakemap"])
def test_a_run_imports_nothing_slow_that_it_does_not_need(tmp_path, shaking):
    blocks([0, 90]).to_file(tmp_path / "town.gpkg")
    file = write_record(tmp_path, synthetic_record(), LON, LAT) if shaking == "--records" else write_shakemap(tmp_path)
    arguments = list(map(str, ["run", tmp_path / "town.gpkg", shaking, file, "--out", tmp_path / "out"]))
    with pytest.raises(SystemExit, match="0"):
        main(arguments)  # so that the kernels are compiled
    ended = subprocess.run([sys.executable, "-c", LISTING_MODULES, *arguments], capture_output=True, check=True)
    imported = set(json.loads(ended.stdout.splitlines()[-1]))
    assert "quakeward.outputs.report" in imported
    assert not imported & SLOW


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the user's cache cannot be pointed at a test's folder")
def test_kernels_are_kept_in_the_users_cache_if_the_install_folder_takes_none(tmp_path):
    (tmp_path / "__pycache__").touch()  # which stops even an administrator
    (tmp_path / "doubling.py").write_text(
        "from quakeward.compiled import kernel\n@kernel\ndef double(x): return 2 * x\n"
        "print(double(4), sum(double.stats.cache_hits.values()))"
    )
    settings = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    settings["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    said = [subprocess.check_output([sys.executable, tmp_path / "doubling.py"], env=settings) for _ in range(2)]
    assert [one.split() for one in said] == [[b"8", b"0"], [b"8", b"1"]]
