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

_seen: WeakKeyDictionary[ModuleType, tuple[ModuleSpec, bytes, bool | None]] = WeakKeyDictionary()


def was_edited(module: ModuleType) -> bool | None:
    """None if there is no telling. A module with no source file never was."""
    spec = module.__spec__
    if not (spec and spec.origin and (file := Path(spec.origin)).is_file()):
        return False
    text = file.read_bytes()
    if module not in _seen or _seen[module][0] is not spec:
        _seen[module] = spec, text, _by_times(file, Path(spec.cached or ""))
    return text != _seen[module][1] or _seen[module][2]


def _by_times(file: Path, bytecode: Path) -> bool | None:
    changed = file.stat().st_mtime
    if changed < _process_start():
        return False
    if sys.dont_write_bytecode or not bytecode.is_file():
        return None
    return changed > bytecode.stat().st_mtime


@functools.cache
def _process_start() -> float:
    start = psutil.Process().create_time()
    if sys.platform == "linux":
        # There psutil counts from a boot time that is rounded to the second.
        start += time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) - psutil.boot_time()
    return start
