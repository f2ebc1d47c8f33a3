"""Telling when a plug-in has changed."""

import hashlib
import logging
import sys
from collections.abc import Iterable
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from wsnlab.native import came_from_disk, stop_caching
from wsnlab.plugins._edits import was_edited
from wsnlab.plugins._loading import MODULE_PREFIX
from wsnlab.plugins._reach import Reach, source_of
from wsnlab.plugins._registry import Plugin, entries

# What each compiled function referred to when it was last met.
_compiled: WeakKeyDictionary[Any, list[bytes]] = WeakKeyDictionary()


def fingerprint(plugin: Plugin) -> str:
    """A text that changes when the plug-in's code does. For a built-in it is the revision.

    For a user's plug-in it is a hash of its code, of the user's own functions, classes, modules and
    values that it refers to, and of the rest of its file but for the other functions that are
    registered there. Its caches are emptied, so that what then runs is what was hashed.
    """
    if plugin.builtin:
        return f"revision {plugin.revision}"
    with plugin.running():
        reach = Reach(plugin.source)
        _warn_of_edits(plugin, reach.modules)
        _compile_again(([plugin.function] if plugin.compiled else []) + reach.compiled)
        for function in reach.memoised:
            function.cache_clear()
        parts = [str(plugin.revision).encode(), *reach.parts, _rest_of_file(plugin)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:20]


def _rest_of_file(plugin: Plugin) -> bytes:
    """The source of a plug-in's file, without its other plug-ins and without whitespace."""
    module = sys.modules.get(plugin.source.__module__)
    if not (module and module.__name__.startswith(MODULE_PREFIX)):
        return b""
    text = source_of(module)
    for other in entries():
        if other.source.__module__ == module.__name__ and other.source is not plugin.source:
            text = text.replace(source_of(other.source), b"")
    return b"".join(text.split())


def _warn_of_edits(plugin: Plugin, modules: Iterable[ModuleType]) -> None:
    """Warn of each module that was edited after the program imported it, and so is stale."""
    for module in modules:
        fresh = plugin.neighbours and module.__name__ in plugin.neighbours.modules
        if module.__name__ != "__main__" and not fresh and was_edited(module):
            logging.getLogger("wsnlab").warning(
                "%s was edited after this program imported it, so '%s' still runs the old code. "
                "Restart Python, or call importlib.reload on it.",
                module.__file__,
                plugin.name,
            )


def _compile_again(functions: list[Any]) -> None:
    """Turn off these Numba functions' disk cache, and recompile them all if any may be stale.

    Numba freezes a function's globals and callees, and its disk cache misses their edits. So a
    function may be stale if it came from that cache, or if what it refers to has changed.
    """
    outdated = False
    for function in functions:
        parts = Reach(function.py_func).parts
        outdated |= _compiled.get(function, parts) != parts or came_from_disk(function)
        _compiled[function] = parts
        stop_caching(function)
    if outdated:
        for function in reversed(functions):  # callees first
            function.recompile()
