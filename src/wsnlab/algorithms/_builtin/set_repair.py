"""A local search that completes one more set of a schedule at a time.

The first `goal` sets are those that it tries to complete. A *hole* is a target that one of them
does not watch. Each pair of a set and a target has a *weight*, which grows while it is a hole, so
that the search is driven out of any local optimum. The evaluator holds the schedule in slot 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import pick
from wsnlab.native import compiled, lean
from wsnlab.problems.targets.geometry import TOLERANCE
from wsnlab.search import Evaluator


class Sets(NamedTuple):
    """A schedule in the making.

    Attributes:
        watches: Whether each sensor watches each target.
        of_sensor: Each sensor's set.
        watchers, weights: For each set and target, its number of watchers and its weight.
        resting_until: For each sensor, the step before which it should not move again.
    """

    watches: np.ndarray
    of_sensor: np.ndarray
    watchers: np.ndarray
    weights: np.ndarray
    resting_until: np.ndarray


@compiled
def _sets_from(problem: Evaluator, x: np.ndarray) -> Sets:
    sensors, targets, count = problem.static, problem.targets, int(problem.upper[0])
    watches = np.zeros((len(sensors), len(targets)), np.int8)
    of_sensor, watchers = np.empty(x.size, np.int64), np.zeros((count, len(targets)), np.int64)
    for sensor in range(len(sensors)):
        of_sensor[sensor] = min(int(x[sensor]), count - 1)
        for target in range(len(targets)):
            dx = sensors[sensor, 0] - targets[target, 0]
            dy = sensors[sensor, 1] - targets[target, 1]
            watches[sensor, target] = np.hypot(dx, dy) <= problem.radii[sensor] + TOLERANCE
            watchers[of_sensor[sensor], target] += watches[sensor, target]
    return Sets(watches, of_sensor, watchers, np.ones_like(watchers), np.zeros(x.size, np.int64))


@lean
def _random_hole(rng: Generator, sets: Sets, goal: int) -> tuple[int, int]:
    """The set and the target of a random hole, or -1 twice. Every hole gains in weight."""
    hole, holes = (-1, -1), 0
    for number in range(goal):
        for target in range(sets.watchers.shape[1]):
            if not sets.watchers[number, target]:
                sets.weights[number, target] += 1
                holes += 1
                if pick(rng, holes) == 0:
                    hole = number, target
    return hole


@lean
def _best_sensor(rng: Generator, sets: Sets, goal: int, hole: tuple[int, int], step: int) -> int:
    """The sensor that fills a hole with the best balance of weights. A rested one goes first."""
    watches, of_sensor, watchers, weights, resting_until = sets
    (number, open_target), chosen, best = hole, -1, -np.inf
    for sensor in range(len(watches)):
        if not watches[sensor, open_target]:
            continue
        old, balance = of_sensor[sensor], 0
        for target in range(watches.shape[1]):
            gain = weights[number, target] * (watchers[number, target] == 0)
            loss = weights[old, target] * (watchers[old, target] == 1) * (old < goal)
            balance += watches[sensor, target] * (gain - loss)
        merit = balance + rng.random() / 2 - (1e12 if resting_until[sensor] > step else 0.0)
        if merit > best:
            chosen, best = sensor, merit
    return chosen


@lean
def _move(sets: Sets, sensor: int, number: int, resting_until: int) -> None:
    """Put a sensor into the set of that number."""
    for target in range(sets.watches.shape[1]):
        sets.watchers[sets.of_sensor[sensor], target] -= sets.watches[sensor, target]
        sets.watchers[number, target] += sets.watches[sensor, target]
    sets.of_sensor[sensor], sets.resting_until[sensor] = number, resting_until


@algorithm("set-repair", needs="schedule", geometric=True, cost=lambda *_: (1, 1))
@compiled
def set_repair(
    problem: Evaluator,
    rng: Generator,
    rest: int = param(
        2, valid=(0, 1000), tune=(0, 10), doc="steps for which a sensor that has moved stays"
    ),
) -> None:
    """Local search with weights on the targets that sets leave unwatched. It is wsnlab's own.

    It tries to complete one set more than it has. Each step takes a target that one of those sets
    misses, and moves in the sensor that fills the most weight and leaves the least behind. What is
    missed grows in weight. It stops when every set is complete.

    It reads who watches what to choose each move, and pays one evaluation for making it.
    """
    x = problem.starts(1)[0]
    sets, goal = _sets_from(problem, x), np.int64(1)
    problem.hold(0, x)
    while not problem.exhausted:
        number, target = _random_hole(rng, sets, goal)
        if number < 0 and goal == len(sets.watchers):
            return
        if number < 0:
            goal += 1
            continue
        sensor = _best_sensor(rng, sets, goal, (number, target), problem.used)
        _move(sets, sensor, number, problem.used + 1 + rest)
        problem.nudge(0, sensor, number + 0.5)
        problem.accept()
