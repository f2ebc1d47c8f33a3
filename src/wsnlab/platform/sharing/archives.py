"""Writing zip archives of a study, and unpacking one that may come from anyone."""

import shutil
import stat
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab._limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_FILES
from wsnlab.studies import is_inside

_ENCRYPTED = 1
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError)


def write_archive(path: Path, members: Mapping[str, Path | str]) -> None:
    """Write an archive all at once. Each member is a file to copy, or else its text."""
    size = sum(m.stat().st_size if isinstance(m, Path) else len(m) for m in members.values())
    _check_size(str(path.name), len(members), size)
    unfinished = path.with_name(f"{path.name}.part")
    try:
        with zipfile.ZipFile(unfinished, "w") as archive:
            for name, member in members.items():
                entry = zipfile.ZipInfo(name)
                entry.compress_type = zipfile.ZIP_DEFLATED
                entry.external_attr = (stat.S_IFREG | 0o644) << 16
                if isinstance(member, str):
                    archive.writestr(entry, member)
                    continue
                entry.file_size = member.stat().st_size
                with member.open("rb") as source, archive.open(entry, "w") as target:
                    shutil.copyfileobj(source, target)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def unpack_archive(path: Path, folder: Path, called: str) -> None:
    """Unpack an archive into an empty folder. Errors give it the name that it is `called` by.

    One that is too large, or would write outside the folder, is refused before anything is written.
    """
    if path.stat().st_size > MAX_ARCHIVE_BYTES:
        _check_size(called, 0, path.stat().st_size)
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            # The declared sizes can be trusted, since `zipfile` stops a member at its own.
            _check_size(called, len(members), sum(member.file_size for member in members))
            _check_members(called, members)
            archive.extractall(folder)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{called} is damaged, or is not a zip archive: {error}. Get a new copy."
        ) from None
    except OSError as error:
        raise InputError(f"{called} cannot be unpacked: {error.strerror or error}.") from None


def _check_size(called: str, files: int, size: int) -> None:
    if size > MAX_ARCHIVE_BYTES:
        raise InputError(
            f"{called} is too large: it holds {size / 2**20:,.0f} MiB, and the limit is "
            f"{MAX_ARCHIVE_BYTES / 2**20:,.0f} MiB."
        )
    if files > MAX_ARCHIVE_FILES:
        raise InputError(
            f"{called} is too large: it holds {files:,} files, and the limit is "
            f"{MAX_ARCHIVE_FILES:,}."
        )


def _check_members(called: str, members: list[zipfile.ZipInfo]) -> None:
    seen: set[Path] = set()
    for member in members:
        if not is_inside(member.filename):
            cause = "points outside its folder"
        elif stat.S_ISLNK(member.external_attr >> 16):
            cause = "is a link, which may point outside its folder"
        elif Path(member.filename) in seen:
            cause = "is there twice"
        elif member.flag_bits & _ENCRYPTED:
            cause = "is locked with a password"
        elif member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            cause = "is packed by an unusual method"
        else:
            seen.add(Path(member.filename))
            continue
        raise InputError(f"{called} is refused: its member {member.filename!r} {cause}.")
