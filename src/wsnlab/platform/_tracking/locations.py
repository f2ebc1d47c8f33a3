"""Naming a folder of artifacts in the few characters that MLflow's tables hold."""

import contextlib
import os
import re
import tempfile
from pathlib import Path
from urllib.parse import quote

from wsnlab._cache import cache_root
from wsnlab._errors import InputError
from wsnlab.studies import key_of

# A run's location has 200 characters, and adds the run's id and "artifacts" to its experiment's.
MAX_LOCATION = 200 - len(f"/{'0' * 32}/artifacts")
LINK = "wsnlab-artifacts-"


def short_location(folder: Path) -> str:
    """The folder's URI or, if that is too long, that of a link to it, which is made if missing."""
    if len(uri := _uri(folder)) <= MAX_LOCATION:
        return uri
    name = LINK + key_of(str(folder))
    for place in filter(None, (cache_root(), Path(tempfile.gettempdir()))):
        link = place.resolve() / name
        if len(_uri(link)) <= MAX_LOCATION:
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if not link.is_symlink():
                    link.symlink_to(folder)
                if link.lstat().st_uid == os.geteuid() and link.readlink() == folder:
                    return _uri(link)
    raise InputError(
        f"MLflow holds paths of up to {MAX_LOCATION} characters, and no link to {folder} could be "
        "made that is short enough. Set TMPDIR to a shorter path."
    )


def _uri(path: Path) -> str:
    """A path as a file URI, with letters outside ASCII left as they are.

    Escaped, each would take up to twelve characters.
    """
    return "file://" + re.sub(r"[^\w/]+", lambda found: quote(found[0]), str(path))
