"""The demand of a site, weighed: by its own columns, its files' scales and any preferred areas."""

import logging
from typing import Any

import numpy as np

from wsnlab._wording import and_others
from wsnlab.coverage import DemandRows, Ground
from wsnlab.sites import Site, geometry_of

# A circle of the study is drawn with so many chords to a quarter.
_CHORDS = 256
_log = logging.getLogger("wsnlab")


def demand_rows(
    site: Site, ground: Ground, degrees: np.ndarray | None, radius: float
) -> DemandRows:
    """The site's demand. `radius` is the shortest range of a mobile sensor."""
    assert site.demand is not None
    points, factors = site.demand.copy(), np.ones(len(site.demand))
    # Where areas overlap, the heaviest comes last and decides.
    preferred = ground.preferred[np.argsort(ground.preferred[:, 3])]
    for x, y, reach, weight in preferred:
        factors[np.hypot(points[:, 0] - x, points[:, 1] - y) < reach] = weight
    points[:, 2] *= factors
    if site.demand_shapes is None or site.demand_shape_terms is None:
        return DemandRows(points, len(points), degrees)
    import shapely

    shapes = shapely.get_parts(shapely.from_wkb(site.demand_shapes.tobytes()))
    is_polygon = shapely.get_dimensions(shapes) == 2
    shapes[is_polygon] = shapely.difference(shapes[is_polygon], _obstacles(site, ground))
    sizes = np.where(is_polygon, shapely.area(shapes), shapely.length(shapes))
    weights, scales = site.demand_shape_terms.T
    with np.errstate(divide="ignore", invalid="ignore"):
        densities = scales * np.where(np.isnan(weights), 1.0, weights / sizes)
    parts, numbers, factors = _split_by(shapes[sizes > 0], preferred)
    numbers = np.flatnonzero(sizes > 0)[numbers]
    count, rows = len(points) + len(shapes), len(points) + numbers
    return DemandRows(points, count, degrees, radius, parts, rows, densities[numbers] * factors)


def warn_of_empty_shapes(rows: DemandRows, site: Site) -> None:
    """Warn of the lines with no length, and the polygons with no area outside the obstacles."""
    empty = np.setdiff1d(np.arange(len(rows.points), rows.count), rows.part_rows)
    if len(empty):
        _log.warning(
            "problem.demand: %r has no length, or no area outside the obstacles, and counts for "
            "nothing%s.",
            *(site.names.of_demand(rows.count)[empty[0]], and_others(len(empty))),
        )


def _circle(x: float, y: float, radius: float) -> Any:
    import shapely

    return shapely.Point(x, y).buffer(radius, quad_segs=_CHORDS)


def _obstacles(site: Site, ground: Ground) -> Any:
    import shapely

    circles = [_circle(*row) for row in ground.obstacles[:, :3].tolist()]
    return shapely.union_all([geometry_of(site.obstacle_rings), *circles])


def _split_by(shapes: np.ndarray, circles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Single lines and polygons, none of which crosses a circle's edge.

    With them come the number of each one's shape, and the weight of the last circle that holds it.
    """
    import shapely

    dimensions, regions, weights = shapely.get_dimensions(shapes), [], []
    for x, y, radius, weight in circles[::-1].tolist():
        regions.append(shapely.intersection(shapes, circle := _circle(x, y, radius)))
        weights.append(weight)
        shapes = shapely.difference(shapes, circle)
    parts, region = shapely.get_parts(np.concatenate([*regions, shapes]), return_index=True)
    circle_numbers, numbers = np.divmod(region, max(len(shapes), 1))
    kept = (shapely.get_dimensions(parts) == dimensions[numbers]) & ~shapely.is_empty(parts)
    return parts[kept], numbers[kept], np.array([*weights, 1.0])[circle_numbers[kept]]
