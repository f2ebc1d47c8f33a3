"""The least total travel for sensors that must end within given distances of each other.

The sensors form trees, in which each must end within one length of its parent. Some must also end
near an *anchor*: a point, or a line from south to north. The problem is convex. `settle` solves it
by an interior-point method, whose Newton steps take linear time on a tree.

Each distance d of travel is smoothed to s - μ log(μ + s), with s = √(d² + μ²). A limit that is
passed by g costs (x + s) / 2 - μ log(2μ + s), with x = M g and s = √(x² + 4μ²). That is a
logarithmic barrier well inside the limit, and a penalty of M a metre well outside it, so the method
may start anywhere. From one round to the next, μ falls and M rises.
"""

import math
from typing import NamedTuple

import numpy as np

from wsnlab.native import compiled, inlined, lean

# The columns of a table of anchors: the sensor, the anchor's x and y, the greatest distance, and 1
# for a point or 0 for a line.
_SENSOR, _X, _Y, _LIMIT, _IS_POINT = range(5)
# The columns of the Newton system, for each sensor: the gradient, the Hessian's block on the
# diagonal, the block for the link to its parent, and the step.
_GX, _GY, _XX, _XY, _YY, _LINK_XX, _LINK_XY, _LINK_YY, _DX, _DY = range(10)
# Rounds that are enough to compare two layouts, and to finish one.
ROUGHLY, PRECISELY = 4, 8
_FACTOR, _MOST_STEPS = 8.0, 25


class Forest(NamedTuple):
    """Sensors that begin at `starts`, each to end within `length` of its parent, or -1 for none.

    A parent comes before its children. `anchors` has a row for each further limit.
    """

    starts: np.ndarray
    parents: np.ndarray
    length: float
    anchors: np.ndarray


@inlined
def _limit(
    dx: float, dy: float, limit: float, mu: float, stiffness: float
) -> tuple[float, float, float]:
    """An offset v's cost under a limit, and a and b of its gradient a v and Hessian a + b v v'."""
    rounding = 0.01 * limit * limit  # keeps the length smooth at 0, and moves no limit
    length = math.sqrt(dx * dx + dy * dy + rounding)
    x = stiffness * (length - math.sqrt(limit * limit + rounding))
    s = math.sqrt(x * x + 4 * mu * mu)
    excess = x + s if x > 0 else 4 * mu * mu / (s - x)
    pull = stiffness / 2 * (2 * mu + excess) / (2 * mu + s) / length
    curvature = stiffness * stiffness * mu / (s * (2 * mu + s))
    return excess / 2 - mu * math.log(2 * mu + s), pull, (curvature - pull) / (length * length)


@inlined
def _add_term(row: np.ndarray, dx: float, dy: float, a: float, b: float, has_y: float) -> None:
    row[_GX] += a * dx
    row[_GY] += a * dy
    row[_XX] += a + b * dx * dx
    row[_XY] += b * dx * dy
    row[_YY] += a * has_y + b * dy * dy


@lean
def _cost(forest: Forest, xy: np.ndarray, mu: float, stiffness: float, system: np.ndarray) -> float:
    """The smoothed cost of some positions. Its derivatives are written to `system`."""
    total = 0.0
    for sensor in range(len(xy)):
        row, parent = system[sensor], forest.parents[sensor]
        for column in range(_DX):
            row[column] = 0.0
        dx, dy = xy[sensor, 0] - forest.starts[sensor, 0], xy[sensor, 1] - forest.starts[sensor, 1]
        s = math.sqrt(dx * dx + dy * dy + mu * mu)
        total += s - mu * math.log(mu + s)
        _add_term(row, dx, dy, 1 / (mu + s), -1 / (s * (mu + s) ** 2), 1.0)
        if parent >= 0:
            dx, dy = xy[sensor, 0] - xy[parent, 0], xy[sensor, 1] - xy[parent, 1]
            cost, a, b = _limit(dx, dy, forest.length, mu, stiffness)
            total += cost
            _add_term(row, dx, dy, a, b, 1.0)
            _add_term(system[parent], -dx, -dy, a, b, 1.0)
            row[_LINK_XX], row[_LINK_XY], row[_LINK_YY] = (
                a + b * dx * dx,
                b * dx * dy,
                a + b * dy * dy,
            )
    for anchor in forest.anchors:
        sensor = int(anchor[_SENSOR])
        dx, dy = xy[sensor, 0] - anchor[_X], (xy[sensor, 1] - anchor[_Y]) * anchor[_IS_POINT]
        cost, a, b = _limit(dx, dy, anchor[_LIMIT], mu, stiffness)
        total += cost
        _add_term(system[sensor], dx, dy, a, b, anchor[_IS_POINT])
    return total


@inlined
def _solved(row: np.ndarray, x: float, y: float) -> tuple[float, float]:
    """A vector, multiplied by the inverse of a sensor's block on the diagonal."""
    inverse = 1 / (row[_XX] * row[_YY] - row[_XY] * row[_XY])
    return (row[_YY] * x - row[_XY] * y) * inverse, (row[_XX] * y - row[_XY] * x) * inverse


