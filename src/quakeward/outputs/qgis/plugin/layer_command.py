"""What the algorithms that assess a layer of buildings share."""

from __future__ import annotations

import tempfile
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingUtils,
)

from .algorithm import MappingCommand, Values
from .buildings import copied_name, own_file_arguments, write_copy
from .texts import text

_ROLES = ("ID", "TYPOLOGY", "STOREYS", "YEAR", "DISTRICT")


class LayerCommand(MappingCommand):
    """A command that is given a layer, or its selection."""

    def add_layer_parameter(self) -> None:
        kinds = [QgsProcessing.SourceType.TypeVectorPolygon, QgsProcessing.SourceType.TypeVectorPoint]
        self.add(QgsProcessingParameterFeatureSource, "INPUT", types=kinds)

    def add_field_parameters(self) -> None:
        for role in _ROLES:
            self.add(
                QgsProcessingParameterField,
                f"{role}_FIELD",
                parentLayerParameterName="INPUT",
                optional=True,
                advanced=True,
            )

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._source = self.parameterAsSource(parameters, "INPUT", context)
        if self._source is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, "INPUT"))
        if self._source.featureCount() == 0:
            raise QgsProcessingException(text("no_buildings"))
        # Only a source with a selection, a limit or a filter comes as a definition.
        is_whole = not isinstance(parameters["INPUT"], QgsProcessingFeatureSourceDefinition)
        layer = self.parameterAsVectorLayer(parameters, "INPUT", context) if is_whole else None
        self._own_file = own_file_arguments(layer, self._source)
        return super().prepareAlgorithm(parameters, context, feedback)

    def layer_arguments(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> list[str]:
        """The file of the buildings, and the flags that name its fields."""
        if self._own_file:
            arguments = list(self._own_file)
        else:
            # QGIS empties that folder when it closes.
            copy = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()), "buildings.gpkg")
            write_copy(self._source, copy, feedback)
            # A scenario file may describe another inventory's layer.
            arguments = [str(copy), "--layer=buildings"]
        for role in _ROLES:
            name = f"{role}_FIELD"
            if parameters.get(name) and (field := self.parameterAsString(parameters, name, context)):
                arguments.append(f"--column={role.lower()}={field if self._own_file else copied_name(field)}")
        return arguments
