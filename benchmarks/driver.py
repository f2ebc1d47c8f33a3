"""What one driver can carry: jobs in flight, simulated workers, and a million trials.

    python benchmarks/driver.py jobs
    python benchmarks/driver.py workers [--job-ms 3]
    python benchmarks/driver.py memory [--trials 1000000] [--workers 0]

`jobs` is on real Ray, and gives the cost of a job that `workers` then simulates.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path
from unittest import mock

from simulated_cluster import SimulatedCluster

import wsnlab
from wsnlab.platform._execution import Scheduler, backlog
from wsnlab.platform._execution.on_ray import OnRay
from wsnlab.platform._session import Options, session
from wsnlab.studies import expand

TINY = wsnlab.Study(
    problem={"width": 8, "height": 8, "mobile": 2, "radius": 2},
    budget={"evaluations": 4},
    algorithm=["random-search", "abc"],
)
JOBS, ROUNDS = 6000, 2


def jobs(folder, _):
    """The driver's CPU for a job of one trial, with few and with many of them in flight."""
    with (
        mock.patch.object(backlog, "MAX_JOB_RUNS", 1),
        session(expand(TINY), Options(folder, 1, None, None, False, False)) as lab,
    ):
        lab.scheduler.compute(expand(TINY).groups, 50)
        for seed, most in enumerate([5, 2000] * ROUNDS, start=2):
            groups = expand(TINY.replace(seed=seed)).groups
            room = property(lambda executor, most=most: len(executor._tasks) < most)
            with mock.patch.object(OnRay, "room", room):
                before = time.process_time()
                lab.scheduler.compute(groups, JOBS // len(groups))
            print(f"{most} in flight: {1000 * (time.process_time() - before) / JOBS:.2f} ms a job")


def workers(folder, given):
    """How busy the real scheduler and store keep simulated workers, from first job to last."""
    cores, seconds = given.workers or 1000, 0.25
    plan = expand(TINY.replace(runs=(given.trials or 400_000) // 2))
    cluster = SimulatedCluster(cores, seconds, lambda _job, _run: 0.5, given.job_ms / 1000)
    with (
        mock.patch.object(Scheduler, "_started_executor", return_value=cluster),
        session(plan, Options(folder, 0, None, None, False, False)) as lab,
    ):
        began = cluster.now
        lab.scheduler.compute(plan.groups, plan.study.runs)
        elapsed = cluster.now - began
    busy = sum(end - start for start, end, _ in cluster.spans) / cores / elapsed
    print(f"{cores} workers were {busy:.1%} busy for {elapsed:.0f} s, on {len(cluster.spans)} jobs")


def memory(folder, given):
    """The most memory that the driver holds in a whole `run`, with its report."""
    began = time.monotonic()
    runs = (given.trials or 1_000_000) // 2
    result = wsnlab.run(TINY, runs=runs, results=folder, workers=given.workers, tracking=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{result.computed} trials in {time.monotonic() - began:.0f} s, and {peak:.2f} GB")


def main():
    parts = {"memory": memory, "jobs": jobs, "workers": workers}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="|".join(parts), help="by default all")
    parser.add_argument("--trials", type=int)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--job-ms", type=float, default=3, help="the driver's CPU for a job")
    given = parser.parse_args()
    for name in given.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), given)


if __name__ == "__main__":
    main()
