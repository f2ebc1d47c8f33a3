"""All that touches Numba's internals or LLVM: a safe cache, structs, calls and vector `lanes`."""

from wsnlab.native._callback import Callback
from wsnlab.native._calls import CLOCK, Pointer, address_of, ask, call, uncached_routine
from wsnlab.native._compiler import (
    cache_folder,
    came_from_disk,
    compile_lock,
    compiled,
    inlined,
    lean,
    source_digest,
    stop_caching,
)
from wsnlab.native._shared import shared
from wsnlab.native._struct import (
    Bits,
    BitTable,
    Bytes,
    FixedTable,
    Floats,
    FloatTable,
    Ints,
    ShortTable,
    Struct,
    Words,
    WordTable,
    inline_method,
    method,
    reader,
)

__all__ = [
    "CLOCK",
    "BitTable",
    "Bits",
    "Bytes",
    "Callback",
    "FixedTable",
    "FloatTable",
    "Floats",
    "Ints",
    "Pointer",
    "ShortTable",
    "Struct",
    "WordTable",
    "Words",
    "address_of",
    "ask",
    "cache_folder",
    "call",
    "came_from_disk",
    "compile_lock",
    "compiled",
    "inline_method",
    "inlined",
    "lean",
    "method",
    "reader",
    "shared",
    "source_digest",
    "stop_caching",
    "uncached_routine",
]
