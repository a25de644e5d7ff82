"""The folder that `quakeward risk` writes."""

from collections.abc import Sequence
from pathlib import Path

from quakeward.errors import InputError
from quakeward.files.atomic_folder import require_free, staged
from quakeward.files.overwriting import recorded_paths
from quakeward.messages import Message
from quakeward.outputs.gis.exports import FORMATS, export_formats, export_names, write_exports
from quakeward.outputs.gis.geopackage import write_layers
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.language import Language
from quakeward.outputs.lists import DISTRICTS
from quakeward.outputs.results_folder import MAP, REPORT, require_no_other_results, warnings_record, write_record
from quakeward.outputs.risk.benefit_plot import BENEFIT_PLOT, write_benefit_plot
from quakeward.outputs.risk.charts import benefit_charts
from quakeward.outputs.risk.report import write_risk_report
from quakeward.outputs.risk.retrofit_list import RETROFIT_LIST, retrofit_list
from quakeward.outputs.risk.web_map import risk_content
from quakeward.outputs.risk.wording import RiskWording
from quakeward.outputs.web.page import write_page
from quakeward.results.risk import RISK_GEOPACKAGE, RISK_RECORD, RiskRun


def risk_formats(exports: Sequence[str]) -> list[str]:
    """As `export_formats`. Field sheets follow one earthquake, so `all` leaves them out and naming them is refused."""
    formats = export_formats(exports)
    if "sheets" in formats and formats != list(FORMATS):
        raise InputError(Message("risk_has_no_sheets"))
    return [name for name in formats if name != "sheets"]


def require_free_for_risk(
    folder: Path, inputs: Sequence[Path], exports: Sequence[str], has_districts: bool, has_ranking: bool = False
) -> None:
    """Refuse a folder in which risk would take the place of an input, of other results or of the user's files."""
    require_no_other_results(folder, RISK_RECORD)
    names = [RISK_GEOPACKAGE, MAP, REPORT, *[DISTRICTS] * has_districts, *[RETROFIT_LIST, BENEFIT_PLOT] * has_ranking]
    require_free(folder, [*names, *export_names(risk_formats(exports), RiskRun.stem)], inputs, RISK_RECORD)


def save_risk(run: RiskRun, folder: Path, exports: Sequence[str] = ()) -> None:
    """Write every output, or none. An earlier analysis's other outputs go, so none is taken for this one's."""
    inputs, ranked = recorded_paths(run.record["inputs"]), retrofit_list(run)
    require_free_for_risk(folder, inputs, exports, run.districts is not None, ranked is not None)
    language = Language.named(run.language).suited_to(run)
    with staged(folder, last=RISK_RECORD, inputs=inputs) as staging:
        write_layers(run, language, staging / RISK_GEOPACKAGE)
        write_page(risk_content(run, language), staging / MAP)
        write_risk_report(run, language, staging / REPORT)
        for name, table in ((DISTRICTS, run.district_figures()), (RETROFIT_LIST, ranked)):
            if table is not None:
                write_csv(table, staging / name)
        if charts := benefit_charts(run, RiskWording.of(run, language)):
            write_benefit_plot(charts, staging / BENEFIT_PLOT)
        write_exports(run, language, risk_formats(exports), staging)
        write_record(run.record | warnings_record(run.warnings, language), staging / RISK_RECORD)
