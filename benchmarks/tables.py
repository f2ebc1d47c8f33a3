"""Choosing from a table: `place` beside chama, spopt and HiGHS alone, and a large table.

    python benchmarks/tables.py --peers PYTHON
    python benchmarks/tables.py --large

PYTHON is that of an environment with chama, spopt and highspy. Each side is timed until it first
has a choice within 0.5% of the best value that any side finds. Ours is timed from the call of
`place`, so it includes reading the files. A peer is timed from having the table in memory.
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import psutil
from scipy.spatial import KDTree

import wsnlab
from wsnlab.planning import _solver

OUR_SECONDS, PEER_SECONDS, NEAR = 30, 60, 0.005
PEERS = "chama", "spopt", "highs"


def pairs_within(sites, points, radius):
    near = KDTree(sites).sparse_distance_matrix(KDTree(points), radius, output_type="ndarray")
    return pd.DataFrame({"site": near["i"], "point": near["j"], "value": near["v"].round(5)})


def pairs_at_random(rng, sites, points, density):
    site, point = np.nonzero(rng.random((sites, points)) < density)
    return pd.DataFrame({"site": site, "point": point})


def tables():
    """Each problem's name, its files as frames, and its other keys."""
    rng = np.random.default_rng(1)
    sites = pd.DataFrame({"id": range(10_000), "cost": rng.integers(1, 101, 10_000)})
    files = {"table": pairs_at_random(rng, 10_000, 1_000, 0.02), "sites": sites}
    yield "cheapest cover, 10 000 x 1 000", files, {"required": 1}

    xy = rng.random((2_000, 2))
    table = pairs_within(xy, xy, 0.09).drop(columns="value")
    yield "fewest discs, 2 000 x 2 000", {"table": table}, {"required": 1}

    xy = rng.random((4_000, 2))
    points = pd.DataFrame({"id": range(4_000), "weight": rng.integers(1, 100, 4_000)})
    files = {"table": pairs_within(xy, xy, 0.07).drop(columns="value"), "points": points}
    yield "best 60 discs, 4 000 x 4 000", files, {"choose": 60}

    xy = rng.random((700, 2))
    yield "30-median, 700 x 700", {"table": pairs_within(xy, xy, 2)}, {"choose": 30}

    table = pairs_at_random(rng, 500, 3_000, 0.04)
    table["value"] = rng.integers(1, 1_000, len(table))
    points = pd.DataFrame({"id": range(3_000), "missed": 2_000})
    yield "least impact of 20, 500 x 3 000", {"table": table, "points": points}, {"choose": 20}


def write(files, folder):
    for key, frame in files.items():
        frame.to_csv(folder / f"{key}.csv", index=False)
    return {key: str(folder / f"{key}.csv") for key in files}


def our_progress(keys, folder, seconds):
    """Pairs of a time and the best value that `place` had by then."""
    poll, progress = _solver.Solver._poll, []

    def watched(solver):
        progress.append((time.monotonic() - began, abs(solver._problem.merit(solver._leader))))
        return poll(solver)

    with mock.patch.object(_solver.Solver, "_poll", watched):
        began = time.monotonic()
        study = {"problem": {"kind": "selection", **keys}}
        placed = wsnlab.place(study, results=folder, time_limit=seconds, progress=False)
    return [*progress, (time.monotonic() - began, placed.score)]


def peer_progress(python, peer, keys, goal):
    """The same for a peer, which stops at the `goal`. None if it cannot pose the problem."""
    script = Path(__file__).with_name("table_peers.py")
    request = json.dumps({"peer": peer, "keys": keys, "goal": goal, "seconds": PEER_SECONDS})
    lines = subprocess.run([python, script, request], capture_output=True, text=True, check=True)
    return json.loads(lines.stdout.splitlines()[-1])


def compare(python, folder):
    print("| table | best | wsnlab | " + " | ".join(PEERS) + " |")
    for name, files, terms in tables():
        keys = write(files, folder) | terms
        our_progress(keys, folder, 3)  # this loads the compiled code
        sides = [our_progress(keys, folder, OUR_SECONDS)]
        sign = 1 if "choose" in terms and "value" not in files["table"] else -1
        goal = sides[0][-1][1] * (1 - sign * NEAR)
        sides += [peer_progress(python, peer, keys, goal) for peer in PEERS]
        best = sign * max(sign * value for side in sides for _, value in side or ())
        print(
            f"| {name} | {best:.6g} | " + " | ".join(cell(s, best) for s in sides) + " |",
            flush=True,
        )


def cell(progress, best):
    if progress is None:
        return "cannot"
    for seconds, value in progress:
        if abs(value / best - 1) <= NEAR + 1e-9:
            return f"{seconds:.2g} s"
    if not progress or (gap := abs(progress[-1][1] / best - 1)) > 1:
        return f"over {PEER_SECONDS} s"
    return f"over {PEER_SECONDS} s: {gap:.0%} off"


def large(folder):
    """Ten million pairs. Memory that processes share is counted once."""
    rng = np.random.default_rng(1)
    table = pairs_within(rng.random((5_000, 2)), rng.random((100_000, 2)), 0.083)
    points = pd.DataFrame({"id": range(100_000), "missed": 0.15})
    write({"table": table, "points": points}, folder)
    for terms in ("within = 0.083\nchoose = 40", 'points = "points.csv"\nchoose = 60'):
        (folder / "s.toml").write_text(
            f'[problem]\nkind = "selection"\ntable = "table.csv"\n{terms}'
        )
        command = [sys.executable, "-m", "wsnlab", "place", "s.toml", "--time-limit", "60"]
        process, peak = psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL), 0
        while process.poll() is None:
            try:
                family = [process, *process.children()]
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.2)
        print(f"{len(table):,} pairs took {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--peers", metavar="PYTHON")
    task.add_argument("--large", action="store_true")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as temporary:
        if options.large:
            large(Path(temporary))
        else:
            compare(options.peers, Path(temporary))
