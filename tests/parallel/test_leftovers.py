"""A full disk, a spoilt chunk or Ctrl-C at the worst moment leaves nothing that could pass for whole."""

import contextlib
import resource
from dataclasses import fields
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import quakeward as qw
from quakeward.files.atomic_folder import staged
from quakeward.outputs.gis import shapefile
from quakeward.outputs.gis.layers import write_layer
from quakeward.outputs.gis.vector import save_vector
from quakeward.parallel import fingerprint
from quakeward.simulation.checkpoint import FOLDER, Checkpoint
from quakeward.simulation.summaries import BuildingStatistics


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextlib.contextmanager
def files_no_larger_than(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize("ending", ["fgb", "geojson", "gpkg", "shp"])
@pytest.mark.parametrize("lacking", [10, 20_000])
def test_a_file_that_gdal_could_not_finish_replaces_nothing(tmp_path, ending, lacking):
    table = geopandas.GeoDataFrame({"id": range(1000)}, geometry=shapely.points(np.arange(1000) / 100, 1), crs=4326)
    save_vector(table, path := tmp_path / f"town.{ending}")
    before = contents(tmp_path)
    with pytest.raises(qw.OutputError) as refused, files_no_larger_than(path.stat().st_size - lacking):
        save_vector(table, path)
    assert contents(tmp_path) == before and "INSERT" not in str(refused.value)


@pytest.mark.parametrize("moves", range(1, 7))
def test_ctrl_c_just_after_any_move_puts_the_earlier_results_back(tmp_path, monkeypatch, moves):
    def write(folder, text, *names):
        (folder / "pieces").mkdir()
        for name in ("kept", "pieces/one", "run.json", *names):
            (folder / name).write_text(text)

    write(tmp_path, "earlier", "outdated")
    before, replace, done = contents(tmp_path), Path.replace, []

    def interrupted(source, target):
        done.append(replace(source, target))
        if len(done) == moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), staged(tmp_path, "run.json", ["outdated"]) as staging:
        write(staging, "later", "new")
    assert contents(tmp_path) == before


def statistics(rows):
    arrays = {field.name: np.arange(3.0) for field in fields(BuildingStatistics)}
    return BuildingStatistics(**arrays | {"columns": {"di_mean": np.ones(rows)}})


def test_a_chunk_spoilt_anywhere_is_done_again_or_unharmed(tmp_path):
    Checkpoint(tmp_path, print).save("one", saved := statistics(1800))
    whole = (path := tmp_path / FOLDER / "one.npz").read_bytes()
    for at in [*range(200), *range(len(whole) - 150, len(whole))]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        if kept := Checkpoint(tmp_path, print).load("one"):
            np.testing.assert_equal(kept.arrays(), saved.arrays())


def test_chunks_that_are_alike_are_not_reported_as_changed(tmp_path):
    Checkpoint(tmp_path, print).save("one", statistics(1))
    resumed = Checkpoint(tmp_path, (said := []).append)
    assert resumed.load("one") and resumed.load("one")
    resumed.report(2)
    assert said == ["Resumed: 2 of 2 chunks were kept from an interrupted run."]


def test_a_changed_table_makes_another_program(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "__file__", str(tmp_path / "parallel/fingerprint.py"))
    found = set()
    for coefficient in ("0.1", "0.2"):
        (tmp_path / "soil.txt").write_text(coefficient)
        found.add(fingerprint.program_fingerprint.__wrapped__())
    assert len(found) == 2


def test_a_comparisons_folder_is_refused_before_anything_is_read(cli, tmp_path):
    (tmp_path / "compare.json").write_text("{}")
    assert "holds a comparison" in cli("run", "missing.gpkg", "--out", tmp_path).err


@pytest.mark.parametrize("ending", [".shp", ".shx"])
def test_a_shapefile_cut_short_is_noticed_though_there_is_room_again(tmp_path, monkeypatch, ending):
    def cut_short(driver, parts, path, *others, **options):
        write_layer(driver, parts, path, *others, **options)
        path.with_suffix(ending).write_bytes(path.with_suffix(ending).read_bytes()[:-4])

    monkeypatch.setattr(shapefile, "write_layer", cut_short)
    with pytest.raises(qw.OutputError, match="not finished"):
        save_vector(geopandas.GeoDataFrame(geometry=[shapely.Point(1, 1)], crs=4326), tmp_path / "town.shp")
    assert not contents(tmp_path)


def test_a_whole_shapefile_passes_under_a_name_in_capitals(tmp_path):
    save_vector(geopandas.GeoDataFrame(geometry=[shapely.Point(1, 1)], crs=4326), tmp_path / "TOWN.SHP")
    assert len(geopandas.read_file(tmp_path / "TOWN.shp")) == 1
