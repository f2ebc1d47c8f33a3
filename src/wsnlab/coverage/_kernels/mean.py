"""The kernel of the coverage under `threshold = "mean"`, where a cell counts by its probability.

A cell's *loss* is its weight times the probability that every sensor misses it. Its *level* says
how often the heaviest cell's weight must be halved to give that loss. Levels add up over sensors,
so they are kept as integers, from which a sensor can be taken away exactly. `halved` turns `LANES`
of them into losses at once, with no table. The fitness falls in line with the total loss.

A level is 16 bits, and counts up from `_LOWEST`. A sensor's *stamp* has a byte for each cell of the
window around it, from which `_stamp_levels` gives what it adds. A *slot* holds the levels of one
placement. Stamps are chosen and cut as for the threshold kernel.
"""

from typing import Any

import numpy as np

from wsnlab.coverage._kernels.stamp_choice import StampSource, locate
from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._stamps import CERTAIN_BYTE, SQUARE_SHIFT
from wsnlab.coverage._window import Window
from wsnlab.native import (
    Bytes,
    Floats,
    Ints,
    Pointer,
    Shorts,
    ShortTable,
    Struct,
    address_of,
    compiled,
    inlined,
)
from wsnlab.native.lanes import (
    ALL_LANES,
    HALVING_STEPS,
    LANES,
    above,
    halved,
    keep,
    load,
    minus,
    no_sums,
    plus,
    squared,
    store,
    tally,
    total_of,
)
from wsnlab.search import FROM, SENSOR, SPOILT, TO, Kernel, affordable_slots

# A cell that is lighter than this share of the heaviest would have too few steps of loss.
LIGHTEST = 1 / 16
_LOWEST = -(2**15)
# What a sensor adds where it is certain to detect, which leaves no loss.
_CERTAIN = CERTAIN_BYTE**2 >> SQUARE_SHIFT
# Past this level a further stamp may saturate, and could then not be taken away again. It takes 35
# sensors that are certain of one cell.
_SATURATING = 2**15 - 1 - _CERTAIN


class MeanLevels(Struct):
    """The state of the kernel. The fitness is 1 less the total loss times `unit`.

    Attributes:
        lattice: The positions that sensors are snapped to.
        sensors, width: The number of sensors, and of coordinates that each has.
        reach, side, pitch: Those of the `Window`. `stride` is the length of a row of the padded
            grid.
        stamps, chooser, choose_stamp, described: The stamps, and how `locate` picks one.
        initial, initial_loss: The levels and the total loss that the fixed sensors leave.
        scratch, corners: For whole placements: levels that equal `initial` between calls, and where
            each sensor's window starts.
        slots, losses: Each slot's levels and total loss.
        saturating: Whether a level has passed `_SATURATING`, which spoils the slot.
    """

    lattice: Lattice
    sensors: int
    width: int
    reach: int
    side: int
    pitch: int
    stride: int
    stamps: Bytes
    chooser: int
    choose_stamp: int
    described: Floats
    initial: Shorts
    initial_loss: int
    unit: float
    scratch: Shorts
    corners: Ints
    slots: ShortTable
    losses: Ints
    saturating: int = 0


