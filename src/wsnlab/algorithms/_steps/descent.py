"""Climbing to the nearest optimum by L-BFGS (Liu and Nocedal 1989), with backtracking.

SciPy's would spend several times an evaluation's cost on each step, and cannot be compiled.
"""

import numpy as np

from wsnlab.algorithms._steps.draws import clamped, copy
from wsnlab.native import compiled, inlined
from wsnlab.referee import Evaluator, stands

MEMORY, BACKTRACKS, ARMIJO = 6, 8, 1e-4
# In radii: the longest that any coordinate moves in the first step, and in a later one.
FIRST_STEP, LONGEST_STEP = 0.15, 0.7
# A climb is given up when this many more steps like its last would leave it below its bar.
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
def _bend(way: np.ndarray, steps: np.ndarray, turns: np.ndarray, sums: np.ndarray, n: int) -> None:
    """The two-loop recursion: turn a gradient into a Newton step, from the last of n steps."""
    oldest, last = max(0, n - MEMORY), (n - 1) % MEMORY
    for age in range(n - 1, oldest - 1, -1):
        i = age % MEMORY
        sums[1, i] = _dot(steps[i], way) / sums[0, i]
        _add(way, -sums[1, i], turns[i])
    scale = sums[0, last] / _dot(turns[last], turns[last])
    for j in range(way.size):
        way[j] *= scale
    for age in range(oldest, n):
        i = age % MEMORY
        _add(way, sums[1, i] - _dot(turns[i], way) / sums[0, i], steps[i])


@compiled
def climb(problem: Evaluator, x: np.ndarray, bar: float, precision: float) -> float:
    """Move x uphill until its steps gain under `precision`, and give its fitness."""
    steps, turns = np.empty((MEMORY, x.size)), np.empty((MEMORY, x.size))
    sums, way, trial = np.empty((2, MEMORY)), np.empty(x.size), np.empty(x.size)
    fitness, slope = problem.gradient(x)
    for j in range(x.size):
        x[j] = stands(problem, j)
    known, pace = 0, 0.0
    while not problem.exhausted:
        copy(slope, way)
        if known:
            _bend(way, steps, turns, sums, known)
        longest = 0.0
        for value in way:
            longest = max(longest, abs(value))
        if not longest > 0:
            break
        length = (LONGEST_STEP if known else FIRST_STEP) * problem.radius / longest
        length, found, next_slope = min(length, 1.0) if known else length, fitness, slope
        for _ in range(BACKTRACKS):
            for j in range(x.size):
                trial[j] = clamped(problem, j, x[j] + length * way[j])
            found, next_slope = problem.gradient(trial)
            if problem.exhausted or found > fitness + ARMIJO * length * _dot(way, slope):
                break
            length *= 0.3
        if not found > fitness:
            if not known:
                break
            known = 0
            continue
        curvature = 0.0
        for j in range(x.size):
            curvature += (trial[j] - x[j]) * (slope[j] - next_slope[j])
        if curvature > 0:
            i, known = known % MEMORY, known + 1
            for j in range(x.size):
                steps[i, j], turns[i, j] = trial[j] - x[j], slope[j] - next_slope[j]
            sums[0, i] = curvature
        else:
            known = 0
        copy(trial, x)
        pace, fitness, slope = max(0.6 * pace, found - fitness), found, next_slope
        if pace < precision or fitness + PATIENCE * pace < bar:
            break
    return fitness
