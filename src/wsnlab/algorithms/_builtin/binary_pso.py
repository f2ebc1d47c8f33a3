"""Particle swarm optimisation for bits."""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import copy, evaluate_each, fittest
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("binary-pso", needs="bits", cost=lambda p, _: (p.swarm_size, p.swarm_size))
@compiled
def binary_pso(
    problem: Evaluator,
    rng: Generator,
    swarm_size: int = param(20, valid=(2, 10_000), tune=(5, 200), log=True, doc="particles"),
    inertia: float = param(1.0, valid=(0, 2), tune=(0.8, 1.1), doc="w"),
    cognitive: float = param(2.0, valid=(0, 10), tune=(0.2, 4.0), doc="c1, towards its own best"),
    social: float = param(2.0, valid=(0, 10), tune=(0.2, 4.0), doc="c2, towards the swarm's best"),
    max_velocity: float = param(
        6.0, valid=(0, 100), tune=(2.0, 10.0), doc="the limit, which keeps every bit able to flip"
    ),
) -> None:
    """The binary particle swarm of Kennedy and Eberhart (1997).

    v = w v + c1 r1 (own best - x) + c2 r2 (swarm's best - x), for each bit and within the limit.
    The bit is then set with the probability 1 / (1 + exp(-v)).

    Our reading: particles start at rest, all follow one best, and a new best leads the very next
    particle. The original has no inertia, which is w = 1. The other defaults are customary ones.
    """
    bits = problem.starts(swarm_size)
    for i in range(swarm_size):
        for j in range(problem.dimension):
            bits[i, j] = 1.0 if bits[i, j] >= 0.5 else 0.0
    velocity, own_best = np.zeros(bits.shape), bits.copy()
    fitness = evaluate_each(problem, bits)
    own_fitness = fitness.copy()
    best = fittest(own_fitness)
    while not problem.exhausted:
        problem.observe(fitness)
        for i in range(swarm_size):
            x, v = bits[i], velocity[i]
            for j in range(x.size):
                pull = cognitive * rng.random() * (own_best[i, j] - x[j])
                pull += social * rng.random() * (own_best[best, j] - x[j])
                v[j] = min(max(inertia * v[j] + pull, -max_velocity), max_velocity)
                x[j] = 1.0 if rng.random() < 1 / (1 + math.exp(-v[j])) else 0.0
            fitness[i] = problem.evaluate(x)
            if fitness[i] > own_fitness[i]:
                if fitness[i] > own_fitness[best]:
                    best = i
                own_fitness[i] = fitness[i]
                copy(x, own_best[i])
