"""Sending a plug-in to a machine that has wsnlab, but none of the user's files.

cloudpickle sends the code by value. By itself it would part a module from its functions' globals,
so that setting `utils.rate` no longer reached `utils.step()`. So the modules go first, empty, and
their functions are rebuilt inside them.
"""

import functools
import io
import marshal
import pickle
import random
import sys
import threading
import uuid
from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from wsnlab._errors import InputError
from wsnlab.plugins._neighbours import Neighbours
from wsnlab.plugins._reach import Reach
from wsnlab.plugins._registry import Plugin

_GLOBAL_GENERATORS = vars(random)["_inst"], np.random.mtrand._rand
_MEMOISED: Any = type(functools.cache(len))
_LOCKS = type(threading.Lock()), type(threading.RLock())


def pack(plugin: Plugin) -> bytes:
    """Pickle a plug-in with the user's modules that it reaches, for `unpack`.

    No two packings are equal, so no worker reuses an earlier study's.
    """
    with plugin.running():
        reach = Reach(plugin.source)
        if reach.late:
            with suppress(Exception):
                return _pickled(plugin, reach.modules, reach.named)
        try:
            # A worker on this machine can still import the late ones from their files.
            return _pickled(plugin, reach.modules, reach.named, reach.late)
        except Exception as error:
            raise InputError(
                f"{plugin.title} cannot be sent to the workers: {error}. Create that "
                "object inside the function, or run with --workers 0."
            ) from None


def unpack(packed: bytes) -> Plugin:
    """The inverse of `pack`."""
    _, contents, plugin, _ = pickle.loads(packed)
    for module, members in contents:
        vars(module).update(members)
    return plugin


def _pickled(
    plugin: Plugin,
    modules: set[ModuleType],
    whole: set[ModuleType],
    left_out: Collection[ModuleType] = (),
) -> bytes:
    """Pickle the plug-in and its `modules` by value, but for those `left_out`.

    The modules in `whole` go with all their members. A random nonce makes each result unique.
    """
    sent = modules.difference(left_out)
    neighbours = replace(
        plugin.neighbours or Neighbours(), modules={module.__name__: module for module in sent}
    )
    contents = [(module, _members(module, module in whole)) for module in sent]
    with ExitStack() as stack, io.BytesIO() as buffer:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        payload = list(sent), contents, replace(plugin, neighbours=neighbours), uuid.uuid4().bytes
        _Pickler(buffer, sent).dump(payload)
        return buffer.getvalue()


def _members(module: ModuleType, whole: bool) -> dict[str, Any]:
    """The members to send of a module: all if `whole`, or else only those that locate it.

    Functions bring the globals that they use, so a module that is never used by name needs no more.
    """
    members = {
        name: list(member) if name == "__path__" else member
        for name, member in vars(module).items()
        if name in ("__file__", "__package__", "__path__") or (whole and name != "__builtins__")
    }
    if not getattr(module, "__file__", None):
        members |= {"__spec__": None, "__loader__": None}
    return members


@dataclass(frozen=True)
class _GlobalsOf:
    """A stand-in for a function's globals, which unpickles as its module's own dictionary."""

    module: ModuleType

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.module,)


class _Pickler(cloudpickle.Pickler):
    """A pickler that sends `modules` empty, and mends what cloudpickle would lose or refuse."""

    def __init__(self, file: io.BytesIO, modules: set[ModuleType]) -> None:
        super().__init__(file)
        self._modules = modules
        self.globals_ref.update({id(vars(module)): _GlobalsOf(module) for module in modules})

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType) and thing in self._modules:
            return ModuleType, (thing.__name__,)
        if isinstance(thing, CodeType):
            # cloudpickle would drop the name of its file, which errors are to show.
            return marshal.loads, (marshal.dumps(thing),)
        if any(thing is generator for generator in _GLOBAL_GENERATORS):
            # `from random import gauss` is bound to this. A copy would not be seeded.
            return _global_generator, (_GLOBAL_GENERATORS.index(thing),)
        if isinstance(thing, _MEMOISED) and sys.modules.get(thing.__module__) in self._modules:
            return _memoised, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, functools.cached_property):
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        if isinstance(thing, _LOCKS):
            return threading.Lock if isinstance(thing, _LOCKS[0]) else threading.RLock, ()
        return super().reducer_override(thing)


def _global_generator(index: int) -> Any:
    return _GLOBAL_GENERATORS[index]


def _memoised(function: Any, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)
