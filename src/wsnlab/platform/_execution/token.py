"""The token that keeps the machine's other users out of the embedded Ray."""

import atexit
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock


@contextmanager
def token_required(ray: Any) -> Iterator[None]:
    """Turn the token on, which older versions of Ray do not, unless `RAY_AUTH_MODE` is set."""
    try:
        with mock.patch.dict(os.environ, {"RAY_AUTH_MODE": os.getenv("RAY_AUTH_MODE", "token")}):
            reread_token(ray)
            yield
    finally:
        reread_token(ray)


def reread_token(ray: Any) -> None:
    """Ray keeps its mode and token from the first session of a process."""
    if _has_token():
        ray._raylet.Config.initialize("")
        ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


def _has_token() -> bool:
    file = Path(os.getenv("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token")
    return bool(os.getenv("RAY_AUTH_TOKEN")) or os.access(file, os.R_OK)


def ensure_token() -> None:
    """Make one if the user has none. Ray would write it into their home.

    This one lasts as long as the process: a thread that outlives its session aborts without it.
    """
    if _has_token():
        return
    descriptor, name = tempfile.mkstemp(prefix="wsnlab-token-")
    with os.fdopen(descriptor, "w") as file:
        file.write(secrets.token_hex(32))
    atexit.register(Path(name).unlink, missing_ok=True)
    os.environ["RAY_AUTH_TOKEN_PATH"] = name
