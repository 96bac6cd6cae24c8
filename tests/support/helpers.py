"""What the tests of the program share. Each test runs in an empty folder of its own."""

import contextlib
import json
import os
import random
import re
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr, osr

from support import rasters
from support.program import POTTERS, launcher, potters, summary

SANITIZED = "ASAN_OPTIONS" in os.environ


class Inputs:
    def __init__(self, folder):
        self.external, self.labels = folder / "external.tif", folder / "external_labels.tif"
        self.target, self.truth = folder / "target.tif", folder / "target_labels.tif"
        self.map = folder / "map"
        self.model = self.map / "model.h5"

    def run(self, out, target=None, labels=None):
        """The arguments of `potters run` on this scene."""
        training = ["--external", self.external, "--labels", labels or self.labels]
        return ["run", *training, "--target", target or self.target, "--out", out]


def attempt(*arguments, ranks=1, prefix=(), inner=(), timeout=120, env=None):
    """Runs potters, whatever comes of it. `prefix` goes before the launcher, and `inner` after it."""
    words = [*prefix, *launcher(ranks), *inner, POTTERS, *arguments]
    return subprocess.run(
        [str(word) for word in words],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
        stdin=subprocess.DEVNULL,
        env={**os.environ, **(env or {})},
    )


def faulty(kind, folder, **settings):
    """The words that run a program on a file system that misbehaves; see preload/faults.cpp."""
    library = POTTERS.parent / "tests" / "libpotters_faults.so"
    words = ["env", f"LD_PRELOAD={library}", f"FAULT={kind}", f"FAULT_FOLDER={Path(folder).resolve()}"]
    return words + [f"FAULT_{name}={value}" for name, value in settings.items()]


def peak_of(*arguments, env=None):
    """The most memory that a command held, with its scratch files in /dev/shm."""
    words = [str(word) for word in (POTTERS, *arguments)]
    process = subprocess.Popen(words, env={**os.environ, **(env or {})}, stdout=subprocess.DEVNULL)
    peak, own = 0, Path(f"/proc/{process.pid}")
    while process.poll() is None:
        with contextlib.suppress(OSError):
            files = [file.stat() for file in (own / "fd").iterdir() if os.readlink(file).startswith("/dev/shm")]
            resident = 4096 * int((own / "statm").read_text().split()[1])
            peak = max(peak, resident + sum(512 * file.st_blocks for file in files))
        time.sleep(0.005)
    assert process.returncode == 0
    return peak


def times_read(name, *arguments, **options):
    """The bytes that all ranks of a command read from a file, over its size. It needs strace."""
    tracer = "strace", "-ffyo", "reads", "--seccomp-bpf", "-e", "trace=read,pread64"
    done = attempt(*arguments, prefix=tracer, **options)
    assert done.returncode == 0, done.stderr
    calls = "".join(log.read_text(errors="replace") for log in Path().glob("reads.*"))
    return sum(map(int, re.findall(rf"/{re.escape(name)}>.* = (\d+)$", calls, re.M))) / Path(name).stat().st_size


def need_driver(name):
    if gdal.GetDriverByName(name) is None:
        pytest.skip(f"this GDAL has no {name} driver")


def warnings_of(*arguments, **options):
    done = attempt(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return "\n".join(line for line in done.stderr.splitlines() if line.startswith("warning: "))


def refusal(*arguments, status=2, **options):
    """The one error message of a command that must fail."""
    done = attempt(*arguments, **options)
    messages = [line for line in done.stderr.splitlines() if line.startswith("potters: error: ")]
    assert (done.returncode, len(messages)) == (status, 1), done.stderr
    return messages[0]


def segment(model, *images_and_options, out="out", ranks=1):
    potters("segment", "--model", model, "--out", out, "--image", *images_and_options, ranks=ranks)
    return Path(out)


def classes_of(folder):
    return rasters.read(Path(folder) / "classes.tif")


def accuracy(folder, truth):
    return np.mean(classes_of(folder) == rasters.read(truth))


def info(path):
    return json.loads(potters("info", path, "--json"))


def train(image, labels, *options):
    """What a model holds, and the warnings on the way."""
    images = image if isinstance(image, list) else [image]
    warnings = warnings_of("train", "--image", *images, "--labels", labels, "--model", "m.h5", *options)
    return info("m.h5"), warnings


def listed(model, *keys):
    return [tuple(entry[key] for key in keys) for entry in model["classes"]]


def assert_same_bits(one, other):
    assert summary(Path(one))["elbo"] == summary(Path(other))["elbo"]
    for name in ("classes", "second", "confidence", "entropy", "zones", "observed", "novelty"):
        if not Path(one, f"{name}.tif").exists() and name in ("zones", "observed", "novelty"):
            continue  # The published preset has none.
        assert np.array_equal(*(rasters.read(Path(folder) / f"{name}.tif") for folder in (one, other))), name


def translate(source, name, options):
    gdal.Translate(str(name), str(source), options=options).FlushCache()
    return Path(name)


def box(column, row, width, height):
    """A rectangle of a simulated scene's pixels, as WKT."""
    x0, y0 = 500_000 + 10 * column, 6_300_000 - 10 * row
    x1, y1 = x0 + 10 * width, y0 - 10 * height
    return f"POLYGON(({x0} {y0},{x1} {y0},{x1} {y1},{x0} {y1},{x0} {y0}))"


def point(column, row):
    return f"POINT({500_005 + 10 * column} {6_299_995 - 10 * row})"


def write_features(path, features, layer_options=()):
    """(WKT, attributes) pairs in a simulated scene's CRS; the first feature sets the fields and their types."""
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile"}[Path(path).suffix]
    dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32630)
    layer = dataset.CreateLayer("labels", crs, options=list(layer_options))
    for name, value in features[0][1].items():
        layer.CreateField(
            ogr.FieldDefn(name, {str: ogr.OFTString, int: ogr.OFTInteger, float: ogr.OFTReal}[type(value)])
        )
    layer.StartTransaction()
    for wkt, attributes in features:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        for name, value in attributes.items():
            feature.SetField(name, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return Path(path)


def mutations(original, number, seed=0):
    """Damaged copies of some bytes: cut short, with a bit flipped, or with a run overwritten or repeated."""
    chance = random.Random(seed)
    for n in range(number):
        at, data = chance.randrange(len(original)), bytearray(original)
        if n % 4 == 0:
            del data[at:]
        elif n % 4 == 1:
            data[at] ^= 1 << chance.randrange(8)
        elif n % 4 == 2:
            data[at : at + 16] = chance.randbytes(len(data[at : at + 16]))
        else:
            data[at:at] = data[at : at + 9]
        yield bytes(data)


def capped(*arguments):
    """An attempt within 20 seconds and, where the sanitizers' shadow memory allows a cap, 2 GB."""
    return attempt(*arguments, timeout=20, prefix=() if SANITIZED else ("prlimit", "--as=2000000000"))