class MeanTables:
    """The read-only arrays of one instance, from which each trial gets a kernel of its own.

    `miss` is each cell's probability of going undetected by the fixed sensors.
    """

    def __init__(
        self, lattice: Lattice, window: Window, miss: np.ndarray, weights: np.ndarray
    ) -> None:
        self._lattice, self._window = lattice, window
        losses = weights * miss
        self._missed = float(losses.sum() / weights.sum())
        with np.errstate(divide="ignore"):
            steps = np.rint(np.minimum(np.log2(weights.max() / losses) * HALVING_STEPS, _CERTAIN))
        # The padding has no loss.
        self._initial = window.pad((steps - _CERTAIN).astype(np.int16)) + (_LOWEST + _CERTAIN)
        self._initial_loss = _total_loss(self._initial.ravel())

    def kernel(self, sensors: int, width: int, source: StampSource) -> Kernel:
        """A kernel with empty slots, for sensors with so many coordinates."""
        window, chooser, routine = self._window, source.state, source.routine
        slots = affordable_slots(self._initial.nbytes)
        state = MeanLevels(
            lattice=self._lattice,
            sensors=sensors,
            width=width,
            reach=window.reach,
            side=window.side,
            pitch=window.pitch,
            stride=self._initial.shape[1],
            stamps=source.stamps,
            chooser=chooser.address if chooser else 0,
            choose_stamp=address_of(routine, type(chooser)) if routine else 0,
            described=np.zeros(3),
            initial=self._initial.ravel(),
            initial_loss=self._initial_loss,
            unit=self._missed / max(self._initial_loss, 1),
            scratch=self._initial.flatten(),
            corners=np.empty(sensors, np.int64),
            slots=np.empty((slots, self._initial.size), np.int16),
            losses=np.empty(slots, np.int64),
        )
        state.keep_alive(chooser)
        routines = {"hold": hold, "probe": probe, "commit": commit, "uncovered": uncovered}
        return Kernel.of(state, {"whole": whole, **routines}, slots)


@compiled
def _total_loss(levels: np.ndarray) -> int:
    loss = 0
    for at in range(0, levels.size, LANES):
        loss += total_of(tally(no_sums(), halved(load(levels, at))))
    return loss


@inlined
def _stamp_levels(stamps: np.ndarray, at: int) -> Any:
    """What the `LANES` bytes of a stamp from `at` add to the levels."""
    return squared(load(stamps, at), SQUARE_SHIFT)


@inlined
def _add(k: MeanLevels, levels: np.ndarray, corner: int, stamp: int) -> int:
    """Add a stamp, and return by how much the loss falls."""
    stamps, side, stride, pitch = k.stamps, k.side, k.stride, k.pitch
    fall, saturating = 0, 0
    for lane in range(0, pitch, LANES):
        sums = no_sums()
        for row in range(side):
            at = corner + row * stride + lane
            before = load(levels, at)
            after = plus(before, _stamp_levels(stamps, stamp + row * pitch + lane))
            store(levels, at, after)
            sums = tally(sums, minus(halved(before), halved(after)))
            saturating |= above(after, _SATURATING)
        fall += total_of(sums)
    k.saturating |= saturating
    return fall


@inlined
def _rise(k: MeanLevels, levels: np.ndarray, corner: int, stamp: int, remove: bool) -> int:
    """By how much the loss would rise without a stamp, which is removed if asked."""
    stamps, side, stride, pitch = k.stamps, k.side, k.stride, k.pitch
    rise = 0
    for lane in range(0, pitch, LANES):
        sums = no_sums()
        for row in range(side):
            at = corner + row * stride + lane
            before = load(levels, at)
            after = minus(before, _stamp_levels(stamps, stamp + row * pitch + lane))
            if remove:
                store(levels, at, after)
            sums = tally(sums, minus(halved(after), halved(before)))
        rise += total_of(sums)
    return rise


@inlined
def _fall(
    k: MeanLevels, levels: np.ndarray, corner: int, stamp: int, old: int, dy: int, dx: int
) -> int:
    """By how much the loss would fall with a sensor in its new cell, having left its old one.

    The new cell is dy rows and dx columns from the old, whose stamp `old` is still in the levels.
    """
    stamps, side, stride, pitch = k.stamps, k.side, k.stride, k.pitch
    fall = 0
    for lane in range(0, pitch, LANES):
        low, high = min(max(-dx - lane, 0), LANES), min(max(side - dx - lane, 0), LANES)
        shared = (ALL_LANES << low) & ((1 << high) - 1)
        shared_rows, sums = np.uint64(side if shared else 0), no_sums()
        for row in range(side):
            # The margin at the start of the bank stands in for rows that the old stamp lacks.
            source = (old + (row + dy) * pitch + lane + dx) * (np.uint64(row + dy) < shared_rows)
            held = load(levels, corner + row * stride + lane)
            before = minus(held, keep(shared, _stamp_levels(stamps, source)))
            after = plus(before, _stamp_levels(stamps, stamp + row * pitch + lane))
            sums = tally(sums, minus(halved(before), halved(after)))
        fall += total_of(sums)
    return fall


