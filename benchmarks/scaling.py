"""How the platform scales: workers, overhead, tracking, and 100 000 trials.

    python benchmarks/scaling.py [--quick]

It needs two idle cores. Each study runs in a new process and an empty folder.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, process_time

import psutil

from wsnlab import Study
from wsnlab.algorithms import find
from wsnlab.platform._session import Options, publish, session
from wsnlab.platform._tracking import Tracker
from wsnlab.studies import expand

WARM_UP_SECONDS = 3.0


@dataclass(frozen=True)
class Sizes:
    paper_runs: int
    few: int
    many: int


FULL, QUICK = Sizes(200, 10_000, 100_000), Sizes(10, 200, 1_000)


@dataclass(frozen=True)
class Timing:
    """Seconds. CPU times are those during the trials. `end` stops Ray and awaits MLflow."""

    trials: float
    report: float
    end: float
    driver_cpu: float
    writer_cpu: float
    driver_megabytes: float


def tiny(trials: int) -> Study:
    """Trials so short that the platform's share shows."""
    problem = {"kind": "area", "width": 20, "height": 20, "mobile": 4, "radius": 3}
    keys = {"problem": problem, "budget": {"evaluations": 100}, "algorithm": [{"name": "abc"}]}
    return Study(name="tiny", runs=trials, **keys)


def timed(study: Study, workers: int, results: Path, tracking: bool = False) -> Timing:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_timed, study, workers, results, tracking).result()


def _timed(study: Study, workers: int, results: Path, tracking: bool) -> Timing:
    plan = expand(study)
    with session(plan, Options(results, workers, None, None, tracking, False)) as lab:
        # Other seeds' trials start every worker. They belong to no parent, so MLflow gets none.
        seed, deadline = study.seed, float("inf")
        while perf_counter() < deadline:
            lab.scheduler.compute(expand(study.replace(seed=(seed := seed + 1))).groups, 8)
            deadline = min(deadline, perf_counter() + WARM_UP_SECONDS)
        began, driver, writer = perf_counter(), process_time(), _writer_cpu()
        lab.scheduler.compute(plan.groups, study.runs)
        computed, driver, writer = perf_counter(), process_time() - driver, _writer_cpu() - writer
        publish(lab.store, plan)
        reported = perf_counter()
    end, peak = perf_counter() - reported, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return Timing(computed - began, reported - computed, end, driver, writer, megabytes)


def _writer_cpu() -> float:
    children = psutil.Process().children()
    writers = [p for p in children if any(word.endswith(".writer") for word in p.cmdline())]
    return sum(sum(writer.cpu_times()[:2]) for writer in writers)


def bare_seconds(study: Study) -> float:
    """The same trials in a plain loop: drawing the instance, searching and scoring."""
    [group] = expand(study).groups
    algorithm, marks = find(group.entrant.name), []
    for run in range(study.runs + 1):
        instance = group.scenario.instance(study.seed, run)
        _ = instance.initial, algorithm.search(instance, {}, group.budget, run, run)
        marks.append(perf_counter())
    return marks[-1] - marks[0]


def tracked_rate(folder: Path, name: str, uri: str) -> float:
    """Trials a second, from when the writer has connected until MLflow has everything."""
    marks: list[float] = []
    with Tracker(folder, name, uri) as tracker:
        sent = tracker.finish(lambda left: marks.append(perf_counter()) if left or marks else None)
        if sent is None:
            sys.exit(f"MLflow failed: {tracker.error}")
        return sent / (perf_counter() - marks[0]) if marks else float("nan")


def show(label: str, text: str) -> None:
    print(f"{label:44}{text}", flush=True)


def workers_and_tracking(sizes: Sizes, root: Path) -> None:
    study = Study.load("ozturk-2011").replace(runs=sizes.paper_runs)
    one, two = (timed(study, workers, root / f"paper-{workers}") for workers in (1, 2))
    show(f"ozturk-2011, {2 * study.runs} trials, 1 worker", f"{one.trials:.2f} s")
    show("  2 workers", f"{two.trials:.2f} s: {one.trials / two.trials:.2f} times as fast")
    tracked = timed(study, 2, root / "paper-tracked", tracking=True)
    lost = f"{tracked.trials - two.trials:+.2f} s, for {tracked.writer_cpu:.2f} s of its CPU"
    show("  2 workers, tracked", f"{tracked.trials:.2f} s: {lost}")
    show("  wait at the end", f"{tracked.end:.1f} s tracked, {two.end:.1f} s not")


def overhead(sizes: Sizes, root: Path) -> None:
    study, each = tiny(sizes.few), 1000 / sizes.few
    bare, timing = bare_seconds(study) * each, timed(study, 1, root / "overhead")
    show("a tiny trial in a plain loop", f"{bare:.3f} ms")
    show("  the platform's overhead, 1 worker", f"{timing.trials * each - bare:.3f} ms")
    show("  the driver's CPU", f"{timing.driver_cpu * each:.3f} ms")


def growth(sizes: Sizes, root: Path) -> None:
    for trials, tracking in ((sizes.few, False), (sizes.few, True), (sizes.many, True)):
        t = timed(tiny(trials), 2, root / f"growth-{tracking}-{trials}", tracking)
        show(
            f"{trials} tiny trials, {'tracked' if tracking else 'not tracked'}",
            f"trials {t.trials:.1f} s ({1000 * t.trials / trials:.3f} ms each), report "
            f"{t.report:.1f} s, end {t.end:.1f} s, driver {t.driver_megabytes:.0f} MB",
        )


def tracking_rate(_: Sizes, root: Path) -> None:
    """From a complete store, so that the writer has the machine. tracking.py does the servers."""
    rate = tracked_rate(root / "overhead" / "tiny", "rate", f"sqlite:///{root / 'rate.db'}")
    show("tracking into SQLite", f"{rate:.0f} trials/s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="sizes that only show that it works")
    sizes = QUICK if parser.parse_args().quick else FULL
    for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as scratch:
        timed(Study.load("ozturk-2011").replace(runs=1), 0, Path(scratch, "compiling"))
        timed(tiny(2), 0, Path(scratch, "compiling"))
        for measure in (workers_and_tracking, overhead, growth, tracking_rate):
            measure(sizes, Path(scratch))


if __name__ == "__main__":
    main()
