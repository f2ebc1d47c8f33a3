"""The authentication token that keeps the machine's other users out of the embedded Ray.

The embedded Ray is the local cluster that wsnlab starts for itself. Without a token, anyone on the
machine could connect to its ports and run code. `cluster.py` calls `ensure_token` before it imports
Ray, and then runs the session inside `token_required`.
"""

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
    """Make Ray ask for the token inside the block, unless the user has set `RAY_AUTH_MODE`.

    Older versions of Ray do not ask for it by default.
    """
    try:
        with mock.patch.dict(os.environ, {"RAY_AUTH_MODE": os.getenv("RAY_AUTH_MODE", "token")}):
            reread_token(ray)
            yield
    finally:
        reread_token(ray)


def reread_token(ray: Any) -> None:
    """Make Ray read its authentication mode and token again, if there is a token.

    Ray would otherwise keep those of the first session in this process.
    """
    if _has_token():
        ray._raylet.Config.initialize("")
        ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


def _has_token() -> bool:
    file = Path(os.getenv("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token")
    return bool(os.getenv("RAY_AUTH_TOKEN")) or os.access(file, os.R_OK)


def ensure_token() -> None:
    """Write a token to a temporary file if the user has none. Ray would put one in their home.

    The file lasts as long as the process, since a thread that outlives its Ray session aborts
    without it.
    """
    if _has_token():
        return
    descriptor, name = tempfile.mkstemp(prefix="wsnlab-token-")
    with os.fdopen(descriptor, "w") as file:
        file.write(secrets.token_hex(32))
    atexit.register(Path(name).unlink, missing_ok=True)
    os.environ["RAY_AUTH_TOKEN_PATH"] = name
