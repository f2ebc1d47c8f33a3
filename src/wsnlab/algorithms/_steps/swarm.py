"""The steps of a particle swarm."""

from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._steps.draws import anywhere, copy, evaluate_each, fittest, within
from wsnlab.algorithms._steps.forces import Forces, force_steps
from wsnlab.native import compiled, inlined, lean, spliced
from wsnlab.search import Evaluator

SWARM_SIZE = param(20, valid=(2, 10_000), tune=(5, 200), log=True, doc="particles")
INERTIA_START = param(0.9, valid=(0, 4), tune=(0.2, 1.0), doc="inertia at the start")
INERTIA_END = param(0.4, valid=(0, 4), tune=(0.0, 0.9), doc="inertia when the budget ends")
COGNITIVE = param(1.0, valid=(0, 10), tune=(0.2, 3.0), doc="pull towards a particle's own best")
SOCIAL = param(1.0, valid=(0, 10), tune=(0.2, 3.0), doc="pull towards the swarm's best")
DRAWS = param("coordinate", doc="draw r1 and r2 for each coordinate, or once for a particle")
RENEW_AFTER = param(
    0, valid=(0, np.inf), doc="iterations without progress before velocities are redrawn; 0: never"
)
COARSEST = replace(
    param(1, valid=(1, 64), doc="judge by every n-th cell at first, and refine the grid down to 1"),
    revision=2,
)


class FactorDraws(IntEnum):
    """Whether the random factors are drawn for each coordinate, or once for a particle."""

    COORDINATE = 0
    PARTICLE = 1


class Pulls(NamedTuple):
    """The coefficients of the velocity equation, which `fly` gives."""

    inertia_start: float
    inertia_end: float
    cognitive: float
    social: float
    draws: FactorDraws
    force: float


class Swarm(NamedTuple):
    """The particles, with a row or an entry for each.

    `drift` and `draws` are scratch for the particle that is moving: its steps by the virtual
    forces, and its random factors r1, r2 and r3.
    """

    position: np.ndarray
    velocity: np.ndarray
    fitness: np.ndarray
    own_best: np.ndarray
    own_fitness: np.ndarray
    drift: np.ndarray
    draws: np.ndarray


def swarm_cost(parameters: Any, _: int) -> tuple[int, int]:
    """The evaluations of the start, and of one iteration."""
    return parameters.swarm_size, parameters.swarm_size


@compiled
def swarm_at(positions: np.ndarray, fitness: np.ndarray) -> Swarm:
    """A swarm whose particles are at rest at these positions, which are also their own bests."""
    velocity, drift = np.zeros(positions.shape), np.zeros(positions.shape[1])
    draws = np.zeros((3, positions.shape[1]))
    return Swarm(
        positions.copy(), velocity, fitness.copy(), positions.copy(), fitness.copy(), drift, draws
    )


@inlined
def inertia(problem: Evaluator, pulls: Pulls) -> float:
    """The inertia weight w, which changes linearly over the budget."""
    return pulls.inertia_start + (pulls.inertia_end - pulls.inertia_start) * problem.progress


@inlined
def advance(x: float, velocity: float, upper: float) -> tuple[float, float]:
    """The new position and velocity of one coordinate. A wall stops the particle."""
    inside = within(x + velocity, upper)
    return inside, velocity if inside == x + velocity else 0.0


@inlined
def draw_factors(rng: Generator, swarm: Swarm, pulls: Pulls, first: int, last: int) -> None:
    """Fill `swarm.draws` with r1, r2 and r3. Drawing them beforehand lets `fly` be vectorised."""
    r1 = r2 = r3 = 0.0
    for j in range(np.uint64(first), np.uint64(last)):
        if j == first or pulls.draws == FactorDraws.COORDINATE:
            r1, r2 = rng.random(), rng.random()
            r3 = rng.random() if pulls.force else 0.0
        swarm.draws[0, j], swarm.draws[1, j], swarm.draws[2, j] = r1, r2, r3


