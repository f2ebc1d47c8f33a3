"""A GeoTIFF, or a plain TIFF with a world file.

GDAL decides between the file's own tags and its side files, in its usual order. It gets the one
driver, and a private folder with only the side files that cannot point it elsewhere.
"""

import logging
import math
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._files.sidecars import beside, prj_system, prj_unit
from wsnlab.sites._files.text import read_text
from wsnlab.sites._layers import Raster
from wsnlab.sites._rasters.aux_xml import AuxXml, read_aux_xml
from wsnlab.sites._rasters.heights import check_pixels, raster_of
from wsnlab.sites._rasters.vertical import HeightMetadata, height_conversion
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def _opened(path: Path, side_files: Mapping[str, bytes], **options: str) -> Iterator[Any]:
    """Open a TIFF with rasterio, beside only the side files with these endings and contents."""
    rasterio = _gis.require("rasterio", path)
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "grid.tif")
        link.symlink_to(path.resolve())
        for ending, content in side_files.items():
            link.with_suffix(ending).write_bytes(content)
        try:
            with (
                warnings.catch_warnings(action="ignore"),
                rasterio.Env(
                    GDAL_PAM_ENABLED="YES", GTIFF_REPORT_COMPD_CS="YES", PROJ_NETWORK="OFF"
                ),
                rasterio.open(link, driver="GTiff", **options) as dataset,
            ):
                yield dataset
        except InputError:
            raise
        except Exception as error:  # GDAL's errors have no public base class
            cause = str(error.__cause__ or error).replace(str(link), link.name)
            cause = cause.replace(link.name, path.name)
            raise InputError(f"{path} is not a readable GeoTIFF: {cause}") from error


def read_geotiff(path: Path, request: SiteRequest) -> Raster:
    """Open a TIFF, and find where it lies and what its values mean. Heights are read later."""
    aux, world = read_aux_xml(path), beside(path, ".tfw", ".tifw", ".tiffw", ".wld")
    side_files = {".tif.aux.xml": aux.for_gdal} if aux.name else {}
    if world:
        side_files[".tfw"] = "\n".join(read_text(world).replace(",", ".").split()).encode()
    with _opened(path, {}) as bare:
        alpha = _check_bands(path, bare)
        own_matrix, own_crs = bare.transform, bare.crs
    # Some programs write tags that place a picture nowhere, and mean its world file to count.
    order = {"GEOREF_SOURCES": "PAM,WORLDFILE,INTERNAL"} if own_matrix.is_identity else {}
    with _opened(path, side_files, **order) as dataset:
        shape, matrix, nodata = dataset.shape, dataset.transform, dataset.nodata
        wkt = dataset.crs.to_wkt() if dataset.crs else ""
        basis = "as the file states" if dataset.crs == own_crs else f"by {aux.name}"
        stated = _stated(dataset, wkt, aux)
    if world and matrix.is_identity:
        count = len(side_files[".tfw"].split())
        raise InputError(f"{world} has {count} values, but a world file has 6 numbers.")
    form = "GeoTIFF"
    if matrix != own_matrix:
        by_world = world and b"GeoTransform" not in aux.for_gdal
        form = f"TIFF placed by {world.name if world and by_world else aux.name}"
    system = _system(path, wkt, basis, request) if wkt or not matrix.is_identity else {}
    vertical = height_conversion(path, request, stated, system)
    # GDAL heeds an alpha band only if it holds small whole numbers, and is shown no .msk file,
    # which it would open with any driver.
    masks = [(path, band) for band in alpha]
    if mask := beside(path, f"{path.suffix}.msk"):
        with _opened(mask, {}) as dataset:
            if dataset.shape != shape:
                raise InputError(f"{mask} is not of the size of the grid that it masks.")
        masks.append((mask, 1))

    def read(down: slice, across: slice) -> np.ndarray:
        window = (down.start, down.stop), (across.start, across.stop)
        with _opened(path, side_files) as dataset:
            kind = np.result_type(dataset.dtypes[0], np.float32)
            grid = dataset.read(1, window=window, masked=True, out_dtype=kind).filled(np.nan).real
        grid[grid == nodata] = np.nan  # a mask within the file replaces GDAL's test for it
        for file, band in masks:
            with _opened(file, {}) as dataset:
                grid[dataset.read(band, window=window) == 0] = np.nan
        return grid

    if matrix.is_identity:
        size = request.cell or 1.0
        log.warning("%s does not say where it lies; its cells were taken as %g m.", path, size)
        corner, steps = (0, shape[0] * size), [(size, 0), (0, -size)]
        return raster_of(path, "TIFF", shape, corner, steps, read, vertical, placed=False)
    corner, steps = (matrix.c, matrix.f), [(matrix.a, matrix.d), (matrix.b, matrix.e)]
    return raster_of(path, form, shape, corner, steps, read, vertical, **system)


def _check_bands(path: Path, dataset: Any) -> list[int]:
    """Refuse a picture, and give the numbers of the alpha bands."""
    uses = [use.name for use in dataset.colorinterp]
    if uses[0] == "palette" or (dataset.count >= 3 and dataset.dtypes[0] == "uint8"):
        raise InputError(f"{path} is a colour picture, not a grid of heights.")
    alpha = [number for number, use in enumerate(uses, 1) if number > 1 and use == "alpha"]
    if dataset.count > 1 + len(alpha):
        log.warning("%s has %d bands; the first was taken for heights.", path, dataset.count)
    check_pixels(path, math.prod(dataset.block_shapes[0]))
    return alpha


def _stated(dataset: Any, wkt: str, aux: AuxXml) -> HeightMetadata:
    """What a TIFF says of its values: their unit, direction, vertical system, scale and offset.

    A file that was converted from netCDF has its unit and its direction among its tags.
    """
    tags = {key.lower(): value for key, value in (dataset.tags() | dataset.tags(1)).items()}
    down = aux.stated.down or tags.get("positive", "").lower() == "down"
    unit = dataset.units[0] or tags.get("units", "")
    return HeightMetadata(unit, down, wkt, dataset.scales[0], dataset.offsets[0])


def _system(path: Path, wkt: str, basis: str, request: SiteRequest) -> dict[str, Any]:
    """The `FileLayer` fields from a TIFF's system, or else from a .prj, which GDAL ignores."""
    if wkt and (request.crs != "local" or _gis.is_local(wkt)):
        return _gis.stated_system(wkt, path) | {"basis": basis}
    if request.crs == "local":
        return prj_unit(path)
    return {} if request.alone.crs else prj_system(path)
