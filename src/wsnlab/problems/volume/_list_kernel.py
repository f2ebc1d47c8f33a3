"""The kernel of a volume's coverage for demand, and for models that fade with the distance.

Each point has an integer *level*, which `PointScale` defines, and a *slot* holds the levels of one
placement. A sensor's *footprint* is the list of the points that it reaches, with what it adds to
each. It is worked out afresh at each move.
"""

import math

import numpy as np

from wsnlab.coverage import PointScale, Sensing, gain_between, levels_of, share_open
from wsnlab.native import Floats, FloatTable, Ints, Pointer, Struct, Words, WordTable, inlined, lean
from wsnlab.problems.volume._space import Box
from wsnlab.search import FROM, SENSOR, TO, Kernel, Routines, affordable_slots

# A model is tabulated at so many distances, from 0 to its reach.
_STEPS = 4096
# Past so many different radii, those that are nearly the same share a curve.
_MAX_CURVES = 1000


class LevelsInSpace(Struct):
    """The state of the kernel. The fitness is a total of integer weights over `grand_total`.

    Attributes:
        demand: The points as rows of x, y and z, sorted by x. With no rows, the cells are judged.
        cells, cell: The numbers of cells along x, y and z, and their side.
        reaches, curve_numbers: For each sensor, how far it detects, and its row of `curves`.
        curves: What a sensor adds to a level, at each step of the distance.
        weights, miss, initial, initial_total: Those of the `PointScale`.
        heaviest: The greatest of the `weights`.
        points, steps: Room for two footprints.
        scratch: The levels for whole placements.
        slots, totals: Each slot's levels and total.
    """

    demand: FloatTable
    cells: Ints
    cell: float
    reaches: Floats
    curve_numbers: Ints
    curves: WordTable
    weights: Ints
    heaviest: float
    miss: Words
    initial: Words
    initial_total: int
    grand_total: float
    points: WordTable
    steps: WordTable
    scratch: Words
    slots: WordTable
    totals: Ints


class ListTablesInSpace:
    """The read-only arrays of one instance, from which each trial gets a kernel of its own.

    `miss` is each point's probability of going undetected by the fixed sensors. `radii` are those
    of the kernel's sensors.
    """

    def __init__(self, space: Box, sensing: Sensing, miss: np.ndarray, radii: np.ndarray) -> None:
        weights = space.demand.weights if space.demand else np.ones(miss.size)
        self._space, self._scale = space, PointScale.of(sensing, weights, miss.ravel())
        self._reaches = np.array([radius + sensing.fringe_at(radius) for radius in radii.tolist()])
        tabulated = np.unique(radii)
        if len(tabulated) > _MAX_CURVES:
            tabulated = np.geomspace(tabulated[0], tabulated[-1], _MAX_CURVES)
        self._curve_numbers = np.searchsorted(tabulated, radii)
        self._curves = np.ones((len(tabulated), _STEPS), np.int32)
        for curve, radius in zip(self._curves, tabulated.tolist(), strict=True):
            if not sensing.sharp:
                distances = (
                    (np.arange(_STEPS) + 0.5) / _STEPS * (radius + sensing.fringe_at(radius))
                )
                curve[:] = levels_of(sensing, sensing.detection(distances, radius))

    def kernel(self) -> Kernel:
        """A kernel with empty slots."""
        space, scale = self._space, self._scale
        slots = affordable_slots(scale.levels.nbytes)
        points, steps = np.empty((2, 2, scale.levels.size + 1), np.int32)
        state = LevelsInSpace(
            demand=space.demand.xyz if space.demand else np.empty((0, 3)),
            cells=np.array(space.cells),
            cell=space.cell,
            reaches=self._reaches,
            curve_numbers=self._curve_numbers,
            curves=self._curves,
            weights=scale.weights,
            heaviest=max(scale.weights.max(), 1),
            miss=scale.miss,
            initial=scale.levels,
            initial_total=scale.total,
            grand_total=scale.grand_total,
            points=points,
            steps=steps,
            scratch=np.empty_like(scale.levels),
            slots=np.empty((slots, scale.levels.size), np.int32),
            totals=np.empty(slots, np.int64),
        )
        routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
        return Kernel.of(state, routines | {"uncovered": uncovered}, slots)


@inlined
def _first_from(demand: np.ndarray, x: float) -> int:
    """The first of the points whose x is at least this, by bisection."""
    low, high = 0, len(demand)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if demand[middle, 0] < x else (low, middle)
    return low


@inlined
def _span(k: LevelsInSpace, axis: int, middle: float, reach: float) -> tuple[int, int]:
    """The first cell along an axis whose centre may be within reach, and the one after the last."""
    first = int(max((middle - reach) / k.cell, 0.0))
    return first, int(min((middle + reach) / k.cell + 1, k.cells[axis]))


