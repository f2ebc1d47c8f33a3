"""The methods of a user's kind that are marked with `numba.njit`.

Numba knows nothing of the user's class. So such a method gets a struct as its `self`, which has the
object's numbers and arrays, and its other compiled methods. A kernel calls the method through a
*routine*, which takes all its arguments from a second struct.
"""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from types import CodeType
from typing import Any, cast

import numpy as np
from numba import literal_unroll, types
from numba.extending import is_jitted, overload

from wsnlab.native import Pointer, fields_of, struct_of, uncached_routine


class CompiledSelf:
    """What the compiled methods of one object get as `self`.

    Attributes:
        methods: The compiled functions of the class that take `self`, by name.
        left_out: The attributes that they name, and that are neither numbers nor arrays.
    """

    def __init__(self, own: object) -> None:
        members = {name: inspect.getattr_static(type(own), name) for name in dir(type(own))}
        self.methods = {name: member for name, member in members.items() if is_jitted(member)}
        named = {name for m in self.methods.values() for name in _names_in(m.py_func.__code__)}
        fields: dict[str, Any] = {}
        self.left_out: list[str] = []
        for name in sorted(named - self.methods.keys()):
            if hasattr(own, name):
                field = _as_field(getattr(own, name))
                if field is None:
                    self.left_out.append(name)
                else:
                    fields[name] = field
        self.struct = struct_of(fields, self.methods)


class Routine:
    """A compiled `score` or `constraints`, with the arrays that it is always called on.

    `call(routine.address, routine.arguments.address, 0, anything)` gives the score, or the sum of
    the violations. It gives NaN if the function raises.
    """

    def __init__(
        self, function: Any, arguments: list[Any], sums_violations: bool, load: str
    ) -> None:
        """`load` keeps it from code that was compiled before the user last changed a global."""
        self.arguments = struct_of({f"argument{n}": one for n, one in enumerate(arguments)})
        self._code = _compiled_routine(
            function, cast(Any, type(self.arguments)), sums_violations, load
        )
        self.address: int = self._code.address


@functools.lru_cache(maxsize=64)
def _compiled_routine(function: Any, arguments: Any, sums_violations: bool, load: str) -> Any:
    reduce = _sum_of_violations if sums_violations else np.float64

    def routine(given: Any, _: int, unused: Pointer) -> float:
        try:
            return reduce(function(*fields_of(given)))
        except Exception:
            return math.nan

    return uncached_routine(routine, arguments)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _as_field(value: Any) -> bool | int | float | np.ndarray | None:
    """A value as a struct can hold it, or None. A list or a tuple of numbers becomes an array."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str | Mapping) or not np.iterable(value):
        return None
    try:
        array = np.ascontiguousarray(value)
    except ValueError:
        return None
    return array if array.dtype.kind in "biufc" else None


def _sum_of_violations(values: Any) -> float:
    """For compiled code: the sum of the parts above 0 of a number, array, tuple or dict."""
    raise NotImplementedError("only compiled code can call this")


@overload(_sum_of_violations)
def _sum_for(values: Any) -> Callable[..., float] | None:
    def of_number(values: Any) -> float:
        value = np.float64(values)
        return max(value, 0.0) if abs(value) < math.inf else math.nan

    def of_array(values: Any) -> float:
        total = 0.0
        for value in values.flat:
            total += _sum_of_violations(value)
        return total

    def of_tuple(values: Any) -> float:
        total = 0.0
        for value in literal_unroll(values):
            total += _sum_of_violations(value)
        return total

    def of_dict(values: Any) -> float:
        total = 0.0
        for value in values.values():
            total += _sum_of_violations(value)
        return total

    for numba_type, implementation in (
        (types.Number | types.Boolean, of_number),
        (types.Array, of_array),
        (types.BaseTuple, of_tuple),
        (types.DictType, of_dict),
    ):
        if isinstance(values, numba_type):
            # Numba compares the two signatures, annotations and all.
            implementation.__annotations__ = _sum_for.__annotations__
            return implementation
    return None
