"""Whale optimisation algorithm."""

import math
from enum import IntEnum

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import copy, evaluate_each, pick, within
from wsnlab.native import compiled, inlined
from wsnlab.search import Evaluator


class PreyDraws(IntEnum):
    """Whether a random prey takes each coordinate from another whale, or is one whale."""

    COORDINATE = 0
    WHALE = 1


@inlined
def mix_whales(rng: Generator, pod: np.ndarray, prey: np.ndarray) -> None:
    """Take each coordinate of the prey from a random whale of its own."""
    for j in range(prey.size):
        prey[j] = pod[pick(rng, len(pod)), j]


@inlined
def approach(x: np.ndarray, prey: np.ndarray, step: float, c: float, upper: np.ndarray) -> None:
    """Move a whale to prey + step |c prey - x|, which is the form of all three moves."""
    for j in range(x.size):
        x[j] = within(prey[j] + step * abs(c * prey[j] - x[j]), upper[j])


@algorithm("woa", cost=lambda p, _: (p.pod_size, p.pod_size), revision=2)
@compiled
def woa(
    problem: Evaluator,
    rng: Generator,
    pod_size: int = param(30, valid=(2, 10_000), tune=(5, 200), log=True, doc="whales"),
    a_start: float = param(
        2.0, valid=(0, 10), tune=(0.05, 3.0), log=True, doc="the first a, which falls to 0"
    ),
    spiral_rate: float = param(0.5, valid=(0, 1), tune=(0.0, 1.0), doc="the chance of a spiral"),
    spiral_shape: float = param(1.0, valid=(0, 10), tune=(0.0, 3.0), doc="b, in exp(b l)"),
    draws: PreyDraws = param(
        "coordinate", doc="draw a random whale for each coordinate, or just one"
    ),
) -> None:
    """Whale optimisation algorithm (Mirjalili and Lewis 2016).

    A whale either spirals round the best so far, to best + |best - x| exp(b l) cos(2 pi l), or
    encircles its prey, to prey - A |C prey - x|. The prey is the best if |A| < 1, and otherwise a
    random whale. A = a (2 r1 - 1) and C = 2 r2, and a falls linearly over the budget. A whale moves
    even if that is worse.

    Our reading: A, C and l are drawn once for a move, as in the authors' code. That code, which
    is what others run, also draws the random whale anew for each coordinate, and so does the
    default. The equation has one whale, which is `draws = "whale"` and covers much less. l is from
    -1 to 1, though the code widens that to -2. A wall stops a whale, and the best changes after
    each iteration.
    """
    pod, upper = problem.starts(pod_size), problem.upper
    fitness, best = evaluate_each(problem, pod), np.empty(problem.dimension)
    mixed_prey = np.empty(problem.dimension)
    while not problem.exhausted:
        problem.observe(fitness)
        copy(problem.best, best)
        a = a_start * (1 - problem.progress)
        for i in range(pod_size):
            if rng.random() < spiral_rate:
                turn = 2 * rng.random() - 1
                step = math.exp(spiral_shape * turn) * math.cos(2 * math.pi * turn)
                approach(pod[i], best, step, 1.0, upper)
            else:
                step, c = a * (2 * rng.random() - 1), 2 * rng.random()
                if abs(step) < 1:
                    prey = best
                elif draws == PreyDraws.WHALE:
                    prey = pod[pick(rng, pod_size)]
                else:
                    mix_whales(rng, pod, mixed_prey)
                    prey = mixed_prey
                approach(pod[i], prey, -step, c, upper)
            fitness[i] = problem.evaluate(pod[i])
