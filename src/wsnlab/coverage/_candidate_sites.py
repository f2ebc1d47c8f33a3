"""Candidate sites, the only places where a mobile sensor may be, and finding the nearest."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wsnlab.coverage._mobile_sensors import MAST, RADIUS, X, Y
from wsnlab.native import FloatTable, Ints, Pointer, Struct, compiled, inlined, lean

# How many neighbours of each site the algorithms are told of.
NEARBY = 48
# Sites on one spot are set this many metres apart, which survives any file that we write.
_SEPARATION = 1e-6


class SiteTree(Struct):
    """A k-d tree of the sites in one array, where the middle row of each range splits the rest.

    Attributes:
        rows: x, y and the site's number.
        axis: For each row, 0 if it splits its range by x, and 1 if by y.
        recent: A hash table of recent answers, as rows of x, y and row number, since a search asks
            for the sites' own positions again and again. `scale` is that of `position_hash`.
        stack: Scratch for the ranges that are still to be searched.
    """

    rows: FloatTable
    axis: Ints
    recent: FloatTable
    stack: FloatTable
    scale: float


@dataclass(frozen=True, eq=False)
class CandidateSites:
    """The places where a mobile sensor may be. A sensor is on the site whose `xy` is nearest.

    Attributes:
        xy: The positions that placements use. No two are equal, so sites that share a spot, such as
            two heights on one pole, are set a micrometre apart.
        ids: The sites' names.
        own: For each site, its true x and y, and the radius and the mast that it gives a sensor, or
            NaN where the sensor keeps its own. It is None if that would add nothing to `xy`.
    """

    xy: np.ndarray
    ids: tuple[str, ...] = ()
    own: np.ndarray | None = None

    @classmethod
    def of(cls, xy: np.ndarray, ids: tuple[str, ...], traits: np.ndarray | None) -> Self:
        """Sites from their true positions, their names, and any rows of radius and mast."""
        order = np.lexsort(xy.T)
        # In that order, a site is repeated if it is on the same spot as the one before.
        repeated = np.append(False, (np.diff(xy[order], axis=0) == 0).all(axis=1))[: len(xy)]
        if traits is None and not repeated.any():
            return cls(xy, ids)
        numbers = np.arange(len(xy))
        repeats_before = numbers - np.maximum.accumulate(np.where(repeated, 0, numbers))
        apart = xy.copy()
        # Towards the field's corner at (0, 0), unless that would take them past it.
        apart[order, 0] += repeats_before * np.where(
            xy[order, 0] < len(xy) * _SEPARATION, _SEPARATION, -_SEPARATION
        )
        traits = np.full((len(xy), 2), np.nan) if traits is None else traits
        return cls(apart, ids, np.hstack([xy, traits]))

    @property
    def places(self) -> np.ndarray:
        """The sites' true positions."""
        return self.xy if self.own is None else self.own[:, :2]

    @property
    def spread(self) -> float:
        """The furthest that any site is set from its true position, in metres."""
        return float(np.abs(self.xy - self.places).max(initial=0.0))

    def values(self, column: int) -> np.ndarray:
        """The different values that sites give for `RADIUS` or for `MAST`, in rising order."""
        values = np.empty(0) if self.own is None else self.own[:, column]
        return np.unique(values[~np.isnan(values)])

    def with_site_traits(self, sensors: np.ndarray) -> np.ndarray:
        """A table of sensors, with any radius and mast that each one's site gives it."""
        return self._with_own(sensors, [RADIUS, MAST])

    def as_installed(self, sensors: np.ndarray) -> np.ndarray:
        """`with_site_traits`, with each sensor at its site's true position, to detect from."""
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
        """For each site, the numbers of up to `NEARBY` others, nearest first.

        If there is only one site, it has its own number.
        """
        from scipy.spatial import KDTree

        ranks = range(min(2, len(self.xy)), min(NEARBY + 1, len(self.xy)) + 1)
        return KDTree(self.xy).query(self.xy, list(ranks))[1].astype(np.int32)

    @cached_property
    def tree(self) -> SiteTree:
        """The k-d tree with which compiled code finds the nearest site."""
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
        return SiteTree(
            rows=rows,
            axis=axis,
            recent=np.full((8 << len(rows).bit_length(), 3), -1.0),
            stack=np.empty((64, 3)),
            scale=2.0**40 / max(np.abs(self.xy).max(), 1.0),
        )


@inlined
def position_hash(x: float, y: float, scale: float, salt: int) -> int:
    """A hash of a position, for up to 2^31 rows. `scale` makes coordinates large integers."""
    mixed = (int(x * scale) + salt) * 0x2545F4914F6CDD1D + int(y * scale)
    return ((mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D) >> 32


@lean
def _search(tree: SiteTree, x: float, y: float) -> int:
    """The tree's row for the site nearest to (x, y). In a tie it is the earliest site."""
    rows, stack, depth, best, best_squared = tree.rows, tree.stack, 1, 0, math.inf
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(rows), 0.0
    while depth:
        depth -= 1
        low, high, least_possible = int(stack[depth, 0]), int(stack[depth, 1]), stack[depth, 2]
        while low < high and least_possible <= best_squared:
            middle = (low + high) >> 1
            dx, dy = x - rows[middle, 0], y - rows[middle, 1]
            squared = dx * dx + dy * dy
            if squared < best_squared or (
                squared == best_squared and rows[middle, 2] < rows[best, 2]
            ):
                best, best_squared = middle, squared
            side = dy if tree.axis[middle] else dx
            stack[depth, 0], stack[depth, 1] = (middle + 1, high) if side < 0 else (low, middle)
            stack[depth, 2] = side * side
            low, high = (low, middle) if side < 0 else (middle + 1, high)
            depth += 1
    return best


@inlined
def _nearest(tree: SiteTree, x: float, y: float) -> int:
    """`_search`, through the table of recent answers."""
    recent = tree.recent[position_hash(x, y, tree.scale, 0) & (len(tree.recent) - 1)]
    if recent[0] != x or recent[1] != y:
        recent[0], recent[1], recent[2] = x, y, _search(tree, x, y)
    return int(recent[2])


def snap_to_site(tree: SiteTree, _: int, position: Pointer) -> float:
    """Move the x and y in `position` to the nearest site, and give that site's number."""
    row = _nearest(tree, position[0], position[1])
    position[0], position[1] = tree.rows[row, 0], tree.rows[row, 1]
    return tree.rows[row, 2]


@compiled
def _nearest_each(tree: SiteTree, positions: np.ndarray) -> np.ndarray:
    numbers = np.empty(len(positions), np.int64)
    for n in range(len(positions)):
        numbers[n] = tree.rows[_nearest(tree, positions[n, 0], positions[n, 1]), 2]
    return numbers
