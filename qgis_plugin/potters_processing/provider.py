"""The group of algorithms, and the setting that says where the program is."""

import os
import shutil

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import Qgis, QgsMessageLog, QgsProcessingProvider

from .algorithm import Algorithm
from .program import ProgramError, read_registry
from .results import RESULTS

SETTING = "POTTERS_PROGRAM"


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.problem = ""

    def id(self) -> str:
        return "potters"

    def name(self) -> str:
        return "potters"

    def warningMessage(self) -> str:
        return self.problem

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, "The program, if it is not on the PATH", ""))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        program = ProcessingConfig.getSetting(SETTING) or os.environ.get("POTTERS") or "potters"
        program = os.path.abspath(shutil.which(program) or program)
        try:
            commands = read_registry(program)
        except ProgramError as error:
            self.problem = f"{error}. Say where it is under Settings, Options, Processing, Providers, potters."
            QgsMessageLog.logMessage(self.problem, "potters", Qgis.Warning)
            return
        self.problem = ""
        for command in commands:
            if command["name"] in RESULTS:
                self.addAlgorithm(Algorithm(program, command))
