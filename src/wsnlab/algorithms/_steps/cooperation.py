"""The steps of hybrid cooperative PSO: a small swarm for each coordinate, and an ordinary one.

The *context* is the vector of the small swarms' bests. It is held in slot 0, so that scoring a
small swarm's particle is a one-sensor move.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import copy, evaluate_each, fittest, pick
from wsnlab.algorithms._steps.forces import Forces, force_step
from wsnlab.algorithms._steps.swarm import Pulls, Swarm, advance, inertia, swarm_at, swarm_step
from wsnlab.native import compiled, lean
from wsnlab.search import Evaluator


class Context(NamedTuple):
    """The context vector, and its fitness in an array of one, which can be updated in place."""

    vector: np.ndarray
    fitness: np.ndarray


class Team(NamedTuple):
    """The swarms that work on the coordinates from `first` up to, but not including, `last`.

    Attributes:
        ordinary: The swarm that moves all those coordinates at once.
        small: The one-dimensional swarms. Column j is that of coordinate j.
        scores: Row `j - first` has the fitness of each particle's own best in swarm j.
    """

    ordinary: Swarm
    small: Swarm
    scores: np.ndarray
    first: int
    last: int


def cooperation_cost(parameters: Any, dimension: int) -> tuple[int, int]:
    """The evaluations of the start, and of one iteration of all the swarms."""
    return parameters.swarm_size + 1, parameters.swarm_size * (dimension + 1)


@compiled
def first_team(problem: Evaluator, size: int) -> tuple[Team, Context]:
    """A team for all coordinates on the shared first solutions, whose best is the context."""
    starts = problem.starts(size)
    fitness = evaluate_each(problem, starts)
    problem.observe(fitness)
    context = Context(starts[fittest(fitness)].copy(), np.empty(1))
    context.fitness[0] = problem.hold(0, context.vector)
    return team_at(starts, fitness, np.int64(0), problem.dimension), context


@compiled
def team_at(starts: np.ndarray, fitness: np.ndarray, first: int, last: int) -> Team:
    """A team whose particles are at rest at `starts`, which scored `fitness`."""
    scores = np.empty((last - first, fitness.size))
    for j in range(last - first):
        copy(fitness, scores[j])
    return Team(swarm_at(starts, fitness), swarm_at(starts, fitness), scores, first, last)


@lean
def replaceable(rng: Generator, fitness: np.ndarray) -> int:
    """A random particle of the first half that is not the swarm's best; -1 if there is none."""
    half, best = fitness.size // 2, fittest(fitness)
    choices = half - (best < half)
    if not choices:
        return -1
    chosen = pick(rng, choices)
    return chosen + (chosen >= best)


@lean
def small_swarms_step(
    problem: Evaluator,
    rng: Generator,
    team: Team,
    context: Context,
    pulls: Pulls,
    forces: Forces | None,
) -> None:
    """Move each coordinate's particles, and score each by putting its value into the context."""
    x = team.small.position
    v = team.small.velocity
    own_best = team.small.own_best
    vector = context.vector
    for j in range(team.first, team.last):
        if problem.exhausted:
            return
        w, scores = inertia(problem, pulls), team.scores[j - team.first]
        for i in range(len(x)):
            speed = w * v[i, j] + pulls.cognitive * rng.random() * (own_best[i, j] - x[i, j])
            speed += pulls.social * rng.random() * (vector[j] - x[i, j])
            if forces is not None and pulls.force:
                # The position of this coordinate's sensor, with the particle's value put in.
                position = (vector[j - 1], x[i, j]) if j % 2 else (x[i, j], vector[j + 1])
                step = force_step(problem, forces, vector, j // 2, position[0], position[1])
                speed += pulls.force * rng.random() * step[j % 2]
            x[i, j], v[i, j] = advance(x[i, j], speed, problem.upper[j])
            fitness = problem.nudge(0, j, x[i, j])
            if fitness > scores[i]:
                own_best[i, j], scores[i] = x[i, j], fitness
            if fitness > context.fitness[0]:
                problem.accept()
                vector[j], context.fitness[0] = x[i, j], fitness


@lean
def cooperate(
    problem: Evaluator,
    rng: Generator,
    team: Team,
    context: Context,
    pulls: Pulls,
    forces: Forces | None,
) -> None:
    """One iteration: the small swarms, then the ordinary one, each passing on its best."""
    ordinary = team.ordinary
    small_swarms_step(problem, rng, team, context, pulls, forces)
    chosen = replaceable(rng, ordinary.own_fitness)
    for i in range(len(ordinary.position)):
        for j in range(problem.dimension):
            if i == chosen or not team.first <= j < team.last:
                # The chosen particle becomes the context. The others take from it the coordinates
                # that this team does not move.
                ordinary.position[i, j] = context.vector[j]
    swarm_step(problem, rng, ordinary, pulls, forces, team.first, team.last, np.int64(1))
    best = ordinary.own_best[fittest(ordinary.own_fitness)]
    for j in range(team.first, team.last):
        i = replaceable(rng, team.scores[j - team.first])
        if i >= 0:
            team.small.position[i, j] = best[j]


@compiled
def cooperative_search(
    problem: Evaluator, rng: Generator, size: int, pulls: Pulls, forces: Forces | None
) -> None:
    """Run one team, from the shared first solutions to the end of the budget."""
    team, context = first_team(problem, size)
    while not problem.exhausted:
        cooperate(problem, rng, team, context, pulls, forces)
