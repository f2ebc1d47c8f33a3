"""A bound on every choice, by Lagrangian relaxation.

Put a *price* u on each point, and let an option's *worth* be what its shares fetch at those prices.
Points and options can then be chosen apart from each other, and each of these holds for any prices:

    value <= sum(max(w - u, 0)) + the most worth that the quotas and `spend` allow
    value <= sum(u) + the same, with the worth sum(max(w share - u, 0)), under `Credit.LARGEST`
    cost  >= the least price of points that have the required weight - sum(max(worth - cost, 0))

So the search for good prices need not converge. It takes subgradient steps with momentum and
Polyak's step size, and keeps the best bound that it meets. Conflicts and links are left out,
which can only loosen the bound. The cost of a site that options may share is divided among them.

Bounds are on the *merit*: the value, or minus the cost.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from wsnlab.selection._problem import TOLERANCE, Selected, SelectionProblem
from wsnlab.selection._table import Credit

# The effort is limited by counts and not by time, so that a bound is the same on every machine.
MAX_STEPS, MAX_ENTRIES_READ = 1_500, 4e9
# After so many steps that do not lower the bound, the steps are made shorter.
PATIENCE = 25
_ROUNDING = 1e-9


class LagrangianBound(NamedTuple):
    """Upper bounds on the merit.

    Attributes:
        overall: No choice has more.
        by_option: For each option, no choice that includes it has more.
        appeal: For each option, its worth less what it is charged. The best choices are mostly made
            of options with much of it.
    """

    overall: float
    by_option: np.ndarray
    appeal: np.ndarray


class _Relaxed(NamedTuple):
    """The bound at some prices, its subgradient, and the options' appeal there."""

    bound: float
    slope: np.ndarray
    appeal: np.ndarray


def lagrangian_bound(
    problem: SelectionProblem, known: Selected | None = None, deadline: float = math.inf
) -> LagrangianBound:
    """Bound the merit of every choice.

    `known` is a good choice, which guides the size of the steps. The steps end early at the
    `deadline`, by `time.monotonic`, and the bound is then looser but still holds.
    """
    relaxation = (_LeastCost if problem.seeks_cheapest else _MostValue)(problem)
    prices = relaxation.first_prices()
    if known and not known.shortfall and problem.table.credit == Credit.LARGEST:
        # Near the best prices, a point costs about what it earns in a good choice.
        prices = problem.table.weights * problem.table.credits(known.options)
    lowest = _descend(relaxation, prices, problem.merit(known) if known else -math.inf, deadline)
    bound = lowest.bound + _ROUNDING * abs(lowest.bound)
    by_option = bound + np.minimum(lowest.appeal, 0)
    by_option[problem.fixed] = bound
    return LagrangianBound(min(bound, relaxation.plain_bound()), by_option, lowest.appeal)


def _descend(
    relaxation: "_MostValue | _LeastCost", prices: np.ndarray, known: float, deadline: float
) -> _Relaxed:
    """The relaxation at the best prices that the steps from these meet."""
    scales = relaxation.scales
    lowest = at_prices = relaxation.at(prices)
    direction, step_factor, stalled_steps = np.zeros(len(prices)), 1.0, 0
    for _ in range(min(MAX_STEPS, int(MAX_ENTRIES_READ / relaxation.work))):
        direction = 0.8 * direction + 0.2 * at_prices.slope
        squared_length = (direction * direction) @ scales
        is_tight = lowest.bound <= known + _ROUNDING * abs(lowest.bound)
        if not squared_length or is_tight or time.monotonic() > deadline:
            break
        target = known if known > -math.inf else lowest.bound - 0.1 * relaxation.span(lowest.bound)
        step = step_factor * (at_prices.bound - target) / squared_length
        prices = relaxation.clipped(prices - step * scales * direction)
        at_prices = relaxation.at(prices)
        if at_prices.bound < lowest.bound:
            lowest, stalled_steps = at_prices, 0
        elif (stalled_steps := stalled_steps + 1) > PATIENCE:
            step_factor, stalled_steps = step_factor * 0.7, 0
    return lowest


