"""Racing candidates on paired training instances, so that hopeless ones cost little."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsnlab.platform._execution import Scheduler
from wsnlab.platform._store import Store
from wsnlab.studies import Group

FIRST_LAP = 3
# A candidate stops once it trails the leader at this one-sided level of a paired t-test. It is
# lenient because stopping a near-equal candidate loses next to nothing.
LEVEL = 0.1


@dataclass(frozen=True, eq=False)
class Runner:
    """A candidate's group in each scenario, and its scores so far, a row for each run."""

    groups: Sequence[Group]
    scores: np.ndarray

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.scores).any())

    def lead_over(self, other: "Runner") -> np.ndarray:
        """This runner's score less the other's in each shared run, averaged over the scenarios."""
        runs = min(len(self.scores), len(other.scores))
        return (self.scores[:runs] - other.scores[:runs]).mean(axis=1)


@dataclass(frozen=True)
class Race:
    """`sign` is 1 if a higher score is better, else -1."""

    store: Store
    scheduler: Scheduler
    runs: int
    sign: int
    pruning: bool = True

    def run(self, entries: Sequence[Sequence[Group]], leader: Runner | None) -> list[Runner]:
        """Run them in laps of doubling length. Each lap is one fan-out of candidates times runs."""
        runners = [Runner(groups, np.empty((0, len(groups)))) for groups in entries]
        racing = list(range(len(runners)))
        for stop in self._laps():
            self.scheduler.compute([group for i in racing for group in entries[i]], stop)
            for i in racing:
                runners[i] = self.runner(entries[i], stop)
            racing = [i for i in racing if not runners[i].failed]
            if rivals := [runners[i] for i in racing] + ([leader] if leader else []):
                best = max(rivals, key=lambda rival: self.sign * rival.scores[:stop].mean())
                racing = [i for i in racing if not self._trails(runners[i], best)]
        return runners

    def runner(self, groups: Sequence[Group], runs: int) -> Runner:
        """As the store has it after that many runs."""
        columns = [self.store.columns(group.key, ["score"], runs) for group in groups]
        return Runner(groups, np.array(columns, float)[:, :, 0].T)

    def error_of(self, runner: Runner) -> str | None:
        """Why the first of its trials that failed did so."""
        rows = (self.store.columns(g.key, ["error"], len(runner.scores)) for g in runner.groups)
        return next((error for row in rows for (error,) in row if error), None)

    def _laps(self) -> list[int]:
        laps = [FIRST_LAP << n for n in range(self.runs.bit_length())] if self.pruning else []
        return [stop for stop in laps if stop < self.runs] + [self.runs]

    def _trails(self, runner: Runner, best: Runner) -> bool:
        from scipy.special import stdtrit

        lead = self.sign * runner.lead_over(best)
        if lead.size < 2:
            return False
        error = lead.std(ddof=1) / math.sqrt(lead.size)
        return bool(lead.mean() < stdtrit(lead.size - 1, LEVEL) * error)
