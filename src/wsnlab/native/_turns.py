"""Sharing the compiling among the processes of a machine.

A process holds a function's lock while it compiles it, and the others then load it from the cache.
A caller's lock is taken before its callees', so no processes can wait in a circle.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from filelock import Timeout
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from wsnlab._cache import entry_lock
from wsnlab._forks import helpers

# The Numba event that lasts while this process waits for another's compiling.
WAITING = "wsnlab:waiting"
_POLL_SECONDS = 0.02

# A step calls some compiled code, so that it is compiled or loaded before the real work.
Step = Callable[[], object]
_Value = TypeVar("_Value")
_has_other_work = ContextVar("has_other_work", default=False)
_before_compiling: ContextVar[Step | None] = ContextVar("before_compiling", default=None)


class _Taken(BaseException):
    """Another process is compiling what a step needs. No `except Exception` may swallow this."""


def in_any_order(steps: Iterable[Step]) -> None:
    """Call each step, and put off any that needs a function which another process is compiling.

    A step that is put off is broken off and called again, so it must do nothing but prepare.
    """
    put_off = []
    for step in steps:
        try:
            with _setting(_has_other_work, True):
                step()
        except _Taken:
            put_off.append(step)
    for step in put_off:
        step()


@contextmanager
def helped_with(steps: Sequence[Step]) -> Iterator[None]:
    """Once the block has to compile anything, fork helpers that compile what the steps need.

    The helpers start from the last step, and so meet the block, which starts from the first.
    """

    def help_from_the_end() -> None:
        _has_other_work.set(False)  # the steps that the parent had put off stay with the parent
        in_any_order(reversed(steps))

    def start_helpers() -> None:
        _before_compiling.set(None)
        stack.enter_context(helpers(help_from_the_end, most=len(steps) - 1))

    with ExitStack() as stack, _setting(_before_compiling, start_helpers):
        yield


@contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Hold the lock of a cache entry, and wait for it if another process is compiling that.

    Inside `in_any_order` the step is put off instead of waiting. Where no lock can be made, the
    block runs without one.
    """
    # In the middle of compiling a caller, neither forking nor breaking off is safe.
    outermost = not global_compiler_lock.is_locked()
    if outermost and (start_helpers := _before_compiling.get()):
        start_helpers()
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            lock = entry_lock(name)
            while not lock.is_locked:
                try:
                    stack.enter_context(lock.acquire(blocking=False))
                except Timeout:
                    if outermost and _has_other_work.get():
                        raise _Taken from None
                    _wait_a_moment()
        yield


def _wait_a_moment() -> None:
    # Those who listen to the compiler's lock take its use as a safe moment to interrupt.
    with event.trigger_event(WAITING), global_compiler_lock:
        time.sleep(_POLL_SECONDS)


@contextmanager
def _setting(variable: ContextVar[_Value], value: _Value) -> Iterator[None]:
    """Give a context variable a value for the length of a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
