"""Numba's code libraries, changed so that LLVM optimises each function only once.

Numba optimises every function and makes machine code of it, and then does both again for the copy
that it links into each caller. A function that only compiled code calls needs neither, and gets a
`LinkedLibrary`. Any other gets an `EntryLibrary`.
"""

from collections.abc import Sequence
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary

_ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"


class EntryLibrary(JITCodeLibrary):
    """Machine code that is called from Python, or through its address."""

    def _optimize_functions(self, module: Any) -> None:
        """Optimise as Numba does, but set up no passes for functions that are only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def needed_environments(self, environments: Sequence[Any]) -> tuple[Any, ...]:
        """The environments that the code still reads. Loading one imports its function's module."""
        text = str(self._final_module)
        return tuple(each for each in environments if text.count(each.env_name) > 1)

    def serialize_using_object_code(self) -> Any:
        """Serialise the machine code without the LLVM code, since nothing links to it."""
        values = (*self._final_module.functions, *self._final_module.global_variables)
        defined = [value.name for value in values if not value.is_declaration]
        return self.name, self._get_compiled_object(), defined

    @classmethod
    def _unserialize(cls, codegen: Any, state: Any) -> Any:
        name, machine_code, defined = state
        library = cls(codegen, name)
        library.enable_object_caching()
        library._set_compiled_object(machine_code)
        library._finalize_final_module()
        codegen._engine._defined_symbols.update(defined)
        return library


class LinkedLibrary(EntryLibrary):
    """LLVM code that is optimised, and becomes machine code, only as part of its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Give the engine only the variables in which Numba keeps each function's environment."""
        self._finalize_dynamic_globals()
        variables = self._codegen._create_empty_module(self.name)
        for name in (variable.name for variable in self._final_module.global_variables):
            if name.startswith(_ENVIRONMENT_PREFIX):
                variable = ir.GlobalVariable(variables, ir.IntType(8).as_pointer(), name)
                variable.linkage, variable.initializer = "common", variable.value_type(None)
        self._codegen._add_module(llvm.parse_assembly(str(variables)))
        self._codegen._engine.finalize_object()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def needed_environments(self, environments: Sequence[Any]) -> tuple[Any, ...]:
        """Keep every environment, since the code has not been optimised yet."""
        return tuple(environments)

    def serialize_using_object_code(self) -> Any:
        return self.serialize_using_bitcode()

    @classmethod
    def _unserialize(cls, codegen: Any, state: Any) -> Any:
        name, _, bitcode = state
        library = cls(codegen, name)
        library._final_module = llvm.parse_bitcode(bitcode)
        library._finalize_final_module()
        return library


class EntryCompiler(compiler.Compiler):
    """Numba's pipeline, ending in an `EntryLibrary`."""

    library_class: type[EntryLibrary] = EntryLibrary

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


class LinkedCompiler(EntryCompiler):
    """Numba's pipeline, ending in a `LinkedLibrary`."""

    library_class = LinkedLibrary
