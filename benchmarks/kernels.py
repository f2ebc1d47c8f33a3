"""What one call of the evaluator costs, referee included, and how that grows with the field.

With AVX-512 it then repeats the calls with the compiler held to AVX2.
"""

import os
import re
import resource
import subprocess
import sys
import time
import timeit
import tracemalloc

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_features

from wsnlab.algorithms import find
from wsnlab.coverage import GridInstance, Ground, Relief, Sensing
from wsnlab.coverage._kernels import threshold
from wsnlab.problems.targets import TargetsInstance
from wsnlab.search import Budget

MODELS = {
    "probabilistic": Sensing.of("probabilistic", 7, uncertainty=3.5, threshold=0.1),
    "probabilistic, mean": Sensing.of("probabilistic", 7, uncertainty=3.5, threshold="mean"),
    "binary": Sensing.of("binary", 7),
}
TERRAIN_MODELS = {
    "binary": Sensing.of("binary", 30),
    "elfes": Sensing.of("elfes", 25, uncertainty=5, threshold=0.5),
    "elfes, mean": Sensing.of("elfes", 25, uncertainty=5, threshold="mean"),
    "sigmoid, mean": Sensing.of("sigmoid", 30, threshold="mean"),
    "sigmoid": Sensing.of("sigmoid", 30),
}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
ENDLESS = Budget(10**12)
rng = np.random.default_rng(0)


@numba.njit
def moves(problem, rows):
    for row in rows:
        problem.move(0, int(row[0]), row[1], row[2])


@numba.njit
def wholes(problem, rows):
    for row in rows:
        problem.evaluate(row)


def microseconds(loop, problem, rows):
    """For each row, in the median of seven passes after a first one."""
    loop(problem, rows)
    return (
        np.median(timeit.repeat(lambda: loop(problem, rows), number=1, repeat=7)) / len(rows) * 1e6
    )


def area(sensing, side):
    mobile = side**2 // 500
    return GridInstance(Ground(side, side), sensing, rng.uniform(0, side, (4 * mobile, 2)), mobile)


def move_cost(instance):
    """A random sensor goes anywhere in the field, which is the worst case for the caches."""
    problem = instance.evaluator(ENDLESS, 0)
    problem.hold(0, problem.starts(1)[0])
    return microseconds(
        moves, problem, rng.random((200_000, 3)) * (instance.sensors, *problem.upper[:2])
    )


def whole_cost(instance):
    problem = instance.evaluator(ENDLESS, 0)
    return microseconds(wholes, problem, problem.starts(20_000))


def calls():
    print("| field | move, us | whole, us | move on 1000 x 1000 cells, 8000 + 2000 sensors |")
    for name, sensing in MODELS.items():
        small, large = move_cost(area(sensing, 100)), move_cost(area(sensing, 1000))
        whole = whole_cost(area(sensing, 100))
        print(f"| {name} | {small:.3f} | {whole:.2f} | {large:.3f} ({large / small:.1f} times) |")
    for model, sensing in TERRAIN_MODELS.items():
        relief = Relief(rng.normal(0, 1, (100, 100)))
        instance = GridInstance(Ground(100, 100), sensing, np.empty((0, 2)), 8, relief)
        print(f"| {model} terrain | {move_cost(instance):.3f} | {whole_cost(instance):.2f} | |")
    shape = numba.float64(
        threshold.Levels._numba_type_, numba.int64, numba.types.CPointer(numba.float64)
    )
    probe = numba.njit(shape)(threshold.probe)
    found = re.findall(
        r"\t(v?p(?:addsw|subw|cmpgtw|movzxbw))\t.*?([xyz]mm)\d+(?: .*)?\n",
        probe.inspect_asm(probe.signatures[0]),
    )
    print("a move's assembly has:", ", ".join(sorted({" ".join(pair) for pair in found})), "\n")


def growth():
    print("| cells | sensors | set-up, ms | peak memory without slots, MB |")
    for side in (250, 500, 1000, 2000):
        tracemalloc.start()
        began, instance = time.perf_counter(), area(MODELS["probabilistic"], side)
        _ = instance.stack._stamped  # Builds the tables. A kernel would add its slots.
        seconds, peak = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"| {side**2:,} | {5 * instance.sensors:,} | {seconds * 1e3:.0f} | {peak / 1e6:.0f} |"
        )


def exact_targets():
    print("\n| targets x sensors | radius | seconds of exact, mean | most | proven |")
    for count, radius, runs in [(50, 5, 20), (50, 15, 20), (500, 5, 3), (500, 15, 3)]:
        instances = (
            TargetsInstance(*rng.uniform(0, 400, (2, count, 2)), radius) for _ in range(runs)
        )
        outcomes = [find("exact").search(instance, {}, Budget(1), 0, 0) for instance in instances]
        seconds, proven = [o.seconds for o in outcomes], sum(o.notes["optimal"] for o in outcomes)
        times = f"{np.mean(seconds):.2f} | {max(seconds):.2f}"
        print(f"| {count} x {count} | {radius} | {times} | {proven:.0f} of {runs} |")


def large_terrain():
    """Enough distinct cells are visited to fill the viewshed cache."""
    relief = Relief(rng.normal(0, 3, (2000, 2000)))
    instance = GridInstance(
        Ground(2000, 2000), Sensing.of("binary", 100), np.empty((0, 2)), 50, relief
    )
    began = time.perf_counter()
    find("random-search").search(instance, {}, Budget(2000), 0, 0)
    find("abc").search(instance, {}, Budget(2000), 0, 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    views = instance.views
    print(
        f"\n2000 x 2000 terrain, r = 100: {views.traced:,} traced, {len(views.bits):,} kept, "
        f"{time.perf_counter() - began:.0f} s, peak {peak:.2f} GB"
    )


if __name__ == "__main__":
    calls()
    if "NUMBA_CPU_NAME" not in os.environ:
        if get_host_cpu_features().get("avx512bw"):
            print("With AVX2 alone:", flush=True)
            subprocess.run([sys.executable, __file__], env=os.environ | AVX2, check=True)
        growth()
        exact_targets()
        large_terrain()
