"""The input files of a kind of problem that a user has defined.

Their contents are hashed, so that an edit is noticed, and are sent to the workers, which may be on
machines that lack the files.
"""

import contextlib
import functools
import hashlib
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from wsnlab._limits import MAX_INPUT_BYTES


@dataclass(frozen=True, eq=False)
class InputFile:
    """A file as it was when the study was read. `path` is where it lay on that machine."""

    path: Path
    content: bytes = field(repr=False)
    digest: str

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises `ValueError` with the cause if the file cannot be used."""
        try:
            if path.is_dir():
                raise ValueError(f"{path} is a folder. Name each file in it that is needed")
            if not path.is_file():
                raise ValueError(f"there is no file {path}")
            if path.stat().st_size > MAX_INPUT_BYTES:
                raise ValueError(f"{path} is past the limit of {MAX_INPUT_BYTES // 2**20} MB")
            content = path.read_bytes()
        except OSError as error:
            raise ValueError(f"{path} cannot be read: {error.strerror}") from None
        return cls(path.absolute(), content, hashlib.sha256(content).hexdigest())

    def on_this_machine(self) -> Path:
        """A path with these very contents: the file's own if it still has them, or a copy's."""
        with contextlib.suppress(OSError):
            as_long = self.path.stat().st_size == len(self.content)
            if as_long and self.path.read_bytes() == self.content:
                return self.path
        copy = Path(_folder_of_copies().name, self.digest, self.path.name)
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(self.content)
        return copy


@functools.cache
def _folder_of_copies() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="wsnlab-files-", ignore_cleanup_errors=True)
