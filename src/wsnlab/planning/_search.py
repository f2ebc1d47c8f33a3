"""Searches on one site, watched as they run, and stopped when the time is up or on Ctrl-C.

A search runs in a forked process, which keeps its best in shared memory and can be killed at any
moment. The exception is a plain Python plug-in with no time limit: it runs in the caller's
process, where its side effects and its debugger work, and Ctrl-C reaches it as an exception.
Nothing can be shown or heard there during an evaluation, so where one is slow it is forked too.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from wsnlab._errors import InputError
from wsnlab.algorithms import warm_up_steps
from wsnlab.analysis import counted
from wsnlab.coverage import Survey
from wsnlab.native import helped_with, in_any_order
from wsnlab.planning._clock import Clock
from wsnlab.planning._forecast import Forecast
from wsnlab.planning._method import Method
from wsnlab.planning._progress import Progress, Status
from wsnlab.planning._run import Run
from wsnlab.planning._score import exact_score
from wsnlab.planning._subprocess import Died, run_in_subprocess
from wsnlab.plugins import seeded_globals
from wsnlab.problems import SearchPlan
from wsnlab.referee import Budget, Front, Instance, NoPlanError, Watch
from wsnlab.studies import Scenario, source_of

_STEP_SECONDS, _SLOW_EVALUATION = 0.1, 2.0
# HiGHS looks at its clock only now and then.
_SOLVER_SHARE = 0.85
_QUICK = "A quick first plan"
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Found:
    """A placement and its exact score. `cut` says how far its search got, if it was stopped.

    No placement scores better than a `bound`, if there is one. With `proven_fewest`, no fewer
    sensors reach the wanted coverage. With a `front`, the score is its hypervolume until a point is
    chosen.
    """

    instance: Instance
    placement: np.ndarray
    score: float
    algorithm: str
    cut: str = ""
    bound: float | None = None
    proven_fewest: bool = False
    front: Front | None = None


class Searcher:
    """`prepare` once, and then `search` as often as need be."""

    def __init__(
        self, scenario: Scenario, plan: SearchPlan, method: Method, clock: Clock, progress: Progress
    ) -> None:
        self.plan, self.method, self.clock, self.progress = (plan, method, clock, progress)
        self._scenario = scenario
        self.forecast = Forecast(plan.first, plan.final, method, clock)

    def prepare(self, sensors: int | None = None, searches: int = 1) -> None:
        """Weigh so many searches with that many sensors, compile, and trace the static sensors."""
        clock, plan, method = self.clock, self.plan, self.method
        budget = method.budget(self._scenario, sensors, plan)
        self.progress.show(Status("Loading the search; a first run has to compile it"))
        with clock.loading():
            small = plan.warm_up_instances or (self._scenario.kind.warm_up_instance(),) * 2
            steps = warm_up_steps(method.algorithm, small[0])
            if plan.finish:
                steps += warm_up_steps(method.finishing(plan.finish, False).algorithm, small[1])
        with helped_with(steps):
            with clock.loading():
                self.forecast.measure()
            self.forecast.announce(sensors or plan.first.scene.sensors, budget, searches)
            with clock.loading():
                in_any_order(steps)
        if isinstance(plan.first, Survey) and isinstance(plan.final, Survey):
            self._survey(plan.first)
            if not plan.final.shares_tables_with(plan.first):
                self._survey(plan.final)
            self.progress.show(Status("Preparing the grid"))
            with clock.loading():
                plan.first.evaluator(Budget(1), 0)
                if plan.finish:
                    plan.final.evaluator(Budget(1), 0)
                plan.final.warm_up()
        self.forecast.searches_begin()

    def search(
        self, sensors: int | None = None, share: float = 1.0, fallback: str | None = None
    ) -> Found | None:
        """Search with the site's own sensors or that many, in that share of the time that is left.

        It gives None if it was stopped with nothing. `Run` describes `fallback`.
        """
        first, final, finish = (self.plan.first, self.plan.final, self.plan.finish)
        if sensors is not None and isinstance(first, Survey) and isinstance(final, Survey):
            first, final = first.with_sensors(sensors), final.with_sensors(sensors)
        budget = self.method.budget(self._scenario, sensors, self.plan)
        more = finish and self.method.finishing_budget(finish, first.scene.sensors)
        early = share * (1 - finish.share) if finish and more and more.evaluations else share
        found = self._run_stage(self.method, Watch(first), first, budget, early, fallback)
        if found is None or (self.plan.final is self.plan.first and not finish):
            return found
        if finish and more and more.evaluations:
            method = self.method.finishing(finish, self.clock.limited)
            watch = Watch(final, found.placement)
            rest = (share - early) / (1 - early)
            if better := self._run_stage(
                method, watch, final, more, rest, fallback or "", ", finishing"
            ):
                return _finished(found, better, finish.solver)
            found = replace(found, cut=found.cut or "before its finish")
        self.progress.show(Status("Checking the result"))
        return replace(found, instance=final, score=exact_score(final, found.placement))

    def _survey(self, survey: Survey) -> None:
        tracing = f"Mapping {counted(len(survey.static), 'static sensor')}"
        for share in survey.prepare(1 + int(self.forecast.static_seconds / _STEP_SECONDS)):
            self.progress.show(Status(f"{tracing}: {share:.0%}", share))
            if share < 1 and self.clock.now > self.clock.last_chance:
                raise self.forecast.too_late()

    def _run_stage(
        self,
        method: Method,
        watch: Watch,
        instance: Instance,
        budget: Budget,
        share: float,
        fallback: str | None,
        stage: str = "",
    ) -> Found | None:
        clock, measure = self.clock, self._scenario.measure
        subject = counted(*self._scenario.kind.subject(instance)) + stage
        run = Run(watch, subject, measure, budget, clock, self.forecast, share, fallback)
        if clock.interrupted or (fallback is not None and clock.now > run.deadline):
            return None
        self.progress.show(run.status)
        if method.algorithm.submits:
            return self._plan(instance, run)
        return self._run_method(method, instance, run)

    def _plan(self, instance: Instance, run: Run) -> Found | None:
        """A planner has nothing to show until it ends, so a quick plan is kept in reserve."""
        quick = run_in_subprocess(
            lambda: self._scenario.kind.reserve(instance), run.over, self.progress
        )
        if quick is None:
            return self._run_method(self.method, instance, run)
        reserve = Found(
            instance, quick, instance.score(quick), _QUICK, "before it had a better one"
        )
        run.reserve = reserve.score
        try:
            found = self._run_method(self.method, instance, run)
        except NoPlanError:
            if not (self.clock.limited and self.method.entrant.name == "exact"):
                raise
            found = None
        if found and found.cut and self.method.algorithm.builtin:
            return max(found, reserve, key=lambda one: instance.fitness(one.score))
        return found or reserve

    def _run_method(self, method: Method, instance: Instance, run: Run) -> Found | None:
        watch, label = run.watch, method.entrant.label
        seconds = max(_SOLVER_SHARE * (run.deadline - self.clock.now), 0.0)

        def work() -> tuple[np.ndarray, float, dict[str, float], Front | None]:
            outcome = method.run(watch, run.budget, seconds)
            return outcome.placement, outcome.score, outcome.notes, outcome.front

        if (answer := self._supervised(method, work, run)) is None:
            self.progress.show(Status("Scoring the best so far"))
            if (placement := watch.best_placement()) is None:
                return None
            with seeded_globals(0):
                front = watch.best_front()
            score = watch.best_score if front else exact_score(instance, placement)
            return Found(instance, placement, score, label, run.reached(), front=front)
        placement, score, notes, front = answer
        cut = ""
        if notes.get("optimal") == 0 and method.algorithm.submits:
            _log.warning(
                "Time ran out before the plan was proven best. None moves less than %.1f m.",
                notes["proven_bound"],
            )
            if seconds < float(method.entrant.parameters.get("time_limit", 0)):
                cut = "before the plan was proven best"
        bound = notes.get("proven_bound") if method.algorithm.needs == "candidates" else None
        return Found(instance, placement, score, label, cut, bound, front=front)

    def _supervised(self, method: Method, work: Callable[[], tuple], run: Run) -> tuple | None:
        algorithm = method.algorithm
        slow = self.forecast.whole_seconds(run.watch.scene.sensors) > _SLOW_EVALUATION
        if not (algorithm.builtin or algorithm.compiled or self.clock.limited or slow):
            with suppress(KeyboardInterrupt), self.clock.interruptible(run.watch.halt):
                return work()
            return None
        try:
            # With no deadline to work out, the imports wait for the last and longest search.
            last = not self.plan.finish or method is not self.method
            meanwhile = self.forecast.load_libraries if last or self.clock.limited else lambda: None
            return run_in_subprocess(
                work, run.over, self.progress, lambda: run.watch.steady, meanwhile
            )
        except Died as error:
            source, label = source_of(method.study).name, method.entrant.label
            raise InputError(f"{source}: the process that ran {label} {error}.") from None


def _finished(found: Found, better: Found, solver: bool) -> Found:
    """A solver is named only if it changed the score. A finish can break a link by rounding."""
    final, cut = better.instance, found.cut or (better.cut and f"while finishing, {better.cut}")
    if solver or final.scene.link or final.scene.spacing:
        before = exact_score(final, found.placement)
        if before >= better.score:
            return replace(found, instance=final, score=before, cut=cut, bound=better.bound)
    names = " and ".join(dict.fromkeys([found.algorithm, better.algorithm]))
    return replace(better, algorithm=names, cut=cut)
