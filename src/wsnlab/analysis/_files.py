"""Writing files that are never half there, and CSV that a spreadsheet will not run."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import pandas as pd

from wsnlab._errors import InputError

# Text that a spreadsheet would take for a formula, and so gets an apostrophe in front.
# Such text that starts with apostrophes gets one more too, so that reading can take one off.
_FORMULA = re.compile(r"'*\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole. Raises `InputError`."""
    draft = path.parent / f".{path.name}.{os.getpid()}"
    try:
        if path.exists() and not path.is_file():  # a pipe or a terminal cannot be replaced
            with path.open("wb") as file:
                yield file
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: this file cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(text: str, path: Path) -> None:
    """Write UTF-8 text, all of it or none."""
    with replacing(path) as file:
        file.write(text.encode())


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write numbers at full precision, and an apostrophe before text that looks like a formula."""
    write_csv_parts([table], path)


def write_csv_parts(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """`write_csv` for a table that is too large to hold at once."""
    with replacing(path) as file:
        for index, part in enumerate(parts):
            file.write(csv_bytes(part, header=index == 0))


def csv_bytes(table: pd.DataFrame, header: bool = True) -> bytes:
    """The content of the file that `write_csv` writes."""
    safe = table.rename(columns=_escape_formula)
    # A placement's column, and not a measure that has the same name.
    if {"counts", "x"} <= set(safe) and safe["counts"].dtype != float:
        safe["counts"] = safe["counts"].map({True: "true", False: "false"})
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_escape_formula)
    return safe.to_csv(index=False, header=header, lineterminator="\n").encode()


def _escape_formula(cell: Any) -> Any:
    """The cell, with an apostrophe in front if a spreadsheet would run it."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
