"""Where jobs run."""

import functools
import hashlib
import logging
import pickle
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, cast

from wsnlab._errors import InputError
from wsnlab._forks import exits_raised
from wsnlab._version import __version__
from wsnlab.platform._execution.jobs import Done, Job
from wsnlab.studies import Scenario

_DECIDING_PARTS = (
    *("native", "referee", "coverage", "plugins", "problems", "algorithms"),
    *("schema", "studies", "platform/_execution"),
)
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True)
class Lost:
    """The job's process died, perhaps `with_its_node`."""

    with_its_node: bool


class Executor(Protocol):
    @property
    def cores(self) -> int:
        """How many jobs can run at once just now."""

    @property
    def room(self) -> bool:
        """Whether to submit another job."""

    def submit(self, scenario: Scenario, job: Job) -> None: ...

    def collect(self) -> list[tuple[Scenario, Job, Done | Lost]]:
        """Wait a moment for some of the submitted jobs to end."""


class InProcess:
    """Runs each job at once, without Ray."""

    cores = 1

    def __init__(self) -> None:
        self._ended: list[tuple[Scenario, Job, Done | Lost]] = []

    @property
    def room(self) -> bool:
        return not self._ended

    def submit(self, scenario: Scenario, job: Job) -> None:
        with exits_raised():
            self._ended.append((scenario, job, job.perform(scenario, expendable=False)))

    def collect(self) -> list[tuple[Scenario, Job, Done | Lost]]:
        ended, self._ended = self._ended, []
        return ended


@dataclass(frozen=True, eq=False)
class _Flight:
    """A job that is out, as one or more Ray tasks."""

    scenario: Scenario
    job: Job


class OnRay:
    """Runs each job as a Ray task under its algorithm's name, with a bounded number in flight.

    A scenario, with its site's arrays, goes into the object store once.

    Ray can take seven minutes to fail a task whose node was cut off, long after it has given up on
    the node, and does not say where a task runs. So when a node goes, every job in flight is sent
    again, and the first of its copies to end counts.
    """

    def __init__(self, ray: Any, check: Callable[[], None] = lambda: None) -> None:
        """`check` raises if Ray itself has died."""
        self._ray, self._check = ray, check
        self._remote = ray.remote(num_cpus=1, max_retries=0)(_portable_task())
        self._named: dict[str, Any] = {}
        self._shared: dict[str, Any] = {}
        self._flying: dict[Any, _Flight] = {}
        self._nodes, self._looked = self._living_nodes(), time.monotonic()
        self._cores, self._counted = 1, -float("inf")
        if not ray.cluster_resources().get("CPU"):
            _log.warning("The cluster has no cores yet. The trials wait for a node to join.")

    def close(self) -> None:
        """End the jobs in flight, for a session that is the caller's own and goes on.

        Any other ends them by shutting down, which is safer: Ray can abort the driver if a task
        ends just as it is cancelled.
        """
        for task in self._flying:
            self._ray.cancel(task, force=True)

    @property
    def cores(self) -> int:
        if time.monotonic() > self._counted + 1:
            self._cores = max(1, int(self._ray.cluster_resources().get("CPU", 0)))
            self._counted = time.monotonic()
        return self._cores

    @property
    def room(self) -> bool:
        # The jobs that wait keep every core busy, and are the demand that an autoscaler sees.
        return len(self._flying) < 2 * self.cores + 1

    def submit(self, scenario: Scenario, job: Job) -> None:
        self._check()
        if job.name not in self._named:
            self._named[job.name] = self._remote.options(name=job.name)
        if (key := scenario.cache_key) not in self._shared:
            self._shared[key] = self._ray.put(scenario.packed())
        self._send(_Flight(scenario, job))

    def collect(self) -> list[tuple[Scenario, Job, Done | Lost]]:
        self._resend_if_a_node_went()
        ready, _ = self._ray.wait(list(self._flying), timeout=0.5)
        self._check()
        if not ready:
            return []
        outcome, flight = self._outcome(ready[0]), self._flying.pop(ready[0])
        copies = [task for task, other in self._flying.items() if other is flight]
        if copies and isinstance(outcome, Lost) and outcome.with_its_node:
            return []
        for task in copies:
            del self._flying[task]
            self._ray.cancel(task, force=True)
        return [(flight.scenario, flight.job, outcome)]

    def _send(self, flight: _Flight) -> None:
        key, job = flight.scenario.cache_key, flight.job
        task = self._named[job.name].remote(build(), key, [self._shared[key]], pickle.dumps(job))
        self._flying[task] = flight

    def _living_nodes(self) -> set[str]:
        return {node["NodeID"] for node in self._ray.nodes() if node["Alive"]}

    def _resend_if_a_node_went(self) -> None:
        if time.monotonic() > self._looked + 1:
            before, self._nodes, self._looked = self._nodes, self._living_nodes(), time.monotonic()
            if before - self._nodes:
                for flight in dict.fromkeys(self._flying.values()):
                    self._send(flight)

    def _outcome(self, task: Any) -> Done | Lost:
        errors = self._ray.exceptions
        try:
            outcome = self._ray.get(task)
        except errors.RayTaskError:
            raise
        except errors.RayError as error:
            gone = isinstance(error, errors.NodeDiedError | errors.ObjectLostError)
            outcome = Lost(gone)
        if isinstance(outcome, str):
            raise InputError(
                f"{outcome}, but this machine has wsnlab {build()}. Install the same on every node."
            )
        return cast(Done | Lost, outcome)


@functools.cache
def build() -> str:
    """The version, with a hash of the code that decides results."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for part in _DECIDING_PARTS:
        for source in sorted((package / part).glob("**/*.py")):
            # A wheel has the bundled studies' plug-ins in the package, and a checkout does not.
            if "bundled" not in source.relative_to(package).parts:
                digest.update(source.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:8]}"


_scenarios: dict[str, Scenario] = {}


def perform(key: str, fetch: Callable[[], Scenario], job: bytes) -> Done:
    """A worker's side of a task. It fetches a scenario once, and keeps the last few."""
    _scenarios[key] = scenario = _scenarios.pop(key, None) or fetch()
    if len(_scenarios) > 4:
        del _scenarios[next(iter(_scenarios))]
    return pickle.loads(job).perform(scenario, expendable=True)


def _portable_task() -> Callable[..., Done | str]:
    """A function that travels by value, and unpacks nothing until it has checked the node."""
    # Ray puts the driver's folder first on a worker's path, where a `coverage.py` breaks Numba.
    stray = None if {"", str(Path.cwd())} & set(sys.path) else str(Path.cwd())

    def task(expected: str, key: str, shared: list[Any], job: bytes):  # type: ignore[no-untyped-def]
        import ray

        sys.path[:] = [folder for folder in sys.path if folder != stray]
        try:
            from wsnlab._garbage import fewer_collections

            with fewer_collections():
                from wsnlab.platform._execution import executors

            found = f"wsnlab {executors.build()}"
        except (ImportError, AttributeError):
            found = "no wsnlab that matches"
        if found != f"wsnlab {expected}":
            return f"The node {ray.util.get_node_ip_address()} has {found}"
        return executors.perform(key, lambda: ray.get(shared[0]), job)

    return task
