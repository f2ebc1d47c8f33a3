"""Building a plan for the `targets` problem, one target at a time.

In that problem, mobile sensors must cover every target with the least total movement. A *plan* has
the position at which each sensor ends.
"""

import functools

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import find
from wsnlab.problems.targets.geometry import covers, distances
from wsnlab.problems.targets.optimum import edge_towards
from wsnlab.problems.targets.relays import with_relays
from wsnlab.search import Problem, cheapest, instance_of

CYCLES = param(100, valid=(0, 10**6), doc="iterations of each search for a sensor")
# The parameters that Jagtap and Gomathi give each search. PSO's inertia and accelerations are 2.
_PAPER_PARAMETERS = {
    "abc": {},
    "vabc": {},
    "pso": {"inertia_start": 2.0, "inertia_end": 2.0, "cognitive": 2.0, "social": 2.0},
}
# The most searches that are run for one target.
_ATTEMPTS = 20


def submit_with_relays(problem: Problem, plan: np.ndarray) -> float:
    """Submit a plan that covers the targets, with a spanning tree of relays if it needs links."""
    return problem.submit(with_relays(instance_of(problem).scene, plan))


class Draft:
    """A plan in the making. A sensor stops being free once a target relies on it.

    Attributes:
        plan: Where each sensor ends, which at first is its start.
        distances: From each sensor's start (row) to each target (column).
        free: Whether each sensor may still be sent anywhere.
        covered_by: The sensor that each target relies on, or -1.
    """

    def __init__(self, problem: Problem) -> None:
        self.start, self.targets, self.radius = problem.start, problem.targets, problem.radius
        self.plan = self.start.copy()
        self.distances = distances(self.start, self.targets)
        self.free = np.ones(len(self.start), bool)
        self.covered_by = np.full(len(self.targets), -1)

    def already_covered(self, target: int) -> bool:
        """Whether the plan covers the target as it stands.

        If so, the target relies from now on on a sensor that covers it: one in use, or else the
        nearest.
        """
        covering = np.flatnonzero(covers(self.plan, self.targets[[target]], self.radius))
        if covering.size and self.covered_by[target] < 0:
            sensor = min(covering.tolist(), key=lambda s: (self.free[s], self.distances[s, target]))
            self.send(sensor, self.plan[sensor], target)
        return bool(covering.size)

    def pull(self, sensor: int, target: int) -> None:
        """Move a free sensor to the edge of the target's disk."""
        self.send(
            sensor, edge_towards(self.start[sensor], self.targets[target], self.radius), target
        )

    def send(self, sensor: int, stop: np.ndarray, *targets: int) -> None:
        """Have the sensor end at `stop`, and these targets rely on it."""
        self.plan[sensor] = stop
        self.free[sensor] = False
        self.covered_by[list(targets)] = sensor

    def searched(self, target: int, search: str, cycles: int, rng: Generator) -> int | None:
        """The free sensor that a swarm or a colony finds nearest, or None.

        `search` is "abc", "vabc" or "pso", and runs for `cycles` iterations.

        A sensor costs its distance, or more than the largest distance if it is in use. A search
        that meets no free sensor is repeated.
        """
        optimiser = find(search)
        values = optimiser.defaults | _PAPER_PARAMETERS[search]
        start_cost, cycle_cost = optimiser.evaluations(values, 1)
        run = functools.partial(optimiser.function, rng=rng, **optimiser.arguments(values))
        costs = np.where(self.free, self.distances[:, target], self.distances.max() + 1)
        if not self.free.any():
            return None
        for _ in range(_ATTEMPTS):
            sensor = cheapest(
                costs, start_cost + cycles * cycle_cost, int(rng.integers(2**63)), run
            )
            if self.free[sensor]:
                return sensor
        return None
