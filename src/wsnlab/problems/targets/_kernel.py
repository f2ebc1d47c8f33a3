"""The kernel that lets general optimisers solve `targets`, through random keys.

One key for each target gives an order. In that order, a target that is still uncovered pulls the
nearest free sensor to the edge of its disk. A sensor stops being free once a target relies on it,
whether it moved or not. The fitness is 1 / (1 + distance), and 0 if the sensors run out.
"""

import math

import numpy as np

from wsnlab.native import Bytes, FloatTable, Ints, Pointer, Struct, WordTable, inlined
from wsnlab.problems.targets.geometry import TOLERANCE
from wsnlab.search import Kernel


class RandomKeys(Struct):
    """The kernel's state: the instance, and scratch for decoding one vector of keys.

    Attributes:
        by_distance: For each target, the sensors from the nearest to the furthest.
        order: The targets, sorted by the last keys.
        taken, covered: A flag for each sensor, and for each target.
        plan: Where each sensor ends, in the last plan that was decoded.
    """

    start: FloatTable
    targets: FloatTable
    radius: float
    by_distance: WordTable
    order: Ints
    taken: Bytes
    covered: Bytes
    plan: FloatTable


def keys_kernel(
    start: np.ndarray, targets: np.ndarray, radius: float, by_distance: np.ndarray
) -> tuple[Kernel, np.ndarray]:
    """The kernel, and the array in which it leaves the plan that it last scored."""
    state = RandomKeys(
        start=start,
        targets=targets,
        radius=radius,
        by_distance=by_distance,
        order=np.arange(len(targets)),
        taken=np.empty(len(start), np.uint8),
        covered=np.empty(len(targets), np.uint8),
        plan=start.copy(),
    )
    return Kernel.of(state, {"whole": whole}), state.plan


@inlined
def sort_by_keys(order: np.ndarray, keys: Pointer) -> None:
    """Insertion sort, by key and then by index. The last solution's order is usually close."""
    for i in range(1, order.size):
        target, j = order[i], i
        while j and (keys[order[j - 1]], order[j - 1]) > (keys[target], target):
            order[j] = order[j - 1]
            j -= 1
        order[j] = target


def whole(state: RandomKeys, _: int, keys: Pointer) -> float:
    """Decode the keys into `state.plan`, and return its fitness."""
    start, targets, plan, taken, covered = (
        state.start,
        state.targets,
        state.plan,
        state.taken,
        state.covered,
    )
    sort_by_keys(state.order, keys)
    for sensor in range(len(start)):
        taken[sensor], plan[sensor, 0], plan[sensor, 1] = 0, start[sensor, 0], start[sensor, 1]
    covered[:] = 0
    travel, free_sensors, radius_squared = 0.0, len(start), (state.radius + TOLERANCE / 2) ** 2
    for target in state.order:
        if covered[target]:
            continue
        if not free_sensors:
            return 0.0
        rank = 0
        while taken[state.by_distance[target, rank]]:
            rank += 1
        sensor = state.by_distance[target, rank]
        taken[sensor] = 1
        free_sensors -= 1
        x, y = start[sensor, 0], start[sensor, 1]
        dx, dy = x - targets[target, 0], y - targets[target, 1]
        d = math.sqrt(dx * dx + dy * dy)
        if d > state.radius:
            x = plan[sensor, 0] = targets[target, 0] + dx * (state.radius / d)
            y = plan[sensor, 1] = targets[target, 1] + dy * (state.radius / d)
            travel += d - state.radius
        for other in range(len(targets)):
            covered[other] |= (targets[other, 0] - x) ** 2 + (
                targets[other, 1] - y
            ) ** 2 <= radius_squared
    return 1 / (1 + travel)
