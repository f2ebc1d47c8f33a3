"""The greedy heuristics: again and again, take the option that adds most, or most for its price.

They are *lazy* (Minoux 1978). What an option adds can only fall as others are taken, so an estimate
from earlier is an upper bound, and only the option at the top of a heap needs a fresh one. Where a
point needs several options, a step towards that counts for its part of the point's weight.

Under links, an option's price includes the cheapest relays that connect it.
"""

import heapq
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from wsnlab.native import compiled
from wsnlab.selection._basket import NONE, fits, price
from wsnlab.selection._problem import Selected, SelectionProblem
from wsnlab.selection._routing import cheapest_path
from wsnlab.selection._table import Credit
from wsnlab.selection._tally import IntegerTable, Tally, probe, switch
from wsnlab.selection._working_choice import (
    WorkingChoice,
    try_with,
    try_with_relays,
    try_without,
    undo,
)

# Under links, greedy gives up after so many options in a row that it could not connect or afford.
_MOST_FAILURES = 200


def choose_greedily(
    problem: SelectionProblem, table: IntegerTable, deadline: float = math.inf
) -> Selected:
    """The better of the two greedy choices, by gain for the price and by gain alone.

    At the `deadline`, by `time.monotonic`, it stops with what it has.
    """
    results = []
    for by_price in (True, False) if np.ptp(problem.unavoidable_costs) else (True,):
        choice = WorkingChoice.of(problem, table)
        for _ in greedy_steps(problem, choice, by_price):
            is_enough = problem.seeks_cheapest and choice.value >= choice.needed
            if is_enough or time.monotonic() > deadline:
                break
        results.append(pruned(problem, choice))
    return problem.best(*results)


def completed_greedily(
    problem: SelectionProblem, table: IntegerTable, options: np.ndarray
) -> Selected:
    """A choice of these options, with greedy steps added until it reaches the required value."""
    choice = WorkingChoice.of(problem, table)
    choice.become(options)
    for _ in greedy_steps(problem, choice):
        if choice.value >= choice.needed:
            break
    return pruned(problem, choice)


def pruned(problem: SelectionProblem, choice: WorkingChoice) -> Selected:
    """Take out the options that the goal can do without, the dearest first."""
    least = min(choice.value, choice.needed) if problem.seeks_cheapest else choice.value
    options = choice.options
    prices = problem.costs[options] + problem.site_costs[problem.sites[options]]
    size = len(options) + 1
    # A relay may become idle only once another option has gone.
    while choice.basket.size < size:
        size = choice.basket.size if problem.links else 0
        for option in options[np.argsort(-prices, kind="stable")].tolist():
            try_without(choice, option)
            if choice.value < least:
                undo(choice)
            choice.journal_size = 0
    return choice.selected(problem)


def greedy_steps(
    problem: SelectionProblem,
    choice: WorkingChoice,
    by_price: bool = True,
    among: np.ndarray | None = None,
) -> Iterator[None]:
    """Add options to a choice for as long as any gains. It yields first, and after each step.

    `among` are the only options that it may pick, apart from relays.
    """
    greedy = _Greedy(problem, choice, by_price, among)
    yield
    while greedy.take_next():
        yield


