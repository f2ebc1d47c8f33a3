"""Annealing by swaps, for a problem without links or capacities.

A step proposes one option. A single pass over its row prices adding it, and swapping it for each
chosen option that it overlaps, and the best of those moves is put to Metropolis's rule.
"""

import numpy as np
from numpy.random import Generator

from wsnlab.native import compiled, inlined
from wsnlab.selection._basket import (
    NONE,
    a_blocker,
    blocker_count,
    can_go,
    holds,
    price,
    swap_price,
    toggle,
)
from wsnlab.selection._steering import (
    Steering,
    accepts,
    any_removable,
    charge_for,
    offer,
    propose,
    steer_rate,
)
from wsnlab.selection._tally import probe, switch
from wsnlab.selection._working_choice import WorkingChoice

# Besides those that it overlaps, a proposal is tried in place of so many chosen options at random.
_OTHERS = 6
# Where money matters, this share of the steps try taking an option out.
_REMOVALS = 0.1
# A step's overhead, as a number of entries read.
_STEP_WORK = 120


@inlined
def _flip(choice: WorkingChoice, option: int) -> None:
    toggle(choice.basket, option)
    switch(choice.tally, option)


@inlined
def _best_move(
    choice: WorkingChoice, steering: Steering, rng: Generator, option: int
) -> tuple[float, int]:
    """The worth of the best way to take an option in, and the option that leaves, or `NONE`."""
    basket, tally = choice.basket, choice.tally
    gain, blocker = probe(tally, option), a_blocker(basket, option)
    has_room = basket.room[basket.types[option]] > 0
    best, leaving = -np.inf, NONE
    if has_room and blocker == NONE:
        best = gain - charge_for(steering, basket.cost, price(basket, option))
    for at in range(tally.relieved_count + _OTHERS if blocker == NONE else 1):
        if blocker != NONE:
            other = blocker
        elif at < tally.relieved_count:
            other = np.int64(tally.relieved[at])
        else:
            other = any_removable(basket, rng)
        if other == NONE or not can_go(basket, other):
            continue
        if has_room or basket.types[other] == basket.types[option]:
            worth = float(gain - tally.losses[other] + tally.reliefs[other])
            worth -= charge_for(steering, basket.cost, swap_price(basket, other, option))
            if worth > best:
                best, leaving = worth, other
    return best, leaving


@compiled
def anneal_swaps(choice: WorkingChoice, steering: Steering, rng: Generator, steps: int) -> None:
    """Take so many steps at the present temperature."""
    basket, tally = choice.basket, choice.tally
    for _ in range(steps):
        tally.work += _STEP_WORK
        steer_rate(steering, basket.cost)
        near = any_removable(basket, rng)
        if steering.rate and near != NONE and rng.random() < _REMOVALS:
            saved = -charge_for(steering, basket.cost, -price(basket, near))
            if accepts(steering, rng, saved - tally.losses[near]):
                _flip(choice, near)
                offer(steering, choice, tally.value)
            continue
        if rng.random() < steering.far:
            near = NONE
        option = propose(tally, basket, rng, near)
        if option == NONE or holds(basket, option) or blocker_count(basket, option) > 1:
            continue
        worth, leaving = _best_move(choice, steering, rng, option)
        if accepts(steering, rng, worth):
            if leaving != NONE:
                _flip(choice, leaving)
            _flip(choice, option)
            offer(steering, choice, tally.value)
