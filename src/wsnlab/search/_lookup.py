"""Letting a compiled optimiser choose among options: one coordinate in [0, 1] indexes them."""

from collections.abc import Callable

import numpy as np

from wsnlab.native import Floats, Pointer, Struct
from wsnlab.search._evaluator import Evaluator
from wsnlab.search._kernel import Kernel
from wsnlab.search._terms import Budget, Scene


class Lookup(Struct):
    """The kernel's data: the cost of each option."""

    costs: Floats


def _whole(k: Lookup, _: int, points: Pointer) -> float:
    return 1 / (1 + k.costs[min(int(points[0] * k.costs.size), k.costs.size - 1)])


def cheapest(
    costs: np.ndarray, budget: int, seed: int, search: Callable[[Evaluator], object]
) -> int:
    """The index of the lowest cost that a compiled optimiser finds within a budget."""
    kernel = Kernel.of(Lookup(costs=costs), {"whole": _whole})
    evaluator = Evaluator.of(kernel, Scene(dimension=1), Budget(budget), seed)
    search(evaluator)
    return min(int(evaluator.best[0] * len(costs)), len(costs) - 1)
