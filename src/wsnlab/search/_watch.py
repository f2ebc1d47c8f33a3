"""Reading a search's progress while it runs, from another thread, process or machine."""

from collections.abc import Mapping

import numpy as np

from wsnlab.native import shared
from wsnlab.search._archive import ArchivePoints
from wsnlab.search._evaluator import Evaluator, ledger_of
from wsnlab.search._feasibility import is_infeasible
from wsnlab.search._front import Front, hypervolume
from wsnlab.search._instance import Instance
from wsnlab.search._kernel import Kernel
from wsnlab.search._ledger import FITNESS, HURRY, NEWS, USED, WRITING
from wsnlab.search._terms import Budget


class Watch(Instance):
    """Wraps an instance for one search, and keeps that search's progress in shared memory.

    The count of evaluations and the best solution can be read with no pause in the search, and
    they outlive its process. A whole plan that an algorithm submits is recorded when it is scored.
    With `first`, the search starts from that placement. No score on a finer grid is worked out.
    """

    def __init__(self, instance: Instance, first: np.ndarray | None = None) -> None:
        self._instance, self.scene, self._first = instance, instance.scene, first
        self.runs_plugins = instance.runs_plugins
        # The evaluator writes its count and its best fitness here, and reads `HURRY` from here.
        self._news = shared((len(NEWS),))
        self._best = shared((self.scene.padded,))
        self._plan, self._plan_fitness = shared(self.scene.start.shape), shared((1,))
        self._evaluator: Evaluator | None = None
        self._points: ArchivePoints | None = None
        if self.scene.tradeoff:
            self._points = ArchivePoints.of(self.scene.criteria, self.scene.dimension, share=True)

    @property
    def used(self) -> int:
        """The evaluations so far."""
        return int(self._news[USED])

    @property
    def best_score(self) -> float:
        """The kernel's score of the best so far, or under a trade-off the hypervolume.

        It is NaN until a solution is feasible.
        """
        if self.infeasible:
            return np.nan
        if self._points and self.used:
            return hypervolume(self._points.scaled)
        return float(self.scores(self._news[FITNESS])) if self.used else np.nan

    @property
    def infeasible(self) -> bool:
        """Whether the best so far breaks a constraint."""
        return bool(is_infeasible(self._news[FITNESS]))

    @property
    def consistent(self) -> bool:
        """False for the instant in which the best is being replaced."""
        return not self._news[WRITING]

    def best_placement(self) -> np.ndarray | None:
        """The best valid placement of a search that has stopped, if it had one."""
        if self._plan_fitness[0] and self._plan_fitness[0] >= self._news[FITNESS]:
            return self._plan.copy()
        if not self.used:
            return None
        placement = self.placement(self._best[: self.scene.dimension].copy())
        return placement if self._instance.valid(placement) else None

    def best_front(self) -> Front | None:
        """The front of a search that has stopped. Its points are measured afresh."""
        return self.front_of(self._points.candidates()) if self._points and self.used else None

    def snapshot(self) -> list[np.ndarray]:
        """A copy of all that the search has written, for a `Watch` on another machine."""
        return [array.copy() for array in self._written_arrays()]

    def restore(self, snapshot: list[np.ndarray]) -> None:
        """Take over a snapshot of the same search, unless it is older than what is here."""
        if snapshot[0][USED] < self.used:
            return
        least_progress = self.least_progress
        for array, copy in zip(self._written_arrays(whole=True), snapshot, strict=True):
            array[: len(copy)] = copy
        self.hurry(least_progress)

    def _written_arrays(self, whole: bool = False) -> list[np.ndarray]:
        """The shared arrays. Unless they are wanted `whole`, a front's unused rows are left out."""
        arrays = [self._news, self._best, self._plan, self._plan_fitness]
        if points := self._points:
            rows = slice(None if whole else points.tally[0])
            arrays += [points.values[rows], points.places[rows], points.tally]
        return arrays

    @property
    def least_progress(self) -> float:
        """The share that `hurry` was last given."""
        return float(self._news[HURRY])

    def hurry(self, share: float) -> None:
        """Keep the `progress` that the algorithm sees at or above this share of its budget.

        A schedule that follows it, such as annealing's cooling, then ends within a time limit.
        """
        self._news[HURRY] = share

    def halt(self) -> None:
        """End the budget of a search in this process."""
        if self._evaluator is not None:
            ledger_of(self._evaluator).halt()

    @property
    def original(self) -> Instance:
        return self._instance

    @property
    def why_impossible(self) -> str | None:
        return self._instance.why_impossible

    def kernel(self) -> Kernel:
        return self._instance.kernel()

    def evaluator(self, budget: Budget, seed: int) -> Evaluator:
        memory = self._instance.idle, self._best, self._news, self._first, self._points
        self._evaluator = Evaluator.of(self.kernel(), self.scene, budget, seed, *memory)
        return self._evaluator

    def score(self, placement: np.ndarray) -> float:
        score = self._instance.score(placement)
        if self.scene.takes_plans and self.fitness(score) > self._plan_fitness[0]:
            self._news[WRITING] = 1.0
            self._plan[:], self._plan_fitness[0] = placement, self.fitness(score)
            self._news[WRITING] = 0.0
        return score

    def violation(self, placement: np.ndarray) -> float:
        return self._instance.violation(placement)

    def measures_of(self, placement: np.ndarray) -> Mapping[str, float]:
        return self._instance.measures_of(placement)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        return self._instance.placement(candidate)

    def fitness(self, score: float) -> float:
        return self._instance.fitness(score)

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return self._instance.scores(fitnesses)
