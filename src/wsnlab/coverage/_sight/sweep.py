"""A long viewshed in one sweep outwards, with the very answers of `in_sight`.

In each octant, a cell is k steps along and j across, and its sight line has the direction j / k.
The directions are cut into sectors. For each, the sweep keeps a *floor* and a *ceiling* for the
horizon: the steepest slope from the eye to the ground so far, over all of the sector's directions.

A target above the ceiling is seen, and one below the floor is hidden. Between them, its sight line
is tested step by step from the far end, back to where the ceiling of that time lay below it. The
slack that both bounds leave is far more than rounding, so no answer depends on them.
"""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._sight.relief import blocks
from wsnlab.coverage._sight.tracing import ViewshedBuffer
from wsnlab.native import Floats, FloatTable, Ints, Pointer, Struct, inlined, lean

# From this reach in cells, a sweep is faster than a line for each cell.
MIN_SWEPT_REACH = 96
# A slope within this of a bound is in doubt.
_SLACK = 1e-8
_MAX_STAGES = 192


class HorizonSweep(Struct):
    """The state of a sweep over one octant, whose cells are k steps along and j across.

    Attributes:
        buffer: Where the viewshed is written.
        widths: For each k, the last j that is in range.
        sectors: How many sectors an octant's directions are cut into.
        floor, ceiling: For each sector, the bounds on the slope of the horizon so far.
        stage, earlier: Row n of `earlier` is the ceiling as it was after n times `stage` steps.
        slopes: The slope from the eye to each cell at the present k.
        edges: The slopes at the sectors' edges, at the present k.
        lows, highs: Each sector's least and greatest slope, at the present k.
    """

    buffer: ViewshedBuffer
    widths: Ints
    sectors: int
    stage: int
    floor: Floats
    ceiling: Floats
    earlier: FloatTable
    slopes: Floats
    edges: Floats
    lows: Floats
    highs: Floats

    @classmethod
    def of(cls, buffer: ViewshedBuffer) -> Self:
        reach, stage = buffer.reach, max(4, math.ceil(buffer.reach / _MAX_STAGES))
        quarter = buffer.in_range.reshape(buffer.side, -1)[reach:, reach : buffer.side]
        # A user's model may leave rings out, so this is the furthest cell at that k or a later one.
        widths = np.maximum.accumulate((quarter * np.arange(1, reach + 2)).max(axis=1)[::-1])
        floor, ceiling, slopes, edges, lows, highs = np.empty((6, reach + 3))
        return cls(
            buffer=buffer,
            widths=widths[::-1] - 1,
            sectors=reach,
            stage=stage,
            floor=floor,
            ceiling=ceiling,
            earlier=np.full((reach // stage + 1, reach + 1), -np.inf),
            slopes=slopes,
            edges=edges,
            lows=lows,
            highs=highs,
        )


@inlined
def _test_sight_line(
    sweep: HorizonSweep,
    origin: int,
    axes: tuple[int, int],
    k: int,
    j: int,
    sector: int,
    slope: float,
) -> bool:
    """Whether the target at k, j is seen, by the steps of its sight line that are in doubt."""
    eye, (along, across) = sweep.buffer.eye, axes
    heights, at, remainder = eye.heights, origin + k * along + j * across, 0
    eye_level, target = heights[origin] + sweep.buffer.mast, heights[at] + eye.target_height
    stage, sag = (k - 1) // sweep.stage, eye.drop * (k * k + j * j)
    for step in range(k - 1, 0, -1):
        if step == stage * sweep.stage:
            if sweep.earlier[stage, sector] < slope - _SLACK:
                return True
            stage -= 1
        at -= along
        remainder -= j
        if remainder < 0:
            at -= across
            remainder += k
        ground = heights[np.uint64(at)]
        if remainder:
            ground += (heights[np.uint64(at + across)] - ground) * (remainder / k)
        if blocks(ground, eye_level, target, step / k, sag):
            return False
    return True


@inlined
def _raise_horizon(sweep: HorizonSweep, k: int, last: int) -> None:
    """Raise the floors and ceilings by the `slopes` of the cells at k, up to j = `last`.

    Ground with no height raises no floor, and lifts the ceiling to infinity.
    """
    slopes = sweep.slopes
    edges = sweep.edges
    lows = sweep.lows
    highs = sweep.highs
    sectors = sweep.sectors
    count, pace = min(sectors, last * sectors // k) + 1, k / sectors
    for edge in range(count + 1):
        j = min(int(edge * pace), last)
        near, far = slopes[np.uint64(j)], slopes[np.uint64(j + 1)]
        edges[edge] = near + (far - near) * (edge * pace - j)
    # A number is unequal to itself only if it is NaN, which is ground with no height.
    for sector in range(count):
        a, b = edges[sector], edges[sector + 1]
        lows[sector] = (a if a < b else b) if a + b == a + b else -math.inf
        highs[sector] = (a if a > b else b) if a + b == a + b else math.inf
    # Between the edges, the ground bends only at a cell's centre.
    for j in range(last + 1):
        at, slope = np.uint64(j / pace), slopes[j]
        lows[at] = min(lows[at], slope) if slope == slope else -math.inf
        highs[at] = max(highs[at], slope) if slope == slope else math.inf
    floor, ceiling, fall, each = sweep.floor, sweep.ceiling, sweep.buffer.eye.drop * k, 1 / sectors
    for sector in range(count):
        low = lows[sector] - fall * (1 + ((sector + 1) * each) ** 2)
        high = highs[sector] - fall * (1 + (sector * each) ** 2)
        floor[sector] = low if low > floor[sector] else floor[sector]
        ceiling[sector] = high if high > ceiling[sector] else ceiling[sector]
    if k % sweep.stage == 0:
        for sector in range(count):
            sweep.earlier[k // sweep.stage, sector] = ceiling[sector]


@lean
def _sweep_octant(sweep: HorizonSweep, origin: int, north: int, east: int, upright: bool) -> None:
    """Mark what is seen in one octant.

    `north` and `east` are its signs, 1 or -1. If it is `upright`, k counts rows and j columns.
    """
    buffer, eye = sweep.buffer, sweep.buffer.eye
    heights, row, column = eye.heights, origin // eye.columns, origin % eye.columns
    length = eye.columns - 1 - column if east > 0 else column
    breadth = eye.rows - 1 - row if north > 0 else row
    along, across = east, north * eye.columns
    if upright:
        length, breadth, along, across = breadth, length, across, along
    for at in range(sweep.sectors + 1):
        sweep.floor[at] = sweep.ceiling[at] = -math.inf
    eye_level = heights[origin] + buffer.mast
    slopes = sweep.slopes
    target_height = eye.target_height
    drop = eye.drop
    for k in range(1, min(length, buffer.reach) + 1):
        last, each = min(k, breadth, sweep.widths[k] + 2), 1 / k
        for j in range(last + 1):
            slopes[j] = (heights[np.uint64(origin + k * along + j * across)] - eye_level) * each
        slopes[last + 1] = slopes[last]
        in_range = buffer.in_range[(buffer.reach + k) * buffer.pitch + buffer.reach :]
        for j in range(last + 1):
            sector = np.uint64(j * each * sweep.sectors)
            slope = slopes[j] + (target_height - drop * (k * k + j * j)) * each
            if not (slope >= sweep.floor[sector] - _SLACK and in_range[j]):
                continue
            above = slope > sweep.ceiling[sector] + _SLACK
            if above or _test_sight_line(sweep, origin, (along, across), k, j, sector, slope):
                buffer.mark_seen(north * (k if upright else j), east * (j if upright else k))
        _raise_horizon(sweep, k, last)


def trace_by_sweep(sweep: HorizonSweep, origin: int, _: Pointer) -> float:
    """Mark the cells that the terrain does not hide from the cell with the index `origin`."""
    buffer = sweep.buffer
    if not math.isnan(buffer.eye.heights[origin]):
        if buffer.in_range[buffer.reach * buffer.pitch + buffer.reach]:
            buffer.mark_seen(0, 0)
        for octant in range(8):
            _sweep_octant(sweep, origin, 1 - (octant & 2), 1 - 2 * (octant & 1), octant >= 4)
    return 0.0
