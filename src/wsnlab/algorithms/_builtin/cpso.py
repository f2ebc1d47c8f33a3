"""Hybrid cooperative particle swarm optimisation."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import swarm
from wsnlab.algorithms._steps.cooperation import (
    cooperation_cost,
    cooperative_search,
)
from wsnlab.algorithms._steps.swarm import FactorDraws, Pulls
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("cpso", cost=cooperation_cost)
@compiled
def cpso(
    problem: Evaluator,
    rng: Generator,
    swarm_size: int = swarm.SWARM_SIZE,
    inertia_start: float = swarm.INERTIA_START,
    inertia_end: float = swarm.INERTIA_END,
    cognitive: float = swarm.COGNITIVE,
    social: float = swarm.SOCIAL,
) -> None:
    """Hybrid cooperative PSO (Wang et al. 2007).

    Each coordinate has a swarm of its own, whose particles are scored within the vector of all
    swarms' bests. Each iteration ends with a step of an ordinary swarm. Before it, that vector
    overwrites one of its particles; after it, its best overwrites a particle of each small swarm.

    Our reading: as in `pso`. A particle's own best keeps the score that it had when it was found.
    """
    pulls = Pulls(inertia_start, inertia_end, cognitive, social, FactorDraws.COORDINATE, 0.0)
    cooperative_search(problem, rng, swarm_size, pulls, None)
