"""Candidate sites: `place` beside PySAL's spopt, and the memory of a large instance.

    python benchmarks/siting.py blocks.csv --optima 50=1153640 100=1574256 [--spopt PYTHON]
    python benchmarks/siting.py --large

The file has x, y and population, and is both the demand and the candidates. For `place`, the time
to within 0.1% of the optimum runs from its call to its files, under the least time limit that gets
there. spopt has an environment of its own, uses its default solver, and may stop at a gap of 0.1%.
"""

import argparse
import logging
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import wsnlab
from wsnlab.planning import account_of

LIMITS, SPOPT_SECONDS = (3, 4, 6, 8, 12, 16, 24), 120
SPOPT = f"""
import sys, time, numpy as np, pulp
from scipy.spatial.distance import cdist
from spopt.locate import MCLP
began, table = time.time(), np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
radius, count, lengths = float(sys.argv[2]), int(sys.argv[3]), cdist(table[:, :2], table[:, :2])
model = MCLP.from_cost_matrix(lengths, table[:, 2], radius, count)
solver = pulp.PULP_CBC_CMD(msg=False, gapRel=1e-3, timeLimit={SPOPT_SECONDS})
model.solve(solver, results=False)
seconds, chosen = time.time() - began, [(site.value() or 0) > 0.5 for site in model.fac_vars]
print(seconds, table[(lengths[:, chosen] <= radius).any(axis=1), 2].sum())
"""


def timed(folder, limit=None, **keys):
    began = time.monotonic()
    study = wsnlab.Study(problem=keys)
    placed = wsnlab.place(study, results=folder, time_limit=limit, progress=False)
    return time.monotonic() - began, placed


def city(options, folder):
    total = np.loadtxt(options.file, delimiter=",", skiprows=1)[:, 2].sum()
    keys = {"demand": options.file, "candidates": options.file, "radius": options.radius}
    timed(folder, mobile=2, **keys)  # so that no compiling is counted
    for count, optimum in (map(int, pair.split("=")) for pair in options.optima):
        seconds, placed = timed(folder, mobile=count, **keys)
        print(f"{count}: {placed.score * total / optimum:.5f} of the optimum in {seconds:.1f} s")
        print("  ", account_of(placed), flush=True)
        for limit in LIMITS:
            seconds, placed = timed(folder, limit, mobile=count, **keys)
            if placed.score * total >= 0.999 * optimum:
                print(f"   within 0.1% in {seconds:.1f} s, under a limit of {limit} s", flush=True)
                break
        if options.spopt:
            words = [options.spopt, "-c", SPOPT, options.file, str(options.radius), str(count)]
            theirs, covered = map(float, subprocess.check_output(words).split())
            print(
                f"   spopt: {covered / optimum:.5f} in {theirs:.0f} s, {theirs / seconds:.0f} times"
            )


def large(folder):
    rng = np.random.default_rng(0)
    homes, poles = Path(folder, "homes.csv"), Path(folder, "poles.csv")
    for path, rows, names in ((homes, 100_000, "x,y,weight"), (poles, 10_000, "x,y")):
        table = rng.random((rows, 3)) * (10_000, 10_000, 50)
        np.savetxt(path, table[:, : names.count(",") + 1], "%.2f", ",", header=names, comments="")
    seconds, placed = timed(folder, demand=homes, candidates=poles, radius=400, mobile=100)
    peaks = (resource.getrusage(who).ru_maxrss / 1e6 for who in (0, resource.RUSAGE_CHILDREN))
    print(f"{seconds:.0f} s, and GB in the parent and the search:", *(f"{p:.2f}" for p in peaks))
    print(account_of(placed))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("file", nargs="?")
    parser.add_argument("--radius", type=float, default=400)
    parser.add_argument("--optima", nargs="*", default=[])
    parser.add_argument("--spopt")
    parser.add_argument("--large", action="store_true")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        large(folder) if options.large else city(options, folder)
