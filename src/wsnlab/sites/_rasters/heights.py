"""What every kind of elevation file shares: where its grid lies, and which heights are real."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_RASTER_BYTES
from wsnlab.sites._layers import Raster
from wsnlab.sites._numbers import FARTHEST
from wsnlab.sites._rasters.vertical import HeightConversion

log = logging.getLogger("wsnlab")

MAX_PIXELS = MAX_RASTER_BYTES // 4
_LOWEST, _HIGHEST = -9998.0, 32766.0  # past these lie the usual no-data codes
_CODES = (-999999, -99999, -32768, -32767, -9999, 32767, 65535, 99999)
_CLIFF = 20.0  # metres: zeros that everywhere border on higher ground than this are no sea


def raster_of(
    path: Path,
    form: str,
    shape: tuple[int, int],
    corner: Sequence[float],
    steps: Any,
    read: Callable[[slice, slice], np.ndarray],
    vertical: HeightConversion,
    **fields: Any,
) -> Raster:
    """Make the `Raster` of an elevation file, whose heights are converted as they are read.

    Args:
        form: The name of the file's format.
        shape: The numbers of rows and columns.
        corner: The x and y of the outer corner of the first cell.
        steps: The change in x and y from one column to the next, and from one row to the next.
        read: Gives some rows and columns as the file has them. It is called only when they are
            needed.
        vertical: How those values become metres.
        fields: Further keyword arguments of `Raster`.
    """
    rows, columns = shape
    origin, moves = np.array(corner, dtype=float), np.array(steps, dtype=float)
    if not (np.abs([origin, *moves]) < FARTHEST).all() or abs(np.linalg.det(moves)) < 1e-24:
        raise InputError(f"{path}: its corner or its cell size is impossible.")
    along = np.linspace(0, 1, 17)
    sides = [(u, v) for edge in (0, 1) for t in along for u, v in ((t, edge), (edge, t))]
    outline = origin + (np.array(sides) * (columns, rows)) @ moves

    def heights(down: slice, across: slice) -> np.ndarray:
        check_pixels(path, (down.stop - down.start) * (across.stop - across.start))
        grid = _in_metres(path, read(down, across), vertical)
        if fields.get("crs"):
            _warn_of_fill(path, grid)
        return grid

    return Raster(
        path=path,
        form=f"{form}, {rows:,} rows of {columns:,} heights",
        xy=outline,
        shape=shape,
        corner=origin,
        steps=moves,
        heights=heights,
        vertical=vertical.basis,
        **fields,
    )


def check_pixels(path: Path, count: int) -> None:
    """Refuse to hold too many of a file's cells at once."""
    if count > MAX_PIXELS:
        raise InputError(
            f"{path}: {count:,} of its cells would be read at once, and the limit is "
            f"{MAX_PIXELS:,}. Crop or coarsen it."
        )


def _warn_of_fill(path: Path, grid: np.ndarray) -> None:
    """Warn of zeros at the grid's edge that seem to be a fill, and not heights.

    Reprojecting fills the corners with zeros. Unlike a sea, they meet high ground everywhere.
    """
    zero = grid == 0
    if not (zero[[0, -1]].any() or zero[:, [0, -1]].any()):
        return
    near = np.zeros_like(zero)
    near[1:] |= zero[:-1]
    near[:-1] |= zero[1:]
    near[:, 1:] |= zero[:, :-1]
    near[:, :-1] |= zero[:, 1:]
    rim = np.abs(grid[near & ~zero & ~np.isnan(grid)])
    if len(np.unique(rim)) > 2 and np.percentile(rim, 10) > _CLIFF:
        log.warning(
            "%s: %s cells of height 0 lie beside ground at about %.0f m, and count as ground. "
            "If they only fill the edges, declare them no data: gdal_edit -a_nodata 0.",
            path,
            f"{zero.sum():,}",
            np.median(rim),
        )


def _in_metres(path: Path, values: np.ndarray, vertical: HeightConversion) -> np.ndarray:
    """The heights, with NaN for the no-data codes, such as -9999, that a file does not declare.

    Once converted, a code could pass for a height, so it is looked for among the values. In
    centimetres 32767 may also be a height, and is taken for one if others lie close to it.
    """
    heights, codes = values, np.zeros(values.shape, bool)
    if (vertical.scale, vertical.offset, vertical.unit) != (1, 0, 1):
        heights = (values.astype(float) * vertical.scale + vertical.offset) * vertical.unit
        if vertical.rounded:
            heights = heights.astype(values.dtype)
        usual = np.isin(values, _CODES)
        for code in np.unique(values[usual]).tolist():
            if not (np.abs(values[~usual] - code) < 0.02 * abs(code)).any():
                codes |= values == code
    codes |= (heights < _LOWEST) | (heights > _HIGHEST)
    if not codes.any():
        return heights
    log.warning(
        "%s: %d impossible heights, such as %g, were taken for no data.",
        *(path, codes.sum(), values[codes][0]),
    )
    return np.where(codes, np.nan, heights)
