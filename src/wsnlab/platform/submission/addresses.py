"""Which job server a command means, and the note of where each study was sent."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from wsnlab._errors import InputError
from wsnlab._names import file_name
from wsnlab.platform._credentials import redacted

DEFAULT_ADDRESS = "RAY_API_SERVER_ADDRESS"
_EXAMPLE = "such as http://127.0.0.1:8265"


def server_address(address: str | None) -> str:
    """The checked URL of a job server: the one given, or else that of the environment."""
    given = (address or os.environ.get(DEFAULT_ADDRESS, "")).strip().rstrip("/")
    if not given:
        raise InputError(
            f"Give the cluster's job server with --address, {_EXAMPLE}, or set {DEFAULT_ADDRESS}."
        )
    url = given if "://" in given else f"http://{given}"
    if "@" in url:
        raise InputError(
            f"--address {redacted(url, url)}: this takes no password. Set RAY_AUTH_TOKEN instead."
        )
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or given in ("auto", "local"):
        raise InputError(f"--address {given}: this is not the URL of a job server, {_EXAMPLE}.")
    return url


def address_of(name: str, address: str | None, results: Path) -> str:
    """The job server of a submitted study: the one given, or else the one that it was sent to."""
    if not address and (note := _note(name, results)).is_file():
        address = note.read_text(encoding="utf-8")
    return server_address(address)


def remember_address(name: str, address: str, results: Path) -> None:
    """Note where a study is sent, so that later commands need no address."""
    note = _note(name, results)
    try:
        note.parent.mkdir(parents=True, exist_ok=True)
        note.write_text(address, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{note}: this cannot be written: {error.strerror}.") from None


def _note(name: str, results: Path) -> Path:
    return results / ".submitted" / file_name(name)
