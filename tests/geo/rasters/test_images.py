"""Images as analysts have them."""

import gzip
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import assert_same_bits, attempt, classes_of, need_driver, refusal, segment, train, translate, warnings_of
from support import rasters
from support.program import potters, summary


def warnings_on(sim, *images):
    return warnings_of("segment", "--model", sim.model, "--out", "out", "--image", *images)


def test_band_files_of_mixed_types_stack_and_any_nodata_counts(sim):
    image = rasters.read(sim.target)
    bands = [image[0], image[1].astype(np.float64), image[2].copy(), np.round(image[3] * 1e4 + 1000).astype(np.uint16)]
    bands[0][0, :5], bands[1][1, :5], bands[2][2, :2], bands[2][3, 0], bands[3][4, :5] = (
        np.nan,
        -9e18,
        np.inf,
        -3.4e38,
        0,
    )
    for b, nodata in enumerate([None, -9e18, None, 0]):
        rasters.write(Path(f"{b}.tif"), bands[b], sim.target, nodata)
    translate("3.tif", "scaled.tif", "-a_scale 0.0001 -a_offset -0.1")
    mapped = classes_of(segment(sim.model, "0.tif", "1.tif", "2.tif", "scaled.tif"))
    assert np.sum(rasters.read(Path("out/observed.tif")) == 3) == 18 and np.mean(mapped == classes_of(sim.map)) > 0.995


@pytest.mark.parametrize("kind", ["mask", "alpha"])
def test_masked_pixels_are_not_data(sim, kind):
    opacity = np.full((110, 150), 255, np.uint8)
    opacity[:10] = 0
    values = rasters.read(sim.target)
    dataset = gdal.Open(
        str(rasters.write(Path("m.tif"), np.r_[values, opacity[None]] if kind == "alpha" else values, sim.target)),
        gdal.GA_Update,
    )
    if kind == "alpha":
        dataset.GetRasterBand(5).SetColorInterpretation(gdal.GCI_AlphaBand)
    else:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(opacity)
    del dataset
    assert np.array_equal(classes_of(segment(sim.model, "m.tif")) == 0, opacity == 0)


def test_a_spectral_band_tagged_as_alpha_is_used_with_a_warning(sim):
    translate(sim.target, "rgba.tif", "-colorinterp red,green,blue,alpha")
    assert "band 4 is tagged as alpha" in warnings_on(sim, "rgba.tif")
    assert_same_bits("out", sim.map)
    assert warnings_on(sim, "rgba.tif", "--alpha", "data") == ""
    assert "it lacks band 4" in warnings_on(sim, "rgba.tif", "--alpha", "mask")


def test_zero_fill_is_pointed_out(sim):
    image = rasters.read(sim.target)
    image[:, :, :30] = 0
    rasters.write(Path("zeros.tif"), image, sim.target)
    assert "--nodata 0" in warnings_on(sim, "zeros.tif")
    assert warnings_on(sim, "zeros.tif", "--nodata", 0) == "" and summary(Path("out"))["valid_pixels"] == 120 * 110


def test_other_grids_are_warped_exactly_onto_the_finest(sim):
    translate(sim.target, "coarse.tif", "-b 1 -tr 20 20 -r average")
    translate(sim.target, "fine.tif", "-b 2 -b 3")
    gdal.Warp(
        "degrees.tif", str(translate(sim.target, "4.tif", "-b 4")), dstSRS="EPSG:4326", width=160, height=100
    ).FlushCache()
    stack = ["coarse.tif", "fine.tif", "degrees.tif", "--tile-size", 32]
    assert "degrees.tif: is warped by nearest neighbour onto the grid of 150 x 110" in warnings_on(sim, *stack)
    assert_same_bits("out", segment(sim.model, *stack, out="ranks", ranks=3))
    for name in ("coarse", "degrees"):
        gdal.Warp(
            f"{name}_10.tif",
            f"{name}.tif",
            options="-t_srs EPSG:32630 -te 500000 6298900 501500 6300000 -tr 10 10 -et 0",
        ).FlushCache()
    assert_same_bits(
        "out", segment(sim.model, "coarse_10.tif", "fine.tif", "degrees_10.tif", "--tile-size", 32, out="gdal")
    )
    assert classes_of(segment(sim.model, *stack, "--grid", "coarse.tif")).shape == (55, 75)


