"""The kernel of a barrier: the total movement, or for a broken barrier the least total gap.

The least total gap is the assignment problem of `Belt.least_gaps`. Every sensor begins assigned to
itself, and each copy of the west edge then gets its chain by one shortest augmenting path, as in
the Hungarian method. That is Dijkstra's algorithm on a dense table.

Gaps are whole *units*, rounded up, so any gap at all is seen. The low bits of a distance carry a
sensor's number, so that one vector minimum finds both. Movement is in whole units too, and a
*slot*, which holds one placement, never drifts.

A move that leaves the slot's chains as good as they were, with no gap, needs no search.
"""

import math

import numpy as np

from wsnlab.native import (
    FloatTable,
    Ints,
    IntTable,
    Pointer,
    Struct,
    Words,
    WordTable,
    inlined,
    lean,
)
from wsnlab.native.lanes import RELAXED, SETTLED, relax
from wsnlab.problems.barrier.belt import Belt
from wsnlab.problems.targets.geometry import TOLERANCE
from wsnlab.search import (
    SENSOR,
    TO,
    Kernel,
    Routines,
    affordable_slots,
    compiled_infeasible_fitness,
)

# In place of a row: the column is not assigned.
_FREE = -1


class Chains(Struct):
    """The state of the kernel. Rows and columns are the sensors, and then the copies of an edge.

    Attributes:
        nodes, pitch: The number of rows and of columns, and that rounded up for vector code.
        bits: How many low bits of a gap are 0, to make room for the number of a row or a column.
        gap_units, travel_units: How many of each make a metre.
        xs, ys: The sensors' positions, with a row for each slot. The last is for whole placements.
        gaps: For each slot, the table of the gap from each row to each column.
        before, after: For each slot, the row that each column is assigned, and the way back.
        total_gaps, travels: For each slot, in units.
        prices, distances, settled: For each column, its dual, and the state of Dijkstra's search.
        assigned, following: The assignment that was last worked out, by column and by row.
    """

    start: FloatTable
    width: float
    radius: float
    nodes: int
    pitch: int
    bits: int
    gap_units: float
    travel_units: float
    xs: FloatTable
    ys: FloatTable
    gaps: WordTable
    before: IntTable
    after: IntTable
    total_gaps: Ints
    travels: Ints
    prices: Words
    distances: Words
    settled: Words
    assigned: Ints
    following: Ints


def chains_kernel(belt: Belt, start: np.ndarray) -> Kernel:
    """A kernel with empty slots."""
    nodes = len(start) + belt.degree
    pitch, bits = nodes + -nodes % RELAXED, nodes.bit_length()
    slots = affordable_slots(4 * nodes * pitch) + 1
    prices, distances, settled = np.zeros((3, pitch), np.int32)
    state = Chains(
        start=start,
        width=belt.width,
        radius=belt.radius,
        nodes=nodes,
        pitch=pitch,
        bits=bits,
        # No gap counts for more than the width, so a distance is under four times that.
        gap_units=2 ** (29 - bits) / belt.width * 0.99,
        travel_units=2.0**40 / max(belt.width, belt.height),
        xs=np.empty((slots, len(start))),
        ys=np.empty((slots, len(start))),
        gaps=np.empty((slots, nodes * pitch), np.int32),
        before=np.empty((slots, nodes), np.int64),
        after=np.empty((slots, nodes), np.int64),
        total_gaps=np.empty(slots, np.int64),
        travels=np.empty(slots, np.int64),
        prices=prices,
        distances=distances,
        settled=settled,
        assigned=np.empty(nodes, np.int64),
        following=np.empty(nodes, np.int64),
    )
    routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
    return Kernel.of(state, routines, slots - 1, follows=False)


@inlined
def _units(k: Chains, gap: float) -> int:
    """A gap in whole units, shifted to leave the low bits free."""
    gap = gap if gap < k.width else k.width
    return int(np.int32(np.ceil(gap * k.gap_units) if gap > TOLERANCE else 0.0)) << k.bits


@inlined
def _travel(k: Chains, sensor: int, x: float, y: float) -> int:
    dx, dy = x - k.start[sensor, 0], y - k.start[sensor, 1]
    return int(math.sqrt(dx * dx + dy * dy) * k.travel_units + 0.5) if x < math.inf else 0


@inlined
def _fitness(k: Chains, total_gap: int, travel: int) -> float:
    if total_gap:
        return compiled_infeasible_fitness((total_gap >> k.bits) / k.gap_units)
    return -travel / k.travel_units


@lean
def _fill_row(k: Chains, slot: int, sensor: int) -> None:
    """Work out a sensor's gaps to the other sensors and to both edges."""
    xs, ys, gaps, first = k.xs[slot], k.ys[slot], k.gaps[slot], np.uint64(sensor * k.pitch)
    x, y, diameter = xs[sensor], ys[sensor], 2 * k.radius
    for other in range(np.uint64(xs.size)):
        dx, dy = xs[other] - x, ys[other] - y
        gaps[first + other] = _units(k, math.sqrt(dx * dx + dy * dy) - diameter)
    gaps[sensor * k.pitch + sensor] = 0
    for edge in range(xs.size, k.nodes):
        gaps[edge * k.pitch + sensor] = _units(k, x - k.radius)
        gaps[sensor * k.pitch + edge] = _units(k, abs(k.width - x) - k.radius)


