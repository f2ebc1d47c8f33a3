"""Hashing Python bytecode by what it does, so that docstrings and line numbers change nothing."""

import dis
import functools
import hashlib
import sys
from collections.abc import Sequence
from types import CodeType
from typing import Any, NamedTuple

from wsnlab._cache import read_entry, write_entry

# The bytecode of a module or a class assigns these names, and those assignments are not hashed.
# A function's docstring is in no instruction.
_DOCUMENTATION = "__doc__", "__firstlineno__"


class Code(NamedTuple):
    """A hash of some bytecode, with the globals and the attributes that it reads.

    A global comes with the attributes that are at once looked up in it, as in `("np", "sqrt")`.
    """

    digest: str
    globals: tuple[tuple[str, ...], ...]
    attributes: frozenset[str]


@functools.cache
def read_code(code: CodeType) -> Code:
    """Hash a function, a class or a module with all that it defines, and list what it reads."""
    parts: list[Any] = [code.co_argcount, code.co_varnames, code.co_exceptiontable]
    paths: list[tuple[str, ...]] = []
    attributes: set[str] = set()
    follows_a_global = False
    for instruction in dis.get_instructions(code):
        operation, operand = instruction.opname, _operand(instruction, code)
        if operation == "EXTENDED_ARG":
            continue
        if operation == "STORE_NAME" and instruction.argval in _DOCUMENTATION:
            parts.pop()
            continue
        if isinstance(operand, Code):
            paths += operand.globals
            attributes |= operand.attributes
            operand = operand.digest
        parts.append((operation, operand))
        if operation in ("LOAD_ATTR", "LOAD_METHOD"):
            attributes.add(instruction.argval)
            if follows_a_global:
                paths[-1] += (instruction.argval,)
        else:
            follows_a_global = operation == "LOAD_GLOBAL"
            if follows_a_global:
                paths.append((instruction.argval,))
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()
    return Code(digest, tuple(dict.fromkeys(paths)), frozenset(attributes))


def _operand(instruction: dis.Instruction, code: CodeType) -> Any:
    """An instruction's operand: for a constant or a name, its value and not its index.

    Adding a docstring shifts the indices.
    """
    if instruction.opcode in dis.hasname:
        return instruction.argrepr
    if instruction.arg is None or instruction.opcode not in dis.hasconst:
        return instruction.arg
    constant = code.co_consts[instruction.arg]
    if isinstance(constant, CodeType):
        return read_code(constant)
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def digest_of_sources(sources: Sequence[bytes]) -> str:
    """One hash of the bytecode of these modules. The hash is slow to work out, so it is cached."""
    exact = hashlib.sha256(repr((sys.version, sources)).encode()).hexdigest()
    if not (digest := read_entry(entry := f"sources-{exact[:32]}")):
        modules = [compile(source, "", "exec", optimize=0) for source in sources]
        digest = " ".join(read_code(module).digest for module in modules).encode()
        write_entry(entry, digest)
    return digest.decode()