class _MostValue:
    """The relaxation of a search for the most value."""

    def __init__(self, problem: SelectionProblem) -> None:
        self._problem, self._table = problem, problem.table
        table, self._costs = problem.table, problem.unavoidable_costs
        self._is_free = np.ones(table.options, bool)
        self._is_free[problem.fixed] = False
        self._members = [
            np.flatnonzero(self._is_free & (problem.types == each))
            for each in range(len(problem.quotas))
        ]
        used = np.bincount(problem.types[problem.fixed], minlength=len(problem.quotas))
        self._quotas = problem.quotas - used
        self._money = problem.spend * (1 + TOLERANCE) - self._costs[problem.fixed].sum()
        # What money was worth in the last knapsack, and a place in each type's quota.
        self._rate, self._fees = 0.0, np.zeros(len(problem.quotas))
        self.work = table.shares.nnz + 20 * table.options + 1
        self.scales = table.weights
        self._earnings = None
        if table.credit == Credit.LARGEST:
            self._earnings = table.shares.data * table.weights[table.shares.indices]
            self._option_of_entry = table.option_of_entry
            self.scales, self.work = np.ones(len(table.weights)), 4 * self.work

    def first_prices(self) -> np.ndarray:
        return self._table.weights * (0.5 if self._earnings is None else 1.0)

    def span(self, bound: float) -> float:
        """The scale of the merit, for steps with no known choice to aim at."""
        return abs(bound - self._table.initial)

    def clipped(self, prices: np.ndarray) -> np.ndarray:
        essential = self._table.essential
        least = 0.0 if essential is None else np.where(essential, -np.inf, 0.0)
        return prices.clip(least, self._table.weights)

    def plain_bound(self) -> float:
        """A bound from the weight within reach, or from the capacities."""
        table, capacities = self._table, self._problem.capacities
        most = float(table.weights.sum())
        if capacities is not None:
            served = self._knapsack(np.minimum(table.shares @ table.weights, capacities))[0]
            most = min(most, served * (1 + _ROUNDING))
        return table.initial + most

    def at(self, prices: np.ndarray) -> _Relaxed:
        table, shares, weights = self._table, self._table.shares, self._table.weights
        if self._earnings is None:
            worth, taken, appeal = self._knapsack(shares @ prices)
            options = np.flatnonzero(taken)
            slope = taken[options] @ shares[options] - 1.0
            bound = worth + (weights - prices).sum()
        else:
            paying = np.flatnonzero(self._earnings > prices[shares.indices])
            options, points = self._option_of_entry[paying], shares.indices[paying]
            surplus = self._earnings[paying] - prices[points]
            worth, taken, appeal = self._knapsack(np.bincount(options, surplus, table.options))
            slope = 1.0 - np.bincount(points, taken[options], len(weights))
            bound = worth + prices.sum()
        # A price at either end of its range can move only one way.
        is_stuck = self.clipped(prices - slope) == prices
        return _Relaxed(table.initial + bound, np.where(is_stuck, 0.0, slope), appeal)

    def _knapsack(self, worths: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """A bound on the worth of a choice, how much of each option it takes, and their appeal.

        Each type is charged a *fee* and money a *rate*, in place of the quotas and `spend`. Any
        fees and rate give a bound. Each is set to its best, given the other's last value.
        """
        costs, taken = self._costs, np.where(self._is_free, 0.0, 1.0)
        fees = self._fees
        if self._money < math.inf:
            surplus = worths - fees[self._problem.types] - self._rate * costs
            costs = _with_shared_sites(self._problem, surplus * self._is_free)
        for kind, members in enumerate(self._members):
            surplus, quota = worths[members] - self._rate * costs[members], self._quotas[kind]
            fees[kind] = 0.0
            if quota < len(members):
                order = np.argpartition(-surplus, quota)
                fees[kind] = max(surplus[order[quota]], 0.0)
                members, surplus = members[order[:quota]], surplus[order[:quota]]
            taken[members[surplus > 0]] = 1.0
        appeal = worths - fees[self._problem.types]
        bound = fees @ self._quotas + worths[self._problem.fixed].sum()
        if self._money < math.inf:
            wanted = np.flatnonzero(self._is_free & (appeal > 0) & (costs > 0))
            ratios = appeal[wanted] / costs[wanted]
            shares, self._rate = _fill(ratios, costs[wanted], self._money, 0.7 * self._rate)
            if self._rate:
                taken[self._is_free & (costs > 0)] = 0.0
                taken[wanted] = shares
            appeal -= self._rate * costs
            bound += self._rate * self._money
        return bound + np.maximum(appeal[self._is_free], 0).sum(), taken, appeal


class _LeastCost:
    """The relaxation of a search for the cheapest choice that has the required value."""

    def __init__(self, problem: SelectionProblem) -> None:
        assert problem.required is not None
        self._problem, self._table = problem, problem.table
        weights = problem.table.weights
        self._lacking = problem.required - TOLERANCE - problem.table.initial
        self._spare = weights.sum() - self._lacking  # the weight that may stay uncovered
        self.work = problem.table.shares.nnz + 20 * len(weights) + 1
        self.scales = np.ones(len(weights))

    def first_prices(self) -> np.ndarray:
        """For each point, the least that any option on it costs for each of its points."""
        shares, prices = self._table.shares, np.full(len(self.scales), np.inf)
        each = self._problem.unavoidable_costs / np.maximum(shares.sum(axis=1), 1e-9)
        np.minimum.at(prices, shares.indices, each[self._table.option_of_entry])
        return np.nan_to_num(prices, posinf=0.0)

    def span(self, bound: float) -> float:
        return abs(bound)

    def clipped(self, prices: np.ndarray) -> np.ndarray:
        """A point that is dear enough to be left out gains nothing from a higher price."""
        prices, weights = np.maximum(prices, 0), self._table.weights
        if self._spare < weights.min(initial=np.inf):
            return prices
        return np.minimum(prices, weights * _fill(prices / weights, weights, self._spare)[1])

    def plain_bound(self) -> float:
        """A bound from the cheapest capacity that could serve the required weight, or else 0."""
        table, capacities = self._table, self._problem.capacities
        if capacities is None or self._lacking <= 0:
            return 0.0
        served = np.minimum(table.shares @ table.weights, capacities)
        costs, served = self._problem.unavoidable_costs[served > 0], served[served > 0]
        return -float(_fill(-costs / served, served, self._lacking, -np.inf)[0] @ costs) * (
            1 - _ROUNDING
        )

    def at(self, prices: np.ndarray) -> _Relaxed:
        shares, weights = self._table.shares, self._table.weights
        covered = np.ones(len(weights))
        if self._spare >= weights.min(initial=np.inf):
            covered -= _fill(prices / weights, weights, self._spare)[0]
        worths = shares @ prices
        appeal = worths - _with_shared_sites(
            self._problem, worths - self._problem.unavoidable_costs
        )
        taken = np.union1d(np.flatnonzero(appeal > 0), self._problem.fixed)
        slope = shares[taken].sum(axis=0) - covered
        slope[(prices == 0) & (slope > 0)] = 0
        return _Relaxed(appeal[taken].sum() - prices @ covered, slope, appeal)


def _with_shared_sites(problem: SelectionProblem, surplus: np.ndarray) -> np.ndarray:
    """Each option's cost, with a part of its site's if that may be shared.

    The parts of one site add up to 1 at most, so no choice is charged more than it costs. They go
    by what each option has to spare, its `surplus`, which makes the bound tightest.
    """
    if not problem.shares_site_costs:
        return problem.unavoidable_costs
    parts = np.maximum(surplus, 0) * problem.shareable
    totals = np.bincount(problem.sites, parts, len(problem.site_costs))
    rates = problem.site_costs / np.where(totals > 0, totals, 1.0)
    return problem.unavoidable_costs + parts * rates[problem.sites]


def _fill(
    ratios: np.ndarray, sizes: np.ndarray, room: float, guess: float = 0.0
) -> tuple[np.ndarray, float]:
    """Fill a knapsack with the items of the highest ratios, the last of them in part.

    It gives the share of each item that is in, and the ratio of the last, or 0 if all fit. If the
    items with a ratio above the `guess` are enough, only those are sorted.
    """
    order = np.flatnonzero(ratios > guess)
    if sizes[order].sum() <= room:
        order = np.arange(len(ratios))
    order = order[np.argsort(-ratios[order])]
    room_left = room - (np.cumsum(sizes[order]) - sizes[order])
    shares = np.zeros(len(ratios))
    shares[order] = (room_left / sizes[order]).clip(0, 1)
    left_over = order[shares[order] < 1]
    return shares, float(ratios[left_over[0]]) if len(left_over) else 0.0
