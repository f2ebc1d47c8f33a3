"""Where MLflow is, and how to speak of that without giving away a password."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from wsnlab._errors import InputError

# MLflow reads these when it is imported. With them it contacts no host of its own.
PRIVATE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
# Without the rest a dead server blocks for minutes.
QUIET = PRIVATE | {
    "PGCONNECT_TIMEOUT": "10",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
}
_SCHEMES = r"(https?|sqlite|postgresql|mysql|mssql)(\+\w+)?://|databricks"


def tracking_uri_for(root: Path, given: str | None) -> str:
    """The one given, else `MLFLOW_TRACKING_URI`, else SQLite in the results folder."""
    if uri := given or os.environ.get("MLFLOW_TRACKING_URI"):
        if not re.match(_SCHEMES, uri):
            raise InputError(
                f"The tracking URI {redacted(uri, uri)} must begin with http://, https://, "
                "sqlite:/// or postgresql://."
            )
        return uri
    return default_uri(root)


def default_uri(root: Path) -> str:
    return f"sqlite:///{quote(str(root.resolve() / 'mlflow.db'))}"


def redacted(text: str, uri: str) -> str:
    """The text without the credentials of the URI, in any spelling."""
    secrets = re.findall(r"(?i)[?&](?:password|pwd|token|secret)=([^&]+)", uri)
    if found := re.match(r"(?:[\w+]+://)?(.*)@", uri):
        password = found[1].partition(":")[2]
        # A parser cuts a password at a character that was not escaped, and may quote a piece.
        secrets += [found[1], password, *re.findall(r"[^/@:#?]{4,}", password)]
    for secret in filter(None, secrets):
        for spelling in (secret, unquote(secret), quote(unquote(secret), safe="")):
            text = text.replace(spelling, "***")
    return text