@lean
def _trace(k: LevelsInSpace, sensor: int, row: Pointer, at: int, buffer: int) -> int:
    """Write the footprint of the sensor at `row[at]` to a buffer, and give its length.

    A sensor with x < 0 is absent.
    """
    x, y, z, reach, found = row[at], row[at + 1], row[at + 2], k.reaches[sensor], 0
    if x < 0:
        return 0
    points, steps, curve = k.points[buffer], k.steps[buffer], k.curves[k.curve_numbers[sensor]]
    per_metre, demand, cell = _STEPS / reach, k.demand, k.cell
    if len(demand):
        for point in range(_first_from(demand, x - 1.001 * reach), len(demand)):
            dx, dy, dz = demand[point, 0] - x, demand[point, 1] - y, demand[point, 2] - z
            if dx > 1.001 * reach:
                break
            d = math.sqrt(dx * dx + dy * dy + dz * dz)
            points[found], steps[found] = point, curve[min(int(d * per_metre), _STEPS - 1)]
            found += d <= reach
        return found
    (west, east), (south, north) = _span(k, 0, x, reach), _span(k, 1, y, reach)
    for i in range(west, east):
        for j in range(south, north):
            across = ((i + 0.5) * cell - x) ** 2 + ((j + 0.5) * cell - y) ** 2
            if across > reach * reach:
                continue
            low, high = _span(k, 2, z, math.sqrt(reach * reach - across))
            for layer in range(low, high):
                d = math.sqrt(across + ((layer + 0.5) * cell - z) ** 2)
                points[found] = (i * k.cells[1] + j) * k.cells[2] + layer
                steps[found] = curve[min(int(d * per_metre), _STEPS - 1)]
                found += d <= reach
    return found


@lean
def _apply(k: LevelsInSpace, levels: np.ndarray, buffer: int, length: int, sign: int) -> int:
    """Add a buffer's footprint (sign 1) or take it away (-1), and give the change in the total."""
    points, steps, weights, miss, change = k.points[buffer], k.steps[buffer], k.weights, k.miss, 0
    for entry in range(np.uint64(length)):
        point = np.uint32(points[entry])
        before = levels[point]
        levels[point] = after = before + sign * steps[entry]
        change += weights[point] * gain_between(miss, before, after)
    return change


@lean
def _fill(k: LevelsInSpace, levels: np.ndarray, points: Pointer) -> int:
    """Put a placement into these levels, and give its total."""
    total, buffer = k.initial_total, np.int64(0)
    for point in range(levels.size):
        levels[point] = k.initial[point]
    for sensor in range(k.reaches.size):
        length = _trace(k, sensor, points, 3 * sensor, buffer)
        total += _apply(k, levels, buffer, length, np.int64(1))
    return total


@lean
def _move(k: LevelsInSpace, slot: int, move: Pointer, keep: bool) -> int:
    """The total after a move, which stays made only if `keep` is true."""
    levels, sensor = k.slots[slot], int(move[SENSOR])
    old, new, add, remove = np.int64(0), np.int64(1), np.int64(1), np.int64(-1)
    old_length = _trace(k, sensor, move, np.int64(FROM), old)
    new_length = _trace(k, sensor, move, np.int64(TO), new)
    total = k.totals[slot] + _apply(k, levels, old, old_length, remove)
    total += _apply(k, levels, new, new_length, add)
    if not keep:
        _apply(k, levels, new, new_length, remove)
        _apply(k, levels, old, old_length, add)
    return total


def whole(k: LevelsInSpace, _: int, points: Pointer) -> float:
    """The fitness of a whole placement, without using a slot."""
    return _fill(k, k.scratch, points) / k.grand_total


def hold(k: LevelsInSpace, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    k.totals[slot] = _fill(k, k.slots[slot], points)
    return k.totals[slot] / k.grand_total


def probe(k: LevelsInSpace, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    return _move(k, slot, move, np.bool_(False)) / k.grand_total


def commit(k: LevelsInSpace, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    k.totals[slot] = _move(k, slot, move, np.bool_(True))
    return k.totals[slot] / k.grand_total


def uncovered(k: LevelsInSpace, slot: int, position: Pointer) -> float:
    """How much a slot leaves open, from 0 to 1, of the cell or point of demand at a position."""
    point = 0
    if len(k.demand):
        point = _first_from(k.demand, position[0])
        while point < len(k.demand) and k.demand[point, 0] == position[0]:
            if k.demand[point, 1] == position[1] and k.demand[point, 2] == position[2]:
                return k.weights[point] / k.heaviest * share_open(k.miss, k.slots[slot, point])
            point += 1
        return 0.0
    for axis in range(3):
        index = min(max(int(position[axis] / k.cell), 0), k.cells[axis] - 1)
        point = point * k.cells[axis] + index
    return k.weights[point] / k.heaviest * share_open(k.miss, k.slots[slot, point])
