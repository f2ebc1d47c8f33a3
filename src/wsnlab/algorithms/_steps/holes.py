"""Reading the coverage of the current placement, to propose where a sensor might go.

The caller must have stored that placement in the evaluator's slot 0, with `problem.hold(0, x)`.
`problem.uncovered(0, x, y)` then tells, from 0 to 1, how much of a cell it leaves uncovered.

*Open* ground is ground that the placement leaves uncovered, and a *hole* is a patch of it. These
steps look only at which cells are open and at the elevation. None estimates a score.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import anywhere, clamped, pick
from wsnlab.native import inlined, lean
from wsnlab.search import Evaluator

# How many random sensors `least_useful` compares with its first.
RIVALS = 4
# Under an objective with other measures than coverage: the share of steps that ignore the map.
BLIND_RATE = 0.5
# The share of those blind steps that send the sensor back to its start.
RETURN_RATE = 0.05
# The most points that are sampled in search of an open one.
_TRIES = 200
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_COS, _SIN = math.cos(_GOLDEN_ANGLE), math.sin(_GOLDEN_ANGLE)


@inlined
def in_field(problem: Evaluator, x: float, y: float) -> tuple[float, float]:
    """The point of the field that is nearest to (x, y)."""
    return clamped(problem, 0, x), clamped(problem, 1, y)


@lean
def open_cell(problem: Evaluator, rng: Generator) -> tuple[float, float]:
    """A random open point, in proportion to its uncovered weight, or any point if none is met."""
    x = y = 0.0
    for _ in range(_TRIES):
        x, y = anywhere(problem, rng, 0), anywhere(problem, rng, 1)
        if rng.random() < problem.uncovered(0, x, y):
            break
    return x, y


@lean
def towards_open(
    problem: Evaluator, rng: Generator, x: float, y: float, inner: float, outer: float, samples: int
) -> tuple[float, float]:
    """The offset from (x, y) to the centroid of the open ground in a ring around it.

    The ring, between the radii `inner` and `outer`, is sampled evenly on a golden-angle spiral. The
    offset is zero if no sample is open.
    """
    angle = 2 * math.pi * rng.random()
    east, north = math.cos(angle), math.sin(angle)
    dx = dy = total = 0.0
    for i in range(samples):
        east, north = east * _COS - north * _SIN, east * _SIN + north * _COS
        d = math.sqrt(inner * inner + (outer * outer - inner * inner) * (i + 0.5) / samples)
        weight = problem.uncovered(0, x + d * east, y + d * north)
        dx, dy, total = dx + weight * d * east, dy + weight * d * north, total + weight
    return (dx / total, dy / total) if total else (0.0, 0.0)


@inlined
def _height(problem: Evaluator, x: float, y: float) -> float:
    rows, columns = problem.elevation.shape
    return problem.elevation[
        min(int(y / problem.cell), rows - 1), min(int(x / problem.cell), columns - 1)
    ]


@lean
def uphill(
    problem: Evaluator, rng: Generator, x: float, y: float, span: float, most_samples: float
) -> tuple[float, float]:
    """On terrain, the highest of some random points within `span` metres of (x, y) each way.

    Their number, with (x, y) itself, is log-uniform from 1 to `most_samples`. On flat ground the
    point is only kept within the field.
    """
    x, y = in_field(problem, x, y)
    if not problem.elevation.size:
        return x, y
    top, highest = (x, y), _height(problem, x, y)
    for _ in range(int(most_samples ** rng.random()) - 1):
        point = in_field(
            problem, x + span * (2 * rng.random() - 1), y + span * (2 * rng.random() - 1)
        )
        height = _height(problem, point[0], point[1])
        if height > highest or math.isnan(highest):
            top, highest = point, height
    return top


@lean
def into_a_hole(problem: Evaluator, rng: Generator) -> tuple[float, float]:
    """A random open point, moved towards the middle of its hole by mean shift, and then uphill."""
    x, y = open_cell(problem, rng)
    for _ in range(1 if problem.elevation.size else 4):
        dx, dy = towards_open(problem, rng, x, y, 0.0, problem.radius, np.int64(32))
        x, y = x + dx, y + dy
    return uphill(problem, rng, x, y, problem.radius / 2, 512.0)


@lean
def blind_step(
    problem: Evaluator, rng: Generator, sensor: int, x: float, y: float, shortest: float
) -> tuple[float, float]:
    """A Gaussian step of any scale up to the field's, or now and then back to the start."""
    if len(problem.start) and rng.random() < RETURN_RATE:
        return in_field(problem, problem.start[sensor, 0], problem.start[sensor, 1])
    size = shortest * (max(problem.upper[0], problem.upper[1]) / shortest) ** rng.random()
    return in_field(problem, x + size * rng.standard_normal(), y + size * rng.standard_normal())


@lean
def least_useful(rng: Generator, usefulness: np.ndarray) -> int:
    """The least useful of a few random sensors."""
    sensor = pick(rng, usefulness.size)
    for _ in range(RIVALS):
        rival = pick(rng, usefulness.size)
        sensor = rival if usefulness[rival] < usefulness[sensor] else sensor
    return sensor
