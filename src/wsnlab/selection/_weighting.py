"""A search for a full cover that puts rising weights on the points left uncovered.

The idea is that of row weighting local search for set covering (Gao, Yao, Weise and Li 2015). Each
step takes an uncovered point at random, and adds the option on it with the most gain for its price.
It then takes out those with the least loss for their price, until the choice is within the limit on
the cost again. Gains and losses go by *penalties* in place of the points' weights, and every point
that is still uncovered has its penalty raised. So a point that is hard to cover comes to matter
most, and the search never stays in one place.

It needs `Credit.THRESHOLD`, and neither links nor capacities.
"""

from typing import Self

import numpy as np
from numpy.random import Generator

from wsnlab.native import Ints, Struct, Words, compiled, inlined, lean
from wsnlab.selection._basket import NONE, a_blocker, can_go, holds, price, toggle
from wsnlab.selection._problem import SelectionProblem
from wsnlab.selection._steering import Steering, any_removable, below, offer
from wsnlab.selection._table import Credit
from wsnlab.selection._tally import FULL, IntegerTable, Tally, earned, switch
from wsnlab.selection._working_choice import WorkingChoice

# A penalty starts at this and rises by it, which leaves integers enough for parts of a point.
_PENALTY = 2**10
# An option that was taken out cannot come back for 1 to so many steps.
_TABU = 4
# Of more chosen options than this, only so many are compared to find the one to take out.
_SAMPLE = 200
_SUM = int(Credit.SUM)


class Weighting(Struct):
    """The state of the search, apart from the basket.

    Attributes:
        tally: The chosen options under the penalties, with credit for partly covered points.
        gains: For every option, what it would add under the penalties.
        changed_at: For each option, the step in which it was last added or taken out.
        uncovered, uncovered_count, places: The uncovered points that can be covered, their number,
            and each one's place in that list.
        value: The true value of the choice.
        least_price: It is added to every price, since some may be 0.
    """

    tally: Tally
    gains: Ints
    changed_at: Ints
    uncovered: Words
    places: Words
    uncovered_count: int
    least_price: float
    value: int = 0
    step: int = _TABU

    @classmethod
    def of(cls, problem: SelectionProblem, table: IntegerTable, choice: WorkingChoice) -> Self:
        """The state for the options in a choice's basket, whose own tally it leaves behind."""
        tally, points = Tally.of(table), table.weights.size
        within_reach = np.bincount(table.points, table.amounts, points) >= FULL
        tally.credit, tally.weights = Credit.SUM, _PENALTY * within_reach
        uncovered = np.argsort(~within_reach, kind="stable")
        state = cls(
            tally=tally,
            gains=np.zeros(problem.table.options),
            changed_at=np.zeros(problem.table.options),
            uncovered=uncovered,
            places=np.argsort(uncovered),
            uncovered_count=within_reach.sum(),
            least_price=1e-9 * (problem.unavoidable_costs.mean() or 1.0),
        )
        _begin(state, choice)
        return state


@inlined
def _added(weight: int, level: int, amount: int) -> int:
    return earned(_SUM, weight, level + amount) - earned(_SUM, weight, level)


@lean
def _update_gains(state: Weighting, point: int, old_weight: int, old_level: int) -> None:
    """Mend the gains of the options on a point whose penalty or level has changed."""
    tally, table, gains = state.tally, state.tally.table, state.gains
    weight, level = tally.weights[point], tally.levels[point]
    first, end = np.uint64(table.column_starts[point]), np.uint64(table.column_starts[point + 1])
    tally.work += int(np.int64(end - first))
    options = table.column_options
    if table.plain:
        rise = _added(weight, level, FULL) - _added(old_weight, old_level, FULL)
        for at in range(first, end):
            gains[np.uint32(options[at])] += rise
        return
    tally.work += 3 * int(np.int64(end - first))
    for at in range(first, end):
        amount = table.amounts[table.column_entries[at]]
        gains[options[at]] += _added(weight, level, amount) - _added(old_weight, old_level, amount)


@lean
def _switch(state: Weighting, option: int) -> None:
    tally, table = state.tally, state.tally.table
    switch(tally, option)
    state.changed_at[option] = state.step
    sign = 1 if tally.active[option] else -1
    for entry in range(table.row_starts[option], table.row_starts[option + 1]):
        point = np.int64(table.points[entry])
        level = tally.levels[point]
        before = level - sign * table.amounts[entry]
        if min(level, before) >= FULL:
            continue
        _update_gains(state, point, tally.weights[point], before)
        if max(level, before) >= FULL:
            state.value += sign * table.weights[point]
            # The point changes places with the one at the end of the uncovered.
            state.uncovered_count -= sign
            end = state.uncovered_count if sign > 0 else state.uncovered_count - 1
            other, place = state.uncovered[end], state.places[point]
            state.uncovered[end], state.uncovered[place] = point, other
            state.places[other], state.places[point] = place, end


