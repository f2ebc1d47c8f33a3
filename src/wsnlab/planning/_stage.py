"""The timing and the status of one stage of `wsnlab place`: searches that run side by side.

Under a time limit, a search may be too slow to spend its budget of evaluations. It is then
*hurried*: the progress that it sees is kept at or above the share of the time that has passed, so
that a schedule such as annealing's cooling still runs to its end.
"""

import math
from collections.abc import Callable, Sequence

from wsnlab.planning._attempt import Attempt
from wsnlab.planning._clock import Clock, duration
from wsnlab.planning._forecast import LEAST_SECONDS, Forecast
from wsnlab.platform.runtime import Status
from wsnlab.problems import Measure
from wsnlab.search import Instance

# A search that is behind after this share of its time has its schedule follow the clock.
_HURRY_AFTER = 0.25


class Stage:
    """Decides when the searches of one stage must hurry or stop, and describes their progress.

    Args:
        instance: What they search.
        subject: How the status line begins, such as "20 sensors".
        measure: What their score is.
        clock: The command's clock, which knows the time limit and whether Ctrl-C was pressed.
        forecast: Estimates when searching must end, to leave time for the work that follows.
        share: The share of the time that is left which they may take.
        fallback: None if there is no earlier result, and the stage may therefore run late to get a
            first placement. Otherwise, what the status line adds about that result.

    Attributes:
        attempts: The searches.
        reserve_score: The score of a quick plan that is kept in reserve, or NaN.
    """

    def __init__(
        self,
        instance: Instance,
        subject: str,
        measure: Measure,
        clock: Clock,
        forecast: Forecast,
        share: float,
        fallback: str | None,
    ) -> None:
        self.instance = instance
        self.attempts: Sequence[Attempt] = ()
        self.reserve_score = math.nan
        self._subject, self._measure = subject, measure
        self._clock, self._forecast = clock, forecast
        self._share, self._fallback = share, fallback
        self._began = clock.now
        self._hurried: set[Attempt] = set()
        self._check_pace: Callable[[], None] = lambda: None

    def follow(self, attempts: Sequence[Attempt]) -> None:
        """Take on the stage's searches, which are about to start."""
        self.attempts = attempts
        self._check_pace = self._forecast.pace_check(attempts[0].watch, attempts[0].job.budget)

    @property
    def deadline(self) -> float:
        """When the stage must end, by the command's clock."""
        return self._began + self._share * (self._forecast.deadline(self.instance) - self._began)

    @property
    def skipped(self) -> bool:
        """Whether the stage should not even start."""
        if self._clock.interrupted:
            return True
        return self._fallback is not None and self._clock.now > self.deadline

    def over(self) -> bool:
        """Whether to stop now. Until then, this hurries each search that would not end in time."""
        clock = self._clock
        has_placement = bool(self._scores()) or self._all_are_infeasible()
        if not has_placement and self._fallback is None:
            return clock.now > max(clock.last_chance, self._began + LEAST_SECONDS)
        if clock.interrupted:
            return True
        if not has_placement:
            return clock.now > self._forecast.deadline(self.instance)
        if (spent := self._time_spent()) >= 1:
            return True
        for attempt in self.attempts:
            if spent > max(_HURRY_AFTER, attempt.progress):
                self._hurried.add(attempt)
            if attempt in self._hurried:
                attempt.watch.hurry(spent)
        return False

    def status(self) -> Status:
        """The line that the progress display shows now."""
        self._check_pace()
        fallback = self._fallback or ""
        if self._all_are_infeasible():
            return Status(f"{self._subject}: no placement keeps the constraints yet{fallback}")
        if not (scores := self._scores()):
            return Status(f"{self._subject}: working on a first placement{fallback}")
        best = max(scores) if self._measure.better == "higher" else min(scores)
        spent = sum(attempt.progress for attempt in self.attempts) / max(len(self.attempts), 1)
        share, elapsed = min(max(spent, self._time_spent()), 1.0), self._clock.now - self._began
        how_far = f"{share:.1%}" if share else "searching"
        text = f"{self._subject}: {how_far}, best so far {self._measure.amount(best)}"
        pace_is_known = self._clock.limited or any(a.watch.used > 1 for a in self.attempts)
        if 0 < share < 1 and elapsed > 1 and pace_is_known:
            text += f", about {duration(elapsed * (1 - share) / share)} left"
        return Status(text + fallback, share or None)

    def _scores(self) -> list[float]:
        """The best score so far of each search that has one, and that of the reserve."""
        scores = [self.reserve_score, *(attempt.best_score for attempt in self.attempts)]
        return [score for score in scores if not math.isnan(score)]

    def _all_are_infeasible(self) -> bool:
        """Whether searches have placements, but none that has a score to show."""
        return not self._scores() and any(attempt.watch.infeasible for attempt in self.attempts)

    def _time_spent(self) -> float:
        """The share of the stage's time that has passed."""
        return (self._clock.now - self._began) / max(self.deadline - self._began, 1e-9)
