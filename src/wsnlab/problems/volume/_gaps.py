"""Closing the gaps in a box that are too small for a grid to see, and proving that none is left.

Equal spheres cover a box just when each sensor reaches every corner of its Voronoi cell, since the
cell is convex. The distance to the furthest such corner is the *covering radius*. Moving each
sensor to the centre of the smallest sphere around its cell never makes that larger.
"""

import numpy as np

# The most sensors for which this is tried, and the most rounds of moving them.
MOST_SENSORS, _ROUNDS = 400, 150
# The rounds end when one gains less than this share of what is still to be gained.
_LEAST_GAIN = 0.005
_CENTRING_STEPS = 300


def covering_radius(sensors: np.ndarray, size: tuple[float, ...]) -> float:
    """The greatest distance from any point of the box to the nearest of these positions."""
    corners, owners = _cell_corners(sensors, size)
    return float(np.linalg.norm(corners - sensors[owners], axis=1).max())


def without_gaps(
    static: np.ndarray, mobile: np.ndarray, size: tuple[float, ...], radius: float
) -> np.ndarray | None:
    """Positions near `mobile` from which the sensors cover all of the box, or None."""
    sensors, last = np.vstack([static, mobile]), np.inf
    for _ in range(_ROUNDS):
        corners, owners = _cell_corners(sensors, size)
        furthest = np.linalg.norm(corners - sensors[owners], axis=1).max()
        if furthest < radius * (1 - 1e-6):
            return sensors[len(static) :]
        if last - furthest < _LEAST_GAIN * (furthest - radius):
            return None
        centres = _enclosing_centres(corners, owners, len(sensors)).clip(0, size)
        sensors[len(static) :], last = centres[len(static) :], furthest
    return None


def _cell_corners(sensors: np.ndarray, size: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the sensors' Voronoi cells within the box, and the sensor that has each.

    Mirror images of the sensors in the six walls make those walls faces of the cells.
    """
    from scipy.spatial import Voronoi

    inside = sensors.clip(1e-7 * np.array(size), (1 - 1e-7) * np.array(size))
    images = np.tile(inside, (7, 1, 1))
    for axis, side in enumerate(size):
        images[1 + axis, :, axis] = -inside[:, axis]
        images[4 + axis, :, axis] = 2 * side - inside[:, axis]
    diagram = Voronoi(images.reshape(-1, 3))
    regions = [diagram.regions[region] for region in diagram.point_region[: len(sensors)]]
    owners = np.repeat(np.arange(len(sensors)), [len(region) for region in regions])
    return diagram.vertices[np.concatenate(regions)], owners


def _enclosing_centres(corners: np.ndarray, owners: np.ndarray, count: int) -> np.ndarray:
    """The centre of the smallest sphere around each owner's corners, by Lawson's reweighting."""
    weights = np.ones(len(corners))
    for _ in range(_CENTRING_STEPS):
        weights /= np.bincount(owners, weights, count)[owners]
        centres = np.column_stack([np.bincount(owners, weights * c, count) for c in corners.T])
        weights *= ((corners - centres[owners]) ** 2).sum(axis=1)
    return centres
