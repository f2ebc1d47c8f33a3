"""A spatial index that finds which of many fixed rectangles meet a square."""

import math
from typing import Self

import numpy as np

from wsnlab.native import FloatTable, Ints, Struct, inline_method


class Boxes(Struct):
    """Rectangles, each listed in every square bucket that it meets.

    Attributes:
        boxes: Rows of west, south, east and north.
        per_metre: One over the side of a bucket.
        starts, members: Buckets are numbered row by row, and bucket b has the boxes
            `members[starts[b] : starts[b + 1]]`, in rising order.
    """

    boxes: FloatTable
    per_metre: float
    columns: int
    rows: int
    starts: Ints
    members: Ints

    @classmethod
    def of(cls, boxes: np.ndarray, width: float, height: float) -> Self:
        """Index the boxes on a field of that size.

        A bucket's side is at least the root mean square of the boxes' sides, so a box meets few.
        """
        within, count = boxes.clip(0, (width, height, width, height)), max(len(boxes), 1)
        usual_side = math.sqrt(((within[:, 2:] - within[:, :2]) ** 2).sum() / count / 2)
        per_metre = 1 / max(
            usual_side, math.sqrt(width * height / count), max(width, height) / count
        )
        columns, rows = int(width * per_metre) + 1, int(height * per_metre) + 1
        west, south, east, north = (within * per_metre).astype(np.int64).T
        across = east - west + 1
        sizes = across * (north - south + 1)
        owners = np.repeat(np.arange(len(boxes)), sizes)
        places = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
        up, right = np.divmod(places, across[owners])
        buckets = (south[owners] + up) * columns + west[owners] + right
        order = np.argsort(buckets, kind="stable")
        return cls(
            boxes=boxes,
            per_metre=per_metre,
            columns=columns,
            rows=rows,
            starts=np.searchsorted(buckets[order], np.arange(rows * columns + 1)),
            members=owners[order],
        )

    @classmethod
    def of_circles(cls, circles: np.ndarray, width: float, height: float) -> Self:
        """Index the squares around circles that are given as rows of x, y and radius."""
        centres, radii = circles[:, :2], circles[:, 2:]
        return cls.of(np.hstack([centres - radii, centres + radii]), width, height)

    @inline_method
    def around(self, x: float, y: float, reach: float, found: np.ndarray) -> int:
        """Find the boxes that come within `reach` of (x, y) along both axes.

        It writes their numbers to `found`, and gives how many they are.
        """
        west, south, count = self._column(x - reach), self._row(y - reach), 0
        for row in range(south, self._row(y + reach) + 1):
            for column in range(west, self._column(x + reach) + 1):
                bucket = np.uint64(row * self.columns + column)
                for at in range(self.starts[bucket], self.starts[bucket + np.uint64(1)]):
                    box = np.uint64(self.members[np.uint64(at)])
                    left, low = self.boxes[box, 0], self.boxes[box, 1]
                    apart = max(left - x, x - self.boxes[box, 2], low - y, y - self.boxes[box, 3])
                    # A box that is in several of these buckets is taken in the first.
                    first = (column == west) | (self._column(left) == column)
                    if (apart <= reach) & first & ((row == south) | (self._row(low) == row)):
                        found[np.uint64(count)] = box
                        count += 1
        return count

    @inline_method
    def _column(self, x: float) -> int:
        return int(min(max(x * self.per_metre, 0.0), self.columns - 1.0))

    @inline_method
    def _row(self, y: float) -> int:
        return int(min(max(y * self.per_metre, 0.0), self.rows - 1.0))
