"""Watching and stopping a job that runs on another machine.

On one machine, a watched job shares its progress with the caller through memory. On a cluster, the
worker forks the job in the same way, and a few times a second posts a snapshot of that memory to a
mailbox, which is a small Ray actor. The driver copies the snapshots into its own copy of the job's
progress. The mailbox also carries the driver's orders the other way: to hurry, or to stop.

Results do not pass through the mailbox. If its node is lost, Ray starts an empty one, and the next
exchanges fill it again.
"""

import time
from contextlib import suppress
from typing import Any

from wsnlab._forks import keeping_children
from wsnlab.platform._execution.executors import (
    Failed,
    Lost,
    SharedProgress,
    WatchedJob,
    outcome_of,
)
from wsnlab.platform._execution.isolation import ForkedCall

_REPORT_SECONDS = 0.2
_REPLY_SECONDS = 2.0


class Relay:
    """The driver's end. `mailbox` is None until a job is first followed."""

    def __init__(self, ray: Any) -> None:
        self._ray = ray
        self.mailbox: Any = None
        self._followed: dict[str, SharedProgress] = {}
        self._dismissed: set[str] = set()
        self._reply: Any = None
        self._next_exchange = 0.0

    def follow(self, ticket: str, progress: SharedProgress) -> None:
        """From now on, keep `progress` up to date with the job that has this ticket."""
        if self.mailbox is None:
            self.mailbox = self._ray.remote(num_cpus=0, max_restarts=-1)(_mailbox_class()).remote()
        self._followed[ticket] = progress

    def dismiss(self, ticket: str) -> None:
        """Stop following a job, and tell any worker that still runs it to stop."""
        if self._followed.pop(ticket, None) is not None:
            self._dismissed.add(ticket)
            self.mailbox.order.remote({ticket: None})

    def update(self) -> None:
        """Take in the snapshots that have arrived, and send new orders. This never waits."""
        if self._reply is not None and self._ray.wait([self._reply], timeout=0)[0]:
            reply, self._reply = self._reply, None
            with suppress(self._ray.exceptions.RayError):
                for ticket, snapshot in self._ray.get(reply).items():
                    if ticket in self._followed:
                        self._followed[ticket].restore(snapshot)
        if self._followed and self._reply is None and time.monotonic() > self._next_exchange:
            self._next_exchange = time.monotonic() + _REPORT_SECONDS / 2
            orders = {ticket: shared.least_progress for ticket, shared in self._followed.items()}
            self.mailbox.order.remote(orders | dict.fromkeys(self._dismissed))
            self._reply = self.mailbox.take_snapshots.remote()

    def close(self) -> None:
        """End the mailbox, which stops every job that reports to it."""
        if self.mailbox is not None:
            self._ray.kill(self.mailbox)


@keeping_children()
def perform_and_report(ray: Any, context: Any, job: WatchedJob, mailbox: Any, ticket: str) -> Any:
    """The worker's end: run the job in a forked process, and return its outcome unless stopped."""
    try:
        progress = job.watch(context)
    except Exception as error:
        return Failed(error)
    with ForkedCall(lambda: job.perform(context, expendable=True)) as call:
        while not call.wait(_REPORT_SECONDS):
            with call.paused(lambda: progress.consistent):
                snapshot = progress.snapshot()
            try:
                order = ray.get(mailbox.post.remote(ticket, snapshot), timeout=_REPLY_SECONDS)
            except ray.exceptions.ActorDiedError:
                return Lost(with_its_node=True)  # a driver that still wants the job sends it again
            except ray.exceptions.RayError:  # the mailbox is starting, or starting again
                continue
            if order is None:
                return None
            progress.hurry(order)
        return outcome_of(call)


def _mailbox_class() -> type:
    """The actor's class. Being local, it is sent by value, and its process imports no wsnlab."""

    class Mailbox:
        """Each ticket's latest snapshot, and its order: a least progress, or None to stop."""

        def __init__(self) -> None:
            self.snapshots: dict[str, object] = {}
            self.orders: dict[str, float | None] = {}

        def post(self, ticket: str, snapshot: object) -> float | None:
            self.snapshots[ticket] = snapshot
            return self.orders.get(ticket, 0.0)

        def order(self, orders: dict[str, float | None]) -> None:
            self.orders.update(orders)

        def take_snapshots(self) -> dict[str, object]:
            snapshots, self.snapshots = self.snapshots, {}
            return snapshots

    return Mailbox
