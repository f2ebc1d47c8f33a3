"""The exact scorer's compiled loops over the cells of a grid.

A cell's *miss* is the product of 1 - p over the sensors. The order of every product and sum here
decides the last digit of the reported scores, so it must not change.
"""

import math
from typing import NamedTuple

import numpy as np

from wsnlab.coverage._detection import CellDetector, Law, credit, probability
from wsnlab.coverage._mobile_sensors import MAST, RADIUS, X, Y
from wsnlab.native import compiled


class Removal(NamedTuple):
    """What `visit_cells` needs to find out what each sensor alone adds to the score.

    A factor of 0 cannot be divided out of a product, so the sensors with p = 1 are counted apart.

    Attributes:
        certain: For each cell, how many sensors detect it with p = 1, up to 2.
        weights: What each cell counts for.
        measuring: False on the first visit, which adds the sensors. True on the second, which
            changes no cell, and measures what would be lost without each sensor.
    """

    certain: np.ndarray
    weights: np.ndarray
    measuring: bool


@compiled
def visit_cells(
    sensors: np.ndarray,
    detector: CellDetector,
    miss: np.ndarray,
    first_row: int,
    enough: float,
    removal: Removal | None,
    losses: np.ndarray,
) -> None:
    """Go over the cells that each sensor may reach, in the band of rows from `first_row` on.

    Without a `removal`, it multiplies each 1 - p into `miss`, and passes over the cells whose
    probability of detection is `enough` already. With one that is measuring, it adds to `losses`
    the weighted credit that would be lost without each sensor.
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
                if removal is None:
                    if 1 - before < enough:
                        p = probability(detector, sensor, row, column)
                        miss[band_row, column] = before * (1 - p)
                    continue
                certain = removal.certain[band_row, column]
                if certain > 1:  # No one sensor matters here.
                    continue
                p = probability(detector, sensor, row, column)
                if not removal.measuring:
                    if p == 1:
                        removal.certain[band_row, column] = certain + 1
                    else:
                        miss[band_row, column] = before * (1 - p)
                elif p == 1:
                    loss = credit(law, 0.0) - credit(law, before)
                    losses[n] += removal.weights[band_row, column] * loss
                elif p > 0 and certain == 0:
                    loss = credit(law, before) - credit(law, min(before / (1 - p), 1.0))
                    losses[n] += removal.weights[band_row, column] * loss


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
