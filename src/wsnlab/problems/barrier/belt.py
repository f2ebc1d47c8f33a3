"""The geometry of a barrier: chains of sensors across a belt, and the gaps that break them.

Intruders cross the belt from south to north. In a *chain*, neighbours are at most 2r apart, the
first sensor reaches the west edge, and the last the east edge. A *gap* is the length by which one
of those distances is too long. This is the plain version, from which reported results come.
"""

import math
from dataclasses import dataclass

import numpy as np

from wsnlab.problems.targets.geometry import TOLERANCE, distances


@dataclass(frozen=True)
class Belt:
    """A belt that `degree` chains must cross, of sensors with that radius. Lengths are metres."""

    width: float
    height: float
    radius: float
    degree: int = 1

    @property
    def shortest_chain(self) -> int:
        """The fewest sensors that span the belt."""
        return max(math.ceil((self.width - TOLERANCE) / (2 * self.radius)), 1)

    def least_gaps(self, positions: np.ndarray) -> tuple[float, list[list[int]]]:
        """The least total gap in `degree` chains that share no sensor, and those chains.

        It is an assignment: each sensor, and each of `degree` copies of the west edge, is given the
        sensor or the copy of the east edge that comes next. A sensor in no chain is given itself.
        """
        from scipy.optimize import linear_sum_assignment

        count, x = len(positions), positions[:, 0]
        gaps = np.full((count + self.degree,) * 2, self.width)
        gaps[:count, :count] = distances(positions, positions) - 2 * self.radius
        gaps[count:, :count] = x - self.radius
        gaps[:count, count:] = (self.width - self.radius - x)[:, None]
        gaps[gaps <= TOLERANCE] = 0.0
        # Of chains with no gap, those with the fewest sensors are preferred, for the maps.
        rows, following = linear_sum_assignment(gaps + TOLERANCE / 1e4 * (1 - np.eye(len(gaps))))
        chains = []
        for sensor in following[count:].tolist():
            chains.append(chain := list[int]())
            while sensor < count:
                chain.append(sensor)
                sensor = int(following[sensor])
        return float(gaps[rows, following].sum()), chains

    def line(self, y: float) -> np.ndarray:
        """The positions of the shortest chain, evenly spaced along a line from west to east."""
        x = (np.arange(self.shortest_chain) + 0.5) * self.width / self.shortest_chain
        return np.column_stack([x, np.full(len(x), y)])
