"""Starting or joining Ray, with no connection that the user did not ask for."""

import logging
import os
import re
import shutil
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from wsnlab._errors import InputError
from wsnlab.coverage import cache_folder
from wsnlab.platform._credentials import redacted

# Ray reads these when it is imported, and its processes inherit them.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# With this Ray binds to loopback, and skips its search for an outside address.
ONE_MACHINE = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
API_SERVER = "start_api_server"
_OPTIONS = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextmanager
def ray_session(workers: int | None, address: str | None) -> Iterator[Any]:
    """The `ray` module, connected: to the caller's own session, to `address`, or to a new head."""
    local = address in (None, "local") or _on_loopback(address or "")
    with mock.patch.dict(os.environ, QUIET | ONE_THREAD | (ONE_MACHINE if local else {})):
        import ray

        if ray.is_initialized():
            yield ray
            return
        with ExitStack() as stack:
            # In case Ray was imported before, with another environment.
            constants = ray._private.ray_constants
            stack.enter_context(mock.patch.object(constants, "ENABLE_RAY_CLUSTER", not local))
            # It would print each worker's death, which the scheduler deals with, among the results.
            stack.enter_context(_disabled(ray._private.worker, "listen_error_messages"))
            # Its sockets live here, and the length of their paths is limited.
            scratch = tempfile.mkdtemp(prefix="wsn", dir=_short_temporary_folder())
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            if threading.current_thread() is threading.main_thread():
                # Ray replaces this handler.
                usual = signal.getsignal(signal.SIGTERM) or signal.SIG_DFL
                stack.callback(signal.signal, signal.SIGTERM, usual)
            stack.callback(ray.shutdown)
            if address and address != "local":
                _join(ray, address)
            else:
                _start(ray, workers, Path(scratch))
            yield ray


def guarded_home(folder: Path) -> dict[str, str]:
    """Settings that make the folder the home of a head that does not ask where it runs."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),
        "WSNLAB_CACHE": str(cache_folder().parent.resolve()),
    }


def _start(ray: Any, workers: int | None, scratch: Path) -> None:
    """A head asks cloud metadata services where it runs, even with statistics and dashboard off.

    The asking is done by its API server, which nothing here needs. Should a later Ray rename the
    private method that starts it, an empty bootstrap file in its home stops the asking instead.
    """
    node = ray._private.node.Node
    if hasattr(node, API_SERVER):
        guard: Any = _disabled(node, API_SERVER)
    else:
        guard = mock.patch.dict(os.environ, guarded_home(scratch))
    # The monitors serve autoscaling and forward logs. Leaving them out only shortens the start.
    with guard, _disabled(node, "start_monitor"), _disabled(node, "start_log_monitor"):
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            include_dashboard=False,
            _temp_dir=str(scratch),
            **_OPTIONS,
        )


def _disabled(owner: object, name: str) -> Any:
    return mock.patch.object(owner, name, lambda *_, **__: None, create=True)


def _join(ray: Any, address: str) -> None:
    try:
        if address != "auto":
            # Ray itself would go on trying a dead address for many minutes.
            place = _split(address)
            socket.create_connection((place.hostname, place.port or 6379), timeout=5).close()
        ray.init(address=address, **_OPTIONS)
    except Exception as error:
        cause = f"--address {address}: Ray cannot be joined there: {' '.join(str(error).split())}"
        raise InputError(redacted(cause, address)) from None


def _split(address: str) -> Any:
    return urlsplit(address if "//" in address else f"//{address}")


def _on_loopback(address: str) -> bool:
    host = re.sub(r"^.*(//|@)|:\d*$", "", address).strip("[]")
    return host in ("localhost", "::1") or host.startswith("127.")


def _short_temporary_folder() -> str:
    usual = tempfile.gettempdir()
    return usual if len(usual.encode()) <= 20 else "/tmp"
