"""Where one sensor of an intricate scene might go: an x, a y and a bearing."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import pick
from wsnlab.algorithms._steps.holes import (
    BLIND,
    blind_step,
    in_field,
    into_a_hole,
    open_cell,
    uphill,
)
from wsnlab.algorithms._steps.ties import (
    in_network,
    nearest_anchor,
    node_at,
    node_count,
    obeying,
    present_links,
    tethered,
)
from wsnlab.native import inlined, lean
from wsnlab.referee import Evaluator

Pose = tuple[float, float, float]
# The share of a camera's small moves that are turns alone.
_TURNS = 0.35
_TRIES, _WIDENINGS = 32, 10


@inlined
def range_of(problem: Evaluator, sensor: int) -> float:
    """The sensor's radius, as far as the field has room for it."""
    return min(problem.radii[sensor], max(problem.upper[0], problem.upper[1]))


@inlined
def pose_of(problem: Evaluator, x: np.ndarray, sensor: int) -> Pose:
    """Without bearings, the third is its y again, which `aim` ignores."""
    first = problem.coordinates * sensor
    return x[first], x[first + 1], x[first + problem.coordinates - 1]


@inlined
def put(problem: Evaluator, x: np.ndarray, sensor: int, pose: Pose) -> None:
    first = problem.coordinates * sensor
    x[first + problem.coordinates - 1] = pose[2]
    x[first], x[first + 1] = pose[0], pose[1]


@inlined
def turned(rng: Generator, bearing: float) -> float:
    """By anything from a degree to a right angle."""
    return (bearing + 90.0 ** rng.random() * rng.standard_normal()) % 360.0


@inlined
def _facing(east: float, north: float, x: float, y: float) -> float:
    return math.degrees(math.atan2(x - east, y - north)) % 360.0


@lean
def open_spot(problem: Evaluator, rng: Generator) -> tuple[float, float]:
    """A point that is not covered, the heavier the likelier, or else any."""
    demand, spot, total = problem.demand, (0.0, 0.0), 0.0
    if not len(demand):
        return open_cell(problem, rng)
    for tries in range(_TRIES):
        point = pick(rng, len(demand))
        worth = problem.uncovered(0, demand[point, 0], demand[point, 1])
        if rng.random() * (total + worth) < worth or not tries:
            spot = demand[point, 0], demand[point, 1]
        total += worth
        if total and tries >= 3:
            break
    return spot


@lean
def jump(problem: Evaluator, rng: Generator, x: np.ndarray, sensor: int, ties: np.ndarray) -> Pose:
    """To where it might cover a hole, or under links as near to that as the network reaches."""
    plain = problem.coordinates == 2 and not len(problem.demand)
    reach, angle, anchor = range_of(problem, sensor), 2 * math.pi * rng.random(), -1
    if plain and rng.random() < 0.6:
        hole = spot = into_a_hole(problem, rng)
    else:
        hole, away = open_spot(problem, rng), reach * rng.random() ** (1 + 2 * rng.random())
        spot = hole[0] + away * math.sin(angle), hole[1] + away * math.cos(angle)
        spot = uphill(problem, rng, spot[0], spot[1], reach / 2, 512.0)
    if problem.link and rng.random() < 0.95:
        anchor = pick(rng, node_count(problem))
        if anchor == sensor or rng.random() < 0.75 or not in_network(problem, anchor):
            anchor = nearest_anchor(problem, x, sensor, spot[0], spot[1])
        else:
            (u, v), away = node_at(problem, x, anchor), problem.link * min(2 * rng.random(), 1.0)
            spot = in_field(problem, u + away * math.sin(angle), v + away * math.cos(angle))
    east, north = tethered(problem, x, sensor, spot, ties, anchor)
    return east, north, turned(rng, _facing(east, north, hole[0], hole[1]))


@lean
def shift(
    problem: Evaluator, rng: Generator, x: np.ndarray, sensor: int, ties: np.ndarray, size: float
) -> Pose:
    """A step of about that size, which is widened if the sensor would be stood where it is."""
    (u, v, bearing), aimed = pose_of(problem, x, sensor), problem.coordinates > 2
    if aimed and rng.random() < _TURNS:
        return u, v, turned(rng, bearing)
    links = present_links(problem, rng, x, sensor, ties) if problem.link else 0
    east, north = u, v
    for _ in range(_WIDENINGS):
        east, north = u + size * rng.standard_normal(), v + size * rng.standard_normal()
        if problem.other_measures and rng.random() < BLIND:
            east, north = blind_step(problem, rng, sensor, u, v, min(size, problem.cell))
        east, north = uphill(problem, rng, east, north, size, 64.0)
        if problem.stand(east, north) != (u, v):
            break
        size *= 2
    east, north = obeying(problem, x, sensor, (east, north), ties, links)
    if aimed and rng.random() < 0.5:  # it keeps looking at the same ground
        ahead, angle = range_of(problem, sensor) * rng.random(), math.radians(bearing)
        bearing = _facing(east, north, u + ahead * math.sin(angle), v + ahead * math.cos(angle))
    return east, north, bearing


@lean
def trade(
    problem: Evaluator, x: np.ndarray, one: int, other: int, least: float, fitness: float
) -> float:
    """Two sensors change places in slot 0, if that scores at least so much. Gives the fitness."""
    here, there = pose_of(problem, x, one), pose_of(problem, x, other)
    problem.aim(0, one, there[0], there[1], there[2])
    problem.accept()
    found = problem.aim(0, other, here[0], here[1], here[2])
    if found < least:
        problem.aim(0, one, here[0], here[1], here[2])
        problem.accept()
        return fitness
    problem.accept()
    put(problem, x, one, there)
    put(problem, x, other, here)
    return found
