"""Cooperative particle swarm optimisation directed by virtual forces."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import forces, swarm
from wsnlab.algorithms._steps.cooperation import (
    cooperation_cost,
    cooperative_search,
)
from wsnlab.algorithms._steps.forces import Forces
from wsnlab.algorithms._steps.swarm import FactorDraws, Pulls
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("vfcpso", needs="positions", geometric=True, cost=cooperation_cost)
@compiled
def vfcpso(
    problem: Evaluator,
    rng: Generator,
    swarm_size: int = swarm.SWARM_SIZE,
    inertia_start: float = swarm.INERTIA_START,
    inertia_end: float = swarm.INERTIA_END,
    cognitive: float = swarm.COGNITIVE,
    social: float = swarm.SOCIAL,
    force: float = forces.FORCE,
    attraction: float = forces.ATTRACTION,
    repulsion: float = forces.REPULSION,
    obstacle_repulsion: float = forces.OBSTACLE_REPULSION,
    area_attraction: float = forces.AREA_ATTRACTION,
    spacing: float = forces.SPACING,
    reach: float = forces.REACH,
    max_step: float = forces.MAX_STEP,
) -> None:
    """Virtual-force co-evolutionary PSO (Wang et al. 2007).

    `cpso`, with force * r3 * (the step of `virtual-force`) added to every velocity.

    Our reading: a small swarm's particle feels the force on its sensor within the vector of bests.
    """
    pulls = Pulls(inertia_start, inertia_end, cognitive, social, FactorDraws.COORDINATE, force)
    force_settings = Forces(
        attraction, repulsion, obstacle_repulsion, area_attraction, spacing, reach, max_step
    )
    cooperative_search(problem, rng, swarm_size, pulls, force_settings)
