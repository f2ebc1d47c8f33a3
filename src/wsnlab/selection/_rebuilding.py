"""Annealing by compound moves, which works under every rule: links and capacities too.

A step takes an option out, puts one in, or does both. It takes out whatever is in the newcomer's
way, and under links buys the relays that connect it or that mend a broken route. The result is
scored in full, and undone unless Metropolis's rule accepts it.
"""

import numpy as np
from numpy.random import Generator

from wsnlab.native import compiled, inlined, lean
from wsnlab.selection._basket import NONE, Basket, a_blocker, can_go, holds
from wsnlab.selection._routing import find_counting
from wsnlab.selection._steering import (
    Steering,
    accepts,
    any_removable,
    below,
    charge_for,
    offer,
    propose,
    steer_rate,
)
from wsnlab.selection._working_choice import (
    WorkingChoice,
    change,
    has_links,
    link_up,
    settle,
    undo,
    value_of,
)

# The shares of the steps that only take an option out, and that only put one in.
_REMOVALS, _ADDITIONS = 0.25, 0.15
# The chance that a newcomer is any option at all, which may cover nothing but suit as a relay.
_ANY_OPTION = 0.05
# The chance that a move which leaves options cut off goes on to connect them.
_REPAIRS = 0.5
# In a repair, each relay's cost is raised at random by up to this share, so that routes vary.
_NOISE = 0.5
_STEP_WORK = 200


@inlined
def _one_of_its_type(basket: Basket, rng: Generator, option: int) -> int:
    """A random removable option of the same type as this one, or `NONE`."""
    count = basket.size - basket.fixed
    start = below(rng, count)
    for at in range(count):
        other = basket.chosen[basket.fixed + (start + at) % count]
        if basket.types[other] == basket.types[option]:
            return int(other)
    return NONE


@lean
def _put_in(choice: WorkingChoice, rng: Generator, option: int) -> None:
    """Add an option in place of any that are in its way, unless one of those is fixed."""
    basket = choice.basket
    while True:
        other = a_blocker(basket, option)
        if other == NONE and basket.room[basket.types[option]] > 0:
            change(choice, option)
            return
        if other == NONE:
            other = _one_of_its_type(basket, rng, option)
        if other == NONE or not can_go(basket, other):
            return
        change(choice, other)


@inlined
def _one_cut_off(choice: WorkingChoice, rng: Generator) -> int:
    """A random chosen option that does not count, or `NONE`."""
    basket = choice.basket
    find_counting(choice.routing, basket)
    start = below(rng, basket.size)
    for at in range(basket.size):
        option = basket.chosen[(start + at) % basket.size]
        if not choice.routing.counts[option]:
            return int(option)
    return NONE


@compiled
def anneal_rebuilding(
    choice: WorkingChoice, steering: Steering, rng: Generator, steps: int
) -> None:
    """Take so many steps at the present temperature."""
    basket, tally = choice.basket, choice.tally
    for _ in range(steps):
        tally.work += _STEP_WORK
        steer_rate(steering, basket.cost)
        value, cost = value_of(choice), basket.cost
        move, leaving, entering = rng.random(), any_removable(basket, rng), NONE
        if move >= _REMOVALS:
            is_addition = move < _REMOVALS + _ADDITIONS
            near = NONE if is_addition or rng.random() < steering.far else leaving
            entering = propose(tally, basket, rng, near)
            if rng.random() < _ANY_OPTION:
                entering = below(rng, basket.costs.size)
            if entering == NONE or holds(basket, entering):
                continue
            if is_addition:
                leaving = NONE
        if leaving != NONE:
            change(choice, leaving)
        if entering != NONE:
            _put_in(choice, rng, entering)
        if has_links(choice) and (leaving == NONE or rng.random() < _REPAIRS):
            cut_off = _one_cut_off(choice, rng)
            if cut_off != NONE:
                link_up(choice, cut_off, rng, _NOISE)
        settle(choice, np.bool_(True))
        worth = value_of(choice) - value - charge_for(steering, cost, basket.cost - cost)
        offer(steering, choice, value_of(choice))
        if accepts(steering, rng, worth):
            choice.journal_size = 0
        else:
            undo(choice)
