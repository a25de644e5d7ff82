"""Tests that run in QGIS's own Python, in the folder that test_qgis_plugin.py prepares. They share one QGIS."""

import json
import os
import sys
import threading
import unittest
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest import mock

import qgis.utils
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsRenderContext,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QVariant

HERE, PACKAGE = Path.cwd(), "quakeward_qgis"
APPLICATION = QgsApplication([], True, str(HERE / "profile"))
APPLICATION.initQgis()
sys.path += [str(Path(QgsApplication.pkgDataPath(), "python/plugins")), str(HERE / "plugins")]

import processing  # noqa: E402
from processing.core.Processing import Processing  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402
from processing.gui.Postprocessing import handleAlgorithmResults  # noqa: E402

PROJECT, REGISTRY = QgsProject.instance(), QgsApplication.processingRegistry()


def setUpModule():
    Processing.initialize()
    with zipfile.ZipFile("plugin.zip") as archive:
        archive.extractall("plugins")
    qgis.utils.plugin_paths = [str(HERE / "plugins")]
    qgis.utils.updateAvailablePlugins()
    assert qgis.utils.loadPlugin(PACKAGE)
    assert qgis.utils.startProcessingPlugin(PACKAGE)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.errors, self.steps = [], [], []
        self.progressChanged.connect(self.steps.append)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


