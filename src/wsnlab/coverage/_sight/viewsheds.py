"""A bounded cache of viewsheds: which cells a sensor at each cell's centre sees."""

from typing import Self

import numpy as np

from wsnlab.coverage._sight.eye import Eye
from wsnlab.coverage._sight.sweep import MIN_SWEPT_REACH, HorizonSweep, trace_by_sweep
from wsnlab.coverage._sight.tracing import ViewshedBuffer, hide_behind_walls, trace_by_lines
from wsnlab.coverage._window import Window
from wsnlab.native import (
    CLOCK,
    BitTable,
    Floats,
    Ints,
    Struct,
    Words,
    address_of,
    ask,
    call,
    compiled,
    inline_method,
    inlined,
    reader,
    shared,
)
from wsnlab.native.lanes import LANES, MASKS

CACHE_BYTES = 512 * 2**20


class Viewsheds(Struct):
    """What a sensor at each cell's centre sees, as one bit for each cell of its window.

    A viewshed is traced when it is first asked for. Once the cache is full, the oldest gives way. A
    viewshed is listed only once it is whole, so a process that shares the cache may be killed at
    any moment.

    Attributes:
        buffer: Where a viewshed is traced, before it is copied into the cache.
        trace, tracer: The addresses of the routine that marks what the terrain leaves in sight, and
            of its struct.
        hide, hider: Likewise for the routine that then clears what walls hide. `hide` is 0 with
            none.
        columns: The length of the grid's rows.
        reach, side, pitch: Those of the `Window`.
        bits: A row for each entry of the cache.
        entry_of_cell, cell_of_entry: Which cell's viewshed is where. A cell with none has -1.
        seconds: One number, the time spent tracing by the `clock`. No algorithm is charged for it.
        traced_count: One number, how many viewsheds have been traced.
    """

    buffer: ViewshedBuffer
    trace: int
    tracer: int
    hide: int
    hider: int
    columns: int
    reach: int
    side: int
    pitch: int
    bits: BitTable
    entry_of_cell: Words
    cell_of_entry: Words
    seconds: Floats
    traced_count: Ints
    clock: int = CLOCK

    @classmethod
    def over(
        cls,
        eye: Eye,
        mast: float,
        window: Window,
        in_range: np.ndarray,
        cache_bytes: int = CACHE_BYTES,
    ) -> Self:
        """An empty cache. Only the cells of the square mask `in_range` are ever looked at."""
        buffer, cells = ViewshedBuffer.of(eye, mast, window, in_range), eye.rows * eye.columns
        sweeps = eye.heights.size and window.reach >= MIN_SWEPT_REACH
        tracer = HorizonSweep.of(buffer) if sweeps else buffer
        words = window.masks + MASKS
        entries = max(1, min(cells, cache_bytes // (4 * words)))
        views = cls(
            buffer=buffer,
            trace=address_of(trace_by_sweep if sweeps else trace_by_lines, type(tracer)),
            tracer=tracer.address,
            hide=address_of(hide_behind_walls, ViewshedBuffer) if len(eye.walls) else 0,
            hider=buffer.address,
            columns=eye.columns,
            reach=window.reach,
            side=window.side,
            pitch=window.pitch,
            bits=np.empty((entries, words), np.uint32),
            entry_of_cell=np.full(cells, -1, np.int32),
            cell_of_entry=np.empty(entries, np.int32),
            seconds=np.zeros(1),
            traced_count=np.zeros(1, np.int64),
        )
        views.keep_alive(tracer)
        return views

    @reader
    def traced(self) -> int:
        """How many viewsheds have been traced."""
        return int(self.traced_count[0])

    @property
    def swept(self) -> bool:
        """Whether a viewshed takes a sweep, and not a line for each cell."""
        return self.tracer != self.buffer.address

    def share(self) -> None:
        """Empty the cache, and from now on keep what forked processes add to it."""
        for name in ("bits", "entry_of_cell", "cell_of_entry", "seconds", "traced_count"):
            array = getattr(self, name)
            setattr(self, name, shared(array.shape, array.dtype))
        self.entry_of_cell[:] = -1

    def seen_from(self, row: int, column: int) -> np.ndarray:
        """The cell's viewshed, as `viewshed` gives it to compiled code."""
        cell = row * self.columns + column
        if self.entry_of_cell[cell] < 0:
            _trace(self, cell)
        return self.bits[self.entry_of_cell[cell]]

    def unpacked(self, row: int, column: int) -> np.ndarray:
        """The cell's viewshed as a square of zeros and ones."""
        strips = self.seen_from(row, column)[:-MASKS].reshape(-1, self.side)
        words = np.ascontiguousarray(strips.T, "<u4").view(np.uint8)
        return np.unpackbits(words, axis=1, bitorder="little")[:, : self.side]

    @inline_method
    def viewshed(self, row: int, column: int) -> np.ndarray:
        """The cell's viewshed, as `Window.masks` words and some zeros, until the next call."""
        cell = row * self.columns + column
        if self.entry_of_cell[cell] < 0:
            _trace(self, cell)
        return self.bits[self.entry_of_cell[cell]]


@inlined
def is_seen(viewshed: np.ndarray, side: int, row: int, column: int) -> bool:
    """A viewshed's bit for the cell at that row and column of a window with that side."""
    return (viewshed[column // LANES * side + row] >> (column % LANES)) & 1 == 1


@compiled
def _trace(views: Viewsheds, origin: int) -> None:
    """Trace the viewshed of the cell with that index, and put it in the cache."""
    began, traced_bits = ask(views.clock), views.buffer.bits
    for word in range(traced_bits.size):
        traced_bits[word] = 0
    call(views.trace, views.tracer, origin, views.seconds)
    if views.hide:
        call(views.hide, views.hider, origin, views.seconds)

    entry = views.traced_count[0] % len(views.bits)
    if views.traced_count[0] >= len(views.bits):
        views.entry_of_cell[views.cell_of_entry[entry]] = -1
    views.cell_of_entry[entry] = origin
    views.traced_count[0] += 1
    for word in range(views.bits.shape[1]):
        views.bits[entry, word] = traced_bits[word] if word < traced_bits.size else 0
    views.entry_of_cell[origin] = entry
    views.seconds[0] += ask(views.clock) - began
