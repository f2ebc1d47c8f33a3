"""Random choices, and the small array chores that NumPy's own versions are slow to compile for."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.native import compiled, inlined, lean
from wsnlab.search import GAMMA, Evaluator, compiled_is_infeasible, mixed

# The standard deviation of a bearing's step, in degrees.
BEARING_SIGMA = 20.0


@inlined
def pick(rng: Generator, count: int) -> int:
    """A random integer from 0 to count - 1."""
    return int(rng.random() * count)


@inlined
def pick_other(rng: Generator, count: int, this: int) -> int:
    """A random integer from 0 to count - 1 that is not `this`."""
    other = pick(rng, count - 1)
    return other + (other >= this)


@inlined
def shuffle(rng: Generator, items: np.ndarray) -> None:
    """Shuffle an array in place, by the Fisher-Yates method."""
    for i in range(items.size - 1, 0, -1):
        j = pick(rng, i + 1)
        items[i], items[j] = items[j], items[i]


@inlined
def _unit_float(bits: np.uint64) -> float:
    """The lowest 21 bits, as a number from 0 to 1."""
    return float(np.int32(bits & np.uint64(2**21 - 1))) * 2.0**-21


@lean
def uniforms(rng: Generator, table: np.ndarray) -> None:
    """Fill a table from 0 to 1, several times as fast as by a call to `rng` for each number.

    One draw seeds SplitMix64. Its outputs need not wait for each other, so they make vector code,
    and each gives three numbers of 21 bits.
    """
    state, flat = np.uint64(rng.random() * 2.0**53) << np.uint64(11), table.flat
    third = np.uint64(table.size // 3)
    for n in range(third):
        state += GAMMA
        bits = mixed(state)
        flat[n] = _unit_float(bits)
        flat[third + n] = _unit_float(bits >> np.uint64(21))
        flat[third + third + n] = _unit_float(bits >> np.uint64(42))
    for left in range(table.size - table.size % 3, table.size):
        flat[left] = rng.random()


@inlined
def anywhere(problem: Evaluator, rng: Generator, coordinate: int) -> float:
    """A uniform value for one coordinate."""
    return rng.random() * problem.upper[coordinate]


@inlined
def within(value: float, upper: float) -> float:
    """The value clamped between 0 and `upper`, or 0 for NaN.

    Unlike `min` and `max`, this compiles to two instructions.
    """
    value = value if value > 0.0 else 0.0
    return value if value < upper else upper


@inlined
def clamped(problem: Evaluator, coordinate: int, value: float) -> float:
    """The value, kept within the bounds of that coordinate."""
    return min(max(value, 0.0), problem.upper[coordinate])


@inlined
def within_travel(problem: Evaluator, sensor: int, x: float, y: float) -> tuple[float, float]:
    """The position (x, y), pulled back towards the sensor's start if it is beyond any limit."""
    if problem.travel == math.inf:
        return x, y
    east, north = problem.start[sensor, 0], problem.start[sensor, 1]
    length = math.hypot(x - east, y - north)
    if length <= problem.travel:
        return x, y
    share = problem.travel / length
    return east + share * (x - east), north + share * (y - north)


@inlined
def stepped(problem: Evaluator, rng: Generator, j: int, value: float, sigma: float) -> float:
    """Coordinate j after a Gaussian step: `sigma` metres, or `BEARING_SIGMA` for a bearing."""
    step = rng.standard_normal()
    if problem.coordinates > 2 and j % 3 == 2:
        return (value + BEARING_SIGMA * step) % 360.0
    return clamped(problem, j, value + sigma * step)


@lean
def scatter(problem: Evaluator, rng: Generator, solution: np.ndarray) -> None:
    """Redraw every coordinate of a solution, uniformly within its bounds."""
    for j in range(solution.size):
        solution[j] = anywhere(problem, rng, j)


@lean
def roulette(rng: Generator, weights: np.ndarray, zero: float = 0.0) -> int:
    """A random index, in proportion to its weight above `zero`. If none is above, any index."""
    total = 0.0
    for weight in weights:
        total += max(weight - zero, 0.0)
    if total <= 0:
        return pick(rng, weights.size)
    left, chosen = rng.random() * total, 0
    for i in range(weights.size):
        if weights[i] > zero:
            chosen = i
            left -= weights[i] - zero
            if left < 0:
                break
    return chosen


@inlined
def copy(source: np.ndarray, into: np.ndarray) -> None:
    for j in range(into.size):
        into[j] = source[j]


@inlined
def fittest(fitness: np.ndarray) -> int:
    """The index of the first highest value."""
    best = 0
    for i in range(fitness.size):
        if fitness[i] > fitness[best]:
            best = i
    return best


@inlined
def baseline(fitness: np.ndarray) -> float:
    """The zero for fitness-proportionate selection: 0, or the worst fitness if that is negative.

    Infeasible members are passed over if any is feasible. Beside their fitness, all the feasible
    ones would weigh the same.
    """
    least = least_feasible = 0.0
    any_feasible = False
    for value in fitness:
        least = min(least, value)
        if not compiled_is_infeasible(value):
            least_feasible, any_feasible = min(least_feasible, value), True
    return least_feasible if any_feasible else least


@compiled
def ranking(keys: np.ndarray) -> np.ndarray:
    """The indices of `keys` from the highest key to the lowest, by a stable merge sort."""
    order, merged, width = np.arange(keys.size), np.arange(keys.size), 1
    while width < keys.size:
        for first in range(0, keys.size, 2 * width):
            middle, end = min(first + width, keys.size), min(first + 2 * width, keys.size)
            left, right = first, middle
            for place in range(first, end):
                from_right = left == middle or (
                    right < end and keys[order[right]] > keys[order[left]]
                )
                merged[place] = order[right if from_right else left]
                left, right = left + (not from_right), right + from_right
        order, merged, width = merged, order, 2 * width
    return order


@compiled
def evaluate_each(problem: Evaluator, population: np.ndarray) -> np.ndarray:
    fitness = np.empty(len(population))
    for i in range(len(population)):
        fitness[i] = problem.evaluate(population[i])
    return fitness
