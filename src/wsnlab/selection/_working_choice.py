"""The choice that a search works on, under all of a problem's rules.

It joins the `Basket` of chosen options, the `Routing` that says which of them count, the `Tally` in
which those that count are active, and the `Assignment` under capacities. Changes are written to a
journal, so that a move of any size can be undone.
"""

from typing import Self

import numpy as np
from numpy.random import Generator

from wsnlab.native import Pointer, Struct, Words, compiled, inlined, lean
from wsnlab.selection._assignment import Assignment, assign, unassign
from wsnlab.selection._basket import NONE, Basket, can_go, holds, toggle
from wsnlab.selection._problem import TOLERANCE, Selected, SelectionProblem
from wsnlab.selection._routing import Routing, cheapest_path, find_counting, is_vacant, relay_on
from wsnlab.selection._tally import IntegerTable, Tally, switch

# Relays may need relays of their own. One repair links at most so many options.
_MOST_REPAIRS = 6


class WorkingChoice(Struct):
    """A choice, with the options that were toggled since it was last kept.

    Attributes:
        needed: A choice is feasible from this value on, in the table's integers.
        spend: The most that a choice may cost, with the tolerance.
    """

    basket: Basket
    tally: Tally
    routing: Routing
    assignment: Assignment
    needed: int
    spend: float
    journal: Words
    journal_size: int = 0

    @classmethod
    def of(cls, problem: SelectionProblem, table: IntegerTable) -> Self:
        """The choice of the fixed options alone."""
        essential, needed = problem.table.essential, 0
        if essential is not None:
            needed = int(essential.sum()) * table.bonus
        elif problem.required is not None:
            lacking = problem.required - TOLERANCE / 2 - problem.table.initial
            needed = int(min(lacking * table.scale, 2**62))
        choice = cls(
            basket=Basket.of(problem),
            tally=Tally.of(table),
            routing=Routing.of(problem),
            assignment=Assignment.of(table, problem.capacities),
            needed=needed,
            spend=problem.spend * (1 + TOLERANCE / 2),
            journal=np.empty(4 * problem.table.options, np.int32),
        )
        toggle_all(choice, problem.fixed.astype(np.int32))
        return choice

    @property
    def options(self) -> np.ndarray:
        """The chosen options, in rising order."""
        return np.sort(self.basket.chosen[: self.basket.size]).astype(int)

    @property
    def value(self) -> int:
        """The value, in the table's integers."""
        return self.assignment.served if self.assignment.spare.size else self.tally.value

    def become(self, options: np.ndarray) -> None:
        """Change to these options and the fixed ones. No limit is checked."""
        fixed = self.basket.chosen[: self.basket.fixed]
        toggle_all(self, np.setxor1d(self.options, np.union1d(options, fixed)).astype(np.int32))

    def selected(self, problem: SelectionProblem) -> Selected:
        """The choice as a result."""
        table, options, value = self.tally.table, self.options, self.value
        shortfall = max(self.needed - value, 0) / table.scale
        if table.bonus:
            reached, value = divmod(value, table.bonus)
            shortfall = self.needed // table.bonus - reached
        exact = problem.table.initial + value / table.scale
        return Selected(options, exact, problem.cost(options), shortfall)


@inlined
def has_links(choice: WorkingChoice) -> bool:
    return bool(choice.routing.nodes.size > 0)


@inlined
def value_of(choice: WorkingChoice) -> int:
    """`WorkingChoice.value`, for compiled code."""
    return choice.assignment.served if choice.assignment.spare.size else choice.tally.value


