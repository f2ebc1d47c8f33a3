"""A bee colony whose employed bees fly like particles."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import colony
from wsnlab.algorithms._steps.colony import (
    colony_cost,
    found_colony,
    onlooker_phase,
    scout_phase,
    try_trial,
)
from wsnlab.algorithms._steps.draws import (
    copy,
    fittest,
)
from wsnlab.algorithms._steps.swarm import FactorDraws, Pulls, fly, swarm_at
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("vabc", cost=colony_cost, revision=2)
@compiled
def vabc(
    problem: Evaluator,
    rng: Generator,
    colony_size: int = colony.COLONY_SIZE,
    limit: int = colony.LIMIT,
    modification_rate: float = colony.MODIFICATION_RATE,
    inertia: float = param(2.0, valid=(0, 4), tune=(0.0, 2.0), doc="share of the velocity kept"),
    cognitive: float = param(
        2.0, valid=(0, 10), tune=(0.2, 3.0), doc="pull to a source's own best"
    ),
    social: float = param(2.0, valid=(0, 10), tune=(0.2, 3.0), doc="pull to the colony's best"),
) -> None:
    """Velocity-based artificial bee colony (Jagtap and Gomathi).

    `abc` whose employed phase is a PSO step towards the source's own best and the colony's, kept
    only if it is better. A source's own best survives its scouting.

    Our reading: a wall stops the velocity, which the paper's inertia of 2 would otherwise double
    without end. `modification_rate` applies to the onlookers.
    """
    hive = found_colony(problem, colony_size)
    flight = swarm_at(hive.sources, hive.fitness)
    pulls = Pulls(inertia, inertia, cognitive, social, FactorDraws.COORDINATE, 0.0)
    for i in range(len(hive.sources)):
        for j in range(problem.dimension):
            flight.velocity[i, j] = rng.random()
    while not problem.exhausted:
        problem.observe(hive.fitness)
        for i in range(len(hive.sources)):
            leader = flight.own_best[fittest(flight.own_fitness)]
            copy(hive.sources[i], flight.position[i])
            fly(problem, rng, flight, i, leader, pulls, np.int64(0), problem.dimension)
            copy(flight.position[i], hive.trial)
            try_trial(problem, hive, i)
        onlooker_phase(problem, rng, hive, modification_rate)
        for i in range(len(hive.sources)):
            if hive.fitness[i] > flight.own_fitness[i]:
                flight.own_fitness[i] = hive.fitness[i]
                copy(hive.sources[i], flight.own_best[i])
        scout_phase(problem, rng, hive, limit)
