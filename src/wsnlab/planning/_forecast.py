"""Estimates of time for `place`: when searches must end, and whether they would take far too long.

These estimates come from timing this machine. They set deadlines under a time limit and they word
warnings, but they never decide a budget or a number of seeds.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import replace

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.coverage import GridInstance
from wsnlab.coverage.review import review_seconds
from wsnlab.coverage.signal import signal_seconds
from wsnlab.planning._clock import OVERTIME, Clock, duration
from wsnlab.planning._effort import BEARABLE, FAR_TOO_LONG, Effort
from wsnlab.planning._method import Method
from wsnlab.planning._outputs import load_libraries
from wsnlab.planning._travel import matching_seconds
from wsnlab.problems import SearchPlan
from wsnlab.search import Budget, Instance, Watch

# However late the searches begin, they get this long.
LEAST_SECONDS = 1.0
# An estimate may be this many times too high, so nothing is refused on a smaller excess.
_ESTIMATE_ERROR = 2.0
# A search's real pace is trusted after this many seconds.
_PACE_AFTER = 3.0
# Writing the smallest outputs takes this long, and on a busy machine up to so many times longer.
_FILES_SECONDS, _MOST_SLOWDOWN = 0.7, 4.0
# The share of a time limit that may go to tracing again what another process has traced.
_RETRACING_SHARE = 0.05
# A logger of its own, so that `quietly` does not hold a warning back until the search is over.
_log = logging.getLogger("wsnlab.forecast")


class Forecast:
    """The estimates for one search plan. Only a problem on a grid has more than a fixed allowance.

    `side_by_side` is set once searches have run in processes that do not share their viewsheds with
    this one. Time is then kept back to trace the best placement again.
    """

    def __init__(self, plan: SearchPlan, method: Method, clock: Clock) -> None:
        self.side_by_side = False
        self._grids, self._method, self._clock = plan.grids, method, clock
        # The work on the grid that is searched first, and on the grid that gives the outputs.
        self._effort: Effort | None = None
        self._final_effort: Effort | None = None
        self._sensors, self._warned = 0, False
        self._slowdown, self._earliest_deadline = 1.0, 0.0

    def measure(self) -> None:
        """Time some lines of sight on the site itself."""
        if grids := self._grids:
            self._effort = self._final_effort = Effort.of(grids.final)
            if not grids.final.shares_tables_with(grids.first):
                self._effort = Effort.of(grids.first)

    def load_libraries(self) -> None:
        """Import what the results need, and learn from that how busy the machine is."""
        began, before = time.monotonic(), time.process_time()
        load_libraries()
        if (worked := time.process_time() - before) > 0.1:
            self._slowdown = min(max((time.monotonic() - began) / worked, 1.0), _MOST_SLOWDOWN)

    @property
    def static_seconds(self) -> float:
        """How long it takes to trace the static sensors."""
        return self._effort.static if self._effort else 0.0

    def tracing_seconds(self, sensors: int) -> float:
        """How long it takes to trace all the sensors of one placement, on the first grid."""
        return self._effort.viewshed * sensors if self._effort else 0.0

    def has_time_to_retrace(self, sensors: int) -> bool:
        """Whether the time limit leaves room to trace a placement that another process found."""
        seconds = self._final_effort.viewshed * sensors if self._final_effort else 0.0
        return seconds < _RETRACING_SHARE * self._clock.limit

    def announce(self, sensors: int, budget: Budget, searches: int) -> None:
        """Refuse a time limit that no placement can meet, and warn of searches that take hours."""
        self._sensors, effort, algorithm = sensors, self._effort, self._method.algorithm
        if effort is None:
            return
        if effort.first_placement(sensors) > _ESTIMATE_ERROR * (self._clock.limit + OVERTIME):
            raise self.too_late()
        # The built-ins in plain Python construct one placement.
        evaluations = (
            1 if algorithm.builtin and not algorithm.compiled else _certain_evaluations(budget)
        )
        self._warn(effort, sensors, searches * evaluations)

    def pace_check(self, watch: Watch, budget: Budget) -> Callable[[], None]:
        """A function to call during that search, for slowness that no estimate foresaw."""
        began, (traced_before, tracing_before) = self._clock.now, self._tracing()

        def check() -> None:
            elapsed, used, (traced, tracing) = self._clock.now - began, watch.used, self._tracing()
            if self._effort and elapsed > _PACE_AFTER and used > 1:
                effort = replace(
                    self._effort,
                    static=0.0,
                    evaluation=max(elapsed - (tracing - tracing_before), 0.0) / used,
                    viewsheds_each=(traced - traced_before) / used,
                )
                self._warn(effort, watch.scene.sensors, _certain_evaluations(budget))

        return check

    def searches_begin(self) -> None:
        """Note that the preparation is over, so that the searches get their least time from now."""
        self._earliest_deadline = self._clock.now + min(self._clock.limit, LEAST_SECONDS)

    def deadline(self, instance: Instance, more: float = 0.0) -> float:
        """When the searches must end, for that instance's results to be written in time.

        `more` are the seconds that any further outputs take.
        """
        seconds, matching, scene = _FILES_SECONDS + more, 0.0, instance.scene
        if effort := self._final_effort:
            sensors, same = scene.sensors, effort is self._effort
            seconds += effort.writing_outputs(sensors, self._tracing()[0] if same else 0)
            if not same:
                seconds += sensors * effort.viewshed
            if self.side_by_side:
                seconds += sensors * effort.viewshed
            matching = min(matching_seconds(len(scene.start)), self._clock.limit / 2)
        if isinstance(instance, GridInstance) and self._clock.limited:
            more = review_seconds(instance)
            if instance.sensing.radio:
                more += signal_seconds(instance, scene.sensors + len(scene.static)) + _FILES_SECONDS
            seconds += min(more, self._clock.limit / 4)
        latest = self._clock.search_limit - self._slowdown * seconds - matching
        return max(latest, self._earliest_deadline)

    def too_late(self) -> InputError:
        """The error for a time limit within which there is no placement to write."""
        limit, effort, sensors = self._clock.limit, self._effort, self._sensors
        cause = f"{self._method.entrant.label} gave no valid placement in that time."
        if effort and (seconds := effort.first_placement(sensors)) > limit / _ESTIMATE_ERROR:
            cause = f"scoring even one placement takes about {duration(seconds)}. "
            cause += effort.advice(lambda e: e.first_placement(sensors), limit / 10)
        source = self._method.source_name
        return InputError(f"{source}: the time limit of {limit:g} s is too short: {cause}".strip())

    def _warn(self, effort: Effort, sensors: int, evaluations: int) -> None:
        if self._warned or (seconds := effort.search(sensors, evaluations)) < FAR_TOO_LONG:
            return
        self._warned = True
        if seconds < self._clock.limit and self._clock.limited:
            return
        advice = effort.advice(lambda e: e.search(sensors, evaluations), BEARABLE)
        ending = "--time-limit or Ctrl-C ends it early, with the best so far."
        if self._clock.limited:
            ending = f"The time limit of {self._clock.limit:g} s will end it early."
        _log.warning(
            "This search is very large: %s on %s would take about %s. %s %s",
            counted(evaluations, "evaluation"),
            counted(int(effort.cells), "cell"),
            duration(seconds),
            advice or "A coarser cell would not help much, but a smaller [budget] would.",
            ending,
        )

    def _tracing(self) -> tuple[int, float]:
        """How many viewsheds have been traced on the first grid, and the seconds that took."""
        views = self._grids.first.views if self._grids else None
        return (views.traced, float(views.seconds[0])) if views else (0, 0.0)


def _certain_evaluations(budget: Budget) -> int:
    """The evaluations that a search is sure to spend."""
    return min(budget.evaluations, budget.patience or budget.evaluations)
