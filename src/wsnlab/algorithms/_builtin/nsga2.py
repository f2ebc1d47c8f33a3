"""The non-dominated sorting genetic algorithm."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.dominance import crowding, dominates, fronts, measure_each
from wsnlab.algorithms._steps.draws import clamped, copy, pick, ranking
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import Evaluator


@lean
def tournaments(
    rng: Generator,
    members: np.ndarray,
    values: np.ndarray,
    distances: np.ndarray,
    queue: np.ndarray,
) -> None:
    """Fill the rows after the parents with the winners of binary tournaments.

    Rivals are taken in pairs from `queue`, a shuffle of the parents that is renewed when it runs
    out. Dominance decides, and then the greater crowding distance.
    """
    population, place = queue.size, queue.size
    for row in range(population, len(members)):
        if place + 2 > population:
            for i in range(population):
                j = pick(rng, i + 1)
                queue[i] = queue[j]
                queue[j], place = i, 0
        one, other, place = queue[place], queue[place + 1], place + 2
        crowded = distances[other] > distances[one] and not dominates(values[one], values[other])
        winner = other if crowded or dominates(values[other], values[one]) else one
        copy(members[winner], members[row])


@inlined
def share_in_bounds(room: float, index: float) -> float:
    """Deb's alpha: twice the share of the crossover's distribution that lies within a bound.

    `room` is the distance from the nearer parent to the bound, in half the parents' distance.
    """
    # With much room the power is lost in rounding, and would take most of the crossover's time.
    return 2.0 if room > 5 and index >= 20 else 2 - (1 + room) ** -(index + 1)


@inlined
def spread_factor(draw: float, index: float) -> float:
    """The spread factor: a child's distance from its parents' middle, in half their distance."""
    return (draw if draw <= 1 else 1 / (2 - draw)) ** (1 / (index + 1))


@lean
def cross(problem: Evaluator, rng: Generator, a: np.ndarray, b: np.ndarray, index: float) -> None:
    """Simulated binary crossover, in place, of each coordinate with the chance of a half."""
    for j in range(a.size):
        low, high = min(a[j], b[j]), max(a[j], b[j])
        draw = 4 * rng.random()  # its whole part decides whether to cross, and whether to exchange
        if draw < 2 and high - low > 1e-14:
            middle, half, exchange = (low + high) / 2, (high - low) / 2, draw >= 1
            draw -= exchange
            down, up = (
                share_in_bounds(low / half, index),
                share_in_bounds((problem.upper[j] - high) / half, index),
            )
            width = spread_factor(draw * down, index)
            below = middle - half * width
            above = middle + half * (width if up == down else spread_factor(draw * up, index))
            below, above = clamped(problem, j, below), clamped(problem, j, above)
            a[j], b[j] = (above, below) if exchange else (below, above)


@lean
def mutate(problem: Evaluator, rng: Generator, x: np.ndarray, rate: float, index: float) -> None:
    """Polynomial mutation, in place, of each coordinate with the chance `rate`.

    The gap to the next mutated coordinate is drawn from a geometric distribution, which saves a
    draw for each of the others.
    """
    j, hazard = -1.0, -math.log1p(-rate) if rate < 1 else math.inf
    while hazard:
        j += 1 + np.floor(rng.standard_exponential() / hazard)
        if j >= x.size:
            return
        at, direction, draw = int(j), 1.0 if rng.random() < 0.5 else -1.0, rng.random()
        behind = x[at] / problem.upper[at] if direction > 0 else 1 - x[at] / problem.upper[at]
        step = 1 - (draw + (1 - draw) * behind ** (index + 1)) ** (1 / (index + 1))
        x[at] = clamped(problem, at, x[at] + direction * step * problem.upper[at])


@compiled
def survive(members: np.ndarray, values: np.ndarray, population: int) -> np.ndarray:
    """Move the survivors into the first `population` rows, and return the crowding distances.

    The best fronts survive, and of the last one that fits in part, the least crowded members.
    """
    levels = fronts(values)
    distances, merits, stays = (
        crowding(values, levels),
        np.empty(len(values)),
        np.zeros(len(values)),
    )
    for i in range(len(distances)):
        # One key sorts by level and then by crowding, since a finite distance is at most 3.
        merits[i] = min(distances[i], 4.0) - 5.0 * levels[i]
    for i in ranking(merits)[:population]:
        stays[i] = 1
    newcomer = population
    for i in range(population):
        if not stays[i]:
            while not stays[newcomer]:
                newcomer += 1
            copy(members[newcomer], members[i])
            copy(values[newcomer], values[i])
            distances[i], newcomer = distances[newcomer], newcomer + 1
    return distances


@algorithm("nsga2", cost=lambda p, dimension: (p.population, p.population))
@compiled
def nsga2(
    problem: Evaluator,
    rng: Generator,
    population: int = param(100, valid=(2, 2000), tune=(10, 200), log=True, doc="individuals"),
    crossover_rate: float = param(
        0.9, valid=(0, 1), tune=(0.1, 1.0), doc="the chance of a crossover"
    ),
    crossover_index: float = param(
        20.0, valid=(0, 1000), tune=(1.0, 100.0), log=True, doc="higher keeps children nearer"
    ),
    mutations: float = param(
        1.0,
        valid=(0, 1e6),
        tune=(0.25, 8.0),
        log=True,
        doc="coordinates mutated in a child, on average",
    ),
    mutation_index: float = param(
        20.0, valid=(0, 1000), tune=(1.0, 100.0), log=True, doc="higher makes mutations smaller"
    ),
) -> None:
    """NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002), in its real-coded form, for `pareto`.

    Parents and children are sorted into non-dominated fronts, and within one by crowding distance.
    The better half survives. Without `pareto` it is an elitist GA on the one fitness.

    Our reading: both operators take their bounded forms, and the crossover acts on half of the
    coordinates. A tournament goes by dominance and then by crowding, as in pymoo; by fronts, as
    the paper has it, the search did worse. A child may equal another member, and is paid for.
    """
    # The rows are the parents, the children, and a spare mate for the last child of an odd number.
    members = problem.starts(2 * population + 1)
    values, both = np.zeros((2 * population, problem.criteria)), members[: 2 * population]
    measure_each(problem, members[:population], values[:population])
    distances, queue = (
        survive(members, values[:population], population),
        np.zeros(population, np.int64),
    )
    while not problem.exhausted:
        tournaments(rng, members, values, distances, queue)
        for i in range(population, 2 * population, 2):
            if rng.random() < crossover_rate:
                cross(problem, rng, members[i], members[i + 1], crossover_index)
        for child in both[population:]:
            mutate(problem, rng, child, mutations / problem.dimension, mutation_index)
        measure_each(problem, both[population:], values[population:])
        distances = survive(members, values, population)
