"""Looking at a search while it runs, from another thread or from the process that forked it."""

from typing import Any

import numpy as np

from wsnlab.coverage._evaluator import FITNESS, HURRY, NEWS, USED, WRITING, Evaluator
from wsnlab.coverage._instance import Bound, Instance
from wsnlab.coverage._shared import shared
from wsnlab.coverage._targets import covers
from wsnlab.coverage._terms import Budget


class Watch(Instance):
    """Stands in for an instance during one search, and gives no fine score.

    Its referee keeps the count and the best in shared memory. So the search needs no pause to
    report them, and they outlive its process. Plans for `targets` are caught as they are scored.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self.scene = instance, instance.scene
        self._news = shared((len(NEWS),))
        self._best = shared((self.scene.dimension + self.scene.dimension % 2,))
        self._plan, self._plan_fitness = shared(self.scene.start.shape), shared((1,))
        self._evaluator: Evaluator | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_instance"), name)

    @property
    def used(self) -> int:
        """The evaluations so far."""
        return int(self._news[USED])

    @property
    def best_score(self) -> float:
        """The kernel's score of the best so far, or NaN."""
        return float(self.scores(self._news[FITNESS])) if self.used else np.nan

    @property
    def steady(self) -> bool:
        """False for the instant in which the best is being replaced."""
        return not self._news[WRITING]

    def best_placement(self) -> np.ndarray | None:
        """The best valid placement of a search that has stopped, if it had one."""
        if self._plan_fitness[0] and self._plan_fitness[0] >= self._news[FITNESS]:
            return self._plan.copy()
        if not self.used:
            return None
        placement, scene = self.placement(self._best[: self.scene.dimension].copy()), self.scene
        valid = scene.positional or covers(placement, scene.targets, scene.radius).any(axis=0).all()
        return placement if valid else None

    def hurry(self, share: float) -> None:
        """Keep `progress` at or above this, so that a schedule that follows it ends in time."""
        self._news[HURRY] = share

    def halt(self) -> None:
        """End the budget of a search in this process."""
        if self._evaluator is not None:
            self._evaluator._limit = self._evaluator._patience = 0

    def evaluator(self, budget: Budget, seed: int) -> Evaluator:
        self._evaluator = evaluator = self._instance.evaluator(budget, seed)
        evaluator.best, evaluator._news = self._best, self._news
        return evaluator

    def score(self, placement: np.ndarray) -> float:
        score = self._instance.score(placement)
        if not self.scene.positional and self.fitness(score) > self._plan_fitness[0]:
            self._news[WRITING] = 1.0
            self._plan[:], self._plan_fitness[0] = placement, self.fitness(score)
            self._news[WRITING] = 0.0
        return score

    @property
    def initial(self) -> float:
        return self._instance.initial

    @property
    def footprint(self) -> int:
        return self._instance.footprint

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        return self._instance.placement(candidate)

    def bound(self) -> Bound:
        return self._instance.bound()

    def fitness(self, score: float) -> float:
        return self._instance.fitness(score)

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return self._instance.scores(fitnesses)
