"""Decorators that compile a function with Numba, and keep it in a cache that cannot go stale.

Python can call only a `compiled` function. Those that are `lean`, `inlined` or `spliced` exist only
inside their compiled callers, and so take less time to compile.
"""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

from numba import config, types
from numba.core import sigutils
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher

from wsnlab._errors import InputError
from wsnlab.native._libraries import EntryCompiler, LinkedCompiler
from wsnlab.native._stored import StoredCode

if config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but wsnlab's kernels exist only as machine code. Unset it. To "
        "debug a function of your own, take its @numba.njit away."
    )

# Division by zero gives inf or NaN as in NumPy, which keeps branches out of the inner loops. The
# rest is spelt out since a function would otherwise inherit it from whichever caller came first.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": False,
    "forceinline": False,
    "_nrt": True,
}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function for Python and compiled code to call: `numba.njit`, with our cache."""
    return _Entry(function, targetoptions=_OPTIONS)


def lean(function: Callable[..., Any]) -> Any:
    """Compile a hot step that makes no array, and that only compiled code calls.

    The step is spared all reference counting.
    """
    return _Linked(function, targetoptions=_OPTIONS | {"_nrt": False})


def inlined(function: Callable[..., Any], gives_arrays: bool = False) -> Any:
    """Compile a tiny step that only compiled code calls, and have LLVM always inline it.

    The step counts no references, unless it `gives_arrays`: Numba cannot return an array without.
    """
    return _Linked(function, targetoptions=_OPTIONS | {"forceinline": True, "_nrt": gives_arrays})


def spliced(function: Callable[..., Any]) -> Any:
    """Have Numba inline a step's source into each caller, for a step that only calls others."""
    return _Linked(function, targetoptions=_OPTIONS | {"inline": "always"})


def addressable(function: Any, signature: Any) -> Any:
    """Compile or load a function at once, as `numba.cfunc` does, but with our cache and options."""
    routine: Any = CFunc(
        function, (signature.args, signature.return_type), {}, _OPTIONS, EntryCompiler
    )
    routine._cache = StoredCode(function, _OPTIONS)
    with routine._cache.loading_or_compiling(signature):
        routine.compile()
    return routine


def came_from_disk(function: Any) -> bool:
    """Whether a compiled function was loaded from a disk cache."""
    return bool(function._cache_hits)


def stop_caching(function: Any) -> None:
    """Have a user's compiled function neither read nor write Numba's disk cache from now on."""
    if not isinstance(function, _Cached):
        function._cache = NullCache()
        function._cache_hits.clear()


class _Cached(CPUDispatcher):
    """A Numba dispatcher that keeps its compiled forms in `StoredCode`, not in Numba's cache."""

    _pipeline: Any
    _wrappers: ClassVar[dict[str, bool]]

    def __init__(self, function: Any, locals: Any = None, targetoptions: Any = None) -> None:
        options = targetoptions | self._wrappers | {"nopython": True}
        super().__init__(function, {}, options, self._pipeline)
        self._cache = StoredCode(function, options)

    def compile(self, signature: Any) -> Any:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        if arguments in self.overloads:
            return self.overloads[arguments].entry_point
        with self._cache.loading_or_compiling(arguments):
            return super().compile(arguments)


class _Linked(_Cached):
    """A function that exists only inside its compiled callers."""

    _pipeline = LinkedCompiler
    _wrappers: ClassVar = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

    def __call__(self, *_: object, **__: object) -> NoReturn:
        """Refuse a call from Python, which would jump to machine code that was never made."""
        raise TypeError(f"only compiled code can call {self.py_func.__name__}")

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile an inlined function once for all literal arguments, which inlining passes on."""
        if self.targetoptions["forceinline"]:
            arguments = tuple(map(types.unliteral, arguments))
        return super().get_call_template(arguments, keywords)


class _Entry(_Cached):
    """A function that Python calls. Compiled callers get a `_Linked` copy of it instead."""

    _pipeline = EntryCompiler
    _wrappers: ClassVar = {"no_cfunc_wrapper": True}

    @functools.cached_property
    def _twin(self) -> _Linked:
        return _Linked(self.py_func, targetoptions=_OPTIONS)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)
