"""Simulated annealing."""

import math
from enum import IntEnum

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm, other_form
from wsnlab.algorithms._steps.draws import copy, pick, stepped
from wsnlab.algorithms._steps.variables import exchange_bits, mutate_at
from wsnlab.native import compiled
from wsnlab.search import BEGIN, END, TYPE, Evaluator, VariableType, variables_of


class Move(IntEnum):
    """Whether a step changes one sensor or value, or all of them."""

    ONE = 0
    ALL = 1


@algorithm("annealing", cost=lambda *_: (1, 1))
@compiled
def annealing(
    problem: Evaluator,
    rng: Generator,
    move: Move = param("one", tune=("one", "all"), doc="how many sensors or values a step changes"),
    sigma: float = param(
        10.0,
        valid=(0, np.inf),
        tune=(0.5, 50.0),
        log=True,
        doc="the size of a step, in metres or per cent of a range",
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
    over the budget. Steps stop at the field's edge. A bearing takes steps of 20 degrees.

    On a problem without positions, a real or an integer takes a Gaussian step of `sigma` per cent
    of its range. A bit flips, or half of the time changes places with an unlike one. A permutation
    has a stretch reversed, an element moved, or two swapped. With `move = "all"`, every real and
    integer takes a step, and every other variable one such change.
    """
    x, width = problem.starts(1)[0], problem.coordinates
    neighbour, fitness = x.copy(), problem.hold(0, x)
    cooling = math.log(temperature_end / temperature_start)
    while not problem.exhausted:
        temperature = temperature_start * math.exp(cooling * problem.progress)
        # The Metropolis rule, as a threshold: a move is accepted if it scores at least this.
        threshold = fitness + temperature * math.log(1 - rng.random())
        sensor = pick(rng, x.size // width)
        first, last = (width * sensor, width * (sensor + 1)) if move == Move.ONE else (0, x.size)
        for j in range(first, last):
            neighbour[j] = stepped(problem, rng, j, x[j], sigma)
        if move == Move.ONE:
            east, north, bearing = neighbour[first], neighbour[first + 1], neighbour[last - 1]
            found = problem.aim(0, sensor, east, north, bearing)
        else:
            found = problem.evaluate(neighbour)
        if found >= threshold:
            problem.accept()
            copy(neighbour[first:last], x[first:last])
            fitness = found


@compiled
def annealing_on_variables(
    problem: Evaluator,
    rng: Generator,
    move: Move,
    sigma: float,
    temperature_start: float,
    temperature_end: float,
) -> None:
    """`annealing`, with the moves that suit each variable's type."""
    x, table = problem.starts(1)[0], variables_of(problem)
    neighbour, fitness = x.copy(), problem.evaluate(x)
    cooling = math.log(temperature_end / temperature_start)
    while not problem.exhausted:
        temperature = temperature_start * math.exp(cooling * problem.progress)
        # The Metropolis rule, as a threshold: a move is accepted if it scores at least this.
        threshold = fitness + temperature * math.log(1 - rng.random())
        copy(x, neighbour)
        if move == Move.ONE:
            change(problem, rng, neighbour, pick(rng, x.size), sigma)
        else:
            for row in range(len(table)):
                begin, end = table[row, BEGIN], table[row, END]
                variable_type = table[row, TYPE]
                if variable_type == VariableType.REAL or variable_type == VariableType.INTEGER:
                    for j in range(begin, end):
                        change(problem, rng, neighbour, j, sigma)
                else:
                    change(problem, rng, neighbour, begin + pick(rng, end - begin), sigma)
        found = problem.evaluate(neighbour)
        if found >= threshold:
            copy(neighbour, x)
            fitness = found


@compiled
def change(problem: Evaluator, rng: Generator, x: np.ndarray, j: int, sigma: float) -> None:
    """Make one move at coordinate `j`: a mutation, or for a bit half of the time an exchange."""
    exchanged = rng.random() < 0.5 and exchange_bits(problem, rng, x, j)
    if not exchanged:
        mutate_at(problem, rng, x, j, sigma)


other_form("annealing", annealing_on_variables, lambda scene: not scene.positional)
