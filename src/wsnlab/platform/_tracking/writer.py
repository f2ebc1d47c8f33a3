"""The background process that writes to MLflow.

The first line of its input is the *order*: JSON that gives the study's folder, the experiment, the
tracking URI and the detail. That keeps credentials out of the process list. A second line says that
the store is complete. The process ends at once when its input closes, so it never outlives its
owner.

Each line of its output is JSON, and shows that it is making progress. A line may say how many
trials were just `sent` and are `left`, or have a `warning`, an `error`, what MLflow `refused`, or
`done`.
"""

import importlib
import json
import math
import os
import queue
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from wsnlab._garbage import fewer_collections
from wsnlab.platform._tracking.forecast import BacklogForecast
from wsnlab.platform._tracking.refusals import Incomplete, reason

POLL_SECONDS, RETRY_SECONDS = 0.5, 3.0
# Once the store is complete, it gives up after this many tries in a row that came no further.
FRUITLESS_TRIES = 2


def main() -> None:
    output, sys.stdout = sys.stdout, sys.stderr
    orders, complete = queue.SimpleQueue[str](), threading.Event()
    threading.Thread(target=_listen, args=(orders, complete), daemon=True).start()
    with fewer_collections():
        # The order may be a while in coming. An error here is met again, and reported, later.
        with suppress(Exception):
            importlib.import_module("wsnlab.platform._tracking.connection")
        _Writer(json.loads(orders.get()), output, complete).run()
    os._exit(0)


class _Writer:
    """Mirrors the folder that the order names, and reports to `output`."""

    def __init__(self, order: dict[str, str], output: TextIO, complete: threading.Event) -> None:
        self._order, self._output, self._complete = order, output, complete
        self._folder, self._lock = Path(order["folder"]).resolve(), threading.Lock()
        self._forecast = BacklogForecast()
        # The most trials that the present try has found waiting, once it has looked.
        self._backlog = math.inf

    def run(self) -> None:
        """Mirror the store, and try again after each error until the tries come no further."""
        from wsnlab.platform._tracking.throttle import throttle_requests

        throttle_requests(self._tell)
        fruitless, least = 0, math.inf
        while True:
            final, self._backlog = self._complete.is_set(), math.inf
            try:
                return self._mirror()
            except Exception as error:
                kind = "refused" if isinstance(error, Incomplete) else "error"
                self._tell(**{kind: reason(error)})
            fruitless = 0 if self._backlog < least else fruitless + 1
            least = min(least, self._backlog) if final else math.inf
            if final and fruitless >= FRUITLESS_TRIES:
                return None
            self._complete.wait(RETRY_SECONDS)

    def _mirror(self) -> None:
        """Connect, and keep MLflow up to date until it has the complete store."""
        from wsnlab.platform._store import Store
        from wsnlab.platform._tracking.connection import connect
        from wsnlab.platform._tracking.mirror import Mirror
        from wsnlab.platform._tracking.tables import TableExperiment

        def report(sent: int, left: int) -> None:
            self._backlog = left if math.isinf(self._backlog) else max(self._backlog, left)
            self._tell(sent=sent, left=left)
            if slow:
                coming = mirror.coming if sent else 0
                if advice := self._forecast.advice(sent, left, coming):
                    warn(advice)

        def warn(text: str) -> None:
            self._tell(warning=text)

        uri, name, detail = (self._order[key] for key in ("uri", "experiment", "detail"))
        experiment = connect(uri, name, self._folder.parent, warn)
        slow = detail == "trials" and not isinstance(experiment, TableExperiment)
        with Store(self._folder) as store:
            mirror = Mirror(experiment, store, detail, report, warn)
            while not self._complete.is_set():
                mirror.catch_up(final=False)
                self._complete.wait(POLL_SECONDS)
            mirror.catch_up(final=True)
        self._tell(done=True)

    def _tell(self, **message: Any) -> None:
        with self._lock:
            print(json.dumps(message), file=self._output, flush=True)


def _listen(orders: queue.SimpleQueue[str], complete: threading.Event) -> None:
    """Pass the order on, set `complete` at the next line, and end the process when input closes."""
    if order := sys.stdin.readline():
        orders.put(order)
    for _ in sys.stdin:
        complete.set()
    os._exit(0)


if __name__ == "__main__":
    main()
