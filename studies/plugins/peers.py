"""Outside optimisers, as plug-ins. They need the `peers` extra.

Each starts from the shared first candidates, and has its schedule stretched over the budget.
"""

from typing import Any

import cma
import numpy as np
import pygmo
from numpy.random import Generator

import wsnlab
from wsnlab import Problem, param


class Objective:
    """A problem as pygmo wants it: to be minimised."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def fitness(self, x: np.ndarray) -> list[float]:
        return [-self.problem.evaluate(x)]

    def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.lower, self.problem.upper


def seed_from(rng: Generator) -> int:
    return int(rng.integers(1, 2**31))


def evolve(problem: Problem, size: int, method: Any) -> None:
    """Run a pygmo algorithm until the budget ends it."""
    population = pygmo.population(Objective(problem), seed=0)
    for x in problem.starts(size):
        population.push_back(x)
    algorithm = pygmo.algorithm(method)
    while not problem.exhausted:
        population = algorithm.evolve(population)


@wsnlab.algorithm("pygmo-annealing")
def pygmo_annealing(
    problem: Problem,
    rng: Generator,
    temperature_start: float = param(3e-3, valid=(1e-4, 1e3), tune=(1e-4, 0.1), log=True),
    temperature_end: float = param(1e-5, valid=(1e-12, 9e-5), tune=(1e-7, 9e-5), log=True),
    bin_size: int = param(1, valid=(1, 1000), tune=(1, 20), doc="sweeps between adjustments"),
) -> None:
    """pygmo's simulated annealing (Corana et al. 1987), which adapts each coordinate's step."""
    stages = max(1, problem.budget // (problem.dimension * bin_size))
    method = pygmo.simulated_annealing(
        temperature_start, temperature_end, stages, 1, bin_size, seed=seed_from(rng)
    )
    evolve(problem, 1, method)


@wsnlab.algorithm("pygmo-bee-colony")
def pygmo_bee_colony(
    problem: Problem,
    rng: Generator,
    sources: int = param(10, valid=(2, 1000), tune=(2, 50), log=True),
    limit: int = param(100, valid=(1, 10**9), tune=(10, 5000), log=True),
) -> None:
    """pygmo's artificial bee colony, set like `abc`."""
    evolve(problem, sources, pygmo.bee_colony(problem.budget, limit, seed_from(rng)))


@wsnlab.algorithm("pygmo-sade")
def pygmo_sade(
    problem: Problem,
    rng: Generator,
    population: int = param(10, valid=(7, 1000), tune=(7, 100), log=True),
) -> None:
    """pygmo's self-adaptive differential evolution (jDE), never stopping early."""
    evolve(problem, population, pygmo.sade(problem.budget, ftol=0, xtol=0, seed=seed_from(rng)))


@wsnlab.algorithm("cma-restarts")
def cma_restarts(
    problem: Problem,
    rng: Generator,
    sigma: float = param(
        0.1, valid=(1e-6, 1), tune=(0.01, 0.5), log=True, doc="share of the field"
    ),
) -> None:
    """CMA-ES that doubles its population and starts afresh whenever it stalls (IPOP)."""
    size, x = 4 + int(3 * np.log(problem.dimension)), problem.starts(1)[0] / problem.upper
    while not problem.exhausted:
        options = {"bounds": [0, 1], "popsize": size, "seed": seed_from(rng), "verbose": -9}
        # Steps far below a cell change nothing, so the search has ended by then.
        options["tolx"] = problem.cell / problem.upper.max() / 50 or 1e-4
        strategy = cma.CMAEvolutionStrategy(x, sigma, options)
        while not strategy.stop():
            batch = strategy.ask()
            strategy.tell(batch, [-problem.evaluate(one * problem.upper) for one in batch])
        size, x = 2 * size, rng.random(problem.dimension)
