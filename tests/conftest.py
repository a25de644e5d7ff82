import importlib
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from skips import NO_REAL_DATA, NoSkips
from support import LAT, LON, blocks, synthetic_record, write_record

import quakeward
from quakeward.commands.main import main

settings.register_profile(
    "quick", max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_configure(config):
    if os.environ.get("QUAKEWARD_NO_SKIPS"):
        config.pluginmanager.register(NoSkips())


def peer(module):
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError, OSError):
        return pytest.skip(f"{module} cannot be imported: see docs/development.md")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.exists():
        pytest.skip(NO_REAL_DATA)
    return SHARED


@pytest.fixture(scope="session")
def lorca_record(shared):
    return quakeward.read_records(shared / "data/lorca2011/records.csv")[0]


@pytest.fixture(scope="session")
def real_records(shared):
    data = shared / "data"
    records = quakeward.read_records(
        data / "lorca2011/records.csv", data / "laquila2009/records", *data.glob("turkiye2023/records/*2718*")
    )
    return {record.station: record for record in records}


@pytest.fixture(scope="session")
def opensees():
    return peer("benchmarks.opensees")


@pytest.fixture(scope="session")
def opensees_frame():
    return peer("benchmarks.opensees_frame")


@pytest.fixture(scope="session")
def twinned_frames():
    return peer("benchmarks.frames")


@pytest.fixture(scope="session")
def distributed():
    return peer("distributed")


@pytest.fixture(scope="session")
def browser():
    playwright = peer("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def open_page(browser):
    """Opens a file with the network blocked. Any request or console error fails the test."""
    context, problems = browser.new_context(viewport={"width": 1300, "height": 850}, offline=True), []

    def open_file(path):
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_file
    context.close()
    assert not problems


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the program in this process. An exception that would be a traceback fails the test."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def town(tmp_path, monkeypatch):
    """A working folder with town.gpkg and records.csv."""
    monkeypatch.chdir(tmp_path)
    blocks([0, 45, 90, 150]).to_file("town.gpkg")
    write_record(tmp_path, synthetic_record(), LON, LAT)
    return tmp_path
