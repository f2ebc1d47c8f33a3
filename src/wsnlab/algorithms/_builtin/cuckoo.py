"""Cuckoo search."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import copy, evaluate_each, fittest, shuffle, uniforms, within
from wsnlab.native import compiled, inlined
from wsnlab.search import Evaluator


@inlined
def mantegna_sigma(beta: float) -> float:
    """The sigma with which sigma u / |v|^(1 / beta), of normal u and v, is a Levy step."""
    numerator = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    return (numerator / (math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2))) ** (1 / beta)


@inlined
def levy_step(rng: Generator, beta: float) -> float:
    """A Levy step by Mantegna's method, without its factor sigma, times a normal number."""
    u, v, normal = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return normal * u / abs(v) ** (1 / beta)


@inlined
def offer(
    problem: Evaluator, solution: np.ndarray, members: np.ndarray, fitness: np.ndarray, i: int
) -> None:
    """Score a solution, and unless it is worse make it member i."""
    found = problem.evaluate(solution)
    if found >= fitness[i]:
        copy(solution, members[i])
        fitness[i] = found


@algorithm("cuckoo", cost=lambda p, _: (p.nests, 2 * p.nests))
@compiled
def cuckoo(
    problem: Evaluator,
    rng: Generator,
    nests: int = param(25, valid=(2, 10_000), tune=(4, 100), log=True, doc="one egg in each"),
    discovery: float = param(
        0.25, valid=(0, 1), tune=(0.0, 1.0), doc="pa: a walk moves a coordinate with chance 1 - pa"
    ),
    step: float = param(
        0.01, valid=(0, 100), tune=(0.001, 1.0), log=True, doc="alpha, the scale of a flight"
    ),
    exponent: float = param(1.5, valid=(0.3, 1.99), tune=(1.0, 1.99), doc="beta, of Levy's law"),
) -> None:
    """Cuckoo search (Yang and Deb 2009), as the program in their paper of 2010 has it.

    Each nest takes a Levy flight, scaled by its distance from the best. Then each walks by a random
    share of the difference of two nests. Either move is kept unless it is worse.

    Our reading: the papers' pseudo-code flies one cuckoo and abandons the worst nests. Their
    program, which is what others run, does as above. It moves a coordinate when a draw is above pa,
    not below, and so do we. A wall stops a move.
    """
    eggs, upper = problem.starts(nests), problem.upper
    fitness, laid = evaluate_each(problem, eggs), eggs.copy()
    scale, r = step * mantegna_sigma(exponent), np.empty((1, problem.dimension))
    best, one, other = np.empty(problem.dimension), np.arange(nests), np.arange(nests)
    while not problem.exhausted:
        problem.observe(fitness)
        copy(eggs[fittest(fitness)], best)
        for i in range(nests):
            for j in range(best.size):
                x = eggs[i, j]
                laid[i, j] = within(x + scale * levy_step(rng, exponent) * (x - best[j]), upper[j])
            offer(problem, laid[i], eggs, fitness, i)

        shuffle(rng, one)
        shuffle(rng, other)
        share = rng.random()
        for i in range(nests):
            uniforms(rng, r)
            for j in range(best.size):
                walk = share * (eggs[one[i], j] - eggs[other[i], j]) * (r[0, j] > discovery)
                laid[i, j] = within(eggs[i, j] + walk, upper[j])
        for i in range(nests):
            offer(problem, laid[i], eggs, fitness, i)
