"""Noticing that an SQLite file has lost its end, which SQLite would read as zeros."""

import sqlite3
from contextlib import closing
from pathlib import Path

from wsnlab._errors import InputError


def check_whole(path: Path, what: str, recovery: str) -> None:
    """Refuse a damaged database, if there is one. It should be `what`, and has this `recovery`."""
    if not path.is_file():
        return
    try:
        with closing(sqlite3.connect(path, timeout=120, isolation_level=None)) as database:
            # Reading rolls back a write that broke off, and keeps other writers out meanwhile.
            database.execute("BEGIN")
            database.execute("SELECT count(*) FROM sqlite_master")
            pages, size, mode = (
                database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "page_size", "journal_mode")
            )
            lost = pages * size - path.stat().st_size
    except sqlite3.OperationalError:
        return  # it is busy or cannot be opened, which its own reader explains
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged, or not {what}: {error}. {recovery}") from None
    if lost > 0 and mode != "wal":
        raise InputError(f"{path} is damaged: its last {lost:,} bytes are missing. {recovery}")
