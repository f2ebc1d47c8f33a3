"""Sending the sensors from their starts to the stops."""

import logging

import numpy as np

from wsnlab.planning._apart import apart
from wsnlab.planning._clock import Clock
from wsnlab.planning._progress import Progress, Status

# Matching starts to stops holds a distance for every pair.
MAX_MATCHED = 10_000
_SECONDS_PER_PAIR = 2e-7
# How long it may still take once the time is up, or after Ctrl-C.
_GRACE_SECONDS = 2.0
_log = logging.getLogger("wsnlab")


def matching_seconds(sensors: int) -> float:
    """Roughly how long `matched` takes."""
    return _SECONDS_PER_PAIR * sensors**2 if sensors <= MAX_MATCHED else 0.0


def matched(start: np.ndarray, stops: np.ndarray, clock: Clock, progress: Progress) -> np.ndarray:
    """The stops, in the order of the sensors that should take them for the least travel."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    if len(start) > MAX_MATCHED:
        _log.warning("Past %d sensors, starts are not matched for the least travel.", MAX_MATCHED)
        return stops
    progress.show(Status("Matching the sensors to their stops"))
    earliest = clock.now + _GRACE_SECONDS
    order = apart(
        lambda: linear_sum_assignment(cdist(start, stops))[1],
        lambda: clock.now > earliest and (clock.interrupted or clock.now > clock.limit),
        progress,
    )
    if order is None:
        _log.warning("There was no time to match the starts to the stops for the least travel.")
        return stops
    return stops[order]
