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
    """Each row's crowding distance (Deb et al. 2002), given the `levels` from `fronts`.

    For each measure, take the gap between the row's two neighbours in its own front, as a share of
    that front's range. The distance is the sum of these, and infinite at either end of a front.
    """
    count, distances = len(values), np.zeros(len(values))
    for n in range(values.shape[1]):
        order = ranking(values[:, n].copy())
        # All fronts are walked at once, from the best value down. For each level, `latest` is the
        # last row that was met and `earlier` the one before it, or -1.
        best, worst = np.zeros(count), np.zeros(count)
        latest, earlier = np.empty(count, np.int64), np.empty(count, np.int64)
        for i in order:
            worst[levels[i]], latest[levels[i]] = values[i, n], -1
        for i in order:
            level = levels[i]
            if latest[level] < 0:
                best[level], distances[i] = values[i, n], math.inf
            elif earlier[level] >= 0 and best[level] > worst[level]:
                gap = values[earlier[level], n] - values[i, n]
                distances[latest[level]] += gap / (best[level] - worst[level])
            earlier[level], latest[level] = latest[level], i
        for level in levels:
            distances[latest[level]] = math.inf
    return distances
