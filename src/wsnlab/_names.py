"""Users' text as the name of a file or folder."""

import hashlib
import re
from pathlib import Path

from wsnlab._errors import InputError


def file_name(text: str) -> str:
    """The text itself if it is safe as a name. Otherwise its safe part, and a hash of it all."""
    if re.fullmatch(r"\w[\w.-]*", text) and len(text.encode()) <= 100:
        return text
    safe = re.sub(r"[^\w-]+", "_", text).strip("_-")[:30]
    return f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")


def study_folder(results: Path, name: str) -> Path:
    """The study's folder, which is made if need be."""
    folder = results / file_name(name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: this folder cannot be made: {error.strerror}.") from None
    return folder
