"""Tracing one viewshed: what a sensor at a cell's centre sees, as a bit for each cell around it.

The routines here are called through an address, with the sensor's cell as an index into the
flattened grid, so that only those which a site needs are compiled.
"""

from typing import Self

import numpy as np

from wsnlab.coverage._sight.eye import Eye, look, past_walls
from wsnlab.coverage._sight.relief import in_sight
from wsnlab.coverage._window import Window
from wsnlab.native import Bits, Bytes, Pointer, Struct, inline_method
from wsnlab.native.lanes import LANES, first


class ViewshedBuffer(Struct):
    """The viewshed that is being traced, and what tracing it needs.

    Attributes:
        eye, mast: The terrain and the walls, and the sensor's height above the ground.
        reach, side, pitch: Those of the sensor's `Window`.
        in_range: For each cell of the padded window, whether it is to be looked at.
        bits: The cells that are seen, laid out as `Window.masks` says. They begin as zeros.
    """

    eye: Eye
    mast: float
    reach: int
    side: int
    pitch: int
    in_range: Bytes
    bits: Bits

    @classmethod
    def of(cls, eye: Eye, mast: float, window: Window, in_range: np.ndarray) -> Self:
        """A buffer for that window, where `in_range` is a square mask without padding."""
        return cls(
            eye=eye,
            mast=mast,
            reach=window.reach,
            side=window.side,
            pitch=window.pitch,
            in_range=window.widen(in_range).ravel(),
            bits=np.empty(window.masks, np.uint32),
        )

    @inline_method
    def mark_seen(self, dy: int, dx: int) -> None:
        """Set the bit of the cell that is dy rows and dx columns from the sensor's."""
        y, x = np.uint64(dy + self.reach), np.uint64(dx + self.reach)
        word = x // np.uint64(LANES) * np.uint64(self.side) + y
        self.bits[word] |= np.uint64(1) << (x % np.uint64(LANES))


def trace_by_lines(buffer: ViewshedBuffer, origin: int, _: Pointer) -> float:
    """Mark the cells that the terrain does not hide, with a sight line for each."""
    eye, reach, columns = buffer.eye, buffer.reach, buffer.eye.columns
    heights, row, column = eye.heights, origin // columns, origin % columns
    mast, target_height, drop = buffer.mast, eye.target_height, eye.drop
    for dy in range(max(-reach, -row), min(reach, eye.rows - 1 - row) + 1):
        for dx in range(max(-reach, -column), min(reach, columns - 1 - column) + 1):
            if buffer.in_range[(dy + reach) * buffer.pitch + dx + reach] and (
                not heights.size
                or in_sight(heights, columns, origin, dy, dx, mast, target_height, drop)
            ):
                buffer.mark_seen(dy, dx)
    return 0.0


def hide_behind_walls(buffer: ViewshedBuffer, origin: int, _: Pointer) -> float:
    """Clear the bits of the cells that walls hide."""
    eye, cell = buffer.eye, buffer.eye.cell
    row, column = origin // eye.columns, origin % eye.columns
    look(eye, (column + 0.5) * cell, (row + 0.5) * cell, buffer.mast, (buffer.reach + 1) * cell)
    for word in range(buffer.bits.size):
        y = (row - buffer.reach + word % buffer.side + 0.5) * cell
        west = column - buffer.reach + word // buffer.side * LANES
        remaining = np.int64(buffer.bits[word])
        while remaining:
            lane = first(remaining)
            remaining &= remaining - 1
            if not past_walls(eye, (west + lane + 0.5) * cell, y):
                buffer.bits[word] ^= 1 << lane
    return 0.0
