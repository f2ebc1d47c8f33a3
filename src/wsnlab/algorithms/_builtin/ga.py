"""A genetic algorithm whose genes are sensors, or the values of a problem's variables."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm, other_form
from wsnlab.algorithms._steps.draws import (
    copy,
    evaluate_each,
    pick,
    stepped,
)
from wsnlab.algorithms._steps.genetics import Crossover, best_first, breeding_cost, parse, splice
from wsnlab.algorithms._steps.variables import mutate_at, order_crossover
from wsnlab.native import compiled, inlined
from wsnlab.search import BEGIN, END, TYPE, Evaluator, VariableType, variables_of


@inlined
def tournament(rng: Generator, population: int) -> int:
    """The better of two random members of a population that is sorted best first."""
    return min(pick(rng, population), pick(rng, population))


@algorithm("ga", cost=breeding_cost)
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
        0.05, valid=(0, 1), tune=(0.005, 0.5), log=True, doc="the chance that a gene mutates"
    ),
    sigma: float = param(
        10.0,
        valid=(0, np.inf),
        tune=(0.5, 50.0),
        log=True,
        doc="the size of a step, in metres or per cent of a range",
    ),
    elites: int = param(1, valid=(0, 1000), doc="the best, kept unchanged; at most all but one"),
) -> None:
    """The genetic algorithm of Ko and Gagnon (2015), with their parsing crossover as a choice.

    A gene is one sensor's position, and any bearing. Parsing takes no position twice, inherits
    those that both parents have, and prefers of the rest those far from the ones already taken.

    Our reading: parents win tournaments of two, and one elite survives. Parsing treats positions in
    one cell as the same, and draws in proportion to the distance from the nearest one taken.

    On a problem without positions, a gene is one value of a variable. A real or an integer mutates
    by a Gaussian step of `sigma` per cent of its range, and a bit flips. A permutation is crossed
    by Davis's order crossover, and mutates by a reversal, a move or a swap. Parsing is uniform
    there.
    """
    evolve(problem, rng, None, population, crossover, crossover_rate, mutation, sigma, elites)


@compiled
def ga_on_variables(
    problem: Evaluator,
    rng: Generator,
    population: int,
    crossover: Crossover,
    crossover_rate: float,
    mutation: float,
    sigma: float,
    elites: int,
) -> None:
    """`ga`, with the operators that suit each variable's type."""
    variables = variables_of(problem)
    evolve(problem, rng, variables, population, crossover, crossover_rate, mutation, sigma, elites)


@compiled
def evolve(
    problem: Evaluator,
    rng: Generator,
    variables: np.ndarray | None,
    population: int,
    crossover: Crossover,
    crossover_rate: float,
    mutation: float,
    sigma: float,
    elites: int,
) -> None:
    """Breed one generation after another, until the budget ends.

    `variables` has a row for each variable, with its type and its place in the vector. It is None
    if the genes are sensors, and Numba then leaves the variables' operators uncompiled.
    """
    parents = problem.starts(population)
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
            elif variables is not None:
                cross_variables(rng, variables, crossover, mother, father, child)
            elif crossover == Crossover.PARSING:
                parse(problem, rng, mother, father, child)
            else:
                splice(rng, crossover, problem.coordinates, mother, father, child)
            if variables is not None:
                mutate_variables(problem, rng, child, mutation, sigma)
            else:
                mutate_sensors(problem, rng, child, mutation, sigma)
            fitness[i] = problem.evaluate(child)
        parents = children


@inlined
def mutate_sensors(
    problem: Evaluator, rng: Generator, child: np.ndarray, rate: float, sigma: float
) -> None:
    """With the chance `rate` for each sensor, move all its coordinates by a Gaussian step."""
    width = problem.coordinates
    for sensor in range(child.size // width):
        if rng.random() < rate:
            for j in range(width * sensor, width * (sensor + 1)):
                child[j] = stepped(problem, rng, j, child[j], sigma)


@inlined
def mutate_variables(
    problem: Evaluator, rng: Generator, child: np.ndarray, rate: float, sigma: float
) -> None:
    """With the chance `rate` for each value, mutate it as suits its variable's type."""
    for j in range(child.size):
        if rng.random() < rate:
            mutate_at(problem, rng, child, j, sigma)


@compiled
def cross_variables(
    rng: Generator,
    variables: np.ndarray,
    crossover: Crossover,
    mother: np.ndarray,
    father: np.ndarray,
    child: np.ndarray,
) -> None:
    """Cross each variable by itself, with `splice`, or if it is a permutation by its order."""
    if crossover == Crossover.PARSING:
        crossover = Crossover.UNIFORM
    for row in range(len(variables)):
        own = slice(variables[row, BEGIN], variables[row, END])
        if variables[row, TYPE] == VariableType.PERMUTATION:
            order_crossover(rng, mother[own], father[own], child[own])
        else:
            splice(rng, crossover, np.int64(1), mother[own], father[own], child[own])


other_form("ga", ga_on_variables, lambda scene: not scene.positional)
