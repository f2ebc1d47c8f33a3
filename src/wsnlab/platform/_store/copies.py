"""Working on a copy of a study's database of results, the *store*, and putting a copy in place.

Opening a store may write to it: an older format is migrated, and a write that broke off is rolled
back. A command that promises to leave a folder as it is therefore opens a copy.
"""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab.platform._store.database import FILE, Store

_JOURNAL = "-journal"


def copy_database(source: Path, target: Path) -> None:
    """Copy an SQLite file as it stands between two writes, without writing to it.

    If a write broke off, its journal is copied too, and opening the copy rolls that write back.
    """
    with ExitStack() as stack:
        # While this reading lasts, no other process can write. It fails if the file is damaged or
        # needs rolling back, and then nobody is writing either.
        with suppress(sqlite3.Error):
            uri = f"{source.resolve().as_uri()}?mode=ro"
            reader = stack.enter_context(closing(sqlite3.connect(uri, uri=True, timeout=120)))
            reader.execute("BEGIN")
            reader.execute("SELECT count(*) FROM sqlite_master")
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{source.resolve()}{_JOURNAL}", f"{target}{_JOURNAL}")
        shutil.copyfile(source, target)


@contextmanager
def copy_of_store(folder: Path, called: str | None = None) -> Iterator[Store]:
    """Open a temporary copy of a folder's store.

    Errors name the original, or else what the folder is to be `called`.
    """
    if not (folder / FILE).is_file():
        raise InputError(f"{called or folder}: this is not a study's folder: it has no {FILE}.")
    with tempfile.TemporaryDirectory(prefix="wsnlab-store-") as scratch:
        copy_database(folder / FILE, Path(scratch, FILE))
        try:
            with Store(Path(scratch)) as store:
                yield store
        except InputError as error:
            if scratch not in str(error):
                raise
            raise InputError(str(error).replace(scratch, called or str(folder))) from None


def copy_tunings(source: Store, target: Store, label: str) -> None:
    """Give `target` the tunings that `source` has of a label, exactly as they are stored."""
    with closing(sqlite3.connect(source.path)) as database:
        rows = database.execute("SELECT label, record FROM tunings ORDER BY rowid").fetchall()
    wanted = [(key, record) for key, record in rows if json.loads(record)["label"] == label]
    with closing(sqlite3.connect(target.path)) as database, database:
        database.executemany("REPLACE INTO tunings VALUES (?, ?)", wanted)


def install_store(store: Store, folder: Path) -> None:
    """Make a copy of `store` the folder's own, all at once. The folder must be locked."""
    arriving = folder / f"{FILE}.new"
    try:
        shutil.copyfile(store.path, arriving)
        if (folder / FILE).is_file():
            # Opening it disposes of any journal, which SQLite would apply to the new file.
            with Store(folder):
                pass
        arriving.replace(folder / FILE)
    finally:
        arriving.unlink(missing_ok=True)
