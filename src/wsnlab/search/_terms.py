"""The terms of a search: what an algorithm may spend, and what it may know."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from wsnlab.search._encoding import Encoding
from wsnlab.search._front import Tradeoff
from wsnlab.search._variables import Variable


class BudgetSpent(BaseException):
    """Ends a trial normally. It is no `Exception`, so that an algorithm cannot swallow it."""


class OverrunError(Exception):
    """`BudgetSpent` for compiled code, which can raise nothing but an `Exception`."""


class UnusableRowError(ValueError):
    """A row holds NaN or infinity. Compiled code raises this with the row's number alone."""

    def __str__(self) -> str:
        return f"row {self.args[0]} of the population holds NaN or infinity"


# The `evaluations` of a budget that does not limit those.
ENDLESS = 10**15


@dataclass(frozen=True)
class Budget:
    """At most `evaluations`, and with `patience` at most that many in a row without progress.

    With `seconds`, the search also ends when it has run for that long.
    """

    evaluations: int
    patience: int | None = None
    seconds: float | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """What an algorithm may read about an instance.

    Algorithms search flat vectors of `dimension` coordinates, which stand for named `variables`.
    A `positional` scene gives `top` in their place. Its vector has a row for each sensor: x and y
    in metres, and perhaps a bearing, each from 0 to its `top`. A `spatial` one gives both: its only
    variable has a row of x, y and z for each sensor, and all its other points have a z too.

    Lengths are in metres. A part that the problem lacks is 0, empty or None.

    Attributes:
        radius, radii: The mobile sensors' mean sensing radius, and each one's own.
        other_measures: Whether more than the coverage decides the fitness.
        uncertainty: The sensing model's uncertainty in the radius.
        cell: The side of a cell of the grid.
        static, start: Rows of x, y: the sensors that stay, and where the mobile ones begin.
        targets, sinks, candidates: Rows of x, y. Candidates are the sites where a sensor may stand.
        obstacles, preferred: Circular regions, as rows of x, y, radius and weight.
        elevation: The ground's height in each cell, with row 0 in the south.
        bearings: The bearings at the `start`, or NaN.
        link, spacing: The range of a radio link, and the least distance between sensors.
        connectivity: A sensor must reach a sink after the loss of any `connectivity` - 1 others.
        travel: The furthest that a sensor may end from its start, or infinity.
        nearby: For each candidate site, the indices of its nearest others.
        demand: The points to be covered, as rows of x, y and weight.
        walls: Segments that block sight, as rows of x1, y1, x2, y2.
        tradeoff: The measures whose Pareto front is sought.
    """

    dimension: int
    top: tuple[float, ...] = (1.0, 1.0)
    positional: bool = False
    radius: float = 0.0
    other_measures: bool = False
    uncertainty: float = 0.0
    cell: float = 0.0
    static: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    start: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    targets: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    obstacles: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    preferred: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    elevation: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    bearings: np.ndarray | None = None
    link: float = 0.0
    spacing: float = 0.0
    connectivity: int = 1
    travel: float = math.inf
    radii: np.ndarray = field(default_factory=lambda: np.empty(0))
    sinks: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    candidates: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    nearby: np.ndarray = field(default_factory=lambda: np.empty((0, 0), np.int32))
    demand: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    walls: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    tradeoff: Tradeoff | None = None
    variables: Mapping[str, Variable] = field(default_factory=dict)

    @classmethod
    def of(cls, variables: Mapping[str, Variable], **members: Any) -> Self:
        """The scene of a problem with these variables."""
        dimension = sum(variable.size for variable in variables.values())
        return cls(dimension, variables=variables, **members)

    @functools.cached_property
    def encoding(self) -> Encoding:
        """Where each variable lies in the vector."""
        if self.positional:
            return Encoding.of_sensors(self.sensors, self.top)
        return Encoding.in_sequence(self.variables)

    @property
    def upper(self) -> np.ndarray:
        """The upper end of each coordinate, as a new array. The lower is 0."""
        if self.variables:
            return self.encoding.upper.copy()
        return np.resize(self.top, self.dimension)

    @property
    def criteria(self) -> int:
        """How many measures are traded off, or else 1."""
        return len(self.tradeoff.names) if self.tradeoff else 1

    @property
    def sensors(self) -> int:
        """How many rows a vector has."""
        return self.dimension // len(self.top)

    @property
    def spatial(self) -> bool:
        """Whether the vector has a row of x, y and z for each sensor."""
        return len(self.top) == 3 and not self.positional

    @property
    def has_sensor_rows(self) -> bool:
        """Whether each row of the vector says where a sensor is."""
        return self.positional or self.spatial

    @property
    def takes_plans(self) -> bool:
        """Whether an algorithm may submit where each sensor ends, in place of a vector."""
        return bool(len(self.start) and len(self.targets))

    @property
    def beyond_equal_discs(self) -> bool:
        """Whether the problem is more than equal discs that may stand anywhere and cover cells."""
        tables = self.candidates, self.demand, self.walls
        varied = len(self.top) > 2 or (self.radii != self.radii[:1]).any()
        ruled = self.link or self.spacing or self.travel < math.inf
        return bool(ruled or varied or any(map(len, tables)))

    @property
    def opening(self) -> np.ndarray:
        """The `start`, with a column of bearings if sensors have one. NaN is drawn at random."""
        if len(self.top) == 2 or self.spatial:
            return self.start
        return np.insert(self.start, 2, np.nan if self.bearings is None else self.bearings, axis=1)

    @property
    def padded(self) -> int:
        """`dimension`, rounded up to whole rows."""
        return self.dimension + -self.dimension % len(self.top)
