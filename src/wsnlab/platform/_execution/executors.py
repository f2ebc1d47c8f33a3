"""The interface of an executor, and the two executors that need no Ray.

A caller submits jobs while there is room, and collects them as they end. Each job comes with a
context: the large data that many jobs share, such as a scenario. A trial's job just runs to its
end. A search of `place` is a `WatchedJob`, whose progress can be read and which can be stopped.
"""

from typing import Any, NamedTuple, Protocol, runtime_checkable

from wsnlab._forks import exits_raised
from wsnlab.platform._execution.isolation import Died, ForkedCall


class JobContext(Protocol):
    """Data that many jobs share, and that is sent to each worker only once."""

    @property
    def cache_key(self) -> str:
        """Contexts with the same key are interchangeable."""

    def packed(self) -> Any:
        """A copy that can be pickled for another machine."""


class Job(Protocol):
    """A piece of work, which must be picklable in order to run on Ray."""

    @property
    def name(self) -> str:
        """The name of its Ray task."""

    def perform(self, context: Any, /, expendable: bool) -> Any:
        """Do the work. If the process is `expendable`, the job may end it to keep a time limit."""


class SharedProgress(Protocol):
    """A job's progress, in memory that a forked process shares with its parent."""

    @property
    def consistent(self) -> bool:
        """False for the instant in which the job is writing to it."""

    @property
    def least_progress(self) -> float:
        """The share of its schedule that the job has been told to have reached."""

    def hurry(self, share: float) -> None:
        """Set `least_progress`."""

    def snapshot(self) -> Any:
        """A picklable copy of what the job has written."""

    def restore(self, snapshot: Any) -> None:
        """Take over a snapshot from a copy of the job that runs on another machine."""


@runtime_checkable
class WatchedJob(Job, Protocol):
    """A job whose progress the caller can read while it runs, and after it was stopped."""

    def watch(self, context: Any, /) -> SharedProgress:
        """The progress that `perform` writes to. Each call returns the same object."""


class Lost(NamedTuple):
    """The job's process died, perhaps `with_its_node`. `how` is given if it is known."""

    with_its_node: bool
    how: str = ""


class Failed(NamedTuple):
    """A job that ran in a forked process raised this error."""

    error: BaseException


class Ended(NamedTuple):
    """A job that is over. `outcome` is what it returned, or `Lost` or `Failed`."""

    context: Any
    job: Any
    outcome: Any


class Executor(Protocol):
    """Runs jobs. `InProcess`, `Forked` and `OnRay` are the three that there are."""

    @property
    def cores(self) -> int:
        """How many jobs can run at once just now."""

    @property
    def room(self) -> bool:
        """Whether another job may be submitted."""

    def submit(self, context: JobContext, job: Job) -> None:
        """Start a job."""

    def collect(self, seconds: float) -> list[Ended]:
        """Return some of the jobs that have ended, waiting up to that long for one."""

    def stop(self, job: WatchedJob) -> None:
        """Stop a job, and leave its progress consistent. It is never returned by `collect`."""


class InProcess:
    """Runs each job as it is submitted, where a debugger works. Its errors are raised directly."""

    cores = 1

    def __init__(self) -> None:
        self._ended: list[Ended] = []

    @property
    def room(self) -> bool:
        return not self._ended

    def submit(self, context: JobContext, job: Job) -> None:
        with exits_raised():
            self._ended.append(Ended(context, job, job.perform(context, expendable=False)))

    def collect(self, seconds: float) -> list[Ended]:
        ended, self._ended = self._ended, []
        return ended

    def stop(self, job: WatchedJob) -> None:
        self._ended = [ended for ended in self._ended if ended.job is not job]


class _Child(NamedTuple):
    context: JobContext
    job: Job
    call: ForkedCall


class Forked:
    """Runs each job in a forked process, which inherits the context and all compiled code."""

    def __init__(self, cores: int) -> None:
        self.cores = cores
        self._children: dict[int, _Child] = {}  # by the job's `id`

    @property
    def room(self) -> bool:
        return len(self._children) < self.cores

    def submit(self, context: JobContext, job: Job) -> None:
        if isinstance(job, WatchedJob):
            job.watch(context)  # memory is shared only if it exists before the fork
        call = ForkedCall(lambda: job.perform(context, expendable=True))
        self._children[id(job)] = _Child(context, job, call)

    def collect(self, seconds: float) -> list[Ended]:
        ForkedCall.wait_for_any((child.call for child in self._children.values()), seconds)
        ended = []
        for context, job, call in list(self._children.values()):
            if call.ended:
                del self._children[id(job)]
                ended.append(Ended(context, job, outcome_of(call)))
        return ended

    def stop(self, job: WatchedJob) -> None:
        context, _, call = self._children.pop(id(job))
        watch = job.watch(context)
        with call, call.paused(lambda: watch.consistent):
            call.kill()

    def close(self) -> None:
        """Kill every job that is still running."""
        while self._children:
            self._children.popitem()[1].call.kill()


def outcome_of(call: ForkedCall) -> Any:
    """What a forked call that has ended returned, or else `Lost` or `Failed`."""
    try:
        return call.result()
    except Died as death:
        return Lost(with_its_node=False, how=death.how)
    except Exception as error:
        return Failed(error)
