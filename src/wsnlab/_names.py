"""Users' text as the name of a file or folder."""

import hashlib
import re
import sys
from pathlib import Path

from wsnlab._errors import InputError


def file_name(text: str) -> str:
    """The text itself if it is safe as a name. Otherwise its safe part, and a hash of it all.

    A letter that the locale cannot spell in a file's name is not safe.
    """
    encoding = sys.getfilesystemencoding()
    spelt = text.encode(encoding, "replace").decode(encoding)
    if re.fullmatch(r"\w[\w.-]*", spelt) and len(text.encode()) <= 100:
        return text
    safe = re.sub(r"[^\w-]+", "_", spelt).strip("_-")[:30]
    return f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")


def study_folder(results: Path, name: str) -> Path:
    """The study's folder, which is made if need be."""
    folder = results / file_name(name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: this folder cannot be made: {error.strerror}.") from None
    return folder
