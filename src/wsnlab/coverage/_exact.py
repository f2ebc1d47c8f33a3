"""The plain float64 formula, from which every reported score comes."""

import math
from collections.abc import Iterator

import numpy as np

from wsnlab.coverage._detector import Detector
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import MAST, RADIUS, X, Y
from wsnlab.coverage._sensing import SIGMOID, Law, Patch, detect, patched
from wsnlab.coverage._sight import in_sight
from wsnlab.native import compiled

# Larger grids are scored in bands of rows, and their static sensors anew each time.
BAND_CELLS = 2**22
_FLAT = None, 0.0, 0.0


class ExactScorer:
    """Scores tables of sensors beside the `fixed` ones, with each cell cut `split` ways a side.

    The parts of a cell keep its weight.
    """

    def __init__(
        self, ground: Ground, detector: Detector, fixed: np.ndarray, split: int = 1
    ) -> None:
        self._ground, self._detector, self._split = ground, detector, split
        self._sensing, self._static = detector.sensing, fixed
        self._band_rows = max(1, BAND_CELLS // (ground.shape[1] * split**2))
        self._static_miss: np.ndarray | None = None

    def score(self, sensors: np.ndarray) -> float:
        """The weighted share of covered cells, or under `sigmoid` the mean probability."""
        return self._share(self._bands(sensors))

    def score_of(self, miss: np.ndarray) -> float:
        """`score`, to the last digit, from what `miss` gave."""
        firsts = range(0, len(miss), self._band_rows)
        bands = (slice(first, first + self._band_rows) for first in firsts)
        return self._share((rows, miss[rows]) for rows in bands)

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """prod(1 - p) over all sensors, for each cell."""
        sensors = np.vstack([self._static, sensors])
        return self.fold(self._blank(self._ground.shape[0]), 0, sensors, lazy=False)

    def _share(self, bands: Iterator[tuple[slice, np.ndarray]]) -> float:
        total = sum(
            _tally(miss, self._ground.weights[rows], self._split, self._sensing.law)
            for rows, miss in bands
        )
        return total / (self._ground.total * self._split**2)

    def _bands(self, mobile: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        rows = self._ground.shape[0]
        for first in range(0, rows, self._band_rows):
            miss = self._static_miss
            if miss is None:
                miss = self._blank(min(self._band_rows, rows - first))
                self.fold(miss, first, self._static, lazy=True)
            if rows <= self._band_rows:
                self._static_miss, miss = miss, miss.copy()
            yield slice(first, first + self._band_rows), self.fold(miss, first, mobile, lazy=True)

    def _blank(self, rows: int) -> np.ndarray:
        return np.ones((rows * self._split, self._ground.shape[1] * self._split))

    def fold(self, miss: np.ndarray, first: int, sensors: np.ndarray, lazy: bool) -> np.ndarray:
        """Multiply sensors into the rows from `first` on. `lazy` passes over covered cells."""
        sensing, detector, cell = self._sensing, self._detector, self._ground.cell
        enough = sensing.threshold if lazy and not sensing.graded else np.inf
        step, first, sensors = cell / self._split, first * self._split, detector.acting(sensors)
        terms, relief = (miss, first, step, sensing.law), detector.relief
        if not detector.needs_patches(sensors):
            sight = relief and (relief.heights, float(relief.target_height), relief.drop(cell))
            _multiply(*terms, sensing.fringe, sensors, None, enough, *(sight or _FLAT))
            return miss
        band = range(first, first + len(miss)), range(miss.shape[1])
        for sensor in sensors:
            fringe = sensing.fringe_at(float(sensor[RADIUS]))
            patch = detector.patch(sensor, step, *band)
            _multiply(*terms, fringe, sensor[None], patch, enough, *_FLAT)
        return miss


@compiled
def _multiply(
    miss: np.ndarray,
    first_row: int,
    cell: float,
    law: Law,
    fringe: float,
    sensors: np.ndarray,
    patch: Patch | None,
    enough: float,
    heights: np.ndarray | None,
    lift: float,
    drop: float,
) -> None:
    """Multiply each sensor's 1 - p into a band of cells, passing over those covered `enough`."""
    rows, columns = miss.shape
    for sensor in range(len(sensors)):
        x, y, radius = sensors[sensor, X], sensors[sensor, Y], sensors[sensor, RADIUS]
        reach = radius + fringe + cell
        own_row, own_column = int(y / cell), int(x / cell)
        south = max(first_row, int((y - reach) / cell))
        for row in range(south, min(first_row + rows, int((y + reach) / cell) + 1)):
            dy = (row + law.offset) * cell - y
            half = math.sqrt(max(reach * reach - dy * dy, 0.0))
            band = miss[row - first_row]
            west = max(0, int((x - half) / cell))
            for column in range(west, min(columns, int((x + half) / cell) + 1)):
                if 1 - band[column] >= enough:
                    continue
                dx = (column + law.offset) * cell - x
                if patch is not None:
                    p = patched(patch, row, column)
                else:
                    p = detect(law, math.sqrt(dx * dx + dy * dy), radius)
                if heights is not None and p:
                    origin = own_row * columns + own_column
                    up, right, mast = row - own_row, column - own_column, sensors[sensor, MAST]
                    p *= in_sight(heights, columns, origin, up, right, mast, lift, drop)
                band[column] *= 1 - p


@compiled
def _tally(miss: np.ndarray, weights: np.ndarray, split: int, law: Law) -> float:
    total = 0.0
    worth = np.empty(miss.shape[1])
    for row in range(len(weights)):
        worth[:] = 0.0
        for part in range(split):
            band = miss[row * split + part]
            for column in range(band.size):
                p = 1 - band[column]
                worth[column] += p if law.model == SIGMOID else 1.0 * (p >= law.threshold)
        for column in range(weights.shape[1]):
            parts = 0.0
            for part in range(split):
                parts += worth[column * split + part]
            total += weights[row, column] * parts
    return total
