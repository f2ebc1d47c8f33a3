"""What the local searches share: the best choice so far, and proposals of options to try.

Every search looks for the most value within a `limit` on the cost. That is the problem's `spend`,
but in a search for the cheapest choice it drops below the cost of each feasible one that is found.
"""

from typing import Self

import numpy as np
from numpy.random import Generator

from wsnlab.native import Struct, Words, inlined, lean
from wsnlab.selection._basket import NONE, Basket, recount_cost
from wsnlab.selection._problem import SelectionProblem
from wsnlab.selection._tally import IntegerTable, Tally, is_wanting
from wsnlab.selection._working_choice import WorkingChoice

# A proposal draws up to so many times, to find an uncovered point or an option that overlaps well.
_DRAWS = 6
# The chance that a proposal near an option is for another on the same site, if there is one.
_SAME_SITE = 0.15
# Money within the limit is worth this share of what money past it costs.
_WORTH_OF_SAVING = 0.6
# The rate of exchange is steered so that about this share of the time is spent past the limit.
_TIME_OVER = 0.4


class Steering(Struct):
    """The best choice so far, and the state of an annealing.

    Attributes:
        best_options, best_size, best_value: The best choice, and its value in the table's integers.
        improvements: How often the best has changed.
        limit, saving: The most that a better choice may cost, and by how much it must be cheaper.
        temperature: A loss of this much value is accepted with the chance 1/e.
        rate: What money past the limit costs, in value. It rises while the choice is past the limit
            and falls while it is not, by `pace` in each step, up to `highest_rate`. So the search
            crosses the limit back and forth, which lets it trade one dear option for several.
        far: The chance that a proposal is for anywhere, and not near a chosen option.
    """

    seeks_cheapest: bool
    limit: float
    saving: float
    best_options: Words
    best_size: int = 0
    best_value: int = -1
    improvements: int = 0
    temperature: float = 0.0
    rate: float = 0.0
    highest_rate: float = 0.0
    pace: float = 0.0
    far: float = 0.0

    @classmethod
    def of(cls, problem: SelectionProblem, choice: WorkingChoice) -> Self:
        """The state before any choice has been offered."""
        return cls(
            seeks_cheapest=problem.seeks_cheapest,
            limit=choice.spend,
            saving=0.999 * problem.cost_step,
            best_options=np.empty(problem.table.options, np.int32),
        )


@lean
def offer(steering: Steering, choice: WorkingChoice, value: int) -> None:
    """Keep the basket's options as the best so far, if with that value they are."""
    basket = choice.basket
    is_cheaper = steering.seeks_cheapest and value >= choice.needed
    if not (is_cheaper or value > steering.best_value) or basket.cost > steering.limit * 1.000001:
        return
    recount_cost(basket)
    if basket.cost > steering.limit:
        return
    if is_cheaper:
        steering.limit = basket.cost - max(steering.saving, 1e-9 * basket.cost, 1e-300)
    steering.best_value = choice.needed if is_cheaper else value
    steering.best_size = basket.size
    steering.improvements += 1
    for at in range(basket.size):
        steering.best_options[at] = basket.chosen[at]


@inlined
def charge_for(steering: Steering, cost: float, rise: float) -> float:
    """What a rise from that cost is worth in value."""
    excess = max(cost + rise - steering.limit, 0.0) - max(cost - steering.limit, 0.0)
    return steering.rate * (_WORTH_OF_SAVING * rise + (1 - _WORTH_OF_SAVING) * excess)


@inlined
def steer_rate(steering: Steering, cost: float) -> None:
    """Move the rate of exchange one step, given the present cost."""
    is_over = 1.0 if cost > steering.limit else 0.0
    rate = steering.rate * (1 + steering.pace * (is_over - _TIME_OVER))
    steering.rate = min(max(rate, 1e-12 * steering.highest_rate), steering.highest_rate)


@inlined
def accepts(steering: Steering, rng: Generator, change: float) -> bool:
    """Metropolis's rule."""
    if change >= 0:
        return True
    is_hopeless = change < -20 * steering.temperature
    return not is_hopeless and change > steering.temperature * np.log(1 - rng.random())


@inlined
def below(rng: Generator, count: int) -> int:
    """A random whole number from 0 to `count` - 1."""
    return int(rng.random() * count)


@inlined
def any_removable(basket: Basket, rng: Generator) -> int:
    """A random option that is chosen and not fixed, or `NONE`."""
    if basket.size == basket.fixed:
        return NONE
    return int(basket.chosen[basket.fixed + below(rng, basket.size - basket.fixed)])


@inlined
def _reaching(table: IntegerTable, rng: Generator, point: int) -> int:
    """A random option that reaches a point, or `NONE`. The promising ones are likelier."""
    start, end = table.column_starts[point], table.column_starts[point + 1]
    if start == end:
        return NONE
    return int(table.column_options[start + int((end - start) * rng.random() ** 2)])


@inlined
def _reaches(table: IntegerTable, option: int, point: int) -> bool:
    low, high = table.row_starts[option], table.row_starts[option + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if table.points[middle] < point:
            low = middle + 1
        else:
            high = middle
    return bool(table.points[low] == point)


@lean
def propose(tally: Tally, basket: Basket, rng: Generator, near: int) -> int:
    """An option that overlaps the option `near`, or with `NONE` one that reaches a wanting point.

    It may be chosen already, and it may be `NONE`.
    """
    table = tally.table
    if near == NONE or table.row_starts[near] == table.row_starts[near + 1]:
        for _ in range(_DRAWS):
            point = below(rng, table.weights.size)
            if is_wanting(tally, point):
                break
        return _reaching(table, rng, point)
    site = basket.sites[near]
    start, count = basket.site_starts[site], basket.site_starts[site + 1] - basket.site_starts[site]
    if count > 1 and rng.random() < _SAME_SITE:
        return int(basket.site_options[start + below(rng, count)])
    start, count = table.row_starts[near], table.row_starts[near + 1] - table.row_starts[near]
    for _ in range(_DRAWS):
        point = np.int64(table.points[start + below(rng, count)])
        if not table.plain or tally.levels[point] <= table.amounts[start]:
            break
    for _ in range(1 + below(rng, _DRAWS)):
        option = _reaching(table, rng, point)
        if _reaches(table, option, table.points[start + below(rng, count)]):
            break
    return option
