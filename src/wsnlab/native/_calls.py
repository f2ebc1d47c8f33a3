"""Calls through an address.

An algorithm reaches its problem's kernel this way, so it is compiled once for all problems, and
without a copy of any kernel inside it.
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
CLOCK = ctypes.cast(_clock, ctypes.c_void_p).value or 0


def _shape(kind: Any) -> Any:
    return types.float64(kind._numba_type_, types.int64, types.CPointer(types.float64))


@functools.cache
def _routine(function: Callable[..., float], kind: Any) -> Any:
    return addressable(function, _shape(kind))


def address_of(function: Callable[..., float], kind: Any) -> int:
    """Compile `function(struct, integer, pointer) -> float` for that kind of `Struct`."""
    return _routine(function, kind).address


def uncached_routine(function: Callable[..., float], kind: Any) -> Any:
    """As `address_of`, for one that calls a user's code. Its `address` lasts as long as it does.

    It has Numba's default options, since the user's function would inherit any others.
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
