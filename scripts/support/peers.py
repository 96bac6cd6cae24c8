"""The programs that potters is timed against."""

import ctypes
import shlex
import time
import warnings
from pathlib import Path

import numpy as np
from osgeo import gdal
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_info, threadpool_limits

from . import rasters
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


def decoding_seconds(image: Path) -> float:
    """What one core takes to read every block of a file through GDAL, and to do nothing with it."""
    dataset = gdal.Open(str(image))
    start = time.perf_counter()
    for y in range(0, dataset.RasterYSize, 256):
        for x in range(0, dataset.RasterXSize, 256):
            dataset.ReadRaster(x, y, min(256, dataset.RasterXSize - x), min(256, dataset.RasterYSize - y))
        dataset.FlushCache()
    return time.perf_counter() - start


class DeflateStream(ctypes.Structure):
    """The start of ISA-L's isal_zstream, and room for the rest."""

    _fields_ = [
        ("next_in", ctypes.c_char_p),
        ("avail_in", ctypes.c_uint32),
        ("total_in", ctypes.c_uint32),
        ("next_out", ctypes.c_void_p),
        ("avail_out", ctypes.c_uint32),
        ("total_out", ctypes.c_uint32),
        ("hufftables", ctypes.c_void_p),
        ("level", ctypes.c_uint32),
        ("rest", ctypes.c_char * (1 << 18)),
    ]


def encoding_seconds(maps: list[Path]) -> float:
    """What one core takes to compress the rasters' blocks with ISA-L, as potters does, and a third for overviews."""
    library, stream, room = ctypes.CDLL("libisal.so.2"), DeflateStream(), ctypes.create_string_buffer(1 << 20)
    seconds = 0.0
    for path in maps:
        values = rasters.read(path)
        for y, x in np.ndindex(-(-values.shape[0] // 256), -(-values.shape[1] // 256)):
            block = values[256 * y : 256 * (y + 1), 256 * x : 256 * (x + 1)].tobytes()
            library.isal_deflate_stateless_init(ctypes.byref(stream))
            stream.next_in, stream.avail_in, stream.level = block, len(block), 1
            stream.next_out, stream.avail_out = ctypes.addressof(room), len(room)
            start = time.perf_counter()
            if library.isal_deflate_stateless(ctypes.byref(stream)) or stream.avail_in:
                raise RuntimeError("ISA-L did not compress a block")
            seconds += time.perf_counter() - start
    return seconds * 4 / 3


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
