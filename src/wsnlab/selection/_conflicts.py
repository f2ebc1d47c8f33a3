"""Which options cannot be chosen together.

An option is one thing that may be chosen, such as a sensor at a candidate site, and has a number.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np


class Conflicts(Protocol):
    """A symmetric relation between options, of which a choice may hold no related pair.

    `ConflictPairs` lists it in an array. The methods ask for only a part of it at a time, so a
    caller with too many pairs to list can work out each part when it is asked for.
    """

    def with_option(self, option: int) -> np.ndarray:
        """The numbers of the options that conflict with this one, which may be among them."""

    def among(self, options: np.ndarray, limit: int) -> np.ndarray:
        """The conflicting pairs among these options, as rows of two positions in `options`.

        If there are so many that they would fill about `limit` entries, it may give none.
        """


@dataclass(frozen=True, eq=False)
class ConflictPairs:
    """Conflicts as a plain array, with a row of two different option numbers for each."""

    pairs: np.ndarray = field(default_factory=lambda: np.empty((0, 2), int))

    def with_option(self, option: int) -> np.ndarray:
        first, second = self.pairs.T
        return np.concatenate([second[first == option], first[second == option]])

    def among(self, options: np.ndarray, limit: int) -> np.ndarray:
        pairs = self.pairs[np.isin(self.pairs, options).all(axis=1)]
        if pairs.size >= limit:
            return pairs[:0]
        order = np.argsort(options)
        return order[np.searchsorted(options, pairs, sorter=order)]