def as_the_dialog_does(name, parameters, log):
    """Run in a background task, then load the layers. Returns the outputs, or None after a failure."""
    algorithm, context, loop, ended = REGISTRY.createAlgorithmById(name), QgsProcessingContext(), QEventLoop(), []
    context.setProject(PROJECT)
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    if task.isCanceled():
        return None
    task.executed.connect(lambda well, outputs: (ended.append(outputs if well else None), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    if ended[0] is not None:
        assert handleAlgorithmResults(algorithm, context, log)
    return ended[0]


class Catalogue(BaseHTTPRequestHandler):
    """Stands in for the USGS, with one event whose ShakeMap is grid.xml."""

    def do_GET(self):
        contents = {"download/grid.xml": {"url": f"http://127.0.0.1:{self.server.server_port}/grid.xml"}}
        shakemap = {"source": "xx", "code": "xx1", "status": "UPDATE", "preferredWeight": 1, "updateTime": 1}
        products = {"shakemap": [shakemap | {"properties": {}, "contents": contents}]}
        event = {"id": "xx1", "properties": {"mag": 6.1, "place": "Here", "type": "earthquake", "products": products}}
        self.send_response(200)
        self.end_headers()
        self.wfile.write((HERE / "grid.xml").read_bytes() if self.path == "/grid.xml" else json.dumps(event).encode())

    def log_message(self, *_):
        pass


def town():
    return PROJECT.addMapLayer(QgsVectorLayer(str(HERE / "town.gpkg") + "|layername=town", "town"))


def colours(layer):
    """What each feature is drawn in."""
    renderer, context, found = layer.renderer().clone(), QgsRenderContext(), []
    context.expressionContext().appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        found += [symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)[:1]]
    renderer.stopRender(context)
    return found


def record_in(folder, name="run.json"):
    return json.loads(Path(folder, name).read_text("utf-8"))


class Case(unittest.TestCase):
    def setUp(self):
        self.addCleanup(PROJECT.clear)
        self.addCleanup(ProcessingConfig.setSettingValue, "QUAKEWARD_PROGRAM", "")
        self.log = Log()

    def assess(self, layer, out, **more):
        given = {"INPUT": layer, "SHAKEMAP": str(HERE / "grid.xml"), "OUTPUT": str(HERE / out), **more}
        return as_the_dialog_does("quakeward:run", given, self.log)


class WithTheProgram(Case):
    def fetched_scenario(self):
        with HTTPServer(("127.0.0.1", 0), Catalogue) as server:
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            given = {"EVENT": " xx1 ", "SERVER": f"http://127.0.0.1:{server.server_port}", "OUTPUT": "TEMPORARY_OUTPUT"}
            try:
                return processing.run("quakeward:event", given, feedback=Log())["SCENARIO"]
            finally:
                server.shutdown()

    def test_a_layer_then_its_selection_under_a_fetched_event_then_their_comparison(self):
        layer, foreign = town(), dict.fromkeys(("PYTHONHOME", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(HERE))
        with mock.patch.dict(os.environ, foreign):
            whole = self.assess(layer.id(), "whole año; $HOME")
        self.assertEqual(self.log.errors, [])
        record = record_in(whole["OUTPUT"])
        self.assertIn(str(HERE / "town.gpkg"), [one["path"] for one in record["inputs"]])
        self.assertEqual(whole["SEVERE_OR_WORSE"], record["totals"]["severe_or_worse"]["expected"])
        self.assertTrue(Path(whole["REPORT"]).is_file() and Path(whole["MAP"]).is_file())
        self.assertIn(90, self.log.steps)
        # The footprints and the lone point are a layer each, and each is coloured by its damage.
        loaded = sorted(PROJECT.mapLayersByName("Estimated damage"), key=lambda one: one.featureCount())
        self.assertEqual([len(colours(one)) for one in loaded], [1, 6])
        self.assertGreater(len(set(colours(loaded[1]))), 1)
        self.assertNotIn("singleSymbol", [one.renderer().type() for one in loaded])

        self.assertIsNone(self.assess(layer.id(), "whole año; $HOME"))
        self.assertIn("Remove that folder's layers", self.log.errors.pop())

        layer.selectByIds([6, 2, 3])
        self.log, selection = Log(), QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
        shaking = {"SHAKEMAP": None, "SCENARIO": self.fetched_scenario()}
        part = self.assess(selection, "part", **shaking, TITLE="--Calle «Mayor»", LANGUAGE=1, EXTRA="--samples 8")
        (loaded,) = PROJECT.mapLayersByName("--Calle «Mayor»")
        self.assertEqual([feature["id"] for feature in loaded.getFeatures()], ["b1", "b2", "b5"])
        self.assertIn('lang="es"', Path(part["REPORT"]).read_text("utf-8"))
        self.assertEqual(len(self.log.warnings), len(record_in(part["OUTPUT"])["warnings"]))
        self.assertIn("edificios", " ".join(self.log.warnings))

        self.log, runs = Log(), {"FIRST": whole["OUTPUT"], "SECOND": part["OUTPUT"], "OUTPUT": "TEMPORARY_OUTPUT"}
        change = as_the_dialog_does("quakeward:compare", runs, self.log)
        self.assertEqual(sum(one.featureCount() for one in PROJECT.mapLayersByName("Change in damage")), 7)
        self.assertEqual(self.log.warnings, record_in(change["OUTPUT"], "compare.json")["warnings"])

    def test_risk_with_a_budget(self):
        files = {"HAZARD": [str(HERE / "curve.csv")], "SCENARIO": str(HERE / "retrofit.toml")}
        numbers = {"YEARS": 30, "COST_PER_M2": 912.5, "BUDGET": 12345678.0}
        given = {"INPUT": town().id(), **files, **numbers, "OUTPUT": str(HERE / "risk")}
        found = as_the_dialog_does("quakeward:risk", given, self.log)
        self.assertEqual(self.log.errors, [])
        record = record_in(found["OUTPUT"], "risk.json")
        self.assertEqual({name: record["options"][name.lower()] for name in numbers}, numbers)
        self.assertEqual(found["ANNUAL_LOSS"], record["figures"]["aal"])
        self.assertTrue(Path(found["RETROFIT_LIST"]).is_file())
        footprints = max(PROJECT.mapLayersByName("Earthquake risk"), key=lambda one: one.featureCount())
        self.assertEqual((footprints.renderer().type(), len(colours(footprints))), ("graduatedSymbol", 6))
        self.assertEqual(footprints.attributeAliases()["t_collapse"], "Chance within 30 years: collapse (D5)")

    def test_bad_input_is_the_programs_own_error(self):
        with self.assertRaisesRegex(QgsProcessingException, "--sampels") as raised:
            given = {"INPUT": town(), "EXTRA": "--sampels 8", "OUTPUT": str(HERE / "bad")}
            processing.run("quakeward:run", given, feedback=self.log)
        self.assertNotIn("Traceback", str(raised.exception))
        self.assertFalse((HERE / "bad").exists())


class WithAStandIn(Case):
    def stand_in(self, body="sys.exit(2)"):
        """A program, named in the setting, that notes how it was called."""
        note = "json.dump([sys.argv[1:], dict(os.environ), os.getpid()], open('called.json', 'w'))"
        (path := HERE / "stand in").write_text(f"#!{sys.executable} -IS\nimport json, os, sys, time\n{note}\n{body}\n")
        path.chmod(0o755)
        ProcessingConfig.setSettingValue("QUAKEWARD_PROGRAM", str(path))

    def handed_over(self, layer, **more):
        """The layer that the program is given."""
        self.stand_in()
        self.assess(layer.id(), "unused", **more)
        return QgsVectorLayer(record_in(HERE, "called.json")[0][1])

    def test_arguments_arrive_whole_and_the_variables_of_qgis_do_not(self):
        self.stand_in()
        foreign = dict.fromkeys(("PYTHONHOME", "PYTHONPATH", "GDAL_DRIVER_PATH", "PROJ_LIB", "PROJ_DATA"), "qgis")
        with mock.patch.dict(os.environ, foreign, NUMBA_NUM_THREADS="1"):
            self.assess(town().id(), "unused", TITLE="a & b's $c", EXTRA=r'--join "C:\my files\a.csv"', ID_FIELD="id")
        arguments, environment, _ = record_in(HERE, "called.json")
        self.assertLessEqual({"--title=a & b's $c", r"C:\my files\a.csv", "--column=id=id"}, set(arguments))
        self.assertEqual(foreign.keys() & environment.keys(), set())
        self.assertEqual(environment["NUMBA_NUM_THREADS"], "1")

    def test_an_epicentre_clicked_on_a_projected_map_arrives_in_degrees(self):
        self.stand_in()
        self.assess(town().id(), "unused", MAGNITUDE=5.1, EPICENTRE="500000,0 [EPSG:32630]")
        self.assertLessEqual(
            {"--magnitude=5.1", "--epicentre=-3.000000,0.000000"}, set(record_in(HERE, "called.json")[0])
        )
        self.assess(town().id(), "unused", MAGNITUDE=NULL, EPICENTRE=NULL)
        self.assertNotRegex(" ".join(record_in(HERE, "called.json")[0]), "--magnitude|--epicentre")

    def test_a_layer_is_assessed_as_qgis_shows_it(self):
        filtered, edited, computed, moved = town(), town(), town(), town()
        filtered.setSubsetString("id = 'b4'")
        self.assertEqual([one["id"] for one in self.handed_over(filtered).getFeatures()], ["b4"])
        edited.startEditing()
        edited.changeAttributeValue(1, edited.fields().indexOf("id"), "unsaved")
        self.assertEqual(next(self.handed_over(edited).getFeatures())["id"], "unsaved")
        edited.rollBack()
        computed.addExpressionField("1 + 2", QgsField("storeys", QVariant.Int))
        self.assertEqual({one["storeys"] for one in self.handed_over(computed).getFeatures()}, {3})
        moved.setCrs(QgsCoordinateReferenceSystem("EPSG:4230"))
        self.assertEqual(self.handed_over(moved).crs().authid(), "EPSG:4230")

    def test_no_row_of_an_untidy_layer_is_lost(self):
        layer = PROJECT.addMapLayer(QgsVectorLayer("Polygon?crs=EPSG:4326&field=fid:string", "merged", "memory"))
        for outline in ("POLYGON((0 0,1 1,1 0,0 1,0 0))", "", "POLYGON((0 0,1 0,1 1,0 0))"):
            feature = QgsFeature(layer.fields())
            feature.setGeometry(QgsGeometry.fromWkt(outline))
            feature["fid"] = "añadido"
            layer.dataProvider().addFeature(feature)
        copy = self.handed_over(layer, ID_FIELD="fid")
        self.assertEqual([one["layer_fid"] for one in copy.getFeatures()], ["añadido"] * 3)
        self.assertIn("--column=id=layer_fid", record_in(HERE, "called.json")[0])

    def test_an_empty_selection_is_not_the_whole_layer(self):
        self.assertIsNone(self.assess(QgsProcessingFeatureSourceDefinition(town().id(), True), "unused"))
        self.assertIn("no buildings", self.log.errors[0])

    def test_cancelling_ends_the_process(self):
        self.stand_in("print('quakeward-progress 1/3', file=sys.stderr); sys.stderr.flush(); time.sleep(600)")
        self.log.progressChanged.connect(self.log.cancel)
        self.assertIsNone(self.assess(town().id(), "unused"))
        self.assertEqual(self.log.steps, [30])
        self.assertFalse(Path(f"/proc/{record_in(HERE, 'called.json')[2]}").exists())
        self.assertEqual(len(PROJECT.mapLayers()), 1)

    def test_a_crash_gives_its_exit_code_and_last_words(self):
        self.stand_in("print('last words', file=sys.stderr); sys.exit(7)")
        self.assertIsNone(self.assess(town().id(), "unused"))
        self.assertRegex(self.log.errors[0], r"exit code 7\.\nlast words")

    def test_a_missing_program_is_explained_in_the_language_of_qgis(self):
        QgsSettings().setValue("locale/overrideFlag", True)
        self.addCleanup(QgsSettings().remove, "locale")
        for code, words in (("es_ES", "Para instalarlo"), ("en_GB", "To install it"), ("ja", "To install it")):
            QgsSettings().setValue("locale/userLocale", code)
            with mock.patch.dict(os.environ, PATH=str(HERE)), self.assertRaisesRegex(QgsProcessingException, words):
                processing.run("quakeward:run", {"INPUT": town(), "OUTPUT": "unused"}, feedback=self.log)
        ProcessingConfig.setSettingValue("QUAKEWARD_PROGRAM", str(HERE / "grid.xml"))
        self.assertIsNone(self.assess(town().id(), "unused"))
        self.assertIn("grid.xml is not a program", self.log.errors[-1])

    def test_it_unloads_and_loads_again(self):
        plugin = qgis.utils.plugins[PACKAGE]
        plugin.unload()
        self.assertIsNone(REGISTRY.providerById("quakeward"))
        plugin.initProcessing()
        plugin.initGui()
        algorithms = REGISTRY.providerById("quakeward").algorithms()
        self.assertEqual(
            {one.id() for one in algorithms}, {f"quakeward:{name}" for name in ("run", "event", "compare", "risk")}
        )
        self.assertTrue(all(one.displayName() and one.shortHelpString() for one in algorithms))


if __name__ == "__main__":
    outcome = unittest.main(exit=False, verbosity=2).result
    os._exit(not (outcome.testsRun and outcome.wasSuccessful()))  # QGIS can crash while Python takes it apart
