"""Compiled functions in the disk cache, in place of Numba's own index and data files.

An entry is named by a hash of the function and all that it reaches, so it is never out of date. It
is a pickle of three things: the class of the function's code library, the outside symbols that the
code needs, and Numba's own serialised result.
"""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from wsnlab._cache import read_entry, write_entry
from wsnlab._garbage import fewer_collections
from wsnlab.native._keys import key_of
from wsnlab.native._libraries import LinkedLibrary
from wsnlab.native._turns import turn_to_compile


class StoredCode(NullCache):
    """The disk cache of one function, with an entry for each signature.

    Numba calls `load_overload` and `save_overload`, always inside `loading_or_compiling`.
    """

    def __init__(self, function: FunctionType, options: Mapping[str, Any]) -> None:
        self._function, self._options = function, options
        self._names: dict[Any, str | None] = {}

    @contextmanager
    def loading_or_compiling(self, signature: Any) -> Iterator[None]:
        """Work out the entry's name, and if the cache lacks it, hold its lock among processes."""
        with fewer_collections():
            self._names[signature] = name = self._name_of_entry(signature)
            with turn_to_compile(name) if name and not read_entry(name) else nullcontext():
                yield

    def _name_of_entry(self, signature: Any) -> str | None:
        arguments, result = sigutils.normalize_signature(signature)
        key = key_of(self._function, self._options, (tuple(arguments), result))
        module = self._function.__module__.rpartition(".")[2]
        return f"{module}.{self._function.__name__}-{key}" if key else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function from the cache, or None if it has to be compiled."""
        name = self._names[signature]
        if not (name and (content := read_entry(name))):
            return None
        library_class, symbols, payload = pickle.loads(content)
        rtsys.initialize(context)
        # Refreshing imports all that compiling could need, which is slow. It is needed only if a
        # symbol is missing, or if the code is LLVM code that a caller is about to be compiled with.
        if library_class is LinkedLibrary or not all(map(llvm.address_of_symbol, symbols)):
            context.refresh()
        # Numba rebuilds a library as whatever class its code generator names.
        codegen = context.codegen()
        codegen._library_class = library_class
        try:
            return CompileResult._rebuild(context, *payload)
        finally:
            del codegen._library_class

    def save_overload(self, signature: Any, result: Any) -> None:
        """Store a compiled function, unless it has no key or holds an address of this process."""
        name, library, module = self._names[signature], result.library, result.library._final_module
        if not name or library.has_dynamic_globals:
            return
        symbols = [
            value.name
            for value in (*module.functions, *module.global_variables)
            if value.is_declaration and not value.name.startswith("llvm.")
        ]
        *payload, environments = result._replace(type_annotation="")._reduce()
        payload.append(library.needed_environments(environments))
        write_entry(name, serialize.dumps((type(library), symbols, payload)))