def test_useless_bands_and_other_units_leave_the_map_alone(sim):
    for name, path in (("external", sim.external), ("target", sim.target)):
        image = rasters.read(path).astype(np.float64) * 10_000
        rasters.write(Path(f"{name}.tif"), np.stack([*image, np.full_like(image[0], 7.7), image[1]]), path)
    warnings = warnings_of(
        "run", "--external", "external.tif", "--labels", sim.labels, "--target", "target.tif", "--out", "out"
    )
    assert "band 5 is constant" in warnings and "band 6 duplicates" in warnings
    assert np.mean(classes_of("out") == classes_of(sim.map)) > 0.9995


def test_named_bands_are_matched_by_name(sim):
    assert "by name" in warnings_on(sim, translate(sim.target, "mixed.tif", "-b 3 -b 1 -b 4 -b 2"))
    assert_same_bits("out", sim.map)
    assert "but for those whose names match none" in warnings_on(
        sim, translate(sim.target, "odd.tif", "-b 3 -b 1 -b 1 -b 2")
    )


def test_band_files_are_matched_by_the_bands_in_their_names(sim):
    def files(path):
        return [
            rasters.write(Path(f"{path.stem}_B{b}.tif"), band, path) for b, band in enumerate(rasters.read(path), 2)
        ]

    potters(
        "run",
        "--external",
        *files(sim.external),
        "--labels",
        sim.labels,
        "--target",
        *files(sim.target)[::-1],
        "--out",
        "out",
    )
    assert_same_bits("out", sim.map)


def test_a_far_off_fill_value_is_pointed_out_and_never_learned(sim):
    image = rasters.read(sim.external)
    image[:, :2] = -9999
    rasters.write(Path("fill.tif"), image, sim.external)
    assert "pass --nodata -9999" in warnings_on(sim, "fill.tif")
    assert "pass --nodata -9999" in refusal("train", "--image", "fill.tif", "--labels", sim.labels, "--model", "m.h5")
    assert train("fill.tif", sim.labels, "--nodata", -9999)[1] == ""


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326"])
def test_areas_are_those_on_the_ground(sim, crs):
    gdal.Warp("t.tif", str(sim.target), dstSRS=crs).FlushCache()
    classes = summary(segment(sim.model, "t.tif"))["classes"]
    assert sum(entry["hectares"] for entry in classes) == pytest.approx(165, rel=0.015)


def test_a_target_far_out_of_range_is_pointed_out_with_both_ranges(sim):
    rasters.write(Path("far.tif"), rasters.read(sim.target) * 10_000, sim.target)
    warnings = warnings_on(sim, "far.tif")
    assert "far outside" in warnings and " spans 2" in warnings and " against 0.2" in warnings


@pytest.mark.parametrize("form", ["vrt", "envi", "netcdf", "zarr", "zip", "plain", "accents"])
def test_other_containers_give_the_same_bits(sim, form):
    if form == "netcdf":
        need_driver("netCDF")
    if form == "vrt":
        halves = [str(translate(sim.target, f"{x}.tif", f"-srcwin {x} 0 75 110")) for x in (0, 75)]
        gdal.BuildVRT(path := "mosaic.vrt", halves).FlushCache()
    elif form == "zip":
        with zipfile.ZipFile("a.zip", "w") as archive:
            archive.write(sim.target, "t.tif")
        path = "/vsizip/a.zip/t.tif"
    elif form == "plain":
        path = rasters.write(Path("plain.tif"), rasters.read(sim.target))
    elif form == "accents":
        path = shutil.copy(sim.target, "été 2024 & <co>.tif")
    else:
        path = translate(sim.target, {"envi": "t.img", "netcdf": "t.nc", "zarr": "t.zarr"}[form], f"-of {form}")
    assert_same_bits(segment(sim.model, path, out="résultat & <co>"), sim.map)


def test_an_archive_or_a_folder_is_refused_with_a_path_that_works(sim):
    shutil.copy(sim.target, "t.tif")
    Path("t.tif.gz").write_bytes(gzip.compress(sim.target.read_bytes()))
    for path in ("t.tif.gz", *(shutil.make_archive("a", kind, base_dir="t.tif") for kind in ("zip", "gztar"))):
        message = refusal("segment", "--model", sim.model, "--image", path, "--out", "out")
        assert_same_bits(segment(sim.model, message.split()[-1][:-1].replace("NAME", "t.tif")), sim.map)
    assert "is a folder" in refusal("segment", "--model", sim.model, "--image", ".", "--out", "out")


