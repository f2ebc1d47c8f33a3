"""Forking safely, and helper processes that share this one's work on cores that would be idle.

A helper is optional: nobody waits for it. Forked work whose result is needed goes through the
supervisor in `platform/_execution/isolation.py`, which builds on `fork` here.
"""

import ctypes
import functools
import gc
import os
import pickle
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn, TypeVar

from wsnlab._cores import usable_cores

_EXIT_AT_ONCE = os._exit
_PR_SET_PDEATHSIG = 1
# A helper may come to hold 200 MB of its own, and the work seldom has parts for more helpers.
_MOST_HELPERS = 7
_Result = TypeVar("_Result")

# A background thread holds this while it prints, so that no child inherits a locked stream.
NO_FORKING = threading.RLock()


def fork() -> int:
    """`os.fork`, with a child that ignores Ctrl-C and, on Linux, is killed when its parent ends."""
    parent = os.getpid()
    with NO_FORKING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        child = os.fork()
    if child:
        return child
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent:  # the parent ended before the request above was made
        os._exit(0)
    # The progress bar wraps standard error, and only the parent may draw that bar.
    sys.stderr = getattr(sys.stderr, "rich_proxied_file", sys.stderr)
    return 0


def fate(code: int) -> str:
    """How a process with that exit code ended, as the rest of a sentence about it."""
    if code >= 0:
        return f"exited with status {code}"
    if code == -signal.SIGKILL:
        return "was killed, perhaps for want of memory"
    return f"crashed: {signal.strsignal(-code)}"


@contextmanager
def exits_raised() -> Iterator[None]:
    """Have `os._exit` raise `SystemExit` in this process, so that no plug-in ends it in silence."""
    usual_exit, os._exit = os._exit, functools.partial(_raise_exit, os.getpid())
    try:
        yield
    finally:
        os._exit = usual_exit


def _raise_exit(process: int, status: int) -> NoReturn:
    """Stand in for `os._exit`: raise `SystemExit` in that `process`, and exit in any other."""
    if os.getpid() != process:  # a child, which took this function from `os` before it was forked
        _EXIT_AT_ONCE(status)
    raise SystemExit(status)


def _restore_exit() -> None:
    """Give a forked child the real `os._exit`.

    A wrapper in Python would not do. A signal's handler can raise inside one, as Ray's does when a
    pool ends its workers, and the child would then go on with its parent's work.
    """
    if getattr(os._exit, "func", None) is _raise_exit:
        os._exit = _EXIT_AT_ONCE


os.register_at_fork(after_in_child=_restore_exit)


@contextmanager
def keeping_children() -> Iterator[None]:
    """Let child processes be waited for, even if SIGCHLD is ignored, as some launchers leave it.

    With it ignored, the system discards a child as soon as it ends, and its status with it.
    """
    ignored = signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN
    if not (ignored and threading.current_thread() is threading.main_thread()):
        yield
        return
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)


@contextmanager
def helpers(work: Callable[[], object], most: int = _MOST_HELPERS) -> Iterator[None]:
    """Call `work` in a forked process on each other core. They are killed at the end of the block.

    A helper is silent and may fail, or never start. So the caller must be able to do the same work
    itself, and meets any error when it does.
    """
    children = []
    try:
        with suppress(OSError):
            for _ in range(min(usable_cores() - 1, most, _MOST_HELPERS)):
                if child := fork():
                    children.append(child)
                else:
                    _run_helper(work)
        yield
    finally:
        for child in children:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def side_by_side(tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """What each task returns, worked out here or by `helpers`.

    A task may be called twice, or in another process, so its result must be all that it does. This
    process never waits for a helper: whatever none has finished, it does itself.
    """
    try:
        scratch = tempfile.TemporaryDirectory(prefix="wsnlab-", ignore_cleanup_errors=True)
    except OSError:
        return [task() for task in tasks]
    folder = Path(scratch.name)

    def unclaimed() -> Iterator[int]:
        for number in range(len(tasks)):
            try:
                (folder / f"{number}.claimed").touch(exist_ok=False)
            except OSError:
                continue
            yield number

    def work() -> None:
        for number in unclaimed():
            (folder / f"{number}.result").write_bytes(pickle.dumps(tasks[number]()))
            (folder / f"{number}.result").rename(folder / f"{number}.done")

    with scratch, helpers(work, most=len(tasks) - 1):
        results = {number: tasks[number]() for number in unclaimed()}
        for number in reversed(range(len(tasks))):
            if (done := folder / f"{number}.done").exists():
                results[number] = pickle.loads(done.read_bytes())
            elif number not in results:
                results[number] = tasks[number]()
    return [results[number] for number in range(len(tasks))]


def _run_helper(work: Callable[[], object]) -> NoReturn:
    try:
        gc.freeze()  # a collection would write to, and so copy, every page that it inherited
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
        for descriptor in (1, 2):
            os.dup2(sys.stdout.fileno(), descriptor)
        work()
    finally:
        os._exit(0)
