"""Running the searches of a stage on the platform's executors.

A stage is a set of searches of one instance, and an attempt is one of them, with its own seed.

A search normally runs in a forked process, or on a Ray worker if there is a cluster. Either way it
reports its best placement as it goes, and can be stopped at any moment. There are two exceptions:

- Under a time limit, the first seed runs on this machine even if there is a cluster. The limit then
  holds however busy the cluster is, and however long its nodes take to compile.
- A plain Python plug-in with no time limit and no cluster runs in the caller's process, where its
  side effects and its debugger work, and Ctrl-C reaches it as an exception. Nothing can be shown or
  interrupted there during an evaluation, so on a site where those are slow it is forked after all.
"""

import logging
from collections import Counter, deque
from collections.abc import Callable
from contextlib import closing, suppress

import psutil

from wsnlab._errors import InputError
from wsnlab.planning._attempt import Attempt
from wsnlab.planning._clock import Clock
from wsnlab.planning._forecast import Forecast
from wsnlab.planning._job import Answer
from wsnlab.planning._stage import Stage
from wsnlab.planning._workspace import Workspace
from wsnlab.platform.runtime import Executor, Failed, Forked, InProcess, Lost
from wsnlab.search import NoPlanError

_POLL_SECONDS = 0.02
_SLOW_EVALUATION_SECONDS = 2.0
# A search is given up once it has lost this many Ray workers.
_MOST_LOST_WORKERS = 3
# The command polls every search, so it cannot follow any number of them.
_MOST_AT_ONCE = 256
_log = logging.getLogger("wsnlab")


class StageRunner:
    """Runs searches on up to `cores` of this machine, or on the `cluster` once that is set."""

    def __init__(self, workspace: Workspace, cores: int, clock: Clock, forecast: Forecast) -> None:
        self.cluster: Executor | None = None
        self._workspace, self._clock, self._forecast = workspace, clock, forecast
        self._cores = cores
        self._warned = False

    @property
    def capacity(self) -> int:
        """How many searches can run at once."""
        return min(self.cluster.cores if self.cluster else self.local_capacity, _MOST_AT_ONCE)

    @property
    def local_capacity(self) -> int:
        """The cores, or fewer if the searches' caches would not fit in the memory that is free."""
        plan = self._workspace.plan
        each = max(plan.first.footprint, plan.final.footprint, 1)
        return max(1, min(self._cores, psutil.virtual_memory().available // each))

    def run(self, stage: Stage, meanwhile: Callable[[], None]) -> None:
        """Run the stage's attempts until all have ended, or the stage is over.

        This process spends the start of its wait on `meanwhile`. An error of the first seed is
        raised. Any other seed is a bonus, so its error is only a warning.
        """
        if self._stays_in_process(stage):
            for attempt in stage.attempts:
                self._run_in_process(attempt)
            return
        with closing(Forked(self.local_capacity)) as forked:
            self._run_side_by_side(stage, forked, meanwhile)

    def _stays_in_process(self, stage: Stage) -> bool:
        algorithm = stage.attempts[0].method.algorithm
        if algorithm.builtin or algorithm.compiled or self._clock.limited or self.cluster:
            return False
        sensors = stage.instance.scene.sensors
        return self._forecast.tracing_seconds(sensors) <= _SLOW_EVALUATION_SECONDS

    def _run_in_process(self, attempt: Attempt) -> None:
        executor = InProcess()
        with suppress(KeyboardInterrupt):
            with self._clock.interruptible(attempt.watch.halt):
                executor.submit(self._workspace, attempt.job)
            attempt.answer = executor.collect(0.0)[0].outcome

    def _run_side_by_side(
        self, stage: Stage, forked: Forked, meanwhile: Callable[[], None] | None
    ) -> None:
        waiting = deque(stage.attempts)
        running: dict[Attempt, Executor] = {}
        by_job = {attempt.job: attempt for attempt in stage.attempts}
        lost_workers: Counter[Attempt] = Counter()
        while waiting or running:
            while waiting and (executor := self._executor_for(waiting[0], forked)).room:
                attempt = waiting.popleft()
                if executor is forked and forked.cores > 1:
                    attempt.job.private_viewsheds = attempt is not stage.attempts[0]
                executor.submit(self._workspace, attempt.job)
                running[attempt] = executor
            if meanwhile:
                meanwhile()
                meanwhile = None
            for executor in set(running.values()):
                for _, job, outcome in executor.collect(_POLL_SECONDS):
                    attempt = by_job[job]
                    del running[attempt]
                    if isinstance(outcome, Lost) and not outcome.how:
                        lost_workers[attempt] += 1
                        if lost_workers[attempt] < _MOST_LOST_WORKERS:
                            waiting.append(attempt)
                            continue
                    self._record(attempt, outcome)
            if stage.over():
                for attempt, executor in running.items():
                    executor.stop(attempt.job)
                return

    def _executor_for(self, attempt: Attempt, forked: Forked) -> Executor:
        if self.cluster is None or (self._clock.limited and attempt.job.seed_number == 0):
            return forked
        return self.cluster

    def _record(self, attempt: Attempt, outcome: object) -> None:
        if isinstance(outcome, Answer):
            attempt.answer = outcome
            return
        if isinstance(outcome, Lost):
            how = outcome.how or "died each time: it crashed while loading, or ran out of memory"
            source, label = attempt.method.source_name, attempt.method.entrant.label
            attempt.error = InputError(f"{source}: the process that ran {label} {how}.")
        elif isinstance(outcome, Failed):
            attempt.error = outcome.error
        assert attempt.error is not None
        if attempt.job.seed_number == 0:
            raise attempt.error
        if not (self._warned or isinstance(attempt.error, NoPlanError)):
            self._warned = True
            _log.warning("A search from a further seed failed, and is left out: %s", attempt.error)
