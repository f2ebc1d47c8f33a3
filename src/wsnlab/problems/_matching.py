"""Matching sensors' starts to their stops, so that they travel least."""

import numpy as np

from wsnlab.coverage import TRAVEL_TOLERANCE

# The time that a matching takes grows with the cube of this, and a study has one for each trial.
_MOST_IN_A_TRIAL = 1_000


def least_movement(
    starts: np.ndarray, stops: np.ndarray, kinds: np.ndarray, travel: float | None = None
) -> float:
    """The least total travel if sensors of one type may swap their stops, or NaN for too many.

    `kinds` has the number of each sensor's type. None may go further than `travel`.
    """
    from scipy.optimize import linear_sum_assignment

    if len(starts) > _MOST_IN_A_TRIAL:
        return np.nan
    lengths = np.hypot(starts[:, :1] - stops[:, 0], starts[:, 1:] - stops[:, 1])
    lengths[kinds[:, None] != kinds] = np.inf
    if travel is not None:
        lengths[lengths > travel + 2 * TRAVEL_TOLERANCE] = np.inf
    return float(lengths[linear_sum_assignment(lengths)].sum())
