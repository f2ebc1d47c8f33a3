"""Basin hopping on the true area."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.descent import climb
from wsnlab.algorithms._steps.draws import copy, pick
from wsnlab.algorithms._steps.holes import in_field, into_a_hole, open_cell
from wsnlab.native import compiled, lean
from wsnlab.search import Evaluator

# The share of the budget, at its end, that polishes the best placement.
POLISH = 0.02
# The factor by which the temperature falls over the whole budget.
COOLING = 0.1
# A jump moves the least useful of this many random sensors.
RIVALS = 6
# The most sensors over which `contribution` averages.
SAMPLED = 16
# Where radii differ, the share of the hops that exchange two sensors.
EXCHANGE_RATE = 0.25
# A climb ends when its steps gain less than this share of `gain_scale`.
PRECISION = 2e-5


@lean
def contribution(problem: Evaluator, rng: Generator, x: np.ndarray) -> float:
    """The fitness that one sensor adds, on average over a few random ones."""
    fitness, total, count = problem.hold(0, x), 0.0, min(SAMPLED, x.size // 2)
    for _ in range(count):
        total += abs(fitness - problem.without(0, pick(rng, x.size // 2)))
    return total / count


@lean
def gain_scale(problem: Evaluator, fitness: float, per_sensor: float) -> float:
    """The scale of what a hop can gain: one sensor's contribution, or the open ground if less."""
    return per_sensor if problem.other_measures else min(per_sensor, abs(1 - fitness))


@lean
def jump(problem: Evaluator, rng: Generator, x: np.ndarray) -> None:
    """Send the least useful of a few random sensors into a hole."""
    problem.hold(0, x)
    sensor, most_left = 0, -math.inf
    for _ in range(min(RIVALS, x.size // 2)):
        rival = pick(rng, x.size // 2)
        left = problem.without(0, rival)
        if left > most_left:
            sensor, most_left = rival, left
    x[2 * sensor], x[2 * sensor + 1] = into_a_hole(problem, rng)


@lean
def shake(problem: Evaluator, rng: Generator, x: np.ndarray, size: float) -> None:
    """Give a Gaussian step to each sensor within a few radii of a random hole."""
    problem.hold(0, x)
    east, north = open_cell(problem, rng)
    reach, size = problem.radius * 2 * 3 ** rng.random(), size * 0.4 ** rng.random()
    for j in range(0, x.size, 2):
        if math.hypot(x[j] - east, x[j + 1] - north) < reach:
            dx, dy = size * rng.standard_normal(), size * rng.standard_normal()
            x[j], x[j + 1] = in_field(problem, x[j] + dx, x[j + 1] + dy)


@lean
def exchange_unequal(problem: Evaluator, rng: Generator, x: np.ndarray) -> None:
    """Exchange the places of two sensors of unequal radii, which there must be."""
    one = other = 0
    while problem.radii[one] == problem.radii[other]:
        one, other = pick(rng, x.size // 2), pick(rng, x.size // 2)
    for axis in range(2):
        x[2 * one + axis], x[2 * other + axis] = x[2 * other + axis], x[2 * one + axis]


@algorithm("gradient-hopping", needs="gradient", geometric=True)
@compiled
def gradient_hopping(
    problem: Evaluator,
    rng: Generator,
    heat: float = param(
        0.06,
        valid=(0, 100),
        tune=(0.005, 0.5),
        log=True,
        doc="first temperature, as a share of one sensor's contribution or of the open ground",
    ),
    jumps: float = param(0.5, valid=(0, 1), tune=(0.0, 1.0), doc="share of hops that are jumps"),
    step: float = param(
        0.8, valid=(1e-3, 100), tune=(0.2, 2.0), log=True, doc="size of a shake, in radii"
    ),
) -> None:
    """Quasi-Newton climbs on the true area, with hops between their optima. It is wsnlab's own.

    It needs `scoring = "exact"`. A hop either sends the least useful of a few sensors into a hole,
    or shakes those around a hole. L-BFGS then climbs from there, and is given up once it is too
    slow to matter. The new optimum is taken or left as in annealing, which makes this basin
    hopping (Wales and Doye 1997). The last fiftieth of the budget climbs from the best placement
    to the last digit. It ends early if nothing is left uncovered.

    A score with its gradient costs one evaluation, and so does a sensor's contribution. It reads
    the map to find holes. Where radii differ, a quarter of the hops exchange two unequal sensors.
    """
    x, trial = problem.starts(1)[0], np.empty(problem.dimension)
    per_sensor, unequal = contribution(problem, rng, x), False
    for radius in problem.radii:
        unequal |= radius != problem.radii[0]
    fitness, polished = climb(problem, x, -np.inf, PRECISION * per_sensor), False
    while not problem.exhausted and (problem.best_fitness != 1 or problem.other_measures):
        if not polished and problem.progress > 1 - POLISH:
            copy(problem.best, x)
            fitness, polished = climb(problem, x, -np.inf, 1e-15), True
        copy(x, trial)
        if unequal and rng.random() < EXCHANGE_RATE:
            exchange_unequal(problem, rng, trial)
        elif rng.random() < jumps:
            jump(problem, rng, trial)
        else:
            shake(problem, rng, trial, step * problem.radius)
        scale = gain_scale(problem, fitness, per_sensor)
        # The Metropolis rule, as a threshold: a hop is accepted if it climbs at least this high.
        threshold = fitness + heat * scale * COOLING**problem.progress * math.log(1 - rng.random())
        found = climb(problem, trial, threshold, PRECISION * scale)
        if found >= threshold:
            copy(trial, x)
            fitness = found
