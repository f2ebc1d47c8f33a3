"""Coroutines that take turns in one thread, so that each can wait for trials while others go on.

A *task* is a coroutine that has been started. It runs until it awaits a `Future` that is not done,
and goes on once that is. A *chore* is a function that nothing waits for, and is left for spare time.

This is a small part of what asyncio does. That cannot be used here, since a notebook already runs
asyncio's loop in the caller's thread, and a thread can have only one.
"""

import time
from collections import deque
from collections.abc import Callable, Coroutine, Generator
from typing import Any, Generic, TypeVar

_Result = TypeVar("_Result")
# After this long, in seconds, the tasks give way so that the workers can be supplied.
_TURN_SECONDS = 0.02


class Future(Generic[_Result]):
    """A result that may not exist yet. Awaiting it gives the result."""

    result: _Result

    def __init__(self) -> None:
        self.done = False
        self._callbacks: list[Callable[[], None]] = []

    def resolve(self, result: _Result) -> None:
        """Give the future its result, and wake whatever waits for it."""
        self.result, self.done = result, True
        while self._callbacks:
            self._callbacks.pop(0)()

    def when_done(self, callback: Callable[[], None]) -> None:
        """Call this at once if the future is done, and otherwise when it is resolved."""
        if self.done:
            callback()
        else:
            self._callbacks.append(callback)

    def __await__(self) -> Generator["Future[_Result]", None, _Result]:
        # It yields even if it is done, so that a task which never has to wait still gives way.
        yield self
        return self.result


async def give_way() -> None:
    """Let the other tasks run, and the workers be supplied, in the middle of a long computation."""
    now = Future[None]()
    now.resolve(None)
    await now


class Tasks:
    """The tasks that are under way. An error in any of them is raised by `take_turns`."""

    def __init__(self) -> None:
        self._unfinished: dict[Future[Any], Coroutine[Any, Any, Any]] = {}
        self._ready: deque[Future[Any]] = deque()
        self._chores: deque[Callable[[], None]] = deque()

    @property
    def ready(self) -> bool:
        """Whether any task can go on without waiting, or any chore is left."""
        return bool(self._ready or self._chores)

    def start(self, coroutine: Coroutine[Any, Any, _Result]) -> Future[_Result]:
        """Make a task of a coroutine, and return the future of what it returns."""
        task = Future[_Result]()
        self._unfinished[task] = coroutine
        self._ready.append(task)
        return task

    def add_chore(self, chore: Callable[[], None]) -> None:
        """Have a function called when no task can go on. Chores are done in their order."""
        self._chores.append(chore)

    def take_turns(self) -> None:
        """Let the tasks that are ready go on, for a short while, or else do one chore."""
        if self._chores and not self._ready:
            self._chores.popleft()()
        deadline = time.monotonic() + _TURN_SECONDS
        while self._ready and time.monotonic() < deadline:
            self._resume(self._ready.popleft())

    def abandon(self) -> None:
        """End every task that has not finished, and forget the chores."""
        self._ready.clear()
        self._chores.clear()
        while self._unfinished:
            self._unfinished.popitem()[1].close()

    def _resume(self, task: Future[Any]) -> None:
        """Run a task until it next awaits a future, or returns."""
        try:
            awaited: Future[Any] = self._unfinished[task].send(None)
        except StopIteration as end:
            del self._unfinished[task]
            task.resolve(end.value)
        else:
            awaited.when_done(lambda: self._ready.append(task))
