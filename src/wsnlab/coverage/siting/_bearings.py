"""The bearings at which a sensor with a field of view is worth trying, and what it sees at each.

A bearing is a whole number of degrees. It is *dominated* if another sees all that it does, and so
is of no use. What is left are the largest sets of points that fit into the field of view.
"""

import math

import numpy as np

from wsnlab.coverage._detection.field_of_view import ON_EDGE


class Panorama:
    """The points in range of one sensor, in the order of their directions from it."""

    def __init__(self, dx: np.ndarray, dy: np.ndarray, view: float) -> None:
        """The points are dx east and dy north of the sensor, whose field of view is that wide."""
        is_here = (dx == 0) & (dy == 0)
        directions = np.degrees(np.arctan2(dx, dy)) % 360
        self._always = np.flatnonzero(is_here)
        order = np.flatnonzero(~is_here)
        order = order[np.argsort(directions[order])]
        half = math.degrees(math.acos(max(math.cos(math.radians(view / 2)) - ON_EDGE, -1.0)))
        # A point is seen from its first bearing to its last. Three turns spare any wrapping round.
        turns = (directions[order] + np.array([[-360], [0], [360]])).ravel()
        self._firsts, self._lasts = np.ceil(turns - half), np.floor(turns + half)
        self._points = np.tile(order, 3)

    def bearings(self, least_step: float = 0.0) -> list[int]:
        """The bearings that are not dominated, less any within `least_step` of the one before.

        Each is in the middle of those that see the same points. There is always at least one.
        """
        all_bearings = np.arange(-1, 361)
        begins = np.searchsorted(self._lasts, all_bearings)
        ends = np.searchsorted(self._firsts, all_bearings, "right")
        # Turning clockwise, a set is at its largest just before it loses a point, if it has gained
        # one since it last lost any.
        losing = np.flatnonzero(begins[2:] > begins[1:-1])
        if not len(losing):
            return [0]
        seen_to = ends[losing + 1]
        largest = losing[seen_to > np.append(seen_to[-1] - len(self._points) // 3, seen_to[:-1])]
        largest = largest[ends[largest + 1] > begins[largest + 1]]
        middles = (self._firsts[ends[largest + 1] - 1] + largest) // 2
        kept: list[int] = []
        for bearing in middles.astype(int).tolist():
            if not kept or bearing - kept[-1] >= least_step:
                kept.append(bearing)
        return [bearing % 360 for bearing in kept] or [0]

    def seen(self, bearing: int) -> np.ndarray:
        """The indices of the points that are in view at a bearing."""
        begin = self._lasts.searchsorted(bearing)
        end = min(self._firsts.searchsorted(bearing, "right"), begin + len(self._points) // 3)
        points = self._points[begin:end]
        return np.append(points, self._always) if len(self._always) else points
