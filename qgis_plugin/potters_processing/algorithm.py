"""One command of the registry as an algorithm."""

import html
import os
import shlex
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from . import program
from .arguments import Arguments
from .forms import parameters_of
from .results import RESULTS, deliver, output_of


def with_run_as_layer(parameters: dict[str, Any]) -> dict[str, Any]:
    """A script may name a run by its folder, as in the shell."""
    run = parameters.get("RUN")
    is_folder = isinstance(run, str) and os.path.isdir(run)
    return {**parameters, "RUN": os.path.join(str(run), "classes.tif")} if is_folder else parameters


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, executable: str, command: program.Command) -> None:
        super().__init__()
        self.executable, self.command = executable, command

    def createInstance(self) -> "Algorithm":
        return Algorithm(self.executable, self.command)

    def name(self) -> str:
        return str(self.command["name"])

    def displayName(self) -> str:
        return self.name().capitalize()

    def shortDescription(self) -> str:
        return str(self.command["summary"])

    def shortHelpString(self) -> str:
        summary, example = html.escape(self.command["summary"]), html.escape(self.command["example"])
        return f"{summary}\nPoint at a field to read more of it. In a shell, this is:\n<code>{example}</code>"

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for parameter in parameters_of(self.command):
            self.addParameter(parameter)
        for result in RESULTS[self.name()]:
            self.addOutput(output_of(result))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> Any:
        return super().checkParameterValues(with_run_as_layer(parameters), context)

    def validateInputCrs(self, _parameters: dict[str, Any], _context: Any) -> bool:
        return True  # The program lays every input on the image's grid.

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, _feedback: Any) -> bool:
        self.arguments = Arguments(self, self.command, with_run_as_layer(parameters), context)
        return True

    def processAlgorithm(self, _parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, str]:
        values, results = self.arguments.values, RESULTS[self.name()]
        place = Path(values["out" if "out" in values else "run"][0])
        progress = place / "progress.json" if results[0].file else Path(f"{place}.progress.json")
        words = [self.executable, self.name(), *self.arguments.words()]
        feedback.pushCommandInfo(shlex.join(words))
        try:
            feedback.pushConsoleInfo(program.run(words, progress, feedback))
        except (program.ProgramError, OSError) as error:
            raise QgsProcessingException(str(error)) from None
        feedback.setProgress(100)
        return {**({"OUT": str(place)} if "out" in values else {}), **deliver(results, place, context)}
