"""Closing the last slivers of lines and polygons, by moving each sensor a little.

This is Lloyd's iteration for the k-centre problem. Each sensor goes to the centre of the smallest
circle around its part of the demand, which is all that is nearer to it than to any other. Once the
largest of those circles is within the radius, nothing is left open.
"""

import time

import numpy as np

from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._mobile_sensors import RADIUS, VIEW

# The most steps of the iteration, and the most sensors among which a spare one is sought.
_MOST_STEPS, _MOST_THINNED = 500, 200
# A step goes so many times the way to the centre, which speeds a long chain of sensors up.
_OVERSHOOT = 1.5
# It gives up if the largest circle shrinks by less than this share of the radius in so many steps.
_LEAST_GAIN, _PATIENCE = 1e-4, 20


def recentred(instance: GridInstance, placement: np.ndarray, deadline: float) -> np.ndarray | None:
    """A placement nearby whose discs hold all the demand, or None if none is found in time.

    It suits equal discs on open ground. The caller must check the result against any rules.
    """
    import shapely

    rows, sensors = instance.demand_rows, instance.mobile_sensors
    is_plain = instance.sensing.binary and not (instance.detector.blocked or sensors.aimed)
    if not (rows and is_plain and sensors.uniform and len(placement)):
        return None
    points = shapely.points(rows.points[rows.points[:, 2] > 0, :2])
    parts = np.concatenate([rows.parts[rows.densities > 0], points])
    if len(instance.fixed):
        discs = shapely.buffer(shapely.points(instance.fixed[:, :2]), instance.fixed[:, RADIUS], 64)
        parts = shapely.difference(parts, shapely.union_all(discs[instance.fixed[:, VIEW] >= 360]))
    tree, radius, xy = shapely.STRtree(parts), sensors.radii[0], placement[:, :2]
    field = shapely.box(0, 0, instance.ground.width, instance.ground.height)
    widest: list[float] = []
    while len(widest) < _MOST_STEPS and time.monotonic() < deadline:
        if len(np.unique(xy, axis=0)) < len(xy):
            return None
        cells = np.array([field])
        if len(xy) > 1:
            diagram = shapely.voronoi_polygons(
                shapely.multipoints(xy), extend_to=field, ordered=True
            )
            cells = shapely.get_parts(diagram)
        cell, part = tree.query(cells, "intersects")
        corners, pair = shapely.get_coordinates(
            shapely.intersection(cells[cell], parts[part]), return_index=True
        )
        owners = cell[pair]
        widest.append(float(np.hypot(*(corners - xy[owners]).T).max(initial=0.0)))
        if widest[-1] < radius:
            return np.column_stack([xy, placement[:, 2:]])
        if (
            len(widest) > _PATIENCE
            and min(widest[:-_PATIENCE]) - min(widest) < _LEAST_GAIN * radius
        ):
            return None
        busy, groups = np.unique(owners, return_inverse=True)
        circles = shapely.minimum_bounding_circle(shapely.multipoints(corners, indices=groups))
        centres = xy.copy()
        centres[busy] = shapely.bounds(circles).reshape(-1, 2, 2).mean(axis=1)
        moved = xy + _OVERSHOOT * (centres - xy)
        xy = instance.snapped(moved.clip(0, (instance.ground.width, instance.ground.height)))
    return None


def thinned(instance: GridInstance, placement: np.ndarray, deadline: float) -> np.ndarray:
    """A feasible placement less the sensors whose part the others can be `recentred` to take."""
    from scipy.spatial import KDTree

    while 2 < len(placement) <= _MOST_THINNED:
        # The sensor whose two neighbours are nearest is the likeliest to be spare.
        crowding = KDTree(placement[:, :2]).query(placement[:, :2], 3)[0].sum(axis=1)
        fewer = recentred(instance, np.delete(placement, crowding.argmin(), axis=0), deadline)
        if fewer is None or instance.violation(fewer):
            break
        placement = fewer
    return placement
