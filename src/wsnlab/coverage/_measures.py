"""Calling a user's measure or constraint, from Python and from a kernel.

A *kernel* is the compiled scorer that a search uses. It calls the user's function through the
address `MeasureFunction.routine`, with the arguments in a `Question`. A function compiled by Numba
is called directly. A plain one is reached through a callback into Python, which keeps any error.
"""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numba.extending import is_jitted

from wsnlab._errors import PluginError
from wsnlab.native import (
    Callback,
    FixedTable,
    FloatTable,
    Pointer,
    Struct,
    address_of,
    ask,
    uncached_routine,
)
from wsnlab.plugins import describe
from wsnlab.search import Scene


class Surroundings(Struct):
    """The argument `scene` of a user's measure: what it may read of the problem, in metres.

    It has the field's size, a cell's side, the sensing radius and its uncertainty. `static` and
    `start` are rows of x, y, for the sensors that stay and the mobile ones before they move.
    `obstacles` and `preferred` are rows of x, y, radius and weight. `elevation` is a grid.
    """

    width: float
    height: float
    cell: float
    radius: float
    uncertainty: float
    static: FixedTable
    start: FixedTable
    obstacles: FixedTable
    preferred: FixedTable
    elevation: FixedTable

    @classmethod
    def of(cls, scene: Scene, start: np.ndarray) -> Self:
        same = "cell", "radius", "uncertainty", "static", "obstacles", "preferred", "elevation"
        members = {name: getattr(scene, name) for name in same}
        return cls(width=scene.top[0], height=scene.top[1], start=start, **members)


class Question(Struct):
    """What a measure's compiled routine is called on. The kernel fills in `positions` first."""

    positions: FloatTable
    scene: Surroundings
    callback: int


@dataclass(frozen=True, eq=False)
class MeasureFunction:
    """A user's measure or constraint: `function(positions, scene)`, plain or compiled by Numba."""

    title: str
    function: Callable[[np.ndarray, Surroundings], Any]

    def read(self, positions: np.ndarray, scene: Surroundings) -> float:
        """The function's value. Raises `PluginError` unless that is one finite number."""
        try:
            value = self.function(positions.copy(), scene)
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self.title} raised {describe(error)}") from error
        if not isinstance(value, float):
            value = self._number(value)
        if not math.isfinite(value):
            raise self.refusal("NaN" if math.isnan(value) else "infinity")
        return value

    def excess(self, positions: np.ndarray, scene: Surroundings) -> float:
        """As a constraint: how far its value is above 0, which is the violation."""
        return max(self.read(positions, scene), 0.0)

    def refusal(self, returned: str) -> PluginError:
        return PluginError(f"{self.title} returned {returned}, not a finite number.")

    @property
    def routine(self) -> int:
        """The address of `(question, 0, anything) -> value`, which is NaN if the measure raises."""
        if is_jitted(self.function):
            return self._compiled.address
        return address_of(_in_python, Question)

    def compile(self) -> None:
        """Compile or load `routine`, without calling the measure."""
        _ = self.routine

    def question(self, positions: np.ndarray, scene: Surroundings) -> tuple[Question, Callback]:
        """The arguments for `routine`, and the callback that keeps any error.

        They refer to `positions` itself, so a kernel refills that array before each call.
        """
        callback = Callback(lambda: self.read(positions, scene))
        return Question(positions=positions, scene=scene, callback=callback.address), callback

    def _number(self, value: Any) -> float:
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if isinstance(value, np.ndarray):
            raise self.refusal(f"an array of the shape {value.shape}")
        if not isinstance(value, numbers.Real):
            raise self.refusal(f"{value!r:.60}")
        return float(value)

    @cached_property
    def _compiled(self) -> Any:
        function = self.function

        def routine(k: Question, _: int, points: Pointer) -> float:
            try:
                return np.float64(function(k.positions, k.scene))
            except Exception:
                return math.nan

        try:
            return uncached_routine(routine, Question)
        except Exception as error:
            cause = f"cannot be compiled to give one number: {describe(error)}"
            raise PluginError(f"{self.title} {cause}") from error


def _in_python(k: Question, _: int, points: Pointer) -> float:
    return ask(k.callback)
