"""Replacing the files of an earlier placement whole, or not at all.

The new files are written into a draft folder. Only renames follow, which need no room on the disk:
the earlier files go into one hidden folder, that folder changes its name, and the new files move
in. From the hidden folder's name, `restore` can tell how far that got, even after a crash.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wsnlab._errors import InputError

_DRAFT = ".draft"
# The earlier files: while they are being moved out, and once all of them are.
_MOVING_OUT, _MOVED_OUT = ".earlier-part", ".earlier"
_PLACEMENT = re.compile(
    r"signal\.(png|tif)|servers\.png|(sensors|links|demand|changes)\.csv|"
    r"placement\.(csv|geojson|png|kml|html)|gaps\.geojson|bill\.csv|spending\.png"
)
_POINT = re.compile(r"point-\d+\.csv")


@contextmanager
def replacing_outputs(folder: Path) -> Iterator[Path]:
    """A folder to write a placement's files into. They replace those in `folder` after the block.

    The caller holds the folder's lock.

    Raises:
        InputError: A file cannot be written. The earlier ones are then as they were.
    """
    draft = folder / _DRAFT
    try:
        restore(folder)
        draft.mkdir()
        try:
            yield draft
            _move_outputs(folder, folder / _MOVING_OUT)
            (folder / _MOVING_OUT).rename(folder / _MOVED_OUT)
            _move_outputs(draft, folder)
            (folder / _MOVED_OUT).rename(draft / _MOVED_OUT)
        finally:
            restore(folder)
    except (OSError, InputError) as error:
        cause = str(error)
        if isinstance(error, OSError):
            cause = f"{error.filename2 or error.filename or folder}: {error.strerror}."
        cause = cause.replace(str(draft), str(folder))
        raise InputError(f"{cause} Any earlier placement is left as it was.") from None


def restore(folder: Path) -> None:
    """Put the earlier files back if their replacement broke off, and remove any draft."""
    if (folder / _MOVED_OUT).exists():
        for name in _outputs_in(folder):
            (folder / name).unlink()
        (folder / _MOVED_OUT).rename(folder / _MOVING_OUT)
    if (folder / _MOVING_OUT).exists():
        _move_outputs(folder / _MOVING_OUT, folder)
        shutil.rmtree(folder / _MOVING_OUT)
    shutil.rmtree(folder / _DRAFT, ignore_errors=True)


def _outputs_in(folder: Path) -> list[Path]:
    """The files that `place` has written there, relative to it. A front.csv alone is an export."""
    files = [path for path in folder.iterdir() if _PLACEMENT.fullmatch(path.name)]
    points = [path for path in (folder / "front").glob("*") if _POINT.fullmatch(path.name)]
    if points or (folder / "front.png").exists() or folder.name.startswith("."):
        files += [*points, folder / "front.csv", folder / "front.png"]
    return [path.relative_to(folder) for path in files if path.is_file()]


def _move_outputs(source: Path, target: Path) -> None:
    target.mkdir(exist_ok=True)
    for name in _outputs_in(source):
        (target / name).parent.mkdir(exist_ok=True)
        (source / name).rename(target / name)
