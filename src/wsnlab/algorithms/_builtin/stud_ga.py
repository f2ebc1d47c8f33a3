"""A genetic algorithm in which the best individual fathers every child."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import (
    anywhere,
    baseline,
    copy,
    evaluate_each,
    roulette,
)
from wsnlab.algorithms._steps.genetics import Crossover, best_first, breeding_cost, splice
from wsnlab.native import compiled
from wsnlab.search import Evaluator

_SPLICES = ("one-point", "two-point", "uniform")


@algorithm("stud-ga", cost=breeding_cost)
@compiled
def stud_ga(
    problem: Evaluator,
    rng: Generator,
    population: int = param(30, valid=(4, 10_000), tune=(6, 200), log=True, doc="individuals"),
    crossover: Crossover = param(
        "one-point", choices=_SPLICES, tune=_SPLICES, doc="how parents are combined"
    ),
    crossover_rate: float = param(
        1.0, valid=(0, 1), tune=(0.1, 1.0), doc="the chance of a crossover"
    ),
    mutation: float = param(
        0.01,
        valid=(0, 1),
        tune=(0.001, 0.2),
        log=True,
        doc="the chance that a coordinate is redrawn",
    ),
    elites: int = param(2, valid=(0, 1000), doc="the best, kept unchanged; at most all but one"),
) -> None:
    """The stud genetic algorithm, a baseline of Wang et al. (2012).

    One parent of every child is the best individual, and the other comes by roulette on fitness.

    Our reading: one-point crossover between coordinates, with the stud on a random side. Without
    a crossover the child copies the other parent. If a fitness is negative, the roulette counts
    from the worst.
    """
    parents = problem.starts(population)
    fitness = evaluate_each(problem, parents)
    while not problem.exhausted:
        problem.observe(fitness)
        parents, ranked = best_first(parents, fitness)
        children, fitness, zero = parents.copy(), ranked.copy(), baseline(ranked)
        for i in range(min(elites, population - 1), population):
            child, mate = children[i], 1 + roulette(rng, ranked[1:], zero)
            copy(parents[mate], child)
            if rng.random() < crossover_rate:
                mother, father = (0, mate) if rng.random() < 0.5 else (mate, 0)
                splice(rng, crossover, np.int64(1), parents[mother], parents[father], child)
            for j in range(child.size):
                if rng.random() < mutation:
                    child[j] = anywhere(problem, rng, j)
            fitness[i] = problem.evaluate(child)
        parents = children
