"""SIMD operations for compiled code, on vectors of thirty-two 16-bit integers, the *lanes*.

These are LLVM's portable vector operations: one AVX-512 instruction each, two with AVX2, four with
NEON. A *mask* is an integer whose bit i selects lane i. Nothing here checks bounds.

Each operation is a Numba intrinsic, so its callers leave out the first argument, `typer`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 32
ALL_LANES = 2**LANES - 1
# How many masks `erase` and `restore` take at once.
MASKS = 8
# How many bytes `refill` takes at once.
BLOCK = 128
# How many columns `relax` takes at once, and what marks one that it must pass over.
RELAXED, SETTLED = 16, 2**31 - 1
# The number that `halved` starts from, and the steps in which it halves that once.
HALVING_UNIT, HALVING_STEPS = 2**13, 128

_SHORT, _INT, _LONG = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_SHORT, LANES)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _LanesType("wsnlab.Lanes")


def _pointer(
    context: Any, builder: Any, kind: Any, array: Any, index: Any, length: int = LANES
) -> Any:
    """Emit a pointer to the vector of `length` elements that starts at `array[index]`."""
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    vector = ir.VectorType(context.get_data_type(kind.dtype), length)
    return builder.bitcast(first, vector.as_pointer())


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Emit a call of the LLVM intrinsic of that name."""
    shape = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


def _repeated(builder: Any, value: Any, vector: Any) -> Any:
    """Emit a vector with one value in every lane."""
    value = value if value.type == vector.element else builder.trunc(value, vector.element)
    one = builder.insert_element(vector(None), value, _INT(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT, vector.count)(None))


def _select(builder: Any, mask: Any, vector: Any) -> Any:
    """Emit a copy of the vector with zero in the lanes that the mask lacks."""
    bits = builder.bitcast(builder.trunc(mask, _INT), ir.VectorType(ir.IntType(1), LANES))
    return builder.select(bits, vector, vector.type(None))


@intrinsic
def load(typer: Any, array: Any, index: Any) -> Any:
    """Load `array[index : index + LANES]`, of int16 or uint8, as a vector."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        vector = builder.load(_pointer(context, builder, array, *values), align=1)
        return vector if vector.type == _VECTOR else builder.zext(vector, _VECTOR)

    return _lanes(array, types.int64), emit


@intrinsic
def store(typer: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Store a vector in `array[index : index + LANES]`."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, array, *values[:2])
        narrow = ir.VectorType(context.get_data_type(array.dtype), LANES)
        vector = values[2] if narrow == _VECTOR else builder.trunc(values[2], narrow)
        builder.store(vector, pointer, align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, _lanes), emit


@intrinsic
def plus(typer: Any, left: Any, right: Any) -> Any:
    """Add two vectors, lane by lane. A sum stops at the largest int16 instead of wrapping."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        return _llvm(builder, "llvm.sadd.sat.v32i16", _VECTOR, *values)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def minus(typer: Any, left: Any, right: Any) -> Any:
    """Subtract one vector from another, lane by lane."""
    return _lanes(_lanes, _lanes), lambda context, builder, shape, values: builder.sub(*values)


@intrinsic
def deduct(typer: Any, array: Any, index: Any, amounts: Any, start: Any) -> Any:
    """Subtract `amounts[start:]` from `array[index:]`, over `LANES` uint8, stopping at zero."""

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
def refill(typer: Any, array: Any, originals: Any, start: Any, stop: Any) -> Any:
    """Count the uint8 of `array[start:stop]` above zero, and copy `originals` over them.

    The work goes by whole blocks of `BLOCK`, so the last may reach past `stop`.
    """

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        narrow, wide = (ir.VectorType(kind, BLOCK) for kind in (ir.IntType(8), _SHORT))
        total, stretch = cgutils.alloca_once_value(builder, _LONG(0)), _LONG(255 * BLOCK)
        # A byte can count 255 blocks, and is then added to the total.
        with cgutils.for_range_slice(builder, *values[2:], stretch) as (first, _):
            end, counts = builder.add(first, stretch), cgutils.alloca_once(builder, narrow)
            end = builder.select(builder.icmp_signed("<", end, values[3]), end, values[3])
            builder.store(narrow(None), counts)
            with cgutils.for_range_slice(builder, first, end, _LONG(BLOCK)) as (at, _):
                target, source = (
                    _pointer(context, builder, array, a, at, BLOCK) for a in values[:2]
                )
                left = builder.load(target, align=1)
                ones = _llvm(builder, f"llvm.umin.v{BLOCK}i8", narrow, left, narrow([1] * BLOCK))
                builder.store(builder.add(builder.load(counts), ones), counts)
                builder.store(builder.load(source, align=1), target, align=1)
            found = builder.zext(builder.load(counts), wide)
            found = _llvm(builder, f"llvm.vector.reduce.add.v{BLOCK}i16", _SHORT, found)
            builder.store(builder.add(builder.load(total), builder.zext(found, _LONG)), total)
        return builder.load(total)

    return types.int64(array, originals, types.int64, types.int64), emit


