"""`DemandPieces`: the points, line segments and faces into which the demand has been cut."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._ground import Ground

# A point at the rim of a piece is drawn back towards its middle by this share of the way.
_INWARDS = 0.02
# A segment is judged just off its middle, where two ranges may touch and rounding would decide.
_NEAR_MIDDLE = 0.499
_COMPASS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])


@dataclass(frozen=True, eq=False)
class DemandPieces:
    """Parts of the demand, each judged at one point.

    Attributes:
        xy: Those points.
        sizes: 1 for a point of demand, a segment's length, or a face's area.
        densities: The weight of each for a size of 1.
        rows: The row of demand that each belongs to.
        segments: The x, y, x, y of a piece of a line, and NaN for the others.
        faces: The shapely polygon of a piece of a polygon, and None for the others.
    """

    xy: np.ndarray
    sizes: np.ndarray
    densities: np.ndarray
    rows: np.ndarray
    segments: np.ndarray
    faces: np.ndarray

    @classmethod
    def at_points(cls, xy: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> Self:
        count = len(xy)
        no_segments, no_faces = np.broadcast_to(np.nan, (count, 4)), np.full(count, None)
        return cls(xy, np.ones(count), weights, rows, no_segments, no_faces)

    @classmethod
    def of_segments(cls, segments: np.ndarray, densities: np.ndarray, rows: np.ndarray) -> Self:
        starts, ends = segments[:, :2], segments[:, 2:]
        middles = cls.at_points(starts + _NEAR_MIDDLE * (ends - starts), densities, rows)
        return replace(middles, sizes=np.hypot(*(ends - starts).T), segments=segments)

    @classmethod
    def of_faces(cls, faces: np.ndarray, densities: np.ndarray, rows: np.ndarray) -> Self:
        import shapely

        points = cls.at_points(_well_inside(faces), densities, rows)
        return replace(points, sizes=shapely.area(faces), faces=faces)

    @classmethod
    def joined(cls, groups: Sequence[Self]) -> Self:
        columns = ([getattr(group, field.name) for group in groups] for field in fields(cls))
        return cls(*map(np.concatenate, columns))

    def only(self, chosen: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def weights(self) -> np.ndarray:
        return self.sizes * self.densities

    @property
    def is_segment(self) -> np.ndarray:
        return ~np.isnan(self.segments[:, 0])

    @property
    def is_face(self) -> np.ndarray:
        return np.asarray(np.not_equal(self.faces, None))  # type: ignore[call-overload]

    def as_demand(
        self, ground: Ground, degrees: np.ndarray | None, weights: np.ndarray | None = None
    ) -> Demand:
        """The pieces as points, with their own weights or those. `degrees` has one for each row."""
        own_degrees = None if degrees is None else degrees[self.rows]
        weights = self.weights if weights is None else weights
        return Demand.of(self.xy, weights, ground, degrees=own_degrees)

    def with_extremes(self) -> Self:
        """Points at each piece's middle and just within its extremes, which share its weight."""
        xy, owners = [self.xy], [np.arange(len(self.xy))]
        for at in np.flatnonzero(self.is_segment | self.is_face).tolist():
            corners = self.segments[at].reshape(2, 2)
            if self.faces[at] is not None:
                corners = np.array(self.faces[at].exterior.coords)
            corners = corners[np.unique((corners @ _COMPASS.T).argmax(axis=0))]
            points = corners + _INWARDS * (self.xy[at] - corners)
            if self.faces[at] is not None:
                points = points[_contains(self.faces[at], points)]
            xy.append(points)
            owners.append(np.full(len(points), at))
        owner = np.concatenate(owners)
        weights = (self.weights / np.bincount(owner))[owner]
        return self.at_points(np.vstack(xy), weights, self.rows[owner])


def _contains(face: Any, xy: np.ndarray) -> np.ndarray:
    import shapely

    return np.asarray(shapely.contains_xy(face, xy))


def _well_inside(faces: np.ndarray) -> np.ndarray:
    """A point of each polygon that is not close to its edge, as its centroid usually is."""
    import shapely

    points = shapely.centroid(faces)
    half_width = shapely.area(faces) / shapely.length(faces)
    is_deep = shapely.distance(points, shapely.boundary(faces)) > 0.2 * half_width
    poor = ~(is_deep & shapely.contains(faces, points))
    if poor.any():
        # A sliver's largest circle would take long to find to within a share of its width.
        tolerance = np.maximum(0.5 * half_width[poor], 1e-3 * shapely.length(faces[poor]))
        centres = shapely.get_point(shapely.maximum_inscribed_circle(faces[poor], tolerance), 0)
        is_inside = shapely.contains(faces[poor], centres)
        points[poor] = np.where(is_inside, centres, shapely.point_on_surface(faces[poor]))
    return np.asarray(shapely.get_coordinates(points))
