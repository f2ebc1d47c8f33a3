"""Running one search on a problem instance, and scoring its best placement exactly.

During the search, an `Evaluator` counts the evaluations in its *ledger*, and scores them with the
*kernel*, which is fast but may round. The `Outcome` is scored again by the instance itself.
"""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wsnlab.search._curve import Curve
from wsnlab.search._elsewhere import Home
from wsnlab.search._evaluator import clamped_by, kernel_of, ledger_of, logbook_of
from wsnlab.search._feasibility import is_infeasible
from wsnlab.search._front import Front, hypervolume
from wsnlab.search._instance import Assessment, Instance, NoPlanError
from wsnlab.search._logbook import Series
from wsnlab.search._problem import Problem, submitted_to
from wsnlab.search._terms import Budget, BudgetSpent, OverrunError


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a search ended with. The scores are exact, and the curve is the fast kernel's.

    Attributes:
        fine_score, true_score: The score on a finer grid, and on the ground itself, or NaN.
        curve: The best score as the search went on. It is NaN until a solution is feasible.
        stages: The best placement at each of some fixed shares of the budget.
        notes, logs: What the algorithm recorded with `problem.note` and `problem.log`.
        clamped: How many coordinates were out of bounds.
        checksum: The sum of all fitnesses, which tells two searches apart even if they end alike.
        read: The geometric members of the problem that the algorithm used.
        front: Under a trade-off, the Pareto front. The score is then its hypervolume, and the
            placement and the measures are those of its knee.
        overwritten_notes: The notes that were given more than one value.
        violation: By how much the placement breaks the constraints. 0 is feasible.
    """

    placement: np.ndarray
    score: float
    fine_score: float
    true_score: float
    measures: Mapping[str, float]
    curve: Curve
    stages: np.ndarray
    notes: dict[str, float]
    logs: Mapping[str, Series]
    clamped: int
    checksum: float
    read: tuple[str, ...]
    front: Front | None = None
    overwritten_notes: frozenset[str] = frozenset()
    violation: float = 0.0

    @property
    def evaluations(self) -> int:
        return int(self.curve.evaluations[-1])

    @property
    def seconds(self) -> float:
        return float(self.curve.seconds[-1])


def run_search(
    instance: Instance, budget: Budget, seed: int, search: Callable[[Any], object], compiled: bool
) -> Outcome:
    """Let `search` spend a budget on an instance, and score its best exactly.

    `seed` decides the first solutions. A `compiled` search is given the evaluator itself, and any
    other a `Problem` that wraps it.
    """
    if instance.why_impossible:
        raise NoPlanError(instance.why_impossible)
    evaluator, home = instance.evaluator(budget, seed), Home()
    problem, ledger = Problem(instance, evaluator, home), ledger_of(evaluator)
    recorder, failure = ledger.recorder, None
    # The guard stops a Python algorithm that evaluates in forked processes, past the budget.
    with contextlib.nullcontext() if compiled else home.guarded():
        recorder.restart()
        try:
            search(evaluator if compiled else problem)
        except (BudgetSpent, OverrunError):
            pass
        except Exception as error:
            # A library may have wrapped `BudgetSpent` in an error of its own.
            failure = error if compiled or not ledger.refused else None
        curve = recorder.curve(ledger.used, ledger.best_fitness)
        kernel_of(evaluator).check()
        if failure:
            raise failure
    if not ledger.used:
        raise ValueError("the algorithm evaluated no candidate")

    submitted, front, archive = submitted_to(problem), None, kernel_of(evaluator).archive
    # The stages that the search reached. Only sensors on a field have any worth keeping.
    stages = recorder.stages[(recorder.stage_marks <= ledger.used) & instance.scene.positional]
    # A solver may submit a whole placement in place of a vector. It is kept with its fitness.
    if submitted.plan and submitted.plan[0] == ledger.best_fitness:
        placement = submitted.plan[1]
    else:
        placement = instance.placement(problem.best)
    if archive:
        front, stages = instance.front_of(archive.points.candidates()), stages[:0]
        placement, assessment = _knee_of(front, placement, instance)
        curve = _of_volumes(curve, archive.points.scaled)
    else:
        assessment = instance.assess(placement)
        curve = replace(
            curve, best=_as_scores(instance, curve.best), mean=_as_scores(instance, curve.mean)
        )
    return Outcome(
        placement=placement,
        score=assessment.score,
        fine_score=assessment.fine_score,
        true_score=assessment.true_score,
        measures=assessment.measures,
        violation=assessment.violation,
        curve=curve,
        stages=np.reshape([*map(instance.placement, stages)], (len(stages), *placement.shape)),
        notes=submitted.notes,
        logs=logbook_of(evaluator).series(),
        clamped=clamped_by(evaluator),
        checksum=ledger.checksum,
        read=evaluator.noticed(),
        front=front,
        overwritten_notes=frozenset(submitted.overwritten),
    )


def _as_scores(instance: Instance, fitnesses: np.ndarray) -> np.ndarray:
    return instance.scores(np.where(is_infeasible(fitnesses), np.nan, fitnesses))


def _knee_of(
    front: Front | None, best: np.ndarray, instance: Instance
) -> tuple[np.ndarray, Assessment]:
    """The placement that stands for a front, with the front's hypervolume as its score.

    A search that found nothing feasible has no front. Its `best` stands for it, and scores 0.
    """
    tradeoff = instance.scene.tradeoff
    assert tradeoff
    if front is None:
        measures = instance.measures_of(best)
        return best, Assessment(0.0, measures=measures, violation=instance.violation(best))
    knee = front.knee(tradeoff)
    placement = front.placements[knee]
    traded = dict(zip(tradeoff.names, front.values[knee].tolist(), strict=True))
    volume = hypervolume(tradeoff.scaled(front.values))
    return placement, Assessment(volume, measures={**instance.measures_of(placement), **traded})


def _of_volumes(curve: Curve, scaled: np.ndarray) -> Curve:
    """The curve of a trade-off: it ends at the archive's hypervolume, and has no mean fitness."""
    best = np.maximum.accumulate(np.append(curve.best[:-1], hypervolume(scaled)))
    return replace(curve, best=best, mean=np.full(len(best), np.nan))
