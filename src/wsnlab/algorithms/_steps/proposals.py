"""Proposing a new *pose* for one sensor: an x, a y and a bearing in degrees from north.

These moves allow for links, spacing, demand and fields of view. Throughout, `x` is the flat vector
of the current placement, which the caller has stored in the evaluator with `problem.hold(0, x)`.
That 0 is the number of its *slot*. `limits` is scratch for `distance_limits`. Only
`exchange_places` spends evaluations.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.distance_limits import (
    in_network,
    keeping_limits,
    linked_to,
    nearest_anchor,
    node_at,
    node_count,
    present_links,
)
from wsnlab.algorithms._steps.draws import pick
from wsnlab.algorithms._steps.holes import (
    BLIND_RATE,
    blind_step,
    in_field,
    into_a_hole,
    open_cell,
    uphill,
)
from wsnlab.native import inlined, lean
from wsnlab.search import Evaluator

Pose = tuple[float, float, float]
# The share of a camera's small moves that are turns alone.
_TURN_RATE = 0.35
# The most points of demand that are sampled in search of an uncovered one.
_TRIES = 32
# The most times that a step is doubled because it would not move the sensor.
_WIDENINGS = 10


@inlined
def range_of(problem: Evaluator, sensor: int) -> float:
    """The sensor's radius, as far as the field has room for it."""
    return min(problem.radii[sensor], max(problem.upper[0], problem.upper[1]))


@inlined
def pose_of(problem: Evaluator, x: np.ndarray, sensor: int) -> Pose:
    """A sensor's pose in `x`. Without bearings, the third value is y again, which `aim` ignores."""
    first = problem.coordinates * sensor
    return x[first], x[first + 1], x[first + problem.coordinates - 1]


@inlined
def set_pose(problem: Evaluator, x: np.ndarray, sensor: int, pose: Pose) -> None:
    """Write a sensor's pose into `x`. The bearing goes first, so that y overwrites it if unused."""
    first = problem.coordinates * sensor
    x[first + problem.coordinates - 1] = pose[2]
    x[first], x[first + 1] = pose[0], pose[1]


@inlined
def turned(rng: Generator, bearing: float) -> float:
    """The bearing after a Gaussian turn, whose scale is log-uniform from 1 to 90 degrees."""
    return (bearing + 90.0 ** rng.random() * rng.standard_normal()) % 360.0


@inlined
def _bearing_to(east: float, north: float, x: float, y: float) -> float:
    """The bearing from (east, north) to (x, y)."""
    return math.degrees(math.atan2(x - east, y - north)) % 360.0


@lean
def open_spot(problem: Evaluator, rng: Generator) -> tuple[float, float]:
    """A random uncovered point of the demand or the ground, or any point if none is met.

    The more weight a point leaves uncovered, the likelier it is.
    """
    demand, spot, total = problem.demand, (0.0, 0.0), 0.0
    if not len(demand):
        return open_cell(problem, rng)
    for tries in range(_TRIES):
        point = pick(rng, len(demand))
        weight = problem.uncovered(0, demand[point, 0], demand[point, 1])
        if rng.random() * (total + weight) < weight or not tries:
            spot = demand[point, 0], demand[point, 1]
        total += weight
        if total and tries >= 3:
            break
    return spot


@lean
def jump(
    problem: Evaluator, rng: Generator, x: np.ndarray, sensor: int, limits: np.ndarray
) -> Pose:
    """A pose from which the sensor might cover a hole, facing roughly towards it.

    With links, the sensor is nearly always kept within range of a node of the network: mostly the
    one nearest to the hole, and otherwise a random one.
    """
    plain = problem.coordinates == 2 and not len(problem.demand)
    reach, angle, anchor = range_of(problem, sensor), 2 * math.pi * rng.random(), -1
    if plain and rng.random() < 0.6:
        hole = spot = into_a_hole(problem, rng)
    else:
        hole, distance = open_spot(problem, rng), reach * rng.random() ** (1 + 2 * rng.random())
        spot = hole[0] + distance * math.sin(angle), hole[1] + distance * math.cos(angle)
        spot = uphill(problem, rng, spot[0], spot[1], reach / 2, 512.0)
    if problem.link and rng.random() < 0.95:
        anchor = pick(rng, node_count(problem))
        if anchor == sensor or rng.random() < 0.75 or not in_network(problem, anchor):
            anchor = nearest_anchor(problem, x, sensor, spot[0], spot[1])
        else:
            (u, v), distance = (
                node_at(problem, x, anchor),
                problem.link * min(2 * rng.random(), 1.0),
            )
            spot = in_field(problem, u + distance * math.sin(angle), v + distance * math.cos(angle))
    east, north = linked_to(problem, x, sensor, spot, limits, anchor)
    return east, north, turned(rng, _bearing_to(east, north, hole[0], hole[1]))


@lean
def shift(
    problem: Evaluator, rng: Generator, x: np.ndarray, sensor: int, limits: np.ndarray, size: float
) -> Pose:
    """A pose a Gaussian step of about `size` metres away, or for a camera perhaps only a turn.

    The step is doubled while the sensor would snap back to where it is. It is then adjusted to keep
    the spacing, and some of the sensor's links.
    """
    (old_east, old_north, bearing), aimed = pose_of(problem, x, sensor), problem.coordinates > 2
    if aimed and rng.random() < _TURN_RATE:
        return old_east, old_north, turned(rng, bearing)
    links = present_links(problem, rng, x, sensor, limits) if problem.link else 0
    east, north = old_east, old_north
    for _ in range(_WIDENINGS):
        east, north = (
            old_east + size * rng.standard_normal(),
            old_north + size * rng.standard_normal(),
        )
        if problem.other_measures and rng.random() < BLIND_RATE:
            east, north = blind_step(
                problem, rng, sensor, old_east, old_north, min(size, problem.cell)
            )
        east, north = uphill(problem, rng, east, north, size, 64.0)
        if problem.stand(east, north) != (old_east, old_north):
            break
        size *= 2
    east, north = keeping_limits(problem, x, sensor, (east, north), limits, links)
    if aimed and rng.random() < 0.5:  # it keeps looking at the same ground
        ahead, angle = range_of(problem, sensor) * rng.random(), math.radians(bearing)
        bearing = _bearing_to(
            east, north, old_east + ahead * math.sin(angle), old_north + ahead * math.cos(angle)
        )
    return east, north, bearing


@lean
def exchange_places(
    problem: Evaluator, x: np.ndarray, one: int, other: int, threshold: float, fitness: float
) -> float:
    """Exchange two sensors' poses in slot 0 and `x`, if the result scores at least `threshold`.

    Returns the new fitness, or the present `fitness` if the exchange is undone.
    """
    here, there = pose_of(problem, x, one), pose_of(problem, x, other)
    problem.aim(0, one, there[0], there[1], there[2])
    problem.accept()
    found = problem.aim(0, other, here[0], here[1], here[2])
    if found < threshold:
        problem.aim(0, one, here[0], here[1], here[2])
        problem.accept()
        return fitness
    problem.accept()
    set_pose(problem, x, one, there)
    set_pose(problem, x, other, here)
    return found
