"""Racing candidates on paired training instances, so that hopeless ones cost little.

A *candidate* is one setting of an algorithm's parameters, and its *group* in a scenario is its
trials there. The scheduler computes trials, and the store keeps their scores.

The candidates of a batch all run the same training instances, in rounds that double the number of
runs. After each round, one that has failed or clearly trails the best is pruned, and runs no more.
The best may be the leader of earlier batches. Less violation counts before a better score.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsnlab.platform._execution import Scheduler
from wsnlab.platform._store import Store
from wsnlab.studies import Group

# The runs that every candidate makes before any is pruned.
FIRST_ROUND = 3
# A candidate stops once it trails the leader at this one-sided level of a paired t-test. It is
# lenient because stopping a near-equal candidate loses next to nothing.
LEVEL = 0.1


@dataclass(frozen=True, eq=False)
class Runner:
    """A candidate in a race: its group in each scenario, and its trials so far.

    `scores` and `violations` have a row for each run and a column for each scenario.
    """

    groups: Sequence[Group]
    scores: np.ndarray
    violations: np.ndarray

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.scores).any())

    def lead_over(self, other: "Runner") -> np.ndarray:
        """This runner's score less the other's, averaged over the scenarios.

        There is one for each run that both have made, and in which both are feasible throughout.
        """
        runs = min(len(self.scores), len(other.scores))
        feasible = ~(self.violations[:runs] + other.violations[:runs]).any(axis=1)
        return (self.scores[:runs] - other.scores[:runs]).mean(axis=1)[feasible]


@dataclass(frozen=True)
class Race:
    """The rules of a race over `runs` training runs.

    `sign` is 1 if a higher score is better, else -1. Without `pruning` there is a single round.
    """

    store: Store
    scheduler: Scheduler
    runs: int
    sign: int
    pruning: bool = True

    def run(self, entries: Sequence[Sequence[Group]], leader: Runner | None) -> list[Runner]:
        """Race the `entries`, each a candidate's groups, and return how far each of them got.

        Each round is one fan-out of candidates times runs.
        """
        runners = [
            Runner(groups, np.empty((0, len(groups))), np.empty((0, len(groups))))
            for groups in entries
        ]
        racing = list(range(len(runners)))
        for stop in self._rounds():
            self.scheduler.compute([group for i in racing for group in entries[i]], stop)
            for i in racing:
                runners[i] = self.runner(entries[i], stop)
            racing = [i for i in racing if not runners[i].failed]
            rivals = [runners[i] for i in racing]
            if leader:
                rivals.append(leader)
            if rivals:
                best = max(rivals, key=lambda rival: self._standing(rival, stop))
                racing = [i for i in racing if not self._trails(runners[i], best)]
        return runners

    def runner(self, groups: Sequence[Group], runs: int) -> Runner:
        """The runner of those groups, as the store has it after that many runs."""
        scores, violations = np.array([self.store.outcomes(g.key, runs) for g in groups]).T
        return Runner(groups, scores, violations)

    def advantage(self, runner: Runner, other: Runner) -> np.ndarray:
        """How much better one runner is in each run: in violation if that differs, or in score."""
        runs = min(len(runner.scores), len(other.scores))
        less_violation = (other.violations[:runs] - runner.violations[:runs]).mean(axis=1)
        return less_violation if less_violation.any() else self.sign * runner.lead_over(other)

    def error_of(self, runner: Runner) -> str | None:
        """Why the first of a runner's trials that failed did so, or None."""
        rows = (self.store.columns(g.key, ["error"], len(runner.scores)) for g in runner.groups)
        return next((error for row in rows for (error,) in row if error), None)

    def _standing(self, runner: Runner, runs: int) -> tuple[float, float]:
        """What runners are ordered by: the least violation first, and then the best score."""
        return -runner.violations[:runs].mean(), self.sign * runner.scores[:runs].mean()

    def _rounds(self) -> list[int]:
        """How many runs have been made by the end of each round."""
        rounds = [FIRST_ROUND * 2**n for n in range(self.runs.bit_length())] if self.pruning else []
        return [stop for stop in rounds if stop < self.runs] + [self.runs]

    def _trails(self, runner: Runner, best: Runner) -> bool:
        """Whether a runner is behind the best, by a one-sided paired t-test at `LEVEL`."""
        from scipy.special import stdtrit

        lead = self.advantage(runner, best)
        if lead.size < 2:
            return False
        error = lead.std(ddof=1) / math.sqrt(lead.size)
        return bool(lead.mean() < stdtrit(lead.size - 1, LEVEL) * error)
