"""The disk cache: files that save time, and any of which may be missing, damaged or unwritable.

An entry's name must say all that decides its content, so that no entry is ever out of date. Each
carries a checksum and is replaced whole, so reading needs no lock. What is no longer read is
deleted in time. The cache lies outside the package, which may be read-only.
"""

import functools
import hashlib
import logging
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

UNUSED_DAYS, MOST_BYTES = 30, 500 * 2**20
_ENTRIES = "entries"
_DAY_SECONDS = 86_400
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# What earlier releases keep beside the entries. One may still be installed, so the newest stay.
_OF_EARLIER_RELEASES = re.compile(r"[0-9a-f]{16}-numba-\d.*|mlflow-\d.*\.db")
_KEPT_OF_EARLIER_RELEASES = 3
_log = logging.getLogger("wsnlab")


@functools.cache
def cache_root() -> Path | None:
    """The cache's folder: `WSNLAB_CACHE`, or else the first usual place that can be written to."""
    for root in _possible_roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            (root / _ENTRIES).mkdir(exist_ok=True)
            if os.access(root / _ENTRIES, os.W_OK):
                return root.resolve()
    return None


def _possible_roots() -> Iterator[Path]:
    if chosen := os.environ.get("WSNLAB_CACHE"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wsnlab"
    with suppress(OSError):
        # Cached code is executed, so a folder in shared space is used only if it is ours.
        shared = Path(tempfile.gettempdir()) / f"wsnlab-{os.getuid()}"
        if not shared.exists() or shared.stat().st_uid == os.getuid():
            yield shared


def read_entry(name: str) -> bytes | None:
    """The content of a cache entry, or None if it is missing or damaged."""
    try:
        path = _path_of(name)
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(name, content):
        return None
    with suppress(OSError):
        os.utime(path)  # it is in use, so `prune` is to keep it
    return content


def write_entry(name: str, content: bytes) -> None:
    """Store a cache entry. If that fails, as on a full disk, it only warns."""
    _prune_once()
    try:
        path = _path_of(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{name}.{os.urandom(4).hex()}.draft")
        try:
            draft.write_bytes(_checksum(name, content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        _warn_once(error.strerror or str(error))


def entry_lock(name: str) -> FileLock:
    """The lock to hold while making an entry, so that other processes need not make it too.

    Raises:
        OSError: There is no cache folder.
    """
    return FileLock(_path_of(f"{name}.lock"))


def prune(root: Path) -> None:
    """Delete what has not been used for `UNUSED_DAYS`, and the least recent past `MOST_BYTES`."""
    oldest_kept, total = time.time() - UNUSED_DAYS * _DAY_SECONDS, 0
    for path, status in _newest_first(root / _ENTRIES):
        total += status.st_size
        if status.st_mtime < oldest_kept or total > MOST_BYTES:
            _delete(path)
    earlier = [pair for pair in _newest_first(root) if _OF_EARLIER_RELEASES.fullmatch(pair[0].name)]
    for number, (path, status) in enumerate(earlier):
        if status.st_mtime < oldest_kept or number >= _KEPT_OF_EARLIER_RELEASES:
            _delete(path)


def _newest_first(folder: Path) -> list[tuple[Path, os.stat_result]]:
    found = []
    for path in folder.glob("*"):
        with suppress(OSError):  # another process may be pruning too
            found.append((path, path.lstat()))
    return sorted(found, key=lambda pair: pair[1].st_mtime, reverse=True)


def _delete(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()


@functools.cache
def _prune_once() -> None:
    if root := cache_root():
        with suppress(OSError):
            prune(root)


@functools.cache
def _warn_once(cause: str) -> None:
    place = f" in {root}" if (root := cache_root()) else ""
    _log.warning(
        "The cache%s cannot be written to (%s), so the next start will be slow too. "
        "WSNLAB_CACHE can name another folder.",
        place,
        cause,
    )


def _path_of(name: str) -> Path:
    if not (root := cache_root()):
        raise OSError("no folder for it can be made")
    return root / _ENTRIES / name


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()
