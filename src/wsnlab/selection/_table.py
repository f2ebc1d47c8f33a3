"""The sparse table of a choice, with options as rows and points as columns.

An *option* is one thing that can be chosen, such as one type of sensor on one site at one bearing.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
from scipy import sparse


class Credit(IntEnum):
    """How the shares that the chosen options give a point decide what it earns of its weight."""

    THRESHOLD = 0  # all of it if they add up to 1, and otherwise nothing
    SUM = 1  # their sum, up to 1
    INDEPENDENT = 2  # 1 - ∏(1 - share), as for probabilities of detection
    LARGEST = 3  # the largest of them, as where the nearest site serves a point


@dataclass(frozen=True, eq=False)
class CoverTable:
    """What each option does for each point.

    The *value* of a choice of options is `initial` plus what all the points earn.

    Attributes:
        shares: A row for each option and a column for each point. An entry is above 0 and at most
            1. If a point needs two sensors, each that reaches it gives 1/2.
        weights: The most that each point can earn.
        initial: The value with nothing chosen.
        credit: What a point earns from its shares.
        essential: Under `Credit.LARGEST`, the points that every choice has to reach, if any.
    """

    shares: sparse.csr_array
    weights: np.ndarray
    initial: float = 0.0
    credit: Credit = Credit.THRESHOLD
    essential: np.ndarray | None = None

    @property
    def options(self) -> int:
        """The number of options."""
        return int(self.shares.shape[0])

    @property
    def option_of_entry(self) -> np.ndarray:
        """For each stored entry of `shares`, the number of its row."""
        return np.repeat(np.arange(self.options, dtype=np.int32), np.diff(self.shares.indptr))

    def value(self, options: np.ndarray) -> float:
        """The value of a choice, with no regard to links or capacities."""
        return self.initial + float(self.weights @ self.credits(options))

    def credits(self, options: np.ndarray) -> np.ndarray:
        """The share of its weight that each point earns in a choice."""
        rows, earned = self.shares[options], np.zeros(len(self.weights))
        if self.credit == Credit.LARGEST:
            np.maximum.at(earned, rows.indices, rows.data)
        elif self.credit == Credit.INDEPENDENT:
            missed = np.ones(len(self.weights))
            np.multiply.at(missed, rows.indices, 1 - rows.data)
            earned = 1 - missed
        else:
            earned = np.minimum(rows.sum(axis=0), 1.0)
            if self.credit == Credit.THRESHOLD:
                earned = np.floor(earned + 1e-12)
        return earned

    def merged(self) -> Self:
        """A smaller table, in which every choice has the same value as in this one.

        Points that all options treat alike become one point with their summed weight, and points
        that no option reaches are left out. Equal columns are recognised by two random projections.
        A table with essential points is returned as it is.
        """
        if self.essential is not None:
            return self
        projections = np.random.default_rng(0).random((2, self.options)) @ self.shares
        _, firsts, merged_point = np.unique(
            projections[0] + 1j * projections[1], return_index=True, return_inverse=True
        )
        # The points keep their order, so that those of one option stay near each other in memory.
        kept = np.argsort(firsts)
        kept = kept[projections[0, firsts[kept]] > 0]
        weights = np.bincount(merged_point, self.weights)[kept]
        return replace(self, shares=self.shares[:, firsts[kept]], weights=weights)
