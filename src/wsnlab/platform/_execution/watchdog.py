"""Two ways to enforce a trial's time limit.

An alarm raises an exception in Python code. Compiled code does not notice the alarm, so on a worker
a watchdog also ends the whole process a little later.
"""

import faulthandler
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# How long past the limit a trial that ignores the alarm may keep its process.
GRACE_SECONDS = 2.0


class TimeLimit(BaseException):
    """A trial's time is up. This is no `Exception`, so that an algorithm cannot swallow it."""


def _raise_time_limit(*_: object) -> None:
    raise TimeLimit


@contextmanager
def time_limited(seconds: float) -> Iterator[None]:
    """Raise `TimeLimit` in the block after that long, if it runs Python in the main thread."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(
                signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, _raise_time_limit)
            )
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, seconds)
        yield


@contextmanager
def watchdog(seconds: float) -> Iterator[Callable[[], None]]:
    """Yield a function `feed`, and end the process if it goes unfed for `seconds` plus the grace.

    The timer needs no interpreter lock, so it works during a compiled loop. Setting it starts a
    thread, which can take longer than a trial, so a call soon after another is ignored.
    """
    last = -float("inf")

    def feed() -> None:
        nonlocal last
        if time.monotonic() > last + GRACE_SECONDS / 4:
            last = time.monotonic()
            faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=silence)

    with open(os.devnull, "w") as silence:  # noqa: PTH123
        try:
            yield feed
        finally:
            faulthandler.cancel_dump_traceback_later()
