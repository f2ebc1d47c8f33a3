"""Slowing down when a server answers 429, Too Many Requests.

MLflow's client has one count of retries for a busy server and a dead one, and hides Retry-After
once that is spent. So the writer's process takes over the retrying, just below the client.
"""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

from requests.adapters import HTTPAdapter
from requests.utils import rewind_body
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

FIRST_PAUSE, LONGEST_PAUSE = 0.5, 30.0
# How long a server may turn every request away before it counts as down.
PATIENCE_SECONDS = 90.0


class Throttled(ConnectionError):
    """The server asks for a longer wait than a request is given."""


class Throttle:
    """A pause that all threads share after a 429. It doubles until a request gets through."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pause = FIRST_PAUSE
        self._resume = 0.0
        self._since: float | None = None

    def send(self, request: Callable[[], Any]) -> Any:
        """Repeat the request until its response is not a 429."""
        while True:
            self._wait()
            response = request()
            with self._lock:
                if response.status_code != 429:
                    self._pause, self._since = FIRST_PAUSE, None
                    return response
                self._hold(response.headers.get("Retry-After", "0"))
            response.close()

    def _hold(self, retry_after: str) -> None:
        """Put off the next request by the pause, or by the server's Retry-After if longer."""
        now, asked = time.monotonic(), 0.0
        with contextlib.suppress(InvalidHeader):
            asked = Retry().parse_retry_after(retry_after)
        if self._since is None:
            self._since = now
        # Requests that were under way together are turned away together, and count once.
        if now >= self._resume:
            self._resume, self._pause = now + self._pause, min(2 * self._pause, LONGEST_PAUSE)
        self._resume = max(self._resume, now + asked)

    def _wait(self) -> None:
        """Sleep until requests may resume, or raise `Throttled` if that would take too long."""
        while (seconds := self._resume - time.monotonic()) > 0:
            since = self._since
            if self._resume - (time.monotonic() if since is None else since) > PATIENCE_SECONDS:
                raise Throttled(f"it answers 429, Too Many Requests. Wait {seconds:.0f} s or more.")
            time.sleep(seconds)


def throttle_requests(answered: Callable[[], None]) -> None:
    """Put this process's HTTP requests under one `Throttle`. Each success calls `answered`."""
    throttle, plain = Throttle(), HTTPAdapter.send

    def send(adapter: HTTPAdapter, request: Any, **options: Any) -> Any:
        def once() -> Any:
            if hasattr(request.body, "seek"):
                rewind_body(request)
            return plain(adapter, request, **options)

        adapter.max_retries = Retry(0, read=False, respect_retry_after_header=False)
        if (response := throttle.send(once)).ok:
            answered()
        return response

    setattr(HTTPAdapter, "send", send)  # noqa: B010
