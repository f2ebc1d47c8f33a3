"""The driver's handle on the process that writes to MLflow."""

import contextlib
import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

from wsnlab.platform._tracking.uri import QUIET, redacted

_log = logging.getLogger("wsnlab")


class Tracker:
    """Starts mirroring a study's folder at once. Nothing that befalls MLflow stalls the study."""

    def __init__(self, folder: Path, experiment: str, uri: str) -> None:
        self._uri = uri
        self._left = 0
        self._sent: int | None = None
        self.error: str | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wsnlab.platform._tracking.writer"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | QUIET,
            text=True,
            start_new_session=True,
        )
        self._say(json.dumps({"folder": str(folder), "experiment": experiment, "uri": uri}))
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._listener.join()
        with contextlib.suppress(BrokenPipeError), self._process:
            pass

    def finish(self, waiting: Callable[[int], None]) -> int | None:
        """Wait, telling how many trials are left. Returns how many were sent, or None on failure."""
        self._say("complete")
        while self._listener.is_alive():
            waiting(self._left)
            self._listener.join(0.1)
        if self._sent is None:
            self.error = self.error or "its writer ended unexpectedly"
        return self._sent

    def _say(self, line: str) -> None:
        with contextlib.suppress(BrokenPipeError):
            print(line, file=self._process.stdin, flush=True)

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            news = json.loads(line)
            self._left, self._sent = news.get("left", 0), news.get("sent")
            if "error" in news:
                if not self.error:
                    where = redacted(self._uri, self._uri)
                    _log.warning("MLflow at %s does not answer. No trial is lost by that.", where)
                self.error = " ".join(redacted(news["error"], self._uri).split())[:300]
