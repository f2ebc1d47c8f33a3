"""Climbing to the nearest optimum by L-BFGS (Liu and Nocedal 1989), with backtracking.

The fitness is maximised. The last `MEMORY` steps s, and the falls y of the gradient over them, are
kept in ring buffers. A step whose curvature s . y is not positive, or a line search that fails,
empties them, and the climb goes on along the plain gradient.

SciPy's version would spend several times an evaluation's cost on each step, and cannot be compiled.
"""

import numpy as np

from wsnlab.algorithms._steps.draws import clamped, copy
from wsnlab.native import compiled, inlined
from wsnlab.search import Evaluator, repaired_coordinate

# How many past steps estimate the curvature.
MEMORY = 6
# A line search tries at most this many lengths.
BACKTRACKS = 8
# A length is accepted if it gains this share of what the gradient predicts (Armijo's condition).
ARMIJO = 1e-4
# In radii: the longest that any coordinate moves in the first step, and in a later one.
FIRST_STEP, LONGEST_STEP = 0.15, 0.7
# A climb is given up when this many more steps like its last would leave it below its threshold.
PATIENCE = 25


@inlined
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for j in range(a.size):
        total += a[j] * b[j]
    return total


@inlined
def _add(into: np.ndarray, factor: float, vector: np.ndarray) -> None:
    for j in range(into.size):
        into[j] += factor * vector[j]


@inlined
def _two_loop_recursion(
    direction: np.ndarray,
    steps: np.ndarray,
    gradient_falls: np.ndarray,
    products: np.ndarray,
    n: int,
) -> None:
    """The two-loop recursion: turn the gradient in `direction` into a quasi-Newton step.

    `n` steps have been stored, of which the last `MEMORY` remain. Row 0 of `products` has each
    step's curvature s . y, and row 1 is scratch for the recursion's alphas.
    """
    oldest, last = max(0, n - MEMORY), (n - 1) % MEMORY
    for age in range(n - 1, oldest - 1, -1):
        i = age % MEMORY
        products[1, i] = _dot(steps[i], direction) / products[0, i]
        _add(direction, -products[1, i], gradient_falls[i])
    scale = products[0, last] / _dot(gradient_falls[last], gradient_falls[last])
    for j in range(direction.size):
        direction[j] *= scale
    for age in range(oldest, n):
        i = age % MEMORY
        _add(
            direction,
            products[1, i] - _dot(gradient_falls[i], direction) / products[0, i],
            steps[i],
        )


@compiled
def climb(problem: Evaluator, x: np.ndarray, threshold: float, precision: float) -> float:
    """Move x uphill until its steps gain under `precision`, and return its fitness.

    The climb also ends once it is too slow to reach the fitness `threshold`.
    """
    steps, gradient_falls = np.empty((MEMORY, x.size)), np.empty((MEMORY, x.size))
    products, direction, trial = np.empty((2, MEMORY)), np.empty(x.size), np.empty(x.size)
    fitness, gradient = problem.gradient(x)
    for j in range(x.size):
        # The evaluator may have moved a sensor off forbidden ground.
        x[j] = repaired_coordinate(problem, j)
    stored, recent_gain = 0, 0.0
    while not problem.exhausted:
        copy(gradient, direction)
        if stored:
            _two_loop_recursion(direction, steps, gradient_falls, products, stored)
        longest = 0.0
        for value in direction:
            longest = max(longest, abs(value))
        if not longest > 0:
            break
        length = (LONGEST_STEP if stored else FIRST_STEP) * problem.radius / longest
        length, found, next_gradient = min(length, 1.0) if stored else length, fitness, gradient
        for _ in range(BACKTRACKS):
            for j in range(x.size):
                trial[j] = clamped(problem, j, x[j] + length * direction[j])
            found, next_gradient = problem.gradient(trial)
            if problem.exhausted or found > fitness + ARMIJO * length * _dot(direction, gradient):
                break
            length *= 0.3
        if not found > fitness:
            if not stored:
                break
            stored = 0
            continue
        curvature = 0.0
        for j in range(x.size):
            curvature += (trial[j] - x[j]) * (gradient[j] - next_gradient[j])
        if curvature > 0:
            i, stored = stored % MEMORY, stored + 1
            for j in range(x.size):
                steps[i, j], gradient_falls[i, j] = trial[j] - x[j], gradient[j] - next_gradient[j]
            products[0, i] = curvature
        else:
            stored = 0
        copy(trial, x)
        recent_gain, fitness, gradient = (
            max(0.6 * recent_gain, found - fitness),
            found,
            next_gradient,
        )
        if recent_gain < precision or fitness + PATIENCE * recent_gain < threshold:
            break
    return fitness
