"""Whether a module that the program imported still matches its file.

Python does not record when a module was imported, so the first answer rests on times of change.
The file's contents are then kept, until the module is reloaded.
"""

import functools
import sys
import time
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from weakref import WeakKeyDictionary

import psutil

# For each module, from when it was first asked about: its spec, its file's contents, and the
# answer.
_seen: WeakKeyDictionary[ModuleType, tuple[ModuleSpec, bytes, bool | None]] = WeakKeyDictionary()


def was_edited(module: ModuleType) -> bool | None:
    """Whether a module's file has changed since it was imported, or None if there is no telling.

    A module with no source file counts as unchanged.
    """
    spec = module.__spec__
    if not (spec and spec.origin and (file := Path(spec.origin)).is_file()):
        return False
    text = file.read_bytes()
    if module not in _seen or _seen[module][0] is not spec:
        _seen[module] = spec, text, _edited_by_timestamps(file, Path(spec.cached or ""))
    _, first_text, edited_before = _seen[module]
    if text != first_text:
        return True
    return edited_before


def _edited_by_timestamps(file: Path, bytecode: Path) -> bool | None:
    """Whether a file changed after its import, which is dated by its cached bytecode, or None."""
    changed = file.stat().st_mtime
    if changed < _process_start():
        return False
    if sys.dont_write_bytecode or not bytecode.is_file():
        return None
    return changed > bytecode.stat().st_mtime


@functools.cache
def _process_start() -> float:
    """When this process started, in seconds since the epoch."""
    start = psutil.Process().create_time()
    if sys.platform == "linux":
        # There psutil counts from a boot time that is rounded to the second.
        start += time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) - psutil.boot_time()
    return start
