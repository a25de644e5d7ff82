"""A run gives the same results on a cluster, with a worker lost, and when killed and resumed."""

import json
import resource
import signal
import socket
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
from processes import Cluster, start_program, wait_for
from support import LAT, LON, rectangle, synthetic_record, write_record

import quakeward as qw
from quakeward.inventory import pieces
from quakeward.outputs import results_folder
from quakeward.parallel import cluster as cluster_module
from quakeward.parallel import parallel_map
from quakeward.simulation.checkpoint import FOLDER, Checkpoint

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DATA = Path(__file__).resolve().parents[2] / "data"


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """A folder with 640 different buildings and a record: forty chunks at 2,048 samples."""
    folder, generator = tmp_path_factory.mktemp("city"), np.random.default_rng(0)
    places = generator.uniform([0, 10, LON - 0.02, LAT - 0.02], [180, 40, LON + 0.02, LAT + 0.02], (640, 4))
    geopandas.GeoDataFrame(
        {
            "typology": generator.choice(["C3M-pre", "URML-pre", "C3L-low"], len(places)),
            "district": np.where(places[:, 2] < LON, "west", "east"),
        },
        geometry=[rectangle(azimuth, length, 12, lon, lat) for azimuth, length, lon, lat in places],
        crs=4326,
    ).to_file(folder / "city.gpkg")
    write_record(folder, synthetic_record(), LON, LAT)
    return folder


@pytest.fixture(autouse=True)
def in_the_city(city, monkeypatch):
    monkeypatch.chdir(city)


def command(out, *more):
    return ["run", "city.gpkg", "--records", "records.csv", "--samples", 2048, "--out", out, *more]


def found_in(folder):
    record = json.loads((folder / "run.json").read_text("utf-8"))
    return {
        "buildings": geopandas.read_file(folder / "damage.gpkg", layer="buildings").to_wkb().to_csv(),
        "record": {key: value for key, value in record.items() if key not in ("options", "outputs")},
        **{name: (folder / name).read_bytes() for name in ("districts.csv", "inspection.csv")},
    }


@pytest.fixture(scope="module")
def local(city):
    program = start_program(*command("local"), cwd=city)
    said = program.communicate()[1]
    assert program.returncode == 0, said
    return found_in(city / "local")


