"""The files of a made-up country: tiles of real imagery under a VRT, an old map as parcels, truth and regions.

Its land is the east of the Carolina scene, mirrored to and fro, in four bands and five classes. Swaths of tiles differ
in radiometry. Clouds blank two bands, and their cores all four. A third of the tiles are in strips. Inland tiles
repeat, to spare the disk; each on the coast is a file of its own.
"""

import struct
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Iterable, Optional

import numpy as np
from osgeo import gdal, gdal_array, ogr, osr
from scipy import ndimage, spatial

from . import rasters
from .scenes import island, mosaic
from .scoring import scene

BOX, LAND = (70_000, 125_000), 2.3e9  # Great Britain's at 10 m, in pixels.
CELL, PARCEL = 15, 45  # The edges of the squares in which the coast and the clouds are drawn, and of a parcel.
TILE_EDGE = 61 * PARCEL
WEST, NORTH, METRES, CRS = 0, 1_250_000, 10, "EPSG:27700"
BANDS = [1, 2, 3, 4]
CLASSES = np.array([0, 1, 2, 2, 3, 4, 5, 1], np.uint8)  # For each of Carolina's codes.
LEGEND = "code,name,colour\n1,built,#c4281b\n2,fields,#e8d77a\n3,scrub,#b39b5a\n4,forest,#2e7d32\n5,water,#2b6cb0\n"
RADIOMETRIES = [(1.0, 0), (0.7, 45), (1.3, 15)]


def write_file(path: Path, values: rasters.Array, strips: bool = False) -> None:
    """With the overview in which `plan` looks for the coast."""
    layout = "-co TILED=NO" if strips else "-co TILED=YES"
    options = f"-a_nodata 0 -co COMPRESS=DEFLATE -co ZLEVEL=1 -co PHOTOMETRIC=MINISBLACK {layout}"
    gdal.Translate(str(path), gdal_array.OpenArray(values), options=options).BuildOverviews("NEAREST", [32])


