"""Trials of what an agency knows beside its imagery: other layers, and which of its labels are wrong."""

from pathlib import Path

import numpy as np
from osgeo import gdal, ogr
from scipy.ndimage import maximum_filter, minimum_filter
from sklearn.ensemble import ExtraTreesClassifier

from . import forest, rasters
from .program import potters
from .rasters import Array
from .scoring import Scene, scene, score, scored_pixels
from .updates import chessboard_survey

SOIL_CELL, SOIL_CODES = 8, 20


def made_up_soil(whole: Scene, path: Path) -> Path:
    """Square cells with codes in no order. In half of them, the code is one of two that go with the true class."""
    chance = np.random.default_rng(5)
    classes = rasters.read(whole.labels)[SOIL_CELL // 2 :: SOIL_CELL, SOIL_CELL // 2 :: SOIL_CELL].astype(int)
    telling = (2 * classes + chance.integers(0, 2, classes.shape)) % SOIL_CODES
    kinds = np.where(chance.random(classes.shape) < 0.5, telling, chance.integers(0, SOIL_CODES, classes.shape))
    cells = (1 + chance.permutation(SOIL_CODES))[kinds].astype(np.uint8)
    return rasters.write(path, cells.repeat(SOIL_CELL, 0).repeat(SOIL_CELL, 1), whole.image)


def rows_of_layers(whole: Scene, measured: list[Path], coded: list[Path]) -> Array:
    """For the peer, a row a pixel: each measured band, and whether it has each code."""
    grid, columns = gdal.Open(str(whole.image)), []
    for path in measured + coded:
        layer = gdal.Open(str(path))
        warped = gdal.GetDriverByName("MEM").Create(
            "", grid.RasterXSize, grid.RasterYSize, layer.RasterCount, gdal.GDT_Float32
        )
        warped.SetGeoTransform(grid.GetGeoTransform())
        warped.SetProjection(grid.GetProjection())
        gdal.Warp(warped, layer, resampleAlg="near" if path in coded else "bilinear")
        values = np.nan_to_num(warped.ReadAsArray()).reshape(layer.RasterCount, -1).T
        columns.append(values == 1 + np.arange(SOIL_CODES) if path in coded else values)
    return np.hstack(columns)


def layers_trial(row: dict[str, str], work: Path, with_peer: bool = True) -> list[float]:
    """Accuracy without the layers and with them; and then the same of a forest."""
    external, target = scene(row["external"]), scene(row["target"])
    names = row["layers"].split(",")
    measured = [scene(name).image for name in names if name != "soil"]
    coded = [made_up_soil(target, work / "soil.tif")] if "soil" in names else []
    if external == target:
        labels, scored = chessboard_survey(target, 32)
        teaching: list[object] = ["--target-labels", rasters.write(work / "survey.tif", labels, target.image, nodata=0)]
    else:
        labels, scored = rasters.read(external.labels), scored_pixels(external, target)
        teaching = ["--external", external.image, "--labels", external.labels]
    layers = [f"--ancillary={path}" for path in measured] + [f"--categorical={path}" for path in coded]
    results: list[float] = []
    for options in (list[str](), layers):
        potters("run", "--target", target.image, *teaching, *options, "--out", work / "map")
        results.append(float(score(external, target, work / "map", scored)[0]))
    if not with_peer:
        return results

    plain = forest.rows_alike(external, target)
    taught, asked = forest.draw(labels * rasters.valid_pixels(external.image) > 0, 30_000), forest.draw(scored, 30_000)
    layered = [
        np.hstack([own, rows_of_layers(whole, measured, coded)]) for own, whole in zip(plain, (external, target))
    ]
    for known, unknown in (plain, layered):
        trees = forest.usual().fit(known[taught], labels.ravel()[taught])
        results.append(100 * np.mean(trees.predict(unknown[asked]) == rasters.read(target.labels).ravel()[asked]))
    return results


def spoilt_survey(whole: Scene, path: Path) -> tuple[Array, Array, Array]:
    """Writes up to 400 plots of 3 × 3 pixels, each within one class. A tenth get the class of some other plot.

    Returns their middles as flat places, their written classes, and which of those are wrong."""
    truth = rasters.read(whole.labels) * rasters.valid_pixels(whole.image)
    pure = (minimum_filter(truth, 3, mode="constant") == maximum_filter(truth, 3)) & (truth > 0)
    places = forest.draw(pure & (np.indices(truth.shape) % 4 == 2).all(axis=0), 400)
    true, chance = truth.ravel()[places], np.random.default_rng(5)
    written = true.copy()
    for plot in chance.choice(len(true), len(true) // 10, replace=False):
        written[plot] = chance.choice(true[true != true[plot]])

    image, file = gdal.Open(str(whole.image)), ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer("plots", image.GetSpatialRef())
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
    layer.StartTransaction()
    for row, column, code in zip(*np.unravel_index(places, truth.shape), written):
        middle = ogr.Geometry(ogr.wkbPoint)
        middle.AddPoint_2D(*gdal.ApplyGeoTransform(image.GetGeoTransform(), column + 0.5, row + 0.5))
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(middle.Buffer(1.49 * image.GetGeoTransform()[1]))  # It holds the nine centres.
        feature["class"] = int(code)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return places, written, written != true


def audit_trial(whole: Scene, work: Path) -> list[float]:
    """The share of wrong plots in the most suspect tenth, by potters and by a forest's out-of-bag votes. Then the share
    of the plots with a suspicion above a half that are wrong, and of the wrong plots that have such a suspicion."""
    survey = work / f"{whole.image.stem}.gpkg"
    places, written, wrong = spoilt_survey(whole, survey)
    potters("audit", "--image", whole.image, "--labels", survey, "--out", work / "audit")
    audited = ogr.Open(str(work / "audit" / "labels.gpkg"))
    ours = np.array([plot["suspicion"] or 0 for plot in audited.GetLayer()])

    trees = ExtraTreesClassifier(300, min_samples_leaf=2, bootstrap=True, oob_score=True, random_state=0)
    votes = trees.fit(forest.rows_alike(whole)[0][places], written).oob_decision_function_
    margins = votes.max(axis=1) - votes[trees.classes_ == written[:, None]]
    found = [wrong[np.argsort(-suspicion)[: wrong.sum()]].mean() for suspicion in (ours, margins)]
    sure = ours > 0.5
    return [100 * share for share in (*found, wrong[sure].sum() / max(1, int(sure.sum())), sure[wrong].mean())]