@lean
def _put(k: Chains, slot: int, sensor: int, x: float, y: float) -> None:
    """Move a sensor, in a slot's positions and gaps."""
    k.xs[slot, sensor], k.ys[slot, sensor] = x, y
    _fill_row(k, slot, sensor)
    gaps, first, pitch = k.gaps[slot], np.uint64(sensor * k.pitch), np.uint64(k.pitch)
    for other in range(np.uint64(len(k.start))):
        gaps[other * pitch + np.uint64(sensor)] = gaps[first + other]


@lean
def _augment(k: Chains, gaps: np.ndarray, edge: int) -> None:
    """Assign one more copy of the west edge, along the cheapest path to a free column."""
    prices, distances, settled, assigned = k.prices, k.distances, k.settled, k.assigned
    pitch, low_bits, row, base = k.pitch, (1 << k.bits) - 1, edge, 0
    for node in range(np.uint64(pitch)):
        distances[node], settled[node] = SETTLED, 0 if node < k.nodes else SETTLED
    while True:
        nearest = relax(distances, settled, prices, gaps, row * pitch, base + row, low_bits)
        column, distance = np.uint64(nearest & low_bits), nearest & ~low_bits
        settled[column] = SETTLED
        if assigned[column] == _FREE:
            break
        row = assigned[column]
        base = distance - gaps[np.uint64(row * pitch) + column] + prices[column]
    if edge < k.nodes - 1:
        for other in range(np.uint64(k.nodes)):
            if settled[other]:
                prices[other] += (distances[other] & ~low_bits) - distance
    while True:
        row = distances[column] & low_bits
        assigned[column], displaced = row, k.following[row]
        k.following[row] = column
        if row == edge:
            return
        column = np.uint64(displaced)


@lean
def _least_gap(k: Chains, slot: int) -> int:
    """The least total gap in a slot. It leaves the chains in `assigned` and `following`."""
    gaps, sensors, total = k.gaps[slot], len(k.start), 0
    for node in range(k.nodes):
        k.prices[node] = 0
        k.assigned[node] = k.following[node] = node if node < sensors else _FREE
    for edge in range(sensors, k.nodes):
        _augment(k, gaps, edge)
    for edge in range(sensors, k.nodes):
        row = edge
        while True:
            column = k.following[row]
            total += gaps[row * k.pitch + column]
            if column >= sensors:
                break
            row = column
    return total


@inlined
def _keep_chains(k: Chains, slot: int) -> None:
    for node in range(k.nodes):
        k.before[slot, node], k.after[slot, node] = k.assigned[node], k.following[node]


@inlined
def _joins(k: Chains, slot: int, other: int, edge_x: float, x: float, y: float) -> bool:
    """Whether a sensor at (x, y) has no gap to another, or to any edge at `edge_x`."""
    if other >= len(k.start):
        return abs(edge_x - x) - k.radius <= TOLERANCE
    dx, dy = k.xs[slot, other] - x, k.ys[slot, other] - y
    return math.sqrt(dx * dx + dy * dy) - 2 * k.radius <= TOLERANCE


@inlined
def _stays_whole(k: Chains, slot: int, sensor: int, x: float, y: float) -> bool:
    """Whether the slot's chains have no gap, and still have none with the sensor at (x, y)."""
    before, after = k.before[slot, sensor], k.after[slot, sensor]
    if k.total_gaps[slot] or before == sensor:
        return not k.total_gaps[slot]
    return _joins(k, slot, before, 0.0, x, y) and _joins(k, slot, after, k.width, x, y)


@lean
def _hold(k: Chains, slot: int, points: Pointer) -> float:
    sensors, travel = len(k.start), 0
    for sensor in range(sensors):
        k.xs[slot, sensor], k.ys[slot, sensor] = points[2 * sensor], points[2 * sensor + 1]
        travel += _travel(k, sensor, points[2 * sensor], points[2 * sensor + 1])
    for sensor in range(sensors):
        _fill_row(k, slot, sensor)
    for west in range(sensors, k.nodes):
        for east in range(sensors, k.nodes):
            k.gaps[slot, west * k.pitch + east] = _units(k, k.width)
    k.total_gaps[slot], k.travels[slot] = _least_gap(k, slot), travel
    _keep_chains(k, slot)
    return _fitness(k, k.total_gaps[slot], travel)


def hold(k: Chains, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    return _hold(k, slot, points)


def whole(k: Chains, _: int, points: Pointer) -> float:
    """The fitness of a whole placement, which is held in a slot that no algorithm has."""
    return _hold(k, len(k.xs) - 1, points)


def probe(k: Chains, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    sensor = int(move[SENSOR])
    old_x, old_y = k.xs[slot, sensor], k.ys[slot, sensor]
    x, y = move[TO] if move[TO] >= 0 else math.inf, move[TO + 1]  # an absent sensor is far away
    travel = k.travels[slot] - _travel(k, sensor, old_x, old_y) + _travel(k, sensor, x, y)
    if _stays_whole(k, slot, sensor, x, y):
        return _fitness(k, 0, travel)
    _put(k, slot, sensor, x, y)
    total_gap = _least_gap(k, slot)
    _put(k, slot, sensor, old_x, old_y)
    return _fitness(k, total_gap, travel)


def commit(k: Chains, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    sensor, x, y = int(move[SENSOR]), move[TO], move[TO + 1]
    k.travels[slot] -= _travel(k, sensor, k.xs[slot, sensor], k.ys[slot, sensor])
    k.travels[slot] += _travel(k, sensor, x, y)
    stays_whole = _stays_whole(k, slot, sensor, x, y)
    _put(k, slot, sensor, x, y)
    if not stays_whole:
        k.total_gaps[slot] = _least_gap(k, slot)
        _keep_chains(k, slot)
    return _fitness(k, k.total_gaps[slot], k.travels[slot])
