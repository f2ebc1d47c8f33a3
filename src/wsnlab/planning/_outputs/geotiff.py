"""Writing a grid of values on the field as a GeoTIFF, in the site's coordinate system."""

import warnings
from pathlib import Path

import numpy as np

from wsnlab.sites import Frame


def write_geotiff(values: np.ndarray, cell: float, frame: Frame, unit: str, path: Path) -> None:
    """Write a grid whose row 0 is in the south, with NaN for no data.

    If the field lies on a plane of its own, the file has that as its system, so that no value has
    to be resampled.
    """
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    rows, columns = values.shape
    west, north = frame.to_crs(np.array([0.0, rows * cell]), None)
    side = cell / frame.unit
    profile = {"driver": "GTiff", "width": columns, "height": rows, "count": 1, "dtype": "float32"}
    profile |= {"crs": frame.projection or frame.crs, "nodata": np.nan, "compress": "deflate"}
    with warnings.catch_warnings(action="ignore"), MemoryFile() as memory:
        with memory.open(transform=Affine(side, 0, west, 0, -side, north), **profile) as file:
            file.write(values[::-1].astype(np.float32), 1)
            file.units = (unit,)
        path.write_bytes(memory.read())
