"""The exact scorer, from which every reported score of a grid or of demand points comes.

A point's *miss* is the probability that no sensor detects it: the product of 1 - p over the
sensors, in float64, in the order of their table. The sensing model turns a miss into a *credit*
from 0 to 1, and the score is the weighted mean of the credits. Each p comes from the `Detector`.

Demand points are worked on with NumPy, sensor by sensor. A grid has far more points, so it goes
through the compiled loops of `_exact_cells`.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._detection import Detector
from wsnlab.coverage._exact_cells import total_credit, visit_cells
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._sight import Viewsheds

# To bound the memory, a grid with more cells is scored in bands of rows.
BAND_CELLS = 2**22


class ExactScorer:
    """Scores tables of sensors on some points, together with the `fixed` sensors.

    On a grid, each cell can be judged in `split` by `split` parts, which keep its weight.
    """

    def __init__(
        self, points: Ground | Demand, detector: Detector, fixed: np.ndarray, split: int = 1
    ) -> None:
        self._points, self._detector, self._fixed, self._split = points, detector, fixed, split
        self._sensing = detector.sensing
        self._band_rows = max(1, BAND_CELLS // (points.shape[-1] * split**2))

    def score(self, sensors: np.ndarray) -> float:
        """The covered share of the weight, or under a graded model the mean probability."""
        if isinstance(self._points, Demand):
            return self.score_of(self.miss(sensors))
        return self._score_of_bands(self._band_misses(sensors))

    def score_of(self, miss: np.ndarray) -> float:
        """`score`, to the last digit, from each point's miss."""
        points = self._points
        if isinstance(points, Demand):
            return float((points.weights * self._sensing.credit(miss)).sum() / points.total)
        return self._score_of_bands((rows, miss[rows]) for rows in self._bands(len(miss)))

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """Each point's miss with these sensors and the fixed ones."""
        if isinstance(self._points, Demand):
            return self.multiply(self._fixed_miss.copy(), sensors)
        everyone = np.vstack([self._fixed, sensors])
        return self.multiply(self._undetected(self._points.shape[0]), everyone)

    def multiply(
        self,
        miss: np.ndarray,
        sensors: np.ndarray,
        first_row: int = 0,
        skip_covered: bool = False,
        viewsheds: Mapping[float, Viewsheds] | None = None,
    ) -> np.ndarray:
        """Multiply each sensor's 1 - p into `miss`, in place, and return it.

        On a grid, `miss` may be a band of rows that starts at `first_row`. With `skip_covered`,
        cells that have reached the threshold are left as they are, which changes no score.
        `viewsheds` has, by the height of the mast, any caches that can save tracing sight lines.
        """
        if isinstance(self._points, Demand):
            for reached, p in self._footprints(self._points, sensors):
                miss[reached] *= 1 - p
            return miss
        enough = self._sensing.threshold if skip_covered and not self._sensing.graded else np.inf
        cell, first_row = self._detector.ground.cell / self._split, first_row * self._split
        rows, columns = range(first_row, first_row + len(miss)), range(miss.shape[1])
        batches = self._detector.on_cells(sensors, cell, rows, columns, viewsheds or {})
        for batch, detector in batches:
            visit_cells(batch, detector, miss, first_row, enough)
        return miss

    @cached_property
    def _fixed_miss(self) -> np.ndarray:
        """The miss that the fixed sensors leave. A grid's is good for `score` alone."""
        if isinstance(self._points, Demand):
            miss = self._sensing.initial_miss(len(self._points.xy), self._points.degrees)
            return self.multiply(miss, self._fixed)
        miss = self._undetected(self._points.shape[0])
        return self.multiply(miss, self._fixed, skip_covered=True)

    def _footprints(
        self, demand: Demand, sensors: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for sensor in self._detector.as_detecting(sensors):
            yield self._detector.footprint(sensor, demand)

    def _undetected(self, rows: int) -> np.ndarray:
        """A miss of 1 for each part of the cells in so many rows."""
        return np.ones((rows * self._split, self._points.shape[1] * self._split))

    def _bands(self, rows: int) -> list[slice]:
        firsts = range(0, rows, self._band_rows)
        return [slice(first, min(first + self._band_rows, rows)) for first in firsts]

    def _band_misses(self, sensors: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Each band's rows and miss. The fixed sensors' part is kept only if there is one band."""
        bands = self._bands(self._points.shape[0])
        for rows in bands:
            if len(bands) == 1:
                miss = self._fixed_miss.copy()
            else:
                miss = self._undetected(rows.stop - rows.start)
                self.multiply(miss, self._fixed, rows.start, skip_covered=True)
            yield rows, self.multiply(miss, sensors, rows.start, skip_covered=True)

    def _score_of_bands(self, bands: Iterator[tuple[slice, np.ndarray]]) -> float:
        weights, split, law = self._points.weights, self._split, self._sensing.law
        total = sum(total_credit(miss, weights[rows], split, law) for rows, miss in bands)
        return total / (self._points.total * split**2)
