"""Which sensors cover which targets, and which reach a sink."""

import numpy as np

# Metres by which a sensor may be too far from a target or a neighbour, for rounding.
TOLERANCE = 1e-9


def distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """A row for each of `these` points, and a column for each of `those`."""
    return np.hypot(these[:, :1] - those[:, 0], these[:, 1:] - those[:, 1])


def covers(sensors: np.ndarray, targets: np.ndarray, radius: float) -> np.ndarray:
    """Which sensor (row) covers which target (column)."""
    return distances(sensors, targets) <= radius + TOLERANCE


def reaching_a_sink(sensors: np.ndarray, sinks: np.ndarray, link: float) -> np.ndarray:
    """Which sensors have a path to a sink, by links of at most that length."""
    reached, frontier = np.zeros(len(sensors), bool), sinks
    while len(frontier):
        others = np.flatnonzero(~reached)
        found = others[covers(frontier, sensors[others], link).any(axis=0)]
        reached[found], frontier = True, sensors[found]
    return reached
