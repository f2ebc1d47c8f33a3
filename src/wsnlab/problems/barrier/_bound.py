"""A lower bound on the movement that makes a barrier. It is the larger of two, and is loose.

Moving a sensor by a metre closes at most a metre of gap on each side of it. And each chain has a
sensor within r of every line from south to north, so lines that are over 2r apart need different
sensors.
"""

import numpy as np

from wsnlab.problems.barrier.belt import Belt

# How many sets of lines are tried, each shifted a little further east.
_SHIFTS = 16
# In metres: more than all the tolerances of a chain add up to.
_MARGIN = 1e-5


def least_movement_bound(belt: Belt, start: np.ndarray) -> float:
    """A total movement that no barrier from these starts is under."""
    from scipy.optimize import linear_sum_assignment

    bound, pitch = belt.least_gaps(start)[0] / 2, 2 * belt.radius + _MARGIN
    for shift in np.arange(_SHIFTS) / _SHIFTS * min(pitch, belt.width):
        lines = np.repeat(np.arange(shift, belt.width, pitch), belt.degree)
        travel = np.maximum(np.abs(start[:, :1] - lines) - belt.radius, 0)
        bound = max(bound, float(travel[linear_sum_assignment(travel)].sum()))
    return max(bound - _MARGIN, 0.0)
