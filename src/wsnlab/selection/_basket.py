"""The options that are chosen: what they cost, and which others they rule out.

A chosen option *blocks* another if the two cannot share their site, or if their sites conflict.
"""

from typing import Self

import numpy as np

from wsnlab.native import Bytes, Floats, Ints, IntTable, Struct, Words, inlined, lean
from wsnlab.selection._problem import SelectionProblem, grouped

# In place of an option: there is none.
NONE = -1


class Basket(Struct):
    """A choice of options. The members without a description are those of `SelectionProblem`.

    Attributes:
        chosen, size, fixed: The chosen options, their number, and how many of the first are fixed.
        positions: For each option, its place in `chosen`, or `NONE`.
        room: For each type, what is left of its quota.
        occupants: For each site, how many chosen options stand on it.
        blockers, blocker_sums: For each site, the number of chosen options that block a newcomer,
            and the sum of their numbers. Row 1 is for a newcomer that is shareable.
        site_starts, site_options: The options on each site.
        conflict_starts, conflicts: The sites that conflict with each site.
    """

    costs: Floats
    sites: Words
    site_costs: Floats
    shareable: Bytes
    types: Words
    site_starts: Ints
    site_options: Words
    conflict_starts: Ints
    conflicts: Words
    chosen: Words
    positions: Words
    room: Ints
    occupants: Words
    blockers: IntTable
    blocker_sums: IntTable
    fixed: int
    size: int = 0
    cost: float = 0.0

    @classmethod
    def of(cls, problem: SelectionProblem) -> Self:
        """An empty basket, into which the fixed options must be put first."""
        options, sites, conflicts = (
            problem.table.options,
            len(problem.site_costs),
            problem.conflicts,
        )
        site_starts, site_options = grouped(problem.sites, sites)
        return cls(
            costs=problem.costs,
            sites=problem.sites,
            site_costs=problem.site_costs,
            shareable=problem.shareable,
            types=problem.types,
            site_starts=site_starts,
            site_options=site_options,
            conflict_starts=np.zeros(sites + 1) if conflicts is None else conflicts.indptr,
            conflicts=np.empty(0) if conflicts is None else conflicts.indices,
            chosen=np.empty(options, np.int32),
            positions=np.full(options, NONE),
            room=problem.quotas.copy(),
            occupants=np.zeros(sites),
            blockers=np.zeros((2, sites)),
            blocker_sums=np.zeros((2, sites)),
            fixed=len(problem.fixed),
        )


@inlined
def holds(basket: Basket, option: int) -> bool:
    """Whether an option is chosen."""
    return bool(basket.positions[option] != NONE)


@inlined
def can_go(basket: Basket, option: int) -> bool:
    """Whether an option is chosen and not fixed."""
    return bool(basket.positions[option] >= basket.fixed)


@inlined
def price(basket: Basket, option: int) -> float:
    """What adding an option costs or, if it is chosen, what taking it out saves."""
    site = basket.sites[option]
    is_alone = basket.occupants[site] == holds(basket, option)
    return float(basket.costs[option] + (basket.site_costs[site] if is_alone else 0.0))


@inlined
def swap_price(basket: Basket, leaving: int, entering: int) -> float:
    """What the cost rises by if one option takes the place of another."""
    if basket.sites[leaving] == basket.sites[entering]:
        return float(basket.costs[entering] - basket.costs[leaving])
    return price(basket, entering) - price(basket, leaving)


@inlined
def blocker_count(basket: Basket, option: int) -> int:
    """How many chosen options block one that is not chosen."""
    return int(basket.blockers[basket.shareable[option], basket.sites[option]])


@inlined
def fits(basket: Basket, option: int) -> bool:
    """Whether an option can be added, money apart."""
    has_room = basket.room[basket.types[option]] > 0
    return bool(has_room and not holds(basket, option) and blocker_count(basket, option) == 0)


@lean
def a_blocker(basket: Basket, option: int) -> int:
    """One of the chosen options that block this one, or `NONE`."""
    site, count = basket.sites[option], blocker_count(basket, option)
    if count <= 1:
        return int(basket.blocker_sums[basket.shareable[option], site]) if count else NONE
    for at in range(basket.conflict_starts[site], basket.conflict_starts[site + 1]):
        if basket.occupants[basket.conflicts[at]]:
            site = basket.conflicts[at]
            break
    at = 0
    while basket.sites[basket.chosen[at]] != site:
        at += 1
    return int(basket.chosen[at])


@inlined
def _block(basket: Basket, row: int, site: int, option: int, sign: int) -> None:
    basket.blockers[row, site] += sign
    basket.blocker_sums[row, site] += sign * option


@lean
def toggle(basket: Basket, option: int) -> None:
    """Add an option if it is not chosen, and take it out if it is. No limit is checked."""
    sign, site = -1 if holds(basket, option) else 1, basket.sites[option]
    basket.cost += sign * price(basket, option)
    if sign > 0:
        basket.chosen[basket.size], basket.positions[option] = option, basket.size
    else:
        last = basket.chosen[basket.size - 1]
        basket.chosen[basket.positions[option]] = last
        basket.positions[last] = basket.positions[option]
        basket.positions[option] = NONE
    basket.size += sign
    basket.room[basket.types[option]] -= sign
    basket.occupants[site] += sign
    for row in range(1 if basket.shareable[option] else 2):
        _block(basket, row, site, option, sign)
    for at in range(basket.conflict_starts[site], basket.conflict_starts[site + 1]):
        for row in range(2):
            _block(basket, row, basket.conflicts[at], option, sign)


@lean
def recount_cost(basket: Basket) -> None:
    """Add the cost up afresh, since each `toggle` rounds it a little."""
    basket.cost = 0.0
    for at in range(basket.size):
        option = basket.chosen[at]
        site = basket.sites[option]
        basket.cost += basket.costs[option] + basket.site_costs[site] / basket.occupants[site]
