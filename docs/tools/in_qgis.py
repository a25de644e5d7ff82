"""Run by QGIS's own Python, in the folder that pictures.py prepares: draws a run's layer and the plug-in's dialog."""

import os
import sys
import zipfile
from pathlib import Path
from unittest import mock

import qgis.utils
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsLayerTreeModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsLayerTreeView, QgsMapCanvas
from qgis.PyQt.QtGui import QFont
from qgis.PyQt.QtWidgets import QSplitter


def draw_layer():
    """In the style that the GeoPackage itself holds, beside the Layers panel."""
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer("before/damage.gpkg|layername=buildings", "buildings"))
    window, panel, canvas = QSplitter(), QgsLayerTreeView(), QgsMapCanvas()
    model = QgsLayerTreeModel(QgsProject.instance().layerTreeRoot())
    model.setFlag(QgsLayerTreeModel.AllowNodeChangeVisibility)
    model.setFlag(QgsLayerTreeModel.AllowLegendChangeState)
    panel.setModel(model)
    window.addWidget(panel)
    window.addWidget(canvas)
    window.resize(1200, 600)
    window.setSizes([600, 600])
    window.show()
    panel.expandAll()
    canvas.enableAntiAliasing(True)
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    canvas.setLayers([layer])
    canvas.zoomToFullExtent()
    QgsApplication.processEvents()
    canvas.waitWhileRendering()
    assert window.grab().save("qgis-layer.png")
    return window, model, canvas


def draw_dialog(canvas):
    """QGIS's main window is not open, so the dialog gets a stand-in for it."""
    sys.path += [str(Path(QgsApplication.pkgDataPath(), "python/plugins")), str(Path("plugins").resolve())]
    qgis.utils.iface = mock.Mock(
        mapCanvas=lambda: canvas, **dict.fromkeys(("mainWindow", "activeLayer", "browserModel"), lambda: None)
    )
    from processing import createAlgorithmDialog
    from processing.core.Processing import Processing

    Processing.initialize()
    with zipfile.ZipFile("plugin.zip") as archive:
        archive.extractall("plugins")
    qgis.utils.plugin_paths = sys.path[-1:]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin("quakeward_qgis") and qgis.utils.startProcessingPlugin("quakeward_qgis")
    town = QgsProject.instance().addMapLayer(QgsVectorLayer("demo/demo-inputs/generated-town.gpkg", "footprints"))
    dialog = createAlgorithmDialog("quakeward:run", {"INPUT": town, "SHAKEMAP": "grid.xml"})
    dialog.resize(900, 480)
    dialog.show()
    QgsApplication.processEvents()
    assert dialog.grab().save("qgis-dialog.png")


if __name__ == "__main__":
    application = QgsApplication([], True, "profile")
    application.initQgis()
    application.setFont(QFont("Liberation Sans", 9))
    window, model, canvas = draw_layer()
    draw_dialog(canvas)
    os._exit(0)  # QGIS can crash as Python frees its widgets
