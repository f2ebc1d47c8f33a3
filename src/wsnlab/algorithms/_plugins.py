"""Users' algorithms: loading them from files, telling when they change, and packing them."""

import functools
import hashlib
import inspect
import linecache
import pickle
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from wsnlab._errors import InputError
from wsnlab.algorithms._parameters import Parameter
from wsnlab.algorithms._registry import Algorithm, find, registered

_PREFIX = "wsnlab_plugin_"
_INSTALLED = tuple({sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")})


def load_plugin(path: Path) -> list[Algorithm]:
    """Run a Python file, which may import its neighbours, and return what it registers."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the plug-in cannot be read: {error.strerror}.") from None
    module = ModuleType(_PREFIX + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    before, folder = registered(), str(path.resolve().parent)
    sys.path.append(folder)
    try:
        linecache.checkcache(str(path))
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path}, line {line}: {cause}") from None
    finally:
        sys.path.remove(folder)
    return [entry for name, entry in registered().items() if before.get(name) is not entry]


def fingerprint(algorithm: Algorithm) -> str:
    """What changes when the algorithm does.

    For a plug-in that is its code, with the user's own functions, classes, modules and values that
    it refers to, and the rest of its plug-in file but for the other algorithms in it.
    """
    if algorithm.builtin:
        return f"revision {algorithm.revision}"
    digest = hashlib.sha256(str(algorithm.revision).encode())
    for part in _Reach(algorithm).parts:
        digest.update(part)
    module = sys.modules.get(algorithm.source.__module__)
    if module and module.__name__.startswith(_PREFIX):
        text = _source_of(module)
        for other in registered().values():
            if other.source.__module__ == module.__name__ and other.source is not algorithm.source:
                text = text.replace(_source_of(other.source), b"")
        digest.update(b"".join(text.split()))
    return digest.hexdigest()[:20]


def pack(algorithm: Algorithm) -> str | bytes:
    """What `unpack` needs on a machine that has wsnlab but none of the user's files."""
    if algorithm.builtin:
        return algorithm.name
    modules = _Reach(algorithm).modules
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(algorithm))
    except Exception as error:
        raise InputError(
            f"Algorithm '{algorithm.name}' cannot be sent to the workers: {error}. Create that "
            "object inside the function, or run with --workers 0."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpack(packed: str | bytes) -> Algorithm:
    """The inverse of `pack`."""
    return find(packed) if isinstance(packed, str) else pickle.loads(packed)


class _Reach:
    """All of the user's own that an algorithm refers to, directly or not."""

    def __init__(self, algorithm: Algorithm) -> None:
        self.parts: list[bytes] = []
        self.modules: set[ModuleType] = set()
        self._seen: dict[int, object] = {}
        self._package = (algorithm.source.__module__ or "").partition(".")[0]
        self._visit(algorithm.source)

    def _is_own(self, name: str | None) -> bool:
        module, package = sys.modules.get(name or ""), (name or "").partition(".")[0]
        file = getattr(module, "__file__", None) or ""
        local = file.endswith(".py") and not file.startswith(_INSTALLED) and "-packages" not in file
        if package == "wsnlab" or not (local or package in (self._package, "__main__")):
            return False
        if module and name != "__main__":
            self.modules.add(module)
        return True

    def _visit(self, thing: Any) -> None:
        if isinstance(thing, Parameter):
            return
        if isinstance(thing, bool | int | float | str | bytes | None):
            self.parts.append(repr(thing).encode())
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            for member in self._members(thing):
                self._visit(member)

    def _members(self, thing: Any) -> Iterator[Any]:
        if isinstance(thing, ModuleType):
            if self._is_own(thing.__name__):
                yield _source_of(thing)
                yield from (v for key, v in vars(thing).items() if not key.startswith("__"))
        elif isinstance(thing, FunctionType | type):
            yield thing.__qualname__
            if self._is_own(thing.__module__):
                yield _source_of(thing)
                yield from _referred_to_by(thing)
        elif isinstance(thing, CodeType):
            yield from (thing.co_code, thing.co_names, thing.co_consts)
        elif isinstance(thing, dict):
            yield from thing.items()
        elif isinstance(thing, list | tuple):
            yield from thing
        elif isinstance(thing, set | frozenset):
            yield from sorted(thing, key=repr)
        elif isinstance(thing, functools.partial):
            yield from (thing.func, thing.args, thing.keywords)
        elif isinstance(thing, np.ndarray | np.generic) and thing.dtype != object:
            yield from (thing.shape, thing.tobytes())
        elif callable(thing) and "__wrapped__" in dir(thing):
            yield thing.__wrapped__
        else:
            yield type(thing)
            if self._is_own(type(thing).__module__):
                yield getattr(thing, "__dict__", None)
            elif " at 0x" not in (text := repr(thing)):
                yield text


def _referred_to_by(thing: FunctionType | type) -> Iterator[Any]:
    if isinstance(thing, type):
        yield from thing.__bases__
        yield from (v for key, v in vars(thing).items() if callable(v) or not key.startswith("_"))
        return
    yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
    yield from (cell.cell_contents for cell in thing.__closure__ or ())
    codes = [thing.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield from (thing.__globals__[name] for name in code.co_names if name in thing.__globals__)


def _source_of(thing: Any) -> bytes:
    try:
        return inspect.getsource(thing).encode()
    except (OSError, TypeError):
        return b""
