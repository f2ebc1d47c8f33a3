"""Computing the trials that a study's store lacks.

The *store* is the study's database of results. A *group* is one algorithm on one setting of the
problem, a *scenario*, and a *trial* is one numbered run of a group.

The scheduler cuts the missing trials into jobs of about `JOB_SECONDS`, keeps an executor supplied
with them, and stores each result as it arrives. A job whose process dies is split and run again,
each trial in a process of its own, so that only the trial that is to blame fails.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from wsnlab.algorithms import Algorithm
from wsnlab.platform._execution.audit import Audit
from wsnlab.platform._execution.executors import Executor, InProcess
from wsnlab.platform._execution.jobs import Bounds, Code, Done, Job, Trials
from wsnlab.platform._execution.resources import ray_executor
from wsnlab.plugins import pack
from wsnlab.search import Budget
from wsnlab.studies import Group, Scenario, Trial

if TYPE_CHECKING:
    # Workers import this package, and have no use for the store's pandas and matplotlib.
    from wsnlab.platform._store import Store

# Long enough to hide a task's overhead, short enough that little is lost or left for last.
JOB_SECONDS = 0.4
MAX_JOB_RUNS = 64
# A job of one run is given up once it has lost this many workers.
DEATHS = 3
# In seconds. Few evaluations take longer, and those trace sight lines over a large terrain.
_SLOW_EVALUATION = 1e-3
_WAIT_SECONDS = 0.5

_Work = tuple[Scenario, Job]


class Scheduler:
    """Computes what the store lacks. Ray starts when there is first something to do.

    `advance(done, added)` gets the numbers of trials and bounds just finished and just planned.
    `meanwhile` is called once, while the first jobs are out.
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
    ) -> None:
        self._store, self._stack, self._advance = store, stack, advance
        self._workers, self._address, self._time_limit = workers, address, time_limit
        self._seconds_per_run: dict[tuple[str, str], float] = {}
        self._code: dict[Algorithm, Code] = {}
        self._crashed_algorithms: set[str] = set()
        self._debug, self._meanwhile = debug, meanwhile
        self.audit = Audit(store, self._replay)
        self.computed = 0

    def compute(self, groups: Sequence[Group], runs: int, bound: bool = False) -> None:
        """Make sure that the store has the first `runs` of each group, and perhaps their bounds."""
        self.audit.drop_stale(groups)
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
        missing = [(s, [job for job in jobs.values() if job.runs]) for s, jobs in wanted.values()]
        if total := sum(len(job.runs) for _, jobs in missing for job in jobs):
            self._advance(0, total)
            work = (w for scenario, jobs in missing for w in self._batches(scenario, jobs))
            self._execute(work, self._store_results)

    def _missing_trials(self, group: Group, runs: int) -> Trials:
        stored = self._store.columns(group.key, ("run", "settled"), runs)
        missing = set(range(runs)) - {run for run, settled in stored if settled}
        return self._job(group, tuple(sorted(missing)))

    def _replay(self, trials: Sequence[tuple[Group, int]], times: int) -> dict[str, list[Trial]]:
        """Run each (group, run) that many times without storing it. The result is by group key."""
        replays: dict[str, list[Trial]] = {group.key: [] for group, _ in trials}

        def collect(_: Scenario, job: Job, done: Done) -> None:
            if isinstance(job, Trials):
                replays[job.group] += done.trials

        if trials:
            self._execute(
                ((g.scenario, self._job(g, (run,) * times)) for g, run in trials), collect
            )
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
            parameters=entrant.parameters,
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
        return budget.evaluations * _SLOW_EVALUATION > self._time_limit

    def _batches(self, scenario: Scenario, jobs: Sequence[Job]) -> Iterator[_Work]:
        """Cut the jobs into batches, taking the same stretch of runs from each job in turn.

        The algorithms of one run share an instance, which a worker then still has in its cache.
        """
        queues = [deque(job.runs) for job in jobs]
        while any(queues):
            run_seconds = [
                self._seconds_per_run.get((scenario.key, job.name), JOB_SECONDS) for job in jobs
            ]
            left = sum(map(len, queues)) // (2 * self._executor.cores)
            stretch = max(1, min(int(JOB_SECONDS / max(run_seconds)), MAX_JOB_RUNS, left))
            stop = min(queue[0] for queue in queues if queue) + stretch
            for job, queue in zip(jobs, queues, strict=True):
                runs = []
                while queue and queue[0] < stop:
                    runs.append(queue.popleft())
                if runs:
                    yield scenario, replace(job, runs=tuple(runs))

    @cached_property
    def _executor(self) -> Executor:
        if self._workers == 0:
            return InProcess()
        return self._stack.enter_context(ray_executor(self._workers, self._address))

    def _execute(self, fresh: Iterator[_Work], keep: Callable[[Scenario, Job, Done], None]) -> None:
        """Run all the `fresh` jobs, retry those that are lost, and pass each result to `keep`."""
        executor, in_flight = self._executor, 0
        retries: deque[_Work] = deque()
        deaths: Counter[tuple[str, str, int]] = Counter()
        while True:
            while executor.room and (work := retries.popleft() if retries else next(fresh, None)):
                executor.submit(*self._isolated_if_crashed(*work))
                in_flight += 1
            if not in_flight:
                return
            if meanwhile := self._meanwhile:
                self._meanwhile = None
                # In a thread, so that Ctrl-C cannot leave a library half imported.
                with ThreadPoolExecutor(1) as thread:
                    thread.submit(meanwhile).result()
            for scenario, job, outcome in executor.collect(_WAIT_SECONDS):
                in_flight -= 1
                if isinstance(outcome, Done):
                    if outcome.fatal:
                        self._crashed_algorithms.add(job.name)
                    keep(scenario, job, outcome)
                elif outcome.with_its_node:
                    retries.append((scenario, job))
                elif isinstance(job, Trials) and not job.isolated:
                    retries += [
                        (scenario, replace(job, runs=(r,), isolated=True)) for r in job.runs
                    ]
                elif len(job.runs) > 1:
                    retries += [(scenario, replace(job, runs=(run,))) for run in job.runs]
                else:
                    trial = scenario.key, getattr(job, "group", ""), job.runs[0]
                    deaths[trial] += 1
                    if deaths[trial] < DEATHS:
                        retries.append((scenario, job))
                    else:
                        keep(scenario, job, _failure(job))

    def _isolated_if_crashed(self, scenario: Scenario, job: Job) -> _Work:
        """Give each trial a process of its own, if its algorithm has crashed one before."""
        if isinstance(job, Trials) and job.name in self._crashed_algorithms:
            return scenario, replace(job, isolated=True)
        return scenario, job

    def _store_results(self, scenario: Scenario, job: Job, done: Done) -> None:
        if isinstance(job, Trials):
            self._store.save_trials(job.group, done.trials, done.machine)
            self.computed += len(done.trials)
        else:
            self._store.save_bounds(scenario.key, job.seed, done.bounds)
        if done.seconds:
            self._seconds_per_run[scenario.key, job.name] = done.seconds / len(job.runs)
        self._advance(len(job.runs), 0)


def _code_of(algorithm: Algorithm, in_process: bool) -> Code:
    """The algorithm as a job carries it: itself, a built-in's name, or a packed plug-in."""
    if in_process:
        return algorithm
    return algorithm.name if algorithm.builtin else pack(algorithm)


def _failure(job: Job) -> Done:
    """The result of a job that is given up. A bound is left out, and so tried again next time."""
    if not isinstance(job, Trials):
        return Done()
    cause = "its worker died each time: it crashed while loading, or ran out of memory"
    return Done([Trial(job.runs[0], cause, settled=False)])
