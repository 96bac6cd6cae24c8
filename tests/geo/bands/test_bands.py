"""Files that say the same thing in other ways give the same map."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from osgeo import gdal

from helpers import classes_of, listed, need_driver, refusal, segment, train, translate, warnings_of
from support import rasters
from support.program import potters, summary

NAMES = ["blue", "green", "red", "nir"]
QUICK = ["--new-classes", 0, "--max-sweeps", 3]


def named(path, values, like, describe):
    dataset = gdal.Open(str(rasters.write(Path(path), values, like)), gdal.GA_Update)
    for b in range(dataset.RasterCount):
        describe(dataset.GetRasterBand(b + 1), b)
    return path


@pytest.fixture(scope="module")
def clean(sim, tmp_path_factory):
    """A model of named bands, and its map of the target."""
    folder = tmp_path_factory.mktemp("named")
    image = named(
        folder / "e.tif", rasters.read(sim.external), sim.external, lambda band, b: band.SetDescription(NAMES[b])
    )
    potters("train", "--image", image, "--labels", sim.labels, "--model", folder / "m.h5", "--preset", "published")
    return folder / "m.h5", classes_of(segment(folder / "m.h5", sim.target, *QUICK, out=folder / "map"))


@pytest.mark.parametrize(
    "file, describe",
    [
        ("t.tif", lambda band, b: band.SetDescription(["B4", "B3", "B2", "B8"][b])),
        ("LE07_stack.tif", lambda band, b: band.SetDescription(["B3", "B2", "B1", "B4"][b])),
        ("t.tif", lambda band, b: band.SetMetadataItem("wavelength", ["0.655", "0.56", "0.48", "0.865"][b])),
        ("t.tif", lambda band, b: band.SetColorInterpretation([3, 4, 5, 0][b])),
    ],
)
def test_bands_are_matched_by_whatever_the_file_says(sim, clean, file, describe):
    named(file, rasters.read(sim.target)[[2, 1, 0, 3]], sim.target, describe)
    assert np.array_equal(classes_of(segment(clean[0], file, *QUICK)), clean[1])


def test_a_model_of_landsat_maps_sentinel_2_on_the_bands_they_share(sim):
    def files(source, names):
        return [translate(source, f"{name}.tif", f"-b {band}") for name, band in names.items()]

    landsat = files(sim.external, {f"LT05_L2SP_SR_B{n}": n for n in (1, 2, 3, 4)})
    sentinel = files(
        sim.target,
        {"T30UVB_B01_60m": 3, "T30UVB_B02_10m": 1, "T30UVB_B03_10m": 2, "T30UVB_B04_10m": 3, "T30UVB_B8A_20m": 4},
    )
    potters("train", "--image", *landsat, "--labels", sim.labels, "--model", "m.h5")
    assert np.array_equal(classes_of(segment("m.h5", *sentinel)), classes_of(sim.map))
    assert "band 1 (B01) cannot be used" in summary(Path("out"))["warnings"][0]


@pytest.mark.parametrize("store", ["zarr", "nc"])
@pytest.mark.parametrize("layout", ["variables", "band first", "band last"])
def test_arrays_as_xarray_writes_them(sim, clean, store, layout):
    need_driver({"zarr": "Zarr", "nc": "netCDF"}[store])
    pytest.importorskip({"zarr": "zarr", "nc": "netCDF4"}[store])
    source = gdal.Open(str(sim.target))
    west, step, _, north, _, _ = source.GetGeoTransform()
    places = {"y": north - step * (np.arange(110) + 0.5), "x": west + step * (np.arange(150) + 0.5)}
    cube = xarray.DataArray(source.ReadAsArray()[::-1], {"band": NAMES[::-1], **places}, ["band", "y", "x"])
    if layout == "variables":
        dataset = cube.expand_dims(time=[np.datetime64("2024-06-01", "ns")]).to_dataset("band")
    else:
        dataset = (cube if layout == "band first" else cube.transpose("y", "x", "band")).to_dataset(name="data")
    for variable in dataset.values():
        variable.attrs["grid_mapping"] = "spatial_ref"
    dataset.coords["spatial_ref"] = xarray.DataArray(0, attrs={"crs_wkt": source.GetProjection()})
    (dataset.to_zarr if store == "zarr" else dataset.to_netcdf)(f"t.{store}")
    assert np.array_equal(classes_of(segment(clean[0], f"t.{store}", *QUICK)), clean[1])
    made = gdal.Open("out/classes.tif")
    assert made.GetGeoTransform() == source.GetGeoTransform() and made.GetSpatialRef().IsSame(source.GetSpatialRef())


def test_signed_bytes_in_images_labels_and_vrts(sim):
    def signed(name, values):
        plain = rasters.write(Path("plain.tif"), values.astype("i1").view("u1"), sim.external)
        dataset = gdal.GetDriverByName("GTiff").CreateCopy(
            name, gdal.Open(str(plain)), options=["PIXELTYPE=SIGNEDBYTE", "PHOTOMETRIC=MINISBLACK"]
        )
        for b in range(dataset.RasterCount):
            dataset.GetRasterBand(b + 1).SetNoDataValue(-128)
        return name

    bands = rasters.read(sim.external)
    values = np.clip((bands - bands.mean()) / bands.std() * 30, -127, 127).astype("i2")
    values[:, :20] = -128
    codes = rasters.read(sim.labels).astype("i2") - 3
    expected, _ = train(
        rasters.write(Path("a.tif"), values, sim.external, -128),
        rasters.write(Path("b.tif"), codes, sim.external, -128),
    )
    assert listed(expected, "code")[0] == (-2,)
    gdal.BuildVRT("image.vrt", signed("image.tif", values)).FlushCache()
    Path("bytes.vrt").write_text(Path("image.vrt").read_text().replace("Int8", "Byte"))  # As before GDAL 3.7.
    for image in ("image.tif", "image.vrt", "bytes.vrt"):
        assert train(image, signed("labels.tif", codes))[0]["classes"] == expected["classes"]


@pytest.mark.parametrize("end", [np.min, np.max])
def test_fill_at_either_end_is_named_as_the_file_holds_it(sim, end):
    counts = np.round(1000 * rasters.read(sim.target)).astype("i4")
    counts[:, :10] = fill = end(counts)
    translate(rasters.write(Path("counts.tif"), counts, sim.target), "t.tif", "-a_scale 0.001")
    assert f"--nodata {fill}" in warnings_of("segment", "--model", sim.model, "--image", "t.tif", "--out", "out")


def test_a_quality_band_is_named(sim):
    quality = translate(sim.external, "LC08_QA_PIXEL.TIF", "-b 1")
    assert "band 5 (QA_PIXEL) holds quality flags" in train([sim.external, quality], sim.labels)[1]


def test_a_header_beyond_the_limits_is_refused(sim):
    Path("t.vrt").write_text(
        '<VRTDataset rasterXSize="2000000000" rasterYSize="2000000000"><VRTRasterBand/></VRTDataset>'
    )
    assert "t.vrt: is 2000000000 x" in refusal("train", "--image", "t.vrt", "--labels", sim.labels, "--model", "m.h5")
    assert "the limits are" in refusal("assess", "--map", "t.vrt", "--truth", sim.truth)


def test_a_fourth_band_is_named_by_its_tag(sim):
    if not hasattr(gdal, "GCI_SWIRBand"):
        pytest.skip("this GDAL has no tags for parts of the spectrum")
    image = translate(sim.external, "i.tif", "-colorinterp red,green,blue,swir")
    assert train(image, sim.labels)[0]["bands"][3].endswith("swir")
