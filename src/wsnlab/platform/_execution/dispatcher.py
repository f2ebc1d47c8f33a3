"""Keeping an executor supplied with jobs, and sending again those that it loses.

A job whose process dies is split and run again, each trial in a process of its own, so that only
the trial that is to blame fails.
"""

import logging
from collections import Counter, deque
from dataclasses import replace

from wsnlab.platform._execution.backlog import Backlog, Work
from wsnlab.platform._execution.executors import Executor, Lost
from wsnlab.platform._execution.jobs import Done, Job, Trials
from wsnlab.studies import Trial

# A job of one run is given up once it has lost this many workers.
DEATHS = 3
# Results are taken in after this many jobs are sent, so that their times can size the next ones.
_MOST_AT_ONCE = 200
_log = logging.getLogger("wsnlab")


class Dispatcher:
    """Sends the jobs of its `backlog` to an executor, and collects a result for each of them."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self.backlog = Backlog(lambda: executor.cores)
        self._in_flight: dict[int, Work] = {}  # by the job's `id`
        self._retries: deque[Work] = deque()
        self._deaths: Counter[tuple[str, str, int]] = Counter()
        self._crashed_algorithms: set[str] = set()
        self._has_lost_a_node = False

    def supply(self) -> bool:
        """Submit some jobs, if the executor has room. Returns whether it may take more at once."""
        for _ in range(_MOST_AT_ONCE):
            if not self.executor.room:
                return False
            work = self._retries.popleft() if self._retries else self.backlog.take()
            if work is None:
                return False
            if isinstance(work.job, Trials) and work.job.name in self._crashed_algorithms:
                work = work._replace(job=replace(work.job, isolated=True))
            self._in_flight[id(work.job)] = work
            self.executor.submit(work.scenario, work.job)
        return True

    def collect(self, seconds: float) -> list[tuple[Work, Done]]:
        """The jobs that have a result, after waiting up to that long for one to end."""
        results = []
        for _, job, outcome in self.executor.collect(seconds) if self._in_flight else ():
            work = self._in_flight.pop(id(job))
            if isinstance(outcome, Done):
                if outcome.fatal:
                    self._crashed_algorithms.add(job.name)
                self.backlog.note_time(work, outcome.seconds)
                results.append((work, outcome))
            elif retries := self._retries_of(work, outcome):
                self._retries += [work._replace(job=retry) for retry in retries]
            else:
                results.append((work, _failure(job)))
        return results

    def _retries_of(self, work: Work, loss: Lost) -> list[Job]:
        """The jobs to send in place of one that was lost. There are none if it is given up."""
        job = work.job
        if loss.with_its_node:
            if not self._has_lost_a_node:
                self._has_lost_a_node = True
                _log.warning("A node of the cluster was lost. Its jobs run again on the others.")
            return [job]
        if isinstance(job, Trials) and not job.isolated:
            return [replace(job, runs=(run,), isolated=True) for run in job.runs]
        if len(job.runs) > 1:
            return [replace(job, runs=(run,)) for run in job.runs]
        trial = work.scenario.key, getattr(job, "group", ""), job.runs[0]
        self._deaths[trial] += 1
        return [job] if self._deaths[trial] < DEATHS else []


def _failure(job: Job) -> Done:
    """The result of a job that is given up. A bound is left out, and so tried again next time."""
    if not isinstance(job, Trials):
        return Done()
    cause = "its worker died each time: it crashed while loading, or ran out of memory"
    return Done([Trial(job.runs[0], cause, settled=False)])
