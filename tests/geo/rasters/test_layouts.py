"""However an input is stored, it is read once, and gives the same result."""

import ctypes
import ctypes.util
import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import assert_same_bits, segment, times_read, translate
from support import rasters
from support.program import potters

STRIPS, TILES = "-co COMPRESS=DEFLATE -co ZLEVEL=1", "-co COMPRESS=DEFLATE -co ZLEVEL=1 -co TILED=YES"
BARE = ["--write", "classes", "--new-classes", 0, "--align", "never", "--max-sweeps", 1]
# Without GDAL's own cache, only the order of the reads can spare a block.
NO_CACHE = {"GDAL_CACHEMAX": "2"}


def repeated(source, rows, columns, nodata=None):
    values = rasters.read(source)
    values = np.tile(values, (rows // values.shape[-2] + 1, columns // values.shape[-1] + 1))[..., :rows, :columns]
    return rasters.write(Path(f"wide_{source.name}"), values, source, nodata)


@pytest.mark.release
@pytest.mark.parametrize("layout", ["strips", "nested"])
def test_files_under_a_vrt_give_the_same_map_and_are_decoded_once(sim, layout):
    whole = repeated(sim.target, 300, 3700)
    translate(whole, "west.tif", f"-srcwin 0 0 100 300 {TILES}")
    translate(whole, "east.tif", f"-srcwin 100 0 3600 300 {STRIPS}")
    gdal.BuildVRT("inner.vrt", ["east.tif"]).FlushCache()
    gdal.BuildVRT("all.vrt", ["west.tif", "inner.vrt" if layout == "nested" else "east.tif"]).FlushCache()
    arguments = ["segment", "--model", sim.model, "--image", "all.vrt", *BARE, "--out", "out", "--threads", 2]
    assert times_read("east.tif", *arguments, env=NO_CACHE) < 1.15
    runs = Path("out"), segment(sim.model, whole, *BARE, out="whole")
    assert np.array_equal(*(rasters.read(out / "classes.tif") for out in runs))


@pytest.mark.release
@pytest.mark.parametrize("ranks, warp", [(1, False), (3, False), (1, True)])
def test_truth_in_wide_strips_is_decoded_once_by_all_ranks_together(sim, ranks, warp):
    codes = repeated(sim.truth, 1024 if warp else 768, 20_000 if not warp else 9000, 0)
    if warp:
        gdal.Warp("truth.tif", str(codes), options=f"-t_srs EPSG:3035 -tr 10 10 {STRIPS}").FlushCache()
    else:
        translate(codes, "truth.tif", STRIPS)
    arguments = ["assess", "--map", codes, "--truth", "truth.tif", "--out", "out"]
    assert times_read("truth.tif", *arguments, ranks=ranks, env=NO_CACHE) < (1.35 if warp else 1.25)
    assert json.loads(Path("out/assessment.json").read_text())["overall_accuracy"] > (0.9 if warp else 0.99999)


@pytest.mark.release
def test_an_earlier_image_and_a_prior_are_decoded_once(sim):
    image, codes = repeated(sim.target, 700, 1100), repeated(sim.truth, 700, 1100, 0)
    translate(image, "old.tif", TILES + " -co BLOCKXSIZE=512 -co BLOCKYSIZE=512")
    arguments = ["segment", "--model", sim.model, "--image", image, "--prior", codes, "--prior-image", "old.tif"]
    assert times_read("old.tif", *arguments, "--out", "one", env=NO_CACHE) < 1.15
    potters(*arguments, "--out", "three", ranks=3)
    assert_same_bits("one", "three")
    assert np.array_equal(*(rasters.read(Path(out, "change.tif")) for out in ("one", "three")))


def test_plain_libtiff_reads_a_map_with_blank_blocks(sim):
    image = np.tile(rasters.read(sim.target), (3, 4))
    image[:, :256, :256] = np.nan
    out = segment(sim.model, rasters.write(Path("t.tif"), image, sim.target), *BARE)
    tiff = ctypes.CDLL(ctypes.util.find_library("tiff"))
    tiff.TIFFOpen.restype = ctypes.c_void_p
    tiff.TIFFSetWarningHandler(None)
    file, room = ctypes.c_void_p(tiff.TIFFOpen(bytes(out / "classes.tif"), b"r")), ctypes.create_string_buffer(1 << 16)
    assert [tiff.TIFFReadEncodedTile(file, i, room, ctypes.c_ssize_t(-1)) for i in range(6)] == [1 << 16] * 6
    tiff.TIFFClose(file)
