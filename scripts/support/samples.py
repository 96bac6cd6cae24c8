"""A made-up country whose truth is known at two dates, samples of it, and whether their intervals hold."""

import csv
import json
import shutil
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable

import numpy as np
from osgeo import gdal, ogr, osr
from scipy import ndimage

from . import rasters
from .program import potters
from .rasters import Array

EDGE, CLASSES, LEFT, TOP = 640, 4, 500_000, 6_300_000
HECTARES = 0.01 / 0.9996**2  # Of a pixel on the ellipsoid, at the middle of a UTM zone.
Chance = np.random.Generator


class Country:
    """The map errs in patches, as real ones do. So does the change since the prior map."""

    def __init__(self, folder: Path) -> None:
        chance = np.random.default_rng(0)

        def field(reach: float) -> Array:
            values = ndimage.gaussian_filter(chance.normal(size=(CLASSES, EDGE, EDGE)), (0, reach, reach))
            return np.asarray(values / values.std())

        scores = field(4) + np.array([0.5, 0.2, 0, -0.5])[:, None, None]
        self.folder, self.run, self.regions = folder, folder / "map", folder / "regions.gpkg"
        self.truth = scores.argmax(0) + 1
        self.mapped = (scores + 0.4 * field(6)).argmax(0) + 1
        self.before = np.where(field(8)[0] > 1, field(10).argmax(0) + 1, self.truth)
        self.patches = np.zeros_like(self.truth)
        for code in range(1, CLASSES + 1):
            own = ndimage.label(self.truth == code)[0]
            self.patches += np.where(own > 0, own + self.patches.max(), 0)
        self.crs = osr.SpatialReference()
        self.crs.ImportFromEPSG(32630)

        given = np.array([self.mapped == code for code in range(1, CLASSES + 1)], np.float32)
        gdal.Translate(str(folder / "given.tif"), self.placed(given))
        potters("smooth", "--input", folder / "given.tif", "--lambda", 0, "--out", self.run)
        assert np.array_equal(rasters.read(self.run / "classes.tif"), self.mapped)
        prior = gdal.Translate("", str(self.run / "classes.tif"), format="MEM")
        prior.WriteArray(self.before)
        gdal.Translate(str(self.run / "prior_classes.tif"), prior)
        self.quarters = np.add.outer(np.arange(EDGE) // (EDGE // 2) * 2, np.arange(EDGE) // (EDGE // 2)) + 1
        self.write_shapes(self.regions, self.quarters, {"name": np.arange(5)})

    def placed(self, values: Array) -> gdal.Dataset:
        values = values.reshape(-1, EDGE, EDGE)
        dataset = gdal.GetDriverByName("MEM").Create("", EDGE, EDGE, len(values), gdal.GDT_Float32)
        dataset.SetGeoTransform((LEFT, 10, 0, TOP, 0, -10))
        dataset.SetSpatialRef(self.crs)
        dataset.WriteArray(values if len(values) > 1 else values[0])
        return dataset

    def write_shapes(self, path: Path, numbers: Array, fields: dict[str, Array]) -> Path:
        """A polygon for each patch of a number above 0, with each field's entry for that number."""
        file, canvas = ogr.GetDriverByName("GPKG").CreateDataSource(str(path)), self.placed(numbers)
        traced = ogr.GetDriverByName("Memory").CreateDataSource("")
        shapes, layer = traced.CreateLayer("shapes", self.crs), file.CreateLayer("shapes", self.crs)
        shapes.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
        canvas.GetRasterBand(1).SetNoDataValue(0)
        gdal.Polygonize(canvas.GetRasterBand(1), canvas.GetRasterBand(1).GetMaskBand(), shapes, 0)
        for name in fields:
            layer.CreateField(ogr.FieldDefn(name, ogr.OFTInteger))
        layer.StartTransaction()
        for shape in shapes:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(shape.geometry())
            for name, entries in fields.items():
                feature[name] = int(entries[shape["number"]])
            layer.CreateFeature(feature)
        layer.CommitTransaction()
        return path

    def write_areas(self, stem: Path, visited: Array) -> Path:
        """The visited land as polygons with both true classes. Nothing says which belong together."""
        numbers = np.where(visited, self.truth * 10 + self.before, 0)
        fields = {"class": np.arange(100) // 10, "was": np.arange(100) % 10}
        return self.write_shapes(stem.with_suffix(".gpkg"), numbers, fields)

    def write_points(self, stem: Path, places: Array, **design: Array) -> Path:
        rows, columns = np.divmod(places, EDGE)
        table = {"x": LEFT + 10 * columns + 5, "y": TOP - 10 * rows - 5}
        table.update({"class": self.truth.flat[places], "was": self.before.flat[places], **design})
        with stem.with_suffix(".csv").open("w", newline="") as file:
            csv.writer(file).writerows([list(table), *zip(*table.values())])
        return stem.with_suffix(".csv")


def points(country: Country, chance: Chance, stem: Path) -> Path:
    """600 points"""
    return country.write_points(stem, chance.choice(EDGE**2, 600, replace=False))


def suggested(country: Country, chance: Chance, stem: Path) -> Path:
    """600 points from `suggest --by-change`"""
    path, seed = stem.with_suffix(".gpkg"), chance.integers(1 << 30)
    potters("suggest", "--run", country.run, "--by-change", "--count", 600, "--seed", seed, "--out", path)
    file = ogr.Open(str(path))
    rows = [(*f.geometry().GetPoint_2D(), f["stratum"], f["weight"]) for f in file.GetLayer()]
    columns: list[Array] = [np.array(column) for column in zip(*rows)]
    x, y, strata, weights = columns
    places = ((TOP - y) // 10 * EDGE + (x - LEFT) // 10).astype(int)
    return country.write_points(stem, places, stratum=strata, weight=weights)


def weighted(country: Country, chance: Chance, stem: Path) -> Path:
    """600 weighted points, half of them on borders"""
    on_border = (ndimage.maximum_filter(country.mapped, 3) != ndimage.minimum_filter(country.mapped, 3)).ravel()
    strata = [np.flatnonzero(on_border == side) for side in (False, True)]
    places = np.concatenate([chance.choice(stratum, 300, replace=False) for stratum in strata])
    weights = np.repeat([len(stratum) / 300 for stratum in strata], 300)
    return country.write_points(stem, places, stratum=np.repeat([1, 2], 300), weight=weights)


def squares(chance: Chance, side: int, number: int) -> Array:
    """Each pixel's number among some squares of a grid, or 0."""
    numbers = np.zeros((EDGE // side) ** 2, int)
    numbers[chance.choice(len(numbers), number, replace=False)] = np.arange(number) + 1
    return np.asarray(numbers.reshape(EDGE // side, -1).repeat(side, 0).repeat(side, 1))


def clusters(country: Country, chance: Chance, stem: Path) -> Path:
    """80 named plots of 16 points"""
    plots = squares(chance, 8, 80) * np.outer(np.arange(EDGE) % 2, np.arange(EDGE) % 2)
    return country.write_points(stem, np.flatnonzero(plots), plot=plots[plots > 0])


def plots(country: Country, chance: Chance, stem: Path) -> Path:
    """60 plots of 20 × 20 pixels, as polygons"""
    return country.write_areas(stem, squares(chance, 20, 60) > 0)


def polygons(country: Country, chance: Chance, stem: Path) -> Path:
    """150 fields, each of one true class"""
    blocks = np.add.outer(np.arange(EDGE) // 32 * EDGE, np.arange(EDGE) // 32)
    names, fields = np.unique(country.patches * EDGE**2 + blocks, return_inverse=True)
    visited = np.isin(fields.reshape(EDGE, EDGE), chance.choice(len(names), 150, replace=False))
    return country.write_areas(stem, visited)


DESIGNS: dict[str, Callable[[Country, Chance, Path], Path]] = {
    design.__name__: design for design in (points, suggested, weighted, clusters, plots, polygons)
}


def misses(country: Country, design: str, seed: int) -> dict[str, list[float]]:
    """For each kind of figure of one sample, its errors over its margins. With no margin, that is not a number."""
    work = country.folder / f"{design}{seed}"
    work.mkdir()
    truth = ["--truth", DESIGNS[design](country, np.random.default_rng(seed), work / "s"), "--label-field", "class"]
    found: dict[str, list[float]] = defaultdict(list)

    def rows_of(*options: object) -> list[dict[str, str]]:
        potters("areas", "--run", country.run, *truth, "--threads", 1, *options, "--out", work / "a.csv")
        return list(csv.DictReader((work / "a.csv").open(encoding="utf-8-sig")))

    def judge(kind: str, row: dict[str, str], land: Array, measure: str = "") -> None:
        error = abs(float(row[f"estimated_{measure}hectares"] or "nan") - land.sum() * HECTARES)
        found[kind].append(error / float(row[f"{measure}margin_hectares"] or "nan"))

    assessed = json.loads(potters("assess", "--map", country.run / "classes.tif", *truth, "--json", "--threads", 1))
    accuracy = assessed["stratified"]["overall_accuracy"]
    error = abs(accuracy["value"] - np.mean(country.mapped == country.truth))
    found["accuracy"].append(error / (accuracy["margin"] or np.nan))
    now, before = country.truth, country.before
    for row in (whole := rows_of("--earlier-field", "was")):
        judge("hectares", row, now == int(row["code"]))
    for row in rows_of("--regions", country.regions):
        judge("regions", row, (now == int(row["code"])) & (country.quarters == int(row["region"])))
    for row in whole:
        judge("changes", row, (now == int(row["code"])) & (now != before), "gain_")
        judge("changes", row, (before == int(row["code"])) & (now != before), "loss_")
    for row in rows_of("--earlier-field", "was", "--transitions"):
        judge("transitions", row, (before == int(row["from_code"])) & (now == int(row["to_code"])))
    shutil.rmtree(work)
    return found


def coverage(country: Country, design: str, samples: int) -> dict[str, float]:
    """The share of each kind's intervals that hold the truth, and last the share of all figures that have none."""
    with ThreadPoolExecutor(2) as pool:
        trials = list(pool.map(lambda seed: misses(country, design, seed), range(samples)))
    ratios = {kind: np.concatenate([trial[kind] for trial in trials]) for kind in trials[0]}
    held = {kind: float(np.mean(own[~np.isnan(own)] <= 1)) for kind, own in ratios.items()}
    return {**held, "none": float(np.isnan(np.concatenate(list(ratios.values()))).mean())}