def write_tile(work: Path, name: str, land: rasters.Array, kind: int) -> None:
    """Each of the nine kinds has its own clouds."""
    gain, offset = RADIOMETRIES[kind % 3]
    image = np.clip(gain * np.arange(256) + offset, 1, 254).astype(np.uint8)[rasters.read(work / "pattern.tif")]
    clouds = ndimage.gaussian_filter(np.random.default_rng(kind).normal(size=land.shape), 6)
    clouds = (clouds - clouds.mean()) / clouds.std()
    image *= (land & (clouds < 2.6)).repeat(CELL, 0).repeat(CELL, 1)
    image[2:] *= (clouds < 1.9).repeat(CELL, 0).repeat(CELL, 1)
    write_file(work / "tiles" / name, image, strips=kind // 3 == 0)


def write_vrt(path: Path, size: tuple[int, int], bands: int, edge: int, files: dict[tuple[int, int], str]) -> None:
    """As gdalbuildvrt would, if the files at each row and column had their places."""
    square = f'xSize="{edge}" ySize="{edge}"'
    text = "".join(
        f'<VRTRasterBand dataType="Byte" band="{band}"><NoDataValue>0</NoDataValue>'
        + "".join(
            f'<ComplexSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>{band}</SourceBand>'
            f'<SourceProperties RasterXSize="{edge}" RasterYSize="{edge}" DataType="Byte"/>'
            f'<SrcRect xOff="0" yOff="0" {square}/><DstRect xOff="{column * edge}" yOff="{row * edge}" {square}/>'
            "<NODATA>0</NODATA></ComplexSource>\n"
            for (row, column), name in files.items()
        )
        + "</VRTRasterBand>"
        for band in range(1, bands + 1)
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{size[0]}" rasterYSize="{size[1]}"><SRS>{CRS}</SRS>'
        f"<GeoTransform>{WEST},{METRES},0,{NORTH},0,{-METRES}</GeoTransform>{text}</VRTDataset>"
    )


def write_polygons(
    path: Path, fields: dict[str, int], rows: Iterable[tuple[rasters.Array, list[object]]], like: Optional[Path] = None
) -> None:
    """Each row is a ring of columns and rows, not closed, and its fields' values. The grid is the country's, or that of
    the raster `like`."""
    raster = gdal.Open(str(like)) if like else None
    west, width, _, north, _, height = raster.GetGeoTransform() if raster else (WEST, METRES, 0, NORTH, 0, -METRES)
    crs = raster.GetSpatialRef() if raster else osr.SpatialReference(osr.GetUserInputAsWKT(CRS))
    path.unlink(missing_ok=True)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer(path.stem, crs, ogr.wkbPolygon)
    for name, kind in fields.items():
        layer.CreateField(ogr.FieldDefn(name, kind))
    layer.StartTransaction()
    for ring, values in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        corners = (ring * (width, height) + (west, north)).astype(float).tobytes()
        feature.SetGeometryDirectly(
            ogr.CreateGeometryFromWkb(struct.pack("<BIII", 1, 3, 1, len(ring) + 1) + corners + corners[:16])
        )
        for place, value in enumerate(values):
            feature.SetField(place, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def write_parcels(path: Path, land: rasters.Array, labels: rasters.Array) -> None:
    """Crooked squares, each with the commonest class in it."""
    across = len(labels) // PARCEL
    squares = labels.reshape(across, PARCEL, across, PARCEL)
    commonest = np.argmax([(squares == code).sum(axis=(1, 3)) for code in range(1, 6)], axis=0) + 1
    places = np.argwhere(land[1 :: PARCEL // CELL, 1 :: PARCEL // CELL])
    corners = places[:, None, ::-1] + [(0, 0), (1, 0), (1, 1), (0, 1)]
    rings = PARCEL * corners + 5 * np.sin(7.3 * corners + 3.1 * corners[..., ::-1])
    codes = commonest[tuple((places % across).T)].tolist()
    fields = {"class": ogr.OFTInteger, "reference": ogr.OFTString, "holding": ogr.OFTInteger, "slope": ogr.OFTReal}
    rows = ((rings[n], [code, f"GB{n:08}", n // 9, n * 0.618 % 30]) for n, code in enumerate(codes))
    write_polygons(path, fields, rows)


def write_regions(path: Path, land: rasters.Array, number: int) -> None:
    """The land that is nearest to each of so many random places on it."""
    chance, places = np.random.default_rng(0), np.flatnonzero(land)
    seeds = np.column_stack(np.unravel_index(chance.choice(places, number), land.shape)[::-1])
    far = 3 * max(land.shape) * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])
    cells = spatial.Voronoi(CELL * np.vstack([seeds + chance.random(seeds.shape), far]))
    rings = (cells.vertices[cells.regions[region]] for region in cells.point_region[:number])
    write_polygons(path, {"name": ogr.OFTString}, ((ring, [f"Parish {n}"]) for n, ring in enumerate(rings)))


def write_patterns(work: Path, edge: int) -> rasters.Array:
    """The labelled scene, and what every tile shows. Returns the classes of that."""
    east, west = scene("carolina_east"), scene("carolina_west")
    bands = np.nan_to_num(rasters.read_with_gaps(west.image)[BANDS]).astype(np.uint8)
    for name, values in (("external.tif", bands), ("external_labels.tif", CLASSES[rasters.read(west.labels)])):
        dataset = gdal.Open(str(rasters.write(work / name, values, nodata=0)), gdal.GA_Update)
        dataset.SetGeoTransform((400_000, METRES, 0, 400_000, 0, -METRES))
        dataset.SetProjection(osr.GetUserInputAsWKT(CRS))
    (work / "legend.csv").write_text(LEGEND)
    pattern = rasters.read(mosaic(east.image, edge, edge, work / "pattern.tif"))
    rasters.write(work / "pattern.tif", pattern[BANDS].astype(np.uint8))
    labels = CLASSES[rasters.read(mosaic(east.image, edge, edge, work / "tiles" / "truth.tif", east.labels))]
    write_file(work / "tiles" / "truth.tif", labels, strips=True)
    return np.asarray(labels)


def make_country(work: Path, pixels: float, edge: int) -> None:
    """A country of Britain's shape with a little more than so many valid pixels, unless `work` has it already."""
    if (work / "country.vrt").exists():
        return
    (work / "tiles").mkdir(parents=True, exist_ok=True)
    labels = write_patterns(work, edge)
    width, height = (round(side * (pixels / LAND) ** 0.5) for side in BOX)
    cells = edge // CELL
    land = island(width // CELL, height // CELL, 1.012 * LAND / (BOX[0] * BOX[1]))
    land = np.pad(land, [(0, -side % cells) for side in land.shape])
    files, tiles = {}, {}
    with ProcessPoolExecutor() as pool:
        for row, column in np.ndindex(land.shape[0] // cells, land.shape[1] // cells):
            part = land[row * cells : (row + 1) * cells, column * cells : (column + 1) * cells]
            kind = (column + row // 3) % 3 + 3 * ((row + 2 * column) % 3)
            if part.any():
                name = f"inland_{kind}.tif" if part.all() else f"{row}_{column}.tif"
                files[row, column] = f"tiles/{name}"
                if name not in tiles:
                    tiles[name] = pool.submit(write_tile, work, name, part, kind)
        write_parcels(work / "parcels.gpkg", land, labels)
        write_regions(work / "regions.gpkg", land, round(10_000 * pixels / LAND))
        for tile in tiles.values():
            tile.result()
    write_vrt(work / "truth.vrt", (width, height), 1, edge, dict.fromkeys(files, "tiles/truth.tif"))
    write_vrt(work / "country.vrt", (width, height), len(BANDS), edge, files)
