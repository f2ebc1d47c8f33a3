"""Whether a point lies within a sensor's field of view.

Angles are in degrees, and a bearing is clockwise from north. The edges of a field of view are in
it, and so is the sensor's own position. `outside_view` is the exact test. The kernels keep each
point's direction as an integer, so that turning a sensor takes only the comparisons of `in_view`.
"""

import math

import numpy as np

from wsnlab.native import inlined

# The units of an integer direction.
PER_DEGREE = 2**14
TURN = 360 * PER_DEGREE
# The direction of a sensor's own position, which is always in view.
OWN_POSITION = -1
# As a cosine. A point on the very edge of a field of view is in it, however that is rounded.
ON_EDGE = 1e-12


def outside_view(
    dx: np.ndarray, dy: np.ndarray, d: np.ndarray, bearing: float, view: float
) -> np.ndarray:
    """Which of the points dx east and dy north of a sensor, at the distances d, it faces away from.

    `view` is the whole width of the field of view.
    """
    bearing, half_width = math.radians(bearing), math.radians(view / 2)
    ahead = dx * math.sin(bearing) + dy * math.cos(bearing)
    return ahead < d * (math.cos(half_width) - ON_EDGE)


def half_widths(views: np.ndarray) -> np.ndarray:
    """How many units each field of view reaches from its bearing, or `TURN` if it is all round."""
    return np.where(views < 360, np.minimum(views, 360) * PER_DEGREE / 2 + 1, TURN).astype(np.int64)


def directions(dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
    """`direction`, for arrays."""
    angles = np.rint(np.degrees(np.arctan2(dx, dy)) * PER_DEGREE).astype(np.int32) % TURN
    return np.where((dx == 0) & (dy == 0), OWN_POSITION, angles)


@inlined
def direction(dx: float, dy: float) -> int:
    """The direction, in integer units, of a point dx east and dy north of a sensor."""
    if dx == 0 and dy == 0:
        return OWN_POSITION
    return int(np.rint(math.degrees(math.atan2(dx, dy)) * PER_DEGREE)) % TURN


@inlined
def in_view(angle: int, bearing: int, half_width: int) -> bool:
    """Whether a direction is within `half_width` of a bearing. All three are in integer units."""
    off = np.int32(abs(np.int32(angle - bearing)))
    return bool(
        (angle == OWN_POSITION)
        | (off <= np.int32(half_width))
        | (off >= np.int32(TURN - half_width))
    )


@inlined
def whole_degrees(bearing: float) -> float:
    """The bearing that a sensor really takes: the nearest whole degree, from 0 to 359."""
    return np.floor(bearing + 0.5) % 360.0
