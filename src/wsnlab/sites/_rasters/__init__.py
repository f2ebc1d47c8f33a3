"""Elevation files, told apart by their content. Heights are read later, and only where needed."""

import re
from functools import partial
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._files.zip_archives import ZIP_MARKS
from wsnlab.sites._layers import Raster
from wsnlab.sites._rasters.ascii_grid import is_ascii_grid, read_ascii_grid
from wsnlab.sites._rasters.geotiff import TIFF_MARKS, read_geotiff
from wsnlab.sites._rasters.grid_text import GridText
from wsnlab.sites._rasters.hgt import is_hgt, read_hgt
from wsnlab.sites._rasters.matrix import read_matrix
from wsnlab.sites._rasters.packed import read_packed
from wsnlab.sites._rasters.xyz import read_xyz
from wsnlab.sites._site import SiteRequest

_OTHER = re.compile(rb"\s*[<{]|SQLite|EHFA|CDF[\1\2]|\x89(HDF|PNG)|\xff\xd8\xff|LASF|DSAA|\0\0'\n")


def read_elevation(path: Path, request: SiteRequest) -> Raster:
    """Open an elevation file. One of no known format, or that is damaged, raises `InputError`."""
    start = read_bytes(path, None, 64)
    if request.layers or request.alone.where:
        raise InputError(f"{path}: an elevation file takes no `layer` and no `where`.")
    if start.startswith(ZIP_MARKS) and (
        raster := read_packed(path, partial(_read_unpacked, request))
    ):
        return raster
    return read_hgt(path, request) if is_hgt(path, start) else _read_unpacked(request, path)


def _read_unpacked(request: SiteRequest, path: Path) -> Raster:
    """Open a TIFF or a grid of text, which is not in an archive."""
    start = read_bytes(path, None, 64)
    if start.startswith(TIFF_MARKS):
        return read_geotiff(path, request)
    if _OTHER.match(start):
        raise InputError(
            f"{path} is not a GeoTIFF, an ESRI ASCII grid, an SRTM .hgt, XYZ or a matrix. "
            "Convert it, with gdal_translate for example."
        )
    file = GridText(path, request.encoding)
    if is_ascii_grid(file):
        return read_ascii_grid(file, request)
    return read_xyz(file, request) or read_matrix(file, request)
