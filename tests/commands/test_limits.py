"""Limits, a machine that runs short, and small things that files from other programs hold."""

import errno
import importlib.util
from pathlib import Path

import openpyxl
import pandas
import pytest
from matplotlib.figure import Figure

import quakeward as qw
from quakeward.api import inventory
from quakeward.files import tables
from quakeward.inventory.readers import tabular
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.plots.saving import write_figure
from quakeward.setup.load_scenario import load_scenario

TOWN = pandas.DataFrame({"id": ["-101", "=A1", "'t Hoekje"], "lon": -1.7, "lat": [37.61, 37.62, 37.63]})


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(TOWN, Path("town.csv"))


def test_texts_that_an_export_guarded_come_back_as_they_were():
    assert "'-101" in Path("town.csv").read_text("utf-8")
    assert qw.read_buildings("town.csv")["id"].tolist() == TOWN["id"].tolist()


@pytest.mark.parametrize("name", ["town.csv", "town.parquet", "town.gpkg"])
def test_the_row_limit_holds_for_each_kind_of_table(monkeypatch, name):
    TOWN.to_parquet("town.parquet")
    qw.read_buildings("town.csv").to_file("town.gpkg")
    monkeypatch.setattr(tables, "MOST_ROWS", 3)
    assert len(qw.read_buildings(name)) == 3
    monkeypatch.setattr(tables, "MOST_ROWS", 2)
    with pytest.raises(qw.InputError, match="has 3 rows; the limit is 2"):
        qw.read_buildings(name)


@pytest.mark.parametrize(
    ("module", "function", "error", "words"),
    [
        (tabular, "read_table", MemoryError(), "Memory ran out while reading town.csv"),
        (inventory, "prepare", MemoryError(), "Memory ran out"),
        (inventory, "prepare", OSError(errno.ENOSPC, "No space left on device"), "disk is full"),
    ],
)
def test_a_machine_that_runs_short_gets_a_message(cli, monkeypatch, module, function, error, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(module, function, fail)
    outcome = cli("buildings", "town.csv")
    assert (outcome.code, words in outcome.err, "damaged" in outcome.err) == (2, True, False)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_pdf_on_a_full_disk_raises_the_systems_error():
    (figure := Figure()).add_subplot().plot(range(9))
    Path("map.pdf").symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space left"):
        write_figure(figure, Path("map.pdf"))


def doubling_kernel():
    """A fresh one each time, as a new process has."""
    spec = importlib.util.spec_from_file_location("doubling", Path("doubling.py").absolute())
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.double


def test_a_kernel_cache_that_is_spoilt_or_full_is_got_round(monkeypatch):
    Path("doubling.py").write_text("from quakeward.compiled import kernel\n@kernel\ndef double(x): return 2 * x\n")
    monkeypatch.syspath_prepend(Path.cwd())
    first = doubling_kernel()
    assert first(2) == 4
    folder = Path(first.stats.cache_path)
    for pattern, spoil in (
        ("doubling*.nbi", lambda data: data[: len(data) // 2]),
        ("doubling*.nbc", lambda data: data[:300] + b"\x01" * 200 + data[500:]),
    ):
        (file,) = folder.glob(pattern)
        file.write_bytes(spoil(file.read_bytes()))
        for hits in (0, 1):  # compiled again, and then found again
            again = doubling_kernel()
            assert (again(3), sum(again.stats.cache_hits.values())) == (6, hits)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("doubling.py").write_text(Path("doubling.py").read_text().replace("2 * x", "20 * x"))
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full)
    assert [doubling_kernel()(3) for _ in range(2)] == [60, 60]


def test_a_stray_cell_matters_only_in_the_sheet_that_is_wanted():
    book = openpyxl.Workbook()
    for row in (TOWN.columns, ("A", -1.7, 37.6)):
        book.active.append(list(row))
    book.create_sheet("notes")["A1"] = "notes"
    book["notes"]["ZZ1048576"] = " "
    book.save("town.xlsx")
    assert qw.read_buildings("town.xlsx")["id"].tolist() == ["A"]
    book.active["ZZ1048576"] = " "
    book.save("town.xlsx")
    with pytest.raises(qw.InputError, match=r"the sheet 'Sheet' cannot be read.*stray cells"):
        qw.read_buildings("town.xlsx")


@pytest.mark.parametrize("line", [r'buildings = "data\town.csv"', r'out = "results\new"'])
def test_a_backslash_that_toml_swallowed_is_named(line):
    Path("s.toml").write_text(line)
    with pytest.raises(qw.InputError, match="backslash") as refused:
        load_scenario(Path("s.toml"), {})
    assert line.split('"')[1] in str(refused.value)


def test_the_guess_of_a_scenarios_code_page_is_told():
    Path("s.toml").write_text('title = "Peñón"', "cp1252")
    with pytest.warns(UserWarning, match="guessed to be cp1252"):
        assert load_scenario(Path("s.toml"), {}).title == "Peñón"


def test_a_cost_that_would_overflow_is_refused(cli):
    outcome = cli("run", "town.csv", "--spectrum", "ec8:ag=0.2,ground=C", "--cost-per-m2", "1e308", "--out", "o")
    assert (outcome.code, "--cost-per-m2" in outcome.err) == (2, True)
