"""One local search from a given choice, by any of the three methods, in short runs of steps."""

import math
import time
from enum import Enum

import numpy as np

from wsnlab.native import compiled
from wsnlab.selection._greedy import pruned
from wsnlab.selection._problem import Selected, SelectionProblem
from wsnlab.selection._rebuilding import anneal_rebuilding
from wsnlab.selection._steering import Steering, offer
from wsnlab.selection._swapping import anneal_swaps
from wsnlab.selection._table import Credit
from wsnlab.selection._tally import IntegerTable
from wsnlab.selection._weighting import Weighting, search_by_weighting
from wsnlab.selection._working_choice import WorkingChoice, value_of

# The first temperature, as a share of the mean loss of a chosen option, and the share of proposals
# that are for anywhere.
HEAT, FAR = 0.06, 0.25
# The factor by which the temperature falls over one search.
_COOLING = 0.08
# The rate of exchange between money and value changes e-fold in about so many steps for each chosen
# option. Compound moves do better with a rate that swings quickly.
_SWAPS_PER_OPTION, _REBUILDS_PER_OPTION = 100, 5
# From this share of all the value that can be had, a choice is near enough to a full cover.
_NEARLY_FULL = 0.98
# A search looks at its progress and at the clock at least about so many times.
_RUNS = 200


class Moves(Enum):
    """The methods of local search. Each has a module of its name."""

    SWAPPING = "swapping"
    WEIGHTING = "weighting"
    REBUILDING = "rebuilding"


def moves_for(problem: SelectionProblem, known: Selected) -> list[Moves]:
    """The methods that suit a problem with such a choice, for searches to take in turn."""
    table = problem.table
    if problem.links or problem.capacities is not None:
        return [Moves.REBUILDING]
    has_clashes = problem.conflicts is not None or len(problem.quotas) > 1
    others = [Moves.REBUILDING] if has_clashes else []
    if table.credit == Credit.THRESHOLD:
        ceiling = table.value(np.arange(table.options))
        if problem.required is not None and problem.required >= ceiling - 1e-9:
            return [Moves.WEIGHTING]
        if known.value - table.initial >= _NEARLY_FULL * (ceiling - table.initial):
            return [Moves.SWAPPING, Moves.WEIGHTING, Moves.SWAPPING, *others]
    return [Moves.SWAPPING] * 3 + others


class LocalSearch:
    """A search that starts from a choice, and never ends with a worse one."""

    def __init__(
        self,
        problem: SelectionProblem,
        table: IntegerTable,
        start: Selected,
        moves: Moves,
        rng: np.random.Generator,
        heat: float = HEAT,
        far: float = FAR,
    ) -> None:
        self._problem, self._table, self._moves, self._rng = problem, table, moves, rng
        self._start = start
        self._choice = choice = WorkingChoice.of(problem, table)
        choice.become(start.options)
        self._steering = steering = Steering.of(problem, choice)
        _offer_present(steering, choice)
        self._weighting = Weighting.of(problem, table, choice) if moves is Moves.WEIGHTING else None

        options, worth = np.setdiff1d(start.options, problem.fixed), self._typical_worth()
        self._first_temperature = heat * worth
        steps = _REBUILDS_PER_OPTION if moves is Moves.REBUILDING else _SWAPS_PER_OPTION
        steering.far, steering.pace = far, 1 / (steps * max(len(options), 1))
        costs = problem.costs + problem.site_costs[problem.sites]
        if (problem.seeks_cheapest or problem.spend < math.inf) and costs.any():
            typical_cost = (len(options) and costs[options].mean()) or costs.mean()
            steering.rate = worth / typical_cost
            steering.highest_rate = 1e6 * max(steering.rate, table.bonus / typical_cost)

    @property
    def improvements(self) -> int:
        """How often the best choice has changed."""
        return self._steering.improvements

    @property
    def best_options(self) -> np.ndarray:
        return self._steering.best_options[: self._steering.best_size].astype(int)

    @property
    def work(self) -> int:
        """Roughly how many entries of the table the search has read."""
        tally = self._weighting.tally if self._weighting else self._choice.tally
        return tally.work + self._choice.routing.work

    def advance(self, steps: int, progress: float) -> None:
        """Take so many steps, at the temperature for that share of the whole search."""
        if not self._problem.table.shares.nnz:
            return
        choice, steering = self._choice, self._steering
        steering.temperature = self._first_temperature * _COOLING**progress
        if self._weighting:
            search_by_weighting(self._weighting, choice, steering, self._rng, steps)
        elif self._moves is Moves.SWAPPING:
            anneal_swaps(choice, steering, self._rng, steps)
        else:
            anneal_rebuilding(choice, steering, self._rng, steps)

    def run(self, work: float, seconds: float = math.inf) -> Selected:
        """Search until so much work is done or the time is up, and give the best choice."""
        began, work_before, steps, progress = time.monotonic(), self.work, 4, 0.0
        # Only a search that is short of time goes by the clock, so that others repeat.
        while progress < 1 and self._problem.table.shares.nnz:
            work_so_far = self.work
            self.advance(steps, progress)
            if self.work - work_so_far < min(work / _RUNS, 1e7):
                steps *= 2
            progress = max((self.work - work_before) / work, (time.monotonic() - began) / seconds)
        return self.result()

    def result(self) -> Selected:
        """The best choice so far, less the options that it can do without."""
        choice = WorkingChoice.of(self._problem, self._table)
        choice.become(self.best_options)
        return self._problem.best(self._start, pruned(self._problem, choice))

    def _typical_worth(self) -> float:
        """What one chosen option adds to the value, on average, leaving out any bonus."""
        choice, table = self._choice, self._table
        options = np.setdiff1d(choice.options, self._problem.fixed)
        if not len(options):
            return float(table.weights.mean()) if table.weights.size else 1.0
        value = choice.value % table.bonus if table.bonus else choice.value
        if self._problem.capacities is not None:
            return value / len(options)
        losses = choice.tally.losses[options]
        if table.bonus:
            losses = np.minimum(losses, value / len(options))
        return float(losses.mean())


@compiled
def _offer_present(steering: Steering, choice: WorkingChoice) -> None:
    offer(steering, choice, value_of(choice))
