"""Candidate sites: the only places where a mobile sensor may stand, and finding the nearest."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wsnlab.coverage._mobile_sensors import MAST, RADIUS, X, Y
from wsnlab.native import FloatTable, Ints, Pointer, Struct, compiled, inlined, lean

NEARBY = 48
# In metres. It outlasts a trip through any file that we write.
_APART = 1e-6


class Tree(Struct):
    """A k-d tree in an array: the middle row of each range splits the rest along its `axis`.

    Rows are x, y and the site's number. `known` keeps recent answers as rows of x, y, row, since a
    search asks for the sites' own positions again and again. `stack` is scratch.
    """

    rows: FloatTable
    axis: Ints
    known: FloatTable
    stack: FloatTable
    scale: float


@dataclass(frozen=True, eq=False)
class CandidateSites:
    """Candidate sites. A sensor is on the one whose `xy` is nearest, so no two have the same.

    Attributes:
        own: Rows of x, y, radius and mast, as a table of sensors starts. The position is where the
            candidate really is, and a radius or a mast is NaN where the sensor keeps its own. It
            is None if that would add nothing to `xy`.
    """

    xy: np.ndarray
    ids: tuple[str, ...] = ()
    own: np.ndarray | None = None

    @classmethod
    def of(cls, xy: np.ndarray, ids: tuple[str, ...], traits: np.ndarray | None) -> Self:
        """From places, and rows of radius and mast. Candidates on one spot are set a hair apart."""
        order = np.lexsort(xy.T)
        repeated = np.append(False, (np.diff(xy[order], axis=0) == 0).all(axis=1))[: len(xy)]
        if traits is None and not repeated.any():
            return cls(xy, ids)
        numbers = np.arange(len(xy))
        earlier = numbers - np.maximum.accumulate(np.where(repeated, 0, numbers))
        apart = xy.copy()
        # Towards the field's corner at (0, 0), unless that would take them past it.
        apart[order, 0] += earlier * np.where(xy[order, 0] < len(xy) * _APART, _APART, -_APART)
        traits = np.full((len(xy), 2), np.nan) if traits is None else traits
        return cls(apart, ids, np.hstack([xy, traits]))

    @property
    def places(self) -> np.ndarray:
        """Where each really is."""
        return self.xy if self.own is None else self.own[:, :2]

    @property
    def spread(self) -> float:
        """How far any has been moved from its place, to tell it from another."""
        return float(np.abs(self.xy - self.places).max(initial=0.0))

    def values(self, column: int) -> np.ndarray:
        """The different radii, or masts, that candidates have of their own."""
        values = np.empty(0) if self.own is None else self.own[:, column]
        return np.unique(values[~np.isnan(values)])

    def equipped(self, sensors: np.ndarray) -> np.ndarray:
        """A table of sensors, with the radius and the mast of the candidate that each is on."""
        return self._with_own(sensors, [RADIUS, MAST])

    def in_place(self, sensors: np.ndarray) -> np.ndarray:
        """`equipped`, and with each sensor where its candidate really is, to detect from there."""
        return self._with_own(sensors, [X, Y, RADIUS, MAST])

    def _with_own(self, sensors: np.ndarray, columns: list[int]) -> np.ndarray:
        if self.own is None:
            return sensors
        own, sensors = self.own[self.nearest(sensors)][:, columns], sensors.copy()
        sensors[:, columns] = np.where(np.isnan(own), sensors[:, columns], own)
        return sensors

    def nearest(self, positions: np.ndarray) -> np.ndarray:
        """The number of the site that is nearest to each position. In a tie it is the first."""
        return _nearest_each(self.tree, np.array(positions[:, :2], float, order="C"))

    @cached_property
    def nearby(self) -> np.ndarray:
        """For each, the numbers of up to `NEARBY` others, nearest first. Alone, it has its own."""
        from scipy.spatial import KDTree

        ranks = range(min(2, len(self.xy)), min(NEARBY + 1, len(self.xy)) + 1)
        return KDTree(self.xy).query(self.xy, list(ranks))[1].astype(np.int32)

    @cached_property
    def tree(self) -> Tree:
        firsts = np.unique(self.xy, axis=0, return_index=True)[1]
        rows, axis = np.column_stack([self.xy[firsts], firsts]), np.zeros(len(firsts), np.int64)
        ranges = [(0, len(rows))]
        while ranges:
            low, high = ranges.pop()
            if high - low > 1:
                part, middle = rows[low:high], (low + high) // 2
                axis[middle] = np.ptp(part[:, :2], axis=0).argmax()
                part[:] = part[part[:, axis[middle]].argsort(kind="stable")]
                ranges += [(low, middle), (middle + 1, high)]
        return Tree(
            rows=rows,
            axis=axis,
            known=np.full((8 << len(rows).bit_length(), 3), -1.0),
            stack=np.empty((64, 3)),
            scale=2.0**40 / max(np.abs(self.xy).max(), 1.0),
        )


@inlined
def scrambled(x: float, y: float, scale: float, salt: int) -> int:
    """A hash of a position, for a table of up to 2^31 rows."""
    mixed = (int(x * scale) + salt) * 0x2545F4914F6CDD1D + int(y * scale)
    return ((mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D) >> 32


@lean
def _search(tree: Tree, x: float, y: float) -> int:
    rows, stack, depth, best, least = tree.rows, tree.stack, 1, 0, math.inf
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(rows), 0.0
    while depth:
        depth -= 1
        low, high, gap = int(stack[depth, 0]), int(stack[depth, 1]), stack[depth, 2]
        while low < high and gap <= least:
            middle = (low + high) >> 1
            dx, dy = x - rows[middle, 0], y - rows[middle, 1]
            d = dx * dx + dy * dy
            if d < least or (d == least and rows[middle, 2] < rows[best, 2]):
                best, least = middle, d
            side = dy if tree.axis[middle] else dx
            stack[depth, 0], stack[depth, 1] = (middle + 1, high) if side < 0 else (low, middle)
            stack[depth, 2] = side * side
            low, high = (low, middle) if side < 0 else (middle + 1, high)
            depth += 1
    return best


@inlined
def _nearest(tree: Tree, x: float, y: float) -> int:
    """The tree's row for the candidate site that is nearest to a position."""
    known = tree.known[scrambled(x, y, tree.scale, 0) & (len(tree.known) - 1)]
    if known[0] != x or known[1] != y:
        known[0], known[1], known[2] = x, y, _search(tree, x, y)
    return int(known[2])


def stand(tree: Tree, _: int, spot: Pointer) -> float:
    """Move a position to the nearest candidate site, and give that site's number."""
    row = _nearest(tree, spot[0], spot[1])
    spot[0], spot[1] = tree.rows[row, 0], tree.rows[row, 1]
    return tree.rows[row, 2]


@compiled
def _nearest_each(tree: Tree, positions: np.ndarray) -> np.ndarray:
    numbers = np.empty(len(positions), np.int64)
    for n in range(len(positions)):
        numbers[n] = tree.rows[_nearest(tree, positions[n, 0], positions[n, 1]), 2]
    return numbers
