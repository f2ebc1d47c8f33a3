"""Calling a function in a forked process, which may crash or hang without harm."""

import faulthandler
import multiprocessing
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TypeVar

from wsnlab._forks import end_with_parent, fate

_Result = TypeVar("_Result")


class Died(Exception):
    """The process ended without an answer. The message says how."""


def isolated(function: Callable[[], _Result], seconds: float) -> _Result:
    """What the function returns. Raises `Died`, or `TimeoutError` after that long."""
    context = multiprocessing.get_context("fork")
    answers, sender = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(function, sender))
    with sender:
        child.start()
    try:
        if not answers.poll(seconds):
            raise TimeoutError
        return answers.recv()
    except EOFError:
        child.join(seconds)
        raise Died(f"its process {fate(child.exitcode or 0)}") from None
    finally:
        answers.close()
        child.kill()
        child.join()


def _answer(function: Callable[[], object], sender: Connection) -> None:
    end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and ends this process
    # Ray's handlers would spend a long time on a stack trace that nobody reads.
    faulthandler.disable()
    for number in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE):
        signal.signal(number, signal.SIG_DFL)
    sender.send(function())
