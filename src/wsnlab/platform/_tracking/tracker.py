"""The command's handle on the background process that writes to MLflow.

`writer.py` describes the lines that the two processes exchange.
"""

import contextlib
import functools
import json
import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from wsnlab._errors import InputError
from wsnlab.platform._credentials import redacted
from wsnlab.platform._tracking.process import writer_process
from wsnlab.platform._tracking.uri import server_and_database

# How long the end of a study waits for a writer that makes no progress.
PATIENCE_SECONDS = 120.0
_log = logging.getLogger("wsnlab")


def checked_detail(detail: str) -> str:
    """Return the value of --tracking-detail, if it is one that exists."""
    if detail not in ("trials", "summary"):
        raise InputError(f"The tracking detail is 'trials' or 'summary', not {detail!r}.")
    return detail


class Tracker:
    """Starts mirroring a study's folder into MLflow at once. No fault of MLflow stalls the study.

    Attributes:
        error: Why MLflow lacks some trials, if `finish` has returned None.
    """

    def __init__(self, folder: Path, experiment: str, uri: str, detail: str = "trials") -> None:
        self._uri = uri
        self._left, self._sent, self._done = 0, 0, False
        self._last_heard = time.monotonic()
        self._warned: set[str] = set()
        self.error: str | None = None
        self._process = writer_process()
        self._send_line(
            json.dumps(
                {"folder": str(folder), "experiment": experiment, "uri": uri, "detail": detail}
            )
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._listener.join()
        with contextlib.suppress(BrokenPipeError), self._process:
            pass

    def complete(self) -> None:
        """Say that the store will not change again, so that the writer can send the last of it."""
        self._send_line("complete")

    def finish(self, waiting: Callable[[int], None]) -> int | None:
        """Wait for the writer, and return how many trials it sent, or None if it failed.

        Meanwhile `waiting` is told how many trials are left.
        """
        self.complete()
        self._last_heard = time.monotonic()
        while self._listener.is_alive() and not self._done:
            if time.monotonic() > self._last_heard + PATIENCE_SECONDS:
                self.error = f"it has not answered for {PATIENCE_SECONDS:g} s"
                break
            waiting(self._left)
            self._listener.join(0.1)
        if self._done:
            return self._sent
        self.error = self.error or "its writer ended unexpectedly"
        return None

    def _send_line(self, line: str) -> None:
        with contextlib.suppress(BrokenPipeError):
            print(line, file=self._process.stdin, flush=True)

    def _listen(self) -> None:
        """Take in the writer's messages until it ends. This runs in a thread of its own."""
        for line in self._process.stdout or ():
            message = json.loads(line)
            self._last_heard, self._done = time.monotonic(), self._done or "done" in message
            self._left = message.get("left", self._left)
            self._sent += message.get("sent", 0)
            if "warning" in message:
                self._warn(message["warning"])
            if "error" in message:
                where = self._redacted(self._uri)
                self._warn(f"MLflow at {where} cannot be written to. No trial is lost.")
            if cause := message.get("error") or message.get("refused"):
                self.error = self._redacted(cause)[:600]

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            _log.warning("%s", text)

    def _redacted(self, text: str) -> str:
        """A text without the passwords that the tracking URIs hold."""
        return functools.reduce(redacted, (self._uri, *server_and_database(self._uri)), text)
