"""Differential evolution."""

from enum import IntEnum

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import (
    copy,
    evaluate_each,
    fittest,
    pick,
    pick_other,
    uniforms,
)
from wsnlab.native import compiled, inlined
from wsnlab.search import Evaluator


class Base(IntEnum):
    """The member that a difference is added to: DE/rand or DE/best."""

    RANDOM = 0
    BEST = 1


@inlined
def three_others(rng: Generator, count: int, this: int) -> tuple[int, int, int]:
    """Three random members that differ from `this` and from each other."""
    a = b = c = pick_other(rng, count, this)
    while b == a:
        b = pick_other(rng, count, this)
    while (c == a) | (c == b):
        c = pick_other(rng, count, this)
    return a, b, c


@inlined
def mutate(
    trial: np.ndarray, base: np.ndarray, one: np.ndarray, other: np.ndarray, weight: float
) -> None:
    """Make `trial` the mutant, base + F (one - other)."""
    for j in range(trial.size):
        trial[j] = base[j] + weight * (one[j] - other[j])


@inlined
def cross(trial: np.ndarray, x: np.ndarray, rate: float, r: np.ndarray, upper: np.ndarray) -> None:
    """Binomial crossover, in place, of the mutant in `trial` with its parent x.

    Row 0 of the uniform numbers `r` picks the mutant's coordinates at that rate. Row 1 redraws
    those that have left the field.
    """
    for j in range(trial.size):
        mutant, own, fresh = trial[j], x[j], r[1, j] * upper[j]
        mutant = mutant if (mutant >= 0) & (mutant <= upper[j]) else fresh
        trial[j] = mutant if r[0, j] < rate else own


@algorithm("de", cost=lambda p, _: (p.population, p.population))
@compiled
def de(
    problem: Evaluator,
    rng: Generator,
    population: int = param(50, valid=(4, 10_000), tune=(5, 200), log=True, doc="members"),
    weight: float = param(0.5, valid=(0, 2), tune=(0.1, 1.0), doc="F, the scale of a difference"),
    crossover_rate: float = param(
        0.9,
        valid=(0, 1),
        tune=(0.01, 1.0),
        log=True,
        doc="CR, the chance that a coordinate is the mutant's",
    ),
    base: Base = param("random", tune=("random", "best"), doc="whom a difference is added to"),
) -> None:
    """Differential evolution (Storn and Price 1997), by default DE/rand/1/bin.

    A mutant is one member plus F times the difference of two others. A trial takes each coordinate
    from it with the chance CR, and at least one. It replaces its parent in the next generation
    unless it is worse.

    Our reading: F and CR are the customary ones, though a low CR covers much more. The paper's rule
    of 5 to 10 members for each coordinate would leave the usual budgets few generations, so there
    are 50, as in this field's papers. A coordinate that leaves the field is drawn anew, as in SciPy
    and pygmo.
    """
    members = problem.starts(population)
    fitness, next_members = evaluate_each(problem, members), members.copy()
    r = np.empty((2, problem.dimension))
    while not problem.exhausted:
        problem.observe(fitness)
        best = fittest(fitness)
        for i in range(population):
            a, b, c = three_others(rng, population, i)
            uniforms(rng, r)
            r[0, pick(rng, problem.dimension)] = -1.0  # this one is the mutant's at any rate
            trial = next_members[i]
            mutate(trial, members[best if base == Base.BEST else a], members[b], members[c], weight)
            cross(trial, members[i], crossover_rate, r, problem.upper)
            found = problem.evaluate(trial)
            if found >= fitness[i]:
                fitness[i] = found
            else:
                copy(members[i], trial)
        members, next_members = next_members, members
