"""The integers in which the kernels for lists of points count, so that removing a sensor is exact.

Each point has a *level*. Under a threshold, that is minus the evidence that the point still lacks,
where a sensor's evidence is -log(1 - p), scaled. The point is then covered from 0 up. Under a
graded score, the level is the sum of -log(1 - p) over the mobile sensors, and a table turns it back
into the probability of a *miss*: that none of them detects.
"""

from typing import NamedTuple, Self

import numpy as np

from wsnlab.coverage._detection import Sensing
from wsnlab.coverage._kernels.graded import CERTAIN, MISS, TOP_LEVEL, graded_levels
from wsnlab.native import inlined

# The evidence that covers a point, unless the model is sharp. 100 000 sensors' worth fits 32 bits.
FULL = 2**14
# The integer weights add up to about 2 to this power.
_WEIGHT_BITS = 40


class PointScale(NamedTuple):
    """What the fixed sensors leave. The fitness is a total of integer weights over `grand_total`.

    Attributes:
        weights: What can be gained at each point.
        levels, total: The levels and the total before any mobile sensor.
        miss: Under a graded score, the probability of a miss at each level. Otherwise empty.
    """

    weights: np.ndarray
    levels: np.ndarray
    total: int
    grand_total: float
    miss: np.ndarray

    @classmethod
    def of(cls, sensing: Sensing, weights: np.ndarray, miss: np.ndarray) -> Self:
        """The scale for points with these weights, which the fixed sensors miss so likely."""
        # Scaling by a power of two leaves whole weights exact.
        units = np.ceil(np.ldexp(weights, _WEIGHT_BITS - np.frexp(weights.sum())[1]))
        if sensing.graded:
            left, levels = np.rint(units * miss), np.zeros(weights.shape, np.int32)
            total = int((units - left).sum()) * CERTAIN
            return cls(left.astype(np.int64), levels, total, units.sum() * CERTAIN, MISS)
        full, lacking = sensing.degree if sensing.sharp else FULL, sensing.lacking(miss)
        levels = -np.maximum(np.rint(lacking * full), lacking > 0).astype(np.int32)
        total = int(units[lacking == 0].sum())
        return cls(units.astype(np.int64), levels, total, units.sum(), MISS[:0])


def levels_of(sensing: Sensing, p: np.ndarray) -> np.ndarray:
    """What a sensor adds to a point's level, for each probability of a graded model."""
    return graded_levels(p) if sensing.graded else np.ceil(sensing.evidence(1 - p) * FULL)


@inlined
def gain_between(miss: np.ndarray, before: int, after: int) -> int:
    """How many times its weight a point gains when its level changes. `miss` is `PointScale`'s."""
    if miss.size:
        return int(miss[min(before, TOP_LEVEL)] - miss[min(after, TOP_LEVEL)])
    return int(after >= 0) - int(before >= 0)


@inlined
def share_open(miss: np.ndarray, level: int) -> float:
    """How much of a point's weight is still to be gained at that level, from 0 to 1."""
    return miss[min(level, TOP_LEVEL)] / CERTAIN if miss.size else 1.0 * (level < 0)
