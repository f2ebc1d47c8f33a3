"""All that touches Numba's internals or LLVM.

- `_compiler` has the decorators that compile a function. `_libraries` decides how much work LLVM
  does for each.
- `_stored` keeps compiled code on disk, under a key that `_keys` and `_bytecode` work out. `_turns`
  shares the compiling among processes.
- `_struct` has the records that compiled code works on, and `_memory` special arrays for them.
- `_calls` and `_callback` call compiled code and Python through an address.
- `lanes` has the vector operations of the coverage kernels.
"""

from wsnlab.native._callback import Callback
from wsnlab.native._calls import CLOCK, Pointer, address_of, ask, call, uncached_routine
from wsnlab.native._compiler import (
    came_from_disk,
    compiled,
    inlined,
    lean,
    spliced,
    stop_caching,
)
from wsnlab.native._memory import aligned, shared
from wsnlab.native._struct import (
    Bits,
    BitTable,
    Bytes,
    FixedFloats,
    FixedTable,
    FixedWordTable,
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Shorts,
    ShortTable,
    Struct,
    Words,
    WordTable,
    fields_of,
    inline_method,
    method,
    reader,
    struct_of,
)
from wsnlab.native._turns import WAITING, Step, helped_with, in_any_order

__all__ = [
    "CLOCK",
    "WAITING",
    "BitTable",
    "Bits",
    "Bytes",
    "Callback",
    "FixedFloats",
    "FixedTable",
    "FixedWordTable",
    "FloatTable",
    "Floats",
    "IntTable",
    "Ints",
    "Pointer",
    "ShortTable",
    "Shorts",
    "Step",
    "Struct",
    "WordTable",
    "Words",
    "address_of",
    "aligned",
    "ask",
    "call",
    "came_from_disk",
    "compiled",
    "fields_of",
    "helped_with",
    "in_any_order",
    "inline_method",
    "inlined",
    "lean",
    "method",
    "reader",
    "shared",
    "spliced",
    "stop_caching",
    "struct_of",
    "uncached_routine",
]
