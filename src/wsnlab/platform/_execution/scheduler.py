"""Computing the trials that a study's store lacks.

The *store* is the study's database of results. A *group* is one algorithm on one setting of the
problem, a *scenario*, and a *trial* is one numbered run of a group.

A caller with one set of trials uses `Scheduler.compute`. One whose next trials depend on earlier
results, as in tuning, runs coroutines that each await `Scheduler.provide`. All their trials
share one backlog, so that the workers go on while any of them waits.
"""

from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, TypeVar

from wsnlab._wording import counted
from wsnlab.algorithms import Algorithm
from wsnlab.platform._execution.audit import Audit
from wsnlab.platform._execution.backlog import Work, WorkRequest
from wsnlab.platform._execution.dispatcher import Dispatcher
from wsnlab.platform._execution.executors import Executor, InProcess
from wsnlab.platform._execution.jobs import Bounds, Code, Done, Job, Trials
from wsnlab.platform._execution.resources import ray_executor
from wsnlab.platform._execution.tasks import Future, Tasks
from wsnlab.plugins import pack
from wsnlab.search import Budget
from wsnlab.studies import Group, Scenario, Trial

if TYPE_CHECKING:
    # Workers import this package, and have no use for the store's pandas and matplotlib.
    from wsnlab.platform._store import Store

# In seconds. Few evaluations take longer, and those trace sight lines over a large terrain.
_SLOW_EVALUATION = 1e-3
_WAIT_SECONDS = 0.5
# Everything else waits for a replay, so it goes before any other work.
_REPLAY_PRIORITY = -float("inf")

_Result = TypeVar("_Result")


