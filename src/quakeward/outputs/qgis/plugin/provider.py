"""The toolbox's entry, and the setting that says where the program is."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import ICON
from .compare import Compare
from .event import Event
from .program import SETTING
from .risk import Risk
from .run import Run
from .texts import text


class Provider(QgsProcessingProvider):
    """The algorithms whose ids start with `quakeward:`."""

    def id(self) -> str:
        return "quakeward"

    def name(self) -> str:
        return "Quakeward"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, text("setting"), "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (Run, Event, Compare, Risk):
            self.addAlgorithm(algorithm())