@lean
def _newton_step(parents: np.ndarray, system: np.ndarray) -> float:
    """Solve for the step, by eliminating children before parents. Give the predicted fall."""
    fall = 0.0
    for sensor in range(len(system) - 1, -1, -1):
        row = system[sensor]
        x, y = _solved(row, row[_GX], row[_GY])
        row[_DX], row[_DY], fall = -x, -y, fall + x * row[_GX] + y * row[_GY]
        if parents[sensor] >= 0:
            above, xx, xy, yy = system[parents[sensor]], row[_LINK_XX], row[_LINK_XY], row[_LINK_YY]
            (a, b), (c, d) = _solved(row, xx, xy), _solved(row, xy, yy)
            above[_GX] += xx * x + xy * y
            above[_GY] += xy * x + yy * y
            above[_XX] -= xx * a + xy * b
            above[_XY] -= xx * c + xy * d
            above[_YY] -= xy * c + yy * d
    for sensor in range(len(system)):
        if parents[sensor] >= 0:
            row, dx, dy = system[sensor], system[parents[sensor], _DX], system[parents[sensor], _DY]
            pull_x, pull_y = (
                row[_LINK_XX] * dx + row[_LINK_XY] * dy,
                row[_LINK_XY] * dx + row[_LINK_YY] * dy,
            )
            x, y = _solved(row, pull_x, pull_y)
            row[_DX], row[_DY] = row[_DX] + x, row[_DY] + y
    return fall


@lean
def _minimise(
    forest: Forest, xy: np.ndarray, mu: float, stiffness: float, system: np.ndarray
) -> None:
    """Newton's method with backtracking, for one μ."""
    cost = _cost(forest, xy, mu, stiffness, system)
    for _ in range(_MOST_STEPS):
        fall = _newton_step(forest.parents, system)
        if not fall > 0.2 * mu:
            return
        taken, share = 0.0, 1.0
        while True:
            for sensor in range(len(xy)):
                xy[sensor, 0] += (share - taken) * system[sensor, _DX]
                xy[sensor, 1] += (share - taken) * system[sensor, _DY]
            found, taken = _cost(forest, xy, mu, stiffness, system), share
            if found <= cost - 0.05 * share * fall or share < 1e-7:
                break
            share *= 0.3
        cost = found


@lean
def _keeps_limits(forest: Forest, xy: np.ndarray) -> bool:
    kept = True
    for sensor, parent in enumerate(forest.parents):
        if parent >= 0:
            dx, dy = xy[sensor, 0] - xy[parent, 0], xy[sensor, 1] - xy[parent, 1]
            kept &= dx * dx + dy * dy <= forest.length**2
    for anchor in forest.anchors:
        sensor = int(anchor[_SENSOR])
        dx, dy = xy[sensor, 0] - anchor[_X], (xy[sensor, 1] - anchor[_Y]) * anchor[_IS_POINT]
        kept &= dx * dx + dy * dy <= anchor[_LIMIT] ** 2
    return kept


@inlined
def _travel_of(forest: Forest, xy: np.ndarray, sensor: int) -> float:
    dx, dy = xy[sensor, 0] - forest.starts[sensor, 0], xy[sensor, 1] - forest.starts[sensor, 1]
    return math.sqrt(dx * dx + dy * dy)


@compiled
def settle(forest: Forest, xy: np.ndarray, rounds: int, ceiling: float) -> float:
    """Move the positions `xy` to where the total travel is least, and give that travel.

    It gives infinity if they do not keep the limits, or as soon as they seem sure to travel further
    than the `ceiling`. A sensor that all but stays at its start is put back there if it may be.
    """
    system, mu, stiffness, travel = np.empty((len(xy), 10)), 0.1 * forest.length, _FACTOR, 0.0
    for _ in range(rounds):
        _minimise(forest, xy, mu, stiffness, system)
        travel = 0.0
        for sensor in range(len(xy)):
            travel += _travel_of(forest, xy, sensor)
        if travel - mu * (2 * len(xy) + len(forest.anchors)) > ceiling:
            return math.inf
        mu, stiffness = mu / _FACTOR, min(stiffness * _FACTOR, 1e5)
    if not _keeps_limits(forest, xy):
        return math.inf
    for sensor in range(len(xy) if rounds >= PRECISELY else 0):
        x, y, moved = xy[sensor, 0], xy[sensor, 1], _travel_of(forest, xy, sensor)
        if moved < 1e-4 * forest.length:
            xy[sensor, 0], xy[sensor, 1] = forest.starts[sensor, 0], forest.starts[sensor, 1]
            if _keeps_limits(forest, xy):
                travel -= moved
            else:
                xy[sensor, 0], xy[sensor, 1] = x, y
    return travel
