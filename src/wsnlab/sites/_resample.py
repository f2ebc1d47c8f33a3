"""Heights at the centres of the field's cells."""

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._field import Field
from wsnlab.sites._layers import Raster

_BLOCK_CELLS = 2**18


def resample(raster: Raster, field: Field) -> np.ndarray:
    """The raster on the field's grid, row 0 in the south. Cells that coincide keep their values."""
    source = raster.heights()
    rows, columns = field.shape
    inverse = np.linalg.inv(raster.steps)
    heights = np.empty(rows * columns)
    for start in range(0, len(heights), _BLOCK_CELLS):
        row, column = np.divmod(np.arange(start, min(start + _BLOCK_CELLS, len(heights))), columns)
        centres = (np.column_stack([column, row]) + 0.5) * field.cell
        xy = field.frame.to_crs(centres, raster.crs)
        if raster.crs and _gis.in_degrees(raster.crs):
            xy = _gis.unwrap(xy, raster.xy[:, 0].mean())
        # Rounding keeps a centre that coincides with one of the raster's from mixing in others.
        at = ((xy - raster.corner) @ inverse - 0.5).round(6)
        heights[start : start + len(at)] = _bilinear(source, at[:, 1], at[:, 0])
    if np.isnan(heights).all():
        raise InputError(f"{raster.path} has no heights within the field.")
    return heights.reshape(rows, columns)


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
