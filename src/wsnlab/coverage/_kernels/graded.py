"""The kernel of the coverage for cells that count by their probability of detection, on terrain.

That is the sigmoid model with no `threshold`. `mean.py` is faster but rounds otherwise, so this one
keeps the results of such studies as they are.

Each cell's *level* is the sum of -log(1 - p) over the mobile sensors
that see it, as an integer, so that taking a sensor away is exact. A table turns a level back into
the probability of a *miss*: that no sensor detects. A *slot* holds the levels of one placement.
"""

import numpy as np

from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._sight import Viewsheds
from wsnlab.coverage._window import Window
from wsnlab.native import Ints, Pointer, Struct, Words, WordTable, compiled
from wsnlab.native.lanes import LANES, first
from wsnlab.search import FROM, TO, Kernel, affordable_slots

# A level is -log(miss) times this.
PER_NAT = 1024
# One sensor adds no more, so that even the largest allowed number of them fits 32 bits.
TOP_LEVEL = 14 * PER_NAT
# The integers that stand for a probability of 1, and for the weight of the heaviest cell.
CERTAIN = 2**19
HEAVIEST = 2**16
# The probability of a miss at each level.
MISS = np.rint(CERTAIN * np.exp(-np.arange(TOP_LEVEL + 1) / PER_NAT)).astype(np.int32)


def graded_levels(detection: np.ndarray) -> np.ndarray:
    """The level that one sensor adds, for each of its probabilities of detection."""
    with np.errstate(divide="ignore"):
        return np.rint(np.minimum(-np.log1p(-detection) * PER_NAT, TOP_LEVEL)).astype(np.int32)


class GradedLevels(Struct):
    """The state of the kernel. The fitness is `initial` plus a total times `unit`.

    Attributes:
        lattice, views: The cells' centres, to which sensors are snapped, and what each of them
            sees.
        stride: The length of a row of the padded grid.
        stamp: The level that a sensor adds to each cell of its window, if it sees it.
        miss: The table `MISS`.
        open_weights: Each cell's weight times the probability that the static sensors miss it.
        scratch: The levels for whole placements, which are zero between calls.
        slots, totals: Each slot's levels and total.
    """

    lattice: Lattice
    views: Viewsheds
    sensors: int
    stride: int
    stamp: Words
    miss: Words
    open_weights: Words
    initial: float
    unit: float
    scratch: Words
    slots: WordTable
    totals: Ints


class GradedTables:
    """The read-only arrays of one instance, from which each trial gets a kernel of its own.

    `detection` is one sensor's probability over its window, and `miss` is each cell's probability
    of going undetected by the static sensors.
    """

    def __init__(
        self,
        lattice: Lattice,
        window: Window,
        detection: np.ndarray,
        miss: np.ndarray,
        weights: np.ndarray,
        views: Viewsheds,
    ) -> None:
        self._lattice, self._views = lattice, views
        self._stamp = window.widen(graded_levels(detection)).ravel()
        scale = HEAVIEST / weights.max()
        self._open_weights = window.pad(np.rint(weights * miss * scale).astype(np.int32))
        self._initial = float((weights * (1 - miss)).sum() / weights.sum())
        self._unit = 1 / (float(weights.sum()) * scale * CERTAIN)

    def kernel(self, sensors: int) -> Kernel:
        """A kernel with empty slots."""
        slots = affordable_slots(self._open_weights.nbytes)
        state = GradedLevels(
            lattice=self._lattice,
            views=self._views,
            sensors=sensors,
            stride=self._open_weights.shape[1],
            stamp=self._stamp,
            miss=MISS,
            open_weights=self._open_weights.ravel(),
            initial=self._initial,
            unit=self._unit,
            scratch=np.zeros(self._open_weights.size, np.int32),
            slots=np.empty((slots, self._open_weights.size), np.int32),
            totals=np.empty(slots, np.int64),
        )
        routines = {"hold": hold, "probe": probe, "commit": commit, "uncovered": uncovered}
        return Kernel.of(state, {"whole": whole, **routines}, slots)


@compiled
def _apply(k: GradedLevels, levels: np.ndarray, x: float, y: float, sign: int) -> int:
    """Add (sign 1) or remove (sign -1) a sensor, and return the change in the total."""
    column, row = k.lattice.snap(x, y)
    seen, side, pitch = k.views.viewshed(row, column), k.views.side, k.views.pitch
    stamp, miss, open_weights = k.stamp, k.miss, k.open_weights
    change = 0
    for run in range(side * pitch // LANES):
        dy, dx = run % side, run // side * LANES
        start = (row + dy) * k.stride + column + dx
        mask = np.int64(seen[run])
        while mask:
            lane = first(mask)
            mask &= mask - 1
            at = np.uint64(start + lane)
            before = levels[at]
            after = levels[at] = before + sign * stamp[np.uint64(dy * pitch + dx + lane)]
            drop = miss[np.uint64(min(before, TOP_LEVEL))] - miss[np.uint64(min(after, TOP_LEVEL))]
            change += open_weights[at] * drop
    return change


@compiled
def _apply_all(k: GradedLevels, levels: np.ndarray, points: Pointer, sign: int) -> int:
    change = 0
    for sensor in range(k.sensors):
        change += _apply(k, levels, points[2 * sensor], points[2 * sensor + 1], sign)
    return change


def whole(k: GradedLevels, _: int, points: Pointer) -> float:
    """The fitness of a whole placement, without using a slot."""
    total = _apply_all(k, k.scratch, points, np.int64(1))
    _apply_all(k, k.scratch, points, np.int64(-1))
    return k.initial + total * k.unit


def hold(k: GradedLevels, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    k.slots[slot] = 0
    k.totals[slot] = _apply_all(k, k.slots[slot], points, np.int64(1))
    return k.initial + k.totals[slot] * k.unit


def probe(k: GradedLevels, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    levels, add, remove = k.slots[slot], np.int64(1), np.int64(-1)
    total = k.totals[slot] + _apply(k, levels, move[FROM], move[FROM + 1], remove)
    if move[TO] >= 0:
        total += _apply(k, levels, move[TO], move[TO + 1], add)
        _apply(k, levels, move[TO], move[TO + 1], remove)
    _apply(k, levels, move[FROM], move[FROM + 1], add)
    return k.initial + total * k.unit


def commit(k: GradedLevels, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    k.totals[slot] += _apply(k, k.slots[slot], move[FROM], move[FROM + 1], np.int64(-1))
    k.totals[slot] += _apply(k, k.slots[slot], move[TO], move[TO + 1], np.int64(1))
    return k.initial + k.totals[slot] * k.unit


def uncovered(k: GradedLevels, slot: int, points: Pointer) -> float:
    """How much of the cell at an x and y a slot leaves open, from 0 to 1."""
    row, column = k.lattice.cell_at(points[0], points[1])
    at = (row + k.views.reach) * k.stride + column + k.views.reach
    return k.open_weights[at] / HEAVIEST * k.miss[min(k.slots[slot, at], TOP_LEVEL)] / CERTAIN