@inlined
def _measure_and_reset(k: MeanLevels, first: int, end: int, step: int) -> int:
    """By how much the loss has fallen in some runs of `LANES` scratch levels, which are reset."""
    scratch, initial, sums = k.scratch, k.initial, no_sums()
    for at in range(first, end, step):
        before = load(initial, at)
        sums = tally(sums, minus(halved(before), halved(load(scratch, at))))
        store(scratch, at, before)
    return total_of(sums)


def whole(k: MeanLevels, _: int, points: Pointer) -> float:
    """Add all the stamps first, and then measure each cell once. A level may saturate here."""
    scratch, stamps, side, stride, pitch = k.scratch, k.stamps, k.side, k.stride, k.pitch
    loss = k.initial_loss
    for sensor in range(k.sensors):
        k.corners[sensor] = 0
        if points[k.width * sensor] < 0:
            continue
        row, column, stamp = locate(k, sensor, points, k.width * sensor, np.int64(0))
        k.corners[sensor] = corner = row * stride + column
        for lane in range(0, pitch, LANES):
            for row in range(side):
                at, added = corner + row * stride + lane, stamp + row * pitch + lane
                store(scratch, at, plus(load(scratch, at), _stamp_levels(stamps, added)))
    # Measure the whole field, a part at a time, or the sensors' windows if they are smaller.
    if scratch.size < k.sensors * side * pitch:
        for first in range(0, scratch.size, 2**16):
            loss -= _measure_and_reset(k, first, min(first + 2**16, scratch.size), LANES)
    else:
        for sensor in range(k.sensors):
            for first in range(k.corners[sensor], k.corners[sensor] + pitch, LANES):
                loss -= _measure_and_reset(k, first, first + side * stride, stride)
    return 1 - loss * k.unit


def hold(k: MeanLevels, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    levels, initial, loss = k.slots[slot], k.initial, k.initial_loss
    for at in range(initial.size):
        levels[at] = initial[at]
    k.saturating = 0
    for sensor in range(k.sensors):
        if points[k.width * sensor] >= 0:
            row, column, stamp = locate(k, sensor, points, k.width * sensor, np.int64(0))
            loss -= _add(k, levels, row * k.stride + column, stamp)
    k.losses[slot] = loss
    return SPOILT if k.saturating else 1 - loss * k.unit


def probe(k: MeanLevels, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    levels, sensor, loss = k.slots[slot], int(move[SENSOR]), k.losses[slot]
    old_row, old_column, old = -k.side, -k.side, 0
    if move[FROM] >= 0:
        old_row, old_column, old = locate(k, sensor, move, np.int64(FROM), np.int64(0))
        loss += _rise(k, levels, old_row * k.stride + old_column, old, False)
    if move[TO] >= 0:
        row, column, stamp = locate(k, sensor, move, np.int64(TO), np.int64(1))
        corner = row * k.stride + column
        loss -= _fall(k, levels, corner, stamp, old, row - old_row, column - old_column)
    return 1 - loss * k.unit


def commit(k: MeanLevels, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    levels, sensor = k.slots[slot], int(move[SENSOR])
    k.saturating = 0
    if move[FROM] >= 0:
        row, column, stamp = locate(k, sensor, move, np.int64(FROM), np.int64(0))
        k.losses[slot] += _rise(k, levels, row * k.stride + column, stamp, True)
    if move[TO] >= 0:
        row, column, stamp = locate(k, sensor, move, np.int64(TO), np.int64(0))
        k.losses[slot] -= _add(k, levels, row * k.stride + column, stamp)
    return SPOILT if k.saturating else 1 - k.losses[slot] * k.unit


def uncovered(k: MeanLevels, slot: int, points: Pointer) -> float:
    """How much of the cell at an x and y a slot leaves open, from 0 to 1."""
    row, column = k.lattice.cell_at(points[0], points[1])
    steps = k.slots[slot, (row + k.reach) * k.stride + column + k.reach] - _LOWEST
    return 0.5 ** (steps / HALVING_STEPS) if steps < _CERTAIN else 0.0
