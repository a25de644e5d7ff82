"""The results folder."""

import itertools
import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow
import pyarrow.parquet

from quakeward.errors import OutputError
from quakeward.files.atomic_folder import require_free, staged
from quakeward.files.checksums import checksum
from quakeward.files.overwriting import recorded_paths
from quakeward.messages import Message
from quakeward.outputs.field.layer import write_field_layer
from quakeward.outputs.field.pages import write_field_pages
from quakeward.outputs.gis.exports import FIELD_LAYER, FIELD_PAGES, export_formats, export_names, write_exports
from quakeward.outputs.gis.geopackage import write_layers
from quakeward.outputs.language import Language
from quakeward.outputs.lists import DISTRICTS, INSPECTION, write_lists
from quakeward.outputs.report import write_report
from quakeward.outputs.web.page import write_page
from quakeward.outputs.web.run_map import run_content
from quakeward.parallel import parallel_map
from quakeward.parallel.together import together
from quakeward.results.record_messages import spelt_out
from quakeward.results.risk import RISK_RECORD
from quakeward.results.run import DETAILS, GEOPACKAGE, RUN_RECORD, Run

MAP, REPORT = "map.html", "report.html"
COMPARISON_RECORD = "compare.json"
_NUMBERS = re.compile(r"\[\n\s*([-\d][-+\d.e,\s]*)\n\s*\]")  # no text of JSON holds a line break


def require_no_other_results(folder: Path, own_record: str) -> None:
    """Refuse a folder that holds a run, a comparison or risk, unless its record is `own_record`."""
    if own_record != RUN_RECORD and (folder / RUN_RECORD).exists():
        raise OutputError(Message("folder_holds_run", folder=folder))
    if own_record != COMPARISON_RECORD and (folder / COMPARISON_RECORD).exists():
        raise OutputError(Message("folder_holds_comparison", folder=folder))
    if own_record != RISK_RECORD and (folder / RISK_RECORD).exists():
        raise OutputError(Message("folder_holds_risk", folder=folder))


def _reads_field_layer(folder: Path, inputs: Iterable[Path]) -> bool:
    """Whether the folder's own field layer is an input. Teams are filling it in, so it then stays as it is."""
    layer = folder / FIELD_LAYER
    return os.path.isfile(layer) and any(os.path.isfile(path) and layer.samefile(path) for path in inputs)  # noqa: PTH113


def require_free_for_run(folder: Path, inputs: Sequence[Path], exports: Sequence[str], has_districts: bool) -> None:
    """Refuse a folder in which a run's results would take the place of an input or of the user's own files."""
    require_no_other_results(folder, RUN_RECORD)
    names = [GEOPACKAGE, MAP, REPORT, DETAILS, INSPECTION, *[DISTRICTS] * has_districts]
    spared = FIELD_LAYER if _reads_field_layer(folder, inputs) else None
    names += [name for name in export_names(export_formats(exports)) if name != spared]
    require_free(folder, names, inputs, RUN_RECORD)


def run_reference(run: Run) -> dict[str, Any]:
    """How the record of a comparison or a score names a run. One that was not read from a folder has none."""
    return {"folder": run.folder and str(run.folder), "options": run.record["options"]}


def warnings_record(warnings: Sequence[str], language: Language) -> dict[str, list[str]]:
    """A record's warnings, and the same in the results' language for programs that show them, as QGIS does."""
    return {"warnings": list(warnings), "translated_warnings": list(map(language.message, warnings))}


def write_record(record: dict[str, Any], path: Path) -> None:
    """Write JSON, with the checksum of everything else in its folder."""
    others = sorted(path.parent.iterdir())
    outputs = dict(zip([other.name for other in others], parallel_map(checksum, others), strict=True))
    text = json.dumps(spelt_out(record) | {"outputs": outputs}, indent=2, ensure_ascii=False, allow_nan=False)
    text = _NUMBERS.sub(lambda numbers: f"[{' '.join(numbers[1].split())}]", text)  # a spectrum on one line
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def _copy_what_needs_details(run: Run, staging: Path) -> None:
    """The report and the lists cannot be drawn again without them, so they stay as the run wrote them."""
    for name in (REPORT, INSPECTION, DISTRICTS):
        if run.folder and (run.folder / name).is_file():
            shutil.copyfile(run.folder / name, staging / name)


def _write_details(run: Run, path: Path) -> None:
    def table(piece: Run) -> pyarrow.Table:
        assert piece.details is not None
        # Each piece has its own list of classes, and so perhaps codes of another width.
        found = pyarrow.Table.from_pandas(piece.details, preserve_index=False)
        wide = pyarrow.field("class", pyarrow.dictionary(pyarrow.int32(), pyarrow.string()))
        return found.cast(found.schema.set(found.schema.get_field_index("class"), wide))

    tables = map(table, run.pieces())
    with pyarrow.parquet.ParquetWriter(path, (first := next(tables)).schema) as writer:
        for one in itertools.chain([first], tables):
            writer.write_table(one.cast(first.schema))


def save_results(run: Run, folder: Path, exports: Sequence[str] = ()) -> None:
    """Write every output, or none. An earlier run's other outputs go, so none is taken for this one's."""
    inputs = recorded_paths(run.record["inputs"])
    require_free_for_run(folder, inputs, exports, run.districts is not None)
    formats, language = export_formats(exports), Language.named(run.language).suited_to(run)
    with staged(folder, last=RUN_RECORD, inputs=inputs) as staging:
        jobs: list[Callable[[], None]] = [
            lambda: write_page(run_content(run, language, staging), staging / MAP),
            partial(write_layers, run, language, staging / GEOPACKAGE),
        ]
        if run.has_details:
            report = partial(write_report, run, language, staging / REPORT)
            together(report, *jobs, partial(write_lists, run, staging), partial(_write_details, run, staging / DETAILS))
        else:
            together(*jobs, partial(_copy_what_needs_details, run, staging))
        write_exports(run, language, formats, staging)
        if "sheets" in formats:
            write_field_pages(run, language, staging / FIELD_PAGES)
            if not _reads_field_layer(folder, inputs):
                write_field_layer(run, language, staging / FIELD_LAYER)
        write_record(run.record | warnings_record(run.warnings, language), staging / RUN_RECORD)
