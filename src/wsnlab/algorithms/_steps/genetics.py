"""Crossovers and elitism."""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import anywhere, copy, pick, pick_other, ranking, roulette
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Evaluator


class Crossover(IntEnum):
    """The ways in which a genetic algorithm can combine two parents."""

    UNIFORM = 0
    ONE_POINT = 1
    TWO_POINT = 2
    PARSING = 3


@lean
def splice(
    rng: Generator,
    crossover: Crossover,
    gene_length: int,
    mother: np.ndarray,
    father: np.ndarray,
    child: np.ndarray,
) -> None:
    """Uniform, one-point or two-point crossover, on genes of `gene_length` coordinates."""
    genes = child.size // gene_length
    begin, end = 1 + pick(rng, genes - 1), genes
    if crossover == Crossover.TWO_POINT and genes > 2:
        other = 1 + pick_other(rng, genes - 1, begin - 1)
        begin, end = min(begin, other), max(begin, other)
    for g in range(genes):
        paternal = rng.random() < 0.5 if crossover == Crossover.UNIFORM else begin <= g < end
        for j in range(g * gene_length, (g + 1) * gene_length):
            child[j] = father[j] if paternal else mother[j]


@inlined
def _cell_of(problem: Evaluator, x: float, y: float) -> int:
    """A number that identifies the cell at (x, y)."""
    return (int(y / problem.cell) << 32) + int(x / problem.cell)


@compiled
def parse(
    problem: Evaluator, rng: Generator, mother: np.ndarray, father: np.ndarray, child: np.ndarray
) -> None:
    """Parsing crossover (Ko and Gagnon 2015). Two positions are the same if they share a cell.

    No position comes twice. Those that both parents have are inherited. The rest are drawn in
    proportion to their distance from the nearest one taken, and at random if none is left.
    """
    width = problem.coordinates
    sensors = child.size // width
    # The pool has both parents' sensors, the mother's first. `gaps` has each one's weight in the
    # draw, which is 0 once it is taken or if it repeats an earlier one. `shared` marks those of the
    # mother's that the father has too.
    pool, cells = np.empty((2 * sensors, 3)), np.empty(2 * sensors, np.int64)
    gaps, shared = np.empty(2 * sensors), np.zeros(2 * sensors)
    for p in range(2 * sensors):
        parent, j = (mother, width * p) if p < sensors else (father, width * (p - sensors))
        pool[p, 0], pool[p, 1], gaps[p] = parent[j], parent[j + 1], 1.0
        pool[p, 2] = parent[j + width - 1]
        cells[p] = _cell_of(problem, parent[j], parent[j + 1])
        for earlier in range(p):
            if cells[earlier] == cells[p]:
                gaps[p], shared[earlier] = 0.0, shared[earlier] + (earlier < sensors <= p)
                break

    inherited = 0
    for sensor in range(sensors):
        while inherited < sensors and not shared[inherited]:
            inherited += 1
        p = inherited if inherited < sensors else roulette(rng, gaps)
        inherited += 1
        x, y = pool[p, 0], pool[p, 1]
        if not gaps[p]:
            x, y = _vacant(problem, rng, child[: width * sensor])
        child[width * sensor + width - 1] = pool[p, 2]  # its bearing, if it has one
        child[width * sensor], child[width * sensor + 1], gaps[p] = x, y, 0.0
        for q in range(2 * sensors):
            if gaps[q]:
                gap = math.sqrt((pool[q, 0] - x) ** 2 + (pool[q, 1] - y) ** 2)
                gaps[q] = min(gaps[q], gap) if sensor else gap


@compiled
def _vacant(problem: Evaluator, rng: Generator, taken: np.ndarray) -> tuple[float, float]:
    """A random position in a cell that is not taken, unless the field is all but full."""
    x = y = 0.0
    for _ in range(100):
        x, y = anywhere(problem, rng, 0), anywhere(problem, rng, 1)
        clashes = 0
        for j in range(0, taken.size, problem.coordinates):
            clashes += _cell_of(problem, taken[j], taken[j + 1]) == _cell_of(problem, x, y)
        if not clashes:
            break
    return x, y


@compiled
def best_first(population: np.ndarray, fitness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Copies of the population and of its fitness, sorted from best to worst."""
    order = ranking(fitness)
    members, scores = np.empty(population.shape), np.empty(fitness.size)
    for i in range(order.size):
        copy(population[order[i]], members[i])
        scores[i] = fitness[order[i]]
    return members, scores


def breeding_cost(parameters: Any, _: int) -> tuple[int, int]:
    """The evaluations of the first generation, and of a later one, whose elites keep theirs."""
    return parameters.population, parameters.population - parameters.elites