@lean
def fly(
    problem: Evaluator,
    rng: Generator,
    swarm: Swarm,
    i: int,
    leader: np.ndarray,
    pulls: Pulls,
    first: int,
    last: int,
) -> None:
    """Move particle i in the coordinates from `first` up to, but not including, `last`.

    v = w v + c1 r1 (own best - x) + c2 r2 (leader - x) + force r3 drift.
    """
    x, v, own, w = swarm.position[i], swarm.velocity[i], swarm.own_best[i], inertia(problem, pulls)
    r1, r2, r3, upper = swarm.draws[0], swarm.draws[1], swarm.draws[2], problem.upper
    draw_factors(rng, swarm, pulls, first, last)
    for j in range(np.uint64(first), np.uint64(last)):
        speed = w * v[j] + pulls.cognitive * r1[j] * (own[j] - x[j])
        speed += pulls.social * r2[j] * (leader[j] - x[j]) + pulls.force * r3[j] * swarm.drift[j]
        x[j], v[j] = advance(x[j], speed, upper[j])


@lean
def fitness_at_stride(problem: Evaluator, x: np.ndarray, stride: int) -> float:
    """The fitness, or with a stride above 1 the coverage of every stride-th row and column."""
    if stride == 1:
        return problem.evaluate(x)
    problem.hold(0, x)
    step = stride * problem.cell
    rows, columns = max(1, int(problem.upper[1] / step)), max(1, int(problem.upper[0] / step))
    missed = 0.0
    for row in range(rows):
        for column in range(columns):
            missed += problem.uncovered(0, (column + 0.5) * step, (row + 0.5) * step)
    return 1 - missed / (rows * columns)


@lean
def swarm_step(
    problem: Evaluator,
    rng: Generator,
    swarm: Swarm,
    pulls: Pulls,
    forces: Forces | None,
    first: int,
    last: int,
    stride: int,
) -> None:
    """Move and score each particle in turn. A new best leads the very next particle."""
    best = fittest(swarm.own_fitness)
    for i in range(len(swarm.position)):
        if problem.exhausted:
            return
        if forces is not None and pulls.force:
            force_steps(problem, forces, swarm.position[i], swarm.drift)
        fly(problem, rng, swarm, i, swarm.own_best[best], pulls, first, last)
        swarm.fitness[i] = fitness = fitness_at_stride(problem, swarm.position[i], stride)
        if fitness > swarm.own_fitness[i]:
            best = i if fitness > swarm.own_fitness[best] else best
            swarm.own_fitness[i] = fitness
            copy(swarm.position[i], swarm.own_best[i])
    if stride == 1:
        problem.observe(swarm.fitness)


@lean
def renew_velocities(problem: Evaluator, rng: Generator, swarm: Swarm) -> None:
    """Redraw each velocity as half the way to a random point."""
    for i in range(len(swarm.position)):
        for j in range(problem.dimension):
            swarm.velocity[i, j] = (anywhere(problem, rng, j) - swarm.position[i, j]) / 2


@spliced
def swarm_search(
    problem: Evaluator,
    rng: Generator,
    size: int,
    pulls: Pulls,
    forces: Forces | None,
    renew_after: int,
    coarsest: int,
) -> None:
    """Run an ordinary swarm, from the shared first solutions to the end of the budget."""
    starts = problem.starts(size)
    swarm = swarm_at(starts, evaluate_each(problem, starts))
    problem.observe(swarm.fitness)
    stride, stalled = 1, 0
    while not problem.exhausted:
        wanted = coarsest - int(coarsest * problem.progress) if problem.cell else 1
        if wanted != stride:
            # Scores on different grids cannot be compared, so the own bests are scored again.
            stride = wanted
            for i in range(size):
                swarm.own_fitness[i] = fitness_at_stride(problem, swarm.own_best[i], stride)
        before = problem.best_fitness
        swarm_step(problem, rng, swarm, pulls, forces, np.int64(0), problem.dimension, stride)
        stalled = 0 if problem.best_fitness > before else stalled + 1
        if stalled == renew_after > 0:
            renew_velocities(problem, rng, swarm)
            stalled = 0
