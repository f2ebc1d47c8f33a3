"""Points to cover in place of a grid, and their exact score."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wsnlab.coverage._detector import Detector
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import RADIUS, X, Y
from wsnlab.native import Floats, Ints, Struct, compiled, inline_method


class Buckets(Struct):
    """Points, sorted into square buckets row by row. Bucket b has those from `starts[b]` on."""

    x: Floats
    y: Floats
    starts: Ints
    per_metre: float
    columns: int
    rows: int

    @inline_method
    def at(self, x: float, y: float) -> tuple[int, int]:
        """The row and the column of the nearest bucket."""
        row = int(min(max(y * self.per_metre, 0.0), self.rows - 1.0))
        return row, int(min(max(x * self.per_metre, 0.0), self.columns - 1.0))

    @inline_method
    def gather(self, x: float, y: float, reach: float, found: np.ndarray) -> int:
        """Put in `found` those within reach, and a hair beyond, and give their number."""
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
    """Weighted points, in the order of their `buckets`.

    `offset` is that of the ground whose cells they are, and 0 for a user's points, which makes
    the binary model d <= r.
    """

    xy: np.ndarray
    weights: np.ndarray
    buckets: Buckets
    offset: float

    @classmethod
    def of(cls, xy: np.ndarray, weights: np.ndarray, ground: Ground, offset: float = 0.0) -> Self:
        """Points with no weight are left out."""
        xy, weights, sides = xy[weights > 0], weights[weights > 0], (ground.width, ground.height)
        per_metre = 1 / max(math.sqrt(math.prod(sides) / len(xy)), max(sides) / len(xy))
        columns, rows = (int(side * per_metre) + 1 for side in sides)
        column, row = np.minimum(xy * per_metre, (columns - 1, rows - 1)).astype(np.int64).T
        order = np.argsort(bucket := row * columns + column, kind="stable")
        buckets = Buckets(
            x=xy[order, 0],
            y=xy[order, 1],
            starts=np.searchsorted(bucket[order], np.arange(rows * columns + 1)),
            per_metre=per_metre,
            columns=columns,
            rows=rows,
        )
        return cls(xy[order], weights[order].astype(float), buckets, offset)

    @classmethod
    def of_cells(cls, ground: Ground, most: int | None = None) -> Self:
        """The points at which a ground is judged, or an even sample of about `most` of them."""
        row, column = np.nonzero(ground.weights)
        if most and len(row) > most:
            # The multiples of two irrational numbers pick cells evenly, and in no straight rows.
            chosen = (0.7548776662 * column + 0.5698402910 * row) % 1 < most / len(row)
            row, column = row[chosen], column[chosen]
        xy = (np.column_stack([column, row]) + ground.offset) * ground.cell
        return cls.of(xy, ground.weights[row, column], ground, ground.offset)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.weights.shape

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def table(self) -> np.ndarray:
        """Rows of x, y, weight."""
        return np.column_stack([self.xy, self.weights])

    def detected(self, detector: Detector, sensor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points that a sensor may detect from where it stands, and its probability at each."""
        near = _near(self.buckets, sensor[X], sensor[Y], detector.reach(sensor[RADIUS]))
        p = detector.chances(sensor, self.buckets.x[near], self.buckets.y[near])
        return near[p > 0], p[p > 0]


class DemandScorer:
    """Scores tables of sensors, beside those that are `fixed`."""

    def __init__(self, demand: Demand, detector: Detector, fixed: np.ndarray) -> None:
        self._demand, self._detector, self._fixed = demand, detector, fixed

    def score(self, sensors: np.ndarray) -> float:
        return self.score_of(self.miss(sensors))

    def score_of(self, miss: np.ndarray) -> float:
        """The covered share of the weight, or under `sigmoid` the mean probability."""
        return float((self._demand.weights * self._worth(miss)).sum() / self._demand.total)

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """prod(1 - p) over all sensors, for each point."""
        return self._fold(self._fixed_miss.copy(), sensors)

    def contributions(self, sensors: np.ndarray) -> np.ndarray:
        """How much lower the score would be without each."""
        found = [self._demand.detected(self._detector, s) for s in self._detector.acting(sensors)]
        # Those that are certain of a point are counted apart, so that each can be divided out.
        certain, rest, losses = np.zeros(self._demand.shape, int), self._fixed_miss.copy(), []
        for near, p in found:
            certain[near] += p == 1
            rest[near] *= np.where(p == 1, 1.0, 1 - p)
        for near, p in found:
            present = rest[near] * (certain[near] == 0)
            absent = rest[near] / np.where(p == 1, 1.0, 1 - p) * (certain[near] == (p == 1))
            losses.append(self._demand.weights[near] @ (self._worth(present) - self._worth(absent)))
        return np.array(losses) / self._demand.total

    @cached_property
    def _fixed_miss(self) -> np.ndarray:
        return self._fold(np.ones(self._demand.shape), self._fixed)

    def _fold(self, miss: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        for sensor in self._detector.acting(sensors):
            near, p = self._demand.detected(self._detector, sensor)
            miss[near] *= 1 - p
        return miss

    def _worth(self, miss: np.ndarray) -> np.ndarray:
        sensing = self._detector.sensing
        return 1 - miss if sensing.graded else 1.0 * (1 - miss >= sensing.threshold)


@compiled
def _near(buckets: Buckets, x: float, y: float, reach: float) -> np.ndarray:
    found = np.empty(buckets.x.size + 1, np.int64)
    return found[: buckets.gather(x, y, reach, found)]
