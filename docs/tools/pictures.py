"""Redraw docs/images from the invented towns: `make pictures`. It needs Chromium and Debian's python3-qgis."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas
import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from quakeward.api.demo import write_demo

TOOLS = Path(__file__).resolve().parent
IMAGES, FRAME = TOOLS.parent / "images", TOOLS.parents[1] / "data/frames/steel-3-storey.toml"
RETROFIT = """
[[retrofit]]
where = { typology = ["URML-pre", "URMM-pre"], district = ["South-west", "South-east"] }
strength = 2
ductility = 1.5
"""
MAPS = {"map": "before/map.html", "comparison": "change/map.html", "risk-map": "risk/map.html"}
RISK = TOOLS.parents[1] / "data/scenarios/example-risk.toml"
PAGES = {"report": ("before/report.html", "#first-page"), "field-sheet": ("before/field-sheets.html", "#sheet-1")}
PAGES["risk-benefit"] = ("risk/report.html", "#benefit")


def invent_survey(results: Path, survey: Path) -> None:
    """States drawn from a run's own probabilities, but one state worse in the south-west."""
    town = geopandas.read_file(results / "damage.gpkg", layer="buildings")
    states = np.array(["none", "minor", "moderate", "severe", "collapse"])
    below = town[[f"p_{state}" for state in states]].cumsum(axis=1).to_numpy()
    drawn = (below < np.random.default_rng(0).random((len(town), 1))).sum(axis=1) + (town["district"] == "South-west")
    town[["id"]].assign(state=states[drawn.clip(upper=4)]).to_csv(survey, index=False)


def make_results(work: Path) -> None:
    def quakeward(*words: str | Path) -> None:
        subprocess.run([sys.executable, "-m", "quakeward", *words], cwd=work, check=True, stdout=subprocess.DEVNULL)

    scenario = write_demo(work / "demo")
    retrofitted = scenario.with_name("retrofit.toml")
    retrofitted.write_text(scenario.read_text("utf-8") + RETROFIT, "utf-8")
    quakeward("run", "--scenario", scenario, "--export", "sheets", "--out", "before")
    quakeward("run", "--scenario", retrofitted, "--out", "after")
    quakeward("compare", "before", "after", "--title", "Demo: stronger masonry in two districts", "--out", "change")
    quakeward("risk", "--scenario", RISK, "--out", "risk")
    quakeward("frame", "pushover", FRAME, "--out", "frame")
    invent_survey(work / "before", work / "survey.csv")
    quakeward("score", "before", "--observed", "survey.csv")
    shutil.copy(work / "before/score/residuals.png", work)
    quakeward("qgis-plugin", "--out", "plugin.zip")
    shutil.copy(work / "frame/pushover.png", work)


def draw_in_browser(work: Path) -> None:
    with sync_playwright() as driver:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page = browser.new_context(offline=True, viewport={"width": 1200, "height": 760}).new_page()
        for name, file in MAPS.items():
            page.goto((work / file).as_uri())
            page.wait_for_timeout(1500)  # a map draws its buildings after it has loaded
            page.screenshot(path=work / f"{name}.png")
        page.set_viewport_size({"width": 794, "height": 1123})  # A4
        page.emulate_media(media="print")
        for name, (file, part) in PAGES.items():
            page.goto((work / file).as_uri())
            page.add_style_tag(content=f"{part} {{ padding: 40px; box-sizing: border-box }}")
            page.locator(part).screenshot(path=work / f"{name}.png")


def draw_in_qgis(work: Path) -> None:
    environment = {"PATH": os.defpath, "QT_QPA_PLATFORM": "offscreen", "LANG": "C.UTF-8"}
    environment |= dict.fromkeys(("HOME", "TMPDIR", "XDG_RUNTIME_DIR"), str(work))
    subprocess.run(["/usr/bin/python3", "-I", TOOLS / "in_qgis.py"], cwd=work, env=environment, check=True)


def keep(work: Path) -> None:
    """With a palette, which makes them a third of the size."""
    IMAGES.mkdir(exist_ok=True)
    for path in work.glob("*.png"):
        picture = Image.open(path).convert("RGB")
        picture.thumbnail((1200, 1200))
        picture.quantize(method=Image.Quantize.FASTOCTREE).save(IMAGES / path.name, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for step in (make_results, draw_in_browser, draw_in_qgis, keep):
            step(Path(folder))
