"""The kernel of an objective, which stands behind any kernel of the coverage.

It passes each call on, and adds the other measures, taken where the sensors really stand. For each
slot it keeps those positions and their total travel. Travel is counted in whole units, about 1e-12
of the field's size, so that a move changes it exactly and a slot never drifts. A user's measure
sees all the positions, once for each evaluation.

Taking a sensor away takes its coverage alone: the other measures stay as they are in the slot.
"""

import math
from collections.abc import Sequence

import numpy as np

from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._measures import Gauge, Surroundings
from wsnlab.native import Floats, FloatTable, Ints, Pointer, Struct, call, inlined
from wsnlab.referee import SENSOR, SPOILT, TO, Kernel, Routines


class Weighing(Struct):
    """`stands`, `travel` and `own` have a row for each slot. `own` is the users' weighted sum.

    `asked` is the placement being measured, `probed` the `own` of the last move, and `failed` the
    number of the measure that gave no value. `positions` is where each one reads the placement.
    Unless it `snaps`, sensors stand just where they are asked for.
    """

    inner: Kernel
    lattice: Lattice
    snaps: int
    coverage_weight: float
    unit_weight: float
    units_per_metre: float
    start: Floats
    stands: FloatTable
    travel: Ints
    own: Floats
    asked: Floats
    positions: FloatTable
    weights: Floats
    routines: Ints
    questions: Ints
    probed: float = 0.0
    failed: int = -1


def weighted_kernel(
    inner: Kernel,
    lattice: Lattice,
    snaps: bool,
    scene: Surroundings,
    coverage_weight: float,
    movement_weight: float,
    own: Sequence[tuple[Gauge, float]],
) -> Kernel:
    """A kernel with empty slots. `own` has the users' measures, each with its weight."""
    size, gauges = scene.start.size, [gauge for gauge, _ in own]
    units_per_metre = 2.0**40 / max(scene.width, scene.height, np.abs(scene.start).max())
    positions = np.empty((len(own), size))
    calls = [
        g.question(row.reshape(-1, 2), scene) for g, row in zip(gauges, positions, strict=True)
    ]
    state = Weighing(
        inner=inner,
        lattice=lattice,
        snaps=snaps,
        coverage_weight=coverage_weight,
        unit_weight=movement_weight / units_per_metre,
        units_per_metre=units_per_metre,
        start=scene.start.flatten(),
        stands=np.empty((inner.slots, size)),
        travel=np.empty(inner.slots, np.int64),
        own=np.empty(inner.slots),
        asked=np.empty(size),
        positions=positions,
        weights=np.array([weight for _, weight in own]),
        routines=np.array([gauge.routine for gauge in gauges], np.int64),
        questions=np.array([question.address for question, _ in calls], np.int64),
    )

    def check() -> None:
        inner.check()
        if state.failed >= 0:
            calls[state.failed][1].check()
            # Compiled code cannot say what went wrong, so Python asks again.
            gauges[state.failed].read(state.asked.reshape(-1, 2), scene)
            raise gauges[state.failed].refusal("no value")

    routines: Routines = {"hold": hold, "probe": probe, "commit": commit, "uncovered": uncovered}
    if inner.gradient and not own:
        routines["gradient"] = gradient
    return Kernel.of(state, {"whole": whole, **routines}, inner.slots, follows=False, check=check)


@inlined
def _stand(k: Weighing, x: float, y: float) -> tuple[float, float]:
    if not k.snaps:
        return x, y
    i, j = k.lattice.snap(x, y)
    return (i + k.lattice.offset) * k.lattice.step, (j + k.lattice.offset) * k.lattice.step


@inlined
def _travel(k: Weighing, j: int, x: float, y: float) -> int:
    """Of the sensor whose coordinates begin at j."""
    dx, dy = x - k.start[j], y - k.start[j + 1]
    return int(math.sqrt(dx * dx + dy * dy) * k.units_per_metre + 0.5)


@inlined
def _ask_about(k: Weighing, points: Pointer) -> int:
    """Stand a candidate's sensors in `asked`, and give their travel."""
    travel = 0
    for j in range(0, k.asked.size, 2):
        k.asked[j], k.asked[j + 1] = x, y = _stand(k, points[j], points[j + 1])
        travel += _travel(k, j, x, y)
    return travel


@inlined
def _own(k: Weighing) -> float:
    """The users' weighted measures of `asked`. Each gets a copy, which it is free to change."""
    total = 0.0
    for n in range(k.weights.size):
        for j in range(k.asked.size):
            k.positions[n, j] = k.asked[j]
        value = call(k.routines[n], k.questions[n], 0, k.asked)
        if not abs(value) < math.inf:
            k.failed = n
            return math.nan
        total += k.weights[n] * value
    return total


@inlined
def _fitness(k: Weighing, coverage: float, travel: int, own: float) -> float:
    return k.coverage_weight * coverage + k.unit_weight * travel + own


def whole(k: Weighing, _: int, points: Pointer) -> float:
    coverage, travel = call(k.inner.whole, k.inner.whole_state, 0, points), _ask_about(k, points)
    return _fitness(k, coverage, travel, _own(k))


def gradient(k: Weighing, _: int, points: Pointer) -> float:
    coverage, size = call(k.inner.gradient, k.inner.state, 0, points), k.asked.size
    for j in range(size):
        x = j - j % 2
        way = math.hypot(points[x] - k.start[x], points[x + 1] - k.start[x + 1])
        away = (points[j] - k.start[j]) / way * k.units_per_metre if way else 0.0
        points[size + j] = k.coverage_weight * points[size + j] + k.unit_weight * away
    return _fitness(k, coverage, _ask_about(k, points), 0.0)


def hold(k: Weighing, slot: int, points: Pointer) -> float:
    coverage = call(k.inner.hold, k.inner.state, slot, points)
    if coverage == SPOILT:
        return SPOILT
    k.travel[slot] = _ask_about(k, points)
    k.own[slot] = _own(k)
    for j in range(k.asked.size):
        k.stands[slot, j] = k.asked[j]
    return _fitness(k, coverage, k.travel[slot], k.own[slot])


def probe(k: Weighing, slot: int, move: Pointer) -> float:
    coverage, stands = call(k.inner.probe, k.inner.state, slot, move), k.stands[slot]
    if move[TO] < 0:
        return _fitness(k, coverage, k.travel[slot], k.own[slot])
    j, (x, y) = 2 * int(move[SENSOR]), _stand(k, move[TO], move[TO + 1])
    travel = k.travel[slot] + _travel(k, j, x, y) - _travel(k, j, stands[j], stands[j + 1])
    if k.weights.size:
        for i in range(stands.size):
            k.asked[i] = stands[i]
        k.asked[j], k.asked[j + 1] = x, y
        k.probed = _own(k)
    return _fitness(k, coverage, travel, k.probed)


def commit(k: Weighing, slot: int, move: Pointer) -> float:
    j, (x, y), stands = 2 * int(move[SENSOR]), _stand(k, move[TO], move[TO + 1]), k.stands[slot]
    k.travel[slot] += _travel(k, j, x, y) - _travel(k, j, stands[j], stands[j + 1])
    stands[j], stands[j + 1], k.own[slot] = x, y, k.probed
    return call(k.inner.commit, k.inner.state, slot, move)


def uncovered(k: Weighing, slot: int, point: Pointer) -> float:
    return call(k.inner.uncovered, k.inner.state, slot, point)
