"""The terms of a search: what an algorithm may spend, and what it may know."""

from dataclasses import dataclass, field

import numpy as np


class BudgetSpent(BaseException):
    """Ends a trial normally. It is no `Exception`, so that an algorithm cannot swallow it."""


class OverrunError(Exception):
    """`BudgetSpent` for compiled code, which can raise nothing but an `Exception`."""


@dataclass(frozen=True)
class Budget:
    """At most `evaluations`, and with `patience` at most that many in a row without progress."""

    evaluations: int
    patience: int | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """What an algorithm may read about an instance. `top` bounds the even and odd coordinates."""

    dimension: int
    top: tuple[float, float] = (1.0, 1.0)
    positional: bool = False
    radius: float = 0.0
    uncertainty: float = 0.0
    cell: float = 0.0
    static: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    start: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    targets: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    obstacles: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    preferred: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    elevation: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
