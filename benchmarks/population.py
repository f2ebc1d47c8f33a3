"""`evaluate_all` beside a compiled loop, and a NumPy swarm on it and on a broadcasting objective.

    python benchmarks/population.py

The field is the usual one: 40 sensors of radius 5 on 50 x 50 m. A population is 50 candidates.
"""

import time
import timeit

import numba
import numpy as np

import wsnlab
from wsnlab.coverage import GridInstance, Ground, Sensing
from wsnlab.search import Budget

SIDE, SENSORS, RADIUS, SIZE, ITERATIONS = 50, 40, 5, 50, 200
CELLS = np.indices((SIDE, SIDE)).reshape(2, -1) + 0.5


@numba.njit
def compiled_loop(problem, population, times):
    for _ in range(times):
        for row in population:
            problem.evaluate(row)


def broadcasting(population):
    """Every sensor against every cell, with no square root. All rows at once is slower still."""
    return np.array(
        [
            ((x[::2, None] - CELLS[0]) ** 2 + (x[1::2, None] - CELLS[1]) ** 2 < RADIUS**2)
            .any(axis=0)
            .mean()
            for x in population
        ]
    )


def swarm(objective):
    """Its seconds, and its best."""
    began, rng = time.perf_counter(), np.random.default_rng(0)
    x = rng.uniform(0, SIDE, (SIZE, 2 * SENSORS))
    velocity, own, merit = np.zeros_like(x), x.copy(), objective(x)
    for _ in range(ITERATIONS):
        pulls = 1.5 * rng.random((2, *x.shape))
        velocity = 0.6 * velocity + pulls[0] * (own - x) + pulls[1] * (own[merit.argmax()] - x)
        x = (x + velocity).clip(0, SIDE)
        better = (found := objective(x)) > merit
        own[better], merit[better] = x[better], found[better]
    return time.perf_counter() - began, merit.max()


def main():
    problem = wsnlab.problem(width=SIDE, height=SIDE, mobile=SENSORS, radius=RADIUS)
    parts = Ground(SIDE, SIDE), Sensing.of("binary", RADIUS), np.empty((0, 2)), SENSORS
    evaluator, population = GridInstance(*parts).evaluator(Budget(10**12), 0), problem.starts(SIZE)
    ways = {
        "a compiled loop": (lambda: compiled_loop(evaluator, population, 100), 1),
        "evaluate_all": (lambda: problem.evaluate_all(population), 100),
        "evaluate, row by row": (lambda: [problem.evaluate(x) for x in population], 100),
    }
    times = [[timeit.timeit(call, number=n) for call, n in ways.values()] for _ in range(30)]
    least = np.min(times, axis=0) * 1e6 / (100 * SIZE)
    for name, each in zip(ways, least, strict=True):
        print(f"{name}: {each:.2f} us a row, {each / least[0]:.2f} times")

    ours = min(swarm(problem.evaluate_all) for _ in range(5))
    theirs = min(swarm(broadcasting) for _ in range(2))
    print(f"the swarm on evaluate_all: {ours[0]:.3f} s, to {ours[1]:.4f}")
    print(
        f"on broadcasting: {theirs[0]:.2f} s, to {theirs[1]:.4f}: {theirs[0] / ours[0]:.0f} times"
    )


if __name__ == "__main__":
    main()
