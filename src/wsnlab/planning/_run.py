"""The timing and the status of one search."""

import math

import numpy as np

from wsnlab.analysis import counted
from wsnlab.planning._clock import Clock, duration
from wsnlab.planning._forecast import LEAST_SECONDS, Forecast
from wsnlab.planning._progress import Status
from wsnlab.problems import Measure
from wsnlab.referee import Budget, Watch

# A search that is behind after this share of its time has its schedule follow the clock.
_HURRY_AFTER = 0.25


class Run:
    """A search on a `subject`, such as "20 sensors", in that `share` of the time that is left.

    It may run late for a first placement, unless there is a `fallback`, which is what the progress
    line says of the best from earlier searches. `reserve` is the score of a plan to fall back on.
    """

    def __init__(
        self,
        watch: Watch,
        subject: str,
        measure: Measure,
        budget: Budget,
        clock: Clock,
        forecast: Forecast,
        share: float,
        fallback: str | None,
    ) -> None:
        self.watch, self.budget, self.reserve = watch, budget, math.nan
        self._subject, self._measure = subject, measure
        self._clock, self._forecast = clock, forecast
        self._share, self._fallback = share, fallback
        self._began, self._hurried = self._clock.now, False
        self._check_pace = forecast.pace_check(watch, budget)

    @property
    def deadline(self) -> float:
        return self._began + self._share * (self._forecast.deadline(self.watch) - self._began)

    def over(self) -> bool:
        """Whether to stop now. Until then, it hurries a search that would not end in time."""
        clock, watch = self._clock, self.watch
        if math.isnan(self._best()) and self._fallback is None:
            return clock.now > max(clock.last_chance, self._began + LEAST_SECONDS)
        if clock.interrupted:
            return True
        if math.isnan(self._best()):
            return clock.now > self._forecast.deadline(watch)
        spent = self._time_spent()
        self._hurried |= _HURRY_AFTER < spent > watch.used / self.budget.evaluations
        if self._hurried and spent < 1:
            watch.hurry(spent)
        return spent >= 1

    def reached(self) -> str:
        """How far it got, or nothing if it spent its budget after all."""
        used, most = self.watch.used, self.budget.evaluations
        return f"after {used:,} of {counted(most, 'evaluation')}" if used < most else ""

    def status(self) -> Status:
        self._check_pace()
        text, best, elapsed = self._subject, self._best(), self._clock.now - self._began
        share = min(max(self.watch.used / self.budget.evaluations, self._time_spent()), 1.0)
        if math.isnan(best):
            return Status(f"{text}: working on a first placement{self._fallback or ''}")
        stage = f"{share:.1%}" if share else "searching"
        text += f": {stage}, best so far {self._measure.amount(best)}"
        if 0 < share < 1 and elapsed > 1 and (self.watch.used > 1 or self._clock.limited):
            text += f", about {duration(elapsed * (1 - share) / share)} left"
        return Status(f"{text}{self._fallback or ''}", share or None)

    def _best(self) -> float:
        better = np.fmax if self._measure.better == "higher" else np.fmin
        return float(better(self.watch.best_score, self.reserve))

    def _time_spent(self) -> float:
        return (self._clock.now - self._began) / max(self.deadline - self._began, 1e-9)
