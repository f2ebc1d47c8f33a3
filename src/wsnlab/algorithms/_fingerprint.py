"""Telling when an algorithm has changed."""

import hashlib
import logging
import sys
from collections.abc import Iterable
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from numba.core.caching import NullCache

from wsnlab.algorithms._edits import was_edited
from wsnlab.algorithms._plugins import MODULE_PREFIX
from wsnlab.algorithms._reach import Reach, source_of
from wsnlab.algorithms._registry import Algorithm, registered

# What each compiled function referred to when it was last met.
_compiled: WeakKeyDictionary[Any, list[bytes]] = WeakKeyDictionary()


def fingerprint(algorithm: Algorithm) -> str:
    """What changes when the algorithm does.

    For a plug-in that is its code, with the user's own functions, classes, modules and values that
    it refers to, and the rest of its plug-in file but for the other algorithms in it. Its caches
    are emptied, so that what then runs is what was hashed.
    """
    if algorithm.builtin:
        return f"revision {algorithm.revision}"
    with algorithm.running():
        reach = Reach(algorithm.source)
        _warn_of_edits(algorithm, reach.modules)
        _compile_again([algorithm.function] * algorithm.compiled + reach.compiled)
        for function in reach.memoised:
            function.cache_clear()
        parts = [str(algorithm.revision).encode(), *reach.parts, _rest_of_file(algorithm)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:20]


def _rest_of_file(algorithm: Algorithm) -> bytes:
    module = sys.modules.get(algorithm.source.__module__)
    if not (module and module.__name__.startswith(MODULE_PREFIX)):
        return b""
    text = source_of(module)
    for other in registered().values():
        if other.source.__module__ == module.__name__ and other.source is not algorithm.source:
            text = text.replace(source_of(other.source), b"")
    return b"".join(text.split())


def _warn_of_edits(algorithm: Algorithm, modules: Iterable[ModuleType]) -> None:
    """A module that the program imported is the program's to reload."""
    for module in modules:
        fresh = algorithm.neighbours and module.__name__ in algorithm.neighbours.modules
        if module.__name__ != "__main__" and not fresh and was_edited(module):
            logging.getLogger("wsnlab").warning(
                "%s was edited after this program imported it, so '%s' still runs the old code. "
                "Restart Python, or call importlib.reload on it.",
                module.__file__,
                algorithm.name,
            )


def _compile_again(functions: list[Any]) -> None:
    """Numba freezes a function's globals and callees, and its disk cache misses their edits.

    So that cache is turned off, and what came from it or has changed since is compiled again.
    """
    outdated = False
    for function in functions:
        parts = Reach(function.py_func).parts
        outdated |= _compiled.get(function, parts) != parts or bool(function._cache_hits)
        _compiled[function], function._cache = parts, NullCache()
        function._cache_hits.clear()
    for function in reversed(functions) if outdated else ():
        function.recompile()
