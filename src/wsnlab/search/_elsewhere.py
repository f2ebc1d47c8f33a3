"""Stopping a trial whose algorithm evaluates its problem in a forked process.

Those evaluations would be counted by a copy of the evaluator, and so escape the budget. A hook on
`fork` marks each copy as `away`. One that is asked to evaluate sets a byte of shared memory, and
signals the trial's own process, which then raises.
"""

import mmap
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NoReturn

WHY = (
    "the problem cannot be used in another process, where its evaluations would not be counted. "
    "Evaluate in the trial's own, as with workers=1: wsnlab runs the trials in parallel itself"
)
# Ignored by default, so that one which comes after the trial does no harm.
_SIGNAL = signal.SIGURG
_PAUSE_SECONDS = 2.0


class _Stop(BaseException):
    """Unwinds a search. This is no `Exception`, so that an algorithm cannot swallow it."""


class Home:
    """The process of one trial. In a forked copy, `away` is true."""

    def __init__(self) -> None:
        self.away = False
        self._process = os.getpid()
        self._calm_until = 0.0
        self._left = mmap.mmap(-1, 1)  # shared with the copies, and 1 once any has been used

    def refuse(self) -> NoReturn:
        """Fail in the copy, and stop the trial, which might otherwise wait for it for ever."""
        self._left[0] = 1
        if os.getppid() == self._process:
            os.kill(self._process, _SIGNAL)
        raise RuntimeError(WHY)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Raise `RuntimeError` from the block if a copy was used, whatever became of that error.

        A forked process that leaves the block ends there, or it would go on to store the trial.
        """
        try:
            with ExitStack() as stack:
                _homes.append(self)
                stack.callback(_homes.remove, self)
                if threading.current_thread() is threading.main_thread():
                    previous = signal.signal(_SIGNAL, self._stop)
                    stack.callback(signal.signal, _SIGNAL, previous or signal.SIG_DFL)
                yield
        except BaseException as error:
            if self.away:
                _exit_on(error)
            if not self._left[0] or isinstance(error, KeyboardInterrupt):
                raise
            raise RuntimeError(WHY).with_traceback(error.__traceback__) from None
        if self.away:
            os._exit(0)
        if self._left[0]:
            raise RuntimeError(WHY)

    def _stop(self, *_: object) -> None:
        """Python drops what is raised in a finaliser, so this repeats, with time to clean up."""
        if self._left[0] and time.monotonic() > self._calm_until:
            self._calm_until = time.monotonic() + _PAUSE_SECONDS
            again = threading.Timer(1.1 * _PAUSE_SECONDS, os.kill, (self._process, _SIGNAL))
            again.daemon = True
            again.start()
            raise _Stop


def _exit_on(error: BaseException) -> NoReturn:
    """End this process as Python does on an error that nothing catches, but with no cleaning up."""
    if isinstance(error, SystemExit) and isinstance(error.code, int | None):
        os._exit(error.code or 0)
    try:
        traceback.print_exception(error)
        sys.stderr.flush()
    finally:
        os._exit(1)


_homes: list[Home] = []


def _forked() -> None:
    for home in _homes:
        home.away = True


os.register_at_fork(after_in_child=_forked)
