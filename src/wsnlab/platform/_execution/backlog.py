"""The work that waits to be sent to the workers, and how it is cut into jobs.

A *request* asks for some runs of some groups, where a *group* is one algorithm on one setting of
the problem, a *scenario*. It is cut only as workers need jobs, by the times measured until then.
"""

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from wsnlab.platform._execution.jobs import Done, Job
from wsnlab.platform._execution.tasks import Future
from wsnlab.studies import Scenario

# Long enough to hide a task's overhead, short enough that little is lost or left for last.
JOB_SECONDS = 0.4
# On a wide cluster jobs are longer, so that about this many end in a second. As the work runs out
# they shrink, but only until the second number do, which is near all that one driver can handle.
USUAL_JOBS_A_SECOND, MOST_JOBS_A_SECOND = 50, 200
MAX_JOB_RUNS = 64


@dataclass(eq=False)
class WorkRequest:
    """For each scenario, a job for each group with all of its `wanted` runs.

    `runs_left` counts those that have no result yet, and `finished` is resolved when none is left.
    Results go to the store, unless the request has a list of `results` to gather them in.
    """

    wanted: Sequence[tuple[Scenario, Sequence[Job]]]
    results: list[tuple[Job, Done]] | None = None
    finished: Future[None] = field(default_factory=Future)
    runs_left: int = field(init=False)

    def __post_init__(self) -> None:
        self.runs_left = sum(len(job.runs) for _, jobs in self.wanted for job in jobs)


class Work(NamedTuple):
    """A job that is small enough to send, with its scenario and the request that it serves."""

    request: WorkRequest
    scenario: Scenario
    job: Job


class Backlog:
    """The requests that have runs still to be sent. `cores()` is the size of the cluster."""

    def __init__(self, cores: Callable[[], int]) -> None:
        self._cores = cores
        self._heap: list[tuple[float, int, Iterator[Work]]] = []
        self._arrivals = itertools.count()
        self._unsent_runs = 0
        self._seconds_per_run: dict[tuple[str, str], float] = {}

    def add(self, request: WorkRequest, priority: float) -> None:
        """Queue a request. The lowest `priority` goes first, and among equals the earliest."""
        self._unsent_runs += request.runs_left
        pieces = (w for s, jobs in request.wanted for w in self._cut(request, s, jobs))
        heapq.heappush(self._heap, (priority, next(self._arrivals), pieces))

    def take(self) -> Work | None:
        """The next job to send, or None if all have been sent."""
        while self._heap:
            _, _, pieces = self._heap[0]
            if work := next(pieces, None):
                self._unsent_runs -= len(work.job.runs)
                return work
            heapq.heappop(self._heap)
        return None

    def note_time(self, work: Work, seconds: float) -> None:
        """Remember how long a job took, so that the next ones of its algorithm are cut to size."""
        if seconds:
            self._seconds_per_run[work.scenario.key, work.job.name] = seconds / len(work.job.runs)

    def _cut(self, request: WorkRequest, scenario: Scenario, jobs: Sequence[Job]) -> Iterator[Work]:
        """Cut one scenario's jobs, taking the same stretch of runs from each job in turn.

        The algorithms of one run share an instance, which a worker then still has in its cache.
        """
        queues = [deque(job.runs) for job in jobs]
        while any(queues):
            stop = min(queue[0] for queue in queues if queue) + self._stretch(scenario, jobs)
            for job, queue in zip(jobs, queues, strict=True):
                runs = []
                while queue and queue[0] < stop:
                    runs.append(queue.popleft())
                if runs:
                    yield Work(request, scenario, replace(job, runs=tuple(runs)))

    def _stretch(self, scenario: Scenario, jobs: Sequence[Job]) -> int:
        """How many runs to put into each job. It is 1 until every algorithm has been timed.

        Jobs shrink as the backlog runs out, so that the last of the work is shared by all cores.
        """
        cores = self._cores()
        job_seconds = max(JOB_SECONDS, cores / USUAL_JOBS_A_SECOND)
        slowest = max(self._seconds_per_run.get((scenario.key, j.name), job_seconds) for j in jobs)
        usual = min(int(job_seconds / slowest), MAX_JOB_RUNS)
        fewest = int(cores / MOST_JOBS_A_SECOND / slowest)
        fair_share = self._unsent_runs // (2 * cores)
        return max(1, min(usual, max(fair_share, fewest)))
