"""`hole-annealing` where there are rules, walls, demand, bearings or unequal sensors.

The evaluator holds the current placement in its slot 0, and `x` mirrors it. A *pose* is a sensor's
x, y and bearing. `problem.aim` scores the held placement with one pose changed, and `accept` keeps
that change. `limits` and `tree` are scratch space for the moves that keep links and spacing.

The search has three phases. A greedy start offers each sensor some jumps into holes, at zero
temperature. Annealing follows. The last `POLISH` of the budget goes on greedily from the best
placement.

After the start, each iteration tries one move: a regrouping of linked sensors, an exchange of two
sensors' places, a jump into a hole, or a short step. `usefulness` has the fitness that would be
lost without each sensor. It chooses who jumps and scales the temperature. Measuring it costs an
evaluation, so it is refreshed only now and then.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.branches import regroup
from wsnlab.algorithms._steps.distance_limits import MOST_LIMITS, node_count
from wsnlab.algorithms._steps.draws import copy, pick, within_travel
from wsnlab.algorithms._steps.holes import least_useful
from wsnlab.algorithms._steps.proposals import (
    exchange_places,
    jump,
    pose_of,
    range_of,
    set_pose,
    shift,
)
from wsnlab.native import compiled, lean
from wsnlab.search import Evaluator

# The share of the budget, at its end, that polishes the best placement.
POLISH = 0.05
# The temperature and the step sizes are updated after each such share of the budget.
RESCALE_EVERY = 0.002
# The factor by which the temperature falls over the whole budget.
COOLING = 0.03
# In radii: the longest step, and the shortest at the start and at the end.
LONGEST_STEP = 0.6
SHORTEST_STEP = 0.04, 0.004
# The share of the moves that regroup. One costs as much as many, so it is rarer in a large network.
REGROUP_RATE = 0.04
# The share of the moves that exchange two sensors' places.
EXCHANGE_RATE = 0.02
# The chance that a sensor's usefulness is measured again after a rejected short step.
REMEASURE_RATE = 0.02
# The most jumps that the greedy start offers each sensor.
GREEDY_JUMPS = 24


@lean
def _snap_and_hold(problem: Evaluator, x: np.ndarray, solution: np.ndarray) -> float:
    """Copy a solution into `x`, snap its sensors to where they may stand, and hold it in slot 0.

    Returns its fitness.
    """
    copy(solution, x)
    for sensor in range(problem.radii.size):
        east, north, bearing = pose_of(problem, x, sensor)
        if problem.travel == math.inf:
            east, north = problem.stand(east, north)
        east, north = within_travel(problem, sensor, east, north)
        set_pose(problem, x, sensor, (east, north, bearing))
    return problem.hold(0, x)


@lean
def _typical_contribution(problem: Evaluator, usefulness: np.ndarray, fitness: float) -> float:
    """The typical contribution of one sensor, which scales the temperature.

    It is the mean usefulness with each value capped, since a relay would otherwise be credited with
    all the sensors that it links.
    """
    cap = math.inf if problem.other_measures else abs(fitness) / usefulness.size
    for _ in range(3 if problem.other_measures and problem.link else 1):
        total = 0.0
        for value in usefulness:
            total += min(abs(value), cap)
        cap = total / usefulness.size
    return cap


@compiled
def anneal(problem: Evaluator, rng: Generator, heat: float, jumps: float, step: float) -> None:
    """Search until the budget ends or all is covered. The parameters are `hole_annealing`'s."""
    sensors, first = problem.radii.size, problem.starts(1)[0]
    x, trial, usefulness = np.empty_like(first), np.empty_like(first), np.zeros(sensors)
    limits, tree = np.empty((MOST_LIMITS, 3)), np.empty((3, node_count(problem)), np.int64)
    fitness = _snap_and_hold(problem, x, first)
    unequal = problem.coordinates > 2 or problem.elevation.size > 0
    for radius in problem.radii:
        unequal |= radius != problem.radii[0]
    unequal &= problem.travel == math.inf  # or sensors could seldom reach each other's places
    regroup_rate = min(REGROUP_RATE, 200 / sensors**2) * (problem.link > 0)
    greedy_moves = sensors * min(GREEDY_JUMPS, 1 + problem.budget // (10 * sensors))
    # With more evaluations for each sensor, the search can afford to start hotter.
    heat *= min(problem.budget / sensors / 1000, 4.0) ** 0.35
    rugged = len(problem.walls) > 0 or problem.elevation.size > 0
    iteration, spent, temperature, shortest = 0, -1.0, 0.0, SHORTEST_STEP[0]

    while not problem.exhausted and (problem.other_measures or problem.best_fitness < 1):
        greedy, iteration = iteration < greedy_moves, iteration + 1
        if not greedy and spent <= 1 - POLISH and problem.progress > spent + RESCALE_EVERY:
            spent = problem.progress
            temperature = (
                heat * _typical_contribution(problem, usefulness, fitness) * COOLING**spent
            )
            shortest = SHORTEST_STEP[0] * (SHORTEST_STEP[1] / SHORTEST_STEP[0]) ** spent
            if spent > 1 - POLISH:
                fitness, temperature = _snap_and_hold(problem, x, problem.best), 0.0
        # The Metropolis rule, as a threshold: a move is accepted if it scores at least this.
        threshold, draw = fitness + temperature * math.log(1 - rng.random()), rng.random()
        sensor = (iteration - 1) * sensors // greedy_moves if greedy else pick(rng, sensors)
        if not greedy and draw < regroup_rate:
            copy(x, trial)
            regroup(problem, rng, trial, tree, usefulness, limits)
            if problem.evaluate(trial) >= threshold:
                fitness = _snap_and_hold(problem, x, trial)
            continue
        if not greedy and unequal and draw > 1 - EXCHANGE_RATE:
            fitness = exchange_places(problem, x, sensor, pick(rng, sensors), threshold, fitness)
            continue

        # A sensor that breaks the rules adds nothing where it is, so it always jumps.
        jumping = greedy or not problem.counts(0, sensor)
        if not jumping and rng.random() < jumps * (1 - 0.6 * spent):
            jumping, sensor = True, least_useful(rng, usefulness)
        if jumping:
            pose = jump(problem, rng, x, sensor, limits)
        else:
            reach = range_of(problem, sensor)
            finest = min(problem.cell / reach, shortest) if rugged else shortest
            # Step sizes are log-uniform. On rugged ground they are at least most of a cell.
            size = step * reach * finest * (LONGEST_STEP / finest) ** rng.random()
            pose = shift(problem, rng, x, sensor, limits, max(size, 0.7 * problem.cell * rugged))
        east, north = within_travel(problem, sensor, pose[0], pose[1])
        pose = east, north, pose[2]
        found = problem.aim(0, sensor, east, north, pose[2])
        remeasure_rate = 0.2 if jumping else REMEASURE_RATE
        if found >= threshold:
            problem.accept()
            set_pose(problem, x, sensor, pose)
            fitness, remeasure_rate = found, 5 * remeasure_rate
        if rng.random() < remeasure_rate:
            usefulness[sensor] = fitness - problem.without(0, sensor)