def test_control_points_are_not_dropped_in_silence(sim):
    translate(sim.target, "raw.tif", "-gcp 0 0 10 50 -gcp 150 0 10.1 50 -gcp 0 110 10 49.9 -a_srs EPSG:4326")
    assert "raw.tif: is placed by control points" in warnings_of(
        "segment", "--model", sim.model, "--image", "raw.tif", "--out", "out"
    )


def test_jpeg_2000_works(sim):
    need_driver("JP2OpenJPEG")
    counts = rasters.write(Path("counts.tif"), np.round(rasters.read(sim.target) * 1e5).astype(np.uint16), sim.target)
    translate(counts, "t.jp2", "-of JP2OpenJPEG -co REVERSIBLE=YES -co QUALITY=100 -a_scale 0.00001")
    assert np.mean(classes_of(segment(sim.model, "t.jp2")) == classes_of(sim.map)) > 0.999


def test_south_up_and_a_single_row_work(sim):
    flipped = rasters.write(Path("flipped.tif"), rasters.read(sim.external)[:, ::-1], sim.external)
    translate(flipped, "south_up.tif", "-a_ullr 500000 6298900 501500 6300000")
    assert np.allclose(
        train("south_up.tif", sim.labels)[0]["interactions"], train(sim.external, sim.labels)[0]["interactions"]
    )
    for window in ("0 50 150 1", "50 0 1 110"):
        line = classes_of(segment(sim.model, translate(sim.external, "line.tif", f"-srcwin {window}")))
        assert np.mean(line == rasters.read(translate(sim.labels, "truth.tif", f"-srcwin {window}"))) > 0.85
    # A lone pixel has only its spectrum to go by, so this one is its class's mean.
    mean = rasters.read(sim.external)[:, rasters.read(sim.labels) == 2].mean(axis=1)
    assert classes_of(segment(sim.model, rasters.write(Path("pixel.tif"), mean[:, None, None]))) == [[2]]
    potters(
        "train",
        "--image",
        translate(sim.external, "line.tif", "-srcwin 0 50 150 1"),
        "--labels",
        sim.labels,
        "--model",
        "m.h5",
    )


def test_what_cannot_be_read_is_an_error_and_never_nodata(sim):
    envi = translate(sim.target, "t.img", "-of ENVI")
    envi.write_bytes(envi.read_bytes()[:-100])
    gdal.BuildVRT("lost.vrt", [str(translate(sim.target, "gone.tif", ""))]).FlushCache()
    Path("gone.tif").unlink()
    rasters.write(Path("empty.tif"), np.full((4, 9, 9), np.nan, np.float32))
    for image, cause in [("t.img", "truncated"), ("lost.vrt", "gone.tif"), ("empty.tif", "no pixel that is valid")]:
        message = refusal("segment", "--model", sim.model, "--image", image, "--out", "out")
        assert image in message and cause in message


@pytest.mark.release
def test_no_two_threads_read_through_one_open_file(sim):
    """GDAL shares the file of a VRT's raw bands among the datasets that one thread opens."""
    image = np.tile(rasters.read(sim.target), (10, 8))
    image.tofile("image.raw")
    bands, rows, columns = image.shape
    raw = "".join(
        f'<VRTRasterBand dataType="Float32" band="{b + 1}" subClass="VRTRawRasterBand">'
        f'<SourceFilename relativeToVRT="1">image.raw</SourceFilename><ImageOffset>{image[0].nbytes * b}</ImageOffset>'
        "</VRTRasterBand>"
        for b in range(bands)
    )
    Path("raw.vrt").write_text(f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">{raw}</VRTDataset>')
    tracing = ["strace", "-f", "-y", "--seccomp-bpf", "-e", "trace=read,close", "-o", "calls"]
    words = ["segment", "--model", sim.model, "--image", "raw.vrt", "--out", "out", "--threads", 4]
    assert attempt(*words, prefix=tracing).returncode == 0
    readers, threads = {}, set()
    for thread, call, file in re.findall(r"^(\d+) +(\w+)\((\d+)<[^>]*image\.raw>", Path("calls").read_text(), re.M):
        if call == "close":
            readers.pop(file, None)
        else:
            assert readers.setdefault(file, thread) == thread
            threads.add(thread)
    assert len(threads) > 1
