"""Cutting lines and polygons into pieces: evenly, or along the outlines of what sensors detect.

Each function returns the pieces, and for each the number of the shape or segment that it is from.
Segments are rows of x, y, x, y. Other geometries are shapely's.
"""

import math
from typing import Any

import numpy as np

from wsnlab.coverage._detection import Detector
from wsnlab.coverage._mobile_sensors import BEARING, RADIUS, VIEW
from wsnlab.coverage._sight import MOUNT, Walls

# A range is drawn with so many corners, which leaves out 6 parts in a million of a disc.
_CORNERS = 1024
# A piece with a smaller length, in metres, or a smaller area, in m², comes from rounding.
_NO_LENGTH, _NO_AREA = 1e-9, 1e-12

Cut = tuple[np.ndarray, np.ndarray]


def segments_of(lines: np.ndarray) -> Cut:
    """The straight segments of some lines."""
    import shapely

    xy, line = shapely.get_coordinates(lines, return_index=True)
    joined = (line[1:] == line[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return np.hstack([xy[:-1], xy[1:]])[joined], line[1:][joined]


def cut_segments_evenly(segments: np.ndarray, step: float) -> Cut:
    """Each segment in equal parts that are no longer than `step`."""
    counts = np.ceil(np.hypot(*(segments[:, 2:] - segments[:, :2]).T) / step).astype(int)
    owners = np.repeat(np.arange(len(segments)), counts)
    ranks = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    return _cut_at(segments, owners, ranks / counts[owners])


def cut_segments_along(segments: np.ndarray, outlines: np.ndarray) -> Cut:
    """The segments, cut wherever one of the outlines crosses them."""
    import shapely

    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    outline, crossed = shapely.STRtree(lines).query(outlines, "intersects")
    crossings = shapely.intersection(lines[crossed], outlines[outline])
    xy, pair = shapely.get_coordinates(crossings, return_index=True)
    owners = crossed[pair]
    starts, steps = segments[owners, :2], segments[owners, 2:] - segments[owners, :2]
    shares = ((xy - starts) * steps).sum(axis=1) / (steps**2).sum(axis=1)
    return _cut_at(segments, owners, shares.clip(0, 1))


def _cut_at(segments: np.ndarray, owners: np.ndarray, shares: np.ndarray) -> Cut:
    """The segments, each of the `owners` cut at a share of its length."""
    every = np.arange(len(segments))
    owners = np.concatenate([every, owners, every])
    shares = np.concatenate([np.zeros(len(every)), shares, np.ones(len(every))])
    order = np.lexsort((shares, owners))
    owners, shares = owners[order], shares[order, None]
    xy = (1 - shares) * segments[owners, :2] + shares * segments[owners, 2:]
    kept = (owners[1:] == owners[:-1]) & (np.hypot(*np.diff(xy, axis=0).T) > _NO_LENGTH)
    return np.hstack([xy[:-1], xy[1:]])[kept], owners[1:][kept]


def cut_polygons_evenly(polygons: np.ndarray, step: float) -> Cut:
    """Each polygon in parts that are no wider or higher than `step`, by halving again and again."""
    import shapely

    owners = np.arange(len(polygons))
    done: list[Cut] = [(polygons[:0], owners[:0])]
    while len(polygons):
        bounds = shapely.bounds(polygons)
        steps = np.ceil((bounds[:, 2:] - bounds[:, :2]) / step - 1e-9).clip(1)
        is_small = steps.max(axis=1) == 1
        done.append((polygons[is_small], owners[is_small]))
        polygons, owners, bounds, steps = (a[~is_small] for a in (polygons, owners, bounds, steps))
        each, axis = np.arange(len(polygons)), steps.argmax(axis=1)
        low, high, count = bounds[each, axis], bounds[each, axis + 2], steps[each, axis]
        first, second = bounds.copy(), bounds.copy()
        first[each, axis + 2] = second[each, axis] = low + (high - low) * (count // 2) / count
        halves = shapely.box(*np.vstack([first, second]).T)
        box_areas = (bounds[:, 2:] - bounds[:, :2]).prod(axis=1)
        ragged = np.tile(shapely.area(polygons) < box_areas * (1 - 1e-9), 2)
        halves[ragged] = shapely.intersection(halves[ragged], np.tile(polygons, 2)[ragged])
        polygons, half = polygons_in(halves)
        owners = np.tile(owners, 2)[half]
    faces, numbers = zip(*done, strict=True)
    return np.concatenate(faces), np.concatenate(numbers)


def cut_polygons_along(polygons: np.ndarray, outlines: np.ndarray) -> Cut:
    """The faces into which the outlines divide each polygon."""
    import shapely

    outline, crossed = shapely.STRtree(polygons).query(outlines, "intersects")
    whole = np.setdiff1d(np.arange(len(polygons)), crossed)
    faces, owners = [polygons[whole]], [whole]
    for number in np.unique(crossed).tolist():
        polygon = polygons[number]
        box = np.add(polygon.bounds, (-1, -1, 1, 1))
        near = shapely.clip_by_rect(outlines[outline[crossed == number]], *box)
        edges = shapely.union_all([polygon.boundary, *near])
        found = polygons_in(np.array([shapely.polygonize([edges])]))[0]
        shapely.prepare(polygon)
        faces.append(found[shapely.contains(polygon, shapely.point_on_surface(found))])
        owners.append(np.full(len(faces[-1]), number))
    return np.concatenate(faces), np.concatenate(owners)


def polygons_in(geometries: np.ndarray) -> Cut:
    """The single polygons in some geometries, without any lines or points."""
    import shapely

    parts, owners = shapely.get_parts(geometries, return_index=True)
    has_area = shapely.area(parts) > _NO_AREA
    return parts[has_area], owners[has_area]


def outline_of(sensor: np.ndarray, detector: Detector) -> Any:
    """The edge of what a sensor detects under the binary model on flat ground."""
    import shapely

    centre, radius, view = sensor[:2], sensor[RADIUS], min(sensor[VIEW], 360.0)
    corners = math.ceil(_CORNERS * view / 360) + 1
    angles = np.radians(sensor[BEARING] + view * np.linspace(-0.5, 0.5, corners))
    arc = centre + radius * np.column_stack([np.sin(angles), np.cos(angles)])
    region = shapely.Polygon(arc[:-1] if view == 360 else [centre, *arc])
    if detector.walls:
        region -= _shadows(centre, radius, detector.walls)
    return region.boundary


def _shadows(eye: np.ndarray, radius: float, walls: Walls) -> Any:
    """The ground within a radius of the eye that the walls hide from it, and some beyond."""
    import shapely

    ends = walls.segments.reshape(-1, 2, 2)
    is_near = ((ends.max(axis=1) >= eye - radius) & (ends.min(axis=1) <= eye + radius)).all(axis=1)
    box = shapely.box(*(eye - radius), *(eye + radius))
    lines = shapely.intersection(shapely.linestrings(ends[is_near]), box)
    mount = shapely.Point(eye).buffer(MOUNT)
    fixed_to = shapely.intersects(lines, mount)
    lines[fixed_to] = shapely.difference(lines[fixed_to], mount)
    rays = segments_of(shapely.get_parts(lines))[0].reshape(-1, 2, 2) - eye
    units = rays / np.linalg.norm(rays, axis=2, keepdims=True)
    first, last = units[:, 0], units[:, 1]
    is_edge_on = np.abs(first[:, 0] * last[:, 1] - first[:, 1] * last[:, 0]) < 1e-12
    rays, units, first, last = (each[~is_edge_on] for each in (rays, units, first, last))
    middle = (first + last) / np.linalg.norm(first + last, axis=1, keepdims=True)
    # Two chords at three radii pass outside the range, however wide the wall looks.
    far = 3 * radius * np.stack([last, middle, first], axis=1)
    shadows = shapely.polygons(eye + np.hstack([rays + walls.margin * units, far]))
    return shapely.union_all(shapely.make_valid(shadows, method="structure", keep_collapsed=False))
