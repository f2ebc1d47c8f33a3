"""Whole placements under the binary model, where all cells weigh the same.

The open cells are bits, in *strips* that are `LANES` columns wide and have a word for each row. A
sensor's window is cut into strips too, and each is cleared out of the two that it overlaps.
"""

import functools
from collections.abc import Callable

import numpy as np

from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._sight import Viewsheds
from wsnlab.coverage._stamps import Bank
from wsnlab.native import Bits, BitTable, Ints, Pointer, Struct, inlined
from wsnlab.native.lanes import LANES, MASKS, erase, restore


class Board(Struct):
    """`open` is what the static sensors leave, and `scratch` equals it between calls."""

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


class Flat(Struct):
    """`discs` has the masks for each place within a cell."""

    board: Board
    discs: BitTable


class Hilly(Struct):
    board: Board
    views: Viewsheds


class BitTables:
    """The read-only arrays of one instance. `lacking` is padded, from a grid of that `shape`."""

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
        """A struct, and the `whole` routine for it."""
        board = Board(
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
            return Flat(board=board, discs=_discs(self._bank)), on_flat
        return Hilly(board=board, views=self._views), on_hilly


@functools.lru_cache(maxsize=16)
def _discs(bank: Bank) -> np.ndarray:
    """The bank's stamps as bits."""
    window, places = bank.window, 4**bank.shift
    masks = _packed(bank.stamps[LANES:-LANES].reshape(-1, window.pitch))
    discs = np.zeros((places, window.masks + MASKS), np.uint32)
    discs[:, :-MASKS] = masks.reshape(places, window.side, -1).mT.reshape(places, -1)
    return discs


def _packed(cells: np.ndarray) -> np.ndarray:
    return np.packbits(cells, axis=1, bitorder="little").view("<u4")


@inlined
def _clear(board: Board, sensor: int, row: int, column: int, masks: np.ndarray) -> None:
    scratch, side, runs, height = board.scratch, board.side, board.runs, board.height
    board.corners[sensor] = corner = column // LANES * height + row
    for run in range(runs):
        for step in range(0, side, MASKS):
            at = corner + run * height + step
            erase(scratch, at, at + height, masks, run * side + step, side - step, column % LANES)


@inlined
def _settle(board: Board, corner: int, strips: int, rows: int) -> int:
    """Count the newly covered cells in some strips, and reopen them, so that each counts once."""
    scratch, before, height, gain = board.scratch, board.open, board.height, 0
    for strip in range(strips):
        for row in range(0, rows, MASKS):
            gain += restore(scratch, before, corner + strip * height + row)
    return gain


@inlined
def _fitness(board: Board) -> float:
    """Go over the field, or over the sensors' windows if they are smaller."""
    total, reach, rows = board.base_total, board.side // 2, board.rows
    first = reach // LANES
    strips = (reach + board.columns - 1) // LANES + 1 - first
    if strips * rows < board.corners.size * (board.runs + 1) * board.side:
        total += _settle(board, first * board.height + reach, strips, rows)
    else:
        for corner in board.corners:
            total += _settle(board, corner, board.runs + 1, board.side)
    return total / board.grand_total


def on_flat(k: Flat, _: int, points: Pointer) -> float:
    board, discs, shift = k.board, k.discs, k.board.lattice.shift
    within = (1 << shift) - 1
    for sensor in range(board.corners.size):
        if points[2 * sensor] < 0:
            board.corners[sensor] = 0
            continue
        i, j = board.lattice.snap(points[2 * sensor], points[2 * sensor + 1])
        _clear(board, sensor, j >> shift, i >> shift, discs[((j & within) << shift) + (i & within)])
    return _fitness(board)


def on_hilly(k: Hilly, _: int, points: Pointer) -> float:
    board = k.board
    for sensor in range(board.corners.size):
        if points[2 * sensor] < 0:
            board.corners[sensor] = 0
            continue
        column, row = board.lattice.snap(points[2 * sensor], points[2 * sensor + 1])
        _clear(board, sensor, row, column, k.views.viewshed(row, column))
    return _fitness(board)
