"""The sparse table of a maximum coverage problem, with options as rows and points as columns.

An *option* is one way to place a sensor, such as one type of sensor on one candidate site.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class CoverTable:
    """What each option does for each point, and how many options may be chosen.

    A choice is an array of option numbers. Its coverage is `initial` plus the weight of the points
    for which the chosen options' shares add up to 1.

    Attributes:
        shares: A row for each option and a column for each point. An entry, above 0 and at most 1,
            is the share of what the point needs that the option gives. If a point needs two
            sensors, each that reaches it gives 1/2.
        weights: Each point's positive share of the whole weight. With `initial`, they add up to at
            most 1.
        groups: For each option, the number of the quota that it counts towards.
        quotas: For each group, the most options that may be chosen from it.
        initial: The coverage with nothing chosen.
        partial_credit: Whether a point that gets only part of what it needs counts for that part
            of its weight, and not for nothing.
    """

    shares: sparse.csr_array
    weights: np.ndarray
    groups: np.ndarray
    quotas: np.ndarray
    initial: float = 0.0
    partial_credit: bool = False

    @cached_property
    def members(self) -> list[np.ndarray]:
        """For each group, the numbers of its options."""
        return [np.flatnonzero(self.groups == group) for group in range(len(self.quotas))]

    def only(self, options: np.ndarray) -> Self:
        """A table of just these options, which are numbered anew in the order given."""
        return replace(self, shares=self.shares[options], groups=self.groups[options])

    def merged(self) -> Self:
        """A smaller table, in which every choice has the same coverage as in this one.

        Points that all options treat alike become one point with their summed weight, and points
        that no option reaches are left out. Equal columns are recognised by two random projections.
        """
        projections = np.random.default_rng(0).random((2, self.shares.shape[0])) @ self.shares
        _, firsts, merged_point = np.unique(
            projections[0] + 1j * projections[1], return_index=True, return_inverse=True
        )
        reached = projections[0, firsts] > 0
        weights = np.bincount(merged_point, self.weights)[reached]
        return replace(self, shares=self.shares[:, firsts[reached]], weights=weights)
