"""Particle swarm optimisation."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import swarm
from wsnlab.algorithms._steps.swarm import FactorDraws, Pulls, swarm_cost, swarm_search
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("pso", cost=swarm_cost)
@compiled
def pso(
    problem: Evaluator,
    rng: Generator,
    swarm_size: int = swarm.SWARM_SIZE,
    inertia_start: float = swarm.INERTIA_START,
    inertia_end: float = swarm.INERTIA_END,
    cognitive: float = swarm.COGNITIVE,
    social: float = swarm.SOCIAL,
    draws: FactorDraws = swarm.DRAWS,
    renew_after: int = swarm.RENEW_AFTER,
    coarsest: int = swarm.COARSEST,
) -> None:
    """Particle swarm optimisation with an inertia that falls linearly.

    v = w v + c1 r1 (own best - x) + c2 r2 (swarm's best - x). Ozturk et al. (2011) print one r1
    and r2 for a whole particle, which is `draws = "particle"`. The default departs from that: it
    is standard PSO, which draws them for each coordinate.

    Our reading: particles start at rest, a wall stops them, and a new best leads the very next
    particle. `renew_after` and `coarsest` are options of Wang et al. (2007). A coarse grid guides
    the swarm alone: each evaluation costs the same, and the referee keeps the true best.
    """
    pulls = Pulls(inertia_start, inertia_end, cognitive, social, draws, 0.0)
    swarm_search(problem, rng, swarm_size, pulls, None, renew_after, coarsest)
