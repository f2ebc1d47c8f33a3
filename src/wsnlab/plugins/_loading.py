"""Loading users' code from a file.

A plug-in is a function or class that registers itself when its file runs. What an earlier run of
the same file registered is withdrawn first. A file's neighbours are the modules in its folder.
"""

import hashlib
import importlib
import linecache
import logging
import os
import sys
import traceback
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from wsnlab._errors import InputError
from wsnlab.plugins._generators import seeded_globals
from wsnlab.plugins._neighbours import Neighbours, is_local_file
from wsnlab.plugins._registry import Plugin, enter, entries, withdraw

# A plug-in's file runs as a module whose name is this and a hash of its path.
MODULE_PREFIX = "wsnlab_plugin_"


def check_plugin_file(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` unless there is such a file."""
    if not os.path.isfile(path):  # noqa: PTH113, `Path.is_file` raises if the name is too long
        raise InputError(f"{path}: there is no such plug-in file.")


def load_plugin(path: Path) -> list[Plugin]:
    """Run a Python file, which may import its neighbours, and return what it registers."""
    check_plugin_file(path)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the plug-in cannot be read: {error.strerror}.") from None
    module = ModuleType(MODULE_PREFIX + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    withdraw(module.__name__)
    before = set(entries())
    neighbours = Neighbours.in_folder(path.resolve().parent)
    importlib.invalidate_caches()
    linecache.checkcache()
    try:
        with neighbours.active(), seeded_globals(0):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(_error_message(error, path)) from error
    for name in sorted(neighbours.outdated & neighbours.modules.keys()):
        logging.getLogger("wsnlab").warning(
            "%s may have been edited since this program imported it, so %s reads the file afresh. "
            "What the program has set on that module does not reach the plug-in.",
            neighbours.modules[name].__file__,
            path.name,
        )
    new = [entry for entry in entries() if entry not in before]
    return [
        enter(entry if entry.builtin else replace(entry, neighbours=neighbours)) for entry in new
    ]


def _error_message(error: BaseException, path: Path) -> str:
    """A message for an error in loading, with the plug-in's line and any neighbour's line."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    line = lines[-1] if lines else getattr(error, "lineno", 1)
    if isinstance(error, InputError):
        return f"{path}, line {line}: {error}"
    last = frames[-1]
    in_neighbour = lines and last.filename != str(path) and is_local_file(last.filename)
    place = f" ({Path(last.filename).name}, line {last.lineno})" if in_neighbour else ""
    return f"{path}, line {line}: {type(error).__name__}: {error}{place}"
