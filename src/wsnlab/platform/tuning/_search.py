"""The search for one algorithm's parameters, on training instances.

A sampler proposes *candidates*, which are settings of the parameters, a batch at a time. Each batch
races, and the best few candidates that finish their race then meet the defaults in a *final*.

Two or three batches are under way at once, so that the workers have one while another nears its
end. A batch is therefore proposed without the results of the one or two before it, however soon
those end. Nothing else decides a proposal, and the store keeps every trial. So the search is simply
replayed each time: the outcome cannot depend on workers or interruptions, and what was computed
before is not computed again.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence

from wsnlab.algorithms import Value
from wsnlab.analysis import Candidate, Finalist
from wsnlab.platform._execution import Future, give_way
from wsnlab.platform._store import Store
from wsnlab.platform.tuning._proposals import Proposal, Proposals, SamplerMaker
from wsnlab.platform.tuning._race import Race, Runner
from wsnlab.platform.tuning._subject import Subject
from wsnlab.search import infeasible_fitness
from wsnlab.studies import TuneTable

# A batch of this size is meant for a cluster.
WIDE_BATCH = 16
# How many candidates meet the defaults in the final, and on how many runs at least.
FINALISTS = 3
LEAST_FINAL_RUNS = 10


def batches_under_way(batch: int) -> int:
    """How many batches of that size race at once.

    More keep a cluster fuller, and fewer let the sampler learn sooner.
    """
    return 3 if batch >= WIDE_BATCH else 2


class Search:
    """The search for one subject, which gathers `candidates`, `finalists` and a `winner`.

    Candidate 0 is the study's own setting, the *defaults*. `on_batch` is called with the
    candidates of each batch in turn, once its race has ended.
    """

    def __init__(
        self,
        subject: Subject,
        table: TuneTable,
        race: Race,
        store: Store,
        sampler: SamplerMaker,
        on_batch: Callable[[Sequence[Candidate]], None],
    ) -> None:
        self._subject, self._table, self._race, self._store = subject, table, race, store
        self._on_batch = on_batch
        seed = subject.seed(f"proposals {subject.space.entrant.name}") % 2**32
        self._proposals = Proposals(subject.space, sampler, seed)
        self.candidates: list[Candidate] = []
        self.finalists: list[Finalist] = []
        self.winner = 0
        # By the candidate's number: those that made every training run, with no failure.
        self._finishers: dict[int, Runner] = {}
        self._leader: Runner | None = None

    async def run(self) -> None:
        """Race the defaults and then every batch, and hold the final."""
        table, race = self._table, self._race
        defaults = [self._subject.training(self._subject.defaults)]
        first = race.scheduler.start(race.in_full(defaults, table.runs, priority=0))
        under_way = deque([([Proposal(self._subject.defaults)], first)])
        number = 0
        for number, proposed in enumerate(range(1, table.trials, table.batch), start=1):
            if len(under_way) == batches_under_way(table.batch):
                await self._take_in(*under_way.popleft())
            batch = await self._propose(min(table.batch, table.trials - proposed), number)
            entries = [self._subject.training(proposal.values) for proposal in batch]
            racing = race.with_pruning(entries, table.runs, self._leader, priority=number)
            under_way.append((batch, race.scheduler.start(racing)))
        while under_way:
            await self._take_in(*under_way.popleft())
        await self._hold_final(priority=number)

    async def _propose(self, count: int, priority: float) -> list[Proposal]:
        """A batch. The sampler takes its time, so each candidate starts as soon as it is known."""
        batch: list[Proposal] = []
        while len(batch) < count and (proposal := self._proposals.ask()):
            batch.append(proposal)
            self._race.start_early(
                self._subject.training(proposal.values), self._table.runs, priority
            )
            await give_way()
        return batch

    async def _take_in(self, batch: Sequence[Proposal], racing: Future[list[Runner]]) -> None:
        """Wait for a batch's race to end, and then take in each of its candidates."""
        runners, first = await racing, len(self.candidates)
        for number, runner in enumerate(runners, start=first):
            if len(runner.scores) == self._table.runs and not runner.failed:
                self._finishers[number] = runner
                standing = self._race.standing
                if self._leader is None or standing(runner) > standing(self._leader):
                    self._leader = runner
        for proposal, runner in zip(batch, runners, strict=True):
            self._proposals.tell(proposal, self._fitness(runner))
            self.candidates.append(self._candidate(proposal.values, runner))
            await give_way()
        self._on_batch(self.candidates[first:])

    def _fitness(self, runner: Runner) -> float | None:
        """What the sampler is told of a runner, where higher is better. A failure has none.

        It is the leader's mean plus the runner's lead over it, on the runs that both made. That
        compares runners fairly, though some stopped early, on instances that were easy or hard.
        """
        if runner.failed:
            return None
        if violation := float(runner.violations.mean()):
            return infeasible_fitness(violation)
        score = runner.scores.mean()
        if self._leader and (leads := runner.lead_over(self._leader)).size:
            score = self._leader.scores.mean() + leads.mean()
        return self._race.sign * float(score)

    def _candidate(self, values: Mapping[str, Value], runner: Runner) -> Candidate:
        """The record of the next candidate, which had these values and ran that far."""
        number = len(self.candidates)
        return Candidate(
            number=number,
            parameters=values,
            trials=runner.scores.size,
            pruned=number not in self._finishers and not runner.failed,
            mean=None if runner.failed else float(runner.scores.mean()),
            gain=_gain(runner, self._finishers.get(0)),
            error=self._error_of(runner),
            idle=self._subject.space.idle(values),
            violation=float(runner.violations.mean()),
        )

    async def _hold_final(self, priority: float) -> None:
        """Choose the winner on fresh runs, since the best of many on the same runs is partly luck.

        The best challenger wins only if it beats the defaults there, or if they fail.
        """
        numbers = [0, *self._challengers()]
        if len(numbers) == 1:
            return
        entries = [self._subject.final(self.candidates[n].parameters) for n in numbers]
        runs = max(self._table.runs, LEAST_FINAL_RUNS)
        runners = dict(zip(numbers, await self._race.in_full(entries, runs, priority), strict=True))
        defaults = runners[0]
        self.finalists = [
            Finalist(
                number=number,
                trials=runner.scores.size,
                mean=None if runner.failed else float(runner.scores.mean()),
                gain=_gain(runner, defaults),
                error=self._error_of(runner),
                violation=float(runner.violations.mean()),
            )
            for number, runner in runners.items()
        ]
        sound = [number for number in numbers[1:] if not runners[number].failed]
        if not sound:
            return
        best = max(sound, key=lambda number: self._race.standing(runners[number]))
        defaults_failed = defaults.failed or 0 not in self._finishers
        if defaults_failed or self._race.beats(runners[best], defaults):
            self.winner = best

    def _challengers(self) -> list[int]:
        """The numbers of the best few different settings that finished ahead of the defaults."""
        standings = {n: self._race.standing(runner) for n, runner in self._finishers.items()}
        challengers: list[int] = []
        for number in sorted(standings, key=standings.__getitem__, reverse=True):
            if number == 0 or len(challengers) == FINALISTS:
                break
            values = self.candidates[number].parameters
            if all(values != self.candidates[other].parameters for other in (0, *challengers)):
                challengers.append(number)
        return challengers

    def _error_of(self, runner: Runner) -> str | None:
        """Why the first of a runner's trials that failed did so, or None."""
        if not runner.failed:
            return None
        rows = (self._store.columns(g.key, ["error"], len(runner.scores)) for g in runner.groups)
        return next((error for row in rows for (error,) in row if error), None)


def _gain(runner: Runner, defaults: Runner | None) -> float | None:
    """A runner's mean lead over the defaults, unless either failed or it was ever infeasible."""
    if defaults is None or defaults.failed or runner.failed or runner.violations.any():
        return None
    leads = runner.lead_over(defaults)
    return float(leads.mean()) if leads.size else None
