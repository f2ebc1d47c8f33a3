"""The budget: counting evaluations, and ending the search when they, time or patience run out.

A search is over once `used` has reached `limit`, which is the budget, or the patience past the last
improvement if that comes sooner. Running out of seconds sets the limit to 0.
"""

import math
from typing import Self

import numpy as np

from wsnlab.native import Floats, Struct, ask, compiled, inline_method
from wsnlab.search._curve import Recorder, sample
from wsnlab.search._terms import Budget, OverrunError

# Compiled code leaks its arrays when an exception passes through it. So a late evaluation is
# answered with 0 and the algorithm may finish its iteration; only one that goes on is stopped.
GRACE = 1_000_000
# The entries of `news`, an array through which another process can watch the search: the count of
# evaluations, the best fitness, and whether the best solution is half written. The watcher may set
# `HURRY`, a floor under the `progress` that the algorithm sees.
USED, FITNESS, WRITING, HURRY = NEWS = range(4)
# Under a budget in seconds the clock is read about this often, but after no more than so many
# evaluations. Reading it costs as much as several moves.
_CLOCK_SECONDS, _MOST_UNTIMED = 2e-4, 1024


class Ledger(Struct):
    """Counts a search's evaluations, and knows its best fitness.

    `refused` counts late evaluations, and `checksum` adds up the fitnesses of the others. The
    `recorder` samples the convergence curve. When `used` reaches `next_pause`, it is time for a
    sample, or for a look at the clock. `seconds` is the budget in time, or 0 for none.
    """

    budget: int
    patience: int
    limit: int
    recorder: Recorder
    news: Floats
    seconds: float
    next_pause: int = 1
    used: int = 0
    refused: int = 0
    checksum: float = 0.0
    best_fitness: float = -np.inf

    @classmethod
    def of(cls, budget: Budget, recorder: Recorder, news: np.ndarray | None) -> Self:
        """A ledger with nothing spent. `news` is the shared memory of any `Watch`."""
        patience = min(budget.patience or budget.evaluations, budget.evaluations)
        return cls(
            budget=budget.evaluations,
            patience=patience,
            limit=patience,
            recorder=recorder,
            seconds=budget.seconds or 0.0,
            news=np.zeros(len(NEWS)) if news is None else news,
        )

    def halt(self) -> None:
        """End the search now."""
        self.limit = self.patience = 0

    def keep_time(self) -> None:
        """End the search if its seconds have run out. It may always make one evaluation."""
        if self.used and self.recorder.elapsed() >= self.seconds:
            self.halt()

    @inline_method
    def refuses(self) -> bool:
        """Whether an evaluation comes too late."""
        if self.used < self.limit:
            return False
        self.refused += 1
        if self.refused > GRACE:
            raise OverrunError
        return True

    @inline_method
    def charge(self, fitness: float, best: np.ndarray) -> float:
        """Count one evaluation, once `best` has taken account of it. Gives what to answer."""
        self.used += 1
        if fitness > self.best_fitness:
            self.best_fitness = fitness
            self.limit = min(self.budget, self.used + self.patience)
            self.news[FITNESS], self.news[WRITING] = fitness, 0.0
        elif math.isnan(fitness):  # scoring has failed, which ends the search
            self.limit, fitness = 0, 0.0
        self.checksum += fitness
        self.news[USED] = self.used
        if self.used == self.next_pause and not _pause(self, best):
            self.limit = self.patience = 0
        return fitness


@compiled
def _pause(ledger: Ledger, best: np.ndarray) -> bool:
    """Sample the curve if that is due, and look at the clock. False if the search must end."""
    recorder = ledger.recorder
    if ledger.used == recorder.next_mark and not sample(recorder, ledger.best_fitness, best):
        return False
    ledger.next_pause = recorder.next_mark
    if not ledger.seconds:
        return True
    elapsed = ask(recorder.clock) - recorder.idle[0] - recorder.began
    ledger.news[HURRY] = min(1.0, elapsed / ledger.seconds)
    untimed = min(int(_CLOCK_SECONDS * ledger.used / max(elapsed, 1e-6)), _MOST_UNTIMED)
    ledger.next_pause = min(recorder.next_mark, ledger.used + max(1, untimed))
    return bool(elapsed < ledger.seconds)


@compiled
def charge(ledger: Ledger, fitness: float, best: np.ndarray) -> float:
    """Count an evaluation that Python has scored."""
    return ledger.charge(fitness, best)


@compiled
def charge_many(ledger: Ledger, count: int, best: np.ndarray) -> None:
    """Count up to so many evaluations that were no better than the best."""
    for _ in range(count):
        if ledger.used < ledger.limit:
            ledger.charge(ledger.best_fitness, best)
