"""One random instance of the `targets` problem: cover every target with the least total travel.

A *plan* has the position at which each sensor ends. A general optimiser searches random keys, one
for each target, which a compiled scorer, the *kernel*, decodes into a plan.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsnlab.coverage import MeasureFunction, Surroundings
from wsnlab.problems.targets._kernel import keys_kernel
from wsnlab.problems.targets.geometry import covers, distances
from wsnlab.search import (
    ENDLESS,
    Budget,
    Evaluator,
    Instance,
    Kernel,
    NoPlanError,
    Permutation,
    Scene,
    infeasible_fitness,
)

# The solver's time for a bound, or for a proof that no plan exists.
BOUND_SECONDS = 60.0
NO_PLAN_EXISTS = "no plan exists: these sensors cannot cover every target"
NO_PLAN_FOUND = "no plan found: the algorithm left a target uncovered"


class TargetsInstance(Instance):
    """The variable is an order of the targets, and a placement is where each sensor ends."""

    def __init__(
        self,
        start: np.ndarray,
        targets: np.ndarray,
        radius: float,
        constraints: Sequence[MeasureFunction] = (),
        field: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        """`start` has the sensors' positions. `field` is the width and height, for constraints."""
        order = {"order": Permutation(len(targets))}
        self.scene = Scene.of(order, radius=radius, start=start, targets=targets)
        self.runs_plugins = bool(constraints)
        self._constraints = constraints
        self._field = field
        self._geometry = start, targets, radius

    @property
    def footprint(self) -> int:
        return 4 * len(self.scene.start) * len(self.scene.targets)

    def kernel(self) -> Kernel:
        """The compiled kernel, wrapped in a Python one if there are constraints to check."""
        kernel, plan = keys_kernel(*self._geometry, self._by_distance)
        if not self._constraints:
            return kernel
        decoder = Evaluator.of(kernel, self.scene, Budget(ENDLESS), seed=0)

        def fitness(candidate: np.ndarray) -> float:
            found = decoder.evaluate(candidate)
            # A plan that leaves a target uncovered is worse than any that covers them all.
            violation = self.violation(plan) if found else math.inf
            return infeasible_fitness(violation) if violation else found

        return Kernel.plain(fitness, self.scene.dimension)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        """The plan that these random keys decode to."""
        kernel, plan = keys_kernel(*self._geometry, self._by_distance)
        Evaluator.of(kernel, self.scene, Budget(1), seed=0).evaluate(candidate)
        return plan

    def violation(self, placement: np.ndarray) -> float:
        return sum(c.excess(placement, self._surroundings) for c in self._constraints)

    def valid(self, placement: np.ndarray) -> bool:
        """Whether the plan covers every target."""
        return bool(covers(placement, self.scene.targets, self.scene.radius).any(axis=0).all())

    def score(self, placement: np.ndarray) -> float:
        """The total travel in metres. Raises `NoPlanError` if a target is left uncovered."""
        if not self.valid(placement):
            raise NoPlanError(NO_PLAN_EXISTS if self._has_too_few_sensors else NO_PLAN_FOUND)
        return float(np.hypot(*(placement - self.scene.start).T).sum())

    def fitness(self, score: float) -> float:
        return 1 / (1 + score)

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return 1 / np.where(fitnesses > 0, fitnesses, np.nan) - 1

    @functools.cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings.of(replace(self.scene, top=self._field), self.scene.start)

    @functools.cached_property
    def _by_distance(self) -> np.ndarray:
        """For each target, the sensors from the nearest to the furthest."""
        gaps = distances(self.scene.targets, self.scene.start)
        return np.argsort(gaps, axis=1, kind="stable").astype(np.int32)

    @functools.cached_property
    def _has_too_few_sensors(self) -> bool:
        """Whether it is proven that there are too few sensors, wherever they go."""
        from wsnlab.problems.targets.optimum import too_few

        start, targets, radius = self._geometry
        return too_few(len(start), targets, radius, BOUND_SECONDS)
