"""Every `sh` and `python` block of the manual runs: a page at a time and in order, in a folder of small stand-ins.

Bash reads the `sh` blocks, with nothing on its PATH. Its `quakeward` hands the words back to this process, to save
the start-ups. So a new example runs as soon as it is written, and one that needs another program or file fails.
"""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import shapely
from documents import CHECKOUT, COMMANDS, PAGES, SCENARIOS, Block, blocks_of, flags_of, name_of
from support import LAT, LON, blocks, synthetic_record, write_record

import quakeward
from quakeward.motion.synthesis.demo_record import polarised_record

LEFT_OUT = {
    "pip": "It needs the network. .ci/run installs the package.",
    "make": ".ci/run calls it. Its studies and benchmarks are full-size.",
    "python": "The studies and benchmarks. tests/studies runs the former at a small size.",
    "dask": "Its addresses are other machines'. tests/parallel starts a cluster on loopback.",
}
DROPPED = "--scheduler"
"""For the same reason. The command runs here instead."""
AT_MOST = {"--samples": 4, "--count": 2, "--angles": 2, "--folds": 2}
SURVEY_STEP = 200
"""Of L'Aquila's rows, one in so many is kept."""

_SHELL = r"""
set -eu
ask() { printf '%s\0' "$@" >&"$ASK"; printf '\1' >&"$ASK"; IFS= read -r -d '' said <&"$ANSWER"; printf %s "$said"; }
quakeward() { ask quakeward "$@"; }
""" + "".join(f"{program}() {{ :; }}\n" for program in LEFT_OUT)


def _examples():
    """By page, and each scenario of the checkout that no page runs."""
    found = {name_of(page): list(blocks_of(page.read_text("utf-8"))) for page in PAGES}
    found = {name: some for name, some in found.items() if any(one.language in ("sh", "python") for one in some)}
    written = "".join(block.text for some in found.values() for block in some)
    for scenario in map(name_of, SCENARIOS):
        if not re.search(f"(run|risk) --scenario {scenario}", written):
            found[scenario] = [Block("sh", f"quakeward run --scenario {scenario} --out out\n", None)]
    return found


EXAMPLES = _examples()


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    """The files that the examples take a reader to have."""
    folder, random = tmp_path_factory.mktemp("stand-ins"), np.random.default_rng(0)
    for name in ("data", "studies/scenarios"):
        shutil.copytree(CHECKOUT / name, folder / name)
    town = blocks(np.arange(80) * 23 % 180, typology=["URML-pre", "C3M-pre"] * 40).assign(padron=12)
    town.loc[:1, "id"] = ["school-3", "hospital"]
    town.to_file(folder / "town.gpkg")
    town.assign(typology=["brick", "concrete"] * 40).to_file(folder / "buildings.gpkg")
    (folder / "mapping.csv").write_text("label,typology\nbrick,URML-pre\nconcrete,C3M-pre\n")
    street = shapely.LineString([(LON, LAT), (LON + 0.05, LAT)])
    geopandas.GeoDataFrame({"name": ["High Street"]}, geometry=[street], crs=4326).to_file(folder / "streets.gpkg")
    (folder / "town.toml").write_text('buildings = "town.gpkg"\nrecords = "records.csv"\n')

    shutil.copy(write_record(folder, synthetic_record(), LON, LAT), folder / "other.csv")
    (folder / "mainshock").mkdir()
    write_record(folder / "mainshock", synthetic_record(40.0), LON, LAT)
    for seed in range(3):
        (station := folder / f"records/S{seed}").mkdir(parents=True)
        write_record(station, polarised_record(station.name, 0.4, 0, 0.3, seed=seed), LON + 0.02 * seed, LAT)
    functions = [
        f"{name},PGA,{state},0.6\n" for name in set(town["typology"]) for state in ("slight,0.2", "complete,0.5")
    ]
    (folder / "functions.csv").write_text("class,imt,state,median_g,beta\n" + "".join(sorted(functions, reverse=True)))
    fields = {"LON": "dd", "LAT": "dd", "PGA": "%g", "PSA03": "%g", "PSA10": "%g"}
    (folder / "grid.xml").write_text(
        f'<shakemap_grid><grid_specification lon_min="{LON - 1}" lon_max="{LON + 1}" lat_min="{LAT - 1}" '
        f'lat_max="{LAT + 1}" nlon="2" nlat="2"/>'
        + "".join(f'<grid_field index="{at}" name="{one}" units="{fields[one]}"/>' for at, one in enumerate(fields, 1))
        + "<grid_data>\n"
        + "".join(f"{LON + x} {LAT + y} 30 60 30\n" for y in (1, -1) for x in (-1, 1))
        + "</grid_data></shakemap_grid>"
    )
    (folder / "curves").mkdir()
    (folder / "curves/block.csv").write_text("Sd [m],Sa [g]\n0.02,0.20\n0.05,0.26\n0.12,0.28\n")

    survey = pandas.DataFrame({"id": town["id"], "state": random.integers(0, 6, len(town))})
    survey.to_csv(folder / "survey.csv", index=False)
    survey.head(10).to_csv(folder / "inspected.csv", index=False)
    levels = np.repeat([0.1, 0.2, 0.4, 0.8], 10)
    analyses = pandas.DataFrame({"sa_g": levels, "drift_pct": 3 * levels * random.lognormal(0, 0.4, len(levels))})
    analyses.to_csv(folder / "mine.csv", index=False)

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        inputs = quakeward.read_buildings("town.gpkg"), quakeward.read_records("records.csv")
        quakeward.assess(*inputs).save("results")
    return folder


