"""Biogeography-based optimisation."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import (
    anywhere,
    copy,
    evaluate_each,
    fittest,
    pick,
    roulette,
)
from wsnlab.algorithms._steps.genetics import best_first
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@compiled
def migration_rates(
    size: int, immigration: float, emigration: float
) -> tuple[np.ndarray, np.ndarray]:
    """The immigration and the emigration rate of each habitat, from the best to the worst.

    Of N habitats, the i-th best has S = N - i species.
    """
    inward, outward = np.empty(size), np.empty(size)
    for rank in range(size):
        fullness = (size - 1 - rank) / size
        inward[rank], outward[rank] = immigration * (1 - fullness), emigration * fullness
    return inward, outward


@compiled
def mutation_rates(inward: np.ndarray, outward: np.ndarray, mutation: float) -> np.ndarray:
    """Each habitat's mutation rate, mutation (1 - P / max P).

    P(S) is the steady-state probability of S species: P(S + 1) outward(S + 1) = P(S) inward(S).
    """
    log_p = np.zeros(inward.size)
    for rank in range(inward.size - 2, -1, -1):
        log_p[rank] = log_p[rank + 1] + math.log(inward[rank + 1] / outward[rank])
    top, rates = log_p[fittest(log_p)], np.empty(inward.size)
    for rank in range(inward.size):
        rates[rank] = mutation * (1 - math.exp(log_p[rank] - top))
    return rates


@compiled
def migrate(
    rng: Generator,
    habitats: np.ndarray,
    inward: np.ndarray,
    outward: np.ndarray,
    modification: float,
) -> np.ndarray:
    """The new habitats. Each coordinate may come from an old one, picked by its emigration."""
    new = habitats.copy()
    for i in range(len(new)):
        if rng.random() < modification:
            for j in range(new.shape[1]):
                if rng.random() < inward[i]:
                    new[i, j] = habitats[roulette(rng, outward), j]
    return new


@compiled
def clear_duplicates(problem: Evaluator, rng: Generator, habitats: np.ndarray) -> None:
    """Redraw one coordinate of each habitat that equals an earlier one."""
    for i in range(len(habitats)):
        for earlier in range(i):
            j = 0
            while j < problem.dimension and habitats[i, j] == habitats[earlier, j]:
                j += 1
            if j == problem.dimension:
                j = pick(rng, problem.dimension)
                habitats[i, j] = anywhere(problem, rng, j)


@algorithm("bbo", cost=lambda parameters, _: (parameters.population, parameters.population))
@compiled
def bbo(
    problem: Evaluator,
    rng: Generator,
    population: int = param(30, valid=(4, 10_000), tune=(6, 200), log=True, doc="habitats"),
    modification: float = param(1.0, valid=(0, 1), doc="the chance that a habitat takes migrants"),
    immigration: float = param(
        1.0, valid=(1e-6, 1), tune=(0.05, 1.0), doc="the highest immigration rate"
    ),
    emigration: float = param(
        1.0, valid=(1e-6, 1), tune=(0.05, 1.0), doc="the highest emigration rate"
    ),
    mutation: float = param(
        0.005, valid=(0, 1), tune=(0.001, 0.2), log=True, doc="the highest mutation rate"
    ),
    elites: int = param(2, valid=(0, 1000), doc="the best, kept unchanged; at most all but one"),
) -> None:
    """Biogeography-based optimisation (Simon 2008), as Wang et al. (2012) apply it.

    Good habitats give coordinates to poor ones, and habitats with an unlikely number of species
    mutate most.

    Our reading: immigration is not rescaled to [0, 1], which would cancel `immigration`. The
    probabilities of the species counts are the birth-death equation's steady state. `emigration`
    cancels in the choice of donor, and acts through those probabilities on who mutates.
    """
    inward, outward = migration_rates(population, immigration, emigration)
    rates = mutation_rates(inward, outward, mutation)
    habitats = problem.starts(population)
    habitats, fitness = best_first(habitats, evaluate_each(problem, habitats))
    while not problem.exhausted:
        problem.observe(fitness)
        new = migrate(rng, habitats, inward, outward, modification)
        for i in range(population):
            for j in range(problem.dimension):
                if rng.random() < rates[i]:
                    new[i, j] = anywhere(problem, rng, j)
        clear_duplicates(problem, rng, new)
        new, scores = best_first(new, evaluate_each(problem, new))
        for elite in range(min(elites, population - 1)):
            copy(habitats[elite], new[-1 - elite])
            scores[-1 - elite] = fitness[elite]
        habitats, fitness = best_first(new, scores)
