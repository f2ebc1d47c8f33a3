"""The kernel of the coverage for cells that are either covered or not.

A sensor's *evidence* at a cell is -log(1 - p), scaled to an integer, and adds up over sensors. Its
*stamp* is its evidence over the window of cells around it. Each cell has an integer *level*: minus
the evidence that it still lacks, so it is covered from zero up. A *slot* holds the levels of one
placement.

A sensor adds its stamp to a window of levels, `LANES` cells of a row at a time. Integers make
taking it away exact, so a slot never drifts. Cells that do not count, and the padding, start at
zero and never change sides.
"""

import numpy as np

from wsnlab.coverage._kernels.bitset import BitTables
from wsnlab.coverage._kernels.byte_grid import ByteGridTables
from wsnlab.coverage._kernels.stamp_choice import StampSource, locate
from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._sight import Viewsheds
from wsnlab.coverage._stamps import Bank
from wsnlab.coverage._window import Window
from wsnlab.native import (
    Bytes,
    Floats,
    Ints,
    Pointer,
    ShortTable,
    Struct,
    Words,
    address_of,
    inlined,
)
from wsnlab.native.lanes import (
    ALL_LANES,
    LANES,
    above,
    count,
    deduct,
    keep,
    load,
    minus,
    plus,
    store,
    weigh,
)
from wsnlab.search import FROM, SENSOR, SPOILT, TO, Kernel, affordable_slots

# Past this level a further stamp may saturate, and could then not be taken away again. It takes
# 125 sensors on one cell.
SATURATING = 32_000
# The integer weight of the heaviest cell.
HEAVIEST = 2**15


