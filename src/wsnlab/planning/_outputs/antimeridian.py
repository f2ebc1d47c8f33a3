"""Cutting lines and polygons at the 180th meridian, as RFC 7946 and KML viewers need."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

_DECIMALS = 8


def needs_cutting(lonlat: np.ndarray) -> bool:
    """Whether points, whose longitudes may have run past 180, could lie on both sides of it."""
    longitudes = lonlat[:, 0]
    return bool(len(lonlat) and (np.abs(longitudes).max() > 180 or np.ptp(longitudes) > 180))


def cut_line(line: np.ndarray) -> list[np.ndarray]:
    """The parts of a line, each with longitudes from -180 to 180."""
    if not needs_cutting(line):
        return [line]
    import shapely

    parts = shapely.get_parts(_wrapped(shapely.LineString(_continuous(line))))
    parts = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(parts[shapely.length(parts) > 0]))
    )
    return [shapely.get_coordinates(part).round(_DECIMALS) for part in parts]


def cut_polygon(rings: Sequence[np.ndarray]) -> list[list[np.ndarray]]:
    """The parts of a polygon, each an outline that runs anticlockwise and then its holes."""
    if not needs_cutting(rings[0]):
        return [list(rings)]
    import shapely

    outline, *holes = map(_area_within, rings)
    parts = shapely.get_parts(
        shapely.get_parts(outline - shapely.union_all([*holes, shapely.Polygon()]))
    )
    return [
        [shapely.get_coordinates(ring).round(_DECIMALS) for ring in shapely.get_rings(part)]
        for part in shapely.orient_polygons(parts[shapely.area(parts) > 0])
    ]


def _continuous(lonlat: np.ndarray) -> np.ndarray:
    """The points, with no jump in longitude from one to the next."""
    return np.column_stack([np.unwrap(lonlat[:, 0], period=360), lonlat[:, 1]])


def _area_within(ring: np.ndarray) -> Any:
    """A ring that has gone once round the Earth encloses a pole, and is closed by way of that."""
    import shapely

    ring = _continuous(ring)
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        pole = math.copysign(90, ring[0, 1])
        ring = np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole)])
    area = shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
    parts = shapely.get_parts(_wrapped(area))
    return shapely.union_all(parts[shapely.area(parts) > 0])


def _wrapped(geometry: Any) -> list[Any]:
    """What lies between -180 and 180 of the geometry and of its copies a whole turn away."""
    import shapely
    from shapely.affinity import translate

    world = shapely.box(-180, -90, 180, 90)
    return [translate(geometry, 360 * turns) & world for turns in range(-2, 3)]