def _needs_real_data(examples):
    text = "".join(block.text for block in examples if block.language in ("sh", "python"))
    text += "".join((CHECKOUT / name).read_text("utf-8") for name in re.findall(r"\w+/scenarios/[\w.-]+", text))
    return re.search(r"shared/|\bcadastre\b", text)


def _add_real_data(real, beside, folder):
    """Links to it where the docs expect it, beside the checkout; and the tutorial's download."""
    for path in filter(Path.is_file, real.rglob("*")):
        (link := beside / path.relative_to(real)).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)
    header, *rows = (survey := beside / "laquila2009/survey.csv").read_bytes().splitlines(keepends=True)
    survey.unlink()
    survey.write_bytes(b"".join([header, *rows[::SURVEY_STEP]]))
    (folder / "cadastre").symlink_to(beside / "formats/catastro_inspire")


def _made_small(words):
    words = [part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word])]
    if DROPPED in words:
        del words[words.index(DROPPED) : words.index(DROPPED) + 2]
    flags = flags_of(COMMANDS.get(tuple(words[:2])) or COMMANDS[tuple(words[:1])])
    most = AT_MOST | ({"--samples": 16} if "--inspections" in words else {})  # the fewest that it takes
    for flag in flags.keys() & most:
        value = words[words.index(flag) + 1] if flag in words else flags[flag].default
        if (value is None or int(value) > most[flag]) and "--median" not in words:
            words += [flag, str(most[flag])]  # the last one given counts
    return words


def _run_command(cli, words):
    assert words[0] != "event", "It would use the network. Give it in a sentence or a table, not in a block."
    outcome = cli(*_made_small(words))
    assert outcome.code == 0, f"quakeward {' '.join(words)}\n{outcome.err}"
    if "--out" in words:
        out = Path(words[words.index("--out") + 1])
        assert any(out.iterdir()) if out.is_dir() else out.stat().st_size
        if words[0] == "run":
            totals = json.loads((out / "run.json").read_text("utf-8"))["totals"]
            assert totals["assessed"] > 0.95 * totals["buildings"]
            assert (out / "map.html").stat().st_size > 20 * totals["assessed"]
    return outcome.out


def _follow(examples, cli):
    """Do as a reader of the page would, in the working folder."""
    script = "".join(block.text if block.language == "sh" else f"ask block {at}\n" for at, block in enumerate(examples))
    (asked, ask), (answered, answer), names = os.pipe(), os.pipe(), {}
    with (
        subprocess.Popen(
            [shutil.which("bash"), "-c", _SHELL + script],
            env={"PATH": os.devnull, "ASK": str(ask), "ANSWER": str(answered)},
            pass_fds=(ask, answered),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        ) as shell,
        os.fdopen(asked, "rb") as questions,
        os.fdopen(answer, "wb", buffering=0) as answers,  # closing it after a failure ends the shell
    ):
        os.close(ask)
        os.close(answered)
        while question := b"".join(iter(lambda: questions.read(1).strip(b"\1"), b"")):
            (kind, *words), said = question.decode().split("\0")[:-1], ""
            if kind == "quakeward":
                said = _run_command(cli, words)
            elif (block := examples[int(words[0])]).file:
                Path(block.file).write_text(block.text, "utf-8")
            elif block.language == "python":
                exec(block.text, names)
            answers.write(said.encode() + b"\0")
        complaint = shell.stderr.read().decode()
    assert (shell.returncode, complaint) == (0, ""), complaint


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_pages_examples_run(cli, request, stand_ins, tmp_path, monkeypatch, page):
    monkeypatch.chdir(folder := shutil.copytree(stand_ins, tmp_path / "checkout"))
    if _needs_real_data(EXAMPLES[page]):
        _add_real_data(request.getfixturevalue("shared") / "data", tmp_path / "shared/data", folder)
    _follow(EXAMPLES[page], cli)


@pytest.mark.parametrize(
    ("language", "text", "error"),
    [
        ("sh", "for name in C3M-pre absent; do quakeward typologies $name; done\n", "typologies absent"),
        ("sh", "quakeward regions --absent\n", "--absent"),
        ("sh", "unheard-of\nquakeward regions\n", "unheard-of"),
        ("sh", "quakeward regions $UNSET\n", "UNSET"),
        ("python", "assert False, 'was run'\n", "was run"),
    ],
)
def test_a_faulty_example_is_caught(cli, tmp_path, monkeypatch, language, text, error):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError, match=error):
        _follow([Block(language, text, None)], cli)


def test_no_example_hides_in_a_block_of_another_kind():
    others = [
        one for page in PAGES for one in blocks_of(page.read_text("utf-8")) if one.language not in ("sh", "python")
    ]
    assert [one.text for one in others if re.search(r"^\W*(import )?quakeward ", one.text, re.MULTILINE)] == []
