"""The exact scorer's compiled loops over the cells of a grid.

A cell's *miss* is the product of 1 - p over the sensors. The order of every product and sum here
decides the last digit of the reported scores, so it must not change.
"""

import math

import numpy as np

from wsnlab.coverage._detection import CellDetector, Law, credit, probability
from wsnlab.coverage._mobile_sensors import MAST, RADIUS, X, Y
from wsnlab.native import compiled


@compiled
def visit_cells(
    sensors: np.ndarray, detector: CellDetector, miss: np.ndarray, first_row: int, enough: float
) -> None:
    """Multiply each sensor's 1 - p into `miss`, which is the band of rows from `first_row` on.

    It passes over the cells whose probability of detection is `enough` already.
    """
    (rows, columns), law, cell = miss.shape, detector.law, detector.cell
    for n in range(len(sensors)):
        x, y, radius = sensors[n, X], sensors[n, Y], sensors[n, RADIUS]
        sensor, reach = (x, y, radius, sensors[n, MAST]), radius + detector.fringe + cell
        south = max(first_row, int((y - reach) / cell))
        for row in range(south, min(first_row + rows, int((y + reach) / cell) + 1)):
            dy = (row + law.offset) * cell - y
            half_chord = math.sqrt(max(reach * reach - dy * dy, 0.0))
            west, band_row = max(0, int((x - half_chord) / cell)), row - first_row
            for column in range(west, min(columns, int((x + half_chord) / cell) + 1)):
                before = miss[band_row, column]
                if 1 - before < enough:
                    p = probability(detector, sensor, row, column)
                    miss[band_row, column] = before * (1 - p)


@compiled
def total_credit(miss: np.ndarray, weights: np.ndarray, split: int, law: Law) -> float:
    """The sum of weight times credit, where `miss` has `split` by `split` parts for each cell."""
    total = 0.0
    column_sums = np.empty(miss.shape[1])
    for row in range(len(weights)):
        column_sums[:] = 0.0
        for part in range(split):
            misses = miss[row * split + part]
            for column in range(misses.size):
                column_sums[column] += credit(law, misses[column])
        for column in range(weights.shape[1]):
            cell_sum = 0.0
            for part in range(split):
                cell_sum += column_sums[column * split + part]
            total += weights[row, column] * cell_sum
    return total
