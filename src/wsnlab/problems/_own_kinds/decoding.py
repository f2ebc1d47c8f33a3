"""Turning a solution's flat vector into the values of a user's variables, in compiled code.

This is the fast version of `Encoding.decode`, and writes into arrays that are made once. A real's
or an integer's coordinate is its distance from its lower bound, a bit is set from 0.5 up, and a
permutation is the order that sorts its coordinates, which are random keys.
"""

from typing import Self

import numpy as np

from wsnlab.native import Bytes, Floats, Ints, IntTable, Pointer, Struct, inlined, lean
from wsnlab.search import BEGIN, END, TYPE, Encoding, VariableType

# Up to so many keys, comparing every pair is quicker than a merge, with its random branches.
_RUN_LENGTH = 64


class Decoder(Struct):
    """The layout of the variables, and the arrays for their values.

    `table` has a row for each variable: its type, and where it begins and ends in the vector. The
    other arrays have an entry for each coordinate, and `low` and `high` are its variable's bounds.
    `decode` leaves a variable's values in its stretch of `reals`, `integers` or `bits`.
    `orders` keeps a second copy of each permutation, which a user's code never sees.
    """

    table: IntTable
    low: Floats
    high: Floats
    reals: Floats
    integers: Ints
    bits: Bytes
    orders: Ints
    scratch: Ints

    @classmethod
    def of(cls, encoding: Encoding) -> Self:
        variables, size = encoding.variables, encoding.dimension
        return cls(
            table=encoding.table,
            low=encoding.joined({name: variable.low for name, variable in variables.items()}),
            high=encoding.joined({name: variable.high for name, variable in variables.items()}),
            reals=np.zeros(size),
            integers=np.zeros(size, np.int64),
            bits=np.zeros(size, np.uint8),
            orders=np.zeros(size, np.int64),
            scratch=np.zeros(size, np.int64),
        )

    def views(self, encoding: Encoding) -> dict[str, np.ndarray]:
        """For each variable, the array in which `decode` leaves its values."""
        by_dtype = {np.float64: self.reals, np.int64: self.integers, np.bool_: self.bits.view(bool)}
        stretches = zip(encoding.variables.items(), encoding.table, strict=True)
        return {
            name: by_dtype[variable.dtype][row[BEGIN] : row[END]].reshape(variable.shape)
            for (name, variable), row in stretches
        }


@lean
def decode(decoder: Decoder, x: Pointer) -> None:
    """Write the values that a vector within its bounds stands for."""
    for row in range(len(decoder.table)):
        if decoder.table[row, TYPE] == VariableType.PERMUTATION:
            begin, end = decoder.table[row, BEGIN], decoder.table[row, END]
            _argsort(x, begin, decoder.orders[begin:end], decoder.scratch[begin:end])
    rewrite_values(decoder, x)


@lean
def rewrite_values(decoder: Decoder, x: Pointer) -> None:
    """Write the values of `x`, which was the last to be decoded, without sorting anything again."""
    low, high, orders = decoder.low, decoder.high, decoder.orders
    reals, integers, bits = decoder.reals, decoder.integers, decoder.bits
    for row in range(len(decoder.table)):
        # Unsigned indices spare each access the test for a negative one.
        begin, end = np.uint64(decoder.table[row, BEGIN]), np.uint64(decoder.table[row, END])
        variable_type = decoder.table[row, TYPE]
        if variable_type == VariableType.REAL:
            for j in range(begin, end):
                reals[j] = min(low[j] + x[j], high[j])
        elif variable_type == VariableType.INTEGER:
            for j in range(begin, end):
                integers[j] = int(min(low[j] + np.floor(x[j]), high[j]))
        elif variable_type == VariableType.BINARY:
            for j in range(begin, end):
                bits[j] = x[j] >= 0.5
        else:
            for j in range(begin, end):
                integers[j] = orders[j]


@inlined
def _argsort(x: Pointer, offset: int, order: np.ndarray, merged: np.ndarray) -> None:
    """Fill `order` with the stable argsort of the keys from `x[offset]` on.

    Short runs are sorted by counting, and then merged in pairs. `merged` is scratch.
    """
    size, width = order.size, _RUN_LENGTH
    for first in range(0, size, width):
        _sort_run(x, offset, order, first, min(first + width, size))
    while width < size:
        for first in range(0, size, 2 * width):
            middle, end = min(first + width, size), min(first + 2 * width, size)
            a, b = first, middle
            for place in range(first, end):
                if a == middle or (b < end and x[offset + order[b]] < x[offset + order[a]]):
                    merged[place], b = order[b], b + 1
                else:
                    merged[place], a = order[a], a + 1
        for place in range(size):
            order[place] = merged[place]
        width *= 2


@inlined
def _sort_run(x: Pointer, offset: int, order: np.ndarray, first: int, end: int) -> None:
    """Fill `order[first:end]` with those same indices, in the order of their keys.

    A key's place is the number of smaller ones, which is counted without a branch. Equal keys take
    the next free places, and so keep their order.
    """
    for place in range(first, end):
        order[place] = -1
    for index in range(first, end):
        key, place = x[offset + index], first
        for other in range(np.uint64(offset + first), np.uint64(offset + end)):
            place += x[other] < key
        while order[place] >= 0:
            place += 1
        order[place] = index
