"""The *target* of tuning: the number that it reads from each trial, and tries to improve.

That is either the final score, or the *anytime* score, which also rewards getting there early. A
*group* is the trials of one setting of an algorithm in one scenario, and the store keeps them.
"""

import logging
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from wsnlab.platform._store import Store
from wsnlab.search import Curve
from wsnlab.studies import Group

_log = logging.getLogger("wsnlab")


class Target(Protocol):
    """Reads the target from stored trials."""

    def outcomes(self, group: Group, runs: int) -> list[tuple[float, float]]:
        """The target and the violation of a group's first trials. A failure's target is NaN."""


class FinalScore:
    """The score with which a search ends."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def outcomes(self, group: Group, runs: int) -> list[tuple[float, float]]:
        return self._store.outcomes(group.key, runs)


class AnytimeScore:
    """The mean of a search's best score so far, over the logarithm of the evaluations.

    Until a search has a feasible solution, it has no best. It is then given the worst score that
    the `defaults` ever held in that scenario, in their first `runs`, so that being late costs.
    `sign` is 1 if a higher score is better, else -1.
    """

    def __init__(self, store: Store, defaults: Sequence[Group], runs: int, sign: int) -> None:
        self._store, self._sign = store, sign
        self._worst: dict[str, float] = {}
        for group in defaults:
            curves = [trial.curve for trial in store.trials(group.key, stop=runs) if trial.curve]
            held = [score for curve in curves for score in curve.best if math.isfinite(score)]
            self._worst[group.scenario.name] = self._worst_of(held)
            if not held:
                _log.warning(
                    "The defaults of '%s' found no feasible solution in training. So its anytime "
                    "scores do not count the wait for a first one.",
                    group.entrant.label,
                )

    def outcomes(self, group: Group, runs: int) -> list[tuple[float, float]]:
        outcomes = []
        for trial in self._store.trials(group.key, stop=runs):
            if trial.curve is None:
                outcomes.append((math.nan, 0.0))
            elif trial.violation:
                outcomes.append((trial.score, trial.violation))
            else:
                outcomes.append((self._mean_of(trial.curve, group), 0.0))
        return outcomes

    def _mean_of(self, curve: Curve, group: Group) -> float:
        known = np.isfinite(curve.best)
        stand_in = self._worst_of([self._worst[group.scenario.name], *curve.best[known]])
        best = np.where(known, curve.best, stand_in)
        return mean_over_logarithm(curve.evaluations, best, group.budget.evaluations)

    def _worst_of(self, scores: Sequence[float]) -> float:
        """The worst of those scores that are not NaN, or NaN if there is none."""
        worst = min if self._sign > 0 else max
        return worst((score for score in scores if not math.isnan(score)), default=math.nan)


def mean_over_logarithm(evaluations: np.ndarray, best: np.ndarray, budget: int) -> float:
    """The mean of a sampled curve over log(evaluations), from 1 to the budget, by trapezoids.

    A search that stopped early keeps its last value.
    """
    if budget == 1:
        return float(best[-1])
    x = np.log([1, *np.maximum(evaluations, 1), budget])
    return float(np.trapezoid([best[0], *best, best[-1]], x) / x[-1])