@inlined
def _flip(state: Weighting, choice: WorkingChoice, option: int) -> None:
    toggle(choice.basket, option)
    _switch(state, option)


@compiled
def _begin(state: Weighting, choice: WorkingChoice) -> None:
    for point in range(state.places.size):
        _update_gains(state, point, np.int64(0), np.int64(0))
    for option in choice.basket.chosen[: choice.basket.size]:
        _switch(state, np.int64(option))


@lean
def _least_useful(
    state: Weighting, choice: WorkingChoice, rng: Generator, spared: int, of_type: int
) -> int:
    """The removable option with the least loss for its price, and in a tie the oldest, or `NONE`.

    It is never `spared`, and unless `of_type` is `NONE` it has that type.
    """
    basket, best, least = choice.basket, NONE, np.inf
    count = basket.size - basket.fixed
    is_sampled = count > _SAMPLE and of_type == NONE
    for at in range(_SAMPLE if is_sampled else count):
        option = any_removable(basket, rng) if is_sampled else basket.chosen[basket.fixed + at]
        if option == spared or (of_type != NONE and basket.types[option] != of_type):
            continue
        ratio = state.tally.losses[option] / (price(basket, option) + state.least_price)
        if ratio < least or (ratio == least and state.changed_at[option] < state.changed_at[best]):
            best, least = int(np.int64(option)), ratio
    state.tally.work += 4 * min(count, _SAMPLE)
    return best


@lean
def _most_useful(state: Weighting, choice: WorkingChoice, rng: Generator, limit: float) -> int:
    """On a random uncovered point, the option with the most gain for its price, or `NONE`."""
    basket, table, best, most = choice.basket, state.tally.table, NONE, 0.0
    point = state.uncovered[below(rng, state.uncovered_count)]
    allowed_before = state.step - 1 - below(rng, _TABU)
    for at in range(table.column_starts[point], table.column_starts[point + 1]):
        option = np.int64(table.column_options[at])
        if state.gains[option] < most * basket.costs[option] or holds(basket, option):
            continue
        cost = price(basket, option)
        if state.changed_at[option] >= allowed_before or cost > limit:
            continue
        ratio = state.gains[option] / (cost + state.least_price)
        if ratio > most or (ratio == most and state.changed_at[option] < state.changed_at[best]):
            best, most = int(option), ratio
    state.tally.work += 2 * (table.column_starts[point + 1] - table.column_starts[point])
    return best


@inlined
def _make_room(state: Weighting, choice: WorkingChoice, rng: Generator, option: int) -> bool:
    """Take out what is in an option's way, and tell whether it now fits."""
    basket = choice.basket
    while True:
        other = a_blocker(basket, option)
        if other == NONE and basket.room[basket.types[option]] > 0:
            return True
        if other == NONE:
            other = _least_useful(state, choice, rng, option, np.int64(basket.types[option]))
        if other == NONE or not can_go(basket, other):
            state.changed_at[option] = state.step
            return False
        _flip(state, choice, other)


@inlined
def _raise_penalties(state: Weighting) -> None:
    tally, table = state.tally, state.tally.table
    for point in state.uncovered[: state.uncovered_count]:
        weight, level = tally.weights[point], tally.levels[point]
        tally.weights[point] = raised = weight + _PENALTY
        _update_gains(state, np.int64(point), weight, level)
        start = table.column_starts[point]
        for at in range(start, start + tally.holder_counts[point]):
            amount = table.amounts[tally.holder_entries[at]]
            rise = _added(raised, level - amount, amount) - _added(weight, level - amount, amount)
            tally.losses[tally.holder_options[at]] += rise


@compiled
def search_by_weighting(
    state: Weighting, choice: WorkingChoice, steering: Steering, rng: Generator, steps: int
) -> None:
    """Take so many steps."""
    basket = choice.basket
    for _ in range(steps):
        state.step += 1
        state.tally.work += 100
        option = NONE
        if state.uncovered_count:
            option = _most_useful(state, choice, rng, steering.limit)
        if option != NONE and _make_room(state, choice, rng, option):
            _flip(state, choice, option)
        offer(steering, choice, state.value)
        while basket.cost > steering.limit:
            other = _least_useful(state, choice, rng, option, np.int64(NONE))
            if other == NONE:
                break
            _flip(state, choice, other)
            offer(steering, choice, state.value)
        _raise_penalties(state)