@intrinsic
def keep(typer: Any, mask: Any, lanes: Any) -> Any:
    """A copy of a vector with zero in the lanes that the mask lacks."""
    return _lanes(types.int64, _lanes), lambda _, builder, shape, values: _select(builder, *values)


@intrinsic
def above(typer: Any, lanes: Any, limit: Any) -> Any:
    """The mask of the lanes that are greater than `limit`."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        bits = builder.icmp_signed(">", values[0], _repeated(builder, values[1], _VECTOR))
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
def within(typer: Any, xs: Any, ys: Any, index: Any, x: Any, y: Any, limit: Any) -> Any:
    """The mask of those 64 points from `index` that are within a squared `limit` of (x, y)."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        vector, mask = ir.VectorType(ir.DoubleType(), 16), _LONG(0)
        centre_x, centre_y, most = (_repeated(builder, value, vector) for value in values[3:])
        for part in range(0, 64, 16):
            at = builder.add(values[2], _LONG(part))
            dx, dy = (
                builder.fsub(builder.load(_pointer(context, builder, xs, a, at, 16), align=1), c)
                for a, c in ((values[0], centre_x), (values[1], centre_y))
            )
            square = builder.fadd(builder.fmul(dx, dx), builder.fmul(dy, dy))
            bits = builder.bitcast(builder.fcmp_ordered("<=", square, most), _SHORT)
            mask = builder.or_(mask, builder.shl(builder.zext(bits, _LONG), _LONG(part)))
        return mask

    return types.int64(xs, ys, types.int64, *[types.float64] * 3), emit


@intrinsic
def on_arc(typer: Any, angles: Any, index: Any, middle: Any, half: Any, turn: Any) -> Any:
    """The mask of the int32 `angles` from `index` that are negative, or within `half` of `middle`.

    The difference is measured the shorter way round a circle, whose full turn is `turn`.
    """

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        run = builder.load(_pointer(context, builder, angles, *values[:2]), align=1)
        centre, near, full = (_repeated(builder, value, run.type) for value in values[2:])
        off = _llvm(
            builder, "llvm.abs.v32i32", run.type, builder.sub(run, centre), cgutils.true_bit
        )
        off = _llvm(builder, "llvm.smin.v32i32", run.type, off, builder.sub(full, off))
        bits = builder.icmp_signed("<=", off, near), builder.icmp_signed("<", run, run.type(None))
        return builder.zext(builder.bitcast(builder.or_(*bits), _INT), _LONG)

    return types.int64(angles, *[types.int64] * 4), emit


@intrinsic
def weigh(typer: Any, mask: Any, array: Any, index: Any) -> Any:
    """The sum of the int32 `array[index + lane]` over the lanes of the mask."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        weights = builder.load(_pointer(context, builder, array, *values[1:]), align=1)
        chosen = _select(builder, values[0], weights)
        return builder.zext(_llvm(builder, "llvm.vector.reduce.add.v32i32", _INT, chosen), _LONG)

    return types.int64(types.int64, array, types.int64), emit


@intrinsic
def erase(
    typer: Any, words: Any, low: Any, high: Any, masks: Any, start: Any, wanted: Any, shift: Any
) -> Any:
    """Clear `masks[start + i] << shift` out of the 64 bits `words[low + i]`, `words[high + i]`.

    This is done for each i below both `wanted` and `MASKS`, but all `MASKS` masks are read.
    `words` and `masks` are arrays of uint32.
    """

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        source = _pointer(context, builder, masks, values[3], values[4], MASKS)
        vector = source.type.pointee
        limit, left = (_repeated(builder, value, vector) for value in values[5:])
        taken = builder.icmp_signed("<", vector(list(range(MASKS))), limit)
        bits = builder.select(taken, builder.load(source, align=4), vector(None))
        # In two steps, since a shift by all 32 is undefined.
        right = builder.sub(vector([LANES - 1] * MASKS), left)
        spilt = builder.lshr(builder.lshr(bits, vector([1] * MASKS)), right)
        for at, part in zip(values[1:3], (builder.shl(bits, left), spilt), strict=True):
            pointer = _pointer(context, builder, words, values[0], at, MASKS)
            kept = builder.and_(builder.load(pointer, align=4), builder.not_(part))
            builder.store(kept, pointer, align=4)
        return context.get_dummy_value()

    integer = types.int64
    return types.none(words, integer, integer, masks, integer, integer, integer), emit


@intrinsic
def restore(typer: Any, words: Any, originals: Any, index: Any) -> Any:
    """Copy `MASKS` uint32 from `originals` to `words`, and count the bits that this changes."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        wide = ir.IntType(LANES * MASKS).as_pointer()
        target, source = (
            builder.bitcast(_pointer(context, builder, words, array, values[2]), wide)
            for array in values[:2]
        )
        original = builder.load(source, align=4)
        changed = builder.xor(builder.load(target, align=4), original)
        builder.store(original, target, align=4)
        return builder.trunc(builder.ctpop(changed), _LONG)

    return types.int64(words, originals, types.int64), emit


