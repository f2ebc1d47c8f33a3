"""Multi-objective particle swarm optimisation."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.dominance import dominates, measure_each
from wsnlab.algorithms._steps.draws import clamped, copy, pick, roulette
from wsnlab.native import compiled, lean
from wsnlab.search import Evaluator


class Repository(NamedTuple):
    """The non-dominated positions, with one row to spare. Callers keep the number in use, `size`.

    Attributes:
        values: Each member's measures.
        cubes: The number of each member's hypercube, in a grid over the measures.
        crowds: How many members share each member's hypercube.
    """

    positions: np.ndarray
    values: np.ndarray
    cubes: np.ndarray
    crowds: np.ndarray


@lean
def count_crowds(store: Repository, size: int, divisions: int) -> None:
    """Lay the grid over the members, and find how many share each one's cube."""
    for i in range(size):
        store.cubes[i] = 0
    for n in range(store.values.shape[1]):
        low, high = np.inf, -np.inf
        for i in range(size):
            low, high = min(low, store.values[i, n]), max(high, store.values[i, n])
        for i in range(size if high > low else 0):
            step = int(divisions * (store.values[i, n] - low) / (high - low))
            store.cubes[i] = store.cubes[i] * divisions + min(step, divisions - 1)
    for i in range(size):
        crowd = 0
        for j in range(size):
            crowd += store.cubes[j] == store.cubes[i]
        store.crowds[i] = crowd


@lean
def drop(store: Repository, size: int, row: int) -> int:
    """Remove a member by moving the last one into its row, and return the new size."""
    copy(store.positions[size - 1], store.positions[row])
    copy(store.values[size - 1], store.values[row])
    return size - 1


@lean
def offer(
    rng: Generator, store: Repository, size: int, x: np.ndarray, values: np.ndarray, divisions: int
) -> int:
    """Add a position to the repository unless a member is as good, and return the new size.

    The members that it dominates leave. If the repository is still too full, so does a random
    member of the most crowded cubes.
    """
    for row in range(size):
        better = False
        for n in range(values.size):
            better |= values[n] > store.values[row, n]
        if not better:
            return size
    for row in range(size - 1, -1, -1):
        if dominates(values, store.values[row]):
            size = drop(store, size, row)
    copy(x, store.positions[size])
    copy(values, store.values[size])
    if size + 1 < len(store.values):
        return size + 1
    count_crowds(store, size + 1, divisions)
    leaving, most = 0, 0.0
    for row in range(size + 1):
        crowd = store.crowds[row] + rng.random()
        leaving, most = (row, crowd) if crowd > most else (leaving, most)
    return drop(store, size + 1, leaving)


@lean
def fly(
    problem: Evaluator,
    rng: Generator,
    particle: tuple[np.ndarray, np.ndarray, np.ndarray],
    leader: np.ndarray,
    inertia: float,
) -> None:
    """Move a particle, given as its position, velocity and own best. At a bound it turns round."""
    x, velocity, own = particle
    for j in range(x.size):
        pull = rng.random() * (own[j] - x[j]) + rng.random() * (leader[j] - x[j])
        velocity[j] = inertia * velocity[j] + pull
        wanted = x[j] + velocity[j]
        x[j] = clamped(problem, j, wanted)
        velocity[j] *= 1 if x[j] == wanted else -1


@algorithm("mopso", cost=lambda p, dimension: (p.swarm_size, p.swarm_size))
@compiled
def mopso(
    problem: Evaluator,
    rng: Generator,
    swarm_size: int = param(100, valid=(1, 10_000), tune=(10, 200), log=True, doc="particles"),
    repository: int = param(100, valid=(1, 2000), tune=(5, 250), log=True, doc="leaders, at most"),
    divisions: int = param(
        30, valid=(1, 1000), tune=(3, 60), log=True, doc="of the grid, each way"
    ),
    inertia: float = param(0.4, valid=(0, 1), tune=(0.1, 0.95), doc="of the velocity"),
    mutation: float = param(
        0.5, valid=(1e-3, 1000), tune=(0.1, 20.0), log=True, doc="higher makes mutation fade later"
    ),
) -> None:
    """MOPSO (Coello Coello, Toscano Pulido and Lechuga 2004), for `pareto`.

    Each particle follows its own best and a leader from a repository of non-dominated positions. A
    grid over their measures favours leaders from lonely cubes. With t of the budget spent, a
    particle mutates with the chance (1 - t)^(5 / `mutation`), in one coordinate, by up to that
    share of its range. Without `pareto` the repository holds the one best.

    Our reading: random factors are drawn for each coordinate. The grid spans the repository as it
    stands, and the member that leaves a full one is drawn from the most crowded cubes.
    """
    x, values = problem.starts(swarm_size), np.zeros((swarm_size, problem.criteria))
    measure_each(problem, x, values)
    velocity, own, own_values = np.zeros(x.shape), x.copy(), values.copy()
    rows, size, odds = repository + 1, 0, np.empty(repository)
    tables = np.empty((rows, problem.dimension)), np.empty((rows, problem.criteria))
    store = Repository(tables[0], tables[1], np.empty(rows, np.int64), np.empty(rows, np.int64))
    while not problem.exhausted:
        for i in range(swarm_size):
            size = offer(rng, store, size, x[i], values[i], divisions)
            undecided = not dominates(own_values[i], values[i]) and rng.random() < 0.5
            if undecided or dominates(values[i], own_values[i]):
                copy(x[i], own[i])
                copy(values[i], own_values[i])
        count_crowds(store, size, divisions)
        for row in range(size):  # a cube's odds are 1 / crowd, and its members share them
            odds[row] = 1 / store.crowds[row] ** 2
        chance = (1 - problem.progress) ** (5 / mutation)
        for i in range(swarm_size):
            leader = store.positions[roulette(rng, odds[:size])]
            fly(problem, rng, (x[i], velocity[i], own[i]), leader, inertia)
            if rng.random() < chance:
                j = pick(rng, problem.dimension)
                reach = chance * problem.upper[j]
                low = clamped(problem, j, x[i, j] - reach)
                high = clamped(problem, j, x[i, j] + reach)
                x[i, j] = low + rng.random() * (high - low)
        measure_each(problem, x, values)
