"""The ground that a boundary and obstacles allow: its outlines, its cells and the exact test."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._field.grid import Field
from wsnlab.sites._layers import Polygons

log = logging.getLogger("wsnlab")

Rings = tuple[np.ndarray, ...]

_BLOCK_CELLS = 2**20


def _shapely() -> Any:
    return _gis.require("shapely", "A `boundary`, `obstacles` or `allowed` file")


def outline_on(layer: Polygons, frame: Frame) -> Any:
    """A file's polygons in a frame's metres, as one shapely collection, without merging them."""
    shapely = _shapely()
    shapes = shapely.make_valid(_shapes(layer), method="structure", keep_collapsed=False)
    return shapely.geometrycollections(_projected(layer, frame, shapes))


def distances_to(outline: Any, xy: np.ndarray) -> np.ndarray:
    """The distance of each point from a collection that `outline_on` gave. It is 0 within."""
    shapely = _shapely()
    tree, gaps = shapely.STRtree(shapely.get_parts(outline)), np.zeros(len(xy))
    (points, _), found = tree.query_nearest(shapely.points(xy), return_distance=True)
    gaps[points] = found
    return gaps


def local_rings(layer: Polygons, field: Field) -> Rings:
    """The union of a file's polygons in local metres, as `Site` keeps it."""
    shapely, shapes = _shapely(), _shapes(layer)
    if broken := int((~shapely.is_valid(shapes)).sum()):
        log.warning("%s: repaired %d polygons whose edges cross.", layer.path, broken)
        shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    shapes = _projected(layer, field.frame, shapes)
    union = shapely.union_all(shapely.make_valid(shapes, method="structure", keep_collapsed=False))
    if union.is_empty:
        raise InputError(f"{layer.path}: its polygons have no area.")
    if not union.intersects(shapely.box(0, 0, field.width, field.height)):
        log.warning("%s lies wholly outside the field. Check `crs` and the axis order.", layer.path)
    return rings_of(union)


def rings_of(area: Any) -> Rings:
    """The rings of a geometry's polygons: each outline anticlockwise, then its holes clockwise."""
    shapely = _shapely()
    parts = shapely.get_parts(shapely.get_parts(area))
    rings = shapely.get_rings(shapely.orient_polygons(parts[shapely.area(parts) > 0]))
    return tuple(shapely.get_coordinates(ring) for ring in rings)


def _in_degrees(layer: Polygons) -> bool:
    return layer.crs is not None and _gis.in_degrees(layer.crs)


def _shapes(layer: Polygons) -> np.ndarray:
    """A layer's polygons for shapely, in one piece even if they cross the antimeridian."""
    shapely = _shapely()
    shapes = np.array([shapely.Polygon(rings[0], rings[1:]) for rings in layer.shapes])
    if _in_degrees(layer):
        return np.asarray(shapely.transform(shapes, lambda xy: _gis.unwrap(xy, layer.xy[0, 0])))
    return shapes


def _projected(layer: Polygons, frame: Frame, shapes: np.ndarray) -> np.ndarray:
    """A layer's `shapes` in the frame's metres."""
    shapely, degrees = _shapely(), _in_degrees(layer)
    if frame.reprojects(layer.crs):
        # An edge that is straight in the file is curved on the plane. Steps are about 20 m.
        span = np.ptp(_gis.unwrap(layer.xy, layer.xy[0, 0]) if degrees else layer.xy, axis=0).max()
        shapes = shapely.segmentize(shapes, max(0.0002 if degrees else 20.0, span / 5000))
    shapes = shapely.transform(shapes, lambda xy: frame.from_crs(xy, layer.crs))
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{layer.path} lies far from the rest of the site. Check `crs`.")
    return shapes


