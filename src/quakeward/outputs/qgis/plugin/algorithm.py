"""What the algorithms share: their texts, their output folder, and the flags that their parameters stand for."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Dict

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
    QgsRunProcess,
)
from qgis.PyQt.QtGui import QIcon

from .program import find_program, run_program
from .results import load_on_completion, require_not_loaded
from .texts import TEXTS, language, text

ICON = str(Path(__file__).with_name("icon.svg"))
Values = Dict[str, Any]


class Command(QgsProcessingAlgorithm):
    """An algorithm that runs the program's command of the same name."""

    def createInstance(self) -> Command:
        return type(self)()

    def displayName(self) -> str:
        return text(f"{self.name()}_name")

    def shortHelpString(self) -> str:
        return text(f"{self.name()}_help")

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def checkParameterValues(self, parameters: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            find_program()
        except QgsProcessingException as error:
            return False, str(error)
        fit, reason = super().checkParameterValues(parameters, context)
        return fit, reason

    def add(self, kind: Any, name: str, *, advanced: bool = False, **settings: Any) -> None:
        """Add a parameter. Its label is the text of its name."""
        parameter = kind(name, text(f"parameter_{name.lower()}"), **settings)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def flags_for(self, names: tuple[str, ...], parameters: Values, context: QgsProcessingContext) -> list[str]:
        """The flag of each of those parameters that is filled. With `=`, a value may start with a dash."""
        # QGIS's NULL would be read as "0", but a budget of 0 is a budget.
        filled = (name for name in names if parameters.get(name) or isinstance(parameters.get(name), (int, float)))
        values = {name: self.parameterAsString(parameters, name, context) for name in filled}
        return [f"--{name.lower().replace('_', '-')}={value}" for name, value in values.items() if value]

    def output_folder(self, parameters: Values, context: QgsProcessingContext) -> Path:
        """Ask once only: a temporary folder has a new name each time."""
        return Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()


class MappingCommand(Command):
    """A command whose folder holds a map, a report and a GeoPackage to load."""

    geopackage: str
    record_name: str

    def add_shared_parameters(self) -> None:
        """The title, the language, further options and the outputs."""
        self.add(QgsProcessingParameterString, "TITLE", optional=True)
        names = [own["language_name"] for own in TEXTS.values()]
        self.add(QgsProcessingParameterEnum, "LANGUAGE", options=names, defaultValue=list(TEXTS).index(language()))
        self.add(QgsProcessingParameterString, "EXTRA", optional=True, advanced=True)
        self.add(QgsProcessingParameterFolderDestination, "OUTPUT")
        self.addOutput(QgsProcessingOutputVectorLayer("BUILDINGS", text(f"{self.name()}_layer")))
        self.addOutput(QgsProcessingOutputHtml("MAP", text("output_map")))
        self.addOutput(QgsProcessingOutputHtml("REPORT", text("output_report")))

    def prepareAlgorithm(self, parameters: Values, context: QgsProcessingContext, _: QgsProcessingFeedback) -> bool:
        """This and `postProcessAlgorithm` run in the main thread, which alone may touch the project's layers."""
        self.folder = self.output_folder(parameters, context)
        self._title = self.parameterAsString(parameters, "TITLE", context) or text(f"{self.name()}_layer")
        self._outputs: Values = {}
        require_not_loaded(self.folder / self.geopackage, context)
        return True

    def run_command(
        self, arguments: list[str], parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        """Run it with those arguments and the shared parameters' own. Returns the outputs."""
        code = list(TEXTS)[self.parameterAsEnum(parameters, "LANGUAGE", context)]
        shared = [*self.flags_for(("TITLE",), parameters, context), f"--language={code}"]
        extra = QgsRunProcess.splitCommand(self.parameterAsString(parameters, "EXTRA", context))
        # The last --out counts, so the folder that is loaded is always the one just written.
        run_program([self.name(), *arguments, *shared, *extra, f"--out={self.folder}"], feedback)
        if not (self.folder / self.geopackage).is_file():
            raise QgsProcessingException(text("no_results", file=self.folder / self.geopackage))
        self.record = json.loads((self.folder / self.record_name).read_text("utf-8"))
        for warning in self.record.get("translated_warnings", self.record["warnings"]):  # release 0.1 has only these
            feedback.pushWarning(warning)
        pages = {name: self.folder / f"{name.lower()}.html" for name in ("MAP", "REPORT")}
        self._outputs = {
            "OUTPUT": str(self.folder),
            "BUILDINGS": f"{self.folder / self.geopackage}|layername=buildings",
            **{name: str(page) for name, page in pages.items() if page.is_file()},
        }
        return self._outputs

    def postProcessAlgorithm(self, context: QgsProcessingContext, _: QgsProcessingFeedback) -> Values:
        if self._outputs:
            load_on_completion(self.folder / self.geopackage, self._title, context)
        return {}  # which leaves the outputs as they are
