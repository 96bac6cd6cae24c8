"""A form that has been filled in, as the program's arguments."""

import os
from typing import Any, Optional

from qgis import core

from .forms import key_of, offered, takes_layers
from .program import Command, Option


def is_given(value: Any) -> bool:
    return not (value is None or value == core.NULL or value == "" or value == [])


def saved_copy(layer: Any, context: Any) -> str:
    """What the user sees of a vector layer, with its filter and its edits, as a file."""
    path = str(core.QgsProcessingUtils.generateTempFilename("layer.gpkg"))
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerOptions = ["FID=row_in_copy"]  # The layer's own `fid` need not be unique.
    status, message, *_ = core.QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, path, context.transformContext(), options
    )
    if status != core.QgsVectorFileWriter.NoError:
        raise core.QgsProcessingException(f"{layer.name()}: cannot be saved for potters: {message}")
    return path


def source_of(layer: Any, context: Any, may_name_layer: bool) -> tuple[str, Optional[str]]:
    """A path, and the layer within it. The layer's own file is best, since the run's settings then name it."""
    if isinstance(layer, core.QgsRasterLayer):
        if layer.providerType() != "gdal":
            raise core.QgsProcessingException(f"{layer.name()}: is drawn by a server; export it as a GeoTIFF first")
        return layer.source(), None
    if not isinstance(layer, core.QgsVectorLayer):
        raise core.QgsProcessingException(f"{layer.name()}: is neither a raster nor a vector layer")
    if layer.providerType() != "ogr" or layer.subsetString() or layer.isModified():
        return saved_copy(layer, context), None
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    provider = layer.dataProvider()
    is_as_stored = layer.fields().names() == provider.fields().names() and layer.crs() == provider.crs()
    if is_as_stored and os.path.isfile(parts["path"]) and not parts.get("vsiPrefix"):
        stored = core.QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(parts["path"])
        if len(stored) <= 1 or not is_given(parts.get("layerName")) and not is_given(parts.get("layerId")):
            return parts["path"], None
        if may_name_layer and is_given(parts.get("layerName")):
            return parts["path"], parts["layerName"]
    return saved_copy(layer, context), None


class Arguments:
    """Layers belong to QGIS's main thread, so it must be the one to make this."""

    def __init__(self, algorithm: Any, command: Command, parameters: dict[str, Any], context: Any) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.layer_options = {o["parent"]: o["name"] for o in reversed(command["options"]) if o["kind"] == "layer"}
        self.values: dict[str, list[str]] = {}
        for option in offered(command):
            if is_given(parameters.get(key_of(option["name"]))) or option["name"] == "out":
                self.values[option["name"]] = self.texts_of(option)

    def words(self) -> list[str]:
        return [f"--{name}={text}" for name, texts in self.values.items() for text in texts]

    def texts_of(self, option: Option) -> list[str]:
        algorithm, kind = self.algorithm, option["kind"]
        where = self.parameters, key_of(option["name"]), self.context
        if option["name"] == "out":
            return [algorithm.parameterAsFileOutput(*where)]
        if kind == "flag":
            return ["true"] * algorithm.parameterAsBoolean(*where)
        if kind in ("image", "labels", "area", "run"):
            return self.paths_of(option)
        if kind in ("integer", "number"):
            number = (algorithm.parameterAsInt if kind == "integer" else algorithm.parameterAsDouble)(*where)
            return [repr(number)]
        text = algorithm.parameterAsString(*where)
        return [part.strip() for part in text.split(";") if part.strip()] if option["list"] else [text]

    def paths_of(self, option: Option) -> list[str]:
        name, where = option["name"], (self.parameters, key_of(option["name"]), self.context)
        layers = (
            self.algorithm.parameterAsLayerList(*where)
            if takes_layers(option)
            else [self.algorithm.parameterAsLayer(*where)]
        )
        if not layers or None in layers:
            raise core.QgsProcessingException(f"{key_of(name)}: {self.parameters[key_of(name)]} is no layer")
        paths = []
        for layer in layers:
            path, inner = source_of(layer, self.context, len(layers) == 1 and name in self.layer_options)
            if inner:
                self.values[self.layer_options[name]] = [inner]
            paths.append(os.path.dirname(os.path.abspath(path)) if option["kind"] == "run" else path)
        return paths
