"""The two things that end `place` early: the time limit, and Ctrl-C."""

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


class _Compiler(Listener):
    """Knows whether Numba is at work, and calls `between_passes` where it is safe to raise.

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
    """Counts from `began`, a reading of `time.monotonic`. `limit` is infinite if there is none.

    The first Ctrl-C sets `interrupted`, and raises only inside `interruptible`, so that it cannot
    break off the writing of results. A second one raises anywhere.
    """

    def __init__(self, limit: float | None, began: float) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self.compiling_seconds = self._excused = 0.0
        self._began = began
        self._interrupted_at = math.inf
        self._on_interrupt: Callable[[], object] | None = None
        self._compiler = _Compiler(self._check)

    @property
    def limited(self) -> bool:
        return self.limit < math.inf

    @property
    def now(self) -> float:
        return time.monotonic() - self._began

    @property
    def in_time(self) -> bool:
        """Whether work that the results can do without may still go on."""
        return self.now < min(self.limit + self._excused, self._interrupted_at)

    @property
    def last_chance(self) -> float:
        """When to give up on a first placement. Compiling has to end for any run to succeed."""
        return min(self.limit + self._excused, self._interrupted_at) + OVERTIME

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Put `last_chance` off by the block's time, and add up how much of it Numba compiles."""
        began, timer = self.now, TimingListener()
        with (
            install_listener("numba:compile", timer),
            install_listener(WAITING, timer),
            install_listener("numba:compiler_lock", self._compiler),
        ):
            yield
        self._check()
        self.compiling_seconds += timer.duration if timer.done else 0.0
        self._excused += self.now - began

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take over Ctrl-C, unless this is not the main thread or the caller handles it."""
        ours = threading.current_thread() is threading.main_thread()
        if not (ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
            yield
            return
        signal.signal(signal.SIGINT, self._hear)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def interruptible(self, on_interrupt: Callable[[], object] = lambda: None) -> Iterator[None]:
        """Ctrl-C leaves the block with `KeyboardInterrupt`, even if a library swallows its own."""
        self._check()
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
        self._check()

    def _check(self) -> None:
        if self.interrupted:
            raise KeyboardInterrupt

    def _hear(self, *_: object) -> None:
        if not self.interrupted:
            self.interrupted, self._interrupted_at = True, self.now
            if self._on_interrupt and not self._compiler.depth:
                self._on_interrupt()
                raise KeyboardInterrupt
        elif self.now > self._interrupted_at + _ECHO_SECONDS:
            raise KeyboardInterrupt


def duration(seconds: float) -> str:
    """Roughly, in words."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.10g} {unit}"
    return f"{max(seconds, 1):.0f} s"
