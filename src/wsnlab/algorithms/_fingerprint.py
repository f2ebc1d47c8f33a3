"""Telling when an algorithm has changed."""

import hashlib
import logging
import sys
from collections.abc import Iterable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from wsnlab.algorithms._plugins import MODULE_PREFIX
from wsnlab.algorithms._reach import Reach, source_of
from wsnlab.algorithms._registry import Algorithm, registered

# What each of the process's modules and compiled functions was, when it was first met.
_modules: WeakKeyDictionary[ModuleType, tuple[ModuleSpec, bytes]] = WeakKeyDictionary()
_compiled: WeakKeyDictionary[Any, list[bytes]] = WeakKeyDictionary()


def fingerprint(algorithm: Algorithm) -> str:
    """What changes when the algorithm does.

    For a plug-in that is its code, with the user's own functions, classes, modules and values that
    it refers to, and the rest of its plug-in file but for the other algorithms in it.
    """
    if algorithm.builtin:
        return f"revision {algorithm.revision}"
    with algorithm.running():
        reach = Reach(algorithm.source)
        _warn_of_edits(algorithm, reach.modules)
        _compile_again([algorithm.function] * algorithm.compiled + reach.compiled)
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
    """A module that the program imported is the program's to reload, which gives it a new spec."""
    for module in modules:
        if module.__name__ == "__main__" or not (spec := module.__spec__):
            continue
        text = source_of(module)
        if module not in _modules or _modules[module][0] is not spec:
            _modules[module] = spec, text
        elif _modules[module][1] != text:
            logging.getLogger("wsnlab").warning(
                "%s was edited after this program imported it, so '%s' still runs the old code. "
                "Restart Python, or call importlib.reload on it.",
                spec.origin,
                algorithm.name,
            )


def _compile_again(functions: list[Any]) -> None:
    """Numba freezes the globals that a function reads, and a notebook may have changed them."""
    for function in reversed(functions):
        parts = Reach(function.py_func).parts
        if _compiled.get(function, parts) != parts:
            function.recompile()
        _compiled[function] = parts
