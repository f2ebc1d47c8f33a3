"""The key of a compiled function in the cache: a hash of all that goes into its machine code.

Numba looks only at the date of the file that a function stands in, so it misses a change to a
callee elsewhere. This key covers:

- the function's bytecode, options and argument types;
- every global that it reads: a constant by its value, and a callee as the function itself;
- the layout of each struct that it can be handed, and those of their methods that it names;
- the code of this package, which tells Numba how to treat structs, calls and lanes;
- the versions of Python, Numba, LLVM and NumPy, Numba's settings, and the processor.

Docstrings, comments, line numbers and paths are not in it. A function that reaches a value which
cannot be described has no key, and is not cached.
"""

import enum
import functools
import hashlib
import sys
import weakref
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, ClassVar

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.registry import cpu_target

from wsnlab.native._bytecode import digest_of_sources, read_code

# This package's sources are read at import, since they may be replaced while this process runs.
_OWN_SOURCES = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("[!.]*.py"))]
_SETTINGS = (
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "BOUNDSCHECK"),
    *("DEBUGINFO_DEFAULT", "JIT_COVERAGE", "NRT_STATS", "DEBUG_NRT"),
)
_PLAIN = type(None), type(...), bool, int, float, complex, str, bytes, np.generic, np.dtype


class RecordType(types.Type):
    """A Numba type whose layout and methods are defined in Python, and so belong in a key."""

    layout: ClassVar[tuple[Any, ...]]
    members: ClassVar[dict[str, Any]]


class _Undescribable(Exception):
    """Compiled code reaches a value whose changes a key would not show."""


def key_of(function: FunctionType, options: Mapping[str, Any], signature: Any) -> str | None:
    """The cache key of a function with those options and argument types, or None if it has none."""
    reach = _Reach()
    try:
        start = reach.describe((function, sorted(options.items()), signature))
        lines = [_toolchain(), start, *reach.definitions()]
    except _Undescribable:
        return None
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]


class _Reach:
    """Describes values in text, and gathers the functions and structs that they refer to."""

    def __init__(self) -> None:
        self._functions: dict[FunctionType, int] = {}
        self._records: dict[RecordType, int] = {}
        self._attributes: set[str] = set()

    def definitions(self) -> Iterator[str]:
        """The text of each function and struct that has been met, or is met on the way."""
        functions = records = 0
        while functions < len(self._functions) or records < len(self._records):
            for function in list(self._functions)[functions:]:
                functions += 1
                yield self._definition(function)
            for record in list(self._records)[records:]:
                records += 1
                yield self.describe(record.layout)
            # Types are not inferred here, so a name stands for that method of every struct.
            for record in list(self._records):
                for name in sorted(self._attributes.intersection(record.members)):
                    yield f"{record}.{name} {self.describe(record.members[name])}"

    def describe(self, value: Any) -> str:
        """A value as text that is the same in every process.

        A function or a struct is only named and numbered here. `definitions` gives its content.
        """
        if isinstance(value, enum.Enum):
            return f"{self.describe(type(value))}.{value.name}"
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple | list):
            return f"{self.describe(type(value))}({', '.join(map(self.describe, value))})"
        if isinstance(value, np.ndarray):
            content = hashlib.sha256(value.tobytes()).hexdigest()
            return f"array({value.dtype}, {value.shape}, {value.strides}, {content})"
        if isinstance(value, Dispatcher):
            return self.describe((value.py_func, sorted(value.targetoptions.items())))
        if isinstance(value, RecordType):
            return f"{value} #{self._records.setdefault(value, len(self._records))}"
        if isinstance(value, types.Type):
            return self._numba_type(value)
        if name := _library_name(value):
            return name
        if isinstance(value, FunctionType):
            return f"{_name(value)} #{self._functions.setdefault(value, len(self._functions))}"
        if isinstance(value, type):
            return self._class(value)
        raise _Undescribable(value)

    def _numba_type(self, kind: types.Type) -> str:
        if isinstance(kind, types.Dispatcher):
            return self.describe(kind.dispatcher)
        if isinstance(kind, types.Omitted):
            return f"omitted {self.describe(kind.value)}"
        return f"{type(kind).__name__} {kind} {self.describe(kind.key)}"

    def _class(self, kind: type) -> str:
        if issubclass(kind, enum.Enum):
            content: Any = [(name, member.value) for name, member in kind.__members__.items()]
        elif issubclass(kind, tuple) and hasattr(kind, "_fields"):
            content = kind._fields, list(getattr(kind, "_field_defaults", {}).items())
        elif issubclass(kind, BaseException):
            content = None  # compiled code holds only its name
        else:
            raise _Undescribable(kind)
        return f"{_name(kind)} {self.describe(content)}"

    def _definition(self, function: FunctionType) -> str:
        """A function as text: its bytecode's hash, its globals, its closure and its defaults."""
        code = read_code(function.__code__)
        self._attributes |= code.attributes
        used = [_global(function, path) for path in code.globals]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        _refuse_if_changed(function, used)
        # An algorithm's declared parameters are no defaults that Numba could fill in.
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        defaults = [value if _has_numba_type(value) else "declared" for value in defaults]
        return f"{_name(function)} {code.digest} {self.describe((used, defaults))}"


_first_seen: weakref.WeakKeyDictionary[FunctionType, Any] = weakref.WeakKeyDictionary()


def _refuse_if_changed(function: FunctionType, used: Sequence[Any]) -> None:
    """Raise `_Undescribable` if a global that the function `used` was rebound in this process.

    Nobody can then tell which of the values a callee was compiled with.
    """
    first = _first_seen.setdefault(function, used)
    if first is None or any(old is not new for old, new in zip(first, used, strict=True)):
        _first_seen[function] = None
        raise _Undescribable(function)


def _has_numba_type(value: Any) -> bool:
    try:
        numba.typeof(value)
    except ValueError:
        return False
    return True


def _global(function: FunctionType, path: tuple[str, ...]) -> Any:
    """The value of a global, or of what is looked up in it if it is a module."""
    name, *attributes = path
    value = function.__globals__.get(name, function.__builtins__.get(name))
    while attributes and isinstance(value, ModuleType):
        value = getattr(value, attributes.pop(0), None)
    return value


def _name(definition: Any) -> str:
    return f"{definition.__module__}.{definition.__qualname__}"


def _library_name(value: Any) -> str | None:
    """The name of a library's function or class, whose version is in `_toolchain`, or None."""
    if isinstance(value, np.ufunc):
        return f"numpy.{value.__name__}"
    if not hasattr(value, "__qualname__") or not (module := getattr(value, "__module__", None)):
        return None
    package = module.partition(".")[0]
    known = package in ("numba", "numpy") or package in sys.stdlib_module_names
    return _name(value) if known or module.startswith(f"{__package__}.") else None


@functools.cache
def _toolchain() -> str:
    """The part of a key that all functions share: versions, settings, processor, this package."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    processor = cpu_target.target_context.codegen().magic_tuple()
    return repr((versions, settings, processor, digest_of_sources(_OWN_SOURCES)))
