"""Comparing solutions by several measures, in all of which higher is better."""

import math

import numpy as np

from wsnlab.algorithms._steps.draws import copy, ranking
from wsnlab.native import compiled, inlined
from wsnlab.search import Evaluator


@inlined
def dominates(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether `one` is as good as `other` in every measure, and better in some."""
    worse = better = False
    for n in range(one.size):
        worse |= one[n] < other[n]
        better |= one[n] > other[n]
    return better and not worse


@compiled
def measure_each(problem: Evaluator, solutions: np.ndarray, into: np.ndarray) -> None:
    """Evaluate each solution, and write its measures into its row of `into`."""
    for i in range(len(solutions)):
        copy(problem.objectives(solutions[i]), into[i])


@compiled
def fronts(values: np.ndarray) -> np.ndarray:
    """Non-dominated sorting: the level, or number of the front, of each row of measures.

    A row's level is 0 if no row dominates it, and else one more than the highest of those that do.
    """
    order, keys, levels = np.arange(len(values)), np.empty(len(values)), np.arange(len(values))
    # Sort the rows lexicographically, best first, by a stable sort on each measure from the last.
    for n in range(values.shape[1] - 1, -1, -1):
        for place, i in enumerate(order):
            keys[place] = values[i, n]
        before, order = order, ranking(keys)
        for place in range(order.size):
            order[place] = before[order[place]]
    # In this order, a row comes after all that dominate it. If a front has no member that dominates
    # a row, no later front has, so the fronts are searched by bisection. Each front is a linked
    # list, from its latest member in `heads`. With two measures, only that one need be compared.
    heads, previous, count = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for i in order:
        low, high = 0, count
        while low < high:
            j = heads[(low + high) // 2]
            while j >= 0 and not dominates(values[j], values[i]):
                j = previous[j] if values.shape[1] > 2 else -1
            low, high = ((low + high) // 2 + 1, high) if j >= 0 else (low, (low + high) // 2)
        levels[i], previous[i] = low, heads[low] if low < count else -1
        heads[low], count = i, max(count, low + 1)
    return levels


@compiled
def crowding(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each row's crowding distance: the gaps between its neighbours in its own front, added up."""
    count, distances = len(values), np.zeros(len(values))
    for n in range(values.shape[1]):
        order = ranking(values[:, n].copy())
        # By level: the best and the worst value, and the last two rows that were met. Rows are
        # stored plus one, so that 0 means none.
        ends, met = np.zeros((count, 2)), np.zeros((count, 2), np.int64)
        for i in order:
            ends[levels[i], 1] = values[i, n]
        for i in order:
            level = levels[i]
            before, last = met[level, 0] - 1, met[level, 1] - 1
            if last < 0:
                ends[level, 0], distances[i] = values[i, n], math.inf
            elif before >= 0 and ends[level, 0] > ends[level, 1]:
                gap = values[before, n] - values[i, n]
                distances[last] += gap / (ends[level, 0] - ends[level, 1])
            met[level, 0], met[level, 1] = last + 1, i + 1
        for last in met[:, 1]:
            if last:
                distances[last - 1] = math.inf
    return distances
