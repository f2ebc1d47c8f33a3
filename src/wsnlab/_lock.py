"""Keeping two commands from working in one folder at once."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from wsnlab._errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Refuse a second command on one study. The lock ends with its process, however that ends."""
    path = folder / ".lock"
    try:
        lock = FileLock(path).acquire(blocking=False)
    except Timeout:
        raise InputError(f"{folder}: another wsnlab command is working on this study.") from None
    with lock:
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