class Levels(Struct):
    """The state of the kernel. The fitness is a total of integer weights over `grand_total`.

    Attributes:
        lattice: The positions that sensors are snapped to.
        sensors, width: The number of sensors, and of coordinates that each has.
        reach, side, pitch: Those of the `Window`. `stride` is the length of a row of the padded
            grid.
        stamps: All the stamps, end to end after a margin of `LANES` zeros.
        chooser, choose_stamp: The addresses of the struct and the routine that pick the stamp for
            the sensor in `described`. They are 0 if its place within its cell decides.
        lacking, base_total: The evidence that each cell needs after the fixed sensors, and the
            weight that those cover.
        weights: Each cell's weight, or empty if all weigh 1.
        scratch, corners: For whole placements: a grid that equals `lacking` between calls, and
            where each sensor's window starts.
        slots, totals: Each slot's levels, and the weight that it covers.
        saturating: Whether a level has passed `SATURATING`, which spoils the slot.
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
    lacking: Bytes
    weights: Words
    base_total: int
    grand_total: float
    scratch: Bytes
    slots: ShortTable
    totals: Ints
    corners: Ints
    described: Floats
    saturating: int = 0


class ThresholdTables:
    """The read-only arrays of one instance, from which each trial gets a kernel of its own.

    `lacking` is the evidence that each cell still needs, in the integers of the stamps.
    """

    def __init__(
        self, lattice: Lattice, window: Window, lacking: np.ndarray, weights: np.ndarray
    ) -> None:
        self._lattice, self._window, self._shape = lattice, window, lacking.shape
        counts = weights > 0
        self._lacking = window.pad(np.where(counts, lacking, 0).astype(np.uint8))
        units, self._weights = counts, np.empty(0, np.int32)
        if np.ptp(weights[counts]) > 0:
            units = np.ceil(weights * (HEAVIEST / weights.max())).astype(np.int32)
            self._weights = window.pad(units).ravel()
        self._base_total, self._grand_total = int(units[lacking == 0].sum()), float(units.sum())
        self._faster_whole: BitTables | ByteGridTables | None = None

    def speed_up_whole_placements(self, bank: Bank, views: Viewsheds | None, binary: bool) -> None:
        """Use a faster scorer for whole placements, if one suits sensors with that one bank."""
        if self._weights.size:
            return
        if binary:
            self._faster_whole = BitTables(self._lattice, bank, self._lacking, self._shape, views)
        elif views is None:
            (rows, columns), reach = self._shape, self._window.reach
            field = self._lacking[reach : reach + rows, reach : reach + columns]
            self._faster_whole = ByteGridTables(self._lattice, bank, field)

    def kernel(self, sensors: int, width: int, source: StampSource) -> Kernel:
        """A kernel with empty slots, for sensors with so many coordinates."""
        window, chooser, routine = self._window, source.state, source.routine
        slots = affordable_slots(2 * self._lacking.size)
        state = Levels(
            lattice=self._lattice,
            sensors=sensors,
            width=width,
            reach=window.reach,
            side=window.side,
            pitch=window.pitch,
            stride=self._lacking.shape[1],
            stamps=source.stamps,
            chooser=chooser.address if chooser else 0,
            choose_stamp=address_of(routine, type(chooser)) if routine else 0,
            lacking=self._lacking.ravel(),
            weights=self._weights,
            base_total=self._base_total,
            grand_total=self._grand_total,
            scratch=self._lacking.flatten(),
            slots=np.empty((slots, self._lacking.size), np.int16),
            totals=np.empty(slots, np.int64),
            corners=np.empty(sensors, np.int64),
            described=np.zeros(3),
        )
        state.keep_alive(chooser)
        routines = {"hold": hold, "probe": probe, "commit": commit, "uncovered": uncovered}
        if self._faster_whole is None or not self._faster_whole.pays(sensors):
            return Kernel.of(state, {"whole": whole, **routines}, slots)
        scorer, routine = self._faster_whole.scorer(sensors, self._base_total, self._grand_total)
        return Kernel.of(state, {"whole": routine, **routines}, slots, scorer)


@inlined
def _weight_of(weights: np.ndarray, mask: int, at: int) -> int:
    """The weight of those of the `LANES` cells from `at` whose bit is set in the mask."""
    return weigh(mask, weights, at) if weights.size else count(mask)


@inlined
def _add(k: Levels, levels: np.ndarray, corner: int, stamp: int) -> int:
    """Add a stamp, and return the weight of the cells that it newly covers."""
    stamps, weights, side, stride, pitch = k.stamps, k.weights, k.side, k.stride, k.pitch
    gain, saturating = 0, 0
    for lane in range(0, pitch, LANES):
        for row in range(side):
            at = corner + row * stride + lane
            before = load(levels, at)
            after = plus(before, load(stamps, stamp + row * pitch + lane))
            store(levels, at, after)
            gain += _weight_of(weights, above(after, -1) ^ above(before, -1), at)
            saturating |= above(after, SATURATING)
    k.saturating |= saturating
    return gain


@inlined
def _loss(k: Levels, levels: np.ndarray, corner: int, stamp: int, remove: bool) -> int:
    """The weight of the cells that would be open without a stamp, which is removed if asked."""
    stamps, weights, side, stride, pitch = k.stamps, k.weights, k.side, k.stride, k.pitch
    loss = 0
    for lane in range(0, pitch, LANES):
        for row in range(side):
            at = corner + row * stride + lane
            before = load(levels, at)
            after = minus(before, load(stamps, stamp + row * pitch + lane))
            if remove:
                store(levels, at, after)
            loss += _weight_of(weights, above(after, -1) ^ above(before, -1), at)
    return loss


@inlined
def _gain(
    k: Levels, levels: np.ndarray, corner: int, stamp: int, old: int, dy: int, dx: int
) -> int:
    """The weight that a sensor would newly cover from its new cell, having left its old one.

    The new cell is dy rows and dx columns from the old, whose stamp `old` is still in the levels.
    """
    stamps, weights, side, stride, pitch = k.stamps, k.weights, k.side, k.stride, k.pitch
    gain = 0
    for lane in range(0, pitch, LANES):
        low, high = min(max(-dx - lane, 0), LANES), min(max(side - dx - lane, 0), LANES)
        shared = (ALL_LANES << low) & ((1 << high) - 1)
        shared_rows = np.uint64(side if shared else 0)
        for row in range(side):
            at = corner + row * stride + lane
            # The margin at the start of the bank stands in for rows that the old stamp lacks.
            overlaps = np.uint64(row + dy) < shared_rows
            source = (old + (row + dy) * pitch + lane + dx) * overlaps
            before = minus(load(levels, at), keep(shared, load(stamps, source)))
            after = plus(before, load(stamps, stamp + row * pitch + lane))
            gain += _weight_of(weights, above(after, -1) ^ above(before, -1), at)
    return gain


@inlined
def _count_and_reset(scratch: np.ndarray, lacking: np.ndarray, weights: np.ndarray, at: int) -> int:
    """Of the `LANES` cells from `at`, the weight that the mobile sensors have newly covered.

    Their scratch values are reset, so that a cell in two sensors' windows counts once.
    """
    before = load(lacking, at)
    gain = _weight_of(weights, above(before, 0) ^ above(load(scratch, at), 0), at)
    store(scratch, at, before)
    return gain


def whole(k: Levels, _: int, points: Pointer) -> float:
    """Subtract each sensor's stamp from what the cells lack, and count those that reach zero.

    No sensor is taken away again, so bytes that stop at zero will do, at half the memory traffic.
    """
    scratch, lacking, stamps, weights = k.scratch, k.lacking, k.stamps, k.weights
    side, stride, pitch, total = k.side, k.stride, k.pitch, k.base_total
    for sensor in range(k.sensors):
        if points[k.width * sensor] < 0:
            k.corners[sensor] = 0
            continue
        row, column, stamp = locate(k, sensor, points, k.width * sensor, np.int64(0))
        k.corners[sensor] = corner = row * stride + column
        for lane in range(0, pitch, LANES):
            for row in range(side):
                deduct(scratch, corner + row * stride + lane, stamps, stamp + row * pitch + lane)
    # Count over the whole field, or over the sensors' windows if they are smaller.
    if scratch.size < 2 * k.sensors * side * pitch:
        for at in range(0, scratch.size, LANES):
            total += _count_and_reset(scratch, lacking, weights, at)
    else:
        for sensor in range(k.sensors):
            for lane in range(k.corners[sensor], k.corners[sensor] + pitch, LANES):
                for row in range(side):
                    total += _count_and_reset(scratch, lacking, weights, lane + row * stride)
    return total / k.grand_total


def hold(k: Levels, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    levels, lacking, total = k.slots[slot], k.lacking, k.base_total
    for at in range(lacking.size):
        levels[at] = -np.int16(lacking[at])
    k.saturating = 0
    for sensor in range(k.sensors):
        if points[k.width * sensor] >= 0:
            row, column, stamp = locate(k, sensor, points, k.width * sensor, np.int64(0))
            total += _add(k, levels, row * k.stride + column, stamp)
    k.totals[slot] = total
    return SPOILT if k.saturating else total / k.grand_total


def probe(k: Levels, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    levels, sensor, total = k.slots[slot], int(move[SENSOR]), k.totals[slot]
    old_row, old_column, old = -k.side, -k.side, 0
    if move[FROM] >= 0:
        old_row, old_column, old = locate(k, sensor, move, np.int64(FROM), np.int64(0))
        total -= _loss(k, levels, old_row * k.stride + old_column, old, False)
    if move[TO] >= 0:
        row, column, stamp = locate(k, sensor, move, np.int64(TO), np.int64(1))
        corner = row * k.stride + column
        total += _gain(k, levels, corner, stamp, old, row - old_row, column - old_column)
    return total / k.grand_total


def commit(k: Levels, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    levels, sensor = k.slots[slot], int(move[SENSOR])
    k.saturating = 0
    if move[FROM] >= 0:
        row, column, stamp = locate(k, sensor, move, np.int64(FROM), np.int64(0))
        k.totals[slot] -= _loss(k, levels, row * k.stride + column, stamp, True)
    if move[TO] >= 0:
        row, column, stamp = locate(k, sensor, move, np.int64(TO), np.int64(0))
        k.totals[slot] += _add(k, levels, row * k.stride + column, stamp)
    return SPOILT if k.saturating else k.totals[slot] / k.grand_total


def uncovered(k: Levels, slot: int, points: Pointer) -> float:
    """How much of the cell at an x and y a slot leaves open, from 0 to 1."""
    row, column = k.lattice.cell_at(points[0], points[1])
    at = (row + k.reach) * k.stride + column + k.reach
    if k.slots[slot, at] >= 0:
        return 0.0
    return k.weights[at] / HEAVIEST if k.weights.size else 1.0
