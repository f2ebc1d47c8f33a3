"""The four types of variable, of which a problem's solution is made.

An algorithm searches flat vectors whose coordinates lie between 0 and an upper end. A variable
says how wide its coordinates are, and which values they stand for.
"""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wsnlab._errors import InputError
from wsnlab._limits import MAX_DIMENSION

# Solutions are stored as doubles, which hold every integer up to about 9e15.
LARGEST_BOUND = 1e15


class VariableType(IntEnum):
    """The type of a variable, as compiled code tells it."""

    REAL = 0
    INTEGER = 1
    BINARY = 2
    PERMUTATION = 3


class Variable(ABC):
    """An array of values with a `shape`. `low` and `high` are its bounds, of the same shape."""

    _type: ClassVar[VariableType]
    dtype: ClassVar[Any]
    shape: tuple[int, ...]
    size: int
    low: np.ndarray
    high: np.ndarray

    def __init__(self, shape: int | Sequence[int], low: ArrayLike, high: ArrayLike) -> None:
        self.shape = self._checked_shape(shape)
        self.size = math.prod(self.shape)
        self.low, self.high = self._checked_bound("low", low), self._checked_bound("high", high)
        if (reversed_bounds := self.low > self.high).any():
            at = int(reversed_bounds.argmax())
            raise self._error(
                f"low is above high at index {at}: {self.low.flat[at]:g} > {self.high.flat[at]:g}"
            )

    def __repr__(self) -> str:
        low, high = (b.flat[0] if np.ptp(b) == 0 else "..." for b in (self.low, self.high))
        return f"{type(self).__name__}({self.shape}, {low}, {high})"

    @abstractmethod
    def _widths(self) -> np.ndarray:
        """The upper end of each coordinate, in the variable's shape."""

    @abstractmethod
    def _values(self, coordinates: np.ndarray) -> np.ndarray:
        """The values that coordinates of the variable's shape stand for."""

    def _checked_shape(self, shape: Any) -> tuple[int, ...]:
        lengths = tuple(shape) if isinstance(shape, tuple | list) and shape else (shape,)
        for length in lengths:
            if isinstance(length, bool) or not isinstance(length, numbers.Integral) or length < 1:
                raise self._error(f"a shape is whole numbers from 1 on, not {shape!r:.60}")
        if (size := math.prod(map(int, lengths))) > MAX_DIMENSION:
            raise self._error(f"{size:,} values are past the limit of {MAX_DIMENSION:,}")
        return tuple(map(int, lengths))

    def _checked_bound(self, name: str, given: Any) -> np.ndarray:
        try:
            bound = np.asarray(given, float)
        except (TypeError, ValueError):
            raise self._error(f"{name} must be a number or an array, not {given!r:.60}") from None
        if not (np.abs(bound) <= LARGEST_BOUND).all():
            raise self._error(f"{name} must be finite, and no larger than {LARGEST_BOUND:g}")
        if self.dtype is not np.float64 and (bound % 1).any():
            raise self._error(f"{name} must be whole numbers, not {given!r:.60}")
        try:
            return np.broadcast_to(bound.astype(self.dtype), self.shape)
        except ValueError:
            cause = f"{name} has the shape {bound.shape}, which does not broadcast to {self.shape}"
            raise self._error(cause) from None

    def _error(self, cause: str) -> InputError:
        return InputError(f"{type(self).__name__}: {cause}")


class Real(Variable):
    """`Real(shape, low, high)`: floats between two bounds, which broadcast to the shape.

    A coordinate is the value less `low`.

    `ga` and `annealing` change it by a Gaussian step of `sigma` per cent of the range.

    >>> wsnlab.Real((40, 3), 0, [100, 100, 30]).high[0].tolist()
    [100.0, 100.0, 30.0]
    """

    _type = VariableType.REAL
    dtype = np.float64

    def _widths(self) -> np.ndarray:
        # Algorithms divide by the width, so a value that is fixed gets one all the same.
        return np.where(self.high > self.low, self.high - self.low, 1.0)

    def _values(self, coordinates: np.ndarray) -> np.ndarray:
        return np.minimum(self.low + coordinates, self.high)


class Integer(Variable):
    """`Integer(shape, low, high)`: whole numbers, with both bounds included.

    The value is `low` plus the whole part of the coordinate, so that all are equally likely.

    `ga` and `annealing` change it as they do a `Real`, by at least 1.

    >>> wsnlab.Integer(12, 1, 3)
    Integer((12,), 1, 3)
    """

    _type = VariableType.INTEGER
    dtype = np.int64

    def _widths(self) -> np.ndarray:
        return self.high - self.low + 1.0

    def _values(self, coordinates: np.ndarray) -> np.ndarray:
        return np.minimum(self.low + coordinates.astype(np.int64), self.high)


class Binary(Variable):
    """`Binary(shape)`: booleans. A coordinate runs from 0 to 1, and is true from 0.5 on.

    `ga` and `annealing` flip bits, and `annealing` also exchanges two that are unlike.

    >>> wsnlab.Binary((4, 5)).size
    20
    """

    _type = VariableType.BINARY
    dtype = np.bool_

    def __init__(self, shape: int | Sequence[int]) -> None:
        super().__init__(shape, 0, 1)

    def __repr__(self) -> str:
        return f"Binary({self.shape})"

    def _widths(self) -> np.ndarray:
        return np.ones(self.shape)

    def _values(self, coordinates: np.ndarray) -> np.ndarray:
        return coordinates >= 0.5


class Permutation(Variable):
    """`Permutation(n)`: the numbers 0 to n - 1, in some order.

    The coordinates are random keys (Bean 1994), from 0 to 1: the value is their `argsort`.

    `ga` and `annealing` change it by a reversal, a move or a swap. `ga` uses order crossover.

    >>> wsnlab.Permutation(8).shape
    (8,)
    """

    _type = VariableType.PERMUTATION
    dtype = np.int64

    def __init__(self, n: int) -> None:
        if isinstance(n, tuple | list):
            raise self._error(f"n is one whole number, not {n!r:.60}")
        (length,) = self._checked_shape(n)
        super().__init__(length, 0, length - 1)

    def __repr__(self) -> str:
        return f"Permutation({self.size})"

    def _widths(self) -> np.ndarray:
        return np.ones(self.shape)

    def _values(self, coordinates: np.ndarray) -> np.ndarray:
        return np.argsort(coordinates, kind="stable")


# These three are functions, so that a variable shows a user no more than its shape and its bounds.
def type_of(variable: Variable) -> VariableType:
    """A variable's type, for compiled code."""
    return variable._type


def widths_of(variable: Variable) -> np.ndarray:
    """The upper end of each of a variable's coordinates, flat."""
    return variable._widths().ravel()


def values_of(variable: Variable, coordinates: np.ndarray) -> np.ndarray:
    """The array of values that a variable's flat coordinates stand for."""
    return np.asarray(variable._values(coordinates.reshape(variable.shape)))
