"""Searches on one site, watched as they run, and stopped when the time is up or on Ctrl-C.

A search runs in a forked process, which keeps its best in shared memory and can be killed at any
moment. The exception is a plain Python plug-in with no time limit: it runs in the caller's
process, where its side effects and its debugger work, and Ctrl-C reaches it as an exception.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wsnlab._errors import InputError
from wsnlab.algorithms import compiling, warm_up
from wsnlab.analysis import counted
from wsnlab.coverage import Budget, GridInstance, Instance, NoPlanError, Survey, Watch
from wsnlab.planning._apart import Died, apart
from wsnlab.planning._clock import Clock, duration
from wsnlab.planning._forecast import Forecast
from wsnlab.planning._method import Method
from wsnlab.planning._progress import Progress, Status
from wsnlab.planning._targets import QUICK, quick_plan
from wsnlab.studies import Scenario

# However late the searches begin, they get this long.
LEAST_SECONDS = 1.0
# A search that is behind after this share of its time has its schedule follow the clock.
_HURRY_AFTER = 0.25
_STEP_SECONDS = 0.1
# HiGHS looks at its clock only now and then.
_SOLVER_SHARE = 0.85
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
        instance = scenario.instance(method.study.seed, 0)
        self.instance = Survey(instance) if isinstance(instance, GridInstance) else instance
        self.forecast = Forecast(self.instance, method, clock)
        self._began = 0.0

    def prepare(self, sensors: int | None = None, searches: int = 1) -> None:
        """Weigh so many searches with that many sensors, compile, and trace the static sensors."""
        clock, progress, instance = self.clock, self.progress, self.instance
        problem, budget = self._scenario.problem, self.method.budget(self._scenario, sensors)
        loading = Status("Compiling, which is slow only the first time")
        progress.show(loading)
        with clock.compiling(), compiling():
            self.forecast.measure()
        self.forecast.announce(sensors or instance.scene.dimension // 2, budget, searches)
        with clock.compiling():
            warm_up(self.method.algorithm, problem.kind, problem.model == "sigmoid")
        if isinstance(instance, Survey):
            tracing = f"Mapping {counted(len(instance.static), 'static sensor')}"
            for share in instance.prepare(1 + int(self.forecast.static_seconds / _STEP_SECONDS)):
                progress.show(Status(f"{tracing}: {share:.0%}", share))
                if share < 1 and clock.now > clock.last_chance:
                    raise self.forecast.too_late()
            progress.show(Status("Preparing the grid"))
            with clock.compiling(), compiling():
                instance.evaluator(Budget(1), 0)
                instance.contributions(np.empty((0, 2)))
                instance.score(instance.placement(np.empty(0)))
        self._began = clock.now

    def search(
        self, sensors: int | None = None, share: float = 1.0, fallback: str | None = None
    ) -> Found | None:
        """Search with the site's own sensors or that many, in that share of the time that is left.

        It gives None if it was stopped with nothing. It may run late for a first placement, unless
        there is a `fallback`, which is what the progress line says of the best from elsewhere.
        """
        instance, clock = self.instance, self.clock
        if sensors is not None and isinstance(instance, Survey):
            instance = instance.with_sensors(sensors)
        budget, watch = self.method.budget(self._scenario, sensors), Watch(instance)
        run = _Run(self, watch, budget, share, fallback)
        if clock.interrupted or (fallback is not None and clock.now > run.deadline):
            return None
        self.progress.show(run.status)
        if self.method.algorithm.kinds == ("targets",):
            return self._plan(instance, run)
        return self._conduct(instance, run)

    def deadline(self, instance: Instance) -> float:
        """When the searches must end, for that instance's results to be written in time."""
        latest = self.clock.limit - self.forecast.handing_over(instance)
        return max(latest, self._began + min(self.clock.limit, LEAST_SECONDS))

    def _plan(self, instance: Instance, run: "_Run") -> Found | None:
        """A planner has nothing to show until it ends, so a quick plan is kept in reserve."""
        quick = apart(lambda: quick_plan(instance), run.over, self.progress)
        if quick is None:
            return self._conduct(instance, run)
        reserve = Found(instance, quick, instance.score(quick), QUICK, "before it had a better one")
        run.reserve = reserve.score
        try:
            found = self._conduct(instance, run)
        except NoPlanError:
            if not (self.clock.limited and self.method.entrant.name == "exact"):
                raise
            found = None
        if found and found.cut and self.method.algorithm.builtin and found.score > reserve.score:
            return reserve
        return found or reserve

    def _conduct(self, instance: Instance, run: "_Run") -> Found | None:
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

    def _supervised(self, work: Callable[[], tuple], run: "_Run") -> tuple | None:
        algorithm = self.method.algorithm
        if not (algorithm.builtin or algorithm.compiled or self.clock.limited):
            with suppress(KeyboardInterrupt), self.clock.interruptible(run.watch.halt):
                return work()
            return None
        try:
            return apart(work, run.over, self.progress, lambda: run.watch.steady)
        except Died as error:
            source, label = self.method.study._source.name, self.method.entrant.label
            raise InputError(f"{source}: the process that ran {label} {error}.") from None


class _Run:
    """The timing and the status of one search. `reserve` is the score of a plan to fall back on."""

    def __init__(
        self, searcher: Searcher, watch: Watch, budget: Budget, share: float, fallback: str | None
    ) -> None:
        self.watch, self.budget, self.reserve = watch, budget, math.nan
        self._searcher, self._clock = searcher, searcher.clock
        self._share, self._fallback = share, fallback
        self._began, self._hurried = self._clock.now, False
        self._check_pace = searcher.forecast.pace_check(watch, budget)

    @property
    def deadline(self) -> float:
        return self._began + self._share * (self._searcher.deadline(self.watch) - self._began)

    def over(self) -> bool:
        """Whether to stop now. Until then, it hurries a search that would not end in time."""
        clock, watch = self._clock, self.watch
        if clock.interrupted:
            return True
        if math.isnan(self._best()):
            late = self._searcher.deadline(watch)
            return clock.now > (max(late, clock.last_chance) if self._fallback is None else late)
        spent = self._time_spent()
        self._hurried |= _HURRY_AFTER < spent > watch.used / self.budget.evaluations
        if self._hurried and spent < 1:
            watch.hurry(spent)
        return spent >= 1

    def reached(self) -> str:
        return f"after {self.watch.used:,} of {counted(self.budget.evaluations, 'evaluation')}"

    def status(self) -> Status:
        self._check_pace()
        scene, best, elapsed = self.watch.scene, self._best(), self._clock.now - self._began
        share = min(max(self.watch.used / self.budget.evaluations, self._time_spent()), 1.0)
        if scene.positional:
            text, figure = counted(scene.dimension // 2, "sensor"), f"{best:.4f}"
        else:
            text, figure = counted(len(scene.targets), "target"), f"{best:,.1f} m"
        text += ": searching" if share < 1e-4 and not self.watch.used else f": {share:.1%}"
        text += ", no placement yet" if math.isnan(best) else f", best so far {figure}"
        if share and elapsed > 1:
            text += f", about {duration(elapsed * (1 - share) / share)} left"
        return Status(f"{text}{self._fallback or ''}", share or None)

    def _best(self) -> float:
        return float(np.fmin(self.watch.best_score, self.reserve))

    def _time_spent(self) -> float:
        return (self._clock.now - self._began) / max(self.deadline - self._began, 1e-9)
