"""Line of sight over an elevation grid, and a bounded cache of what each cell sees."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.coverage._stamps import Window
from wsnlab.native import (
    CLOCK,
    BitTable,
    Bytes,
    Floats,
    Ints,
    Struct,
    Words,
    ask,
    compiled,
    inline_method,
    inlined,
    reader,
    shared,
)
from wsnlab.native.lanes import LANES, MASKS

CACHE_BYTES = 512 * 2**20
GRAZE = 1e-9


@inlined
def in_sight(
    heights: np.ndarray, columns: int, origin: int, dy: int, dx: int, mast: float, lift: float
) -> bool:
    """Whether an eye `mast` above a cell sees a point `lift` above the cell dy, dx away.

    `heights` is the flattened grid and `origin` an index into it. With n = max(|dx|, |dy|), the
    sight line is tested at the fractions k / n, k = 1 .. n - 1. There it lies between two centres,
    whose heights are interpolated, and the ground blocks it by rising more than `GRAZE` above it.
    A NaN on the way compares false, and so blocks nothing.
    """
    eye, aim = heights[origin] + mast, heights[origin + dy * columns + dx] + lift
    if np.isnan(eye + aim):
        return False
    along, steps = (1 if dx > 0 else -1), abs(dx)
    across, drift = (columns if dy > 0 else -columns), abs(dy)
    if drift > steps:
        along, across, steps, drift = across, along, drift, steps
    at, part = origin, 0
    for k in range(1, steps):
        at += along
        part += drift
        if part >= steps:
            at += across
            part -= steps
        ground = heights[np.uint64(at)]
        if part:
            ground += (heights[np.uint64(at + across)] - ground) * (part / steps)
        if ground - (eye + (aim - eye) * (k / steps)) > GRAZE:
            return False
    return True


@dataclass(frozen=True, eq=False)
class Relief:
    """Elevations in metres (NaN: no data), and the heights of eyes and targets above them."""

    elevation: np.ndarray
    mast: float = 1.0
    target_height: float = 0.0


class Viewsheds(Struct):
    """What a sensor in each cell sees, as one bit for each cell of its window.

    A viewshed is traced when it is first asked for. Once `CACHE_BYTES` are in use, the oldest
    gives way. `seconds[0]` adds up the time spent tracing, which no algorithm is charged for,
    and `tally[0]` the viewsheds. One is listed only once it is whole, so a process that shares
    the cache may be killed at any moment.
    """

    heights: Floats
    rows: int
    columns: int
    mast: float
    target_height: float
    reach: int
    side: int
    pitch: int
    in_range: Bytes
    bits: BitTable
    entry_of_cell: Words
    cell_of_entry: Words
    seconds: Floats
    tally: Ints
    clock: int = CLOCK

    @classmethod
    def over(
        cls,
        relief: Relief,
        window: Window,
        in_range: np.ndarray,
        cache_bytes: int = CACHE_BYTES,
    ) -> Self:
        """An empty cache. Only the cells of the square mask `in_range` are ever looked at."""
        elevation = relief.elevation
        words = window.masks + MASKS
        entries = max(1, min(elevation.size, cache_bytes // (4 * words)))
        return cls(
            heights=elevation.ravel(),
            rows=elevation.shape[0],
            columns=elevation.shape[1],
            mast=relief.mast,
            target_height=relief.target_height,
            reach=window.reach,
            side=window.side,
            pitch=window.pitch,
            in_range=window.widen(in_range).ravel(),
            bits=np.empty((entries, words), np.uint32),
            entry_of_cell=np.full(elevation.size, -1, np.int32),
            cell_of_entry=np.empty(entries, np.int32),
            seconds=np.zeros(1),
            tally=np.zeros(1, np.int64),
        )

    @reader
    def traced(self) -> int:
        """How many viewsheds have been traced."""
        return int(self.tally[0])

    def share(self) -> None:
        """Empty the cache, and from now on keep what forked processes add to it."""
        for name in ("bits", "entry_of_cell", "cell_of_entry", "seconds", "tally"):
            array = getattr(self, name)
            setattr(self, name, shared(array.shape, array.dtype))
        self.entry_of_cell[:] = -1

    def seen_from(self, row: int, column: int) -> np.ndarray:
        """`viewshed`, for Python."""
        cell = row * self.columns + column
        if self.entry_of_cell[cell] < 0:
            _trace(self, row, column)
        return self.bits[self.entry_of_cell[cell]]

    @inline_method
    def viewshed(self, row: int, column: int) -> np.ndarray:
        """The cell's viewshed, as `Window.masks` and some zeros. It holds until the next call."""
        cell = row * self.columns + column
        if self.entry_of_cell[cell] < 0:
            _trace(self, row, column)
        return self.bits[self.entry_of_cell[cell]]


@compiled
def _trace(views: Viewsheds, row: int, column: int) -> None:
    began = ask(views.clock)
    heights, columns, reach = views.heights, views.columns, views.reach
    origin = row * columns + column
    entry = views.tally[0] % len(views.bits)
    if views.tally[0] >= len(views.bits):
        views.entry_of_cell[views.cell_of_entry[entry]] = -1
    views.cell_of_entry[entry] = origin
    views.tally[0] += 1

    bits = views.bits[entry]
    bits[:] = 0
    mast, lift = views.mast, views.target_height
    for dy in range(max(-reach, -row), min(reach, views.rows - 1 - row) + 1):
        for dx in range(max(-reach, -column), min(reach, columns - 1 - column) + 1):
            y, x = dy + reach, dx + reach
            near = views.in_range[y * views.pitch + x]
            if near and in_sight(heights, columns, origin, dy, dx, mast, lift):
                bits[x // LANES * views.side + y] |= 1 << (x % LANES)
    views.entry_of_cell[origin] = entry
    views.seconds[0] += ask(views.clock) - began
