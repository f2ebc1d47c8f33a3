"""One draw of the `targets` problem."""

import functools

import numpy as np

from wsnlab.problems.targets._kernel import keys_kernel
from wsnlab.problems.targets.geometry import covers, distances
from wsnlab.referee import Budget, Evaluator, Instance, Kernel, NoPlanError, Scene

BOUND_SECONDS = 60.0
NO_PLAN_EXISTS = "no plan exists: these sensors cannot cover every target"
NO_PLAN_FOUND = "no plan found: the algorithm left a target uncovered"


class TargetsInstance(Instance):
    """A candidate is a random key for each target, and a placement is where each sensor ends."""

    def __init__(self, start: np.ndarray, targets: np.ndarray, radius: float) -> None:
        self.scene = Scene(dimension=len(targets), radius=radius, start=start, targets=targets)
        self._geometry = start, targets, radius

    @property
    def footprint(self) -> int:
        return 4 * len(self.scene.start) * len(self.scene.targets)

    def kernel(self) -> Kernel:
        return keys_kernel(*self._geometry, self._by_distance)[0]

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        kernel, plan = keys_kernel(*self._geometry, self._by_distance)
        Evaluator.of(kernel, self.scene, Budget(1), seed=0).evaluate(candidate)
        return plan

    def valid(self, placement: np.ndarray) -> bool:
        return bool(covers(placement, self.scene.targets, self.scene.radius).any(axis=0).all())

    def score(self, placement: np.ndarray) -> float:
        if not self.valid(placement):
            raise NoPlanError(NO_PLAN_EXISTS if self._hopeless else NO_PLAN_FOUND)
        return float(np.hypot(*(placement - self.scene.start).T).sum())

    def fitness(self, score: float) -> float:
        return 1 / (1 + score)

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return 1 / np.where(fitnesses > 0, fitnesses, np.nan) - 1

    @functools.cached_property
    def _by_distance(self) -> np.ndarray:
        gaps = distances(self.scene.targets, self.scene.start)
        return np.argsort(gaps, axis=1, kind="stable").astype(np.int32)

    @functools.cached_property
    def _hopeless(self) -> bool:
        """Whether it is proven that there are too few sensors, wherever they go."""
        from wsnlab.problems.targets.optimum import too_few

        start, targets, radius = self._geometry
        return too_few(len(start), targets, radius, BOUND_SECONDS)
