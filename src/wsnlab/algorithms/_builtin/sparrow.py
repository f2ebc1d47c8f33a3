"""Sparrow search algorithm."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import copy, evaluate_each, fittest, ranking, shuffle, within
from wsnlab.native import compiled, inlined
from wsnlab.search import Evaluator

# Keeps equation 5 from dividing by zero.
EPSILON = 1e-50


def flock_cost(parameters: Any, _: int) -> tuple[int, int]:
    """The evaluations of the start, and of one iteration, in which the scouts move twice."""
    size = parameters.flock_size
    return size, size + round(parameters.scouts * size)


@inlined
def produce(rng: Generator, x: np.ndarray, rank: int, safe: bool, iterations: float) -> None:
    """Equation 3: shrink towards the origin, or after an alarm shift all coordinates alike."""
    scale = math.exp(-rank / ((1 - rng.random()) * iterations)) if safe else 1.0
    shift = 0.0 if safe else rng.standard_normal()
    for j in range(x.size):
        x[j] = scale * x[j] + shift


@inlined
def scrounge(rng: Generator, x: np.ndarray, producer: np.ndarray) -> None:
    """Equation 4, for the fitter half: join the best producer, shifted by |x - producer| A+ L."""
    shift = 0.0
    for j in range(x.size):
        shift += math.copysign(x[j] - producer[j], rng.random() - 0.5) / x.size
    for j in range(x.size):
        x[j] = producer[j] + shift


@inlined
def starve(rng: Generator, x: np.ndarray, rank: int, worst: np.ndarray) -> None:
    """Equation 4, for the other half: fly to Q exp((worst - x) / rank^2), with a normal Q."""
    q = rng.standard_normal()
    for j in range(x.size):
        x[j] = q * math.exp((worst[j] - x[j]) / rank**2)


@inlined
def flee(rng: Generator, x: np.ndarray, best: np.ndarray) -> None:
    """Equation 5, for a scout that is not the best: land around the best."""
    for j in range(x.size):
        x[j] = best[j] + rng.standard_normal() * abs(x[j] - best[j])


@inlined
def dodge(rng: Generator, x: np.ndarray, worst: np.ndarray, lead: float) -> None:
    """Equation 5, for the best: step by K |x - worst| over its lead, with K from -1 to 1."""
    k = (2 * rng.random() - 1) / (lead + EPSILON)
    for j in range(x.size):
        x[j] += k * abs(x[j] - worst[j])


@inlined
def land(problem: Evaluator, x: np.ndarray) -> float:
    """Clamp a bird's position to the bounds, in place, and return its fitness."""
    for j in range(x.size):
        x[j] = within(x[j], problem.upper[j])
    return problem.evaluate(x)


@inlined
def remember(
    flock: np.ndarray, fitness: np.ndarray, memory: np.ndarray, memory_fitness: np.ndarray
) -> None:
    """Update each bird's memory of its best position, where its present one is better."""
    for i in range(len(flock)):
        if fitness[i] > memory_fitness[i]:
            copy(flock[i], memory[i])
            memory_fitness[i] = fitness[i]


@algorithm("sparrow", cost=flock_cost, revision=2)
@compiled
def sparrow(
    problem: Evaluator,
    rng: Generator,
    flock_size: int = param(100, valid=(2, 10_000), tune=(10, 200), log=True, doc="sparrows"),
    producers: float = param(
        0.2, valid=(0, 1), tune=(0.05, 0.9), doc="PD, their share of the flock; at least one bird"
    ),
    scouts: float = param(
        0.1, valid=(0, 1), tune=(0.05, 1.0), doc="SD, the share that senses danger"
    ),
    safety: float = param(
        0.8, valid=(0, 1), tune=(0.5, 1.0), doc="ST, the chance that there is no alarm"
    ),
) -> None:
    """Sparrow search algorithm (Xue and Shen 2020).

    The fittest birds are producers, and the rest scrounge from the best of them or starve. Then
    some random scouts move again. As published, producers and the starving are drawn to the origin,
    which here is a corner of the field, and some steps are in metres whatever its size.

    Our reading is the authors' code. A bird has a position, which may get worse, and a memory of
    its best, from which each move starts. Memories change after an iteration, and scroungers join
    the best position, not the best memory. A scout's step is drawn for each coordinate, the alarm
    once for an iteration, and a wall stops a move. That code has 20 scouts, where the default is a
    tenth of the flock. The number of iterations in equation 3 is what the budget allows.
    """
    flock, birds = problem.starts(flock_size), np.arange(flock_size)
    fitness, worst = evaluate_each(problem, flock), np.empty(problem.dimension)
    memory, memory_fitness, leader = flock.copy(), fitness.copy(), np.empty(problem.dimension)
    producing, scouting = max(1, round(producers * flock_size)), round(scouts * flock_size)
    iterations = max(1.0, (problem.budget - flock_size) / (flock_size + scouting))
    while not problem.exhausted:
        problem.observe(fitness)
        order, safe = ranking(memory_fitness), rng.random() < safety
        best, last = order[0], order[-1]
        copy(flock[last], worst)
        for rank in range(1, flock_size + 1):
            i = order[rank - 1]
            x = flock[i]
            copy(memory[i], x)
            if rank <= producing:
                produce(rng, x, rank, safe, iterations)
            elif rank <= flock_size / 2:
                scrounge(rng, x, leader)
            else:
                starve(rng, x, rank, worst)
            fitness[i] = land(problem, x)
            if rank == producing:
                copy(flock[fittest(fitness)], leader)

        shuffle(rng, birds)
        for i in birds[:scouting]:
            x = flock[i]
            copy(memory[i], x)
            if memory_fitness[i] < memory_fitness[best]:
                flee(rng, x, memory[best])
            else:
                dodge(rng, x, worst, memory_fitness[i] - memory_fitness[last])
            fitness[i] = land(problem, x)
        remember(flock, fitness, memory, memory_fitness)
