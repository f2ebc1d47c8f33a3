"""Thirty-two 16-bit integers as one value.

These are LLVM's portable vector operations: one AVX-512 instruction each, two with AVX2, four
with NEON. A *mask* is an integer whose bit i speaks of lane i. Nothing here checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 32
ALL_LANES = 2**LANES - 1

_SHORT, _INT, _LONG = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_SHORT, LANES)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _LanesType("wsnlab.Lanes")


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(first, vector.as_pointer())


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    shape = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


def _select(builder: Any, mask: Any, vector: Any) -> Any:
    bits = builder.bitcast(builder.trunc(mask, _INT), ir.VectorType(ir.IntType(1), LANES))
    return builder.select(bits, vector, vector.type(None))


@intrinsic
def load(typer: Any, array: Any, index: Any) -> Any:
    """`array[index : index + LANES]`, of int16 or uint8."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        vector = builder.load(_pointer(context, builder, array, *values), align=1)
        return vector if vector.type == _VECTOR else builder.zext(vector, _VECTOR)

    return _lanes(array, types.int64), emit


@intrinsic
def store(typer: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array[index : index + LANES] = lanes`."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, array, *values[:2])
        narrow = ir.VectorType(context.get_data_type(array.dtype), LANES)
        vector = values[2] if narrow == _VECTOR else builder.trunc(values[2], narrow)
        builder.store(vector, pointer, align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, _lanes), emit


@intrinsic
def plus(typer: Any, left: Any, right: Any) -> Any:
    """The sum, which stops at the largest int16 instead of wrapping."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        return _llvm(builder, "llvm.sadd.sat.v32i16", _VECTOR, *values)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def minus(typer: Any, left: Any, right: Any) -> Any:
    """The difference."""
    return _lanes(_lanes, _lanes), lambda context, builder, shape, values: builder.sub(*values)


@intrinsic
def deduct(typer: Any, array: Any, index: Any, amounts: Any, start: Any) -> Any:
    """Subtract a run of `amounts` from a run of `array`, both of uint8, stopping at zero."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, array, *values[:2])
        left = builder.load(pointer, align=1)
        right = builder.load(_pointer(context, builder, amounts, *values[2:]), align=1)
        builder.store(
            _llvm(builder, "llvm.usub.sat.v32i8", left.type, left, right), pointer, align=1
        )
        return context.get_dummy_value()

    return types.none(array, types.int64, amounts, types.int64), emit


@intrinsic
def keep(typer: Any, mask: Any, lanes: Any) -> Any:
    """The lanes in the mask, and zero in the others."""
    return _lanes(types.int64, _lanes), lambda _, builder, shape, values: _select(builder, *values)


@intrinsic
def above(typer: Any, lanes: Any, limit: Any) -> Any:
    """The mask of the lanes that are greater than `limit`."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        one = builder.insert_element(_VECTOR(None), builder.trunc(values[1], _SHORT), _INT(0))
        limits = builder.shuffle_vector(one, one, ir.VectorType(_INT, LANES)(None))
        bits = builder.icmp_signed(">", values[0], limits)
        return builder.zext(builder.bitcast(bits, _INT), _LONG)

    return types.int64(_lanes, types.int64), emit


@intrinsic
def count(typer: Any, mask: Any) -> Any:
    """How many lanes the mask holds."""
    return types.int64(types.int64), lambda _, builder, shape, values: builder.ctpop(values[0])


@intrinsic
def first(typer: Any, mask: Any) -> Any:
    """The lowest lane of a mask that is not empty."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def weigh(typer: Any, mask: Any, array: Any, index: Any) -> Any:
    """The sum of the int32 `array[index + lane]` over the lanes of the mask."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        weights = builder.load(_pointer(context, builder, array, *values[1:]), align=1)
        chosen = _select(builder, values[0], weights)
        return builder.zext(_llvm(builder, "llvm.vector.reduce.add.v32i32", _INT, chosen), _LONG)

    return types.int64(types.int64, array, types.int64), emit
