"""The programs that potters is timed against."""

import shlex
import time
import warnings
from pathlib import Path

import numpy as np
from osgeo import ogr
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_info, threadpool_limits

from . import rasters
from .forest import draw
from .program import call
from .scoring import Scene


def blas_name() -> str:
    """scikit-learn's speed depends on which one the system has."""
    tuned = [str(pool["internal_api"]) for pool in threadpool_info() if pool["user_api"] == "blas"]
    return tuned[0] if tuned else "the reference BLAS"


def scikit_learn_rate(image: Path, classes: int) -> float:
    """Pixels a second of one iteration of BayesianGaussianMixture on one core, without its start."""
    values = rasters.read(image)
    points = values.reshape(len(values), -1).T[:200_000].astype(float)
    points = (points - points.mean(axis=0)) / points.std(axis=0)

    def seconds(iterations: int) -> float:
        model = BayesianGaussianMixture(
            n_components=classes, max_iter=iterations, tol=0, init_params="random", random_state=0
        )
        start = time.perf_counter()
        model.fit(points)
        return time.perf_counter() - start

    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return 8 * len(points) / (seconds(9) - min(seconds(1) for _ in range(2)))


def orfeo_model(external: Scene, work: Path) -> Path:
    """Orfeo ToolBox's forest of 24 trees, up to 25 deep, from 20,000 labelled pixels."""
    image, labels = rasters.read_with_gaps(external.image), rasters.read(external.labels)
    names = [f"b{band}" for band in range(len(image))]
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(work / "samples.gpkg"))
    layer = dataset.CreateLayer("samples")
    for name in [*names, "code"]:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTInteger if name == "code" else ogr.OFTReal))
    layer.StartTransaction()
    for place in draw((labels > 0) & ~np.isnan(image).any(axis=0), 20_000):
        feature = ogr.Feature(layer.GetLayerDefn())
        for field, value in enumerate([*image.reshape(len(image), -1)[:, place].tolist(), int(labels.flat[place])]):
            feature.SetField(field, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    del layer, dataset
    forest = ["-classifier", "rf", "-classifier.rf.nbtrees", 24, "-classifier.rf.max", 25, "-classifier.rf.min", 25]
    files = ["-io.vd", work / "samples.gpkg", "-io.out", work / "forest.txt"]
    call("otbcli_TrainVectorClassifier", *files, "-cfield", "code", "-feat", *names, *forest, "-classifier.rf.acc", 0)
    return work / "forest.txt"


def orfeo_seconds(model: Path, target: Path, out: Path) -> float:
    """Its classes and confidence, and then its majority filter into `out`, on all cores."""
    raw, confidence = out.with_name("orfeo_raw.tif"), out.with_name("orfeo_confidence.tif")
    start = time.perf_counter()
    call("otbcli_ImageClassifier", "-in", target, "-model", model, "-out", raw, "uint8", "-confmap", confidence)
    call("otbcli_ClassificationMapRegularization", "-io.in", raw, "-io.out", out, "uint8")
    return time.perf_counter() - start


def grass_seconds(external: Scene, target: Path, work: Path) -> tuple[float, float]:
    """The times of i.gensigset and of i.smap, with their defaults. Starting GRASS and importing are not counted."""
    codes = rasters.read(external.labels) * ~np.isnan(rasters.read_with_gaps(external.image)).any(axis=0)
    # i.gensigset wants pixels with no gap and consecutive classes, and stops at one with a handful of pixels.
    numbered = np.zeros(codes.shape, np.uint8)
    for number, code in enumerate([c for c in np.unique(codes[codes > 0]) if np.sum(codes == c) >= 10], 1):
        numbered[codes == code] = number
    labels = rasters.write(work / "numbered.tif", numbered, external.image, nodata=0)

    lines = [f"r.in.gdal -o input={shlex.quote(str(labels))} output=labels"]
    for group, path in (("external", external.image), ("target", target)):
        for band in range(1, len(rasters.read(external.image)) + 1):
            lines += [
                f"r.in.gdal -o input={shlex.quote(str(path))} band={band} output={group}{band}",
                f"r.support map={group}{band} semantic_label=b{band}",
                f"i.group group={group} subgroup=s input={group}{band}",
            ]
    for group, step in (("external", "i.gensigset trainingmap=labels"), ("target", "i.smap output=map")):
        lines += [
            f"g.region raster={group}1",
            "date +%s.%N",
            f"{step} group={group} subgroup=s signaturefile=m >&2",
            "date +%s.%N",
        ]
    clock = [
        float(word)
        for word in call("grass", "--tmp-location", "XY", "--exec", "sh", "-ec", "\n".join(lines)).split()[-4:]
    ]
    return clock[1] - clock[0], clock[3] - clock[2]
