"""A hierarchy of cooperative swarms directed by virtual forces.

A *team* is the swarms that work on one stretch of the coordinates. The *context* is the best whole
solution, which supplies the other coordinates when a team scores a particle.
"""

from typing import Any

from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import forces, swarm
from wsnlab.algorithms._steps.cooperation import (
    cooperate,
    cooperation_cost,
    first_team,
    team_at,
)
from wsnlab.algorithms._steps.draws import copy
from wsnlab.algorithms._steps.forces import Forces
from wsnlab.algorithms._steps.swarm import FactorDraws, Pulls
from wsnlab.native import compiled
from wsnlab.search import Evaluator


def _cost(parameters: Any, dimension: int) -> tuple[int, int]:
    """The evaluations of the start, and of one round of the clusters and the top level."""
    start, top = cooperation_cost(parameters, dimension)
    clusters = min(parameters.clusters, dimension // 2)
    return start, top + parameters.swarm_size * (dimension + clusters)


@algorithm("homo-h-vfcpso", needs="positions", geometric=True, cost=_cost)
@compiled
def homo_h_vfcpso(
    problem: Evaluator,
    rng: Generator,
    clusters: int = param(4, valid=(1, 100), tune=(2, 10), doc="groups of mobile sensors"),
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
    """Homogeneous hierarchical `vfcpso`, a baseline of Wang et al. (2012).

    All of it is our reading, since its own paper was not available. The mobile sensors are split
    by number into equal clusters. In each round every cluster does an iteration of `vfcpso` on its
    own sensors with the rest held at the best known, and then a top level does one on all of them.
    The round ends with both levels taking up the best found by either.
    """
    pulls = Pulls(inertia_start, inertia_end, cognitive, social, FactorDraws.COORDINATE, force)
    force_settings = Forces(
        attraction, repulsion, obstacle_repulsion, area_attraction, spacing, reach, max_step
    )
    top, context = first_team(problem, swarm_size)
    starts, fitness, sensors = top.ordinary.position, top.ordinary.fitness, problem.dimension // 2
    count = min(clusters, sensors)
    teams = [
        team_at(starts, fitness, 2 * (c * sensors // count), 2 * ((c + 1) * sensors // count))
        for c in range(count)
    ]
    while not problem.exhausted:
        for team in teams:
            cooperate(problem, rng, team, context, pulls, force_settings)
        cooperate(problem, rng, top, context, pulls, force_settings)
        if problem.best_fitness > context.fitness[0]:
            copy(problem.best, context.vector)
            context.fitness[0] = problem.hold(0, context.vector)
