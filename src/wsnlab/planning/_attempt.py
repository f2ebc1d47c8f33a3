"""One search of `wsnlab place` as the main process sees it, and how its ending becomes a result.

The search runs in another process. Its `Watch` shows its progress and its best placement so far, so
a search that is stopped early still gives a result. That `Found` has a `cut`, which says when.
"""

import logging
from dataclasses import dataclass, replace

from wsnlab._wording import counted
from wsnlab.planning._found import Found
from wsnlab.planning._job import Answer, SearchJob
from wsnlab.planning._method import Method
from wsnlab.planning._score import exact_score
from wsnlab.plugins import seeded_globals
from wsnlab.search import Watch, hypervolume

_log = logging.getLogger("wsnlab")


@dataclass(eq=False)
class Attempt:
    """A job, and what came of it.

    A job that ran to its end has an `answer`, and one that failed has an `error`. One that was
    stopped has neither, but its `watch` still holds its best placement.
    """

    method: Method
    job: SearchJob
    watch: Watch
    answer: Answer | None = None
    error: BaseException | None = None

    @property
    def progress(self) -> float:
        """The share of its budget that it has spent, or 1 once it has ended."""
        if self.answer or self.error:
            return 1.0
        return self.watch.used / self.job.budget.evaluations

    @property
    def best_score(self) -> float:
        """The best score so far, for the progress display. It is NaN until there is one."""
        return self.answer.score if self.answer else self.watch.best_score

    def estimate(self) -> Found | None:
        """The result, with no further work. A stopped search has only an approximate score."""
        instance, label = self.watch.original, self.method.entrant.label
        if answer := self.answer:
            proves = self.method.algorithm.needs in ("candidates", "table")
            bound = answer.notes.get("proven_bound") if proves else None
            return Found(
                instance, answer.placement, answer.score, label, bound=bound, front=answer.front
            )
        if self.error or (placement := self.watch.best_placement()) is None:
            return None
        used, most, cut = self.watch.used, self.job.budget.evaluations, ""
        if used < most:
            cut = f"after {used:,} of {counted(most, 'evaluation')}"
        return Found(instance, placement, self.watch.best_score, label, cut)

    def result(self) -> Found | None:
        """The result, with its exact score."""
        if (found := self.estimate()) is None:
            return None
        if self.answer:
            return self._with_proof_noted(found, self.answer.notes)
        with seeded_globals(0):
            front = self.watch.best_front()
        if front and (tradeoff := found.instance.scene.tradeoff):
            return replace(found, score=hypervolume(tradeoff.scaled(front.values)), front=front)
        return replace(found, score=exact_score(found.instance, found.placement))

    def _with_proof_noted(self, found: Found, notes: dict[str, float]) -> Found:
        """Warn if a solver's plan is not proven best, and note whether the time limit is why."""
        if not (self.method.algorithm.submits and notes.get("optimal") == 0):
            return found
        limit = "moves less than %.1f m" if self.watch.scene.takes_plans else "scores more than %g"
        _log.warning(
            f"Time ran out before the plan was proven best. None {limit}.", notes["proven_bound"]
        )
        if self.job.parameters != self.method.entrant.parameters:  # its own limit was shortened
            return replace(found, cut="before the plan was proven best")
        return found