class _Greedy:
    """The heap of options, each under minus its last known priority."""

    def __init__(
        self,
        problem: SelectionProblem,
        choice: WorkingChoice,
        by_price: bool,
        among: np.ndarray | None,
    ) -> None:
        self._problem, self._choice, self._by_price = problem, choice, by_price
        self._rng = np.random.default_rng(0)  # it is drawn from, but with no effect
        self._least_price = 1e-9 * (problem.unavoidable_costs.mean() or 1.0)
        self._guide = Tally.of(choice.tally.table)  # with credit for partly covered points
        if self._guide.credit == Credit.THRESHOLD:
            self._guide.credit = Credit.SUM
        _follow(self._guide, choice)
        self._gains = _gains(self._guide, choice).astype(float)
        if among is not None:
            self._gains[np.setdiff1d(np.arange(len(self._gains)), among)] = 0
        self._relay_costs = np.zeros(len(self._gains))
        self._heap: list[tuple[float, int]] = []
        self._fill_heap()

    def take_next(self) -> bool:
        """Add the best option that can be added, and tell whether there was one."""
        choice, heap, failures = self._choice, self._heap, 0
        while heap and failures < _MOST_FAILURES:
            option = heapq.heappop(heap)[1]
            gain, cost = _appraise(self._guide, choice, option)
            if gain and self._problem.capacities is not None and not self._problem.links:
                gain = self._served_with(option)
            self._gains[option] = gain = min(gain, self._gains[option])
            if not gain:
                continue
            entry = -self._priority(gain, cost + self._relay_costs[option]), option
            if heap and entry > heap[0]:
                heapq.heappush(heap, entry)
            elif self._buy(option):
                return True
            else:
                self._gains[option], failures = 0, failures + 1
        return False

    def _served_with(self, option: int) -> int:
        """How much more weight would be served with an option."""
        before = self._choice.value
        try_with(self._choice, option)
        gain = self._choice.value - before
        undo(self._choice)
        return gain

    def _buy(self, option: int) -> bool:
        """Add an option with its relays, unless it would not count or they cost too much."""
        problem, choice, before = self._problem, self._choice, self._choice.value
        if problem.links:
            try_with_relays(choice, option, self._rng)
        else:
            try_with(choice, option)
        if not choice.tally.active[option] or choice.basket.cost > choice.spend:
            undo(choice)
            return False
        if problem.capacities is not None and choice.value == before:
            undo(choice)
            return False
        choice.journal_size = 0
        _follow(self._guide, choice)
        site = problem.sites[option]
        if problem.links:
            self._fill_heap()
        elif problem.shareable[option] and problem.site_costs[site]:
            # The site is paid for now, which makes its other options cheaper.
            starts, options = choice.basket.site_starts, choice.basket.site_options
            for other in options[starts[site] : starts[site + 1]].tolist():
                priority = self._priority(self._gains[other], problem.costs[other])
                heapq.heappush(self._heap, (-priority, other))
        return True

    def _fill_heap(self) -> None:
        problem, basket, routing = self._problem, self._choice.basket, self._choice.routing
        is_vacant = basket.occupants[problem.sites] == 0
        prices = problem.costs + is_vacant * problem.site_costs[problem.sites]
        if problem.links and (routing.has_sinks or basket.size):
            cheapest_path(routing, basket, NONE, self._rng, 0.0)
            distances = routing.distances[problem.links.nodes]
            self._relay_costs = np.maximum(distances - prices, 0) * routing.connectivity
        options = np.flatnonzero((self._gains > 0) & (self._relay_costs < np.inf))
        priorities = self._priority(self._gains, prices + self._relay_costs)[options]
        self._heap[:] = zip((-priorities).tolist(), options.tolist(), strict=True)
        heapq.heapify(self._heap)

    def _priority(self, gain: Any, cost: Any) -> Any:
        """The priority of a gain at a cost, or of each in two arrays."""
        return gain / (cost + self._least_price) if self._by_price else gain


@compiled
def _appraise(guide: Tally, choice: WorkingChoice, option: int) -> tuple[int, float]:
    """An option's gain, or 0 if it cannot be added, and its price."""
    basket, assignment = choice.basket, choice.assignment
    cost = price(basket, option)
    if not fits(basket, option) or basket.cost + cost > choice.spend:
        return 0, cost
    if assignment.spare.size:
        # Taking points over frees other options, so only the whole row bounds the gain.
        table, reach = guide.table, 0
        for entry in range(table.row_starts[option], table.row_starts[option + 1]):
            reach += table.weights[table.points[entry]]
        return min(reach, assignment.spare[option]), cost
    return probe(guide, option), cost


@compiled
def _gains(guide: Tally, choice: WorkingChoice) -> np.ndarray:
    gains = np.empty(guide.active.size, np.int64)
    for option in range(gains.size):
        gains[option] = _appraise(guide, choice, option)[0]
    return gains


@compiled
def _follow(guide: Tally, choice: WorkingChoice) -> None:
    """Switch on in the guide the chosen options that have become active."""
    for option in choice.basket.chosen[: choice.basket.size]:
        if choice.tally.active[option] and not guide.active[option]:
            switch(guide, np.int64(option))
