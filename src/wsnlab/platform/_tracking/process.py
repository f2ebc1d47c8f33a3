"""Starting the process that writes to MLflow. This module is quick to import."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from wsnlab.platform._tracking.uri import PRIVATE, QUIET


class _EarlyWriter(NamedTuple):
    """A writer that waits to be told its study, and the folder and environment that it has."""

    process: subprocess.Popen[str]
    folder_and_environment: tuple[str, dict[str, str]]


_waiting: list[_EarlyWriter] = []


@contextmanager
def writer_started_early() -> Iterator[None]:
    """Start a writer for the block's study now, to import MLflow while this process imports too."""
    early = _EarlyWriter(_start(), _folder_and_environment())
    _waiting.append(early)
    try:
        yield
    finally:
        if early in _waiting:
            _waiting.remove(early)
            with early.process:
                early.process.kill()


def writer_process() -> subprocess.Popen[str]:
    """The writer that was started early, or a new one if a plug-in has changed the environment."""
    if _waiting and _waiting[-1].folder_and_environment == _folder_and_environment():
        return _waiting.pop().process
    return _start()


def _folder_and_environment() -> tuple[str, dict[str, str]]:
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
