"""Mutations and crossovers that suit each type of variable, for problems without positions.

They work on the flat vector. An integer's coordinate is its distance from its lower bound, a bit's
is 0 or 1, and a permutation's are random keys, which are sorted into an order, changed, and written
back.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import clamped, pick, pick_other, ranking
from wsnlab.native import compiled, inlined, lean
from wsnlab.search import BEGIN, END, TYPE, Evaluator, VariableType, variables_of


@lean
def mutate(problem: Evaluator, rng: Generator, x: np.ndarray, j: int, sigma: float) -> None:
    """Change the value at coordinate `j` by its variable's type, which is not a permutation.

    A real takes a Gaussian step of `sigma` per cent of its range. An integer takes such a step too,
    but of at least 1, and turns back at a bound. A bit flips.
    """
    variable_type, width = variables_of(problem)[variable_at(problem, j), TYPE], problem.upper[j]
    if variable_type == VariableType.BINARY:
        x[j] = 0.0 if x[j] >= 0.5 else 1.0
        return
    step = sigma / 100 * width * rng.standard_normal()
    if variable_type == VariableType.REAL:
        x[j] = clamped(problem, j, x[j] + step)
        return
    value, step = min(np.floor(x[j]), width - 1), math.copysign(np.ceil(abs(step)), step)
    if (value == 0 and step < 0) or (value == width - 1 and step > 0):
        step = -step
    x[j] = min(max(value + step, 0.0), width - 1) + 0.5


@compiled
def mutate_at(problem: Evaluator, rng: Generator, x: np.ndarray, j: int, sigma: float) -> None:
    """Mutate coordinate `j` of any variable: by `reorder` in a permutation, else by `mutate`."""
    table, row = variables_of(problem), variable_at(problem, j)
    if table[row, TYPE] == VariableType.PERMUTATION:
        reorder(rng, x[table[row, BEGIN] : table[row, END]], j - table[row, BEGIN])
    else:
        mutate(problem, rng, x, j, sigma)


@compiled
def exchange_bits(problem: Evaluator, rng: Generator, x: np.ndarray, j: int) -> bool:
    """If coordinate `j` is a bit, exchange it with an unlike one of its variable, if one is found.

    This keeps the number of bits that are set, and so moves along the edge of a constraint on it.
    """
    table, row = variables_of(problem), variable_at(problem, j)
    if table[row, TYPE] != VariableType.BINARY:
        return False
    size = table[row, END] - table[row, BEGIN]
    for _ in range(size):
        other = table[row, BEGIN] + pick(rng, size)
        if (x[other] >= 0.5) != (x[j] >= 0.5):
            x[j], x[other] = x[other], x[j]
            return True
    return False


@compiled
def reorder(rng: Generator, keys: np.ndarray, place: int) -> None:
    """Change a permutation between `place` and another: reverse, move one element, or swap two.

    The three are equally likely. Reversing is the 2-opt move of a tour.
    """
    if keys.size < 2:
        return
    order, other, operator = order_of(keys), pick_other(rng, keys.size, place), pick(rng, 3)
    if operator == 0:
        first, last = min(place, other), max(place, other)
        while first < last:
            order[first], order[last] = order[last], order[first]
            first, last = first + 1, last - 1
    elif operator == 1:
        direction = 1 if other > place else -1
        for at in range(place, other, direction):
            order[at], order[at + direction] = order[at + direction], order[at]
    else:
        order[place], order[other] = order[other], order[place]
    write_order(order, keys)


@compiled
def order_crossover(
    rng: Generator, mother: np.ndarray, father: np.ndarray, child: np.ndarray
) -> None:
    """Order crossover (Davis 1985), from the parents' keys to the child's.

    A stretch of the mother's order stays in its place. The other elements fill the rest in the
    father's order, from the end of the stretch on and round again.
    """
    order, paternal, size = order_of(mother), order_of(father), child.size
    one, other = pick(rng, size), pick(rng, size)
    first, last = min(one, other), max(one, other)
    inherited = np.zeros(size, np.int64)
    for place in range(first, last + 1):
        inherited[order[place]] = 1
    place = last + 1
    for offset in range(size):
        element = paternal[(last + 1 + offset) % size]
        if not inherited[element]:
            order[place % size] = element
            place += 1
    write_order(order, child)


@inlined
def variable_at(problem: Evaluator, j: int) -> int:
    """The row of `variables_of` that coordinate `j` belongs to."""
    table, row = variables_of(problem), 0
    while table[row, END] <= j:
        row += 1
    return row


@compiled
def order_of(keys: np.ndarray) -> np.ndarray:
    """The permutation that random keys stand for."""
    negated = np.empty(keys.size)
    for j in range(keys.size):
        negated[j] = -keys[j]
    return ranking(negated)


@inlined
def write_order(order: np.ndarray, keys: np.ndarray) -> None:
    """Set random keys, evenly spaced, so that they stand for that permutation."""
    for place in range(order.size):
        keys[order[place]] = (place + 0.5) / order.size
