"""Scenarios that need QGIS's own Python objects. Each runs in a process of its own, and prints what it saw."""

import json
import os
import sys
from pathlib import Path
from unittest import mock

from osgeo import gdal
from qgis import core, gui
from qgis.PyQt.QtWidgets import QMainWindow
from qgis.testing import start_app


def scratch_layer(kind, name, shapes):
    layer = core.QgsVectorLayer(f"{kind}?crs=EPSG:32630&field=class:string", name, "memory")
    for wkt, text in shapes:
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromWkt(wkt))
        feature["class"] = text
        layer.dataProvider().addFeature(feature)
    return layer


def layers(target, truth):
    project, codes = core.QgsProject.instance(), gdal.Open(truth).ReadAsArray()
    names = {1: "Wood", 2: "Crops"}
    places = [(x, y) for x in range(0, 150, 5) for y in range(0, 110, 5)]
    points = [(f"POINT({500_005 + 10 * x} {6_299_995 - 10 * y})", names.get(codes[y, x], "No")) for x, y in places]
    survey, image = scratch_layer("Point", "survey", points), core.QgsRasterLayer(target, "image")
    survey.setSubsetString("class != 'No'")
    project.addMapLayers([survey, image])
    given = {"TARGET": [image], "TARGET_LABELS": [survey], "NEW_CLASSES": 0, "OUT": "map"}
    processing.runAndLoadResults("potters:run", given)
    (classes,) = project.mapLayersByName("Classes (map)")
    processing.runAndLoadResults("potters:polygons", {"RUN": classes, "OUT": "patches.gpkg"})

    square = "POLYGON((500000 6300000,500500 6300000,500500 6299500,500000 6299500,500000 6300000))"
    for name in ("first", "second"):
        options = core.QgsVectorFileWriter.SaveVectorOptions()
        options.layerName = name
        if name == "second":
            options.actionOnExistingFile = core.QgsVectorFileWriter.CreateOrOverwriteLayer
        regions = scratch_layer("Polygon", name, [(square, name)])
        core.QgsVectorFileWriter.writeAsVectorFormatV3(regions, "two.gpkg", project.transformContext(), options)
    second = core.QgsVectorLayer("two.gpkg|layername=second", "second")
    processing.run("potters:areas", {"RUN": classes, "REGIONS": second, "OUT": "areas.csv"})
    return {
        "renderers": {own.name(): own.renderer().type() for own in project.mapLayers().values() if "(" in own.name()},
        "legend": sorted((entry.label for entry in classes.renderer().classes()), reverse=True),
        "regions": sorted({line.split(",")[0] for line in Path("areas.csv").read_text().splitlines()[1:]}),
    }


def cancel(scene):
    feedback, context = core.QgsProcessingFeedback(), core.QgsProcessingContext()
    feedback.progressChanged.connect(lambda done: done > 0 and feedback.cancel())
    given = {"EXTERNAL": f"{scene}/external.tif", "LABELS": f"{scene}/external_labels.tif", "TARGET": "target.tif"}
    endless = {"TOLERANCE": 0, "MAX_SWEEPS": 10**6, "OUT": "map"}
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("potters:run")
    _, ok = algorithm.run({**given, **endless}, context, feedback)
    children = "".join(path.read_text() for path in Path("/proc/self/task").glob("*/children")).split()
    return {"progress": feedback.progress(), "ok": ok, "children": children}


def form(target, picture):
    from potters_processing.arguments import Arguments
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    core.QgsProject.instance().addMapLayer(core.QgsRasterLayer(target, "2024"))
    registry = core.QgsApplication.processingRegistry()
    algorithm = registry.createAlgorithmById("potters:run")
    dialog = AlgorithmDialog(algorithm)
    dialog.resize(1000, 1000)
    dialog.show()
    core.QgsApplication.processEvents()
    dialog.grab().save(picture)
    wrappers = dialog.mainWidget().wrappers
    values = {name: wrapper.parameterValue() for name, wrapper in wrappers.items()}
    sent = Arguments(algorithm, algorithm.command, values, core.QgsProcessingContext()).values
    defaults = {option["name"]: option["default"] for option in algorithm.command["options"]}
    return {
        "algorithms": sorted(own.name() for own in registry.providerById("potters").algorithms()),
        "shown": [name for name, wrapper in wrappers.items() if wrapper.wrappedWidget().isVisible()],
        "untouched": [
            name for name, texts in sent.items() if texts and texts[0] not in (defaults[name], defaults[name] + ".0")
        ],
    }


if __name__ == "__main__":
    start_app()
    import qgis.utils

    window, canvas = QMainWindow(), gui.QgsMapCanvas()
    qgis.utils.iface = mock.Mock(mainWindow=lambda: window, mapCanvas=lambda: canvas, activeLayer=lambda: None)
    qgis.utils.iface.browserModel = gui.QgsBrowserGuiModel
    import potters_processing
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = potters_processing.classFactory(qgis.utils.iface)
    plugin.initGui()
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])), flush=True)
    os._exit(0)  # QGIS may crash as Python frees its objects.