@intrinsic
def squared(typer: Any, lanes: Any, shift: Any) -> Any:
    """Square each lane, which must hold a byte, and shift it right by so many bits."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        square = builder.mul(values[0], values[0])
        return builder.lshr(square, _repeated(builder, values[1], _VECTOR))

    return _lanes(_lanes, types.int64), emit


@intrinsic
def halved(typer: Any, lanes: Any) -> Any:
    """`HALVING_UNIT`, halved (lane + 2^15) / `HALVING_STEPS` times and rounded down, in each lane.

    The fraction f of a halving is the parabola 1 - f (a - b f), which is within 0.25% of 2^-f.
    """

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        def every(number: int) -> Any:
            return _VECTOR([number] * LANES)

        def times(fraction: Any, factor: Any) -> Any:
            wide = ir.VectorType(_INT, LANES)
            product = builder.mul(builder.zext(fraction, wide), builder.zext(factor, wide))
            return builder.trunc(builder.lshr(product, wide([16] * LANES)), _VECTOR)

        bits = HALVING_STEPS.bit_length() - 1
        fraction = builder.shl(values[0], every(16 - bits))
        a, b = (every(round(share * HALVING_UNIT)) for share in (0.6699, 0.1699))
        fallen = times(fraction, builder.sub(a, times(fraction, b)))
        whole = builder.lshr(builder.xor(values[0], every(-(2**15))), every(bits))
        whole = _llvm(builder, "llvm.umin.v32i16", _VECTOR, whole, every(15))
        return builder.lshr(builder.sub(every(HALVING_UNIT), fallen), whole)

    return _lanes(_lanes), emit


@intrinsic
def no_sums(typer: Any) -> Any:
    """The start of some running sums, for `tally`."""
    return _lanes(), lambda context, builder, shape, values: _VECTOR(None)


@intrinsic
def tally(typer: Any, sums: Any, lanes: Any) -> Any:
    """Add lanes that are not negative to running sums, which are sixteen int32 in a vector."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        wide = ir.VectorType(_INT, LANES // 2)
        so_far, pairs = (builder.bitcast(value, wide) for value in values)
        low = builder.and_(pairs, wide([2**16 - 1] * wide.count))
        high = builder.lshr(pairs, wide([16] * wide.count))
        return builder.bitcast(builder.add(so_far, builder.add(low, high)), _VECTOR)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def total_of(typer: Any, sums: Any) -> Any:
    """The total of the running sums from `tally`."""

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        narrow, wide = (ir.VectorType(kind, LANES // 2) for kind in (_INT, _LONG))
        each = builder.zext(builder.bitcast(values[0], narrow), wide)
        return _llvm(builder, "llvm.vector.reduce.add.v16i64", _LONG, each)

    return types.int64(_lanes), emit


@intrinsic
def relax(
    typer: Any,
    distances: Any,
    settled: Any,
    prices: Any,
    costs: Any,
    first: Any,
    base: Any,
    low_bits: Any,
) -> Any:
    """One step of Dijkstra's algorithm on a dense table. The arrays are int32.

    For each column j with `settled[j]` 0, and not `SETTLED`, `distances[j]` falls to `base +
    costs[first + j] - prices[j]` if that is less. It gives the least of those distances, with j in
    place of its `low_bits`. The number of columns is a multiple of `RELAXED`.
    """

    def emit(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        vector = ir.VectorType(_INT, RELAXED)
        offset, low = (_repeated(builder, value, vector) for value in values[5:])
        count = context.make_array(distances)(context, builder, values[0]).nitems
        least = cgutils.alloca_once_value(builder, vector([SETTLED] * RELAXED))

        def smaller(one: Any, other: Any) -> Any:
            return _llvm(builder, f"llvm.umin.v{RELAXED}i32", vector, one, other)

        with cgutils.for_range_slice(builder, _LONG(0), count, _LONG(RELAXED)) as (at, _):
            pointers = [_pointer(context, builder, distances, a, at, RELAXED) for a in values[:3]]
            row = _pointer(context, builder, costs, values[3], builder.add(at, values[4]), RELAXED)
            known, done, price, cost = (builder.load(p, align=4) for p in (*pointers, row))
            known = smaller(known, builder.or_(builder.add(builder.sub(cost, price), offset), done))
            builder.store(known, pointers[0], align=4)
            columns = builder.add(_repeated(builder, at, vector), vector(list(range(RELAXED))))
            key = builder.or_(builder.or_(builder.and_(known, builder.not_(low)), columns), done)
            builder.store(smaller(builder.load(least), key), least)
        name = f"llvm.vector.reduce.umin.v{RELAXED}i32"
        return builder.zext(_llvm(builder, name, _INT, builder.load(least)), _LONG)

    return types.int64(distances, settled, prices, costs, *[types.int64] * 3), emit