class Scheduler:
    """Computes what the store lacks. Ray starts when there is first something to do.

    `advance(done, added)` gets the numbers of trials and bounds just finished and just planned.
    `meanwhile` is called once, while the first jobs are out. `stage` gets a few words while trials
    are replayed, and an empty text afterwards.
    """

    def __init__(
        self,
        store: "Store",
        stack: ExitStack,
        workers: int | None,
        address: str | None,
        time_limit: float,
        advance: Callable[[int, int], None],
        debug: bool = False,
        meanwhile: Callable[[], None] | None = None,
        stage: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._store, self._stack, self._advance = store, stack, advance
        self._workers, self._address, self._time_limit = workers, address, time_limit
        self._code: dict[Algorithm, Code] = {}
        self._tasks = Tasks()
        self._dispatcher: Dispatcher | None = None
        # The request that is computing trials of a group, by the group's key.
        self._claims: dict[str, WorkRequest] = {}
        self._debug, self._meanwhile = debug, meanwhile
        self._stage, self._replayed = stage, 0
        self.audit = Audit(store, self._replay)
        self.computed = 0

    @property
    def cores(self) -> int | None:
        """How many jobs can run at once, or None if there has been nothing to compute."""
        return self._dispatcher.executor.cores if self._dispatcher else None

    def compute(self, groups: Sequence[Group], runs: int, bound: bool = False) -> None:
        """Make sure that the store has the first `runs` of each group, and perhaps their bounds."""
        self.run(self.provide(groups, runs, bound=bound))

    def run(self, coroutine: Coroutine[Any, Any, _Result]) -> _Result:
        """Run a coroutine to its end, and any that it starts, computing the trials they await."""
        main = self.start(coroutine)
        try:
            while not main.done or self._tasks.ready:
                self._tasks.take_turns()
                self._exchange(0.0 if self._tasks.ready or main.done else _WAIT_SECONDS)
        finally:
            self._tasks.abandon()
        return main.result

    def start(self, coroutine: Coroutine[Any, Any, _Result]) -> Future[_Result]:
        """Start a coroutine beside the one that is being `run`, which must await the future."""
        return self._tasks.start(coroutine)

    def in_spare_time(self, chore: Callable[[], None]) -> None:
        """Call a function when no coroutine can go on, and at the latest before `run` returns."""
        self._tasks.add_chore(chore)

    async def provide(
        self, groups: Sequence[Group], runs: int, priority: float = 0, bound: bool = False
    ) -> None:
        """`compute`, for a coroutine to await. Trials with a lower `priority` are sent first."""
        self.audit.drop_stale(groups)
        while groups:
            # No trial is computed twice: a group that is under way is looked at again afterwards.
            under_way = [group for group in groups if group.key in self._claims]
            awaited = [self._claims[group.key].finished for group in under_way]
            free = [group for group in groups if group.key not in self._claims]
            request = self._request_for(free, runs, bound)
            if request.runs_left:
                self._advance(0, request.runs_left)
                self._claim(request)
                self._send(request, priority)
                awaited.append(request.finished)
            for future in awaited:
                await future
            groups = under_way

    def _request_for(self, groups: Sequence[Group], runs: int, bound: bool) -> WorkRequest:
        """The request for all that the store lacks of these groups."""
        # For each scenario and seed: the jobs by their group's key, and the bounds' job under "".
        wanted: dict[tuple[str, int], tuple[Scenario, dict[str, Job]]] = {}
        for group in groups:
            scenario, jobs = wanted.setdefault(
                (group.scenario.key, group.seed), (group.scenario, {})
            )
            jobs[group.key] = self._missing_trials(group, runs)
            if bound and "" not in jobs:
                known = self._store.bounds(scenario.key, group.seed)
                jobs[""] = Bounds(group.seed, tuple(r for r in range(runs) if r not in known))
        return WorkRequest(
            [(s, [j for j in jobs.values() if j.runs]) for s, jobs in wanted.values()]
        )

    def _claim(self, request: WorkRequest) -> None:
        """Mark the request's groups as under way, until it has finished."""
        keys = [job.group for _, jobs in request.wanted for job in jobs if isinstance(job, Trials)]
        self._claims |= dict.fromkeys(keys, request)

        def release() -> None:
            for key in keys:
                del self._claims[key]

        request.finished.when_done(release)

    def _missing_trials(self, group: Group, runs: int) -> Trials:
        stored = self._store.columns(group.key, ("run", "settled"), runs)
        missing = set(range(runs)) - {run for run, settled in stored if settled}
        return self._job(group, tuple(sorted(missing)))

    def _replay(self, trials: Sequence[tuple[Group, int]], times: int) -> dict[str, list[Trial]]:
        """Run each (group, run) that many times without storing it. The result is by group key."""
        results: list[tuple[Job, Done]] = []
        if trials:
            wanted = [(group.scenario, [self._job(group, (run,) * times)]) for group, run in trials]
            request = WorkRequest(wanted, results)
            self._replayed += request.runs_left
            self._stage(f"Checking plug-ins, by {counted(self._replayed, 'replay')} so far")
            self._send(request, _REPLAY_PRIORITY)
            while not request.finished.done:
                self._exchange(_WAIT_SECONDS)
            self._stage("")
        replays: dict[str, list[Trial]] = {group.key: [] for group, _ in trials}
        for job, done in results:
            if isinstance(job, Trials):
                replays[job.group] += done.trials
        return replays

    def _job(self, group: Group, runs: tuple[int, ...]) -> Trials:
        entrant, algorithm = group.entrant, group.entrant.algorithm
        if algorithm not in self._code:
            self._code[algorithm] = _code_of(algorithm, self._workers == 0)
        return Trials(
            name=entrant.name,
            seed=group.seed,
            runs=runs,
            group=group.key,
            code=self._code[algorithm],
            parameters=group.parameters,
            budget=group.budget,
            time_limit=self._time_limit,
            isolated=self._needs_a_process(algorithm, group.budget),
            debug=self._debug,
        )

    def _needs_a_process(self, algorithm: Algorithm, budget: Budget) -> bool:
        """Whether only a process of its own can hold a trial to the time limit, without Ray.

        Compiled code yields to no alarm. A built-in ends with its budget, and so is spared the fork
        unless that could take as long as the limit.
        """
        if self._workers != 0 or self._debug:
            return False
        if not algorithm.builtin:
            return algorithm.compiled
        if budget.seconds:  # which the study holds within the limit
            return False
        return budget.evaluations * _SLOW_EVALUATION > self._time_limit

    def _send(self, request: WorkRequest, priority: float) -> None:
        """Add a request to the backlog. The first one starts the executor."""
        if self._dispatcher is None:
            self._dispatcher = Dispatcher(self._started_executor())
        self._dispatcher.backlog.add(request, priority)

    def _started_executor(self) -> Executor:
        if self._workers == 0:
            return InProcess()
        return self._stack.enter_context(ray_executor(self._workers, self._address))

    def _exchange(self, seconds: float) -> None:
        """Supply the workers, wait up to that long for a job to end, and take in the results."""
        if self._dispatcher is None:
            return
        has_more = self._dispatcher.supply()
        if meanwhile := self._meanwhile:
            self._meanwhile = None
            # In a thread, so that Ctrl-C cannot leave a library half imported.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(meanwhile).result()
        results = self._dispatcher.collect(0.0 if has_more else seconds)
        self._store_results([(w, done) for w, done in results if w.request.results is None])
        for (request, _, job), done in results:
            if request.results is not None:
                request.results.append((job, done))
            request.runs_left -= len(job.runs)
            if not request.runs_left:
                request.finished.resolve(None)

    def _store_results(self, results: Sequence[tuple[Work, Done]]) -> None:
        """Store what some jobs produced. However many they are, it takes one write to the disk."""
        if not results:
            return
        with self._store.transaction():
            for (_, scenario, job), done in results:
                if isinstance(job, Trials):
                    self._store.save_trials(job.group, done.trials, done.machine)
                else:
                    self._store.save_bounds(scenario.key, job.seed, done.bounds)
        self.computed += sum(len(done.trials) for _, done in results)
        self._advance(sum(len(work.job.runs) for work, _ in results), 0)


def _code_of(algorithm: Algorithm, in_process: bool) -> Code:
    """The algorithm as a job carries it: itself, a built-in's name, or a packed plug-in."""
    if in_process:
        return algorithm
    return algorithm.name if algorithm.builtin else pack(algorithm)
