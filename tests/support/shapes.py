"""The true area by shapely, from finely cut polygons."""

import numpy as np
import shapely

SIDES = 4096
# A polygon on so many points of a slightly larger circle has the disc's own area.
_GROWN = np.sqrt(2 * np.pi / SIDES / np.sin(2 * np.pi / SIDES))


def discs(circles):
    x, y, r = np.reshape(circles, (-1, 3)).T
    return shapely.union_all(shapely.buffer(shapely.points(x, y), r * _GROWN, quad_segs=SIDES // 4))


def true_share(ground, circles):
    return (discs(circles) & ground).area / ground.area


def with_radius(xy, radius):
    return np.insert(np.array(xy, float).reshape(-1, 2), 2, radius, axis=1)
