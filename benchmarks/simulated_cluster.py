"""A cluster that exists only as a timetable, to drive the real scheduler and store at any size."""

import heapq
import itertools
import pickle
import time

import numpy as np

from wsnlab.platform._execution.executors import Ended
from wsnlab.platform._execution.jobs import Done
from wsnlab.search import Curve
from wsnlab.studies import Trial

CURVE_POINTS = 56


class SimulatedCluster:
    """An executor whose trials each take `trial_seconds`, and score `score(job, run)`.

    With `job_seconds`, which stands for what Ray costs the driver for a job, the clock also runs
    while the driver works. With None, the driver takes no time at all. `spans` has the start, the
    end and the seed of every job.
    """

    def __init__(self, cores, trial_seconds, score, job_seconds):
        self.cores, self.spans = cores, []
        self._trial_seconds, self._score, self._job_seconds = trial_seconds, score, job_seconds
        self._free_at = [0.0] * cores
        self._in_flight, self._numbers = [], itertools.count()
        self._skipped, self._began = 0.0, time.perf_counter()

    @property
    def now(self):
        if self._job_seconds is None:
            return self._skipped
        return self._skipped + time.perf_counter() - self._began

    @property
    def room(self):
        return len(self._in_flight) < 2 * self.cores + 1

    def submit(self, context, job):
        self._skipped += self._job_seconds or 0
        start = max(self.now, self._free_at[0])
        end = start + self._trial_seconds * len(job.runs)
        heapq.heapreplace(self._free_at, end)
        heapq.heappush(self._in_flight, (end, next(self._numbers), context, job))
        self.spans.append((start, end, job.seed))

    def collect(self, seconds):
        self._skipped += min(seconds, max(0.0, self._in_flight[0][0] - self.now))
        now, began, ended = self.now + 1e-9, time.perf_counter(), []
        while self._in_flight and self._in_flight[0][0] <= now:
            _, _, context, job = heapq.heappop(self._in_flight)
            trials = [self._trial(job, run) for run in job.runs]
            done = Done(trials, seconds=self._trial_seconds * len(trials))
            ended.append((context, job, pickle.dumps(done, protocol=5)))
        # Making up and packing the results is the workers' time, and unpacking them the driver's.
        self._began += time.perf_counter() - began
        return [Ended(context, job, pickle.loads(done)) for context, job, done in ended]

    def _trial(self, job, run):
        score = self._score(job, run)
        flat = np.full(CURVE_POINTS, score)
        return Trial(
            run,
            initial=0.0,
            score=score,
            evaluations=CURVE_POINTS,
            seconds=self._trial_seconds,
            placement=np.ones((4, 2)),
            stages=np.ones((2, 4, 2)),
            curve=Curve(np.arange(1, CURVE_POINTS + 1), flat, flat.copy(), flat.copy()),
        )
