"""A fast scorer of whole placements under the binary model, where all cells weigh the same.

The cells that are still open are bits, in *strips* that are `LANES` columns wide and have a word
for each row. The window of cells around a sensor is cut into strips too, and each is cleared out of
the two strips of the field that it overlaps. The bits that were cleared are then counted.
"""

import functools
from collections.abc import Callable

import numpy as np

from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._sight import Viewsheds
from wsnlab.coverage._stamps import Bank
from wsnlab.native import Bits, BitTable, Ints, Pointer, Struct, inlined
from wsnlab.native.lanes import LANES, MASKS, erase, restore


class OpenCells(Struct):
    """The field as bits. The fitness is the number of covered cells over `grand_total`.

    Attributes:
        rows, columns: The size of the field, without padding.
        side, runs: The side of a sensor's window, and the number of strips in it.
        height: The number of words in a strip of the field.
        open, base_total: The cells that the fixed sensors leave open, and the number that they
            cover.
        scratch: The bits that sensors clear. It equals `open` between calls.
        corners: For each sensor, the word at which its window starts.
    """

    lattice: Lattice
    rows: int
    columns: int
    side: int
    runs: int
    height: int
    open: Bits
    scratch: Bits
    corners: Ints
    base_total: int
    grand_total: float


class WithDiscs(Struct):
    """The state where nothing blocks sight. `discs` has the bits for each place within a cell."""

    cells: OpenCells
    discs: BitTable


class WithViewsheds(Struct):
    """The state on terrain or among walls, where a sensor clears its viewshed."""

    cells: OpenCells
    views: Viewsheds


class BitTables:
    """The read-only arrays of one instance.

    `lacking` is nonzero at the open cells. It is the padded form of a grid of that `shape`.
    """

    def __init__(
        self,
        lattice: Lattice,
        bank: Bank,
        lacking: np.ndarray,
        shape: tuple[int, ...],
        views: Viewsheds | None,
    ) -> None:
        self._lattice, self._window, self._bank, self._views = lattice, bank.window, bank, views
        self._shape, (rows, columns) = shape, lacking.shape
        wide = np.zeros((rows + MASKS, (columns // LANES + 2) * LANES), np.uint8)
        wide[:rows, :columns] = lacking
        self._strips = np.ascontiguousarray(_packed(wide).T)

    def pays(self, sensors: int) -> bool:
        """Whether bitsets are quicker for that many sensors, which they always are."""
        return True

    def scorer(
        self, sensors: int, base_total: int, grand_total: float
    ) -> tuple[Struct, Callable[..., float]]:
        """The struct and the `whole` routine for so many sensors."""
        cells = OpenCells(
            lattice=self._lattice,
            rows=self._shape[0],
            columns=self._shape[1],
            side=self._window.side,
            runs=self._window.pitch // LANES,
            height=self._strips.shape[1],
            open=self._strips.ravel(),
            scratch=self._strips.flatten(),
            corners=np.empty(sensors, np.int64),
            base_total=base_total,
            grand_total=grand_total,
        )
        if self._views is None:
            return WithDiscs(cells=cells, discs=_discs(self._bank)), whole_by_discs
        return WithViewsheds(cells=cells, views=self._views), whole_by_viewsheds


@functools.lru_cache(maxsize=16)
def _discs(bank: Bank) -> np.ndarray:
    """The bank's stamps as bits. A stamp is a sensor's footprint from one place within a cell."""
    window, places = bank.window, 4**bank.shift
    masks = _packed(bank.stamps[LANES:-LANES].reshape(-1, window.pitch))
    discs = np.zeros((places, window.masks + MASKS), np.uint32)
    discs[:, :-MASKS] = masks.reshape(places, window.side, -1).mT.reshape(places, -1)
    return discs


def _packed(grid: np.ndarray) -> np.ndarray:
    return np.packbits(grid, axis=1, bitorder="little").view("<u4")


@inlined
def _clear(cells: OpenCells, sensor: int, row: int, column: int, masks: np.ndarray) -> None:
    """Clear the bits in `masks` out of the window of a sensor in that cell."""
    scratch, side, runs, height = cells.scratch, cells.side, cells.runs, cells.height
    cells.corners[sensor] = corner = column // LANES * height + row
    for run in range(runs):
        for step in range(0, side, MASKS):
            at = corner + run * height + step
            erase(scratch, at, at + height, masks, run * side + step, side - step, column % LANES)


@inlined
def _count_and_reset(cells: OpenCells, corner: int, strips: int, rows: int) -> int:
    """Count the newly covered cells in some strips, and reopen them, so that each counts once."""
    scratch, before, height, gain = cells.scratch, cells.open, cells.height, 0
    for strip in range(strips):
        for row in range(0, rows, MASKS):
            gain += restore(scratch, before, corner + strip * height + row)
    return gain


@inlined
def _fitness(cells: OpenCells) -> float:
    """The covered share, counted over the field, or over the sensors' windows if smaller."""
    total, reach, rows = cells.base_total, cells.side // 2, cells.rows
    first = reach // LANES
    strips = (reach + cells.columns - 1) // LANES + 1 - first
    if strips * rows < cells.corners.size * (cells.runs + 1) * cells.side:
        total += _count_and_reset(cells, first * cells.height + reach, strips, rows)
    else:
        for corner in cells.corners:
            total += _count_and_reset(cells, corner, cells.runs + 1, cells.side)
    return total / cells.grand_total


def whole_by_discs(k: WithDiscs, _: int, points: Pointer) -> float:
    """The covered share for a placement of x, y pairs. A sensor with a negative x is left out."""
    cells, discs, shift = k.cells, k.discs, k.cells.lattice.shift
    within = (1 << shift) - 1
    for sensor in range(cells.corners.size):
        if points[2 * sensor] < 0:
            cells.corners[sensor] = 0
            continue
        i, j = cells.lattice.snap(points[2 * sensor], points[2 * sensor + 1])
        _clear(cells, sensor, j >> shift, i >> shift, discs[((j & within) << shift) + (i & within)])
    return _fitness(cells)


def whole_by_viewsheds(k: WithViewsheds, _: int, points: Pointer) -> float:
    """The same as `whole_by_discs`, where each sensor covers only the cells that it sees."""
    cells = k.cells
    for sensor in range(cells.corners.size):
        if points[2 * sensor] < 0:
            cells.corners[sensor] = 0
            continue
        column, row = cells.lattice.snap(points[2 * sensor], points[2 * sensor + 1])
        _clear(cells, sensor, row, column, k.views.viewshed(row, column))
    return _fitness(cells)
