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
from typing import Any, NamedTuple
from unittest import mock
from urllib.parse import urlsplit

from wsnlab._cache import cache_root
from wsnlab._cores import usable_cores
from wsnlab._errors import InputError
from wsnlab._forks import fate
from wsnlab.platform._credentials import redacted
from wsnlab.platform._execution.agents import without_agents
from wsnlab.platform._execution.token import ensure_token, reread_token, token_required

# Ray reads these when it is imported, and its processes inherit them.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# With this Ray binds to loopback, and skips its search for an outside address.
ONE_MACHINE = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Older versions print a tip about graphics cards unless this is set.
_NO_TIP = {"RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0"}
API_SERVER = "start_api_server"
_ERROR_LINE = re.compile(r"^(\[[^]]* [CE] [^]]*\]|\w+Error:) .+", re.MULTILINE)
_VITAL_PROCESSES = "raylet", "gcs_server"
_OPTIONS = {"logging_level": logging.ERROR, "log_to_driver": False}


class Connection(NamedTuple):
    """The `ray` module, connected. A `borrowed` session was started by the user, and stays open."""

    ray: Any
    borrowed: bool

    def check(self) -> None:
        """Raise if a process of Ray's that this one started has died.

        The next use of the object store would otherwise end this process without a word.
        """
        node = self.ray._private.worker._global_node
        for name, process in node.dead_processes() if node else ():
            if name in _VITAL_PROCESSES:
                raise InputError(
                    f"Ray died: its {name} {fate(process.returncode)}. The finished trials are "
                    "stored, so run the command again to go on."
                )


@contextmanager
def ray_session(workers: int | None, address: str | None) -> Iterator[Connection]:
    """Connect to the user's open Ray session, or else to `address`, or else to a new head."""
    local = address in (None, "local") or _on_loopback(address or "")
    embedded = address in (None, "", "local")
    if embedded:
        ensure_token()
    with mock.patch.dict(os.environ, QUIET | ONE_THREAD | _NO_TIP | (ONE_MACHINE if local else {})):
        import ray

        if ray.is_initialized():
            yield Connection(ray, borrowed=True)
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
            if main := threading.current_thread() is threading.main_thread():
                # Ray replaces this handler.
                usual = signal.getsignal(signal.SIGTERM) or signal.SIG_DFL
                stack.callback(signal.signal, signal.SIGTERM, usual)
            if embedded:
                stack.enter_context(token_required(ray))
            stack.callback(ray.shutdown)
            if embedded:
                _start(ray, workers or usable_cores(), Path(scratch))
            else:
                _join(ray, str(address))
            if main and (handler := signal.getsignal(signal.SIGTERM)):
                # Ray's exits in good order, but sits behind one that prints a native stack trace.
                signal.signal(signal.SIGTERM, handler)
            yield Connection(ray, borrowed=False)


def guarded_home(folder: Path) -> dict[str, str]:
    """Settings that make the folder the home of a head that does not ask where it runs."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": str(folder),
        "PYTHONUSERBASE": site.getuserbase(),
        "WSNLAB_CACHE": str(cache_root() or ""),
    }


def _start(ray: Any, workers: int, scratch: Path) -> None:
    """Start a head on this machine that contacts no other host.

    A head asks cloud metadata services where it runs, even with statistics and dashboard off.
    The asking is done by its API server, which nothing here needs. Should a later Ray rename the
    private method that starts it, an empty bootstrap file in its home stops the asking instead.
    """
    node = ray._private.node.Node
    if hasattr(node, API_SERVER):
        guard: Any = _disabled(node, API_SERVER)
    else:
        guard = mock.patch.dict(os.environ, guarded_home(scratch))
    # The monitors serve autoscaling and forward logs. Leaving them out only shortens the start.
    with (
        guard,
        _disabled(node, "start_monitor"),
        _disabled(node, "start_log_monitor"),
        without_agents(ray),
    ):
        try:
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                include_dashboard=False,
                _temp_dir=str(scratch),
                **_OPTIONS,
            )
        except Exception as error:
            reason = " ".join([_reason(error), *_logged_errors(scratch, _reason(error))])
            raise InputError(f"Ray cannot start: {reason} To do without it: --workers 0") from None


def _reason(error: BaseException | None) -> str:
    """The messages of an error and its causes, since Ray may wrap the one that says most."""
    texts: list[str] = []
    while error is not None and len(texts) < 5:
        texts.append(" ".join(str(error).split()) or type(error).__name__)
        error = error.__cause__ or error.__context__
    return " Cause: ".join(dict.fromkeys(texts))


def _logged_errors(scratch: Path, reported: str) -> Iterator[str]:
    """The first error in each of Ray's logs, which are about to be deleted."""
    for log in sorted(scratch.glob("session_2*/logs/*")):
        if log.suffix in (".err", ".out", ".log") and log.is_file():
            text = log.read_text(errors="replace")
            found = _ERROR_LINE.search(text)
            if found and (line := " ".join(found[0].split())[:600]) not in reported:
                yield f"In {log.name}: {line}"


def _disabled(owner: object, name: str) -> Any:
    """A context in which that function or method of Ray's does nothing."""
    return mock.patch.object(owner, name, lambda *_, **__: None, create=True)


def _join(ray: Any, address: str) -> None:
    try:
        if address != "auto":
            # Ray itself would go on trying a dead address for many minutes.
            place = _split(address)
            socket.create_connection((place.hostname, place.port or 6379), timeout=5).close()
        reread_token(ray)
        ray.init(address=address, **_OPTIONS)
    except Exception as error:
        origin = "RAY_ADDRESS" if address == os.environ.get("RAY_ADDRESS") else "--address"
        cause = f"{origin} {address}: Ray cannot be joined there: {_reason(error)}"
        raise InputError(redacted(cause, address)) from None


def _split(address: str) -> Any:
    return urlsplit(address if "//" in address else f"//{address}")


def _on_loopback(address: str) -> bool:
    host = re.sub(r"^.*(//|@)|:\d*$", "", address).strip("[]")
    return host in ("localhost", "::1") or host.startswith("127.")


def _short_temporary_folder() -> str:
    usual = tempfile.gettempdir()
    return usual if len(usual.encode()) <= 20 else "/tmp"
