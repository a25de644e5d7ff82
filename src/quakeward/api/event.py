"""An earthquake's shaking, downloaded into a folder with a scenario file that runs it."""

import json
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from quakeward.errors import OutputError
from quakeward.files.atomic_folder import claimed, require_free, staged
from quakeward.files.checksums import checksum
from quakeward.hazard.comcat.detail import Detail, event_id, fetch_detail
from quakeward.hazard.comcat.server import USGS, Server
from quakeward.hazard.comcat.shakemap_files import GRID, SIZE_LIMITS, download_files
from quakeward.messages import Message, RunLog
from quakeward.setup.event_scenario import scenario_keys, scenario_text

RECORD, SCENARIO = "event.json", "scenario.toml"


class _Record(BaseModel):
    """event.json: what was downloaded, and what was written in the scenario."""

    format_version: int = 1
    ids: list[str] = []
    server: str = ""
    shakemap: dict[str, Any] | None = None
    scenario: dict[str, Any] = {}
    outputs: dict[str, str | None] = {}


@dataclass(frozen=True)
class FetchedEvent:
    """What came of a download."""

    title: str
    scenario: Path
    log: RunLog


def _earlier_record(out: Path) -> _Record:
    try:
        return _Record.model_validate_json((out / RECORD).read_text("utf-8-sig"))
    except (OSError, UnicodeError, ValidationError):
        return _Record()


def _save(detail: Detail, server: Server, out: Path, log: RunLog) -> None:
    earlier, shakemap = _earlier_record(out), detail.shakemap
    if earlier.ids and not set(earlier.ids) & set(detail.names):
        raise OutputError(Message("folder_of_another_event", folder=out, ids=earlier.ids))
    if shakemap and not shakemap.url_of(GRID):
        shakemap = None
    version = shakemap.model_dump(exclude={"weight"}) if shakemap else None
    present = [name for name in SIZE_LIMITS if name in earlier.outputs and (out / name).exists()]
    held = present if version == earlier.shakemap else []
    with tempfile.TemporaryDirectory() as scratch:
        (arrived := Path(scratch, "arrived")).mkdir()
        if shakemap:
            code = "event_shakemap_same" if GRID in held else "event_shakemap_taken"
            log.note(code, version=shakemap.version or "?", source=shakemap.source)
            download_files(server, shakemap, held, arrived, Path(scratch), log)
        keys = scenario_keys(detail, [*held, *(path.name for path in arrived.iterdir())], log)
        text, written = scenario_text(out / SCENARIO, earlier.scenario, keys, log)
        if text is not None:
            (arrived / SCENARIO).write_text(text, "utf-8", newline="")
        staying = [*held, SCENARIO] if text is None else held
        outputs = {name: earlier.outputs.get(name) for name in staying}
        outputs |= {path.name: checksum(path) for path in sorted(arrived.iterdir())}
        record = _Record(ids=detail.names, server=server.url, shakemap=version, scenario=written, outputs=outputs)
        # The guard leaves inputs where they are, and renames an outdated file that was edited.
        outdated = [name for name in present if name not in held]
        with staged(out, RECORD, outdated, inputs=[out / name for name in staying]) as staging:
            for path in list(arrived.iterdir()):
                shutil.move(path, staging / path.name)
            (staging / RECORD).write_text(json.dumps(record.model_dump(), indent=2) + "\n", "ascii")


def fetch_event(event: str, out: Path, server: str | None = None) -> FetchedEvent:
    """Download an event's preferred ShakeMap from ComCat, or from the mirror `server`, and write its scenario file.

    A failure leaves the folder as it was. `quakeward manual earthquake` says what a later call replaces.
    """
    name, source, log = event_id(event), Server(USGS if server is None else server), RunLog()
    require_free(out, [SCENARIO, *SIZE_LIMITS], record=RECORD)
    with claimed(out), tempfile.TemporaryDirectory() as scratch:
        detail = fetch_detail(source, name, Path(scratch))
        if detail.kind and detail.kind.casefold() != "earthquake":
            log.warn("event_not_an_earthquake", kind=detail.kind[:40])
        _save(detail, source, out, log)
    return FetchedEvent(detail.title, out / SCENARIO, log)
