"""The executor that runs jobs as Ray tasks. `worker.py` has the other end of each task."""

import logging
import pickle
import queue
import sys
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError
from wsnlab.platform._execution.executors import Ended, Job, JobContext, Lost, WatchedJob
from wsnlab.platform._execution.relay import Relay
from wsnlab.platform._execution.worker import build

_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class _Submitted:
    """A job that has not ended. Its `tasks` are one Ray task, or several after a node was lost."""

    context: JobContext
    job: Job
    ticket: str = field(default_factory=lambda: uuid.uuid4().hex)
    tasks: list[Any] = field(default_factory=list)


class OnRay:
    """Runs each job as a Ray task under the job's name, with a bounded number in flight.

    A context, such as a scenario with its site's arrays, goes into the object store once.

    Ray can take seven minutes to fail a task whose node was cut off, long after it has given up on
    the node, and does not say where a task runs. So when a node goes, every job in flight is sent
    again, and the first of its copies to end counts.

    Ray announces each task as it ends. `ray.wait` would instead look through all those in flight.
    """

    def __init__(self, ray: Any, check: Callable[[], None] = lambda: None) -> None:
        """`check` raises if Ray itself has died."""
        self._ray, self._check = ray, check
        self._remote = ray.remote(num_cpus=1, max_retries=0)(_portable_task())
        self._remotes_by_name: dict[str, Any] = {}
        self._stored_contexts: dict[str, Any] = {}
        self._tasks: dict[Any, _Submitted] = {}
        self._announced: queue.SimpleQueue[tuple[Any, Future[Any]]] = queue.SimpleQueue()
        self._relay = Relay(ray)
        self._nodes, self._nodes_seen_at = self._living_nodes(), time.monotonic()
        self._cores, self._cores_seen_at = 1, -float("inf")
        if not ray.cluster_resources().get("CPU"):
            _log.warning("The cluster has no cores yet. The work waits for a node to join.")

    def close(self) -> None:
        """End the jobs in flight. This is needed only if the Ray session goes on."""
        for task in self._tasks:
            self._ray.cancel(task, force=True)
        self._relay.close()

    @property
    def cores(self) -> int:
        if time.monotonic() > self._cores_seen_at + 1:
            self._cores = max(1, int(self._ray.cluster_resources().get("CPU", 0)))
            self._cores_seen_at = time.monotonic()
        return self._cores

    @property
    def room(self) -> bool:
        # The jobs that wait keep every core busy, and are the demand that an autoscaler sees.
        return len(self._tasks) < 2 * self.cores + 1

    def submit(self, context: JobContext, job: Job) -> None:
        self._check()
        if job.name not in self._remotes_by_name:
            self._remotes_by_name[job.name] = self._remote.options(name=job.name)
        if (key := context.cache_key) not in self._stored_contexts:
            self._stored_contexts[key] = self._ray.put(context.packed())
        submitted = _Submitted(context, job)
        if isinstance(job, WatchedJob):
            self._relay.follow(submitted.ticket, job.watch(context))
        self._send(submitted)

    def collect(self, seconds: float) -> list[Ended]:
        self._resend_if_a_node_went()
        announced = []
        with suppress(queue.Empty):
            announced.append(self._announced.get(timeout=seconds))
            announced += [self._announced.get() for _ in range(self._announced.qsize())]
        self._check()
        self._relay.update()
        return [ended for task, future in announced if (ended := self._job_ended_by(task, future))]

    def stop(self, job: WatchedJob) -> None:
        """The job keeps the progress that was last relayed, and its worker soon ends the task."""
        for task, submitted in list(self._tasks.items()):
            if submitted.job is job:
                del self._tasks[task]
                self._relay.dismiss(submitted.ticket)

    def _job_ended_by(self, task: Any, future: Future[Any]) -> Ended | None:
        """The job that is over now that this task has ended, if there is one."""
        submitted = self._tasks.pop(task, None)
        if submitted is None:  # the job was stopped, or another copy of it ended first
            return None
        submitted.tasks.remove(task)
        outcome = self._outcome(future)
        if submitted.tasks and isinstance(outcome, Lost) and outcome.with_its_node:
            return None
        for copy in submitted.tasks:
            del self._tasks[copy]
            self._ray.cancel(copy, force=True)
        self._relay.dismiss(submitted.ticket)
        return Ended(submitted.context, submitted.job, outcome)

    def _send(self, submitted: _Submitted) -> None:
        key, job = submitted.context.cache_key, submitted.job
        # Inside a list, the reference is not resolved until the worker asks for it.
        context = [self._stored_contexts[key]]
        arguments = pickle.dumps(job), self._relay.mailbox, submitted.ticket
        task = self._remotes_by_name[job.name].remote(build(), key, context, *arguments)
        self._tasks[task] = submitted
        submitted.tasks.append(task)
        task.future().add_done_callback(lambda future: self._announced.put((task, future)))

    def _living_nodes(self) -> set[str]:
        return {node["NodeID"] for node in self._ray.nodes() if node["Alive"]}

    def _resend_if_a_node_went(self) -> None:
        if time.monotonic() > self._nodes_seen_at + 1:
            before, self._nodes = self._nodes, self._living_nodes()
            self._nodes_seen_at = time.monotonic()
            if before - self._nodes:
                for submitted in dict.fromkeys(self._tasks.values()):
                    self._send(submitted)

    def _outcome(self, future: Future[Any]) -> Any:
        errors = self._ray.exceptions
        try:
            outcome = future.result()
        except errors.RayTaskError as error:
            if isinstance(error.cause, InputError):  # its message stands alone
                raise error.cause from None
            raise
        except errors.RayError as error:
            return Lost(isinstance(error, errors.NodeDiedError | errors.ObjectLostError))
        if isinstance(outcome, str):
            raise InputError(
                f"{outcome}, but this machine has wsnlab {build()}. Install the same on every node."
            )
        return outcome


def _portable_task() -> Callable[..., Any]:
    """The function that every task runs. On a node with another wsnlab it returns a complaint.

    It is sent by value, and unpickles nothing of ours until it has checked the node.
    """
    # Ray puts the driver's folder first on a worker's path, where a `coverage.py` breaks Numba.
    stray = None if {"", str(Path.cwd())} & set(sys.path) else str(Path.cwd())

    def task(
        expected: str, key: str, context: list, pickled_job: bytes, mailbox: Any, ticket: str
    ) -> object:
        import ray

        sys.path[:] = [folder for folder in sys.path if folder != stray]
        try:
            from wsnlab._garbage import fewer_collections

            with fewer_collections():
                from wsnlab.platform._execution import worker

            found = f"wsnlab {worker.build()}"
        except (ImportError, AttributeError):
            found = "no wsnlab that matches"
        if found != f"wsnlab {expected}":
            return f"The node {ray.util.get_node_ip_address()} has {found}"
        with fewer_collections():
            job = pickle.loads(pickled_job)
        return worker.perform(ray, key, context[0], job, mailbox, ticket)

    return task
