"""Matching the sensors' starting positions to the places found, for the least total travel."""

import logging

import numpy as np

from wsnlab.coverage import TRAVEL_TOLERANCE
from wsnlab.planning._clock import Clock
from wsnlab.platform.runtime import Progress, Status, run_in_subprocess

# Matching starts to stops holds a distance for every pair.
MAX_MATCHED = 10_000
_SECONDS_PER_PAIR = 2e-7
# How long the matching may still take once the time is up, or after Ctrl-C.
_GRACE_SECONDS = 2.0
_log = logging.getLogger("wsnlab")


def matching_seconds(sensors: int) -> float:
    """Roughly how long `matched` takes."""
    return _SECONDS_PER_PAIR * sensors**2 if sensors <= MAX_MATCHED else 0.0


def matched(
    start: np.ndarray,
    stops: np.ndarray,
    sensor_types: np.ndarray,
    counting: np.ndarray,
    travel: float,
    clock: Clock,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """Assign a sensor to each of the stops whose row numbers are in `counting`.

    A stop goes to a sensor of the same type as the one that the search put there, and no further
    away than `travel`. Returns the row numbers of the assigned sensors, and for each the row number
    of its stop.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    def match() -> tuple[np.ndarray, np.ndarray]:
        lengths = cdist(start, stops[counting, : start.shape[1]])
        lengths[lengths > travel + 2 * TRAVEL_TOLERANCE] = np.inf
        lengths[sensor_types[:, None] != sensor_types[counting]] = np.inf
        sensors, order = linear_sum_assignment(lengths)
        return sensors, counting[order]

    if len(start) > MAX_MATCHED:
        _log.warning("Past %d sensors, starts are not matched for the least travel.", MAX_MATCHED)
        return counting, counting
    progress.show(Status("Matching the sensors to their stops"))
    earliest = clock.now + _GRACE_SECONDS

    def out_of_time() -> bool:
        return clock.now > earliest and (clock.interrupted or clock.now > clock.limit)

    pairs = run_in_subprocess(match, out_of_time)
    if pairs is None:
        _log.warning("There was no time to match the starts to the stops for the least travel.")
    return pairs or (counting, counting)
