"""Virtual forces whose steps scale with the radius, and cool."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import clamped, copy, within_travel
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Evaluator


@inlined
def _push(rng: Generator, dx: float, dy: float, resting: float) -> tuple[float, float]:
    """The push from something dx and dy behind: 1 if it touches, and 0 from `resting` metres on."""
    squared = dx * dx + dy * dy
    if squared >= resting * resting:
        return 0.0, 0.0
    if not squared:
        angle = 2 * math.pi * rng.random()
        return math.cos(angle), math.sin(angle)
    share = 1 / math.sqrt(squared) - 1 / resting
    return share * dx, share * dy


@lean
def _force_on(
    problem: Evaluator, rng: Generator, x: np.ndarray, sensor: int, spacing: float, margin: float
) -> tuple[float, float]:
    """The total push on a sensor: from the others, the round obstacles and the field's edges."""
    east, north, radius = x[2 * sensor], x[2 * sensor + 1], problem.radii[sensor]
    fx = fy = 0.0
    for other in range(x.size // 2):
        if other != sensor:
            resting = spacing * (radius + problem.radii[other]) / 2
            dx, dy = _push(rng, east - x[2 * other], north - x[2 * other + 1], resting)
            fx, fy = fx + dx, fy + dy
    for point in problem.static:
        dx, dy = _push(rng, east - point[0], north - point[1], spacing * radius)
        fx, fy = fx + dx, fy + dy
    for circle in problem.obstacles:
        dx, dy = _push(rng, east - circle[0], north - circle[1], circle[2] + margin * radius)
        fx, fy = fx + dx, fy + dy
    reach = margin * radius
    fx += max(1 - east / reach, 0.0) - max(1 - (problem.upper[0] - east) / reach, 0.0)
    fy += max(1 - north / reach, 0.0) - max(1 - (problem.upper[1] - north) / reach, 0.0)
    return fx, fy


@algorithm("scaled-force", needs="positions", geometric=True, cost=lambda *_: (1, 1))
@compiled
def scaled_force(
    problem: Evaluator,
    rng: Generator,
    spacing: float = param(
        2.0, valid=(0.01, 100), tune=(1.2, 3.0), doc="radii within which two sensors push"
    ),
    margin: float = param(
        1.0, valid=(0.01, 100), tune=(0.3, 1.6), doc="radii within which an edge pushes"
    ),
    step_start: float = param(
        0.5, valid=(1e-6, 100), tune=(0.05, 2.0), log=True, doc="the first step, in radii"
    ),
    step_end: float = param(
        0.005, valid=(1e-6, 100), tune=(5e-4, 0.05), log=True, doc="the last step, in radii"
    ),
) -> None:
    """The virtual force algorithm (Zou and Chakrabarty 2003), in a form with no unit of length.

    Sensors whose discs overlap push each other apart, the harder the nearer they are, and so do the
    field's edges and round obstacles. Each mobile sensor steps along its total force. The step is a
    share of its radius, which falls geometrically over the budget. So the result is the same at any
    scale, unlike that of `virtual-force`. The score plays no part, and the best on the way counts.

    Our reading: many papers have such a form, each with its own constants, and this is no one of
    them. Nothing pulls. All sensors step at once. Polygons exert no force.
    """
    x = problem.starts(1)[0]
    moved = x.copy()
    problem.evaluate(x)
    while not problem.exhausted:
        step = step_start * (step_end / step_start) ** problem.progress
        for sensor in range(x.size // 2):
            fx, fy = _force_on(problem, rng, x, sensor, spacing, margin)
            size = math.sqrt(fx * fx + fy * fy)
            scale = step * problem.radii[sensor] / size if size else 0.0
            east = clamped(problem, 0, x[2 * sensor] + scale * fx)
            north = clamped(problem, 1, x[2 * sensor + 1] + scale * fy)
            moved[2 * sensor], moved[2 * sensor + 1] = within_travel(problem, sensor, east, north)
        copy(moved, x)
        problem.evaluate(x)
