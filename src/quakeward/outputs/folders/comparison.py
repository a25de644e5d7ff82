"""The folder that `quakeward compare` writes."""

from pathlib import Path

from quakeward.files.atomic_folder import require_free, staged
from quakeward.outputs.change.layers import write_change_layers
from quakeward.outputs.change.report import write_change_report
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.language import Language
from quakeward.outputs.lists import DISTRICTS
from quakeward.outputs.results_folder import (
    COMPARISON_RECORD,
    MAP,
    REPORT,
    require_no_other_results,
    run_reference,
    warnings_record,
    write_record,
)
from quakeward.outputs.web.change_map import change_content
from quakeward.outputs.web.page import write_page
from quakeward.results.comparison import Comparison
from quakeward.results.run import FORMAT_VERSION
from quakeward.version import __version__

GEOPACKAGE = "change.gpkg"


def save_comparison(
    comparison: Comparison, folder: Path, language: Language, title: str | None, basemap: str | None
) -> None:
    """Write every output, or none."""
    require_no_other_results(folder, COMPARISON_RECORD)
    districts = comparison.district_table()
    require_free(folder, [GEOPACKAGE, MAP, REPORT, *[DISTRICTS] * (districts is not None)], record=COMPARISON_RECORD)
    with staged(folder, last=COMPARISON_RECORD) as staging:
        write_change_layers(comparison, language, staging / GEOPACKAGE)
        write_change_report(comparison, language, title, staging / REPORT)
        if districts is not None:
            write_csv(districts.drop(columns="geometry"), staging / DISTRICTS)
        write_page(change_content(comparison, language, title, basemap), staging / MAP)
        runs = {"a": comparison.first, "b": comparison.second}
        totals = comparison.totals().fillna(0).iloc[0].to_dict()
        totals |= {} if comparison.has_index else dict.fromkeys(("a_index", "b_index", "d_index"))
        record = {
            "format_version": FORMAT_VERSION,
            "program_version": __version__,
            "runs": {side: run_reference(run) for side, run in runs.items()},
            **warnings_record(comparison.warnings, language),
            "totals": totals,
        }
        write_record(record, staging / COMPARISON_RECORD)
