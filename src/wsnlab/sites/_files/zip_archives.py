"""Zip archives, unpacked in memory and within a limit. No name in one is ever used as a path."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from wsnlab._errors import InputError

ZIP_MARKS = (b"PK\3\4", b"PK\5\6")


@contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open an archive. Damage that is found while it is open is an `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a readable zip archive ({error}).") from error


def members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """The files in an archive, without those that macOS adds."""
    named = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist()}
    return {
        name: member
        for name, member in named.items()
        if not (member.filename.endswith("/") or name.name.startswith("._"))
    }


def check_members(path: Path, wanted: Iterable[zipfile.ZipInfo], limit: int) -> None:
    """Refuse members that are locked, oddly packed, or larger in all than `limit` bytes.

    The declared sizes can be trusted, since `zipfile` stops a deflated member at its own.
    """
    total = 0
    for member in wanted:
        total += member.file_size
        if member.flag_bits & 1:
            raise InputError(f"{path} is locked with a password. Unpack it first.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path} is packed by an unusual method. Unpack it first.")
    if total > limit:
        raise InputError(
            f"{path} is too large: it unpacks to {total / 2**20:,.0f} MiB, "
            f"and the limit is {limit / 2**20:,.0f} MiB."
        )


def unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """A member's bytes. The read is bounded, in case the member lies about its size."""
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