@dataclass(frozen=True)
class SitePolygons:
    """The boundary and the obstacles as shapely geometries, either of which may be None."""

    boundary: Any
    obstacles: Any

    @classmethod
    def from_rings(cls, boundary: Rings, obstacles: Rings) -> "SitePolygons":
        """Build the geometries from rings as `Site` keeps them."""
        return cls(geometry_of(boundary), geometry_of(obstacles))

    def in_boundary(self, xy: np.ndarray) -> np.ndarray:
        """For each point, whether it is strictly inside the boundary."""
        if self.boundary is None:
            return np.ones(len(xy), dtype=bool)
        return np.asarray(_shapely().contains_xy(self.boundary, xy))

    def in_obstacle(self, xy: np.ndarray) -> np.ndarray:
        """For each point, whether it is in an obstacle or on its edge."""
        if self.obstacles is None:
            return np.zeros(len(xy), dtype=bool)
        return np.asarray(_shapely().intersects_xy(self.obstacles, xy))

    def share_outside(self, field: Field) -> float:
        """The share of the ground that the polygons allow which lies off the field."""
        box = _shapely().box(0, 0, field.width, field.height)
        if self.boundary is None or box.buffer(1e-3).covers(self.boundary):
            return 0.0
        allowed = self.boundary if self.obstacles is None else self.boundary - self.obstacles
        return float((allowed - box).area / allowed.area) if allowed.area else 0.0

    def rings_within(self, width: float, height: float, inset: float) -> Rings:
        """The rings of a field's allowed part, less a strip of `inset` m along the polygons."""
        shapely = _shapely()
        allowed = shapely.box(0, 0, width, height)
        if self.boundary is not None:
            allowed &= _grown(self.boundary, -inset)
        if self.obstacles is not None:
            allowed -= _grown(self.obstacles, inset)
        return tuple(ring.clip(0, (width, height)) for ring in rings_of(allowed))

    def at_corners(self, shape: tuple[int, int], cell: float) -> np.ndarray:
        """Which of the points 0, cell, 2 cell, ... each way are allowed. One on an edge is."""
        x, y = np.arange(shape[1]) * cell, np.arange(shape[0])[:, None] * cell
        allowed = np.ones(shape, bool)
        if self.boundary is not None:
            allowed &= _shapely().intersects_xy(self.boundary, x, y)
        if self.obstacles is not None:
            allowed &= ~_shapely().contains_xy(self.obstacles, x, y)
        return allowed

    def masks(self, field: Field) -> tuple[np.ndarray, np.ndarray]:
        """Which cells have an allowed centre, and which are wholly allowed: `inside` and `clear`.

        Along a row the answer changes only where an outline passes, so the exact test is needed
        for those cells and for the first of each run between them.
        """
        crossed = self._crossed_cells(field)
        inside = np.empty_like(crossed)
        block_rows = max(1, _BLOCK_CELLS // crossed.shape[1])
        for first in range(0, len(crossed), block_rows):
            block = crossed[first : first + block_rows]
            tested = block.copy()
            tested[:, 1:] |= block[:, :-1]
            tested[:, 0] = True
            rows, columns = np.nonzero(tested)
            centres = (np.column_stack([columns, rows + first]) + 0.5) * field.cell
            allowed = self.in_boundary(centres) & ~self.in_obstacle(centres)
            runs = np.diff(np.flatnonzero(tested), append=block.size)
            inside[first : first + block_rows] = np.repeat(allowed, runs).reshape(block.shape)
        return inside, inside & ~crossed

    def _crossed_cells(self, field: Field) -> np.ndarray:
        """Every cell that an outline touches, and a few beside them."""
        shapely, cell = _shapely(), field.cell
        rows, columns = field.shape
        # The slack covers rounding, and the curve of edges that were straight in another system.
        slack = 1e-6 if field.frame.crs is None else 1e-3 + 1e-7 * max(field.width, field.height)
        window = (-cell, -cell, (columns + 1) * cell, (rows + 1) * cell)
        outlines = [area.boundary for area in (self.boundary, self.obstacles) if area is not None]
        lines = shapely.get_parts(shapely.clip_by_rect(outlines, *window))
        xy, line = shapely.get_coordinates(shapely.segmentize(lines, cell / 2), return_index=True)
        joined = line[1:] == line[:-1]
        starts, ends = xy[:-1][joined], xy[1:][joined]
        low = np.floor((np.minimum(starts, ends) - slack) / cell).astype(int)
        high = np.floor((np.maximum(starts, ends) + slack) / cell).astype(int)
        crossed = np.zeros((rows, columns), dtype=bool)
        reach = int((high - low).max(initial=0)) + 1
        for offset in np.ndindex(reach, reach):
            column, row = np.minimum(low + offset, high).T
            on_grid = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
            crossed[row[on_grid], column[on_grid]] = True
        return crossed


def _grown(area: Any, width: float) -> Any:
    return area.buffer(width, join_style="mitre") if width else area


def geometry_of(rings: Rings) -> Any:
    """The shapely geometry that these rings make, or None for no rings. It inverts `rings_of`."""
    if not rings:
        return None
    shapely = _shapely()
    polygons: list[list[Any]] = []
    for ring in map(shapely.LinearRing, rings):
        if ring.is_ccw or not polygons:
            polygons.append([])
        polygons[-1].append(ring)
    geometry = shapely.MultiPolygon([shapely.Polygon(shell, holes) for shell, *holes in polygons])
    shapely.prepare(geometry)
    return geometry
