"""All of the user's own code and values that a function refers to, directly or not."""

import contextlib
import dis
import functools
import importlib
import importlib.util
import inspect
import linecache
import logging
import pkgutil
import random
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.experimental.jitclass.base import JitClassType
from numba.extending import is_jitted

from wsnlab.plugins._neighbours import is_local, is_local_file
from wsnlab.plugins._registry import Plugin

# Their names say all, or their state is no setting: an unseeded generator's differs every time.
_OPAQUE = (
    *(BuiltinFunctionType, PurePath, logging.Logger),
    *(random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator),
)
# A line such as `BEGAN = time.time()`.
_PASSING = re.compile(
    r"^(\w+)(?::.*)? *=[^#:\n]*\b(?:time|time_ns|perf_counter|monotonic|now|today|strftime|getpid"
    r"|urandom|uuid4|mkdtemp|token_\w+|randbits)\(",
    re.MULTILINE,
)


class Declared:
    """A parameter's declaration. The walk passes over it, since a trial's key has its value."""


class Reach:
    """Walks from a function, importing those of the user's modules that it imports when it runs.

    Attributes:
        parts: Bytes that change when any of it does.
        modules: The user's modules that it touches.
        named: Those that it uses as a whole, by name.
        late: Those that it imports inside a function.
        compiled: The user's compiled functions, callers first.
        memoised: The user's functions under `functools.cache`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._package = (function.__module__ or "").partition(".")[0]
        loaded = -1
        # An import adds to a package that the walk may have passed already.
        while loaded != (loaded := len(sys.modules)):
            self._walk(function)

    def _walk(self, start: object) -> None:
        self.parts: list[bytes] = []
        self.modules: set[ModuleType] = set()
        self.named: set[ModuleType] = set()
        self.late: set[ModuleType] = set()
        self.compiled: list[Any] = []
        self.memoised: list[Any] = []
        seen: dict[int, object] = {}
        stack = [start]
        while stack:
            thing = stack.pop()
            if isinstance(thing, bool | int | float | str | bytes | None):
                self.parts.append(repr(thing).encode())
            elif id(thing) not in seen and not isinstance(thing, Declared):
                seen[id(thing)] = thing
                stack += reversed(list(self._members(thing)))

    def _is_own(self, name: str | None) -> bool:
        module, package = sys.modules.get(name or ""), (name or "").partition(".")[0]
        file = getattr(module, "__file__", None)
        local = is_local_file(file) if file else is_local(getattr(module, "__spec__", None))
        if package == "wsnlab" or not (local or package in (self._package, "__main__")):
            return False
        if module:
            self.modules.add(module)
        return True

    def _members(self, thing: Any) -> Iterator[Any]:
        if isinstance(thing, ModuleType):
            if self._is_own(thing.__name__):
                self.named.add(thing)
                yield source_of(thing)
                names = [k for k in vars(thing) if not k.startswith("__") or k == "__getattr__"]
                yield from _globals(vars(thing), names)
        elif isinstance(thing, FunctionType):
            yield from self._of_function(thing)
        elif isinstance(thing, type):
            yield from self._of_class(thing)
        elif isinstance(thing, CodeType):
            yield from (thing.co_code, thing.co_names, thing.co_consts)
        elif isinstance(thing, dict | list | tuple | set | frozenset):
            yield from self._of_collection(thing)
        elif isinstance(thing, functools.partial):
            yield from (thing.func, thing.args, thing.keywords)
        elif isinstance(thing, property):
            yield from (thing.fget, thing.fset, thing.fdel)
        elif isinstance(thing, functools.cached_property):
            yield thing.func
        elif isinstance(thing, classmethod | staticmethod | MethodType):
            yield from (thing.__func__, getattr(thing, "__self__", ()))
        elif isinstance(thing, np.ndarray | np.generic):
            yield from (thing.shape, thing.tolist() if thing.dtype.hasobject else thing.tobytes())
        else:
            yield from self._of_object(thing)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        yield function.__qualname__
        own = self._is_own(function.__module__)
        if own:
            yield source_of(function)
            yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        # A library's function may have been made around one of the user's.
        if own or "<locals>" in function.__qualname__:
            for cell in function.__closure__ or ():
                with contextlib.suppress(ValueError):
                    yield cell.cell_contents
        if not own:
            return
        codes, scope = [function.__code__], function.__globals__
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
            yield from _globals(scope, code.co_names)
            for name in _imports(code):
                yield from self._imported(name, scope.get("__package__"))
        yield from vars(function).items()

    def _imported(self, name: str, package: str | None) -> Iterator[ModuleType]:
        """The module and its packages, if the user's. If it fails to load, so will the trial."""
        with contextlib.suppress(Exception, SystemExit):
            steps = importlib.util.resolve_name(name, package).split(".")
            if steps[0] in sys.modules:
                own = self._is_own(steps[0])
            else:
                own = is_local(importlib.util.find_spec(steps[0]))
            for count in range(1, len(steps) + 1 if own else 0):
                if not steps[count - 1]:
                    prefix = ".".join(steps[:count])
                    for inner in pkgutil.iter_modules(sys.modules[prefix[:-1]].__path__, prefix):
                        yield from self._imported(inner.name, None)
                    return
                module = importlib.import_module(".".join(steps[:count]))
                self.late.add(module)
                yield module

    def _of_class(self, kind: type) -> Iterator[Any]:
        yield kind.__qualname__
        if isinstance(kind, JitClassType):
            inner = kind.class_type
            yield from (inner.jit_methods, inner.jit_static_methods, inner.jit_props)
        elif self._is_own(kind.__module__):
            yield source_of(kind)
            yield from kind.__bases__
            for name, member in vars(kind).items():
                if callable(member) or not name.startswith(("__", "_abc_")):
                    yield member

    def _of_collection(self, items: Any) -> Iterator[Any]:
        if isinstance(items, set | frozenset):
            yield from sorted(items, key=repr)
        else:
            yield from items.items() if isinstance(items, dict) else items
        if self._is_own(type(items).__module__):
            yield from (type(items), getattr(items, "__dict__", None))

    def _of_object(self, thing: Any) -> Iterator[Any]:
        kind = type(thing)
        if self._is_own(kind.__module__):
            yield from (kind, getattr(thing, "__dict__", None))
            if hasattr(kind, "__slots__"):
                yield _state_of(thing)
        elif callable(thing) and "__wrapped__" in dir(thing):
            if self._is_own(getattr(thing.__wrapped__, "__module__", None)):
                if is_jitted(thing):
                    self.compiled.append(thing)
                if hasattr(thing, "cache_clear"):
                    self.memoised.append(thing)
            yield thing.__wrapped__
        elif kind.__module__.startswith("pandas") and hasattr(thing, "axes"):
            # Its inner state changes when it is merely read.
            yield from (thing.to_numpy(), *(axis.to_numpy() for axis in thing.axes))
        else:
            yield kind
            if " at 0x" not in (text := repr(thing)):
                yield text
            if not isinstance(thing, _OPAQUE) and not kind.__module__.startswith("wsnlab."):
                yield _state_of(thing)


