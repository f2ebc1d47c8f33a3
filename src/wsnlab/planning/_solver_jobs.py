"""The jobs into which the solver of `wsnlab place` cuts its work, and the queue that runs them.

The solver chooses options from a table. Its jobs are local searches, a bound, and a proof by HiGHS.
All of them read one `SharedProblem`.
"""

import time
import uuid
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from wsnlab.platform.runtime import Executor, Failed, Forked, Lost
from wsnlab.problems import TABLE_SOLVER
from wsnlab.selection import (
    IntegerTable,
    LagrangianBound,
    LocalSearch,
    Moves,
    Proof,
    Selected,
    SelectionProblem,
    lagrangian_bound,
    prove,
)

_POLL_SECONDS = 0.01


@dataclass(eq=False)
class SharedProblem:
    """The context of the jobs. A Ray worker makes the table of integers for itself."""

    problem: SelectionProblem
    known_table: IntegerTable | None
    cache_key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def table(self) -> IntegerTable:
        if self.known_table is None:
            self.known_table = IntegerTable.of(self.problem)
        return self.known_table

    def packed(self) -> Self:
        return replace(self, known_table=None)


@dataclass(eq=False)
class LocalSearchJob:
    """One local search from a choice, for so much work or until a time by `time.time`."""

    start: Selected
    moves: Moves
    heat: float
    seed: int
    work: float
    until: float
    name = TABLE_SOLVER

    def perform(self, shared: SharedProblem, expendable: bool) -> Selected:
        rng = np.random.default_rng(self.seed)
        search = LocalSearch(shared.problem, shared.table, self.start, self.moves, rng, self.heat)
        return search.run(self.work, max(self.until - time.time(), 1e-3))


@dataclass(eq=False)
class BoundJob:
    """The Lagrangian bound, given a good choice, in at most so many seconds."""

    known: Selected
    seconds: float
    name = "bound"

    def perform(self, shared: SharedProblem, expendable: bool) -> LagrangianBound:
        return lagrangian_bound(shared.problem, self.known, time.monotonic() + self.seconds)


@dataclass(eq=False)
class ProofJob:
    """The attempt of HiGHS to improve a choice and its bound, in about so many seconds."""

    known: Selected
    lagrangian: LagrangianBound
    seconds: float
    name = "exact-cover"

    def perform(self, shared: SharedProblem, expendable: bool) -> Proof:
        return prove(shared.problem, shared.table, self.known, self.lagrangian, self.seconds)


class JobQueue:
    """Runs jobs in the order of their coming, in forked processes or on a `cluster`."""

    def __init__(self, cores: int, cluster: Executor | None) -> None:
        self._forked, self._cluster = Forked(cores), cluster
        self._waiting: deque[tuple[SharedProblem, Any, Executor]] = deque()

    @property
    def cores(self) -> int:
        """How many jobs can run at once."""
        return self._cluster.cores if self._cluster else self._forked.cores

    def add(self, shared: SharedProblem, job: Any, here: bool = False, first: bool = False) -> None:
        """Queue a job. `here` keeps it on this machine, and `first` puts it ahead of the others."""
        entry = shared, job, self._forked if here or not self._cluster else self._cluster
        if first:
            self._waiting.appendleft(entry)
        else:
            self._waiting.append(entry)
        self.fill()

    def ended(self) -> list[tuple[Any, Any]]:
        """Wait a moment, and give the jobs that have ended, each with its result.

        A job whose process died, as for lack of memory, has the result None.
        """
        results = []
        for executor in filter(None, (self._forked, self._cluster)):
            for _, job, outcome in executor.collect(_POLL_SECONDS):
                if isinstance(outcome, Failed):
                    raise outcome.error
                results.append((job, None if isinstance(outcome, Lost) else outcome))
        return results

    def fill(self) -> None:
        """Start as many of the waiting jobs as there is room for."""
        for entry in list(self._waiting):
            shared, job, executor = entry
            if executor.room:
                executor.submit(shared, job)
                self._waiting.remove(entry)

    def close(self) -> None:
        """End the jobs on this machine. Those on a cluster end when it is left."""
        self._forked.close()
