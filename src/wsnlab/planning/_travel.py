"""Sending the sensors from their starts to the stops."""

import logging

import numpy as np

from wsnlab.planning._clock import Clock
from wsnlab.planning._progress import Progress, Status
from wsnlab.planning._subprocess import run_in_subprocess

# Matching starts to stops holds a distance for every pair.
MAX_MATCHED = 10_000
_SECONDS_PER_PAIR = 2e-7
# How long it may still take once the time is up, or after Ctrl-C.
_GRACE_SECONDS = 2.0
_log = logging.getLogger("wsnlab")


def matching_seconds(sensors: int) -> float:
    """Roughly how long `matched` takes."""
    return _SECONDS_PER_PAIR * sensors**2 if sensors <= MAX_MATCHED else 0.0


def matched(
    start: np.ndarray,
    stops: np.ndarray,
    kinds: np.ndarray,
    counting: np.ndarray,
    clock: Clock,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """The sensors that take the `counting` stops for the least travel, and the stop of each.

    A stop goes to a sensor with the same entry in `kinds` as the one that had it.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    def match() -> tuple[np.ndarray, np.ndarray]:
        lengths = cdist(start, stops[counting, :2])
        lengths[kinds[:, None] != kinds[counting]] = np.inf
        sensors, order = linear_sum_assignment(lengths)
        return sensors, counting[order]

    if len(start) > MAX_MATCHED:
        _log.warning("Past %d sensors, starts are not matched for the least travel.", MAX_MATCHED)
        return counting, counting
    progress.show(Status("Matching the sensors to their stops"))
    earliest = clock.now + _GRACE_SECONDS
    pairs = run_in_subprocess(
        match,
        lambda: clock.now > earliest and (clock.interrupted or clock.now > clock.limit),
        progress,
    )
    if pairs is None:
        _log.warning("There was no time to match the starts to the stops for the least travel.")
    return pairs or (counting, counting)
