"""Choosing sensors to join two points, and annealing over such choices.

A *layout* is some sensors, by their numbers, with a position for each. The searches for barriers
and for relays change a layout, have `least_travel.settle` find its best positions, and keep or drop
it by the Metropolis rule.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from wsnlab.algorithms._parameters import param
from wsnlab.native import compiled
from wsnlab.problems.targets.geometry import distances
from wsnlab.search import Problem

EFFORT = param(100, valid=(0, 10**6), doc="layouts to try for each sensor that the first one uses")
# The first and the last temperature, as shares of the greatest distance between neighbours.
_HEAT = 0.15, 0.004


class SensorLayout(NamedTuple):
    """Some sensors' numbers, and a row of x, y for each."""

    sensors: np.ndarray
    xy: np.ndarray

    @classmethod
    def joined(cls, *parts: "SensorLayout") -> Self:
        return cls(np.concatenate([p.sensors for p in parts]), np.vstack([p.xy for p in parts]))

    def part(self, rows: Any) -> Self:
        """A copy with the sensors that this index, slice or mask selects."""
        return type(self)(self.sensors[rows].copy(), self.xy[rows].copy())


def temperatures(problem: Problem, steps: int, length: float) -> Iterator[float]:
    """A falling temperature for each of so many steps, or as many as the budget has left."""
    steps = min(steps, problem.budget - problem.used - 1)
    for step in range(steps):
        yield length * _HEAT[0] * (_HEAT[1] / _HEAT[0]) ** max(step / steps, problem.progress)


def a_near_one(rng: Generator, start: np.ndarray, among: np.ndarray, point: np.ndarray) -> int:
    """One of the sensors in `among` whose start is near a point. Nearer ones are likelier."""
    rank = min(rng.geometric(0.45) - 1, len(among) - 1)
    return int(among[np.argpartition(np.hypot(*(start[among] - point).T), rank)[rank]])


def bridge(
    rng: Generator, start: np.ndarray, free: np.ndarray, ends: np.ndarray, length: float
) -> SensorLayout:
    """Some `free` sensors in order, to join two points by hops of about `length`.

    They follow a path through their starts that leaves little to close, by randomly distorted
    distances. Its wider gaps are filled with others. There may be too few to span the distance.
    """
    points = np.vstack([ends, start[free]])
    noise = rng.exponential(rng.uniform(0.02, 0.4) * length, len(points))
    path = _cheapest_path(points, noise, length, rng.uniform(0.1, 1.0) / length)
    lengths = np.hypot(*np.diff(points[path], axis=0).T)
    # Where a gap is small, the neighbours can close it, and a further sensor may not pay.
    hops = np.maximum(np.floor(lengths / length + rng.uniform(0.5, 1.0, len(lengths))), 1)
    along = np.interp(np.arange(1, hops.sum()), np.append(0, hops.cumsum()), np.arange(len(path)))
    stops = np.column_stack([np.interp(along, np.arange(len(path)), c) for c in points[path].T])
    filled, chosen = linear_sum_assignment(distances(stops, start[free]))
    return SensorLayout(free[chosen], stops[filled])


@compiled
def _cheapest_path(
    points: np.ndarray, tolls: np.ndarray, length: float, steepness: float
) -> np.ndarray:
    """The points on the cheapest path from the first to the second, by Dijkstra's algorithm.

    A point costs its toll. A hop that is too long by g costs g + `steepness` g².
    """
    count, node = len(points), 0
    costs, before, done = (
        np.full(count, math.inf),
        np.zeros(count, np.int64),
        np.zeros(count, np.int8),
    )
    costs[0] = 0.0
    while node != 1:
        done[node], nearest = 1, 1
        for other in range(count):
            if not done[other]:
                dx, dy = points[other, 0] - points[node, 0], points[other, 1] - points[node, 1]
                gap = max(math.sqrt(dx * dx + dy * dy) - length, 0.0)
                cost = costs[node] + tolls[other] + gap + steepness * gap * gap
                if cost < costs[other]:
                    costs[other], before[other] = cost, node
                if costs[other] < costs[nearest]:
                    nearest = other
        node = nearest
    path, first = np.empty(count, np.int64), count - 1
    path[first] = 1
    while path[first]:
        path[first - 1], first = before[path[first]], first - 1
    return path[first:]
