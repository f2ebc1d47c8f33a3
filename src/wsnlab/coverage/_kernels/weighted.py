"""The kernel of an objective and of constraints, which wraps any kernel of the coverage.

A kernel is compiled code that scores placements, and a slot holds one placement so that a move of
one sensor is cheap. `whole` scores a placement, `hold` also puts it in a slot, `probe` scores a
move, and `commit` makes the move.

This one passes each call on, and adds the other measures, taken where the sensors stand. For each
slot it keeps those positions and their total travel. Travel is counted in whole units, about 1e-12
of the field's size, so that a move changes it exactly and a slot never drifts. A user's measure
sees all the positions, once for each evaluation.

A user's constraint is called as a measure is. If any is above 0, the users' weighted sum gives way
to the fitness of an infeasible placement, which is then the answer.

Taking a sensor away leaves the travel, the users' measures and the constraints as they are in the
slot.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsnlab.coverage._detection.field_of_view import whole_degrees
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._measures import MeasureFunction, Surroundings
from wsnlab.native import Floats, FloatTable, Ints, Pointer, Struct, call, inlined
from wsnlab.search import (
    SENSOR,
    SPOILT,
    TO,
    Kernel,
    Routines,
    compiled_infeasible_fitness,
    compiled_is_infeasible,
)


class Weighing(Struct):
    """`stands`, `travel` and `own` have a row for each slot. `own` is the users' weighted sum.

    `asked` is the placement being measured, `probed` the `own` of the last move, and `failed` the
    number of the function that gave no value. `positions` is where each one reads the placement.
    The users' measures come first among the `routines`, one for each of the `weights`, and the
    rest are constraints.
    Unless it `snaps`, sensors stand just where they are asked for. The inner kernel leaves the
    network's measures in `readings`, which may be empty. Each call leaves its measures in
    `values`: the coverage, the travel in units, and then the users'.
    """

    inner: Kernel
    lattice: Lattice
    snaps: int
    width: int
    readings: Floats
    reading_weights: Floats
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
    values: Floats
    probed: float = 0.0
    failed: int = -1


class Weights(NamedTuple):
    """`network` has one for each of the readings, and `own` the users' measures with theirs."""

    coverage: float
    movement: float
    network: Sequence[float]
    own: Sequence[tuple[MeasureFunction, float]]
    constraints: Sequence[MeasureFunction]


def weighted_kernel(
    inner: Kernel,
    readings: np.ndarray,
    lattice: Lattice | None,
    width: int,
    scene: Surroundings,
    weights: Weights,
) -> tuple[Kernel, Weighing]:
    """A kernel with empty slots, which stands sensors on the `lattice` if any, and its struct."""
    size, own = width * len(scene.start), weights.own
    functions = [function for function, _ in own] + list(weights.constraints)
    units_per_metre = 2.0**40 / max(scene.width, scene.height, np.abs(scene.start).max())
    positions = np.empty((len(functions), size))
    calls = [
        function.question(row.reshape(-1, width), scene)
        for function, row in zip(functions, positions, strict=True)
    ]
    state = Weighing(
        inner=inner,
        lattice=lattice or Lattice.over(Ground(1, 1), 0),
        snaps=lattice is not None,
        width=width,
        readings=readings,
        reading_weights=np.array(weights.network, float),
        coverage_weight=weights.coverage,
        unit_weight=weights.movement / units_per_metre,
        units_per_metre=units_per_metre,
        start=scene.start.flatten(),
        stands=np.empty((inner.slots, size)),
        travel=np.empty(inner.slots, np.int64),
        own=np.empty(inner.slots),
        asked=np.empty(size),
        positions=positions,
        weights=np.array([weight for _, weight in own]),
        routines=np.array([function.routine for function in functions], np.int64),
        questions=np.array([question.address for question, _ in calls], np.int64),
        values=np.zeros(2 + len(own)),
    )

    def check() -> None:
        inner.check()
        if state.failed >= 0:
            calls[state.failed][1].check()
            # Compiled code cannot say what went wrong, so Python asks again.
            functions[state.failed].read(state.asked.reshape(-1, width), scene)
            raise functions[state.failed].refusal("no value")

    routines: Routines = {"hold": hold, "probe": probe, "commit": commit, "uncovered": uncovered}
    if inner.gradient and not functions:
        routines["gradient"] = gradient
    routines["whole"] = whole
    return Kernel.of(state, routines, inner.slots, follows=False, check=check, inner=inner), state


