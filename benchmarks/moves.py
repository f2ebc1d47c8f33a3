"""What links and walls add to the cost of one move, with every footprint cached.

python benchmarks/moves.py
"""

import time

import numba
import numpy as np

from wsnlab.algorithms import find
from wsnlab.coverage import Extras, GridInstance, Ground, Relief, Rules, Sensing, Walls
from wsnlab.search import Budget

NO_SENSORS, MOVES = np.empty((0, 2)), 200_000


@numba.njit
def probe(problem, sensors, xy):
    for n in range(len(sensors)):
        problem.move(0, sensors[n], xy[n, 0], xy[n, 1])


def microseconds(instance, step):
    """From a placement that a search has found. Steps of that size, or else jumps to anywhere."""
    rng, top = np.random.default_rng(0), instance.scene.top
    placement = find("hole-annealing").search(instance, {}, Budget(50_000), 0, 0).placement
    problem, sensors = (
        instance.evaluator(Budget(10**9), 0),
        rng.integers(len(placement), size=MOVES),
    )
    xy = (
        placement[sensors] + rng.normal(0, step, (MOVES, 2))
        if step
        else rng.random((MOVES, 2)) * top
    )
    problem.hold(0, placement.ravel())
    times = []
    for _ in range(6):
        began = time.perf_counter()
        probe(problem, sensors, xy.clip(0, top))
        times.append(time.perf_counter() - began)
    return 1e6 * min(times) / MOVES


def main():
    field = Ground(100, 100), Sensing.of("binary", 7), NO_SENSORS, 100
    sink = np.array([[50.0, 50, 0, 0, 0, np.inf]])
    for name, step in (("a step", 2.0), ("a jump", 0)):
        free = microseconds(GridInstance(*field), step)
        print(f"100 sensors, {name}, no links: {free:.2f} us")
        for rules in (Rules(link=14), Rules(link=14, sinks=sink), Rules(link=10), Rules(link=7)):
            cost = microseconds(GridInstance(*field, extras=Extras(rules=rules)), step)
            where = ", to a sink" * len(rules.sinks)
            print(f"  link {rules.link}{where}: {cost:.2f} us, {cost / free:.1f} times")

    rng = np.random.default_rng(0)
    field, starts = (
        (Ground(100, 100), Sensing.of("binary", 30), NO_SENSORS, 8),
        rng.random((60, 2)) * 100,
    )
    walls = Walls(np.hstack([starts, starts + rng.normal(0, 6, (60, 2))]), 100, 100)
    terrain = microseconds(GridInstance(*field, Relief(rng.normal(0, 1, (100, 100)))), 0)
    cost = microseconds(GridInstance(*field, extras=Extras(walls=walls)), 0)
    print(f"on terrain {terrain:.2f} us, among walls {cost:.2f} us: {cost / terrain:.2f} times")


if __name__ == "__main__":
    main()
