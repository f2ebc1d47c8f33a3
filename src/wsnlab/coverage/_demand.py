"""Weighted points to cover in place of a grid, and finding those near a sensor.

The points are sorted into square buckets with about one point each, so a query looks only at the
buckets that a sensor's range overlaps. A point's *number* is its place in that sorted order, and
not its row in the user's file.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wsnlab.coverage._ground import Ground
from wsnlab.native import Floats, Ints, Struct, compiled, inline_method


class Buckets(Struct):
    """Points sorted into square buckets, which are numbered row by row.

    Bucket b has the points from `starts[b]` up to `starts[b + 1]`. `per_metre` is the number of
    buckets along one metre.
    """

    x: Floats
    y: Floats
    starts: Ints
    per_metre: float
    columns: int
    rows: int

    @inline_method
    def at(self, x: float, y: float) -> tuple[int, int]:
        """The row and the column of the bucket that is nearest to (x, y)."""
        row = int(min(max(y * self.per_metre, 0.0), self.rows - 1.0))
        return row, int(min(max(x * self.per_metre, 0.0), self.columns - 1.0))

    @inline_method
    def gather(self, x: float, y: float, reach: float, found: np.ndarray) -> int:
        """Write to `found` the numbers of the points within reach, and give how many they are.

        Points that are beyond reach only by rounding are included. `found` needs one entry more
        than there are points, since each is written before it is tested.
        """
        reach, count = reach * (1 + 1e-9), 0
        (south, west), (north, east) = self.at(x - reach, y - reach), self.at(x + reach, y + reach)
        for row in range(south * self.columns, (north + 1) * self.columns, self.columns):
            for point in range(self.starts[row + west], self.starts[row + east + 1]):
                dx, dy = self.x[np.uint64(point)] - x, self.y[np.uint64(point)] - y
                found[np.uint64(count)] = point
                count += dx * dx + dy * dy <= reach * reach
        return count


@dataclass(frozen=True, eq=False)
class Demand:
    """Weighted points to be covered.

    Attributes:
        xy, weights: The points, in the order of their `buckets`.
        numbers: Each point's index among those that it was made from.
        offset: For points that stand for a grid's cells, where in its cell each lies: 0.5 at the
            centre, or 0 at the corner. It is 0 for a user's points too. At 0, the binary model also
            covers a point whose distance from a sensor is exactly the radius.
        degrees: How many sensors each point needs, or None if all need the same number.
    """

    xy: np.ndarray
    weights: np.ndarray
    numbers: np.ndarray
    buckets: Buckets
    offset: float
    degrees: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        xy: np.ndarray,
        weights: np.ndarray,
        ground: Ground,
        offset: float = 0.0,
        degrees: np.ndarray | None = None,
    ) -> Self:
        """Sort points on that ground into buckets. Points with no weight are left out."""
        numbers = np.flatnonzero(weights > 0)
        degrees = None if degrees is None else degrees[weights > 0]
        xy, weights, sides = xy[weights > 0], weights[weights > 0], (ground.width, ground.height)
        per_metre = 1 / max(math.sqrt(math.prod(sides) / len(xy)), max(sides) / len(xy))
        columns, rows = (int(side * per_metre) + 1 for side in sides)
        column, row = np.minimum(xy * per_metre, (columns - 1, rows - 1)).astype(np.int64).T
        bucket = row * columns + column
        order = np.argsort(bucket, kind="stable")
        buckets = Buckets(
            x=xy[order, 0],
            y=xy[order, 1],
            starts=np.searchsorted(bucket[order], np.arange(rows * columns + 1)),
            per_metre=per_metre,
            columns=columns,
            rows=rows,
        )
        degrees = None if degrees is None else degrees[order]
        return cls(
            xy[order], weights[order].astype(float), numbers[order], buckets, offset, degrees
        )

    @classmethod
    def of_cells(cls, ground: Ground, most: int | None = None) -> Self:
        """A point for each cell that has weight, or an even sample of about `most` of them."""
        row, column = np.nonzero(ground.weights)
        if most and len(row) > most:
            # The multiples of two irrational numbers pick cells evenly, and in no straight rows.
            chosen = (0.7548776662 * column + 0.5698402910 * row) % 1 < most / len(row)
            row, column = row[chosen], column[chosen]
        xy = (np.column_stack([column, row]) + ground.offset) * ground.cell
        return cls.of(xy, ground.weights[row, column], ground, ground.offset)

    @classmethod
    def of_points(cls, points: "Ground | Demand") -> "Demand":
        """A `Demand` as it is, or a grid's cells as one."""
        return points if isinstance(points, Demand) else cls.of_cells(points)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.weights.shape

    @cached_property
    def total(self) -> float:
        """The weight of all the points."""
        return float(self.weights.sum())

    @cached_property
    def table(self) -> np.ndarray:
        """The points as rows of x, y and weight."""
        return np.column_stack([self.xy, self.weights])

    def within(self, x: float, y: float, reach: float) -> np.ndarray:
        """The numbers of the points within reach of (x, y), or beyond it only by rounding."""
        return _within(self.buckets, x, y, reach)


@compiled
def _within(buckets: Buckets, x: float, y: float, reach: float) -> np.ndarray:
    found = np.empty(buckets.x.size + 1, np.int64)
    return found[: buckets.gather(x, y, reach, found)]
