"""The kernel of a choice from a table. It keeps the last choice, and changes only what differs."""

import numpy as np

from wsnlab.native import Pointer, Struct
from wsnlab.search import Kernel, compiled_infeasible_fitness
from wsnlab.selection import (
    IntegerTable,
    SelectionProblem,
    WorkingChoice,
    become_bits,
    shortfall_of,
    value_of,
)


class LastChoice(Struct):
    """The state of the kernel. `initial` is the value with nothing chosen."""

    choice: WorkingChoice
    initial: float
    spend: float
    seeks_cheapest: int


def choice_kernel(problem: SelectionProblem, table: IntegerTable) -> Kernel:
    """A kernel for vectors with a bit for each option of a problem that has one quota."""
    state = LastChoice(
        choice=WorkingChoice.of(problem, table),
        initial=problem.table.initial,
        spend=min(problem.spend, np.finfo(float).max),
        seeks_cheapest=problem.seeks_cheapest,
    )
    return Kernel.of(state, {"whole": whole})


def whole(k: LastChoice, _: int, x: Pointer) -> float:
    """The merit of a choice, or if it breaks a limit the fitness for its violation."""
    choice, basket = k.choice, k.choice.basket
    become_bits(choice, x)
    cost = 0.0  # added up in one order, so that a choice's fitness never depends on the last
    for option in range(basket.costs.size):
        cost += basket.costs[option] * (basket.positions[option] >= 0)
    violation = shortfall_of(choice) + max(-basket.room[0], 0)
    if cost > choice.spend:
        violation += cost - k.spend
    if violation:
        return compiled_infeasible_fitness(violation)
    if k.seeks_cheapest:
        return -cost
    table = choice.tally.table
    return (
        k.initial
        + (value_of(choice) % table.bonus if table.bonus else value_of(choice)) / table.scale
    )
