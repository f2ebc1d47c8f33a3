"""`DemandRows`: the points, lines and polygons of demand, with their samples and exact pieces."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from wsnlab.coverage._detection import Detector
from wsnlab.coverage._shapes import cutting
from wsnlab.coverage._shapes.pieces import DemandPieces

# Samples lie so many to a radius, but are between so few and so many: on lines, and on polygons.
_ON_LINES, _ON_POLYGONS = (50, 1_000, 40_000), (12, 2_000, 20_000)
# Where sensors have no outline, samples so many times finer give the score.
_FINER_LINES, _FINER_POLYGONS = 10, 3


@dataclass(frozen=True, eq=False)
class DemandRows:
    """The demand by the rows of the user's files: first the points, and then the shapes.

    Attributes:
        points: Rows of x, y and weight, which may be 0.
        count: The number of rows.
        degrees: How many sensors each row needs, or None if all need the same number.
        radius: The shortest range of a sensor, which decides how close the samples are.
        parts: The single lines and polygons of the shapes, as shapely geometries.
        part_rows, densities: Each part's row, and its weight for a metre or a square metre.
    """

    points: np.ndarray
    count: int
    degrees: np.ndarray | None = None
    radius: float = 1.0
    parts: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    part_rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    densities: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def has_shapes(self) -> bool:
        """Whether there is any line or polygon."""
        return len(self.parts) > 0

    @functools.cached_property
    def samples(self) -> DemandPieces:
        """The pieces that a search works on."""
        return self._evenly(*self._steps) if self.has_shapes else self._points

    @property
    def spacing(self) -> float:
        """The greatest distance between neighbouring samples of a shape, in metres."""
        return max(self._steps)

    @property
    def fine_spacing(self) -> float:
        """`spacing` for the `pieces` of sensors that have no outline."""
        return max(self._steps[0] / _FINER_LINES, self._steps[1] / _FINER_POLYGONS)

    @staticmethod
    def has_outlines(detector: Detector) -> bool:
        """Whether what a sensor detects has an outline, so that `pieces` are exact."""
        sensing = detector.sensing
        return sensing.sharp and not (sensing.traced_radio or detector.relief)

    def pieces(self, detector: Detector, sensors: np.ndarray) -> DemandPieces:
        """The pieces on which any subset of these sensors is scored."""
        if not self.has_shapes:
            return self._points
        if not self.has_outlines(detector):
            return self._finer_samples
        outlines = np.empty(len(sensors), object)
        outlines[:] = [cutting.outline_of(sensor, detector) for sensor in sensors]
        (segments, lines), polygons = self._segments, np.flatnonzero(self._is_polygon)
        segments, owners = cutting.cut_segments_along(segments, outlines)
        faces, face_owners = cutting.cut_polygons_along(self.parts[polygons], outlines)
        return self._joined(segments, lines[owners], faces, polygons[face_owners])

    @functools.cached_property
    def _points(self) -> DemandPieces:
        points = self.points
        return DemandPieces.at_points(points[:, :2], points[:, 2], np.arange(len(points)))

    @functools.cached_property
    def _finer_samples(self) -> DemandPieces:
        return self._evenly(self._steps[0] / _FINER_LINES, self._steps[1] / _FINER_POLYGONS)

    @functools.cached_property
    def _is_polygon(self) -> np.ndarray:
        import shapely

        return np.asarray(shapely.area(self.parts) > 0)

    @functools.cached_property
    def _segments(self) -> cutting.Cut:
        """The straight segments of the lines, and the part that each is from."""
        lines = np.flatnonzero(~self._is_polygon)
        segments, owners = cutting.segments_of(self.parts[lines])
        return segments, lines[owners]

    @functools.cached_property
    def _steps(self) -> tuple[float, float]:
        """The distance between samples on lines and on polygons. It is 0 if there are none."""
        import shapely

        length = shapely.length(self.parts[~self._is_polygon]).sum()
        area = shapely.area(self.parts).sum()
        in_radius, fewest, most = _ON_LINES
        on_lines = max(min(self.radius / in_radius, length / fewest), length / most)
        in_radius, fewest, most = _ON_POLYGONS
        widest, closest = math.sqrt(area / fewest), math.sqrt(area / most)
        return float(on_lines), max(min(self.radius / in_radius, widest), closest)

    def _evenly(self, line_step: float, polygon_step: float) -> DemandPieces:
        (segments, lines), polygons = self._segments, np.flatnonzero(self._is_polygon)
        segments, owners = cutting.cut_segments_evenly(segments, line_step)
        faces, face_owners = cutting.cut_polygons_evenly(self.parts[polygons], polygon_step)
        return self._joined(segments, lines[owners], faces, polygons[face_owners])

    def _joined(
        self, segments: np.ndarray, lines: np.ndarray, faces: np.ndarray, polygons: np.ndarray
    ) -> DemandPieces:
        """The points with these pieces. `lines` and `polygons` say which part each is from."""
        densities, rows = self.densities, self.part_rows
        of_lines = DemandPieces.of_segments(segments, densities[lines], rows[lines])
        of_polygons = DemandPieces.of_faces(faces, densities[polygons], rows[polygons])
        return DemandPieces.joined([self._points, of_lines, of_polygons])