@inlined
def _travel(k: Weighing, sensor: int, x: float, y: float) -> int:
    dx, dy = x - k.start[2 * sensor], y - k.start[2 * sensor + 1]
    return int(math.sqrt(dx * dx + dy * dy) * k.units_per_metre + 0.5)


@inlined
def _snap_into(k: Weighing, points: Pointer, at: int, sensor: int, into: np.ndarray) -> int:
    """Write where the sensor at `points[at]` stands into a placement, and give its travel."""
    x, y, first = points[at], points[at + 1], k.width * sensor
    if k.snaps:
        i, j = k.lattice.snap(x, y)
        x, y = (i + k.lattice.offset) * k.lattice.step, (j + k.lattice.offset) * k.lattice.step
    into[first], into[first + 1] = x, y
    if k.width > 2:
        into[first + 2] = whole_degrees(points[at + 2])
    return _travel(k, sensor, x, y)


@inlined
def _ask_about(k: Weighing, points: Pointer) -> int:
    """Stand a candidate's sensors in `asked`, and give their travel."""
    travel = 0
    for sensor in range(k.start.size // 2):
        travel += _snap_into(k, points, k.width * sensor, sensor, k.asked)
    return travel


@inlined
def _move(k: Weighing, slot: int, move: Pointer, into: np.ndarray) -> int:
    """Write the moved sensor into a placement, and give the slot's travel with it."""
    sensor, stands = int(move[SENSOR]), k.stands[slot]
    before = _travel(k, sensor, stands[k.width * sensor], stands[k.width * sensor + 1])
    return k.travel[slot] - before + _snap_into(k, move, np.int64(TO), sensor, into)


@inlined
def _own(k: Weighing) -> float:
    """The users' weighted measures of `asked`, or the infeasible fitness if it is infeasible.

    Each function gets a copy of the placement, which it is free to change.
    """
    total = violation = 0.0
    for n in range(k.routines.size):
        for j in range(k.asked.size):
            k.positions[n, j] = k.asked[j]
        value = call(k.routines[n], k.questions[n], 0, k.asked)
        if not abs(value) < math.inf:
            k.failed = n
            return math.nan
        if n < k.weights.size:
            total, k.values[2 + n] = total + k.weights[n] * value, value
        elif value > 0:
            violation += value
    return compiled_infeasible_fitness(violation) if violation else total


@inlined
def _fitness(k: Weighing, coverage: float, travel: int, own: float) -> float:
    k.values[0], k.values[1] = coverage, travel
    if compiled_is_infeasible(own):
        return own
    for n in range(k.readings.size):
        own += k.reading_weights[n] * k.readings[n]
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
    for j in range(stands.size if k.routines.size else 0):
        k.asked[j] = stands[j]
    travel = _move(k, slot, move, k.asked)
    if k.routines.size:
        k.probed = _own(k)
    return _fitness(k, coverage, travel, k.probed)


def commit(k: Weighing, slot: int, move: Pointer) -> float:
    k.travel[slot], k.own[slot] = _move(k, slot, move, k.stands[slot]), k.probed
    return call(k.inner.commit, k.inner.state, slot, move)


def uncovered(k: Weighing, slot: int, point: Pointer) -> float:
    return call(k.inner.uncovered, k.inner.state, slot, point)
