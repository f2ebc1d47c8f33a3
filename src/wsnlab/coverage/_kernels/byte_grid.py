"""A fast scorer of whole placements, for equal sensors on flat ground whose cells weigh the same.

A sensor's *stamp* is the evidence, -log(1 - p) scaled to a byte, that it gives the cells around it.
Each stamp is subtracted from the evidence that the cells lack, in bytes that stop at zero, and the
cells left above zero are counted as open. That is bound by memory traffic. So the grid is kept
small enough for a level-1 cache: its rows share their margins, which hold zeros and so stay as they
are, whatever spills into them. And all that is read in order starts on a cache line.
"""

from collections.abc import Callable

import numpy as np

from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._stamps import Bank
from wsnlab.coverage._window import round_up
from wsnlab.native import Bytes, Ints, Pointer, Struct, aligned, inlined
from wsnlab.native.lanes import BLOCK, LANES, deduct, refill

# Some processors store a vector much sooner at a multiple of this many bytes. So a window starts
# that early, if the zeros that pad each row of a stamp allow.
WORD = 4


class ByteGrid(Struct):
    """The state of the scorer.

    Attributes:
        side, pitch: Those of the `Window`. `stride` is the length of a row of the grid.
        first, last: The field's cells lie between these indices of the grid.
        lacking: The evidence that each cell needs after the fixed sensors.
        scratch: The grid that stamps are subtracted from. It equals `lacking` between calls.
        corners, sources: For each sensor that is present, where its window and its stamp start.
        cells: The number of cells that count.
    """

    lattice: Lattice
    side: int
    pitch: int
    stride: int
    first: int
    last: int
    stamps: Bytes
    lacking: Bytes
    scratch: Bytes
    corners: Ints
    sources: Ints
    cells: float


class ByteGridTables:
    """The read-only arrays of one instance, made from the field's `lacking` without margins."""

    def __init__(self, lattice: Lattice, bank: Bank, lacking: np.ndarray) -> None:
        self._lattice, self._bank, self._rows = lattice, bank, len(lacking)
        reach, columns = bank.window.reach, lacking.shape[1]
        self._stride = round_up(columns + reach + 1, 8)
        grid = np.pad(lacking, ((reach, reach + 2), (reach, self._stride - columns - reach)))
        self._lacking = aligned(np.pad(grid.ravel(), (0, bank.window.pitch + BLOCK)))

    def pays(self, sensors: int) -> bool:
        """Whether going over the whole field costs less than over the sensors' windows would."""
        return self._lacking.size < 2 * sensors * self._bank.window.side * self._bank.window.pitch

    def scorer(self, sensors: int, _: int, cells: float) -> tuple[Struct, Callable[..., float]]:
        """The struct and the `whole` routine for so many sensors, and so many cells that count."""
        window, stride = self._bank.window, self._stride
        grid = ByteGrid(
            lattice=self._lattice,
            side=window.side,
            pitch=window.pitch,
            stride=stride,
            first=window.reach * stride // LANES * LANES,
            last=(window.reach + self._rows) * stride,
            stamps=self._bank.stamps,
            lacking=self._lacking,
            scratch=aligned(self._lacking),
            corners=np.empty(sensors, np.int64),
            sources=np.empty(sensors, np.int64),
            cells=cells,
        )
        return grid, whole


@inlined
def _locate(k: ByteGrid, points: Pointer) -> int:
    """Note where each sensor's window and stamp start, and give the number of sensors present."""
    lattice, corners, sources, present = k.lattice, k.corners, k.sources, 0
    shift, stride, size = lattice.shift, k.stride, k.side * k.pitch
    within, slack = (1 << shift) - 1, WORD - 1 if k.pitch - k.side >= WORD - 1 else 0
    for sensor in range(corners.size):
        if points[2 * sensor] >= 0:
            i, j = lattice.snap(points[2 * sensor], points[2 * sensor + 1])
            stamp, early = ((j & within) << shift) + (i & within), (i >> shift) & slack
            corners[np.uint64(present)] = (j >> shift) * stride + (i >> shift) - early
            sources[np.uint64(present)] = LANES + stamp * size - early
            present += 1
    return present


def whole(k: ByteGrid, _: int, points: Pointer) -> float:
    """The covered share of the cells, for a whole placement."""
    scratch, stamps, corners, sources = k.scratch, k.stamps, k.corners, k.sources
    side, stride, pitch, present = k.side, k.stride, k.pitch, _locate(k, points)
    for run in range(pitch // LANES):
        for sensor in range(present):
            at, source = corners[sensor] + run * LANES, sources[sensor] + run * LANES
            for row in range(side):
                deduct(scratch, at + row * stride, stamps, source + row * pitch)
    return (k.cells - refill(scratch, k.lacking, k.first, k.last)) / k.cells
