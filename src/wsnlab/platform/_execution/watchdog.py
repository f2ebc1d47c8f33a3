"""The time limit of a trial."""

import faulthandler
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# How long past the limit a trial that ignores the alarm may keep its process.
GRACE_SECONDS = 2.0


class TimeLimit(BaseException):
    """It is no `Exception`, so that an algorithm cannot swallow it."""


def _ring(*_: object) -> None:
    raise TimeLimit


@contextmanager
def time_limited(seconds: float, expendable: bool) -> Iterator[None]:
    """Raise `TimeLimit` in the block after that long.

    An alarm reaches only Python code in the main thread. A compiled loop yields to nothing, so an
    `expendable` process is also set to exit, by a watchdog that needs no interpreter lock.
    """
    with ExitStack() as stack:
        if expendable:
            silence = stack.enter_context(open(os.devnull, "w"))  # noqa: PTH123
            faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=silence)
            stack.callback(faulthandler.cancel_dump_traceback_later)
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, _ring))
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
