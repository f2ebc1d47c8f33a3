"""Annealing that looks for holes in the coverage.

This file has the search for equal sensors that may stand anywhere. Two other searches go by the
same name, and are registered at its end: one for a Pareto front, and one for problems with links,
spacing, walls, demand, candidate sites, bearings or unequal radii.

The evaluator keeps placements in numbered *slots*, so that it can score a one-sensor move without
starting afresh. `hold` fills a slot, `move` scores a change to it, and `accept` keeps that change.
The current placement is in slot 0, and `x` mirrors it as x0, y0, x1, y1 and so on.

`usefulness` has the fitness that would be lost without each sensor, as last measured. It chooses
which sensor jumps into a hole, and scales the temperature. *Open* ground is not yet covered.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm, other_form
from wsnlab.algorithms._steps.draws import copy, pick
from wsnlab.algorithms._steps.general_annealing import anneal
from wsnlab.algorithms._steps.holes import (
    BLIND_RATE,
    blind_step,
    into_a_hole,
    least_useful,
    towards_open,
    uphill,
)
from wsnlab.algorithms._steps.pareto_annealing import anneal_towards_front
from wsnlab.native import compiled, lean
from wsnlab.search import Evaluator

# The share of the budget, at its end, that polishes the best placement.
POLISH = 0.05
# The temperature and the step sizes are updated after each such share of the budget.
RESCALE_EVERY = 0.002


class Schedule(NamedTuple):
    """How the search suits the problem. A score on terrain is rugged, and on an area smooth.

    `heat` and `jumps` multiply the parameters. Over the budget the temperature is multiplied by
    `cooling`, and the longest step, first `step` radii, by `shrinking`. The shortest step is
    `spread` times the longest.
    """

    heat: float
    cooling: float
    jumps: float
    step: float
    shrinking: float
    spread: float


AREA = Schedule(heat=1.0, cooling=0.04, jumps=1.0, step=0.27, shrinking=0.4, spread=0.4)
TERRAIN = Schedule(heat=2.0, cooling=0.17, jumps=0.4, step=0.85, shrinking=0.9, spread=0.17)


@lean
def short_step(
    problem: Evaluator, rng: Generator, x: float, y: float, size: float
) -> tuple[float, float]:
    """Where a Gaussian step from (x, y) ends. Its standard deviation is `size` metres.

    On flat ground the step is reversed if it leads away from the open ground just past the sensor's
    rim, which is sampled at 24 points. On terrain it ends at the highest of up to 128 points near
    where it would have ended.
    """
    dx, dy = size * rng.standard_normal(), size * rng.standard_normal()
    if not problem.elevation.size:
        r = problem.radius
        east, north = towards_open(problem, rng, x, y, r, 1.35 * r, np.int64(24))
        if east * dx + north * dy < 0:
            dx, dy = -dx, -dy
    return uphill(problem, rng, x + dx, y + dy, size, 128.0)


@lean
def fill_holes(problem: Evaluator, rng: Generator, x: np.ndarray, usefulness: np.ndarray) -> float:
    """The greedy start: offer each sensor one hole, and measure what it then contributes."""
    fitness = problem.hold(0, x)
    for sensor in range(usefulness.size):
        east, north = into_a_hole(problem, rng)
        found = problem.move(0, sensor, east, north)
        if found > fitness:
            problem.accept()
            x[2 * sensor], x[2 * sensor + 1], fitness = east, north, found
        usefulness[sensor] = fitness - problem.without(0, sensor)
    return fitness


@algorithm("hole-annealing", needs="sensors", geometric=True)
@compiled
def hole_annealing(
    problem: Evaluator,
    rng: Generator,
    heat: float = param(
        0.04,
        valid=(0, 100),
        tune=(0.004, 0.4),
        log=True,
        doc="first temperature, as a share of one sensor's contribution",
    ),
    jumps: float = param(
        0.18, valid=(0, 1), tune=(0.01, 0.8), log=True, doc="first share of moves that are jumps"
    ),
    step: float = param(
        1.0, valid=(1e-3, 100), tune=(0.25, 4.0), log=True, doc="scales the short steps"
    ),
) -> None:
    """Annealing on one-sensor moves that are aimed at uncovered ground. It is wsnlab's own.

    After a greedy start, most moves are short steps that lean towards the open ground at a sensor's
    rim. The rest send a sensor that contributes little into a hole. On terrain, both prefer high
    ground. The last twentieth of the budget polishes the best placement greedily.

    Steps scale with the radius. The temperature scales with what a sensor contributes, and rises
    with the evaluations for each sensor. It reads the map to propose moves, but every score that it
    learns, a sensor's contribution included, comes from the evaluator and is paid for.

    Under an objective with other measures, the map shows only part of the score. Half of the short
    steps then ignore it: they have any length, or go back to the sensor's start.

    With links, spacing, walls, demand, candidates, bearings or unequal radii, it has more moves. A
    step is bent so as to keep the sensor's links and its distance, and a jump ends within reach of
    the network. Now and then a whole branch swings, or spare sensors are laid as a chain towards a
    hole. Sensors turn as well as move, and those of different types trade places.

    Under `pareto` it seeks the whole front, in many annealings that grow shorter and cooler. Each
    weighs the measures at random, and starts from the point of the front that is best by those
    weights. Or it takes any point, and betters one measure while it holds the others. Some begin
    by drawing the network in towards its sinks.
    """
    schedule = TERRAIN if problem.elevation.size else AREA
    x, usefulness = problem.starts(1)[0], np.zeros(problem.dimension // 2)
    fitness = fill_holes(problem, rng, x, usefulness)
    # With more evaluations for each sensor, the search can afford to start hotter.
    heat *= schedule.heat * min(problem.budget / usefulness.size / 1000, 4.0) ** 0.35
    shortest = problem.cell if problem.elevation.size else problem.cell / 16
    spent, temperature, longest, polishing = -1.0, 0.0, 0.0, False
    while not problem.exhausted:
        if not polishing and problem.progress > spent + RESCALE_EVERY:
            spent = problem.progress
            temperature = heat * usefulness.sum() / usefulness.size * schedule.cooling**spent
            longest = step * schedule.step * problem.radius * schedule.shrinking**spent
            if spent > 1 - POLISH:
                copy(problem.best, x)
                fitness, temperature, polishing = problem.hold(0, x), 0.0, True

        jumping = rng.random() < jumps * schedule.jumps * (1 - 0.8 * spent)
        if jumping:
            sensor = least_useful(rng, usefulness)
            east, north = into_a_hole(problem, rng)
        elif problem.other_measures and rng.random() < BLIND_RATE:
            sensor = pick(rng, usefulness.size)
            east, north = blind_step(
                problem, rng, sensor, x[2 * sensor], x[2 * sensor + 1], shortest
            )
        else:
            sensor = pick(rng, usefulness.size)
            size = max(longest * schedule.spread ** rng.random(), shortest)
            east, north = short_step(problem, rng, x[2 * sensor], x[2 * sensor + 1], size)
        found = problem.move(0, sensor, east, north)
        accepted = found >= fitness + temperature * math.log(1 - rng.random())
        if accepted:
            problem.accept()
            x[2 * sensor], x[2 * sensor + 1], fitness = east, north, found
        if jumping and (accepted or rng.random() < 0.2):
            usefulness[sensor] = fitness - problem.without(0, sensor)


other_form("hole-annealing", anneal_towards_front, lambda scene: scene.tradeoff)
other_form("hole-annealing", anneal, lambda scene: scene.beyond_equal_discs)
