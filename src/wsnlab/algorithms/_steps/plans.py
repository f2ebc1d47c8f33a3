"""Building a plan for `targets`, one target at a time."""

import functools

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import find
from wsnlab.problems.targets.geometry import covers, distances
from wsnlab.problems.targets.optimum import edge_towards
from wsnlab.referee import Problem, cheapest

CYCLES = param(100, valid=(0, 10**6), doc="iterations of each search for a sensor")
# The paper sets the inertia and both accelerations to 2.
_PAPER = {
    "abc": {},
    "vabc": {},
    "pso": {"inertia_start": 2.0, "inertia_end": 2.0, "cognitive": 2.0, "social": 2.0},
}
_ATTEMPTS = 20


class Draft:
    """A plan in the making. A sensor stops being free once a target relies on it."""

    def __init__(self, problem: Problem) -> None:
        self.start, self.targets, self.radius = problem.start, problem.targets, problem.radius
        self.plan = self.start.copy()
        self.gaps = distances(self.start, self.targets)
        self.free = np.ones(len(self.start), bool)
        self.reliance = np.full(len(self.targets), -1)

    def already_covered(self, target: int) -> bool:
        """If so, it relies from now on on a sensor that covers it: one in use, else the nearest."""
        covering = np.flatnonzero(covers(self.plan, self.targets[[target]], self.radius))
        if covering.size and self.reliance[target] < 0:
            sensor = min(covering.tolist(), key=lambda s: (self.free[s], self.gaps[s, target]))
            self.send(sensor, self.plan[sensor], target)
        return bool(covering.size)

    def pull(self, sensor: int, target: int) -> None:
        """Move a free sensor to the edge of the target's disk."""
        self.send(
            sensor, edge_towards(self.start[sensor], self.targets[target], self.radius), target
        )

    def send(self, sensor: int, stop: np.ndarray, *targets: int) -> None:
        self.plan[sensor], self.free[sensor], self.reliance[list(targets)] = stop, False, sensor

    def searched(self, target: int, search: str, cycles: int, rng: Generator) -> int | None:
        """The free sensor that a swarm or a colony finds nearest, or None.

        A sensor costs its distance, or more than the largest distance if it is in use. A search
        that meets no free sensor is repeated.
        """
        optimiser = find(search)
        values = optimiser.defaults | _PAPER[search]
        start, each = optimiser.evaluations(values, 1)
        run = functools.partial(optimiser.function, rng=rng, **optimiser.arguments(values))
        costs = np.where(self.free, self.gaps[:, target], self.gaps.max() + 1)
        for _ in range(_ATTEMPTS if self.free.any() else 0):
            sensor = cheapest(costs, start + cycles * each, int(rng.integers(2**63)), run)
            if self.free[sensor]:
                return sensor
        return None
