"""The supervisor of forked work: a call in a child process, which may crash or hang without harm.

A compiled loop and a solver answer to no signal, and a plug-in may never return. The only sure way
to stop them is to kill their process. So the call is made in a forked child, which sends its result
or its exception back through a pipe. The child ignores Ctrl-C, since the parent decides what that
means, and it never outlives the parent.
"""

import faulthandler
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Generic, NoReturn, Self, TypeVar

import psutil

from wsnlab._forks import fate, fork, keeping_children

POLL_SECONDS = 0.02
_CRASH_SIGNALS = signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE
_Result = TypeVar("_Result")


class Died(Exception):
    """A child process ended without a result. `how` is a phrase such as "exited with status 3"."""

    def __init__(self, how: str) -> None:
        super().__init__(how)
        self.how = how

    def __str__(self) -> str:
        return f"its process {self.how}"


class ForkedCall(Generic[_Result]):
    """A call that starts at once in a child process. Leaving its `with` block kills the child.

    The function runs in a new thread, unless it needs the `main_thread` in order to get signals.
    That is because HiGHS and OpenMP keep a pool of threads for each calling thread, and a fork
    copies the main thread's pool without its threads.
    """

    def __init__(self, function: Callable[[], _Result], main_thread: bool = False) -> None:
        self._pipe, sender = Pipe(duplex=False)
        self._exit_code: int | None = None
        _flush_output()
        if not (pid := fork()):
            _run_child(function, sender, main_thread)
        sender.close()
        self._child = psutil.Process(pid)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def ended(self) -> bool:
        """Whether the call has returned, raised or died, so that `result` need not wait."""
        if self._exit_code is not None or self._pipe.poll():
            return True
        # The pipe does not show a death while a process that the child started holds it open.
        try:
            return self._child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    def wait(self, seconds: float) -> bool:
        """Wait up to that long, and return whether the call has ended."""
        self.wait_for_any([self], seconds)
        return self.ended

    @staticmethod
    def wait_for_any(calls: "Iterable[ForkedCall]", seconds: float) -> None:
        """Wait up to that long for one of the calls to end."""
        wait([call._pipe for call in calls], seconds)

    def result(self) -> _Result:
        """Return or raise what the function did, once the call has ended. May raise `Died`."""
        message = b""
        try:
            with suppress(EOFError, OSError):
                if self._pipe.poll():
                    message = self._pipe.recv_bytes()
        finally:
            self.kill()
        if not message:
            raise Died(fate(self._exit_code or 0))
        value: _Result
        value, error = pickle.loads(message)
        if error is not None:
            raise error
        return value

    @contextmanager
    def paused(self, consistent: Callable[[], bool]) -> Iterator[None]:
        """Suspend the child during the block, at a moment when its shared memory is consistent."""
        while self._suspend() and not consistent():
            self._child.resume()
            self.wait(POLL_SECONDS / 10)
        try:
            yield
        finally:
            if self._exit_code is None:
                self._child.resume()

    def kill(self) -> None:
        """End the child, and any process that it started. It does no harm to call this again."""
        self._pipe.close()
        if self._exit_code is not None:
            return
        with suppress(psutil.NoSuchProcess):
            for process in (self._child, *self._child.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self._wait_for_status()

    def _suspend(self) -> bool:
        """Suspend the child. Returns False if it has exited instead."""
        if self._exit_code is None:
            with suppress(psutil.NoSuchProcess):
                self._child.suspend()
            self._wait_for_status(os.WUNTRACED)
        return self._exit_code is None

    def _wait_for_status(self, options: int = 0) -> None:
        try:
            status = os.waitpid(self._child.pid, options)[1]
        except ChildProcessError:  # SIGCHLD is ignored, so the system has discarded the status
            status = 0
        if not os.WIFSTOPPED(status):
            self._exit_code = os.waitstatus_to_exitcode(status)


@keeping_children()
def run_in_subprocess(function: Callable[[], _Result], stop: Callable[[], bool]) -> _Result | None:
    """Return or raise what the function does in a child, or None if `stop` comes true first."""
    with ForkedCall(function) as call:
        while not call.wait(POLL_SECONDS):
            if stop():
                return None
        return call.result()


@keeping_children()
def isolated(function: Callable[[], _Result], seconds: float) -> _Result:
    """Return what the function does in a child's main thread.

    Raises:
        Died: The child crashed or exited, or the function raised.
        TimeoutError: The function had not returned after that many seconds.
    """

    def call_or_exit() -> _Result:
        try:
            return function()
        except BaseException:
            # A plug-in's `KeyboardInterrupt`, say, must not reach the parent as its own.
            traceback.print_exc()
            _flush_output()
            os._exit(1)

    with ForkedCall(call_or_exit, main_thread=True) as call:
        if not call.wait(seconds):
            raise TimeoutError
        return call.result()


def _run_child(function: Callable[[], object], sender: Connection, main_thread: bool) -> NoReturn:
    def call_and_send() -> None:
        try:
            message = pickle.dumps((function(), None))
        except BaseException as error:
            message = pickle.dumps((None, _picklable(error)))
        _flush_output()
        sender.send_bytes(message)

    try:
        # Ray's handlers would spend a long time on a stack trace that nobody reads.
        faulthandler.disable()
        for number in _CRASH_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        if main_thread:
            call_and_send()
        else:
            thread = threading.Thread(target=call_and_send)
            thread.start()
            thread.join()
    finally:
        os._exit(0)


def _picklable(error: BaseException) -> BaseException:
    """The error with its traceback as a note, or a `RuntimeError` if it cannot be pickled."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the forked process:\n{trace}")
    return error


def _flush_output() -> None:
    """Write what is buffered, which a fork would otherwise duplicate and `os._exit` would lose."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
