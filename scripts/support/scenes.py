"""Large images made from small ones."""

from pathlib import Path
from typing import Optional
from xml.sax.saxutils import escape

import numpy as np
from osgeo import gdal
from scipy import ndimage

from . import rasters


def mosaic(source: Path, width: int, height: int, path: Path, layer: Optional[Path] = None) -> Path:
    """The fully valid middle of a scene, or of another `layer` of it, mirrored to and fro, with no seams."""
    valid = ~np.isnan(rasters.read_with_gaps(source)).any(axis=0)
    while not valid.all():
        valid = valid[1:-1, 1:-1]
    values = rasters.read(layer)[None] if layer else rasters.read(source)
    margin = (values.shape[1] - valid.shape[0]) // 2
    values = values[:, margin : margin + valid.shape[0], margin : margin + valid.shape[1]][:, :height, :width]
    growth = ((0, 0), (0, height - values.shape[1]), (0, width - values.shape[2]))
    dataset = gdal.Open(str(source))
    return rasters.write(
        path, np.pad(values, growth, mode="symmetric"), source, dataset.GetRasterBand(1).GetNoDataValue()
    )


def four_seasons(source: Path, labels: Path, side: int, path: Path, seed: int) -> Path:
    """A made-up year of a real scene, mirrored up to that side: its bands four times over, with noise and clouds.
    Its seven largest classes are split in two, and only labelled land is data. The labels go beside it."""
    values, codes = rasters.read(source), rasters.read(labels)
    blocks = np.add.outer(*(np.arange(size) // 48 for size in codes.shape)) % 2 == 1
    for new, code in enumerate(1 + np.argsort(-np.bincount(codes.ravel())[1:])[:7], codes.max() + 1):
        codes[blocks & (codes == code)] = new
    # Each class has a year of its own, which every seed shares.
    gains = np.random.default_rng(0).uniform(0.86, 1.14, (4, len(values), codes.max() + 1)).astype(np.float32)
    growth = [(0, side - size) for size in codes.shape]
    codes, random = np.pad(codes, growth, "symmetric"), np.random.default_rng(seed)
    year = np.empty((4, len(values), side, side), np.uint16)
    for season in range(4):
        thickness = ndimage.zoom(random.random((side // 128,) * 2), 128, order=1)
        seen = (thickness < np.quantile(thickness, 0.93)) & (codes > 0)
        for band, plane in enumerate(values):
            noise = random.normal(0, 40, codes.shape)
            grown = np.pad(plane, growth, "symmetric") * gains[season, band][codes]
            year[season, band] = seen * np.clip(grown + noise, 1, 10_000)
    rasters.write(path.with_name(f"{path.stem}_labels.tif"), codes, source, 0)
    return rasters.write(path, year, source, 0)


def island(columns: int, rows: int, share: float) -> rasters.Array:
    """Whether each cell is land, of a made-up island with a ragged coast that covers that share of them."""
    x, y = np.meshgrid(np.linspace(-1, 1, columns), np.linspace(-1, 1, rows))
    angle = np.arctan2(y, x)
    reach = np.hypot(x + 0.25 * np.sin(3 * y), 0.6 * y) / (
        1 + sum(np.sin(n * angle + n) / n for n in (5, 11, 23, 47, 97))
    )
    return np.asarray(reach < np.quantile(reach, share))


def tiled_country(source: Path, folder: Path) -> Path:
    """Great Britain's box and area at 10 m as a VRT, with a copy of a square scene wherever there is land."""
    dataset = gdal.Open(str(source), gdal.GA_Update)
    dataset.BuildOverviews("NEAREST", [32])  # `plan` looks for the coast in those.
    dataset.FlushCache()
    edge, kind = dataset.RasterXSize, gdal.GetDataTypeName(dataset.GetRasterBand(1).DataType)
    land = island(70_000 // edge, 125_000 // edge, 2.09e9 / (70_000 // edge * (125_000 // edge) * edge**2))
    size = f'xSize="{edge}" ySize="{edge}"'
    bands = "".join(
        f'<VRTRasterBand dataType="{kind}" band="{band}"><NoDataValue>0</NoDataValue>'
        + "".join(
            f"<SimpleSource><SourceFilename>{escape(str(source.resolve()))}</SourceFilename>"
            f'<SourceBand>{band}</SourceBand><SrcRect xOff="0" yOff="0" {size}/>'
            f'<DstRect xOff="{column * edge}" yOff="{row * edge}" {size}/></SimpleSource>'
            for row, column in np.argwhere(land)
        )
        + "</VRTRasterBand>"
        for band in range(1, dataset.RasterCount + 1)
    )
    (folder / "country.vrt").write_text(f'<VRTDataset rasterXSize="70000" rasterYSize="125000">{bands}</VRTDataset>')
    return folder / "country.vrt"


def country(source: Path, folder: Path) -> tuple[Path, int]:
    """A VRT of 70,000 × 125,000 pixels, like Great Britain's box at 10 m, and its valid pixels: 209,000 km². The
    scene is stretched over it, and its mask has the coast."""
    land = island(1400, 2500, 2.09e9 / (70_000 * 125_000))
    mask = rasters.write(folder / "coast.tif", np.where(land, 255, 0).astype(np.uint8))
    path = folder / "country.vrt"
    gdal.Translate(str(path), str(source), options="-outsize 70000 125000 -a_nodata none -mask none").FlushCache()
    band = (
        f'<MaskBand><VRTRasterBand dataType="Byte"><SimpleSource><SourceFilename>{escape(str(mask.resolve()))}'
        '</SourceFilename><SourceBand>1</SourceBand><SrcRect xOff="0" yOff="0" xSize="1400" ySize="2500"/>'
        '<DstRect xOff="0" yOff="0" xSize="70000" ySize="125000"/></SimpleSource></VRTRasterBand></MaskBand>'
    )
    path.write_text(path.read_text().replace("</VRTDataset>", band + "</VRTDataset>"))
    return path, int(land.sum()) * 50 * 50