@pytest.fixture(scope="module")
def cluster(distributed, tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        started.add_worker("steady")
        yield started
    finally:
        started.close()


def chunks_in(folder):
    return sorted((folder / FOLDER).glob("*.npz"))


def stopped_midway(out, *more):
    """The program, frozen with some chunks done."""
    program = start_program(*command(out, *more))
    wait_for(lambda: len(chunks_in(out)) >= 4 or program.poll() is not None)
    program.send_signal(signal.SIGSTOP)
    assert program.poll() is None and not (out / "run.json").exists()
    return program


def test_a_killed_run_resumes_to_the_same_results_and_keeps_others_out_meanwhile(cli, local, tmp_path):
    program = stopped_midway(tmp_path)
    try:
        refused = cli(*command(tmp_path))
        assert refused.code == 2 and "Another run is writing" in refused.err
        with pytest.raises(qw.OutputError, match="Another run"):
            qw.assess(qw.read_buildings("city.gpkg")[:3], synthetic_record(), median=True).save(tmp_path)
    finally:
        program.kill()
        program.communicate()
    cut, spoilt, *whole = sorted(chunks_in(tmp_path), key=lambda path: path.stat().st_mtime_ns)
    cut.write_bytes(cut.read_bytes()[:-300])
    spoilt.write_bytes(spoilt.read_bytes()[:400] + b"\x01" * 8 + spoilt.read_bytes()[408:])
    (tmp_path / ".quakeward-staging-left").mkdir()
    resumed = cli(*command(tmp_path))
    assert any(f"Resumed: {kept} of" in resumed.out for kept in (len(whole), len(whole) - 1))
    assert found_in(tmp_path) == local
    assert not list(tmp_path.glob(".*"))


CHANGES = {
    "record": lambda: write_record(Path(), synthetic_record(peak=0.41), LON, LAT),
    "typology": lambda: Path("own.toml").write_text(Path("own.toml").read_text().replace("0.2,", "0.21,")),
    "building": lambda: qw.read_buildings("town.gpkg").assign(azimuth=7.0).to_file("town.gpkg"),
    "scale": lambda: Path("scale.toml").write_text('states = ["a", "b"]\nthresholds = [0.35]'),
    "seed": lambda: Path("run.toml").write_text("seed = 1"),
    "title": lambda: Path("run.toml").write_text('title = "Another"'),
}


@pytest.mark.parametrize(
    ("change", "method"),
    [(change, []) for change in CHANGES]
    + [(change, method) for change in ("typology", "title") for method in (["--calibrate"], ["--model", "storeys"])],
    ids=str,
)
def test_a_changed_input_is_noticed(cli, town, monkeypatch, change, method):
    Path("own.toml").write_text("[typology.own]\nlong = { sd = [0.02, 0.1], sa = [0.2, 0.25] }")
    Path("scale.toml").write_text('states = ["a", "b"]\nthresholds = [0.3]')
    Path("run.toml").write_text("seed = 0")
    qw.read_buildings("town.gpkg").assign(typology="own", district="one").to_file("town.gpkg")
    arguments = ["run", "town.gpkg", "--records", "records.csv", "--typologies", "own.toml", "--scale", "scale.toml"]
    arguments += ["--scenario", "run.toml", "--samples", 8, *method]
    monkeypatch.setattr(
        results_folder, "write_report", lambda *_: None
    )  # the slowest output, and none of those compared
    with monkeypatch.context() as patch:
        patch.setattr(results_folder, "write_layers", lambda *_: Path("/", "no", "such").write_text(""))
        assert cli(*arguments, "--out", "out").code == 2
    CHANGES[change]()
    said = cli(*arguments, "--out", "out").out
    assert ("Resumed" in said, "has changed since" in said) == (change == "title", change != "title")
    assert cli(*arguments, "--out", "fresh").code == 0
    assert found_in(town / "out") == found_in(town / "fresh")


@pytest.mark.parametrize("limit", [10_000, 100_000], ids=["at a checkpoint", "at the GeoPackage"])
def test_a_disk_that_takes_no_more_gives_an_error_and_leaves_earlier_results_whole(cli, local, tmp_path, limit):
    assert cli(*command(tmp_path, "--samples", 2)).code == 0
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    limited = start_program(
        *command(tmp_path, "--samples", 512),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    said = limited.communicate()[1]
    assert limited.returncode == 2 and "Free some space" in said and "Traceback" not in said
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before


def test_a_refused_run_leaves_no_folder(cli, tmp_path):
    assert cli("run", "missing.gpkg", "--records", "records.csv", "--out", tmp_path / "new/deeper").code == 2
    assert not list(tmp_path.iterdir())


def test_a_cluster_gives_the_same_results(cli, local, cluster, tmp_path):
    outcome = cli(*command(tmp_path, "--scheduler", cluster.address))
    assert outcome.code == 0, outcome.err
    assert found_in(tmp_path) == local


def test_a_town_by_pieces_resumes_on_a_cluster_to_the_same_results(cli, local, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_ROWS", 250)
    save = Checkpoint.save

    def save_a_few(self, name, outcome):
        save(self, name, outcome)
        if len(chunks_in(tmp_path)) > 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(Checkpoint, "save", save_a_few)
        assert cli(*command(tmp_path)).code == 130
    assert [path.name for path in tmp_path.iterdir()] == [FOLDER]
    resumed = cli(*command(tmp_path, "--scheduler", cluster.address))
    assert resumed.out.count("Resumed: ") == 1, resumed.err
    found = found_in(tmp_path)
    assert all(found[name] == local[name] for name in ("buildings", "inspection.csv"))
    districts = (pandas.read_csv(folder / "districts.csv") for folder in (tmp_path, Path("local")))
    pandas.testing.assert_frame_equal(*districts, rtol=1e-12)  # sums by pieces differ in their last digits
    assert not list(tmp_path.glob(".*"))


def test_so_does_one_that_loses_a_worker_midway(distributed, local, cluster, tmp_path):
    doomed = cluster.add_worker("doomed")
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        workers = client.scheduler_info()["workers"]
        address = next(address for address, worker in workers.items() if worker["name"] == "doomed")
        program = start_program(*command(tmp_path, "--scheduler", cluster.address))
        try:
            wait_for(lambda: len(chunks_in(tmp_path)) >= 4 and client.processing()[address])
            doomed.kill()
            assert not (tmp_path / "run.json").exists()
            said = program.communicate(timeout=300)[1]
        finally:
            program.kill()
    assert program.returncode == 0, said
    assert found_in(tmp_path) == local


@pytest.mark.parametrize(
    "options",
    [
        {"calibrate": True},
        {"model": "storeys", "scale": "three-state"},
        {"earlier": [synthetic_record(40.0, 0.3)]},
        {"rupture": {"magnitude": 6, "lon": LON, "lat": LAT + 0.1, "depth": 8, "mechanism": "normal"}, "vs30": 300},
    ],
    ids=lambda options: next(iter(options)),
)
def test_every_method_travels(cluster, options):
    arguments = qw.read_buildings("city.gpkg")[:40], synthetic_record()
    here, there = (qw.assess(*arguments, samples=16, scheduler=where, **options) for where in (None, cluster.address))
    pandas.testing.assert_frame_equal(here.buildings, there.buildings, check_exact=True)
    assert (here.totals, here.assumptions) == (there.totals, there.assumptions)


@pytest.mark.parametrize(
    "arguments",
    [["pushover"], ["run", "--records", "records.csv"], ["directions", "--records", "records.csv", "--angles", 2]],
    ids=lambda arguments: arguments[0],
)
def test_the_workbenchs_batches_travel(cli, cluster, tmp_path, monkeypatch, arguments):
    sent, on_cluster = [], cluster_module.on_cluster
    monkeypatch.setattr(cluster_module, "on_cluster", lambda *given: sent.append(given) or on_cluster(*given))
    for out, more in (("here", []), ("there", ["--scheduler", cluster.address])):
        frame = DATA / "frames/steel-3-storey.toml"
        outcome = cli("frame", *arguments, frame, "--samples", 3, "--out", tmp_path / out, *more)
        assert outcome.code == 0, outcome.err
    here, there = (
        {path.name: path.read_bytes() for path in (tmp_path / out).glob("*.csv")} for out in ("here", "there")
    )
    assert sent and here and here == there


def test_the_work_is_unpacked_once_on_a_worker(cluster):
    seen = []  # travels with the work, and grows for as long as one copy of it serves

    def work(number):
        seen.append(number)
        return len(seen)

    assert sorted(parallel_map(work, range(50), cluster.address)) == list(range(1, 51))


def test_a_worker_with_another_program_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "program_fingerprint", lambda: "another")
    with pytest.raises(qw.QuakewardError, match="another version"):
        list(parallel_map(abs, [1], cluster.address))


def test_a_cluster_without_workers_or_that_goes_away_gives_an_error(distributed, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECTING", 3.0)
    empty = Cluster(tmp_path)
    try:
        with monkeypatch.context() as patch, pytest.raises(qw.QuakewardError, match="no worker"):
            patch.setattr(cluster_module, "PATIENCE", 0.5)
            list(parallel_map(abs, [1], empty.address))

        def tasks():
            yield 1
            empty.scheduler.kill()
            yield from range(20)

        with pytest.raises(qw.QuakewardError, match="was lost"):
            list(parallel_map(abs, tasks(), empty.address))
    finally:
        empty.close()


def test_a_scheduler_that_does_not_answer_is_an_error(cli, distributed, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECTING", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address, words in ((f"127.0.0.1:{deaf.getsockname()[1]}", "no scheduler answers"), ("", "no address")):
            outcome = cli(*command(tmp_path / "out", "--scheduler", address))
            assert outcome.code == 2 and words in outcome.err


def test_local_threads_keep_order_and_look_only_so_far_ahead():
    taken = []
    squares = parallel_map(lambda number: number**2, (taken.append(number) or number for number in range(10_000)))
    assert [next(squares) for _ in range(5)] == [0, 1, 4, 9, 16]
    assert len(taken) < 2000
    assert list(squares)[-1] == 9999**2
