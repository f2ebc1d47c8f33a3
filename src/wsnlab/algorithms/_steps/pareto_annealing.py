"""`hole-annealing` under a trade-off: short annealings, each towards one part of the front.

The evaluator keeps an archive of the non-dominated placements among all that are evaluated, so this
search has only to visit good ones. Each annealing starts from a point of the archive, and maximises
a *merit*: a weighted sum of the measures, less a penalty for any that falls below its floor. The
weights and the floors are the two rows of `goal`. The annealings grow shorter and cooler as the
budget is spent.

The archive has `tally[0]` points, with their placements in `places` and their measures in `values`.
Its `latest` has the measures of the last evaluation. All these measures are scaled so that higher
is better, and `problem.criteria` is their number.

The evaluator holds the current placement in its slot 0, and `x` mirrors it. A *pose* is a sensor's
x, y and bearing. `problem.aim` scores the held placement with one pose changed, and `_accept` keeps
that change. `limits` is scratch space for the links and spacing that a move should keep.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.distance_limits import MOST_LIMITS
from wsnlab.algorithms._steps.draws import copy, pick
from wsnlab.algorithms._steps.holes import in_field
from wsnlab.algorithms._steps.proposals import (
    Pose,
    jump,
    open_spot,
    pose_of,
    range_of,
    set_pose,
    shift,
)
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Evaluator, archive_of

# The shares of the budget that the first annealing and the last one take.
FIRST_SHARE, LAST_SHARE = 0.1, 0.004
# No annealing has fewer moves than this.
FEWEST_MOVES = 60
# The share of the annealings that improve one measure and set floors under the others.
FLOOR_RATE = 0.3
# The merit that is lost for each unit by which a measure is below its floor.
PENALTY = 4.0
# The share of the annealings that begin by drawing the network in towards its sinks.
GATHER_RATE = 0.4
# Gathering leaves sensors within a radius of up to one link and this many more.
EXTRA_HOPS = 2
# A hop is this share of the longest link, to leave a margin.
SAFE_HOP = 0.97
# The chance that gathering uses such hops, and not shorter ones of a random length.
FULL_HOP_RATE = 0.7
# The chance that gathering limits its radius to one hop.
SINGLE_HOP_RATE = 0.5
# Shares of the moves: exchanges of two sensors, pushes towards a hole, and returns to the start.
EXCHANGE_RATE, PUSH_RATE, RETURN_RATE = 0.03, 0.15, 0.1
# The factor on the parameter `heat`, and that by which the temperature falls over the budget.
HEAT, COOLING = 0.25, 0.1
# The fewest random sensors among which the nearest to a point is sought.
RIVALS = 6


@inlined
def _merit(values: np.ndarray, goal: np.ndarray) -> float:
    """The weighted sum of the measures, each clipped to [0, 1], less the penalties for floors."""
    total = 0.0
    for n in range(goal.shape[1]):
        value = min(max(values[n], 0.0), 1.0)
        total += goal[0, n] * value - PENALTY * max(goal[1, n] - value, 0.0)
    return total


@inlined
def _latest_merit(latest: np.ndarray, goal: np.ndarray) -> float:
    """`_merit` of the last evaluation. An infeasible one has less than any feasible one."""
    if latest[0] < 0:
        return latest[0] - PENALTY * goal.shape[1]
    return _merit(latest, goal)


@lean
def _choose_goal(problem: Evaluator, rng: Generator, goal: np.ndarray, annealings: int) -> int:
    """Set the next annealing's `goal`, and return the row of the archive that it starts from.

    The first annealings each go for the best of one measure. A later one either weighs the measures
    at random and starts from the best point by those weights, or starts from a random point and
    improves one measure, with the others' present values as floors.
    """
    archive, total = archive_of(problem), 0.0
    start, improved = pick(rng, archive.tally[0]), pick(rng, problem.criteria)
    with_floors = annealings >= problem.criteria and rng.random() < FLOOR_RATE
    for n in range(problem.criteria):
        goal[0, n], goal[1, n] = math.log(1 - rng.random()) ** 2, 0.0
        if with_floors or annealings < problem.criteria:
            goal[0, n] = 1.0 if n == (improved if with_floors else annealings) else 0.05
        if with_floors and n != improved:
            goal[1, n] = min(archive.values[start, n], 1.0)
        total += goal[0, n]
    for n in range(problem.criteria):
        goal[0, n] /= total
    for row in range(0 if with_floors else archive.tally[0]):
        if _merit(archive.values[row], goal) > _merit(archive.values[start], goal):
            start = row
    return start


@lean
def _sensor_near(
    problem: Evaluator, rng: Generator, x: np.ndarray, spot: tuple[float, float], excluded: int
) -> int:
    """The nearest to a spot of some random sensors. It is `excluded` only if no other is drawn."""
    nearest, least = excluded, math.inf
    for _ in range(max(RIVALS, problem.radii.size // 2)):
        sensor = pick(rng, problem.radii.size)
        east, north, _ = pose_of(problem, x, sensor)
        gap = (east - spot[0]) ** 2 + (north - spot[1]) ** 2
        if gap < least and sensor != excluded:
            nearest, least = sensor, gap
    return nearest


@inlined
def _towards(pose: Pose, east: float, north: float, share: float) -> Pose:
    """The pose, moved that share of the way to (east, north)."""
    return pose[0] + share * (east - pose[0]), pose[1] + share * (north - pose[1]), pose[2]


@inlined
def _nearest_sink(problem: Evaluator, pose: Pose) -> tuple[float, float]:
    """The position of the sink that is nearest to a pose."""
    nearest, least = (0.0, 0.0), math.inf
    for n in range(len(problem.sinks)):
        sink = problem.sinks[n, 0], problem.sinks[n, 1]
        gap = math.hypot(sink[0] - pose[0], sink[1] - pose[1])
        nearest, least = (sink, gap) if gap < least else (nearest, least)
    return nearest


@lean
def _gather(problem: Evaluator, rng: Generator, x: np.ndarray) -> None:
    """Pull every sensor to within a random radius, of up to a few hops, of its nearest sink.

    No move of a single sensor would relieve the busiest relay, which decides the lifetime.
    """
    radius = (
        problem.link
        * (1 + EXTRA_HOPS * rng.random() ** 2)
        * (SAFE_HOP if rng.random() < FULL_HOP_RATE else rng.random())
    )
    radius = min(radius, SAFE_HOP * problem.link) if rng.random() < SINGLE_HOP_RATE else radius
    for sensor in range(problem.radii.size):
        pose = pose_of(problem, x, sensor)
        east, north = _nearest_sink(problem, pose)
        gap = math.hypot(east - pose[0], north - pose[1])
        if gap > radius:
            pose = _towards(pose, east, north, 1 - radius / gap)
            east, north = in_field(problem, pose[0], pose[1])
            set_pose(
                problem, x, sensor, (east, north, pose[2] if problem.coordinates > 2 else north)
            )


@lean
def _propose(
    problem: Evaluator, rng: Generator, x: np.ndarray, limits: np.ndarray, jumps: float, step: float
) -> tuple[int, Pose]:
    """A sensor and a new pose: a jump, a push towards a hole, a return home, or a short step."""
    sensor, draw = pick(rng, problem.radii.size), rng.random()
    if rng.random() < jumps or not problem.counts(0, sensor):
        return sensor, jump(problem, rng, x, sensor, limits)
    if draw < PUSH_RATE and not problem.link:
        hole = open_spot(problem, rng)
        sensor = _sensor_near(problem, rng, x, hole, np.int64(0) - 1)
        return sensor, _towards(pose_of(problem, x, sensor), hole[0], hole[1], rng.random() ** 2)
    if draw > 1 - RETURN_RATE and len(problem.start):
        home, share = problem.start[sensor], min(1.3 * rng.random() ** 2, 1.0)
        return sensor, _towards(pose_of(problem, x, sensor), home[0], home[1], share)
    size = step * range_of(problem, sensor) * 0.6 * 0.04 ** rng.random()
    return sensor, shift(problem, rng, x, sensor, limits, size)


@lean
def _accept(problem: Evaluator, x: np.ndarray, sensor: int, pose: Pose) -> None:
    """Accept the move that was last tried, and record in `x` where the sensor really stands."""
    problem.accept()
    east, north = problem.stand(pose[0], pose[1])
    set_pose(problem, x, sensor, (east, north, pose[2] if problem.coordinates > 2 else north))


@compiled
def anneal_towards_front(
    problem: Evaluator, rng: Generator, heat: float, jumps: float, step: float
) -> None:
    """Run annealings until the budget ends. The parameters are `hole_annealing`'s."""
    x, sensors, archive = problem.starts(1)[0], problem.radii.size, archive_of(problem)
    goal, limits, annealings = np.zeros((2, problem.criteria)), np.empty((MOST_LIMITS, 3)), 0
    problem.evaluate(x)
    while not problem.exhausted:
        start = _choose_goal(problem, rng, goal, annealings)
        # The archive is empty for as long as no placement has kept the constraints.
        copy(archive.places[start] if archive.tally[0] else problem.best, x)
        if len(problem.sinks) and rng.random() < GATHER_RATE:
            _gather(problem, rng, x)
        problem.hold(0, x)
        merit, began, annealings = (
            _latest_merit(archive.latest, goal),
            problem.progress,
            annealings + 1,
        )
        share = max(
            FIRST_SHARE * (LAST_SHARE / FIRST_SHARE) ** began, FEWEST_MOVES / problem.budget
        )
        first_temperature = HEAT * heat * COOLING**began * max(merit, 0.1) / sensors
        while not problem.exhausted and problem.progress < began + share:
            temperature = first_temperature * (1 - (problem.progress - began) / share)
            # The Metropolis rule, as a threshold: a move is accepted if its merit reaches this.
            threshold = merit + temperature * math.log(1 - rng.random())
            sensor, pose = _propose(problem, rng, x, limits, 0.5 * jumps, step)
            other, before = -1, pose_of(problem, x, sensor)
            if len(problem.start) and sensors > 1 and rng.random() < EXCHANGE_RATE:
                # An exchange, to shorten the travel: the sensor takes the place of one near its own
                # start. That half is accepted at once, and undone below if the whole is rejected.
                home = problem.start[sensor, 0], problem.start[sensor, 1]
                other, pose = sensor, before
                sensor = _sensor_near(problem, rng, x, home, other)
                there = pose_of(problem, x, sensor)
                problem.aim(0, other, there[0], there[1], there[2])
                _accept(problem, x, other, there)
            problem.aim(0, sensor, pose[0], pose[1], pose[2])
            found = _latest_merit(archive.latest, goal)
            if found >= threshold:
                _accept(problem, x, sensor, pose)
                merit = found
            elif other >= 0:
                problem.aim(0, other, before[0], before[1], before[2])
                _accept(problem, x, other, before)
