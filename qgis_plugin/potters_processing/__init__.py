"""potters in QGIS's Processing toolbox."""

from typing import Any

from qgis.core import QgsApplication

from .provider import Provider


class Plugin:
    """The method names are QGIS's. `qgis_process` calls only `initProcessing`."""

    def __init__(self) -> None:
        self.provider = Provider()

    def initProcessing(self) -> None:
        if QgsApplication.processingRegistry().providerById(self.provider.id()) is None:
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider("potters")


def classFactory(_interface: Any) -> Plugin:
    return Plugin()
