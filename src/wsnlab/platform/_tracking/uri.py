"""Finding MLflow's tracking URI, and the environment that keeps MLflow from calling outside."""

import os
import re
from pathlib import Path
from urllib.parse import quote

from wsnlab._errors import InputError
from wsnlab.platform._credentials import redacted
from wsnlab.platform._databases import check_whole

# MLflow reads these when it is imported. With them it contacts no host of its own.
PRIVATE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
# Without these further ones a dead server blocks for minutes, and each run costs one more request.
QUIET = PRIVATE | {
    "PGCONNECT_TIMEOUT": "10",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
# Two environment variables, which together say that a server keeps its runs in that database.
SERVER, DATABASE = "WSNLAB_MLFLOW_SERVER", "WSNLAB_MLFLOW_DATABASE"
_SCHEMES = r"(https?|sqlite|postgresql|mysql|mssql)(\+\w+)?://|databricks"


def tracking_uri_for(root: Path, given: str | None) -> str:
    """The URI that was given, else `MLFLOW_TRACKING_URI`, else SQLite in the results folder."""
    if uri := given or os.environ.get("MLFLOW_TRACKING_URI"):
        if not re.match(_SCHEMES, uri):
            raise InputError(
                f"The tracking URI {redacted(uri, uri)} must begin with http://, https://, "
                "sqlite:/// or postgresql://."
            )
        return uri
    check_whole(
        root / "mlflow.db",
        "MLflow's database",
        "Move it away, and refill it with `wsnlab sync` for each study.",
    )
    return default_uri(root)


def default_uri(root: Path) -> str:
    return sqlite_uri(root / "mlflow.db")


def sqlite_uri(path: Path) -> str:
    return f"sqlite:///{quote(str(path.resolve()))}"


def server_and_database(uri: str) -> tuple[str, str]:
    """The server's address and the database's URI of the MLflow at a tracking URI.

    One of the two is empty, unless the environment variables `SERVER` and `DATABASE` pair them.
    """
    server, database = (os.environ.get(name, "") for name in (SERVER, DATABASE))
    if server and database and uri.rstrip("/") in (server.rstrip("/"), database):
        return server, database
    return (uri, "") if uri.startswith(("http", "databricks")) else ("", uri)
