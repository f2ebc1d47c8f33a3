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
    """The terrain that may hide a cell.

    Attributes:
        heights, columns: The flattened grid of elevations, and the length of its rows.
        target_height: How far above the ground a cell is looked at, in metres.
        drop: How far the Earth's curve lowers the ground one cell away, in metres.
    """

    heights: np.ndarray
    columns: int
    target_height: float
    drop: float

    @classmethod
    def of(cls, relief: Relief, cell: float) -> Self:
        columns = relief.elevation.shape[1]
        return cls(relief.heights, columns, float(relief.target_height), relief.drop(cell))


class KnownViewshed(NamedTuple):
    """One sensor's viewshed from a cache, which saves tracing its sight lines again.

    Attributes:
        bits: Which cells of the sensor's window it sees.
        in_range: Which cells of that window the bits answer for.
        reach, pitch: Those of the `Window`.
    """

    bits: np.ndarray
    in_range: np.ndarray
    reach: int
    pitch: int

    @classmethod
    def of(cls, views: Viewsheds, row: int, column: int) -> Self:
        """The viewshed from that cell. It is valid until `views` is next used."""
        return cls(views.seen_from(row, column), views.buffer.in_range, views.reach, views.pitch)


class CellDetector(NamedTuple):
    """What `probability` needs, for some sensors and a grid of cells that are `cell` metres wide.

    Attributes:
        fringe: How far past its radius one of these sensors can detect, in metres.
        patch: Probabilities that have been worked out already, which then replace the `law`.
        terrain: The terrain, unless the ground is flat or the `patch` allows for it.
        viewshed: What the one sensor sees of that terrain, if that is known.
    """

    law: Law
    cell: float
    fringe: float
    patch: Patch | None
    terrain: TerrainSight | None
    viewshed: KnownViewshed | None


@inlined
def probability(
    detector: CellDetector, sensor: tuple[float, float, float, float], row: int, column: int
) -> float:
    """The probability that a sensor, given as x, y, radius and mast, detects that cell."""
    law, cell, _, patch, terrain, viewshed = detector
    return _probability(law, cell, patch, terrain, viewshed, sensor, row, column)


@inlined
def _probability(
    law: Law,
    cell: float,
    patch: Patch | None,
    terrain: TerrainSight | None,
    viewshed: KnownViewshed | None,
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
        if viewshed is not None:
            i, j, side = up + viewshed.reach, right + viewshed.reach, 2 * viewshed.reach + 1
            # Rounding can leave a cell on the very rim out of the viewshed's range.
            if 0 <= i < side and 0 <= j < side and viewshed.in_range[i * viewshed.pitch + j]:
                return p if is_seen(viewshed.bits, side, i, j) else 0.0
        heights, columns, target_height, drop = terrain
        origin = own_row * columns + own_column
        if not in_sight(heights, columns, origin, up, right, mast, target_height, drop):
            return 0.0
    return p
