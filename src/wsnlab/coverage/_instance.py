"""What all problems have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from wsnlab.coverage._evaluator import Evaluator
from wsnlab.coverage._terms import Budget, Scene


@dataclass(frozen=True)
class Bound:
    """No placement scores better than `value`. If `attained`, some placement scores just that."""

    value: float
    attained: bool = False


class NoPlanError(Exception):
    """A search ended with nothing valid to score. Trying again would end the same way."""


class Instance(ABC):
    """One draw of a problem, which every algorithm of a study meets. It never changes."""

    scene: Scene

    @property
    @abstractmethod
    def initial(self) -> float:
        """The static sensors' score, or NaN where there is no such thing."""

    @property
    @abstractmethod
    def footprint(self) -> int:
        """Roughly how many bytes it may come to hold."""

    @abstractmethod
    def evaluator(self, budget: Budget, seed: int) -> Evaluator:
        """A referee for one trial. `seed` decides the first candidates."""

    @abstractmethod
    def placement(self, candidate: np.ndarray) -> np.ndarray:
        """Where a candidate really puts the mobile sensors, in rows of x, y."""

    @abstractmethod
    def score(self, placement: np.ndarray) -> float:
        """The exact score. Raises `NoPlanError` for a placement that is not valid."""

    @abstractmethod
    def bound(self) -> Bound:
        """How good any placement can be."""

    def fine_score(self, placement: np.ndarray) -> float:
        """The score on a four times finer grid, or NaN where there is none."""
        return np.nan

    def fitness(self, score: float) -> float:
        """What algorithms see for a score. They always maximise it."""
        return score

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        """The inverse of `fitness`."""
        return fitnesses
