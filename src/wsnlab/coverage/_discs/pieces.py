"""Polygons as small rings, so that a disc has to look at only those near it.

A ring counts with the sign of its direction: an outline runs anticlockwise, and a hole clockwise.
A ring that is cut in two keeps that sign in both halves, which may run along the cut and back.
"""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from wsnlab.coverage._boxes import Boxes
from wsnlab.native import FloatTable, Ints, Struct, inline_method

# A ring with more corners is cut in two.
MAX_CORNERS = 16


class Pieces(Struct):
    """The ground's polygons, cut into small rings.

    Attributes:
        xy, starts: Ring i is `xy[starts[i] : starts[i + 1]]`, and its last corner joins its first.
        index: The rings' bounding boxes.
        area: The area of the polygons, in m².
    """

    xy: FloatTable
    starts: Ints
    index: Boxes
    area: float

    @classmethod
    def of(cls, rings: Sequence[np.ndarray], width: float, height: float) -> Self:
        """Cut up closed rings that lie within a field of that size."""
        parts = [part for ring in rings for part in _cut(ring[:-1])]
        boxes = np.array([(*part.min(axis=0), *part.max(axis=0)) for part in parts], float)
        return cls(
            xy=np.vstack([np.empty((0, 2)), *parts]),
            starts=np.cumsum([0, *map(len, parts)]),
            index=Boxes.of(boxes.reshape(-1, 4), width, height),
            area=sum(_area(ring) for ring in rings),
        )

    @inline_method
    def contain(self, x: float, y: float, found: np.ndarray) -> bool:
        """Whether the rings wind round a point. A point on an edge may be given to either side.

        `found` is scratch, with an entry for each ring.
        """
        xy, turns = self.xy, 0
        for n in range(self.index.around(x, y, 0.0, found)):
            first, end = self.starts[found[n]], self.starts[found[n] + 1]
            ax, ay = xy[end - 1, 0] - x, xy[end - 1, 1] - y
            for corner in range(first, end):
                bx, by = xy[corner, 0] - x, xy[corner, 1] - y
                side = ax * by - ay * bx
                turns += ((ay <= 0 < by) & (side > 0)) - ((by <= 0 < ay) & (side < 0))
                ax, ay = bx, by
        return turns > 0


def _area(ring: np.ndarray) -> float:
    """The signed area of a closed ring, by the shoelace formula."""
    x, y = (ring - ring[0]).T
    return float((x[:-1] * y[1:] - x[1:] * y[:-1]).sum() / 2)


def _cut(ring: np.ndarray) -> Iterator[np.ndarray]:
    """The pieces of a ring, which is halved for as long as that leaves fewer corners in each."""
    if len(ring) > MAX_CORNERS:
        axes = np.argsort(-np.ptp(ring, axis=0), kind="stable").tolist()
        for axis in axes:
            middle = float(np.median(ring[:, axis]))
            halves = [_half(ring, axis, middle, sign) for sign in (1, -1)]
            if max(map(len, halves)) < 0.8 * len(ring):
                yield from (part for half in halves for part in _cut(half))
                return
    if len(ring) > 2:
        yield ring


def _half(ring: np.ndarray, axis: int, middle: float, sign: int) -> np.ndarray:
    """The part of a ring on one side of a line across an axis (Sutherland and Hodgman 1974)."""
    beyond = sign * (ring[:, axis] - middle)
    following, next_beyond = np.roll(ring, -1, axis=0), np.roll(beyond, -1)
    crosses = np.sign(beyond) * np.sign(next_beyond) < 0
    share = np.divide(beyond, beyond - next_beyond, out=np.zeros(len(ring)), where=crosses)
    crossings = ring + share[:, None] * (following - ring)
    crossings[:, axis] = middle
    return np.stack([ring, crossings], axis=1)[np.column_stack([beyond <= 0, crosses])]
