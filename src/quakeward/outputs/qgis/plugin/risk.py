"""`quakeward:risk`: the annual risk of a layer, or of its selection."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
)

from .algorithm import Values
from .layer_command import LayerCommand
from .texts import text

_NUMBERS = ("YEARS", "COST_PER_M2", "BUDGET")
_OTHER_FILES = ("VS30", "MAPPING", "DISTRICTS")


class Risk(LayerCommand):
    """`quakeward risk`, on a layer."""

    geopackage, record_name = "risk.gpkg", "risk.json"

    def name(self) -> str:
        return "risk"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_layer_parameter()
        files = QgsProcessing.SourceType.TypeFile
        self.add(QgsProcessingParameterMultipleLayers, "HAZARD", layerType=files, optional=True)
        self.add(QgsProcessingParameterFile, "SCENARIO", optional=True)
        for name in _NUMBERS:
            self.add(QgsProcessingParameterNumber, name, type=QgsProcessingParameterNumber.Type.Double, optional=True)
        for name in _OTHER_FILES:
            self.add(QgsProcessingParameterFile, name, optional=True, advanced=True)
        self.add_field_parameters()
        self.add_shared_parameters()
        self.addOutput(QgsProcessingOutputNumber("ANNUAL_LOSS", text("output_annual_loss")))
        self.addOutput(QgsProcessingOutputFile("RETROFIT_LIST", text("output_retrofit_list")))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        arguments = self.layer_arguments(parameters, context, feedback)
        if parameters.get("HAZARD"):
            arguments += [f"--hazard={file}" for file in self.parameterAsFileList(parameters, "HAZARD", context)]
        arguments += self.flags_for(("SCENARIO", *_NUMBERS, *_OTHER_FILES), parameters, context)
        outputs = self.run_command(arguments, parameters, context, feedback)
        listed = str(self.folder / "retrofit.csv") if "retrofit.csv" in self.record["outputs"] else None
        return {**outputs, "ANNUAL_LOSS": self.record["figures"].get("aal"), "RETROFIT_LIST": listed}
