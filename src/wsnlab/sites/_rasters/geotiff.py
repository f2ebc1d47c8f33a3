"""A GeoTIFF, or a plain TIFF with a world file.

GDAL gets the one driver and no side files, so that nothing can point it elsewhere. The few facts
that side files hold are read here.
"""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._layers import Raster
from wsnlab.sites._numbers import number_in
from wsnlab.sites._rasters.heights import check_pixels, raster_of
from wsnlab.sites._rasters.notes import Notes, Placing, height_unit, notes_on, stated_unit
from wsnlab.sites._sidecars import beside, prj_system
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._text import read_text

log = logging.getLogger("wsnlab")

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rasterio = _gis.require("rasterio", path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(
                GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
                GDAL_PAM_ENABLED="NO",
                GTIFF_REPORT_COMPD_CS="YES",
                PROJ_NETWORK="OFF",
            ),
            rasterio.open(path.resolve(), driver="GTiff") as dataset,
        ):
            yield dataset
    except InputError:
        raise
    except Exception as error:  # GDAL's errors have no public base class
        raise InputError(f"{path} is not a readable GeoTIFF: {error.__cause__ or error}") from error


def read_geotiff(path: Path, request: SiteRequest) -> Raster:
    with _opened(path) as dataset:
        if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
            raise InputError(f"{path} is a colour picture, not a grid of heights.")
        alpha = [n for n, use in enumerate(dataset.colorinterp, 1) if n > 1 and use.name == "alpha"]
        if dataset.count > 1 + len(alpha):
            log.warning("%s has %d bands; the first was taken for heights.", path, dataset.count)
        check_pixels(path, math.prod(dataset.block_shapes[0]))
        shape, matrix = dataset.shape, dataset.transform
        wkt = dataset.crs.to_wkt() if dataset.crs else ""
        unit_name, scale, offset = dataset.units[0], dataset.scales[0], dataset.offsets[0]
    form, notes = "GeoTIFF", notes_on(path)
    placing: Placing | None = (matrix.c, matrix.f), [(matrix.a, matrix.d), (matrix.b, matrix.e)]
    if matrix.is_identity:
        world = beside(path, ".tfw", ".tifw", ".tiffw", ".wld")
        placing = _world(world) if world else notes.placing
        form = f"TIFF placed by {world.name if world else notes.name}" if placing else "TIFF"
    system = _system(path, wkt, notes, request) if placing or wkt else {}
    if (scale, offset) == (1, 0):
        scale, offset = notes.scale or 1.0, notes.offset or 0.0
    unit_name = unit_name or stated_unit(path, notes)
    unit = height_unit(path, unit_name, system.get("crs"))
    # GDAL heeds an alpha band only if it holds small whole numbers, and is shown no .msk file.
    masks = [(path, band) for band in alpha]
    if mask := beside(path, f"{path.suffix}.msk"):
        with _opened(mask) as dataset:
            if dataset.shape != shape:
                raise InputError(f"{mask} is not of the size of the grid that it masks.")
        masks.append((mask, 1))

    def read(down: slice, across: slice) -> np.ndarray:
        with _opened(path) as dataset:
            kind = np.result_type(dataset.dtypes[0], np.float32)
            window = (down.start, down.stop), (across.start, across.stop)
            grid = dataset.read(1, window=window, masked=True, out_dtype=kind).filled(np.nan).real
            if notes.nodata is not None:
                grid[grid == notes.nodata] = np.nan
            if (scale, offset, unit) != (1, 0, 1):
                grid = (grid.astype(float) * scale + offset) * unit
        for file, band in masks:
            with _opened(file) as dataset:
                grid[dataset.read(band, window=window) == 0] = np.nan
        return grid

    if unit != 1:
        form += f" in {unit_name}"
    if placing is None:
        size = request.cell or 1.0
        log.warning("%s does not say where it lies; its cells were taken as %g m.", path, size)
        steps = [(size, 0), (0, -size)]
        return raster_of(path, form, shape, (0, shape[0] * size), steps, read, placed=False)
    return raster_of(path, form, shape, placing[0], placing[1], read, **system)


def _system(path: Path, wkt: str, notes: Notes, request: SiteRequest) -> dict[str, str]:
    if request.crs == "local" or (wkt or notes.system).startswith("LOCAL_CS"):
        return {}
    if wkt:
        return {"crs": _gis.crs_name(wkt, path)}
    if request.alone.crs:
        return {}
    if notes.system:
        return {"crs": _gis.crs_name(notes.system, notes.name), "basis": f"by {notes.name}"}
    return prj_system(path)


def _world(path: Path) -> Placing:
    """A world file's six lines: the two steps, then the centre of the first cell."""
    cells = read_text(path).replace(",", ".").split()
    if len(cells) != 6:
        raise InputError(f"{path} has {len(cells)} values, but a world file has 6.")
    a, d, b, e, x, y = (number_in(c, ".", f"{path}: value {n}") for n, c in enumerate(cells, 1))
    return (x - (a + b) / 2, y - (d + e) / 2), [(a, d), (b, e)]
