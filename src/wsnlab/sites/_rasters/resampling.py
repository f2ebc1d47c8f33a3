"""Heights at the centres of the field's cells."""

from typing import NamedTuple

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._field.grid import Field
from wsnlab.sites._layers import Raster

_BLOCK_CELLS = 2**18


class Resampled(NamedTuple):
    """The heights on the field's grid, and the extremes of the part of the file that was read.

    Coarse cells can miss a ridge or a pit, so their own range may be narrower.
    """

    heights: np.ndarray
    lowest: float
    highest: float


def resample(raster: Raster, field: Field) -> Resampled:
    """Interpolate the raster onto the field's grid, with row 0 in the south.

    Cells that coincide keep their values. Only the part of the file under the field is read.
    """
    rows, columns = field.shape
    down, across = _window(raster, field)
    heights = np.full(rows * columns, np.nan)
    if down.stop > down.start and across.stop > across.start:
        source = raster.heights(down, across)
        for start in range(0, len(heights), _BLOCK_CELLS):
            cells = np.arange(start, min(start + _BLOCK_CELLS, len(heights)))
            row, column = np.divmod(cells, columns)
            at = _in_raster(raster, field, np.column_stack([column, row]))
            heights[cells] = _bilinear(source, at[:, 1] - down.start, at[:, 0] - across.start)
    if np.isnan(heights).all():
        raise InputError(f"{raster.path} has no heights within the field.")
    lowest, highest = float(np.nanmin(source)), float(np.nanmax(source))
    return Resampled(heights.reshape(rows, columns), lowest, highest)


def _in_raster(raster: Raster, field: Field, cells: np.ndarray) -> np.ndarray:
    """Where the centres of the field's cells lie among the raster's, as column and row."""
    xy = field.frame.to_crs((cells + 0.5) * field.cell, raster.crs)
    if raster.crs and _gis.in_degrees(raster.crs):
        xy = _gis.unwrap(xy, raster.xy[:, 0].mean())
    # Rounding keeps a centre that coincides with one of the raster's from mixing in others.
    return np.asarray(((xy - raster.corner) @ np.linalg.inv(raster.steps) - 0.5).round(6))


def _window(raster: Raster, field: Field) -> tuple[slice, slice]:
    """The raster's rows and columns that the cells on the field's edge enclose, and two more."""
    rows, columns = field.shape
    edge = [np.column_stack([np.arange(columns), np.full(columns, row)]) for row in (0, rows - 1)]
    edge += [np.column_stack([np.full(rows, side), np.arange(rows)]) for side in (0, columns - 1)]
    at = _in_raster(raster, field, np.vstack(edge))[:, ::-1]
    polar = raster.crs and _gis.in_degrees(raster.crs) and np.abs(raster.xy[:, 1]).max() > 89.9
    if not np.isfinite(at).all() or (polar and np.ptp(at[:, 1]) > raster.shape[1] / 2):
        return slice(0, raster.shape[0]), slice(0, raster.shape[1])
    low = (np.floor(at.min(axis=0)) - 2).clip(0, raster.shape).astype(int)
    high = (np.ceil(at.max(axis=0)) + 3).clip(0, raster.shape).astype(int)
    low -= low % 2  # a centre between two cells is rounded to the even one
    return slice(int(low[0]), int(high[0])), slice(int(low[1]), int(high[1]))


def _bilinear(grid: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Interpolate among the neighbours that have data. NaN off the grid or in a cell without."""
    last_row, last_column = grid.shape[0] - 1, grid.shape[1] - 1
    covered = (row >= -0.5) & (row <= last_row + 0.5)
    covered &= (column >= -0.5) & (column <= last_column + 0.5)
    row = np.where(covered, row, 0).clip(0, last_row)
    column = np.where(covered, column, 0).clip(0, last_column)
    covered &= ~np.isnan(grid[row.round().astype(int), column.round().astype(int)])
    top, left = row.astype(int), column.astype(int)
    total, weights = np.zeros(len(row)), np.zeros(len(row))
    for i, row_share in ((top, 1 - row % 1), (np.minimum(top + 1, last_row), row % 1)):
        for j, share in ((left, 1 - column % 1), (np.minimum(left + 1, last_column), column % 1)):
            values = grid[i, j]
            weight = np.where(np.isnan(values), 0, row_share * share)
            total += weight * np.nan_to_num(values)
            weights += weight
    return np.divide(total, weights, out=np.full(len(row), np.nan), where=covered)
