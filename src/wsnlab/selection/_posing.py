"""`Posing`: an instance of any kind of problem, put as a problem of selection, and the way back."""

import functools
from abc import ABC, abstractmethod

import numpy as np

from wsnlab.selection._problem import SelectionProblem
from wsnlab.selection._tally import IntegerTable


class Posing(ABC):
    """An instance as a choice of options. A choice's merit is its fitness on that instance.

    Attributes:
        problem: The options and the terms.
        exhaustive: Whether some choice is as good as any solution of the instance. Only then does
            a bound on the choices hold for the instance.
        is_sample: Whether the options are a few of infinitely many, so that it can be `refined`.
    """

    problem: SelectionProblem
    exhaustive: bool = True
    is_sample: bool = False

    @functools.cached_property
    def table(self) -> IntegerTable:
        """The problem's table, in the form that the searches read."""
        return IntegerTable.of(self.problem)

    @abstractmethod
    def candidate(self, options: np.ndarray) -> np.ndarray:
        """The vector with which an algorithm offers a choice to the instance's referee."""

    @abstractmethod
    def placement(self, options: np.ndarray) -> np.ndarray:
        """A choice as a placement, which the instance can score exactly."""

    def refined(
        self, options: np.ndarray, round_number: int, deadline: float
    ) -> "tuple[Posing, np.ndarray] | None":
        """A posing with more options near those of a choice, and that choice in its numbers.

        Each later round looks closer. It is None unless this `is_sample`, or if
        `time.monotonic` passes the `deadline`.
        """
        return None

    def with_missed_points(
        self, options: np.ndarray, round_number: int, deadline: float
    ) -> "tuple[Posing, np.ndarray] | None":
        """A posing with more points where a choice truly leaves gaps, and that choice in it.

        It is None unless the points are samples of lines or polygons that have such gaps, or if
        `time.monotonic` passes the `deadline`.
        """
        return None
