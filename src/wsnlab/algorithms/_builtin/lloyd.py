"""Lloyd's relocation of each sensor to the centroid of its Voronoi cell."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import clamped, copy, within_travel
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Evaluator

# The most corners that a cell may have. A cut that would make more is left out.
_MOST_CORNERS = 64


@inlined
def _sensor_at(problem: Evaluator, x: np.ndarray, number: int) -> tuple[float, float]:
    """The position of a sensor. The static ones come after the mobile ones."""
    static = number - x.size // 2
    if static < 0:
        return x[2 * number], x[2 * number + 1]
    return problem.static[static, 0], problem.static[static, 1]


@lean
def _cut(corners: np.ndarray, count: int, dx: float, dy: float, into: np.ndarray) -> int:
    """Keep the part of a polygon that is nearer to (0, 0) than to (dx, dy). Give its corners."""
    kept, half = 0, (dx * dx + dy * dy) / 2
    for at in range(count):
        here, following = corners[at], corners[(at + 1) % count]
        past, next_past = (
            here[0] * dx + here[1] * dy - half,
            following[0] * dx + following[1] * dy - half,
        )
        if past <= 0:
            into[kept, 0], into[kept, 1], kept = here[0], here[1], kept + 1
        if past * next_past < 0:
            share = past / (past - next_past)
            into[kept, 0] = here[0] + share * (following[0] - here[0])
            into[kept, 1], kept = here[1] + share * (following[1] - here[1]), kept + 1
    return kept


@lean
def _centroid_of_cell(
    problem: Evaluator, x: np.ndarray, sensor: int, polygons: np.ndarray
) -> tuple[float, float]:
    """The centroid of the part of the field that is nearer to a sensor than to any other."""
    (east, north), count, current = _sensor_at(problem, x, sensor), 4, 0
    for corner in range(4):
        polygons[0, corner, 0] = problem.upper[0] * (corner == 1 or corner == 2) - east
        polygons[0, corner, 1] = problem.upper[1] * (corner >= 2) - north
    furthest_squared = math.inf
    for other in range(x.size // 2 + len(problem.static)):
        u, v = _sensor_at(problem, x, other)
        squared = (u - east) ** 2 + (v - north) ** 2
        if 0 < squared < 4 * furthest_squared and count < _MOST_CORNERS:
            count = _cut(polygons[current], count, u - east, v - north, polygons[1 - current])
            current, furthest_squared = 1 - current, 0.0
            for point in polygons[current, :count]:
                furthest_squared = max(furthest_squared, point[0] ** 2 + point[1] ** 2)
    area = dx = dy = 0.0
    for at in range(count):
        here, following = polygons[current, at], polygons[current, (at + 1) % count]
        cross = here[0] * following[1] - following[0] * here[1]
        area, dx = area + cross, dx + cross * (here[0] + following[0])
        dy += cross * (here[1] + following[1])
    return (east + dx / (3 * area), north + dy / (3 * area)) if area > 0 else (east, north)


@lean
def _sum_demand(problem: Evaluator, x: np.ndarray, sums: np.ndarray) -> None:
    """For each sensor, sum the weight of the demand nearest to it, and that times x and y."""
    for row in sums:
        row[0] = row[1] = row[2] = 0.0
    for point in problem.demand:
        nearest, least = 0, math.inf
        for sensor in range(len(sums)):
            u, v = _sensor_at(problem, x, sensor)
            squared = (u - point[0]) ** 2 + (v - point[1]) ** 2
            if squared < least:
                nearest, least = sensor, squared
        sums[nearest, 0] += point[2] * point[0]
        sums[nearest, 1] += point[2] * point[1]
        sums[nearest, 2] += point[2]


@algorithm("lloyd", needs="positions", geometric=True, cost=lambda *_: (1, 1))
@compiled
def lloyd(
    problem: Evaluator,
    rng: Generator,
    relaxation: float = param(
        1.0,
        valid=(1e-3, 2),
        tune=(0.2, 1.95),
        doc="the share of the way to its centroid that each goes",
    ),
    tolerance: float = param(
        1e-3, valid=(0, np.inf), doc="it stops when no sensor moves further than so many radii"
    ),
) -> None:
    """Lloyd's algorithm (1982), as Cortés et al. (2004) apply it to sensors.

    Each mobile sensor goes to the centroid of its Voronoi cell, again and again. The score plays no
    part in that, and the best placement on the way counts.

    Our reading: all sensors move at once. Static sensors have cells too. A cell is cut from the
    whole field, whatever its obstacles and weights. With `demand`, the centroid is that of the
    points in the cell, and a sensor whose cell has none stays.
    """
    x, polygons = problem.starts(1)[0], np.empty((2, 2 * _MOST_CORNERS, 2))
    moved, sums = x.copy(), np.empty((x.size // 2 + len(problem.static), 3))
    problem.evaluate(x)
    longest = math.inf
    while not problem.exhausted and longest > tolerance * problem.radius:
        _sum_demand(problem, x, sums)
        longest = 0.0
        for sensor in range(x.size // 2):
            u, v = east, north = _sensor_at(problem, x, sensor)
            if not len(problem.demand):
                u, v = _centroid_of_cell(problem, x, sensor, polygons)
            elif sums[sensor, 2]:
                u, v = sums[sensor, 0] / sums[sensor, 2], sums[sensor, 1] / sums[sensor, 2]
            u, v = east + relaxation * (u - east), north + relaxation * (v - north)
            u, v = within_travel(problem, sensor, clamped(problem, 0, u), clamped(problem, 1, v))
            moved[2 * sensor], moved[2 * sensor + 1] = u, v
            longest = max(longest, math.hypot(u - east, v - north))
        copy(moved, x)
        problem.evaluate(x)
