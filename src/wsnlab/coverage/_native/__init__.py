"""What the kernels need from Numba and LLVM: a safe cache, plain structs and vector lanes."""

from wsnlab.coverage._native.compiler import cache_folder, compiled, inlined, lean, source_digest
from wsnlab.coverage._native.struct import Struct, method, reader

__all__ = [
    "Struct",
    "cache_folder",
    "compiled",
    "inlined",
    "lean",
    "method",
    "reader",
    "source_digest",
]