@functools.lru_cache(maxsize=64)
def neighbour_binder(plugin: Plugin) -> Callable[[Any], Any]:
    """A decorator that lets a function or method of a plug-in be called from anywhere.

    Code that imports a neighbour as it runs must be inside `Plugin.running`. Entering that is
    slow, so the decorator leaves the code of any other plug-in as it is.
    """
    with plugin.running():
        imports_late = not plugin.compiled and bool(Reach(plugin.source).late)

    def bind(function: Any) -> Any:
        def bound(*arguments: Any, **keywords: Any) -> Any:
            with plugin.running():
                return function(*arguments, **keywords)

        return bound if imports_late else function

    return bind


def _globals(scope: dict[str, Any], names: Iterable[str]) -> list[Any]:
    """The values of some globals, less any that the module takes from the clock or the like."""
    text = "".join(linecache.getlines(str(scope.get("__file__", ""))))
    passing = _PASSING.findall(text)
    return [scope[name] for name in names if name in scope and name not in passing]


def _state_of(thing: object) -> list[Any]:
    """What pickling would save of an object, whose `repr` may show little or nothing of it."""
    try:
        recipe = thing.__reduce_ex__(4)
    except Exception:
        return list(getattr(thing, "__dict__", {}).items())
    if isinstance(recipe, str):
        return []
    return [*recipe[1:3], *(list(items or ()) for items in recipe[3:5])]


def _imports(code: CodeType) -> Iterator[str]:
    """What the code may import. A name that ends in a dot stands for all of that package."""
    if {"import_module", "__import__"} & set(code.co_names):
        yield from (constant for constant in code.co_consts if isinstance(constant, str))
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield (module := "." * level.argval + step.argval)
            joint = "." if step.argval else ""
            yield from (f"{module}{joint}{member}" for member in members.argval or ())


def source_of(thing: Any) -> bytes:
    """Empty for code that has no file."""
    try:
        return inspect.getsource(thing).encode()
    except (OSError, TypeError):
        return b""
