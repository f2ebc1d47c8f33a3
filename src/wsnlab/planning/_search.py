"""Searches on one site, watched as they run, and stopped when the time is up or on Ctrl-C.

A search runs in a forked process, which keeps its best in shared memory and can be killed at any
moment. The exception is a plain Python plug-in with no time limit: it runs in the caller's
process, where its side effects and its debugger work, and Ctrl-C reaches it as an exception.
Nothing can be shown or heard there during an evaluation, so where one is slow it is forked too.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wsnlab._errors import InputError
from wsnlab.algorithms import warm_up
from wsnlab.analysis import counted
from wsnlab.coverage import Survey
from wsnlab.planning._apart import Died, apart
from wsnlab.planning._clock import Clock
from wsnlab.planning._forecast import Forecast
from wsnlab.planning._method import Method
from wsnlab.planning._progress import Progress, Status
from wsnlab.planning._run import Run
from wsnlab.referee import Budget, Instance, NoPlanError, Watch
from wsnlab.studies import Scenario, source_of

_STEP_SECONDS, _SLOW_EVALUATION = 0.1, 2.0
# HiGHS looks at its clock only now and then.
_SOLVER_SHARE = 0.85
_QUICK = "A quick first plan"
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Found:
    """A placement and its exact score. `cut` says how far its search got, if it was stopped."""

    instance: Instance
    placement: np.ndarray
    score: float
    algorithm: str
    cut: str = ""


class Searcher:
    """`prepare` once, and then `search` as often as need be."""

    def __init__(self, scenario: Scenario, method: Method, clock: Clock, progress: Progress):
        self.clock, self.progress, self.method = clock, progress, method
        self._scenario = scenario
        self.instance = scenario.kind.for_placing(scenario.instance(method.study.seed, 0))
        self.forecast = Forecast(self.instance, method, clock)

    def prepare(self, sensors: int | None = None, searches: int = 1) -> None:
        """Weigh so many searches with that many sensors, compile, and trace the static sensors."""
        clock, progress, instance = self.clock, self.progress, self.instance
        budget = self.method.budget(self._scenario, sensors)
        progress.show(Status("Loading the search; a first run has to compile it"))
        with clock.loading():
            self.forecast.measure()
        self.forecast.announce(sensors or instance.scene.dimension // 2, budget, searches)
        with clock.loading():
            warm_up(self.method.algorithm, self._scenario.kind.rehearsal())
        if isinstance(instance, Survey):
            tracing = f"Mapping {counted(len(instance.static), 'static sensor')}"
            for share in instance.prepare(1 + int(self.forecast.static_seconds / _STEP_SECONDS)):
                progress.show(Status(f"{tracing}: {share:.0%}", share))
                if share < 1 and clock.now > clock.last_chance:
                    raise self.forecast.too_late()
            progress.show(Status("Preparing the grid"))
            with clock.loading():
                instance.evaluator(Budget(1), 0)
                instance.contributions(np.empty((0, 2)))
                instance.coverage(instance.placement(np.empty(0)))
        self.forecast.searches_begin()

    def search(
        self, sensors: int | None = None, share: float = 1.0, fallback: str | None = None
    ) -> Found | None:
        """Search with the site's own sensors or that many, in that share of the time that is left.

        It gives None if it was stopped with nothing. `Run` describes `fallback`.
        """
        instance, clock = self.instance, self.clock
        if sensors is not None and isinstance(instance, Survey):
            instance = instance.with_sensors(sensors)
        budget, watch = self.method.budget(self._scenario, sensors), Watch(instance)
        subject, measure = counted(*self._scenario.kind.subject(instance)), self._scenario.measure
        run = Run(watch, subject, measure, budget, clock, self.forecast, share, fallback)
        if clock.interrupted or (fallback is not None and clock.now > run.deadline):
            return None
        self.progress.show(run.status)
        if self.method.algorithm.submits:
            return self._plan(instance, run)
        return self._conduct(instance, run)

    def _plan(self, instance: Instance, run: Run) -> Found | None:
        """A planner has nothing to show until it ends, so a quick plan is kept in reserve."""
        quick = apart(lambda: self._scenario.kind.reserve(instance), run.over, self.progress)
        if quick is None:
            return self._conduct(instance, run)
        reserve = Found(
            instance, quick, instance.score(quick), _QUICK, "before it had a better one"
        )
        run.reserve = reserve.score
        try:
            found = self._conduct(instance, run)
        except NoPlanError:
            if not (self.clock.limited and self.method.entrant.name == "exact"):
                raise
            found = None
        if found and found.cut and self.method.algorithm.builtin:
            return max(found, reserve, key=lambda plan: instance.fitness(plan.score))
        return found or reserve

    def _conduct(self, instance: Instance, run: Run) -> Found | None:
        watch, label = run.watch, self.method.entrant.label
        seconds = max(_SOLVER_SHARE * (run.deadline - self.clock.now), 0.0)

        def work() -> tuple[np.ndarray, float, dict[str, float]]:
            outcome = self.method.run(watch, run.budget, seconds)
            return outcome.placement, outcome.score, outcome.notes

        if (answer := self._supervised(work, run)) is None:
            self.progress.show(Status("Scoring the best so far"))
            if (placement := watch.best_placement()) is None:
                return None
            return Found(instance, placement, instance.score(placement), label, run.reached())
        placement, score, notes = answer
        cut = ""
        if notes.get("optimal") == 0:
            _log.warning(
                "Time ran out before the plan was proven best. None moves less than %.1f m.",
                notes["proven_bound"],
            )
            if seconds < float(self.method.entrant.parameters.get("time_limit", 0)):
                cut = "before the plan was proven best"
        return Found(instance, placement, score, label, cut)

    def _supervised(self, work: Callable[[], tuple], run: Run) -> tuple | None:
        algorithm = self.method.algorithm
        slow = self.forecast.whole_seconds(run.watch.scene.dimension // 2) > _SLOW_EVALUATION
        if not (algorithm.builtin or algorithm.compiled or self.clock.limited or slow):
            with suppress(KeyboardInterrupt), self.clock.interruptible(run.watch.halt):
                return work()
            return None
        try:
            meanwhile = self.forecast.load_libraries
            return apart(work, run.over, self.progress, lambda: run.watch.steady, meanwhile)
        except Died as error:
            source, label = source_of(self.method.study).name, self.method.entrant.label
            raise InputError(f"{source}: the process that ran {label} {error}.") from None
