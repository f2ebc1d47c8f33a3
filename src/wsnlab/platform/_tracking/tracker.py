"""The driver's handle on the process that writes to MLflow."""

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
    if detail not in ("trials", "summary"):
        raise InputError(f"The tracking detail is 'trials' or 'summary', not {detail!r}.")
    return detail


class Tracker:
    """Starts mirroring a study's folder at once. Nothing that befalls MLflow stalls the study."""

    def __init__(self, folder: Path, experiment: str, uri: str, detail: str = "trials") -> None:
        self._uri = uri
        self._left, self._sent, self._done = 0, 0, False
        self._heard = time.monotonic()
        self._warned: set[str] = set()
        self.error: str | None = None
        self._process = writer_process()
        self._say(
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
        self._say("complete")

    def finish(self, waiting: Callable[[int], None]) -> int | None:
        """Wait, telling how many trials are left. Returns how many were sent; None on failure."""
        self.complete()
        self._heard = time.monotonic()
        while self._listener.is_alive() and not self._done:
            if time.monotonic() > self._heard + PATIENCE_SECONDS:
                self.error = f"it has not answered for {PATIENCE_SECONDS:g} s"
                break
            waiting(self._left)
            self._listener.join(0.1)
        if self._done:
            return self._sent
        self.error = self.error or "its writer ended unexpectedly"
        return None

    def _say(self, line: str) -> None:
        with contextlib.suppress(BrokenPipeError):
            print(line, file=self._process.stdin, flush=True)

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            news = json.loads(line)
            self._heard, self._done = time.monotonic(), self._done or "done" in news
            self._left = news.get("left", self._left)
            self._sent += news.get("sent", 0)
            if "warning" in news:
                self._warn(news["warning"])
            if "error" in news:
                where = self._redacted(self._uri)
                self._warn(f"MLflow at {where} cannot be written to. No trial is lost.")
            if cause := news.get("error") or news.get("refused"):
                self.error = self._redacted(cause)[:600]

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            _log.warning("%s", text)

    def _redacted(self, text: str) -> str:
        return functools.reduce(redacted, (self._uri, *server_and_database(self._uri)), text)
