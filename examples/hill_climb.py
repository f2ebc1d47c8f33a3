"""Two plug-ins written from scratch: one in plain Python, and one compiled."""

import numba

import wsnlab


@wsnlab.algorithm("hill-climb")
def hill_climb(problem, rng, step: float = wsnlab.param(2.0, tune=(0.1, 20.0))):
    """Shake every coordinate, and keep the result unless it is worse."""
    x = problem.starts(1)[0]
    fitness = problem.evaluate(x)
    while not problem.exhausted:
        candidate = (x + rng.normal(0, step, x.size)).clip(problem.lower, problem.upper)
        if (found := problem.evaluate(candidate)) >= fitness:
            x, fitness = candidate, found


@wsnlab.algorithm("sensor-climb", needs="positions")
@numba.njit
def sensor_climb(problem, rng, step: float = wsnlab.param(5.0, tune=(0.1, 50.0), log=True)):
    """Shake one sensor at a time, which the evaluator scores far faster."""
    x = problem.starts(1)[0]
    fitness = problem.hold(0, x)
    while not problem.exhausted:
        sensor = int(rng.random() * (problem.dimension // 2))
        east = min(max(x[2 * sensor] + step * rng.standard_normal(), 0.0), problem.upper[0])
        north = min(max(x[2 * sensor + 1] + step * rng.standard_normal(), 0.0), problem.upper[1])
        found = problem.move(0, sensor, east, north)
        if found >= fitness:
            problem.accept()
            x[2 * sensor], x[2 * sensor + 1], fitness = east, north, found
