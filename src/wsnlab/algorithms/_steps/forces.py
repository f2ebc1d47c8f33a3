"""The virtual forces of Wang, Wang and Ma (2007).

Sensors repel each other when closer than `spacing`, and attract from there up to `reach`. Circular
obstacles repel, and preferred areas attract. Here a placement is flat: x and y of each mobile
sensor in turn.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wsnlab.algorithms._parameters import param
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Budget, Evaluator, Instance


def _strength(default: float, doc: str) -> Any:
    """Declare a force's strength, tuned from a thousandth to a hundred times its default."""
    return param(default, valid=(0, 1e6), tune=(default / 1000, default * 100), log=True, doc=doc)


ATTRACTION = _strength(1.0, "pull between sensors further apart than `spacing`")
REPULSION = _strength(5.0, "push between sensors closer than `spacing`")
OBSTACLE_REPULSION = _strength(5.0, "push from circular obstacles")
AREA_ATTRACTION = _strength(1.0, "pull from preferred areas")
SPACING = param(0.0, valid=(0, np.inf), doc="metres at which sensors rest; 0 means 2r")
REACH = param(0.0, valid=(0, np.inf), doc="metres past which nothing pulls; 0 means 3r")
MAX_STEP = param(0.0, valid=(0, np.inf), doc="the longest step in metres; 0 means r/2")
FORCE = param(
    1.0, valid=(0, 100), tune=(0.01, 4.0), log=True, doc="weight of the force in the velocity"
)

# Metres. Distances are kept above this, since forces divide by them.
_TOUCHING = 1e-9
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Forces(NamedTuple):
    """The paper's settings. Lengths are metres, and 0 stands for the default at that radius."""

    attraction: float = 0.0
    repulsion: float = 0.0
    obstacle_repulsion: float = 0.0
    area_attraction: float = 0.0
    spacing: float = 0.0
    reach: float = 0.0
    max_step: float = 0.0


@inlined
def _force_between(
    dx: float, dy: float, sensor: int, forces: Forces, spacing: float
) -> tuple[float, float]:
    """The force from another sensor, dx and dy away and within reach."""
    d = math.sqrt(dx * dx + dy * dy)
    if d < _TOUCHING:
        # Sensors on one spot have no line between them, so each leaves by a way of its own.
        angle, d = sensor * _GOLDEN_ANGLE, _TOUCHING
        dx, dy = d * math.cos(angle), d * math.sin(angle)
    if d > spacing:
        size = forces.attraction * (d - spacing)
    else:
        size = -forces.repulsion * (1 / d - 1 / spacing)
    return size * dx / d, size * dy / d


@lean
def force_on(
    problem: Evaluator, forces: Forces, placement: np.ndarray, sensor: int, x: float, y: float
) -> tuple[float, float]:
    """The total force on a sensor at (x, y), the other mobile ones being as in `placement`."""
    r, uncertainty, static = problem.radius, problem.uncertainty, problem.static
    spacing, reach = forces.spacing or 2 * r, forces.reach or 3 * r
    range_squared = max(spacing, reach) ** 2
    fx = fy = 0.0
    # The static sensors come first, and have a negative `mobile` index.
    for other in range(len(static) + placement.size // 2):
        mobile = other - len(static)
        if mobile < 0:
            dx, dy = static[other, 0] - x, static[other, 1] - y
        else:
            dx, dy = placement[2 * mobile] - x, placement[2 * mobile + 1] - y
        if dx * dx + dy * dy < range_squared and mobile != sensor:
            east, north = _force_between(dx, dy, sensor, forces, spacing)
            fx, fy = fx + east, fy + north
    # Likewise the obstacles come before the preferred areas. A row is x, y, radius and weight.
    for circle in range(len(problem.obstacles) + len(problem.preferred)):
        preferred = circle - len(problem.obstacles)
        row = problem.obstacles[circle] if preferred < 0 else problem.preferred[preferred]
        dx, dy, size = row[0] - x, row[1] - y, 0.0
        d = max(math.sqrt(dx * dx + dy * dy), _TOUCHING)
        gap = d - row[2]
        if preferred < 0:
            if gap < r + uncertainty:
                size = -forces.obstacle_repulsion * row[3] / max(gap, _TOUCHING)
        elif r + uncertainty <= gap < reach:
            size = forces.area_attraction * row[3]
        elif r - uncertainty < gap < r + uncertainty:
            size = forces.area_attraction * row[3] * gap
        fx, fy = fx + size * dx / d, fy + size * dy / d
    return fx, fy


@inlined
def force_step(
    problem: Evaluator, forces: Forces, placement: np.ndarray, sensor: int, x: float, y: float
) -> tuple[float, float]:
    """The step along the force F, of length max_step exp(-1 / |F|)."""
    fx, fy = force_on(problem, forces, placement, sensor, x, y)
    size = math.sqrt(fx * fx + fy * fy)
    scale = (forces.max_step or problem.radius / 2) * math.exp(-1 / size) / size if size else 0.0
    return fx * scale, fy * scale


@lean
def force_steps(
    problem: Evaluator, forces: Forces, placement: np.ndarray, steps: np.ndarray
) -> None:
    """Fill `steps` with every sensor's step."""
    for sensor in range(placement.size // 2):
        x, y = placement[2 * sensor], placement[2 * sensor + 1]
        steps[2 * sensor], steps[2 * sensor + 1] = force_step(
            problem, forces, placement, sensor, x, y
        )


def first_steps(instance: Instance, values: Mapping[str, Any], placement: np.ndarray) -> np.ndarray:
    """The step that `virtual-force` with these parameters gives each sensor, in rows of dx, dy."""
    forces = Forces(*(float(values[name]) for name in Forces._fields))
    problem = instance.evaluator(Budget(1), 0)
    return _steps_at(problem, forces, placement.astype(float).ravel()).reshape(-1, 2)


@compiled
def _steps_at(problem: Evaluator, forces: Forces, x: np.ndarray) -> np.ndarray:
    """`force_steps` into a new array, in a form that Python can call."""
    steps = np.empty(x.size)
    force_steps(problem, forces, x, steps)
    return steps
