"""Annealing that looks for voids in the coverage of a volume.

The evaluator holds the current placement in its slot 0, and `x` mirrors it with a row for each
sensor. `problem.aim` scores it with one sensor at another x, y and z, and `accept` keeps that.
`usefulness` has the fitness that would be lost without each sensor, as last measured. It chooses
which sensor jumps, and scales the temperature.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import anywhere, clamped, pick
from wsnlab.algorithms._steps.holes import least_useful
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Evaluator, uncovered_in_space

Point = tuple[float, float, float]
# The share of the budget, at its end, that polishes the best placement.
POLISH = 0.05
# The factor by which the temperature falls over the whole budget.
COOLING = 0.02
# In radii: the longest step at the start, and at the end.
LONGEST_STEP = 0.35, 0.06
# The most points that are sampled in search of an open one, and the number sampled around a sensor.
_TRIES, _SAMPLES = 200, 12


@inlined
def _shifted(problem: Evaluator, point: Point, offset: Point, share: float) -> Point:
    """The point, moved by a share of an offset, and kept in the box."""
    x, y, z = (
        point[0] + share * offset[0],
        point[1] + share * offset[1],
        point[2] + share * offset[2],
    )
    return clamped(problem, 0, x), clamped(problem, 1, y), clamped(problem, 2, z)


@lean
def _open_point(problem: Evaluator, rng: Generator) -> Point:
    """A random point of the box or the demand that is not covered, or any if none is met."""
    x = y = z = 0.0
    for _ in range(_TRIES):
        if len(problem.demand):
            row = problem.demand[pick(rng, len(problem.demand))]
            x, y, z = row[0], row[1], row[2]
        else:
            x, y, z = (
                anywhere(problem, rng, 0),
                anywhere(problem, rng, 1),
                anywhere(problem, rng, 2),
            )
        if rng.random() < uncovered_in_space(problem, 0, x, y, z):
            break
    return x, y, z


@lean
def _towards_open(problem: Evaluator, rng: Generator, point: Point, distance: float) -> Point:
    """The mean offset to those of some points at that distance which are open, or zero."""
    east = north = down = total = 0.0
    for _ in range(0 if len(problem.demand) else _SAMPLES):
        dx, dy, dz = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
        scale = distance / math.sqrt(dx * dx + dy * dy + dz * dz)
        for side in (scale, -scale):
            x, y, z = point[0] + side * dx, point[1] + side * dy, point[2] + side * dz
            weight = uncovered_in_space(problem, 0, x, y, z)
            east, north = east + weight * side * dx, north + weight * side * dy
            down, total = down + weight * side * dz, total + weight
    return (east / total, north / total, down / total) if total else (0.0, 0.0, 0.0)


@inlined
def _node(problem: Evaluator, x: np.ndarray, node: int) -> Point:
    """The position of a node. They are the mobile sensors, the static ones, and then the sinks."""
    static = node - len(x)
    if static < 0:
        return x[node, 0], x[node, 1], x[node, 2]
    if static < len(problem.static):
        return problem.static[static, 0], problem.static[static, 1], problem.static[static, 2]
    sink = static - len(problem.static)
    return problem.sinks[sink, 0], problem.sinks[sink, 1], problem.sinks[sink, 2]


@inlined
def _offset(origin: Point, point: Point) -> tuple[Point, float]:
    dx, dy, dz = point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]
    return (dx, dy, dz), math.sqrt(dx * dx + dy * dy + dz * dz)


@lean
def _linked(problem: Evaluator, x: np.ndarray, sensor: int, point: Point) -> Point:
    """The point, drawn to within a link of the network's nearest nodes, as many as it needs."""
    sensors = len(x) + len(problem.static)
    for _ in range(1 if problem.connectivity == 1 else 3):
        origin, last = point, -1.0
        for _ in range(problem.connectivity):
            nearest, least = -1, math.inf
            for node in range(sensors + len(problem.sinks)):
                d = _offset(origin, _node(problem, x, node))[1]
                if (
                    last < d < least
                    and node != sensor
                    and (node >= sensors or problem.counts(0, node))
                ):
                    nearest, least = node, d
            if nearest < 0:
                break
            (offset, d), last = _offset(point, _node(problem, x, nearest)), least
            point = _shifted(problem, point, offset, max(1 - 0.999 * problem.link / d, 0.0))
            if nearest >= sensors:  # a sink never fails
                return point
    return point


