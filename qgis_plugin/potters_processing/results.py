"""What each command leaves, and how it comes into the project."""

from pathlib import Path
from typing import Any, NamedTuple

from qgis import core


class Result(NamedTuple):
    key: str
    title: str
    file: str = ""  #: In the command's folder; or else its output itself.


CLASSES, CONFIDENCE = Result("CLASSES", "Classes", "classes.tif"), Result("CONFIDENCE", "Confidence", "confidence.tif")
REPORT = Result("REPORT", "Report", "report.html")
#: The commands that are offered.
RESULTS = {
    "run": [CONFIDENCE, CLASSES, REPORT],
    "suggest": [Result("PLACES", "Places to label")],
    "assess": [Result("CORRECT", "Right and wrong", "correct.tif"), Result("TABLE", "Accuracy", "assessment.csv")],
    "areas": [Result("TABLE", "Areas")],
    "sieve": [CLASSES, REPORT],
    "polygons": [Result("PATCHES", "Patches")],
    "parcels": [Result("MAPPED", "Parcels with their classes")],
    "audit": [Result("AUDITED", "Labels with their suspicion", "labels.gpkg"), REPORT],
    "publish": [Result("PAGE", "The page to hand over", "handover.html")],
}


class Styler(core.QgsProcessingLayerPostProcessorInterface):
    """Processing does not look for the style beside a file."""

    kept: list["Styler"] = []  # QGIS calls them after the algorithm has gone, and holds no reference itself.

    def postProcessLayer(self, layer: Any, _context: Any, _feedback: Any) -> None:
        path = layer.source().split("|")[0]
        if Path(path + ".qml").exists():
            layer.loadNamedStyle(path + ".qml")
        else:
            layer.loadDefaultStyle()
        if isinstance(layer, core.QgsVectorLayer) and {"id", "reason"} <= set(layer.fields().names()):
            numbers = core.QgsPalLayerSettings()
            numbers.fieldName = "id"
            layer.setLabeling(core.QgsVectorLayerSimpleLabeling(numbers))
            layer.setLabelsEnabled(True)


def output_of(result: Result) -> Any:
    kinds = {".tif": core.QgsProcessingOutputRasterLayer, ".html": core.QgsProcessingOutputHtml}
    return kinds.get(Path(result.file).suffix, core.QgsProcessingOutputVectorLayer)(result.key, result.title)


def deliver(results: list[Result], place: Path, context: Any) -> dict[str, str]:
    """The paths of the results at a command's output. The layers among them are added when the algorithm ends."""
    paths = {}
    for result in results:
        path = place / result.file
        if not path.exists():  # --write may leave a raster out.
            continue
        paths[result.key] = str(path)
        if path.suffix == ".html":
            continue
        details = core.QgsProcessingContext.LayerDetails(
            f"{result.title} ({place.stem})", context.project(), result.key
        )
        details.forceName = True
        Styler.kept.append(Styler())
        source = f"{path}|layername=waypoints" if path.suffix == ".gpx" else str(path)
        context.addLayerToLoadOnCompletion(source, details)
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(Styler.kept[-1])
    return paths
