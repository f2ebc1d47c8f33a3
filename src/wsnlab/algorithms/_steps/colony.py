"""The phases of a bee colony."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._steps.draws import (
    baseline,
    clamped,
    copy,
    fittest,
    pick,
    pick_other,
    scatter,
)
from wsnlab.native import compiled, inlined, lean, spliced
from wsnlab.search import Evaluator

COLONY_SIZE = param(
    20, valid=(4, 2000), tune=(4, 100), log=True, doc="bees; half as many food sources"
)
LIMIT = param(
    100, valid=(1, np.inf), tune=(10, 5000), log=True, doc="failures before a source is abandoned"
)
MODIFICATION_RATE = param(
    0.0, valid=(0, 1), doc="the chance that each coordinate changes; 0 changes just one"
)


class Colony(NamedTuple):
    """The food sources, with a row or an entry for each.

    Attributes:
        failures: How many trials in a row have failed to improve each source.
        slots: The evaluator's slot that holds each source, and last a spare one for trials.
        trial: Scratch for a solution that may replace a source.
    """

    sources: np.ndarray
    fitness: np.ndarray
    failures: np.ndarray
    slots: np.ndarray
    trial: np.ndarray


def colony_cost(parameters: Any, _: int) -> tuple[int, int]:
    """The evaluations of the start, and of one iteration without its scout."""
    sources = parameters.colony_size // 2
    return sources, 2 * sources


@compiled
def found_colony(problem: Evaluator, colony_size: int) -> Colony:
    """A colony whose food sources are the shared first solutions, each held in a slot."""
    count = colony_size // 2
    sources, fitness = problem.starts(count), np.empty(count)
    failures, slots = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    for i in range(count):
        fitness[i], failures[i], slots[i] = problem.hold(i, sources[i]), 0, i
    slots[count] = count
    return Colony(sources, fitness, failures, slots, np.empty(problem.dimension))


@lean
def try_trial(problem: Evaluator, colony: Colony, i: int) -> None:
    """Let `colony.trial` replace source i if it is strictly better."""
    slots = colony.slots
    colony.failures[i] += 1
    fitness = problem.hold(slots[-1], colony.trial)
    if fitness > colony.fitness[i]:
        copy(colony.trial, colony.sources[i])
        colony.fitness[i], colony.failures[i] = fitness, 0
        slots[i], slots[-1] = slots[-1], slots[i]


@inlined
def _neighbour(
    problem: Evaluator, rng: Generator, sources: np.ndarray, i: int, k: int, j: int
) -> float:
    """x + phi (x - x_other), with phi uniform in [-1, 1]."""
    phi = 2 * rng.random() - 1
    return clamped(problem, j, sources[i, j] + phi * (sources[i, j] - sources[k, j]))


@lean
def forage(
    problem: Evaluator, rng: Generator, colony: Colony, onlookers: bool, modification_rate: float
) -> None:
    """Send out as many bees as there are sources, each to try a neighbour of one.

    Employed bees take a source each. Onlookers go round the sources, and stop at one with the
    probability 0.9 fitness / best + 0.1, where fitness counts from its `baseline`.
    """
    sources, fitness, failures, slots, trial = colony
    count, zero = len(sources), baseline(fitness) if onlookers else 0.0
    best = fitness[fittest(fitness)] - zero
    i = -1
    for _ in range(count):
        while True:
            i = i + 1 if i + 1 < count else 0
            if not onlookers or rng.random() * best <= 0.9 * (fitness[i] - zero) + 0.1 * best:
                break
        other, chosen = pick_other(rng, count, i), pick(rng, problem.dimension)
        if modification_rate:
            for j in range(trial.size):
                changes = j == chosen or rng.random() < modification_rate
                trial[j] = (
                    _neighbour(problem, rng, sources, i, other, j) if changes else sources[i, j]
                )
            try_trial(problem, colony, i)
            continue
        # Only one coordinate changes, which the source's slot can score cheaply.
        value = _neighbour(problem, rng, sources, i, other, chosen)
        failures[i] += 1
        found = problem.nudge(slots[i], chosen, value)
        if found > fitness[i]:
            problem.accept()
            sources[i, chosen], fitness[i], failures[i] = value, found, 0


@spliced
def employed_phase(problem: Evaluator, rng: Generator, colony: Colony, rate: float) -> None:
    """Have each source's own bee try a neighbour of it."""
    forage(problem, rng, colony, np.bool_(False), rate)


@spliced
def onlooker_phase(problem: Evaluator, rng: Generator, colony: Colony, rate: float) -> None:
    """Have the onlookers try neighbours of sources, preferring the fitter sources."""
    forage(problem, rng, colony, np.bool_(True), rate)


@lean
def scout_phase(problem: Evaluator, rng: Generator, colony: Colony, limit: int) -> None:
    """Restart the most-failed source at random, if it is past the limit."""
    i = fittest(colony.failures)
    if colony.failures[i] > limit:
        scatter(problem, rng, colony.sources[i])
        colony.fitness[i] = problem.hold(colony.slots[i], colony.sources[i])
        colony.failures[i] = 0
