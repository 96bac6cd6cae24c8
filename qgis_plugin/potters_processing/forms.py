"""A command's options as the fields of a form."""

import re
from typing import Any

from qgis import core

from .program import Command, Option

#: QGIS has a log of its own, and files for results.
LEFT_OUT = ("json", "quiet", "scene")


def key_of(name: str) -> str:
    return name.replace("-", "_").upper()


def offered(command: Command) -> list[Option]:
    """A layer's name comes with the layer."""
    return [option for option in command["options"] if option["name"] not in LEFT_OUT and option["kind"] != "layer"]


def takes_layers(option: Option) -> bool:
    """Other labels may be several files too, but QGIS can list the fields of only one layer."""
    return bool(option["list"]) and (option["kind"] == "image" or option["name"] in ("target-labels", "within"))


def title_of(option: Option) -> str:
    if option["kind"] == "run":
        return "Map: the classes of a run"
    name, clause = option["name"].replace("-", " ").capitalize(), re.split(r"[.:;] |\.$|, such as", option["help"])[0]
    title = f"{name}: {clause[0].lower()}{clause[1:]}" if len(clause) <= 64 else name
    return f"{title} (separate several with ;)" if option["list"] and option["kind"] == "text" else str(title)


def output_parameter(option: Option, key: str, title: str) -> Any:
    if option["kind"] == "folder":
        return core.QgsProcessingParameterFolderDestination(key, title)
    endings = re.findall(r"\.(gpkg|csv|kml|gpx)\b", option["placeholder"] + " " + option["help"])
    filters = ";;".join(f"{ending.upper()} files (*.{ending})" for ending in endings)
    return core.QgsProcessingParameterFileDestination(key, title, filters)


def input_parameter(option: Option, key: str, title: str, parents: dict[str, Option]) -> Any:
    kind, default, optional = option["kind"], option["default"] or None, not option["required"]
    if kind == "flag":
        return core.QgsProcessingParameterBoolean(key, title, False)
    if kind == "choice":
        return core.QgsProcessingParameterEnum(key, title, option["choices"], False, default, True, True)
    if kind in ("integer", "number"):
        number = core.QgsProcessingParameterNumber
        return number(key, title, number.Integer if kind == "integer" else number.Double, default, optional)
    if kind == "field" and option["parent"] in parents and not takes_layers(parents[option["parent"]]):
        return core.QgsProcessingParameterField(key, title, None, key_of(option["parent"]), optional=True)
    if takes_layers(option):
        types = {"image": core.QgsProcessing.TypeRaster, "area": core.QgsProcessing.TypeVectorAnyGeometry}
        layer_type = types.get(kind, core.QgsProcessing.TypeMapLayer)
        return core.QgsProcessingParameterMultipleLayers(key, title, layer_type, optional=optional)
    if kind in ("image", "run"):
        return core.QgsProcessingParameterRasterLayer(key, title, optional=optional)
    if kind in ("labels", "area"):
        return core.QgsProcessingParameterMapLayer(key, title, optional=optional)
    if kind in ("file", "folder"):
        file = core.QgsProcessingParameterFile
        return file(key, title, file.File if kind == "file" else file.Folder, optional=optional)
    return core.QgsProcessingParameterString(key, title, default, optional=optional)


def parameters_of(command: Command) -> list[Any]:
    options = {option["name"]: option for option in offered(command)}
    parameters = []
    for name, option in options.items():
        key, title = key_of(name), title_of(option)
        parameter = (
            output_parameter(option, key, title) if name == "out" else input_parameter(option, key, title, options)
        )
        parameter.setHelp(option["help"])
        if not option["usual"]:
            parameter.setFlags(parameter.flags() | core.QgsProcessingParameterDefinition.FlagAdvanced)
        parameters.append(parameter)
    return parameters
