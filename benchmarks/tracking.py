"""Tracked trials a second, on the local stack as it comes and through a plain server.

    python benchmarks/tracking.py [--trials N]

It needs two idle cores and PostgreSQL. Each set-up is measured twice, on tiny trials of two
algorithms. A *study* is computed on the stack's nodes and tracked meanwhile, on the same cores, and
is timed from its first trial until MLflow has summed up the last. A *sync* copies the finished
store and its report, and is timed from when the writer has connected.
"""

import argparse
import contextlib
import os
import resource
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from unittest import mock

import psutil
import psycopg

from wsnlab import Study
from wsnlab.platform._session import Options, session
from wsnlab.platform._tracking import Tracker
from wsnlab.platform._tracking.uri import DATABASE, SERVER
from wsnlab.platform.folders import rebuild_report
from wsnlab.studies import expand

LOCAL = [sys.executable, str(Path(__file__).parents[1] / "infra" / "local.py")]
WARM_UP_SECONDS = 8.0
# Through a server, a run for each trial is too slow for more.
FEW = 200
SCORES = """
    SELECT count(*) FROM metrics JOIN runs USING (run_uuid) JOIN experiments e USING (experiment_id)
    WHERE e.name = %s AND key = 'score' AND runs.lifecycle_stage = 'active'
"""


def tiny(name: str, trials: int) -> Study:
    problem = {"kind": "area", "width": 20, "height": 20, "mobile": 4, "radius": 3}
    keys = {"budget": {"evaluations": 100}, "algorithm": [{"name": "abc"}, {"name": "pso"}]}
    return Study(name=name, runs=trials // 2, problem=problem, **keys)


@contextlib.contextmanager
def stack(folder: Path) -> Iterator[dict[str, psutil.Process]]:
    """Its services by name, with its `env` file in force."""
    try:
        subprocess.run([*LOCAL, "up", f"--folder={folder}"], check=True, stdout=subprocess.DEVNULL)
        status = subprocess.check_output([*LOCAL, "status", f"--folder={folder}"], text=True)
        lines = (folder / "env").read_text().splitlines()
        with mock.patch.dict(os.environ, (shlex.split(line)[1].split("=", 1) for line in lines)):
            pairs = map(str.split, status.splitlines())
            yield {name: psutil.Process(int(pid)) for name, pid in pairs}
    finally:
        subprocess.run([*LOCAL, "down", f"--folder={folder}", "--erase"], stdout=subprocess.DEVNULL)


def cpu_seconds(leader: psutil.Process) -> float:
    """Of the process and its descendants, living or not."""
    total = 0.0
    for process in (leader, *leader.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def check(name: str, trials: int) -> None:
    with psycopg.connect(os.environ["MLFLOW_DATABASE"]) as database:
        [(found,)] = database.execute(SCORES, [name])
    if found != trials:
        sys.exit(f"MLflow has {found} of the {trials} trials of {name}.")


def study_rate(study: Study, results: Path, detail: str) -> str:
    plan = expand(study)
    with session(plan, Options(results, None, None, None, True, False, detail)) as lab:
        # Other seeds' trials start every worker. They belong to no parent, so MLflow gets none.
        seed, deadline = study.seed, float("inf")
        while perf_counter() < deadline:
            lab.scheduler.compute(expand(study.replace(seed=(seed := seed + 1))).groups, 8)
            deadline = min(deadline, perf_counter() + WARM_UP_SECONDS)
        began = perf_counter()
        lab.scheduler.compute(plan.groups, study.runs)
        computed = perf_counter()
    ended, trials = perf_counter(), 2 * study.runs
    check(study.name, trials)
    return (
        f"{trials / (ended - began):.0f} trials/s, ending {ended - computed:.1f} s after the last"
    )


def sync_rate(folder: Path, detail: str, services: dict[str, psutil.Process]) -> str:
    name, marks = f"copy of {folder.name}", []
    others = {"MLflow": services["mlflow"], "PostgreSQL": services["postgres"]}

    def mark(writer: float) -> None:
        cpu = {"writer": writer} | {key: cpu_seconds(process) for key, process in others.items()}
        marks.append((perf_counter(), cpu))

    def waiting(left: int) -> None:
        if left and not marks:
            writers = [p for p in psutil.Process().children() if "writer" in " ".join(p.cmdline())]
            mark(sum(map(cpu_seconds, writers)))

    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with Tracker(folder, name, os.environ["MLFLOW_TRACKING_URI"], detail) as tracker:
        sent = tracker.finish(waiting)
    if not sent or not marks:
        sys.exit(f"Nothing to time: {tracker.error or 'give more trials'}")
    mark(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    check(name, sent)
    (began, first), (ended, last) = marks
    shares = ", ".join(f"{key} {1000 * (last[key] - first[key]) / sent:.2f}" for key in last)
    return f"{sent / (ended - began):.0f} trials/s; ms of CPU a trial: {shares}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20_000, help="in each study")
    trials = parser.parse_args().trials
    unpaired = {SERVER: "", DATABASE: ""}
    set_ups = (
        ("the stack as it comes", {}, "trials", trials),
        ("a plain server, summary", unpaired, "summary", trials),
        ("a plain server, trials", unpaired, "trials", min(trials, FEW)),
    )
    with tempfile.TemporaryDirectory() as scratch, stack(Path(scratch, "cluster")) as services:
        for number, (label, settings, detail, size) in enumerate(set_ups):
            study, results = tiny(f"tiny-{number}", size), Path(scratch)
            print(f"{label}, {2 * study.runs} trials", flush=True)
            with mock.patch.dict(os.environ, settings):
                print(f"  a study  {study_rate(study, results, detail)}", flush=True)
                rebuild_report(folder := results / study.name)
                print(f"  a sync   {sync_rate(folder, detail, services)}", flush=True)


if __name__ == "__main__":
    main()
