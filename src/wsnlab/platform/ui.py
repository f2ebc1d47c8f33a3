"""Serving MLflow's own UI."""

import os
import socket
import sys
from pathlib import Path
from typing import NoReturn

from wsnlab._errors import InputError
from wsnlab.platform._credentials import redacted
from wsnlab.platform._tracking.refusals import reason
from wsnlab.platform._tracking.uri import QUIET, default_uri, server_and_database, tracking_uri_for

_MOST_LINKS = 10


def serve_ui(root: Path, tracking_uri: str | None, port: int) -> NoReturn:
    """Replace this process with an MLflow server on loopback, and print a link to each study.

    Raises `InputError`.
    """
    uri = tracking_uri_for(root, tracking_uri)
    server, _ = server_and_database(uri)
    if server:
        raise InputError(f"{redacted(server, server)} is a server already: open it in a browser.")
    database = root / "mlflow.db"
    if uri == default_uri(root) and not database.is_file():
        raise InputError(
            f"{database}: there is no such file. Run a study first, or give --results."
        )
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise InputError(
            f"--port {port}: {os.strerror(error.errno or 0)}. Choose another."
        ) from None
    links, address = _study_links(uri), f"http://127.0.0.1:{port}"
    print(f"MLflow will be at {address} in a moment. Ctrl-C stops it.")
    for name, link in list(links.items())[:_MOST_LINKS]:
        print(f"\n{name if name.isprintable() else ascii(name)}\n  {address}/{link}")
    if len(links) > _MOST_LINKS:
        print(f"\nMLflow lists {len(links) - _MOST_LINKS} more under Experiments.")
    print(flush=True)
    command, settings = server_command(uri, root.resolve() / "mlartifacts", port)
    os.execve(sys.executable, command, os.environ | settings)


def _study_links(uri: str) -> dict[str, str]:
    """The link to each study in the database, by its name and the latest first.

    Raises `InputError` unless MLflow may safely open the database: a server, like a client,
    migrates the one that it opens.
    """
    os.environ.update(QUIET)
    import sqlalchemy as sql

    from wsnlab.platform._tracking.listing import study_links
    from wsnlab.platform._tracking.schema import has_schema

    try:
        engine = sql.create_engine(uri, poolclass=sql.NullPool)
        return study_links(engine) if has_schema(engine) else {}
    except (InputError, ImportError, ValueError, sql.exc.SQLAlchemyError) as error:
        raise InputError(redacted(f"{uri}: {reason(error)}", uri)) from None


def server_command(uri: str, artifacts: Path, port: int) -> tuple[list[str], dict[str, str]]:
    """The command and the environment of a server. The URI stays out of the process list."""
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={port}"]
    command += ["--workers=1", f"--artifacts-destination={artifacts}"]
    command += ["--uvicorn-opts=--no-access-log"]
    settings = {"MLFLOW_BACKEND_STORE_URI": uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    return command, QUIET | settings
