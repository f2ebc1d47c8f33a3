"""Calling compiled routines through an address, as through a C function pointer.

An algorithm reaches its problem's kernel this way, so it is compiled once for all problems, and
without a copy of any kernel inside it. Every routine has one signature: a struct, an integer and a
pointer to doubles in, and a double out.
"""

import ctypes
import functools
import time
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wsnlab.native._compiler import addressable

# A pointer to doubles, indexed like an array that does not know its length.
Pointer = Any

_WORD, _DOUBLE = ir.IntType(64), ir.DoubleType()
_clock = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
# The address of `time.perf_counter`, for `ask`.
CLOCK = ctypes.cast(_clock, ctypes.c_void_p).value or 0


def _shape(kind: Any) -> Any:
    """The Numba signature of a routine on that kind of `Struct`."""
    return types.float64(kind._numba_type_, types.int64, types.CPointer(types.float64))


@functools.cache
def _routine(function: Callable[..., float], kind: Any) -> Any:
    """Compile a routine once, and keep it so that its address stays valid."""
    return addressable(function, _shape(kind))


def address_of(function: Callable[..., float], kind: Any) -> int:
    """Compile `function(struct, integer, pointer) -> float`, and return its address.

    `kind` is the class of `Struct` that the function is given.
    """
    return _routine(function, kind).address


def uncached_routine(function: Callable[..., float], kind: Any) -> Any:
    """Compile a routine that calls a user's code, with the signature of `address_of`.

    The result has an `address`, which is valid only while the result is kept. It is compiled with
    Numba's default options, since the user's function would inherit any others.
    """
    return numba.cfunc(_shape(kind))(function)


@intrinsic
def call(typer: Any, address: Any, struct: Any, integer: Any, floats: Any) -> Any:
    """Call the routine at `address` on the struct at `struct`, with an array or a `Pointer`."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        kinds = [_WORD.as_pointer(), _WORD, _DOUBLE.as_pointer()]
        routine = builder.inttoptr(values[0], ir.FunctionType(_DOUBLE, kinds).as_pointer())
        data = values[3]
        if isinstance(floats, types.Array):
            data = context.make_array(floats)(context, builder, data).data
        return builder.call(routine, [builder.inttoptr(values[1], kinds[0]), values[2], data])

    return types.float64(types.int64, types.int64, types.int64, floats), emit


@intrinsic
def ask(typer: Any, address: Any) -> Any:
    """Call Python at the address of a `Callback`, or `time.perf_counter` at `CLOCK`.

    An address cannot be compiled into cached code, so structs carry them.
    """

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        pointer = ir.FunctionType(_DOUBLE, []).as_pointer()
        return builder.call(builder.inttoptr(values[0], pointer), [])

    return types.float64(types.int64), emit
