"""The rows of the table: what each sensor that might be chosen would do for each point.

Under a threshold, an option's share of a point is its evidence over the evidence that the fixed
static sensors leave lacking. Under a graded model it is its probability of detection, and a point
weighs as much as those sensors miss of it.
"""

import time

import numpy as np
from scipy import sparse

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._mobile_sensors import ALL_ROUND, VIEW, X, Y
from wsnlab.coverage.siting._bearings import Panorama
from wsnlab.selection import CoverTable, Credit

# A table with more entries, or more options, would take over a gigabyte to search.
MAX_ENTRIES, MAX_OPTIONS = 20_000_000, 1_000_000
# Shares are raised by this part, so that those which just cover a point add up to at least 1.
_ROUNDING = 1e-9


class NoTableError(Exception):
    """The table would pass a limit on its size or its deadline, or would have no rows."""


class Footprint:
    """What one sensor would do for the points in its range, whichever way it faces."""

    def __init__(self, points: np.ndarray, shares: np.ndarray, panorama: Panorama | None) -> None:
        self._points, self._shares, self._panorama = points, shares, panorama

    def bearings(self, least_step: float) -> list[int]:
        """The bearings that are worth trying, at least so many degrees apart."""
        return self._panorama.bearings(least_step) if self._panorama else [0]

    def row(self, bearing: int) -> tuple[np.ndarray, np.ndarray]:
        """The points that it reaches at a bearing, and its share of each."""
        if not self._panorama:
            return self._points, self._shares
        seen = self._panorama.seen(bearing)
        return self._points[seen], self._shares[seen]


class TableBuilder:
    """Collects rows, and raises `NoTableError` when there are too many or time has run out.

    Attributes:
        points: The points that are judged.
        weights: What each point can still earn, as a share of all the weight.
    """

    def __init__(self, deployment: Deployment, deadline: float) -> None:
        self._sensing, self._detector = deployment.sensing, deployment.detector
        self._deadline = deadline
        self.points = points = Demand.of_points(deployment.points)
        scorer = ExactScorer(points, self._detector, deployment.fixed)
        miss = scorer.miss(deployment.static[:0])
        self._initial, graded = scorer.score_of(miss), self._sensing.graded
        self._lacking = np.ones(points.shape) if graded else self._sensing.lacking(miss)
        self.weights = points.weights * (miss if graded else self._lacking > 0) / points.total
        self._rows: list[tuple[np.ndarray, np.ndarray]] = []
        self._entries = 0

    def footprint(self, sensor: np.ndarray, can_turn: bool) -> Footprint:
        """The footprint of a row of a table of sensors. One that cannot turn keeps its bearing."""
        if time.monotonic() > self._deadline:
            raise NoTableError
        (sensor,), view = self._detector.as_detecting(sensor[None]), sensor[VIEW]
        if can_turn:
            sensor[VIEW] = ALL_ROUND
        reached, shares = self._detector.footprint(sensor, self.points)
        still_open = self.weights[reached] > 0
        reached, shares = reached[still_open].astype(np.int32), shares[still_open]
        if not self._sensing.graded:
            evidence = self._sensing.evidence(1 - shares)
            shares = np.minimum(evidence / self._lacking[reached] * (1 + _ROUNDING), 1.0)
            reached, shares = reached[shares > 0], shares[shares > 0]
        if not (can_turn and view < 360):
            return Footprint(reached, shares, None)
        dx, dy = (self.points.xy[reached] - sensor[[X, Y]]).T
        return Footprint(reached, shares, Panorama(dx, dy, view))

    def add(self, points: np.ndarray, shares: np.ndarray) -> None:
        """Add the row of one more option."""
        self._rows.append((points, shares))
        self._entries += len(points)
        if self._entries > MAX_ENTRIES or len(self._rows) > MAX_OPTIONS:
            raise NoTableError

    def table(self) -> CoverTable:
        """The table of all the rows, of which there must be one. They are then let go."""
        points, shares = zip(*self._rows, strict=True)
        self._rows = []
        starts = np.cumsum([0, *map(len, points)], dtype=np.int32)
        entries = np.concatenate(shares), np.concatenate(points), starts
        del points, shares
        matrix = sparse.csr_array(entries, (len(starts) - 1, len(self.weights)))
        credit = Credit.INDEPENDENT if self._sensing.graded else Credit.THRESHOLD
        return CoverTable(matrix, self.weights, self._initial, credit).merged()
