"""The true area's speed beside shapely's, and what `place` reaches on fields with known results.

    python benchmarks/true_area.py [--place]

Shapely gets the fewest sides to a circle that keep its share within 1e-4 on these placements.
"""

import argparse
import tempfile
import time

import numpy as np
import shapely

import wsnlab
from wsnlab.coverage import GridInstance, Ground, Sensing
from wsnlab.search import Budget

RADIUS, ACCURACY, SEEDS = 5.0, 1e-4, range(3)
# Side, sensors, radius.
FIELDS = [
    (20, 24, 2.5),
    *((50, sensors, 5) for sensors in (30, 35, 40, 44, 45)),
    (100, 20, 12),
    (50, 60, 3.9),
    (250, 1000, 5),
]
# The radii at which the layouts of Birgin, Gardenghi and Laurain cover the unit square.
RECORDS = {
    **{5: 0.326169, 6: 0.298733, 8: 0.260303, 10: 0.218237, 12: 0.202282},
    **{15: 0.179671, 16: 0.169432, 20: 0.152251, 25: 0.133556, 30: 0.122043},
}


def by_shapely(xy, side, radius, quarter):
    discs = shapely.buffer(shapely.points(np.reshape(xy, (-1, 2))), radius, quad_segs=quarter)
    return (shapely.union_all(discs) & shapely.box(0, 0, side, side)).area / side**2


def microseconds(function, arguments):
    """The best of five passes."""
    passes = []
    for _ in range(5):
        began = time.perf_counter()
        for argument in arguments:
            function(argument)
        passes.append(time.perf_counter() - began)
    return 1e6 * min(passes) / len(arguments)


def timed(sensors):
    """At the density of 40 sensors on 50 x 50 m, called from Python."""
    side = 50 * (sensors / 40) ** 0.5
    parts = Ground(side, side), Sensing.of("binary", RADIUS), np.empty((0, 2)), sensors
    problem = GridInstance(*parts, uses_exact_area=True).evaluator(Budget(10**9), 0)
    rows = problem.starts(max(4, 20_000 // sensors))
    problem.hold(0, rows[0])
    moves = [(n % sensors, x, y) for n, (x, y) in enumerate(rows[1:].reshape(-1, 2)[:2000])]
    whole = microseconds(problem.gradient, rows)
    print(f"| {sensors} | {whole:.1f} | {whole / sensors:.3f} | ", end="")
    print(f"{microseconds(lambda move: problem.move(0, *move), moves):.1f} |")
    return whole, {tuple(row): problem.evaluate(row) for row in rows[:40]}


def speed():
    print("| discs | area and gradient, us | for each disc | a move, us |")
    ours, shares = timed(40)
    for sensors in (100, 1000, 10_000):
        timed(sensors)
    quarter = next(
        q
        for q in range(8, 200, 2)
        if all(abs(by_shapely(x, 50, RADIUS, q) - s) <= ACCURACY for x, s in shares.items())
    )
    theirs = microseconds(lambda x: by_shapely(x, 50, RADIUS, quarter), list(shares))
    print(
        f"shapely, 40 discs of {4 * quarter} sides: {theirs:.0f} us, {theirs / ours:.0f} times ours"
    )


def placed(side, sensors, radius, seed):
    problem, began = (
        {"width": side, "height": side, "mobile": sensors, "radius": radius},
        time.time(),
    )
    with tempfile.TemporaryDirectory() as folder:
        found = wsnlab.place(
            wsnlab.Study(problem=problem), results=folder, seed=seed, progress=False
        )
    return found.true_score, time.time() - began


def quality():
    placed(1, 2, 1, 0)
    print("| side | sensors | radius | worst true coverage | best | most seconds |")
    for field in FIELDS:
        shares, seconds = zip(*(placed(*field, seed) for seed in SEEDS), strict=True)
        print("|", " | ".join(map(str, field)), end=" ")
        print(f"| {min(shares):.5f} | {max(shares):.5f} | {max(seconds):.1f} |", flush=True)
    found = [placed(1, n, 1.002 * r, seed) for n, r in RECORDS.items() for seed in SEEDS]
    shares, seconds = zip(*found, strict=True)
    print(f"records + 0.2%: at most {1 - min(shares):.1e} open, in at most {max(seconds):.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--place", action="store_true")
    quality() if parser.parse_args().place else speed()
