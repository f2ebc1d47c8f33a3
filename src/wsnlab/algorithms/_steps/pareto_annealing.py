"""`hole-annealing` under a trade-off: short annealings, each towards one part of the front."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import copy, pick
from wsnlab.algorithms._steps.holes import in_field
from wsnlab.algorithms._steps.proposals import Pose, jump, open_spot, pose_of, put, range_of, shift
from wsnlab.algorithms._steps.ties import MOST_TIES
from wsnlab.native import compiled, inlined, lean
from wsnlab.referee import Evaluator, archive_of

# Shares of the budget: the first annealing's and the last's. Each has at least so many moves.
LONGEST, SHORTEST, FEWEST_MOVES = 0.1, 0.004, 60
# The share of the annealings that hold measures, and what falling short of one then costs.
HOLDING, PENALTY = 0.3, 4.0
# The share of the annealings that begin by drawing the network in towards its sinks.
GATHERING = 0.4
# Shares of the moves.
EXCHANGES, PUSHES, RETURNS = 0.03, 0.15, 0.1
HEAT, COOLING, RIVALS = 0.25, 0.1, 6


@inlined
def _merit(values: np.ndarray, aim: np.ndarray) -> float:
    """`aim` has a row of weights, and one of the levels to hold."""
    total = 0.0
    for n in range(aim.shape[1]):
        value = min(max(values[n], 0.0), 1.0)
        total += aim[0, n] * value - PENALTY * max(aim[1, n] - value, 0.0)
    return total


@inlined
def _latest_merit(latest: np.ndarray, aim: np.ndarray) -> float:
    """`_merit` of the last evaluation. An infeasible one has less than any feasible one."""
    if latest[0] < 0:
        return latest[0] - PENALTY * aim.shape[1]
    return _merit(latest, aim)


@lean
def _take_aim(problem: Evaluator, rng: Generator, aim: np.ndarray, turn: int) -> int:
    """Choose the next annealing's aim, and give its start. The first go for each measure's best."""
    archive, total = archive_of(problem), 0.0
    start, main = pick(rng, archive.tally[0]), pick(rng, problem.criteria)
    holding = turn >= problem.criteria and rng.random() < HOLDING
    for n in range(problem.criteria):
        aim[0, n], aim[1, n] = math.log(1 - rng.random()) ** 2, 0.0
        if holding or turn < problem.criteria:
            aim[0, n] = 1.0 if n == (main if holding else turn) else 0.05
        if holding and n != main:
            aim[1, n] = min(archive.values[start, n], 1.0)
        total += aim[0, n]
    for n in range(problem.criteria):
        aim[0, n] /= total
    for row in range(0 if holding else archive.tally[0]):
        if _merit(archive.values[row], aim) > _merit(archive.values[start], aim):
            start = row
    return start


@lean
def _near(
    problem: Evaluator, rng: Generator, x: np.ndarray, spot: tuple[float, float], but: int
) -> int:
    """The nearest to a spot of some random sensors, and rather not that one."""
    nearest, least = but, math.inf
    for _ in range(max(RIVALS, problem.radii.size // 2)):
        sensor = pick(rng, problem.radii.size)
        east, north, _ = pose_of(problem, x, sensor)
        gap = (east - spot[0]) ** 2 + (north - spot[1]) ** 2
        if gap < least and sensor != but:
            nearest, least = sensor, gap
    return nearest


@inlined
def _towards(pose: Pose, east: float, north: float, share: float) -> Pose:
    return pose[0] + share * (east - pose[0]), pose[1] + share * (north - pose[1]), pose[2]


@inlined
def _sink_near(problem: Evaluator, pose: Pose) -> tuple[float, float]:
    nearest, least = (0.0, 0.0), math.inf
    for n in range(len(problem.sinks)):
        sink = problem.sinks[n, 0], problem.sinks[n, 1]
        gap = math.hypot(sink[0] - pose[0], sink[1] - pose[1])
        nearest, least = (sink, gap) if gap < least else (nearest, least)
    return nearest


@lean
def _gather(problem: Evaluator, rng: Generator, x: np.ndarray) -> None:
    """Put every sensor within some hops of a sink. No one move spares the busiest relay."""
    most = (
        problem.link * (1 + 2 * rng.random() ** 2) * (0.97 if rng.random() < 0.7 else rng.random())
    )
    most = min(most, 0.97 * problem.link) if rng.random() < 0.5 else most
    for sensor in range(problem.radii.size):
        pose = pose_of(problem, x, sensor)
        east, north = _sink_near(problem, pose)
        gap = math.hypot(east - pose[0], north - pose[1])
        if gap > most:
            pose = _towards(pose, east, north, 1 - most / gap)
            east, north = in_field(problem, pose[0], pose[1])
            put(problem, x, sensor, (east, north, pose[2] if problem.coordinates > 2 else north))


@lean
def _propose(
    problem: Evaluator, rng: Generator, x: np.ndarray, ties: np.ndarray, jumps: float, step: float
) -> tuple[int, Pose]:
    """A jump, a push from near a hole towards it, a step back to the start, or any short step."""
    sensor, draw = pick(rng, problem.radii.size), rng.random()
    if rng.random() < jumps or not problem.counts(0, sensor):
        return sensor, jump(problem, rng, x, sensor, ties)
    if draw < PUSHES and not problem.link:
        hole = open_spot(problem, rng)
        sensor = _near(problem, rng, x, hole, np.int64(0) - 1)
        return sensor, _towards(pose_of(problem, x, sensor), hole[0], hole[1], rng.random() ** 2)
    if draw > 1 - RETURNS and len(problem.start):
        home, share = problem.start[sensor], min(1.3 * rng.random() ** 2, 1.0)
        return sensor, _towards(pose_of(problem, x, sensor), home[0], home[1], share)
    size = step * range_of(problem, sensor) * 0.6 * 0.04 ** rng.random()
    return sensor, shift(problem, rng, x, sensor, ties, size)


@lean
def _go(problem: Evaluator, x: np.ndarray, sensor: int, pose: Pose) -> None:
    """Accept the move that was last tried."""
    problem.accept()
    east, north = problem.stand(pose[0], pose[1])
    put(problem, x, sensor, (east, north, pose[2] if problem.coordinates > 2 else north))


@compiled
def anneal_towards_front(
    problem: Evaluator, rng: Generator, heat: float, jumps: float, step: float
) -> None:
    x, sensors, archive = problem.starts(1)[0], problem.radii.size, archive_of(problem)
    aim, ties, turn = np.zeros((2, problem.criteria)), np.empty((MOST_TIES, 3)), 0
    problem.evaluate(x)
    while not problem.exhausted:
        start = _take_aim(problem, rng, aim, turn)
        # The archive is empty for as long as no placement has kept the constraints.
        copy(archive.places[start] if archive.tally[0] else problem.best, x)
        if len(problem.sinks) and rng.random() < GATHERING:
            _gather(problem, rng, x)
        problem.hold(0, x)
        merit, began, turn = _latest_merit(archive.latest, aim), problem.progress, turn + 1
        share = max(LONGEST * (SHORTEST / LONGEST) ** began, FEWEST_MOVES / problem.budget)
        first = HEAT * heat * COOLING**began * max(merit, 0.1) / sensors
        while not problem.exhausted and problem.progress < began + share:
            temperature = first * (1 - (problem.progress - began) / share)
            least = merit + temperature * math.log(1 - rng.random())
            sensor, pose = _propose(problem, rng, x, ties, 0.5 * jumps, step)
            other, before = -1, pose_of(problem, x, sensor)
            if len(problem.start) and sensors > 1 and rng.random() < EXCHANGES:
                # It takes the place of one near its own start, and that one takes its place.
                home = problem.start[sensor, 0], problem.start[sensor, 1]
                other, pose = sensor, before
                sensor = _near(problem, rng, x, home, other)
                there = pose_of(problem, x, sensor)
                problem.aim(0, other, there[0], there[1], there[2])
                _go(problem, x, other, there)
            problem.aim(0, sensor, pose[0], pose[1], pose[2])
            found = _latest_merit(archive.latest, aim)
            if found >= least:
                _go(problem, x, sensor, pose)
                merit = found
            elif other >= 0:
                problem.aim(0, other, before[0], before[1], before[2])
                _go(problem, x, other, before)
