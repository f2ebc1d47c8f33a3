"""What is to be covered in a volume, and the exact probability that sensors miss each part of it.

Sensors come as a *table of sensors*, whose columns are x, y, the radius and then z, in the place
that a mast has on terrain. A point's *miss* is the product of 1 - p over the sensors.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.coverage import ALL_ROUND, MAST, RADIUS, Sensing

# The columns of a table of sensors that hold x, y and z.
XYZ = [0, 1, MAST]


def sensor_table(xyz: np.ndarray, radii: np.ndarray | float) -> np.ndarray:
    """The table of the sensors at these positions."""
    table = np.full((len(xyz), 6), (0, 0, 0, 0, 0, ALL_ROUND))
    table[:, XYZ], table[:, RADIUS] = xyz, radii
    return table


@dataclass(frozen=True, eq=False)
class DemandInSpace:
    """Points to cover, sorted by x. `degrees` is how many sensors each needs, if they differ.

    `given` has all the points in their first order, those with no weight too.
    """

    xyz: np.ndarray
    weights: np.ndarray
    degrees: np.ndarray | None = None
    given: "DemandInSpace | None" = None

    @classmethod
    def of(cls, xyz: np.ndarray, weights: np.ndarray, degrees: np.ndarray | None = None) -> Self:
        """Sort the points, and leave out those with no weight."""
        order = np.argsort(xyz[:, 0], kind="stable")
        order = order[weights[order] > 0]
        given = cls(xyz, weights, degrees)
        return cls(xyz[order], weights[order], None if degrees is None else degrees[order], given)


@dataclass(frozen=True, eq=False)
class Box:
    """A box of that `size` along x, y and z, judged at the centres of its cells or at `demand`."""

    size: tuple[float, float, float]
    cell: float
    demand: DemandInSpace | None = None

    @property
    def cells(self) -> tuple[int, int, int]:
        """The numbers of cells along x, y and z. A cell exists if its centre is in the box."""
        across, along, down = (math.floor(side / self.cell + 0.5) for side in self.size)
        return across, along, down

    def empty_miss(self, sensing: Sensing) -> np.ndarray:
        """The miss with no sensor: one for each point of demand, or indexed by x, y and z."""
        if self.demand:
            return sensing.initial_miss(len(self.demand.xyz), self.demand.degrees)
        return np.ones(self.cells)

    def multiply(self, miss: np.ndarray, sensing: Sensing, sensors: np.ndarray) -> np.ndarray:
        """Multiply each sensor's 1 - p into `miss`, in place, and return it."""
        for sensor in sensors:
            radius, centre = float(sensor[RADIUS]), sensor[XYZ]
            near, (dx, dy, dz) = self._near(centre, radius + sensing.fringe_at(radius))
            miss[near] *= 1 - sensing.detection(np.sqrt(dx * dx + dy * dy + dz * dz), radius)
        return miss

    def footprint(self, sensing: Sensing, sensor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flat numbers of the points that a sensor may detect, and its probability at each."""
        radius = float(sensor[RADIUS])
        near, (dx, dy, dz) = self._near(sensor[XYZ], radius + sensing.fringe_at(radius))
        p = sensing.detection(np.sqrt(dx * dx + dy * dy + dz * dz), radius)
        indices = [axis + span.start for axis, span in zip(np.nonzero(p), near, strict=True)]
        shape = (len(self.demand.xyz),) if self.demand else self.cells
        return np.ravel_multi_index(tuple(indices), shape), p[p > 0]

    def share(self, credit: np.ndarray) -> float:
        """The weighted mean of a number for each point."""
        if self.demand:
            return float((self.demand.weights * credit).sum() / self.demand.weights.sum())
        return float(credit.mean())

    def _near(self, centre: np.ndarray, reach: float) -> tuple[tuple[slice, ...], list[np.ndarray]]:
        """The points that may be within reach, and their offsets from the centre on each axis."""
        if self.demand:
            ends = centre[0] + np.array([-reach, reach]) * 1.001
            first, end = np.searchsorted(self.demand.xyz[:, 0], ends).tolist()
            return (slice(first, end),), list((self.demand.xyz[first:end] - centre).T)
        spans, offsets = [], []
        for middle, count in zip(centre, self.cells, strict=True):
            first = max(int((middle - reach) / self.cell), 0)
            end = min(int((middle + reach) / self.cell) + 1, count)
            spans.append(slice(first, end))
            offsets.append((np.arange(first, end) + 0.5) * self.cell - middle)
        return tuple(spans), list(np.ix_(*offsets))
