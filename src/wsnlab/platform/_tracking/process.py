"""Starting the process that writes to MLflow. This module is quick to import."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from wsnlab.platform._tracking.uri import PRIVATE, QUIET


class _Early(NamedTuple):
    """A writer that waits for its order, and the folder and environment that it was given."""

    process: subprocess.Popen[str]
    surroundings: tuple[str, dict[str, str]]


_waiting: list[_Early] = []


@contextmanager
def writer_started_early() -> Iterator[None]:
    """Start a writer for the block's study now, to import MLflow while this process imports too."""
    _waiting.append(early := _Early(_start(), _surroundings()))
    try:
        yield
    finally:
        if early in _waiting:
            _waiting.remove(early)
            with early.process:
                early.process.kill()


def writer_process() -> subprocess.Popen[str]:
    """The writer that was started early, unless a plug-in has since changed the environment."""
    if _waiting and _waiting[-1].surroundings == _surroundings():
        return _waiting.pop().process
    return _start()


def _surroundings() -> tuple[str, dict[str, str]]:
    return os.path.realpath(os.curdir), dict(os.environ)


def _start() -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "wsnlab.platform._tracking.writer"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=QUIET | dict(os.environ) | PRIVATE,
        text=True,
        process_group=0,
    )
