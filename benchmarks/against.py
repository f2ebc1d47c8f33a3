"""This checkout beside another commit: a move, a whole evaluation, and the first run's compiling.

    python benchmarks/against.py COMMIT

Each side runs in processes of its own, turn and turn about, through the public API alone. Each
figure is the least seen, since noise only adds. The exit status is 1 if any is 10% higher here.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from trees import ROOT, checked_out

TOLERATED = 1.1
CALLS = """
import json, sys, numba, numpy as np, wsnlab

@wsnlab.algorithm("moves")
@numba.njit
def moves(problem, rng):
    problem.hold(0, problem.starts(1)[0])
    rows = rng.random((1000, 3)) * np.array([problem.dimension // 2, 100, 100])
    while not problem.exhausted:
        for row in rows:
            problem.move(0, int(row[0]), row[1], row[2])

@wsnlab.algorithm("wholes")
@numba.njit
def wholes(problem, rng):
    rows = problem.starts(200)
    while not problem.exhausted:
        for row in rows:
            problem.evaluate(row)

area = {"width": 100, "height": 100, "static": 80, "mobile": 20, "radius": 7}
terrain = area | {"kind": "terrain", "static": 0, "mobile": 8, "radius": 30, "roughness": 1}
fields = {
    "probabilistic": area | {"model": "probabilistic", "uncertainty": 3.5, "threshold": 0.1},
    "binary": area,
    "terrain": terrain,
}
found = {}
for field, problem in fields.items():
    names = ["moves", "wholes", "abc"]
    algorithms = [{"name": name} for name in names]
    budget = {"evaluations": 10**5}
    study = wsnlab.Study(runs=15, problem=problem, budget=budget, algorithm=algorithms)
    runs = wsnlab.run(study, results=sys.argv[1], workers=0, tracking=False, progress=False).runs
    assert (runs["status"] == "ok").all()
    for name, seconds in runs.groupby("algorithm", sort=False)["seconds"].min().items():
        found[f"{name}, {field}, us"] = seconds * 10
print(json.dumps(found))
"""
FIRST_RUN = """
import json, sys, wsnlab
from numba.core import event

with event.install_timer("numba:compiler_lock", lambda s: print(json.dumps({"compiling, s": s}))):
    wsnlab.run("ozturk-2011", results=sys.argv[1], runs=1, workers=0, tracking=False)
"""


def measure(tree: Path, script: str, cache: Path | None) -> dict[str, float]:
    """Without a cache, everything is compiled."""
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"PYTHONPATH": str(tree / "src"), "WSNLAB_CACHE": str(cache or folder)}
        line = [sys.executable, "-c", script, folder]
        return json.loads(
            subprocess.check_output(line, env=env, cwd=folder, stderr=subprocess.DEVNULL)
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        other, cache = checked_out(options.commit, Path(scratch) / "other"), Path(scratch) / "cache"
        rounds = [
            [measure(tree, CALLS, cache) | measure(tree, FIRST_RUN, None) for tree in (other, ROOT)]
            for _ in range(options.rounds)
        ]
    print(f"| | {options.commit[:7]} | here | ratio |")
    ratios = []
    for name in rounds[0][0]:
        then, now = (min(pair[side][name] for pair in rounds) for side in (0, 1))
        ratios.append(now / then)
        print(f"| {name} | {then:.3g} | {now:.3g} | {ratios[-1]:.2f} |")
    return int(max(ratios) > TOLERATED)


if __name__ == "__main__":
    sys.exit(main())
