"""Finding all of the user's own code and values that a function refers to, directly or not.

`Reach` walks depth first from the function, through globals, closures, defaults, imports and the
members of classes and containers. Each object yields what it is made of, until only numbers,
strings and bytes are left, and those are what a fingerprint hashes. The walk does not enter the
code of a library, or of wsnlab.

The result must be the same in every process for the same code. So sets are sorted, and memory
addresses, the state of random generators and values read from the clock are left out.
"""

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

# Types whose state is not walked. Their names say all, or their state is no setting: an unseeded
# generator's differs every time.
_OPAQUE = (
    *(BuiltinFunctionType, PurePath, logging.Logger),
    *(random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator),
)
# Matches a global that differs in every process, in a line such as `BEGAN = time.time()`.
_VOLATILE_GLOBAL = re.compile(
    r"^(\w+)(?::.*)? *=[^#:\n]*\b(?:time|time_ns|perf_counter|monotonic|now|today|strftime|getpid"
    r"|urandom|uuid4|mkdtemp|token_\w+|randbits)\(",
    re.MULTILINE,
)


class Declared:
    """A parameter's declaration. The walk passes over it, since a trial's key has its value."""


class Reach:
    """What a function reaches. Finding it imports the user's modules that the code would import.

    Attributes:
        parts: Bytes that change when anything that is reached does.
        modules: The user's modules that the function touches.
        named: The modules that it uses as a whole, by name.
        late: The modules that it imports inside a function.
        compiled: The user's compiled functions, callers first.
        memoised: The user's functions under `functools.cache`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._package = (function.__module__ or "").partition(".")[0]
        # An import adds to a package that the walk may have passed already, so it is repeated
        # until it imports nothing.
        while True:
            loaded = len(sys.modules)
            self._walk(function)
            if len(sys.modules) == loaded:
                break

    def _walk(self, start: object) -> None:
        """Fill in the attributes afresh, visiting each object once."""
        self.parts: list[bytes] = []
        self.modules: set[ModuleType] = set()
        self.named: set[ModuleType] = set()
        self.late: set[ModuleType] = set()
        self.compiled: list[Any] = []
        self.memoised: list[Any] = []
        # This holds each object too, so that no other can take its id.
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
        """Whether the module of this name is the user's. If so, it is added to `modules`."""
        module = sys.modules.get(name or "")
        package = (name or "").partition(".")[0]
        file = getattr(module, "__file__", None)
        local = is_local_file(file) if file else is_local(getattr(module, "__spec__", None))
        if package == "wsnlab" or not (local or package in (self._package, "__main__")):
            return False
        if module:
            self.modules.add(module)
        return True

    def _members(self, thing: Any) -> Iterator[Any]:
        """What an object is made of, which the walk visits next."""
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
        """A function's name, and if it is the user's its code and all that the code refers to."""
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
        scope = function.__globals__
        codes = [function.__code__]
        for code in codes:  # the list grows by the code of nested functions
            codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
            yield from _globals(scope, code.co_names)
            for name in _imports(code):
                yield from self._imported(name, scope.get("__package__"))
        yield from vars(function).items()

    def _imported(self, name: str, package: str | None) -> Iterator[ModuleType]:
        """Import and yield a module and its parent packages, if they are the user's.

        A failure is ignored here, since the trial will meet it too.
        """
        with contextlib.suppress(Exception, SystemExit):
            name_parts = importlib.util.resolve_name(name, package).split(".")
            if name_parts[0] in sys.modules:
                own = self._is_own(name_parts[0])
            else:
                own = is_local(importlib.util.find_spec(name_parts[0]))
            if not own:
                return
            for count in range(1, len(name_parts) + 1):
                if not name_parts[count - 1]:  # a trailing dot: every module of the package
                    prefix = ".".join(name_parts[:count])
                    for inner in pkgutil.iter_modules(sys.modules[prefix[:-1]].__path__, prefix):
                        yield from self._imported(inner.name, None)
                    return
                module = importlib.import_module(".".join(name_parts[:count]))
                self.late.add(module)
                yield module

    def _of_class(self, class_: type) -> Iterator[Any]:
        """A class's name, and if it is the user's its source, bases and members."""
        yield class_.__qualname__
        if isinstance(class_, JitClassType):
            inner = class_.class_type
            yield from (inner.jit_methods, inner.jit_static_methods, inner.jit_props)
        elif self._is_own(class_.__module__):
            yield source_of(class_)
            yield from class_.__bases__
            for name, member in vars(class_).items():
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
        """The parts of any other object: the user's own, a decorated function or a library's."""
        class_ = type(thing)
        if self._is_own(class_.__module__):
            yield from (class_, getattr(thing, "__dict__", None))
            if hasattr(class_, "__slots__"):
                yield _state_of(thing)
        elif callable(thing) and "__wrapped__" in dir(thing):
            if self._is_own(getattr(thing.__wrapped__, "__module__", None)):
                if is_jitted(thing):
                    self.compiled.append(thing)
                if hasattr(thing, "cache_clear"):
                    self.memoised.append(thing)
            yield thing.__wrapped__
        elif class_.__module__.startswith("pandas") and hasattr(thing, "axes"):
            # Its inner state changes when it is merely read.
            yield from (thing.to_numpy(), *(axis.to_numpy() for axis in thing.axes))
        else:
            yield class_
            if " at 0x" not in (text := repr(thing)):
                yield text
            if not isinstance(thing, _OPAQUE) and not class_.__module__.startswith("wsnlab."):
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
    volatile = _VOLATILE_GLOBAL.findall(text)
    return [scope[name] for name in names if name in scope and name not in volatile]


def _state_of(thing: object) -> list[Any]:
    """What pickling would save of an object, whose `repr` may show little or nothing of it."""
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:
        return list(getattr(thing, "__dict__", {}).items())
    if isinstance(reduced, str):
        return []
    return [*reduced[1:3], *(list(items or ()) for items in reduced[3:5])]


def _imports(code: CodeType) -> Iterator[str]:
    """The modules that the code may import. A name that ends in a dot means a whole package."""
    if {"import_module", "__import__"} & set(code.co_names):
        yield from (constant for constant in code.co_consts if isinstance(constant, str))
    instructions = [
        instruction
        for instruction in dis.get_instructions(code)
        if instruction.opname != "EXTENDED_ARG"
    ]
    # An import is preceded by two constants: its number of leading dots, and the names after
    # `import`.
    for level, members, instruction in zip(
        instructions, instructions[1:], instructions[2:], strict=False
    ):
        if instruction.opname == "IMPORT_NAME":
            module = "." * level.argval + instruction.argval
            yield module
            separator = "." if instruction.argval else ""
            yield from (f"{module}{separator}{member}" for member in members.argval or ())


def source_of(thing: Any) -> bytes:
    """The source of a module, class or function, which is empty if it has no file."""
    try:
        return inspect.getsource(thing).encode()
    except (OSError, TypeError):
        return b""
