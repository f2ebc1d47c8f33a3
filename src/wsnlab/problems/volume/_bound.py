"""An upper bound on the covered share of a volume, by counting what each sensor can supply.

A covered cell has an *evidence* of 1 at least, which adds up over the sensors. So no more cells are
covered than there is evidence in all. Under a graded score, a sensor adds at most the sum of its
probabilities. Overlaps, the box's walls and the links are ignored, so the bound is loose wherever
the sensors nearly fill the box.
"""

import itertools
import math

import numpy as np

from wsnlab.coverage import Sensing
from wsnlab.problems.volume._instance import VolumeInstance

# A sensor's place in its cell is known to within one of so many parts along each half of a side.
_PARTS = 4
# Past so many different radii or cells within reach, there is no bound.
_MOST_RADII, _MOST_CELLS = 64, 2_000_000


def upper_bound(instance: VolumeInstance) -> float:
    """A share that no placement passes, or NaN for demand, a user's model or too much work."""
    space, sensing = instance.space, instance.sensing
    radii, counts = np.unique(instance.radii, return_counts=True)
    widest = 2 * (sensing.radius + sensing.fringe) / space.cell + 3
    if space.demand or sensing.own or len(radii) > _MOST_RADII or widest**3 > _MOST_CELLS:
        return math.nan
    miss = space.multiply(space.empty_miss(sensing), sensing, instance.static)
    supply = _supply(sensing, 1 - miss).sum()
    for radius, count in zip(radii.tolist(), counts.tolist(), strict=True):
        supply += count * _most_from_one(sensing, radius, space.cell)
    return min(float(supply) / miss.size * (1 + 1e-9), 1.0)


def _supply(sensing: Sensing, p: np.ndarray) -> np.ndarray:
    return p if sensing.graded else sensing.evidence(1 - p)


def _most_from_one(sensing: Sensing, radius: float, cell: float) -> float:
    """The most that one sensor supplies to an endless grid, wherever it is in its cell."""
    reach = math.ceil((radius + sensing.fringe_at(radius)) / cell) + 1
    offsets, side = np.arange(-reach, reach + 1), 0.5 / _PARTS
    # For each part, the least distance from it to each cell's centre, along one axis.
    gaps = [np.maximum(np.abs(offsets - (n + 0.5) * side) - side / 2, 0) for n in range(_PARTS)]
    most = 0.0
    for parts in itertools.combinations_with_replacement(gaps, 3):
        dx, dy, dz = np.ix_(*parts)
        distances = np.sqrt(dx * dx + dy * dy + dz * dz) * cell * (1 - 1e-9)
        most = max(most, float(_supply(sensing, sensing.detection(distances, radius)).sum()))
    return most
