"""The background process that writes to MLflow.

Its input is a line of JSON, which keeps credentials out of the process list, and then a line once
the store is complete. It ends at once when its input closes, so it never outlives its owner. Each
line of its output is JSON: how many trials are `left`, an `error`, or at last how many were `sent`.
"""

import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

from filelock import FileLock

from wsnlab.platform._store import Store

POLL_SECONDS, RETRY_SECONDS = 0.3, 3.0


def main() -> None:
    os.nice(10)
    order = json.loads(sys.stdin.readline())
    output, sys.stdout = sys.stdout, sys.stderr
    complete = threading.Event()
    threading.Thread(target=_listen, args=(complete,), daemon=True).start()

    def tell(**news: Any) -> None:
        print(json.dumps(news), file=output, flush=True)

    mirror, sent = None, 0
    with Store(Path(order["folder"])) as store:
        while True:
            last_round = complete.is_set()
            try:
                mirror = mirror or _connect(order, store)
                sent += mirror.copy_trials(lambda left: tell(left=left))
                if last_round:
                    mirror.close_parents()
                    tell(sent=sent)
            except Exception as error:
                mirror = None
                tell(error=f"{type(error).__name__}: {error}")
            if last_round:
                os._exit(0)
            complete.wait(POLL_SECONDS if mirror else RETRY_SECONDS)


def _listen(complete: threading.Event) -> None:
    for _ in sys.stdin:
        complete.set()
    os._exit(0)


def _connect(order: dict[str, str], store: Store) -> Any:
    from mlflow import MlflowClient

    from wsnlab.platform._tracking.mirror import Mirror

    root, uri = Path(order["folder"]).resolve().parent, order["uri"]
    served = uri.startswith(("http", "databricks"))
    # Two studies may share a results folder, and only one may create the database in it.
    with FileLock(root / ".mlflow.lock"):
        client = MlflowClient(uri)
        return Mirror(client, store, order["experiment"], None if served else root / "mlartifacts")


if __name__ == "__main__":
    main()
