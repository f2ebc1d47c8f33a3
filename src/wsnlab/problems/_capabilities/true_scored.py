"""The base class for a kind of problem that has a true score beside the one judged on a grid.

The *true score* comes from the exact area that the sensors' discs cover, and not from a count of
cells. It shows how much of a result is owed to fitting the grid.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from wsnlab.problems._kind import K, Kind, Seeds

TrueScorer = Callable[[np.ndarray, Mapping[str, float]], float]


class TrueScored(Kind[K]):
    """A kind whose score has a closed form on the ground itself, in some of its settings."""

    @property
    @abstractmethod
    def has_true_score(self) -> bool:
        """Whether this setting has a true score."""

    @property
    @abstractmethod
    def uses_exact_area(self) -> bool:
        """Whether the study's own score is the true one."""

    @abstractmethod
    def true_scorer(self, seeds: Seeds) -> TrueScorer:
        """A function from a stored placement and its measures to its true score, in that run.

        It needs none of the users' code.
        """
