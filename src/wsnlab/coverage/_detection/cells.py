"""A sensor's exact probability of detection at the cells of a grid, for compiled code.

A loop over cells calls `probability` with a `CellDetector`, which `Detector.on_cells` makes. The
parts that a `CellDetector` lacks are None, and Numba compiles no code for them.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from wsnlab.coverage._detection.sensing import Law, detect
from wsnlab.coverage._sight import Relief, Viewsheds, in_sight, is_seen
from wsnlab.native import inlined


class Patch(NamedTuple):
    """One sensor's probabilities for a rectangle of cells, whose first is at `row` and `column`."""

    table: np.ndarray
    row: int
    column: int


class TerrainSight(NamedTuple):
    """The terrain that may hide a cell, and perhaps one sensor's viewshed over it.

    Attributes:
        heights, columns: The flattened grid of elevations, and the length of its rows.
        target_height: How far above the ground a cell is looked at, in metres.
        drop: How far the Earth's curve lowers the ground one cell away, in metres.
        viewshed: The sensor's viewshed as bits, or empty if each sight line is to be traced.
        in_range: Which cells of the sensor's window the viewshed answers for.
        reach, pitch: Those of that `Window`.
    """

    heights: np.ndarray
    columns: int
    target_height: float
    drop: float
    viewshed: np.ndarray = np.empty(0, np.uint32)
    in_range: np.ndarray = np.empty(0, np.uint8)
    reach: int = 0
    pitch: int = 0

    @classmethod
    def of(cls, relief: Relief, cell: float) -> Self:
        """The terrain with no viewshed, which serves any sensor."""
        columns = relief.elevation.shape[1]
        return cls(relief.heights, columns, float(relief.target_height), relief.drop(cell))

    def with_viewshed(self, views: Viewsheds, row: int, column: int) -> Self:
        """The terrain for a sensor in that cell. It is valid until `views` is next used."""
        return self._replace(
            viewshed=views.seen_from(row, column),
            in_range=views.buffer.in_range,
            reach=views.reach,
            pitch=views.pitch,
        )


class CellDetector(NamedTuple):
    """What `probability` needs, for some sensors and a grid of cells that are `cell` metres wide.

    Attributes:
        fringe: How far past its radius one of these sensors can detect, in metres.
        patch: Probabilities that have been worked out already, which then replace the `law`.
        terrain: The terrain, unless the ground is flat or the `patch` allows for it.
    """

    law: Law
    cell: float
    fringe: float
    patch: Patch | None
    terrain: TerrainSight | None


@inlined
def probability(
    detector: CellDetector, sensor: tuple[float, float, float, float], row: int, column: int
) -> float:
    """The probability that a sensor, given as x, y, radius and mast, detects that cell."""
    return _probability(
        detector.law, detector.cell, detector.patch, detector.terrain, sensor, row, column
    )


@inlined
def _probability(
    law: Law,
    cell: float,
    patch: Patch | None,
    terrain: TerrainSight | None,
    sensor: tuple[float, float, float, float],
    row: int,
    column: int,
) -> float:
    """`probability` with the parts as arguments, since only there does Numba prune a None."""
    x, y, radius, mast = sensor
    if patch is not None:
        i, j = row - patch.row, column - patch.column
        on_patch = 0 <= i < len(patch.table) and 0 <= j < patch.table.shape[1]
        p = patch.table[i, j] if on_patch else 0.0
    else:
        dx, dy = (column + law.offset) * cell - x, (row + law.offset) * cell - y
        p = detect(law, math.sqrt(dx * dx + dy * dy), radius)
    if terrain is not None and p:
        own_row, own_column = int(y / cell), int(x / cell)
        up, right = row - own_row, column - own_column
        i, j, side = up + terrain.reach, right + terrain.reach, 2 * terrain.reach + 1
        in_viewshed = terrain.viewshed.size > 0 and 0 <= i < side and 0 <= j < side
        # Rounding can leave a cell on the very rim out of a viewshed's range.
        if in_viewshed and terrain.in_range[i * terrain.pitch + j]:
            visible = is_seen(terrain.viewshed, side, i, j)
        else:
            heights, columns = terrain.heights, terrain.columns
            origin = own_row * columns + own_column
            visible = in_sight(
                heights, columns, origin, up, right, mast, terrain.target_height, terrain.drop
            )
        if not visible:
            return 0.0
    return p
