"""The result of a search, and the one rule by which two results are compared."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wsnlab.planning._score import exact_violation
from wsnlab.search import Front, Instance, NoPlanError

# Scores that differ by less than this share of their size are a tie: searches that end in the
# same optimum differ by that much.
TIE = 1e-9


class InfeasibleError(NoPlanError):
    """A search ended with nothing feasible. `violation` is that of its best placement."""

    def __init__(self, cause: str, violation: float) -> None:
        super().__init__(cause)
        self.violation = violation


@dataclass(frozen=True, eq=False)
class Found:
    """A placement that a search has found.

    Attributes:
        instance: The instance on which it is scored.
        placement: A row for each sensor.
        score: Its score. With a `front`, this is the hypervolume, until a point has been chosen.
        algorithm: The name, for the user, of what found it.
        cut: If the search was stopped early, a phrase that says when, such as "before its finish".
        bound: A score that no placement can beat, if one has been proven.
        proven_fewest: Whether it is proven that no fewer sensors reach the wanted coverage.
        proven_infeasible: Whether it is proven that no placement is feasible.
        front: The Pareto front, under a trade-off.
    """

    instance: Instance
    placement: np.ndarray
    score: float
    algorithm: str
    cut: str = ""
    bound: float | None = None
    proven_fewest: bool = False
    proven_infeasible: bool = False
    front: Front | None = None

    @functools.cached_property
    def violation(self) -> float:
        """By how much the placement breaks the constraints. 0 is feasible."""
        return exact_violation(self.instance, self.placement)


def is_better(found: Found, other: Found, margin: float = 0.0) -> bool:
    """Whether `found` beats `other`, by more than `margin` times the size of the other's fitness.

    Every choice that `place` makes between two results goes through this function. If either is
    infeasible, the smaller violation wins.
    """
    if found.violation or other.violation:
        return found.violation < other.violation
    fitness, to_beat = found.instance.fitness(found.score), other.instance.fitness(other.score)
    return fitness > to_beat + margin * abs(to_beat)


def best_of(results: Iterable[Found | None]) -> Found | None:
    """The best of the results that are not None. Of those that tie, the earliest wins."""
    best = None
    for found in results:
        if found and (best is None or is_better(found, best, TIE)):
            best = found
    return best
