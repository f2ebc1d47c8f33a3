"""The two things that end `place` early: the time limit, and Ctrl-C.

Neither is allowed to break off the writing of results. So both only set a state on the `Clock`,
which the searches poll. Ctrl-C raises at once only in blocks that say that they are interruptible.
"""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core.event import Listener, TimingListener, install_listener

from wsnlab.native import WAITING

# How long past the limit or Ctrl-C `place` waits for a first placement, rather than give none.
OVERTIME = 5.0
# A wrapper such as `timeout` sends one interrupt twice: to the process, and to its group.
_ECHO_SECONDS = 1.0


class _CompilerListener(Listener):
    """Tracks whether Numba is compiling, and calls `between_passes` where it is safe to raise.

    Elsewhere an exception may fall into a callback from LLVM, which prints it and carries on.
    """

    def __init__(self, between_passes: Callable[[], None]) -> None:
        self.depth, self._between_passes = 0, between_passes

    def on_start(self, event: object) -> None:
        self._between_passes()
        self.depth += 1

    def on_end(self, event: object) -> None:
        self.depth -= 1


class Clock:
    """The command's time, and whether it was interrupted.

    Seconds count from `began`, a reading of `time.monotonic`. `limit` is infinite if there is none.
    `search_limit` is when a search that has a placement must end, which may be sooner.

    The first Ctrl-C sets `interrupted`, and raises only inside `interruptible`, so that it cannot
    break off the writing of results. A second one raises anywhere.
    """

    def __init__(self, limit: float | None, began: float) -> None:
        self.limit = self.search_limit = math.inf if limit is None else limit
        self.interrupted = False
        self.compiling_seconds = self._loading_seconds = 0.0
        self._began = began
        self._interrupted_at = math.inf
        self._on_interrupt: Callable[[], object] | None = None
        self._compiler = _CompilerListener(self._raise_if_interrupted)

    @property
    def limited(self) -> bool:
        return self.limit < math.inf

    @property
    def now(self) -> float:
        return time.monotonic() - self._began

    @property
    def in_time(self) -> bool:
        """Whether work that the results can do without may still go on."""
        return self.now < min(self.limit + self._loading_seconds, self._interrupted_at)

    @property
    def cause_of_stop(self) -> str:
        """What has stopped a search early, as the subject of a sentence."""
        return "Ctrl-C" if self.interrupted else "The time limit"

    @property
    def last_chance(self) -> float:
        """When to give up waiting for a first placement. Time spent loading does not count."""
        return min(self.limit + self._loading_seconds, self._interrupted_at) + OVERTIME

    @contextmanager
    def shared_among(self, parts: int) -> Iterator[None]:
        """A block whose searches get one of so many equal parts of the time that is left."""
        self.search_limit = min(self.limit, self.now + (self.limit - self.now) / parts)
        try:
            yield
        finally:
            self.search_limit = self.limit

    @contextmanager
    def loading(self) -> Iterator[None]:
        """A block that no search can do without. Its time postpones `last_chance`."""
        began, timer = self.now, TimingListener()
        with (
            install_listener("numba:compile", timer),
            install_listener(WAITING, timer),
            install_listener("numba:compiler_lock", self._compiler),
        ):
            yield
        self._raise_if_interrupted()
        self.compiling_seconds += timer.duration if timer.done else 0.0
        self._loading_seconds += self.now - began

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take over Ctrl-C, unless this is not the main thread or the caller handles it."""
        ours = threading.current_thread() is threading.main_thread()
        if not (ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
            yield
            return
        signal.signal(signal.SIGINT, self._on_sigint)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def interruptible(self, on_interrupt: Callable[[], object] = lambda: None) -> Iterator[None]:
        """Ctrl-C leaves the block with `KeyboardInterrupt`, even if a library swallows its own."""
        self._raise_if_interrupted()
        try:
            self._on_interrupt = on_interrupt
            yield
        except KeyboardInterrupt:
            self.interrupted, self._interrupted_at = True, min(self._interrupted_at, self.now)
        except Exception:
            if not self.interrupted:
                raise
        finally:
            self._on_interrupt = None
        self._raise_if_interrupted()

    def _raise_if_interrupted(self) -> None:
        if self.interrupted:
            raise KeyboardInterrupt

    def _on_sigint(self, *_: object) -> None:
        if not self.interrupted:
            self.interrupted, self._interrupted_at = True, self.now
            if self._on_interrupt and not self._compiler.depth:
                self._on_interrupt()
                raise KeyboardInterrupt
        elif self.now > self._interrupted_at + _ECHO_SECONDS:
            raise KeyboardInterrupt


def duration(seconds: float) -> str:
    """A rough length of time in words, such as "3 min"."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.10g} {unit}"
    return f"{max(seconds, 1):.0f} s"
