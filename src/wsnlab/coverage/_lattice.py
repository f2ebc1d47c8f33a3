"""The lattice of positions for which the fast kernels have tables, and snapping to it."""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._ground import Ground
from wsnlab.native import Pointer, Struct, Words, compiled, inline_method


class Lattice(Struct):
    """Evenly spaced positions, 2^shift to the side of a cell.

    Along either axis, step i lies at (i + offset) * step metres. With a `shift` of 0, the only
    positions are the cells' centres.

    Attributes:
        last_x, last_y: The last steps that are in the field.
        rows, columns: The numbers of cells.
        redirect: For each cell, -1 if a sensor may stay in it, and otherwise the cell to whose
            centre it is moved. It is empty if a sensor may stay everywhere.
    """

    shift: int
    offset: float
    step: float
    steps_per_metre: float
    last_x: int
    last_y: int
    rows: int
    columns: int
    redirect: Words

    @classmethod
    def over(cls, ground: Ground, shift: int, keeps_off_obstacles: bool = True) -> Self:
        """The lattice of a field. Unless it `keeps_off_obstacles`, every position is allowed."""
        rows, columns = ground.shape
        step = ground.cell / 2**shift
        stays = ground.free if shift else ground.counts
        last = [count - 1 for count in (columns, rows)]
        if shift:
            last = [_last_step(length, step) for length in (ground.width, ground.height)]
            if ground.inside is not None or len(ground.obstacles):
                last = [min(last[0], columns << shift), min(last[1], rows << shift)]
        redirect = np.empty(0)
        if keeps_off_obstacles and not stays.all():
            redirect = _redirects(ground.counts, stays)
        return cls(
            shift=shift,
            offset=0.0 if shift else 0.5,
            step=step,
            steps_per_metre=1 / step,
            last_x=last[0],
            last_y=last[1],
            rows=rows,
            columns=columns,
            redirect=redirect,
        )

    @inline_method
    def snap(self, x: float, y: float) -> tuple[int, int]:
        """The steps along x and y of the allowed position for a point in the field."""
        i = min(int(x * self.steps_per_metre + 0.5 - self.offset), self.last_x)
        j = min(int(y * self.steps_per_metre + 0.5 - self.offset), self.last_y)
        if self.redirect.size:
            row = min(j >> self.shift, self.rows - 1)
            cell = self.redirect[row * self.columns + min(i >> self.shift, self.columns - 1)]
            if cell >= 0:
                centre = (1 << self.shift) >> 1
                i = ((cell % self.columns) << self.shift) + centre
                j = ((cell // self.columns) << self.shift) + centre
        return i, j

    @inline_method
    def cell_at(self, x: float, y: float) -> tuple[int, int]:
        """The row and the column of the cell that a point in the field falls in."""
        row = min(int(y * self.steps_per_metre) >> self.shift, self.rows - 1)
        return row, min(int(x * self.steps_per_metre) >> self.shift, self.columns - 1)

    def snapped(self, positions: np.ndarray) -> np.ndarray:
        """The allowed positions, in metres, to which the kernels snap these."""
        return _snap_each(self, np.array(positions, float).reshape(-1, 2))


def snap_to_lattice(lattice: Lattice, _: int, position: Pointer) -> float:
    """Move the x and y in `position` onto the lattice."""
    i, j = lattice.snap(position[0], position[1])
    position[0] = (i + lattice.offset) * lattice.step
    position[1] = (j + lattice.offset) * lattice.step
    return 0.0


@compiled
def _snap_each(lattice: Lattice, positions: np.ndarray) -> np.ndarray:
    for sensor in range(len(positions)):
        i, j = lattice.snap(positions[sensor, 0], positions[sensor, 1])
        positions[sensor, 0] = (i + lattice.offset) * lattice.step
        positions[sensor, 1] = (j + lattice.offset) * lattice.step
    return positions


def _last_step(length: float, step: float) -> int:
    """The last step that lies within that length, even after rounding."""
    last = math.floor(length / step)
    return last - 1 if last * step > length else last


def _redirects(counts: np.ndarray, stays: np.ndarray) -> np.ndarray:
    """For each cell, -1 where a sensor `stays`, and otherwise the nearest cell that `counts`."""
    from scipy.ndimage import distance_transform_edt

    row, column = distance_transform_edt(~counts, return_distances=False, return_indices=True)
    return np.where(stays, -1, row * counts.shape[1] + column).ravel()
