"""A genetic algorithm whose genes are sensors."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import (
    copy,
    evaluate_each,
    pick,
    stepped,
)
from wsnlab.algorithms._steps.genetics import Crossover, best_first, breeding_cost, parse, splice
from wsnlab.native import compiled, inlined
from wsnlab.referee import Evaluator


@inlined
def tournament(rng: Generator, population: int) -> int:
    """The better of two random members of a population that is sorted best first."""
    return min(pick(rng, population), pick(rng, population))


@algorithm("ga", needs="sensors", cost=breeding_cost)
@compiled
def ga(
    problem: Evaluator,
    rng: Generator,
    population: int = param(10, valid=(4, 10_000), tune=(6, 200), log=True, doc="individuals"),
    crossover: Crossover = param(
        "uniform",
        tune=("uniform", "one-point", "two-point", "parsing"),
        doc="how parents are combined",
    ),
    crossover_rate: float = param(
        0.9, valid=(0, 1), tune=(0.1, 1.0), doc="the chance of a crossover"
    ),
    mutation: float = param(
        0.05, valid=(0, 1), tune=(0.005, 0.5), log=True, doc="the chance that a sensor takes a step"
    ),
    sigma: float = param(
        10.0, valid=(0, np.inf), tune=(0.5, 50.0), log=True, doc="that step's size in metres"
    ),
    elites: int = param(1, valid=(0, 1000), doc="the best, kept unchanged; at most all but one"),
) -> None:
    """The genetic algorithm of Ko and Gagnon (2015), with their parsing crossover as a choice.

    A gene is one sensor's position, and any bearing. Parsing takes no position twice, inherits
    those that both parents have, and prefers of the rest those far from the ones already taken.

    Our reading: parents win tournaments of two, and one elite survives. Parsing treats positions in
    one cell as the same, and draws in proportion to the distance from the nearest one taken.
    """
    parents, width = problem.starts(population), problem.coordinates
    fitness = evaluate_each(problem, parents)
    while not problem.exhausted:
        problem.observe(fitness)
        parents, fitness = best_first(parents, fitness)
        children = parents.copy()
        for i in range(min(elites, population - 1), population):
            mother = parents[tournament(rng, population)]
            father = parents[tournament(rng, population)]
            child = children[i]
            if rng.random() >= crossover_rate:
                copy(mother, child)
            elif crossover == Crossover.PARSING:
                parse(problem, rng, mother, father, child)
            else:
                splice(rng, crossover, width, mother, father, child)
            for sensor in range(child.size // width):
                if rng.random() < mutation:
                    for j in range(width * sensor, width * (sensor + 1)):
                        child[j] = stepped(problem, rng, j, child[j], sigma)
            fitness[i] = problem.evaluate(child)
        parents = children
