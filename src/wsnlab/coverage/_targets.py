"""The `targets` problem: cover every target with the least total movement."""

import functools

import numpy as np

from wsnlab.coverage._evaluator import Evaluator
from wsnlab.coverage._instance import Bound, Instance, NoPlanError
from wsnlab.coverage._kernels.keys import TOLERANCE, keys_kernel
from wsnlab.coverage._terms import Budget, Scene

BOUND_SECONDS = 60.0
NO_PLAN_EXISTS = "no plan exists: these sensors cannot cover every target"
NO_PLAN_FOUND = "no plan found: the algorithm left a target uncovered"


def distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """A row for each of `these` points, and a column for each of `those`."""
    return np.hypot(these[:, :1] - those[:, 0], these[:, 1:] - those[:, 1])


def covers(sensors: np.ndarray, targets: np.ndarray, radius: float) -> np.ndarray:
    """Which sensor (row) covers which target (column)."""
    return distances(sensors, targets) <= radius + TOLERANCE


class TargetsInstance(Instance):
    """A candidate is a random key for each target, and a placement is where each sensor ends."""

    def __init__(self, start: np.ndarray, targets: np.ndarray, radius: float) -> None:
        self.scene = Scene(dimension=len(targets), radius=radius, start=start, targets=targets)
        self._geometry = start, targets, radius

    @property
    def initial(self) -> float:
        return np.nan

    @property
    def footprint(self) -> int:
        return 4 * len(self.scene.start) * len(self.scene.targets)

    def evaluator(self, budget: Budget, seed: int) -> Evaluator:
        kernel, _ = keys_kernel(*self._geometry, self._by_distance)
        return Evaluator.of(kernel, self.scene, budget, seed)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        kernel, plan = keys_kernel(*self._geometry, self._by_distance)
        Evaluator.of(kernel, self.scene, Budget(1), seed=0).evaluate(candidate)
        return plan

    def score(self, placement: np.ndarray) -> float:
        start, targets, radius = self._geometry
        if not covers(placement, targets, radius).any(axis=0).all():
            raise NoPlanError(NO_PLAN_EXISTS if self._hopeless else NO_PLAN_FOUND)
        return float(np.hypot(*(placement - start).T).sum())

    def bound(self) -> Bound:
        from wsnlab.coverage.optimum import least_movement

        solution = least_movement(*self._geometry, BOUND_SECONDS)
        return Bound(solution.bound if np.isfinite(solution.bound) else np.nan, solution.optimal)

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
        from wsnlab.coverage.optimum import too_few

        start, targets, radius = self._geometry
        return too_few(len(start), targets, radius, BOUND_SECONDS)
