"""How busy tuning keeps a cluster: of real workers whose trials sleep, or a simulated one.

    python benchmarks/tuning_width.py real
    python benchmarks/tuning_width.py simulated [--seconds 0.5] [--job-ms 3 | --free-driver]

Both drive the real tuner, scheduler, store and Optuna's storage. The share is of the workers' time
from the start of the search to the end of its last training trial, the final included.
"""

import argparse
import random
import tempfile
import time
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np
from simulated_cluster import SimulatedCluster

from wsnlab import Study
from wsnlab.algorithms import find
from wsnlab.platform._execution import Scheduler
from wsnlab.platform._session import Options, session
from wsnlab.platform.tuning._proposals import sampler_named
from wsnlab.platform.tuning._storage import Storage, quiet_optuna
from wsnlab.platform.tuning._subject import subjects_of
from wsnlab.platform.tuning._tuner import Tuner
from wsnlab.studies import expand

PROBLEM = {"width": 20, "height": 20, "static": 3, "mobile": 4, "radius": 3}
PLUGIN = """
import os, time
import wsnlab

@wsnlab.algorithm("sleeper")
def sleeper(problem, rng, step=wsnlab.param(0.01, tune=(0.01, 20), log=True), seconds=0.0):
    began = time.time()
    problem.note("worker", os.getpid())
    problem.note("began", began)
    problem.evaluate(problem.starts(1)[0])
    for _ in range(20):
        problem.evaluate(problem.best + rng.normal(0, step, problem.lower.size))
    time.sleep(max(0, began + seconds - time.time()))
"""


def tune(lab, plan):
    table = plan.study.tune
    sampler = sampler_named(table.sampler, table.batch)
    with quiet_optuna(), closing(Storage(lab.folder, None)) as storage:
        tuner = Tuner(plan, subjects_of(plan), sampler, lab.store, lab.scheduler, storage)
        tunings = lab.scheduler.run(tuner.run())
    candidates = [candidate for tuning in tunings for candidate in tuning.candidates]
    pruned = np.mean([candidate.pruned for candidate in candidates])
    trials = sum(candidate.trials for candidate in candidates)
    print(f"{len(candidates)} candidates, {pruned:.0%} of them pruned, and {trials} trials")


def print_busy(spans, began, workers, held_out_seed):
    """`spans` has the start, the end and the seed of each stretch of a worker's work."""
    ended = max(end for _, end, seed in spans if seed != held_out_seed)
    busy = sum(max(0, min(end, ended) - max(start, began)) for start, end, _ in spans)
    share = busy / workers / (ended - began)
    print(f"{workers} workers were {share:.1%} busy for {ended - began:.0f} s")


def real(folder, given):
    workers = given.workers or 48
    (folder / "sleeper.py").write_text(PLUGIN)
    study = Study(
        plugins=[str(folder / "sleeper.py")],
        problem=PROBLEM,
        budget={"evaluations": 100},
        algorithm=[{"name": "sleeper", "seconds": given.seconds}],
        tune={"trials": given.candidates or 961, "batch": given.batch or 48},
    )
    plan, others = expand(study), expand(study.replace(seed=99))
    with session(plan, Options(folder, workers, None, None, given.tracking, False)) as lab:
        # On a small machine it takes a minute for so many workers to start.
        runs, started = 0, set()
        while len(started) < workers:
            runs += 10 * workers
            lab.scheduler.compute(others.groups, runs)
            started = {trial.notes["worker"] for trial in lab.store.trials(others.groups[0].key)}
        began = time.time()
        tune(lab, plan)
        spans = {}
        for parent in lab.store.parents():
            for trial in lab.store.trials(parent.members[0].group):
                start = trial.notes["began"]
                spans[trial.notes["worker"], start] = start, start + given.seconds, parent.seed
    print_busy(spans.values(), began, workers, study.seed)


def made_up_score(job, run):
    """Highest where each numeric parameter is at a third of its range, with noise."""
    ranges = {
        n: p.tune for n, p in find(job.name).parameters.items() if p.tune and not p.categorical
    }
    places = [(job.parameters[n] - low) / (high - low) for n, (low, high) in ranges.items()]
    noise = random.Random(f"{job.group} {run}").gauss(0, 0.05)
    return 1 - sum((place - 1 / 3) ** 2 for place in places) / len(places) + noise


def simulated(folder, given):
    workers = given.workers or 1000
    study = Study(
        problem=PROBLEM,
        sweep={"static": list(range(given.scenarios))},
        budget={"evaluations": 100},
        algorithm=given.algorithms,
        tune={"trials": given.candidates or 501, "batch": given.batch or 50},
    )
    plan = expand(study)
    job_seconds = None if given.free_driver else given.job_ms / 1000
    cluster = SimulatedCluster(workers, given.seconds, made_up_score, job_seconds)
    with (
        mock.patch.object(Scheduler, "_started_executor", return_value=cluster),
        session(plan, Options(folder, 0, None, None, False, False)) as lab,
    ):
        began = cluster.now
        tune(lab, plan)
    print_busy(cluster.spans, began, workers, study.seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cluster", choices=["real", "simulated"])
    parser.add_argument("--workers", type=int, help="48 real ones, or 1000 simulated")
    parser.add_argument("--batch", type=int, help="48, or 50 in the simulation")
    parser.add_argument("--candidates", type=int, help="961, or 501 in the simulation")
    parser.add_argument("--seconds", type=float, default=0.5, help="that a trial takes")
    parser.add_argument("--tracking", action="store_true", help="with MLflow's writer too")
    simulation = parser.add_argument_group("the simulation")
    simulation.add_argument("--algorithms", nargs="+", default=["pso", "de", "ga", "bbo"])
    simulation.add_argument("--scenarios", type=int, default=5)
    simulation.add_argument("--job-ms", type=float, default=3, help="Ray's cost to the driver")
    simulation.add_argument("--free-driver", action="store_true", help="it takes no time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (real if given.cluster == "real" else simulated)(Path(folder), given)


if __name__ == "__main__":
    main()
