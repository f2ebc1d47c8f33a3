"""Grey wolf optimiser."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import copy, evaluate_each, uniforms, within
from wsnlab.native import compiled, inlined
from wsnlab.search import Evaluator

LEADERS = 3


@inlined
def promote(pack: np.ndarray, fitness: np.ndarray, leaders: np.ndarray, scores: np.ndarray) -> None:
    """Make alpha, beta and delta the best three positions so far."""
    for i in range(len(pack)):
        place = LEADERS
        while place and fitness[i] > scores[place - 1]:
            place -= 1
        if place < LEADERS:
            for lower in range(LEADERS - 1, place, -1):
                copy(leaders[lower - 1], leaders[lower])
                scores[lower] = scores[lower - 1]
            copy(pack[i], leaders[place])
            scores[place] = fitness[i]


@inlined
def encircle(leader: float, x: float, a: float, r1: float, r2: float) -> float:
    """leader - A |C leader - x|, with A = a (2 r1 - 1) and C = 2 r2."""
    return leader - a * (2 * r1 - 1) * abs(2 * r2 * leader - x)


@inlined
def hunt(x: np.ndarray, leaders: np.ndarray, a: float, r: np.ndarray, upper: np.ndarray) -> None:
    """Move a wolf to the mean of where the three leaders send it."""
    for j in range(x.size):
        alpha = encircle(leaders[0, j], x[j], a, r[0, j], r[1, j])
        beta = encircle(leaders[1, j], x[j], a, r[2, j], r[3, j])
        delta = encircle(leaders[2, j], x[j], a, r[4, j], r[5, j])
        x[j] = within((alpha + beta + delta) / LEADERS, upper[j])


@algorithm("gwo", cost=lambda p, _: (p.pack_size, p.pack_size))
@compiled
def gwo(
    problem: Evaluator,
    rng: Generator,
    pack_size: int = param(30, valid=(3, 10_000), tune=(5, 200), log=True, doc="wolves"),
    a_start: float = param(
        2.0, valid=(0, 10), tune=(0.05, 3.0), log=True, doc="the first a, which falls to 0"
    ),
) -> None:
    """Grey wolf optimiser (Mirjalili, Mirjalili and Lewis 2014).

    Each wolf moves to the mean of three points, drawn around the three best positions so far. It
    moves even if that is worse. The spread, a, falls linearly over the budget.

    Our reading: r1 and r2 are drawn for each coordinate and leader, and a wall stops a wolf. The
    leaders change after each iteration, and one that is overtaken moves down a place, where the
    authors' code drops it. As published, steps grow with the distance from the origin, which here
    is a corner of the field.
    """
    pack = problem.starts(pack_size)
    fitness = evaluate_each(problem, pack)
    leaders, scores = pack[:LEADERS].copy(), np.zeros(LEADERS) - np.inf
    r = np.empty((2 * LEADERS, problem.dimension))
    while not problem.exhausted:
        problem.observe(fitness)
        promote(pack, fitness, leaders, scores)
        a = a_start * (1 - problem.progress)
        for i in range(pack_size):
            uniforms(rng, r)
            hunt(pack[i], leaders, a, r, problem.upper)
            fitness[i] = problem.evaluate(pack[i])
