"""Particle swarm optimisation directed by virtual forces."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import forces, swarm
from wsnlab.algorithms._steps.forces import Forces
from wsnlab.algorithms._steps.swarm import FactorDraws, Pulls, swarm_cost, swarm_search
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("vfpso", needs="positions", geometric=True, cost=swarm_cost)
@compiled
def vfpso(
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
    force: float = forces.FORCE,
    attraction: float = forces.ATTRACTION,
    repulsion: float = forces.REPULSION,
    obstacle_repulsion: float = forces.OBSTACLE_REPULSION,
    area_attraction: float = forces.AREA_ATTRACTION,
    spacing: float = forces.SPACING,
    reach: float = forces.REACH,
    max_step: float = forces.MAX_STEP,
) -> None:
    """Virtual-force PSO (Wang et al. 2007).

    `pso`, with force * r3 * (the step of `virtual-force` for that particle) added to the velocity.
    """
    pulls = Pulls(inertia_start, inertia_end, cognitive, social, draws, force)
    force_settings = Forces(
        attraction, repulsion, obstacle_repulsion, area_attraction, spacing, reach, max_step
    )
    swarm_search(problem, rng, swarm_size, pulls, force_settings, renew_after, coarsest)
