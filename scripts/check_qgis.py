#!/usr/bin/python3
"""Opens a run's rasters and polygons in QGIS as a user would, checks what it draws, and saves a contact sheet.

It needs the Debian packages python3-qgis and qgis-providers.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage, QPainter

EDGE, COLUMNS, MOST_ROWS = 260, 5, 255


def rendered(layer: Any) -> Any:
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent())
    settings.setOutputSize(QSize(EDGE - 10, EDGE - 30))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def faults(layer: Any, picture: Any) -> list[str]:
    renderer = layer.renderer()
    rows = len(
        renderer.legendSymbologyItems() if isinstance(layer, core.QgsRasterLayer) else renderer.legendSymbolItems()
    )
    print(f"{layer.name()}: {renderer.type()}, {rows} rows in the legend")
    colours = [picture.pixelColor(x, y) for x in range(picture.width()) for y in range(picture.height())]
    checks = {
        "did not load its style": not layer.loadDefaultStyle()[1],
        "has a legend that is too long": rows > MOST_ROWS,
        "is drawn grey or not at all": all(colour.saturation() == 0 for colour in colours),
    }
    return [f"{layer.name()} {fault}" for fault, found in checks.items() if found]


def check(paths: list[Path], sheet_path: Path) -> list[str]:
    sheet = QImage(EDGE * COLUMNS, EDGE * -(-len(paths) // COLUMNS), QImage.Format_RGB32)
    sheet.fill(QColor("white"))
    painter, found = QPainter(sheet), []
    for n, path in enumerate(paths):
        kind = core.QgsVectorLayer if path.suffix == ".gpkg" else core.QgsRasterLayer
        layer = kind(str(path), path.name)
        if not layer.isValid():
            found.append(f"{path} does not open")
            continue
        picture = rendered(layer)
        found += faults(layer, picture)
        painter.drawText(n % COLUMNS * EDGE, n // COLUMNS * EDGE + 18, path.name)
        painter.drawImage(n % COLUMNS * EDGE, n // COLUMNS * EDGE + 24, picture)
    painter.end()
    sheet.save(str(sheet_path))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--sheet", type=Path, default=Path("qgis.png"))
    arguments = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = core.QgsApplication([], False)
    application.initQgis()
    problems = check(arguments.files, arguments.sheet)
    application.exitQgis()
    sys.exit("\n".join(problems) or 0)
