"""Simulated annealing with Gaussian steps."""

import math
from enum import IntEnum

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import (
    clamped,
    copy,
    pick,
)
from wsnlab.native import compiled
from wsnlab.referee import Evaluator


class Move(IntEnum):
    ONE = 0
    ALL = 1


@algorithm("annealing", needs="positions", cost=lambda *_: (1, 1))
@compiled
def annealing(
    problem: Evaluator,
    rng: Generator,
    move: Move = param("one", tune=("one", "all"), doc="how many sensors a step moves"),
    sigma: float = param(
        10.0, valid=(0, np.inf), tune=(0.5, 50.0), log=True, doc="step size in metres"
    ),
    temperature_start: float = param(
        3e-3, valid=(1e-12, 1e3), tune=(1e-5, 0.1), log=True, doc="in units of the score"
    ),
    temperature_end: float = param(
        1e-5, valid=(1e-12, 1e3), tune=(1e-7, 1e-3), log=True, doc="when the budget ends"
    ),
) -> None:
    """Simulated annealing, as Ko and Gagnon (2015) apply it.

    Our reading: a loss is accepted with the probability exp(-loss / T), and T falls geometrically
    over the budget. Steps stop at the walls.
    """
    x = problem.starts(1)[0]
    candidate, fitness = x.copy(), problem.hold(0, x)
    cooling = math.log(temperature_end / temperature_start)
    while not problem.exhausted:
        temperature = temperature_start * math.exp(cooling * problem.progress)
        least = fitness + temperature * math.log(1 - rng.random())
        sensor = pick(rng, x.size // 2)
        first, last = (2 * sensor, 2 * sensor + 2) if move == Move.ONE else (0, x.size)
        for j in range(first, last):
            candidate[j] = clamped(problem, j, x[j] + sigma * rng.standard_normal())
        if move == Move.ONE:
            found = problem.move(0, sensor, candidate[first], candidate[first + 1])
        else:
            found = problem.evaluate(candidate)
        if found >= least:
            problem.accept()
            copy(candidate[first:last], x[first:last])
            fitness = found
