"""Work in a forked process, which can be stopped whatever it is doing.

A compiled loop and a solver answer to no signal, and a plug-in may never return.
"""

import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn, TypeVar

import psutil

from wsnlab._forks import end_with_parent, fate, keeping_children
from wsnlab.planning._progress import Progress

_POLL_SECONDS = 0.02
_Result = TypeVar("_Result")


class Died(Exception):
    """The process ended without an answer. The message says how."""


@keeping_children()
def run_in_subprocess(
    work: Callable[[], _Result],
    stop: Callable[[], bool],
    progress: Progress,
    steady: Callable[[], bool] = lambda: True,
    meanwhile: Callable[[], None] = lambda: None,
) -> _Result | None:
    """What `work` returns or raises, or None if `stop` turns true first.

    The process is then killed, at a moment when what it shares is `steady`. This process spends
    the first of its wait on `meanwhile`.
    """
    answers, sender = Pipe(duplex=False)
    parent = os.getpid()
    with progress.paused(), warnings.catch_warnings():
        _flush()
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        if not (pid := os.fork()):
            sys.stderr = progress.stream
            _serve(work, sender, parent)
    sender.close()
    child = psutil.Process(pid)
    try:
        meanwhile()
        while not answers.poll(_POLL_SECONDS) and child.status() != psutil.STATUS_ZOMBIE:
            if stop() and _freeze(child, steady):
                return None
        answer = _receive(answers)
    finally:
        answers.close()
        code = _end(child)
    if answer is None:
        raise Died(fate(code))
    result: _Result = answer[0]
    if answer[1] is not None:
        raise answer[1]
    return result


def _serve(work: Callable[[], object], sender: Connection, parent: int) -> NoReturn:
    def answer() -> None:
        try:
            message = pickle.dumps((work(), None))
        except BaseException as error:
            message = pickle.dumps((None, _portable(error)))
        _flush()
        sender.send_bytes(message)

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        end_with_parent()
        if os.getppid() == parent:
            # HiGHS and OpenMP keep a pool for each thread, and the workers of this one are gone.
            (thread := threading.Thread(target=answer)).start()
            thread.join()
    finally:
        os._exit(0)


def _portable(error: BaseException) -> BaseException:
    """The error with its traceback as a note, or a stand-in if it cannot be pickled."""
    story = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the search's process:\n{story}")
    return error


def _receive(answers: Connection) -> tuple | None:
    with suppress(EOFError, OSError):
        return pickle.loads(answers.recv_bytes()) if answers.poll() else None
    return None


def _freeze(child: psutil.Process, steady: Callable[[], bool]) -> bool:
    """Stop the process, and leave it so if it is steady or gone."""
    child.suspend()
    if not os.WIFSTOPPED(os.waitpid(child.pid, os.WUNTRACED)[1]) or steady():
        return True
    child.resume()
    return False


def _end(child: psutil.Process) -> int:
    """Kill the process and any that it started, and give its exit code if that is still known."""
    if not child.is_running():
        return 0
    for process in (child, *child.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    return os.waitstatus_to_exitcode(os.waitpid(child.pid, 0)[1])


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
