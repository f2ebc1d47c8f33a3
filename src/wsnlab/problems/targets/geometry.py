"""Which sensors cover which targets."""

import numpy as np

# Metres by which a sensor may be too far from a target, for rounding.
TOLERANCE = 1e-9


def distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """A row for each of `these` points, and a column for each of `those`."""
    return np.hypot(these[:, :1] - those[:, 0], these[:, 1:] - those[:, 1])


def covers(sensors: np.ndarray, targets: np.ndarray, radius: float) -> np.ndarray:
    """Which sensor (row) covers which target (column)."""
    return distances(sensors, targets) <= radius + TOLERANCE