@inlined
def shortfall_of(choice: WorkingChoice) -> float:
    """`Selected.shortfall`, for compiled code."""
    table, value = choice.tally.table, value_of(choice)
    if table.bonus:
        return float(choice.needed // table.bonus - value // table.bonus)
    return float(max(choice.needed - value, 0) / table.scale)


@inlined
def change(choice: WorkingChoice, option: int) -> None:
    """Add an option or take it out. The value is out of date until `settle`."""
    toggle(choice.basket, option)
    choice.journal[choice.journal_size] = option
    choice.journal_size += 1


@lean
def settle(choice: WorkingChoice, drop_idle: bool) -> None:
    """Bring the value up to date. `drop_idle` takes out the options that do not count."""
    basket, tally, counts = choice.basket, choice.tally, choice.routing.counts
    has_capacities = choice.assignment.spare.size > 0
    if has_links(choice):
        find_counting(choice.routing, basket)
        for at in range(basket.size - 1, basket.fixed - 1, -1):
            if drop_idle and not counts[basket.chosen[at]]:
                change(choice, np.int64(basket.chosen[at]))
    for at in range(choice.journal_size + (basket.size if has_links(choice) else 0)):
        is_logged = at < choice.journal_size
        option = np.int64(
            choice.journal[at] if is_logged else basket.chosen[at - choice.journal_size]
        )
        is_active = holds(basket, option) and (not has_links(choice) or counts[option] > 0)
        if is_active != (tally.active[option] > 0):
            switch(tally, option)
            if has_capacities and not is_active:
                unassign(choice.assignment, tally.table, option)
    if has_capacities:
        assign(choice.assignment, tally, basket)


@compiled
def undo(choice: WorkingChoice) -> None:
    """Go back to the choice that was last kept."""
    for at in range(choice.journal_size - 1, -1, -1):
        toggle(choice.basket, np.int64(choice.journal[at]))
    settle(choice, np.bool_(False))
    choice.journal_size = 0


@compiled
def toggle_all(choice: WorkingChoice, options: np.ndarray) -> None:
    """Add each of these options or take it out, and keep the result."""
    for option in options:
        change(choice, np.int64(option))
    settle(choice, np.bool_(False))
    choice.journal_size = 0


@lean
def become_bits(choice: WorkingChoice, bits: Pointer) -> None:
    """Change to the fixed options and those whose bit is at least 0.5. No limit is checked."""
    basket = choice.basket
    for option in range(basket.costs.size):
        if can_go(basket, option) if bits[option] < 0.5 else not holds(basket, option):
            change(choice, option)
    settle(choice, np.bool_(False))
    choice.journal_size = 0


@compiled
def try_without(choice: WorkingChoice, option: int) -> None:
    """Take out an option, and any that then cease to count. It can be undone."""
    if can_go(choice.basket, option):
        change(choice, option)
    settle(choice, np.bool_(True))


@compiled
def try_with(choice: WorkingChoice, option: int) -> None:
    """Add an option, with no relays. It can be undone."""
    change(choice, option)
    settle(choice, np.bool_(True))


@compiled
def try_with_relays(choice: WorkingChoice, option: int, rng: Generator) -> None:
    """Add an option and its cheapest relays, less any that do not count. It can be undone."""
    change(choice, option)
    link_up(choice, option, rng, 0.0)
    settle(choice, np.bool_(True))


@compiled
def link_up(choice: WorkingChoice, option: int, rng: Generator, noise: float) -> None:
    """Buy the cheapest relays that may make a chosen option count, and then those bought so far.

    Under a connectivity of m, it buys m paths that share no node. That is enough for m = 1 and,
    where the paths end well, for m = 2. Whether all count in the end is for `settle` to tell.
    """
    basket, routing = choice.basket, choice.routing
    for _ in range(_MOST_REPAIRS):
        find_counting(routing, basket)
        at = choice.journal_size
        while routing.counts[option] or not holds(basket, option):
            if at == 0:
                return
            at -= 1
            option = int(np.int64(choice.journal[at]))
        source, size_before = np.int64(routing.nodes[option]), basket.size
        for _ in range(routing.connectivity):
            node = cheapest_path(routing, basket, source, rng, noise)
            while node not in (NONE, source):
                routing.avoided[node >> 6] |= 1 << (node & 63)
                relay = relay_on(routing, basket, node) if is_vacant(routing, node) else NONE
                if relay != NONE:
                    change(choice, relay)
                node = np.int64(routing.previous[node])
        for word in range(routing.avoided.size):
            routing.avoided[word] = 0
        if basket.size == size_before:
            return