@lean
def _jump(problem: Evaluator, rng: Generator, radius: float) -> Point:
    """A place from which a sensor might fill a void: its middle, or near a point of demand."""
    point = _open_point(problem, rng)
    for _ in range(3):
        point = _shifted(problem, point, _towards_open(problem, rng, point, 0.7 * radius), 1.0)
    offset = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return _shifted(problem, point, offset, (0.45 if len(problem.demand) else 0.05) * radius)


@lean
def _step(problem: Evaluator, rng: Generator, point: Point, radius: float, size: float) -> Point:
    """A Gaussian step of about `size` radii, reversed if it leads away from open space nearby."""
    dx, dy, dz = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    east, north, down = _towards_open(problem, rng, point, 1.1 * radius)
    sign = -1.0 if east * dx + north * dy + down * dz < 0 else 1.0
    return _shifted(problem, point, (dx, dy, dz), sign * size * radius)


@algorithm("void-annealing", needs="volume", geometric=True)
@compiled
def void_annealing(
    problem: Evaluator,
    rng: Generator,
    heat: float = param(
        0.02,
        valid=(0, 100),
        tune=(0.002, 0.3),
        log=True,
        doc="first temperature, as a share of one sensor's contribution",
    ),
    jumps: float = param(
        0.1, valid=(0, 1), tune=(0.01, 0.8), log=True, doc="first share of moves that are jumps"
    ),
    step: float = param(
        1.0, valid=(1e-3, 100), tune=(0.25, 4.0), log=True, doc="scales the short steps"
    ),
) -> None:
    """`hole-annealing` in a volume. It is wsnlab's own.

    After a greedy start, most moves are short steps that lean towards the open space at a sensor's
    surface. The rest send a sensor that contributes little into a void. With links, a move is drawn
    back to within reach of the network. The last twentieth of the budget polishes the best
    greedily.

    It reads the map to propose moves, but every score that it learns is paid for.
    """
    flat = problem.starts(1)[0]
    x, usefulness = flat.reshape((-1, 3)), np.zeros(flat.size // 3)
    fitness, moves, polishing = problem.hold(0, flat), 0, False
    greedy_moves = len(x) * min(8, 1 + problem.budget // (20 * len(x)))
    while not problem.exhausted and problem.best_fitness < 1:
        spent, greedy = problem.progress, moves < greedy_moves
        if spent > 1 - POLISH and not polishing:
            for j in range(flat.size):
                flat[j] = problem.best[j]
            fitness, polishing = problem.hold(0, flat), True
        sensor, moves = moves % len(x) if greedy else pick(rng, len(x)), moves + 1
        # A sensor with no path to a sink adds nothing where it is, so it always jumps.
        jumping = greedy or not problem.counts(0, sensor)
        if not jumping and rng.random() < jumps * (1 - 0.8 * spent):
            jumping, sensor = True, least_useful(rng, usefulness)
        if jumping:
            point = _jump(problem, rng, problem.radii[sensor])
        else:
            longest = step * LONGEST_STEP[0] * (LONGEST_STEP[1] / LONGEST_STEP[0]) ** spent
            if len(problem.demand):
                longest = step * LONGEST_STEP[0]
            size = longest * 0.25 ** rng.random()
            point = _step(problem, rng, _node(problem, x, sensor), problem.radii[sensor], size)
        if problem.link:
            point = _linked(problem, x, sensor, point)

        # A relay is not credited with all the sensors that it links.
        typical = min(usefulness.sum(), abs(fitness)) / len(x)
        temperature = 0.0 if greedy or polishing else heat * min(typical, 1.0) * COOLING**spent
        found = problem.aim(0, sensor, point[0], point[1], point[2])
        accepted = found >= fitness + temperature * math.log(1 - rng.random())
        if accepted:
            problem.accept()
            (x[sensor, 0], x[sensor, 1], x[sensor, 2]), fitness = point, found
        if rng.random() < (0.2 if jumping else 0.01) or (jumping and accepted):
            usefulness[sensor] = max(fitness - problem.without(0, sensor), 0.0)
