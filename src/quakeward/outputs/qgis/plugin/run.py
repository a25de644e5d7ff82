"""`quakeward:run`: assess a layer, or its selection."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
)

from .algorithm import Values
from .layer_command import LayerCommand
from .texts import text

_SHAKING = ("SHAKEMAP", "SCENARIO", "RECORDS")
_OTHER_FILES = ("RUPTURE", "VS30", "MAPPING", "DISTRICTS", "INSPECTIONS")


class Run(LayerCommand):
    """`quakeward run`, on a layer."""

    geopackage, record_name = "damage.gpkg", "run.json"

    def name(self) -> str:
        return "run"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_layer_parameter()
        for name in _SHAKING:
            self.add(QgsProcessingParameterFile, name, optional=True)
        decimal = QgsProcessingParameterNumber.Type.Double
        self.add(QgsProcessingParameterNumber, "MAGNITUDE", type=decimal, optional=True, advanced=True)
        self.add(QgsProcessingParameterPoint, "EPICENTRE", optional=True, advanced=True)
        for name in _OTHER_FILES:
            self.add(QgsProcessingParameterFile, name, optional=True, advanced=True)
        self.add_field_parameters()
        self.add_shared_parameters()
        self.addOutput(QgsProcessingOutputNumber("SEVERE_OR_WORSE", text("output_severe")))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        arguments = self.layer_arguments(parameters, context, feedback)
        arguments += self.flags_for((*_SHAKING, "MAGNITUDE", *_OTHER_FILES), parameters, context)
        if parameters.get("EPICENTRE"):
            point = self.parameterAsPoint(parameters, "EPICENTRE", context, QgsCoordinateReferenceSystem("EPSG:4326"))
            arguments.append(f"--epicentre={point.x():.6f},{point.y():.6f}")
        outputs = self.run_command(arguments, parameters, context, feedback)
        return {**outputs, "SEVERE_OR_WORSE": self.record["totals"]["severe_or_worse"]["expected"]}
