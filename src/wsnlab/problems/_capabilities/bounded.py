"""The capability of saying how good any solution can be, for `--bound`."""

from abc import abstractmethod
from typing import Any

from wsnlab.problems._kind import K, Kind
from wsnlab.search import Bound


class Bounded(Kind[K]):
    """A kind that has a bound on its score."""

    @abstractmethod
    def bound(self, instance: Any) -> Bound:
        """How good any solution of one of its instances can be. NaN is no bound."""
