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
    """What changes when the function does.

    For a plug-in that is its code, with the user's own functions, classes, modules and values that
    it refers to, and the rest of its file but for the other functions that are registered there.
    Its caches are emptied, so that what then runs is what was hashed.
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
    module = sys.modules.get(plugin.source.__module__)
    if not (module and module.__name__.startswith(MODULE_PREFIX)):
        return b""
    text = source_of(module)
    for other in entries():
        if other.source.__module__ == module.__name__ and other.source is not plugin.source:
            text = text.replace(source_of(other.source), b"")
    return b"".join(text.split())


def _warn_of_edits(plugin: Plugin, modules: Iterable[ModuleType]) -> None:
    """A module that the program imported is the program's to reload."""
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
    """Numba freezes a function's globals and callees, and its disk cache misses their edits.

    So that cache is turned off, and what came from it or has changed since is compiled again.
    """
    outdated = False
    for function in functions:
        parts = Reach(function.py_func).parts
        outdated |= _compiled.get(function, parts) != parts or came_from_disk(function)
        _compiled[function] = parts
        stop_caching(function)
    for function in reversed(functions) if outdated else ():
        function.recompile()
