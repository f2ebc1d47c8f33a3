"""The background process that writes to MLflow.

Its input is a line of JSON, which keeps credentials out of the process list, and then a line once
the store is complete. It ends at once when its input closes, so it never outlives its owner. Each
line of its output is JSON: how many trials were just `sent` and are `left`, an `error`, or `done`.
"""

import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

POLL_SECONDS, RETRY_SECONDS = 0.5, 3.0


def main() -> None:
    order = json.loads(sys.stdin.readline())
    output, sys.stdout = sys.stdout, sys.stderr
    complete = threading.Event()
    threading.Thread(target=_listen, args=(complete,), daemon=True).start()

    # These take seconds, during which the owner may end.
    from wsnlab.platform._store import Store
    from wsnlab.platform._tracking.connection import connect
    from wsnlab.platform._tracking.mirror import Mirror

    def tell(**news: Any) -> None:
        print(json.dumps(news), file=output, flush=True)

    folder, mirror = Path(order["folder"]).resolve(), None
    with Store(folder) as store:
        while True:
            final, fresh = complete.is_set(), mirror is None
            try:
                if mirror is None:
                    experiment = connect(order["uri"], order["experiment"], folder.parent)
                    mirror = Mirror(
                        experiment, store, lambda sent, left: tell(sent=sent, left=left)
                    )
                mirror.catch_up(final)
            except Exception as error:
                mirror = None
                tell(error=f"{type(error).__name__}: {error}")
            if final and mirror:
                tell(done=True)
            # A connection that has gone stale is worth one more try. A new one that fails is not.
            if complete.is_set() and (final if mirror else fresh):
                os._exit(0)
            complete.wait(POLL_SECONDS if mirror else RETRY_SECONDS)


def _listen(complete: threading.Event) -> None:
    for _ in sys.stdin:
        complete.set()
    os._exit(0)


if __name__ == "__main__":
    main()
