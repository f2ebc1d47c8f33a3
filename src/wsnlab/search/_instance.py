"""`Instance`, the interface through which one random draw of a problem is searched and scored.

An algorithm never calls an instance. It gets an `Evaluator`, the *referee*, which counts its
evaluations against the budget and shows it the *scene*: what it may know of the problem. The
evaluator scores a *candidate*, a flat vector, with a *kernel*, which is the instance's fast scorer.
A kernel keeps placements in *slots*, from which it scores one-sensor moves.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wsnlab.search._evaluator import Evaluator
from wsnlab.search._feasibility import infeasible_fitness
from wsnlab.search._front import Front
from wsnlab.search._kernel import Kernel
from wsnlab.search._terms import Budget, Scene


@dataclass(frozen=True)
class Bound:
    """No placement scores better than `value`. If `attained`, some placement scores just that."""

    value: float
    attained: bool = False


@dataclass(frozen=True)
class Assessment:
    """A placement's exact score, and an objective's measures.

    `fine_score` is the score on a four times finer grid, and `true_score` that on the ground
    itself, where it has a closed form. `violation` is the sum of the amounts by which it breaks
    the constraints.
    """

    score: float
    fine_score: float = np.nan
    measures: Mapping[str, float] = field(default_factory=dict)
    true_score: float = np.nan
    violation: float = 0.0


class NoPlanError(Exception):
    """A search ended with nothing valid to score. Trying again would end the same way."""


class Instance(ABC):
    """One draw of a problem, which every algorithm of a study meets. It never changes.

    A subclass needs only a `scene` and a `score`, since the default kernel calls that score.

    A *placement* is what a search ends with: a row for each sensor, or on a problem without sensors
    a single column with the values of all its variables.

    If it `runs_plugins`, scoring calls a user's code, for which the global generators are seeded.
    """

    scene: Scene
    runs_plugins = False

    @abstractmethod
    def score(self, placement: np.ndarray) -> float:
        """The exact score. Raises `NoPlanError` for a placement that is not `valid`."""

    def violation(self, placement: np.ndarray) -> float:
        """The sum of the amounts by which a placement breaks the constraints. 0 is feasible."""
        return 0.0

    def exact_fitness(self, placement: np.ndarray) -> float:
        """The fitness of a placement by its exact score and its constraints."""
        if violation := self.violation(placement):
            return infeasible_fitness(violation)
        return self.fitness(self.score(placement))

    @property
    def initial(self) -> float:
        """The static sensors' score, or NaN where there is no such thing."""
        return np.nan

    @property
    def footprint(self) -> int:
        """Roughly how many bytes the instance may come to hold."""
        return 8 * self.scene.dimension

    @property
    def idle(self) -> np.ndarray | None:
        """A running total, in an array's first entry, of seconds that no algorithm is charged for.

        They go on work that all algorithms share, such as tracing and caching lines of sight.
        """
        return None

    @property
    def original(self) -> "Instance":
        """This instance or, if it only wraps another to watch a search, that other."""
        return self

    @property
    def why_impossible(self) -> str | None:
        """Why no solution of this instance has a score, if that is plain before any search."""
        return None

    def only(self, sensors: np.ndarray) -> Self:
        """The instance with only the mobile sensors at these indices, where sensors can differ."""
        return self

    def kernel(self) -> Kernel:
        """A new kernel, with empty slots."""
        return Kernel.plain(lambda x: self.exact_fitness(self.placement(x)), self.scene.dimension)

    def evaluator(self, budget: Budget, seed: int) -> Evaluator:
        """A referee for one trial. `seed` decides the first candidates."""
        return Evaluator.of(self.kernel(), self.scene, budget, seed, self.idle)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        """Where a candidate really puts the mobile sensors, with a row for each."""
        return np.reshape(candidate, (-1, len(self.scene.top)))

    def valid(self, placement: np.ndarray) -> bool:
        """Whether a placement has a score."""
        return True

    def assess(self, placement: np.ndarray) -> Assessment:
        """All that a trial records of its final placement."""
        return Assessment(self.score(placement), violation=self.violation(placement))

    def measures_of(self, placement: np.ndarray) -> Mapping[str, float]:
        """The measures that `assess` gives, perhaps with less work."""
        return self.assess(placement).measures

    def front_of(self, candidates: np.ndarray) -> Front | None:
        """Under a trade-off: the feasible solutions that their exact measures leave non-dominated.

        It is None if none of them is feasible.
        """
        tradeoff = self.scene.tradeoff
        assert tradeoff
        placements = [p for p in map(self.placement, candidates) if not self.violation(p)]
        if not placements:
            return None
        values = [[found[n] for n in tradeoff.names] for found in map(self.measures_of, placements)]
        return Front.of(tradeoff, np.array(placements), np.array(values))

    def fitness(self, score: float) -> float:
        """What algorithms see for the score of a feasible solution. They always maximise it."""
        return score

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        """The inverse of `fitness`."""
        return fitnesses
