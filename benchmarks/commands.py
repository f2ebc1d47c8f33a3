"""Whole commands from start to exit, and with --against, beside those of another commit.

    python benchmarks/commands.py [--against COMMIT] [--rounds 3] [--only ozturk]

A *cold* command has an empty cache, as on a new machine, and a *warm* one finds all that it needs
there. Each has an empty results folder. The two sides take turns, and a figure is the median.
Both must give the same scores on `ozturk-2011`, and have each of its trials in MLflow.
"""

import argparse
import compileall
import csv
import os
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from trees import ROOT, checked_out

FILES = {
    "square.toml": "problem = { width = 50, height = 50, mobile = 40, radius = 5 }",
    "sensors.csv": "x,y\n" + "".join(f"{n % 7 * 7 + 4},{n // 7 * 8 + 4}\n" for n in range(40)),
}
TRIALS = "SELECT count(*) FROM runs JOIN tags USING (run_uuid) WHERE key = 'wsnlab.trial'"


class Case(NamedTuple):
    """A warm case finds what the cases before it have compiled, and what its `warm_up` has."""

    command: str
    cold: bool = False
    warm_up: str = ""


CASES = [
    Case("run ozturk-2011", cold=True),
    Case("run ozturk-2011"),
    Case("run ozturk-2011 --workers 0 --no-tracking"),
    Case("place square.toml", cold=True),
    Case("place square.toml"),
    Case("score square.toml sensors.csv", warm_up="score square.toml sensors.csv"),
    Case("run standard --runs 2", warm_up="run standard --runs 1 --no-tracking"),
    Case("--help"),
]


def timed(tree: Path, command: str, cache: Path, scores: set[tuple[str, ...]]) -> float:
    """The seconds that a command takes. The scores of `ozturk-2011` are added to `scores`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in FILES.items():
            (folder / file).write_text(text)
        env = os.environ | {"PYTHONPATH": str(tree / "src"), "WSNLAB_CACHE": str(cache)}
        line, began = [sys.executable, "-m", "wsnlab", *command.split()], time.perf_counter()
        subprocess.run(line, env=env, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - began
        if command == "run ozturk-2011":
            scores.add(tracked_scores(folder / "results"))
        return seconds


def tracked_scores(results: Path) -> tuple[str, ...]:
    with (results / "ozturk-2011" / "runs.csv").open() as file:
        scores = tuple(row["score"] for row in csv.DictReader(file))
    with closing(sqlite3.connect(results / "mlflow.db")) as database:
        (tracked,) = database.execute(f"{TRIALS} AND status = 'FINISHED'").fetchone()
    if tracked != len(scores):
        raise SystemExit(f"MLflow has {tracked} of {len(scores)} trials.")
    return scores


def measure(cases: list[Case], trees: list[Path], rounds: int, scratch: Path) -> None:
    scores: set[tuple[str, ...]] = set()
    for case in cases:
        caches = [scratch / f"cache-{side}" for side in range(len(trees))]
        seconds: list[list[float]] = [[] for _ in trees]
        if case.warm_up:
            for tree, cache in zip(trees, caches, strict=True):
                timed(tree, case.warm_up, cache, scores)
        for turn in range(rounds):
            for side, tree in enumerate(trees):
                cache = Path(tempfile.mkdtemp(dir=scratch)) if case.cold else caches[side]
                seconds[side].append(timed(tree, case.command, cache, scores))
                if case.cold and turn == 0:
                    shutil.copytree(cache, caches[side], dirs_exist_ok=True)
        here, *others = map(statistics.median, seconds)
        cells = [f"{statistics.median(s):.3g} ({min(s):.3g} to {max(s):.3g})" for s in seconds]
        cells += [f"{here / other:.2f}" for other in others]
        state = "cold" if case.cold else "warm"
        print(f"| `{case.command}`, {state} | {' | '.join(cells)} |", flush=True)
    if len(scores) > 1:
        raise SystemExit("The scores of ozturk-2011 differ.")
    if scores:
        print("The scores of ozturk-2011 were the same each time, and MLflow had every trial.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default="", help="only the commands that contain this text")
    options = parser.parse_args()
    for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as scratch:
        trees = [ROOT]
        if options.against:
            trees.append(checked_out(options.against, Path(scratch) / "other"))
        for tree in trees:
            compileall.compile_dir(tree / "src", quiet=1)
        print("| command | seconds |" + f" at {options.against} | ratio |" * (len(trees) - 1))
        cases = [case for case in CASES if options.only in case.command]
        measure(cases, trees, options.rounds, Path(scratch))


if __name__ == "__main__":
    main()
