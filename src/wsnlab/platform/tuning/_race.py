"""Racing candidates on paired training instances, so that hopeless ones cost little.

A *candidate* is one setting of an algorithm's parameters, and its *group* in a scenario is its
trials there. The scheduler computes trials, and the store keeps them. A *score* here is tuning's
target: a trial's final score, or its anytime score.

The candidates of a batch all run the same training instances, in rounds that double the number of
runs. After each round, one that has failed or clearly trails the best is pruned, and runs no more.
The best may be the leader of earlier batches. Less violation counts before a better score.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsnlab.platform._execution import Scheduler, give_way
from wsnlab.platform.tuning._target import Target
from wsnlab.studies import Group

# The runs that every candidate makes before any is pruned.
FIRST_ROUND = 3
# One candidate beats another at this one-sided level of a paired t-test. It is lenient because
# taking the wrong one of two near-equals loses next to nothing.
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
    """Computes candidates' trials, and compares them. `sign` is 1 if higher is better, else -1.

    Trials with a lower `priority` go to the workers first.
    """

    scheduler: Scheduler
    target: Target
    sign: int

    async def with_pruning(
        self, entries: Sequence[Sequence[Group]], runs: int, leader: Runner | None, priority: float
    ) -> list[Runner]:
        """Race the `entries`, each a candidate's groups, and return how far each of them got."""
        runners: dict[int, Runner] = {}
        racing = list(range(len(entries)))
        for stop in _round_ends(runs):
            advanced = await self.in_full([entries[i] for i in racing], stop, priority)
            runners.update(zip(racing, advanced, strict=True))
            racing = [i for i in racing if not runners[i].failed]
            if not racing:
                break
            rivals = [runners[i] for i in racing]
            if leader:
                rivals.append(leader)
            best = max(rivals, key=lambda rival: self.standing(rival, stop))
            racing = [i for i in racing if not self.beats(best, runners[i])]
        return list(runners.values())

    def start_early(self, groups: Sequence[Group], runs: int, priority: float) -> None:
        """Send off a candidate's first round of a race over `runs`, before its rivals are known."""
        self.scheduler.start(self.scheduler.provide(groups, _round_ends(runs)[0], priority))

    async def in_full(
        self, entries: Sequence[Sequence[Group]], runs: int, priority: float
    ) -> list[Runner]:
        """Give all the `entries`, each a candidate's groups, that many runs."""
        await self.scheduler.provide([g for groups in entries for g in groups], runs, priority)
        runners = []
        for groups in entries:
            scores, violations = np.array([self.target.outcomes(g, runs) for g in groups]).T
            runners.append(Runner(groups, scores, violations))
            await give_way()
        return runners

    def standing(self, runner: Runner, runs: int | None = None) -> tuple[float, float]:
        """What runners are ordered by: the least violation first, and then the best score."""
        return -runner.violations[:runs].mean(), self.sign * runner.scores[:runs].mean()

    def beats(self, runner: Runner, other: Runner) -> bool:
        """Whether one runner is ahead of another, by a one-sided paired t-test at `LEVEL`."""
        from scipy.special import stdtrit

        lead = self._advantage(runner, other)
        if lead.size < 2:
            return False
        error = lead.std(ddof=1) / math.sqrt(lead.size)
        return bool(lead.mean() > stdtrit(lead.size - 1, 1 - LEVEL) * error)

    def _advantage(self, runner: Runner, other: Runner) -> np.ndarray:
        """How much better one runner is in each run: in violation if that differs, or in score."""
        runs = min(len(runner.scores), len(other.scores))
        less_violation = (other.violations[:runs] - runner.violations[:runs]).mean(axis=1)
        return less_violation if less_violation.any() else self.sign * runner.lead_over(other)


def _round_ends(runs: int) -> list[int]:
    """How many runs have been made by the end of each round, in a race over that many."""
    doubling = [FIRST_ROUND * 2**n for n in range(runs.bit_length())]
    return [stop for stop in doubling if stop < runs] + [runs]
