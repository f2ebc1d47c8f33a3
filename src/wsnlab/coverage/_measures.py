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
from typing import Any, NamedTuple, Self

import numpy as np
from numba.extending import is_jitted

from wsnlab._errors import PluginError
from wsnlab.coverage._detection import Links, PathTest
from wsnlab.coverage._mobile_sensors import MAST, X, Y
from wsnlab.native import (
    Callback,
    FixedFloats,
    FixedTable,
    FloatTable,
    Pointer,
    Struct,
    address_of,
    ask,
    inline_method,
    method,
    uncached_routine,
)
from wsnlab.plugins import describe
from wsnlab.search import Scene


class Masts(NamedTuple):
    """How high above the ground the nodes of a network are, which decides their lines of sight.

    Attributes:
        mobile: The mast of each mobile sensor.
        poles: A table of the static sensors, the sinks and the candidate sites. A node at one of
            their positions has that one's mast, unless it is NaN.
        usual: The mast of any other node.
    """

    mobile: np.ndarray = np.empty(0)
    poles: np.ndarray = np.empty((0, 6))
    usual: float = 0.0


class Surroundings(Struct):
    """The argument `scene` of a user's measure: what it may read of the problem, in metres.

    It has the field's size, a cell's side, the mean sensing radius and its uncertainty, each mobile
    sensor's own in `radii`, and the range of a `link`. `static`, `start` and `sinks` are rows of x,
    y. `demand` has rows of x, y and weight, and `walls` of x1, y1, x2, y2. `obstacles` and
    `preferred` are rows of x, y, radius and weight. `elevation` is a grid.
    """

    width: float
    height: float
    cell: float
    radius: float
    uncertainty: float
    link: float
    radii: FixedFloats
    static: FixedTable
    start: FixedTable
    sinks: FixedTable
    demand: FixedTable
    walls: FixedTable
    obstacles: FixedTable
    preferred: FixedTable
    elevation: FixedTable
    _reach: float
    _spatial: bool
    _tests_paths: bool
    _path_test: PathTest
    _mobile_masts: FixedFloats
    _poles: FixedTable
    _usual_mast: float

    @classmethod
    def of(
        cls, scene: Scene, start: np.ndarray, links: Links | None = None, masts: Masts | None = None
    ) -> Self:
        """What a measure may read of that scene, whose sensors link by that rule."""
        same = ["cell", "radius", "uncertainty", "link", "radii", "static", "sinks", "demand"]
        same += ["walls", "obstacles", "preferred", "elevation"]
        path_test, masts = links.path_test if links else None, masts or Masts()
        return cls(
            width=scene.top[0],
            height=scene.top[1],
            start=start,
            _reach=links.reach if links else -1.0,
            _spatial=scene.spatial,
            _tests_paths=path_test is not None,
            _path_test=path_test or PathTest.unused(),
            _mobile_masts=masts.mobile,
            _poles=masts.poles,
            _usual_mast=masts.usual,
            **{name: getattr(scene, name) for name in same},
        )

    @method
    def links(self, positions: np.ndarray) -> np.ndarray:
        """The pairs of these positions that are linked, as rows of two row numbers, smaller first.

        The first rows are taken for the mobile sensors. Others, such as `static` and `sinks`, may
        follow. It applies the link's range and any line of sight, but no other rule.
        """
        count, found = len(positions), 0
        masts, pairs = np.empty(count), np.empty((count * (count - 1) // 2, 2), np.int64)
        for node in range(count if self._tests_paths else 0):
            masts[node] = self._mast_of(node, positions[node, 0], positions[node, 1])
        for one in range(count):
            for other in range(one + 1, count):
                squared = 0.0
                for axis in range(3 if self._spatial else 2):
                    squared += (positions[one, axis] - positions[other, axis]) ** 2
                linked = math.sqrt(squared) <= self._reach
                if linked and self._tests_paths:
                    linked = self._path_test.passes(
                        (float(positions[one, 0]), float(positions[one, 1]), masts[one]),
                        (float(positions[other, 0]), float(positions[other, 1]), masts[other]),
                    )
                if linked:
                    pairs[found, 0], pairs[found, 1], found = one, other, found + 1
        return pairs[:found].copy()

    @inline_method
    def _mast_of(self, node: int, x: float, y: float) -> float:
        for pole in self._poles:
            if pole[X] == x and pole[Y] == y and not math.isnan(pole[MAST]):
                return pole[MAST]
        return self._mobile_masts[node] if node < self._mobile_masts.size else self._usual_mast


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
