"""The exact probability that one sensor detects each of some points.

It is the sensing model's probability at that distance, the *law*, or 0 outside the field of view or
where terrain or walls hide the point. Under a radio, its link budget takes the place of both law
and sight. A *patch* is a table of these probabilities over the cells around the sensor, and a
*footprint* a list of them for the points that it reaches.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._detection.cells import CellDetector, KnownViewshed, Patch, TerrainSight
from wsnlab.coverage._detection.field_of_view import outside_view
from wsnlab.coverage._detection.radio import Radio
from wsnlab.coverage._detection.radio_paths import RadioPaths
from wsnlab.coverage._detection.sensing import Sensing
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import BEARING, MAST, RADIUS, VIEW, X, Y
from wsnlab.coverage._sight import Eye, Relief, Viewsheds, Walls, look, sees
from wsnlab.native import compiled

# A patch passes its sensor's viewshed by at most so many cells.
_PATCH_OVERHANG = 3
_NO_CELLS = Patch(np.empty((0, 0)), 0, 0)
_NOTHING_SEEN = KnownViewshed(np.empty(0, np.uint32), np.empty(0, np.uint8), 0, 0)


@dataclass(frozen=True, eq=False)
class Detector:
    """A sensing model on a site, which tells how likely a sensor is to detect at each point.

    A sensor is a row of a table of sensors: x, y, radius, mast, bearing and field of view. Methods
    that take one sensor expect a row from `as_detecting`.

    Attributes:
        centred: Whether a sensor detects from the centre of its cell, wherever in it it is.
    """

    ground: Ground
    sensing: Sensing
    relief: Relief | None = None
    walls: Walls | None = None
    centred: bool = False

    @property
    def blocked(self) -> bool:
        """Whether anything can hide a point."""
        return bool(self.relief or self.walls or self.sensing.traced_radio)

    @cached_property
    def eye(self) -> Eye:
        """The terrain and the walls, as compiled code traces sight lines past them."""
        return Eye.of(self.ground, self.relief, self.walls)

    @property
    def paths(self) -> RadioPaths | None:
        """The paths of the radio that gives the coverage, if any."""
        return self.paths_of(self.sensing.radio) if self.sensing.radio else None

    def paths_of(self, radio: Radio) -> RadioPaths:
        """The paths of a radio on this site."""
        if radio not in self._paths:
            self._paths[radio] = RadioPaths.of(radio, self.eye)
        return self._paths[radio]

    @cached_property
    def _paths(self) -> dict[Radio, RadioPaths]:
        return {}

    def reach(self, radius: float) -> float:
        """How far a sensor of that radius can detect at all, in metres."""
        return radius + self.sensing.fringe_at(radius)

    def fits_stamps(self, sensor_types: int) -> bool:
        """Whether footprints are a function of distance, cut by viewsheds that all types share.

        If so, a search can use *stamps*, which are footprints tabulated once on the grid.
        Viewsheds are traced only where the largest radius detects. A user's model may leave rings
        out there in which a smaller radius does detect.
        """
        if self.sensing.traced_radio:
            return False
        return not (self.sensing.own and sensor_types > 1 and self.blocked)

    def needs_patches(self, sensors: np.ndarray) -> bool:
        """Whether these sensors need more than a built-in law and the terrain.

        Compiled code knows only those two. For the rest, it reads a `patch` that NumPy has filled.
        """
        own_law = self.sensing.own or self.sensing.traced_radio
        return bool(own_law or self.walls or (sensors[:, VIEW] < 360).any())

    def as_detecting(self, sensors: np.ndarray) -> np.ndarray:
        """A copy of a table of sensors, with each at the position that it detects from."""
        sensors = np.array(sensors, float, order="C")
        if self.centred:
            rows, columns = self.ground.cells_of(sensors[:, :2])
            sensors[:, X], sensors[:, Y] = (np.array([columns, rows]) + 0.5) * self.ground.cell
        return sensors

    def probabilities(
        self, sensor: np.ndarray, x: np.ndarray, y: np.ndarray, trace_sight: bool = True
    ) -> np.ndarray:
        """A sensor's probability of detecting each point. `x` and `y` are broadcast together.

        Without `trace_sight` nothing hides a point, for a caller that has the sensor's viewshed.
        """
        radius, dx, dy = float(sensor[RADIUS]), x - sensor[X], y - sensor[Y]
        d = np.sqrt(dx * dx + dy * dy)
        # Every law gives 0 at an infinite distance.
        if sensor[VIEW] < 360:
            d[outside_view(dx, dy, d, sensor[BEARING], sensor[VIEW])] = np.inf
        if radio := self.sensing.traced_radio:
            heard, budget = np.isfinite(d), radio.budget(radio.power_of(radius))
            x, y = (np.broadcast_to(axis, d.shape)[heard] for axis in (x, y))
            antenna = float(sensor[X]), float(sensor[Y]), float(sensor[MAST])
            limits = np.full(len(x), budget)
            losses = self.paths_of(radio).losses_from(antenna, self.reach(radius), x, y, limits)
            heard[heard] = losses <= budget
            return heard * self.sensing.certainty
        if trace_sight and self.blocked:
            points = (np.broadcast_to(axis, d.shape).flatten() for axis in (x, y))
            _hide(self.eye, sensor.copy(), self.reach(radius), *points, d.reshape(-1))
        return self.sensing.detection(d, radius)

    def footprint(self, sensor: np.ndarray, demand: Demand) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the points that a sensor may detect, and its probability at each."""
        near = demand.within(sensor[X], sensor[Y], self.reach(sensor[RADIUS]))
        p = self.probabilities(sensor, demand.buckets.x[near], demand.buckets.y[near])
        return near[p > 0], p[p > 0]

    def patch(
        self, sensor: np.ndarray, cell: float, rows: range, columns: range, trace_sight: bool = True
    ) -> Patch:
        """A sensor's `probabilities` at the cells of these rows and columns that it may reach."""
        reach = self.reach(sensor[RADIUS]) + cell

        def within_reach(span: range, centre: float) -> np.ndarray:
            first, last = int((centre - reach) / cell), int((centre + reach) / cell)
            return np.arange(max(span.start, first), min(span.stop, last + 1))

        near_rows, near_columns = within_reach(rows, sensor[Y]), within_reach(columns, sensor[X])
        x = (near_columns + self.sensing.offset) * cell
        y = (near_rows[:, None] + self.sensing.offset) * cell
        corner = (int(axis[0]) if axis.size else 0 for axis in (near_rows, near_columns))
        return Patch(self.probabilities(sensor, x, y, trace_sight), *corner)

    def patch_for_map(self, sensor: np.ndarray, viewsheds: Mapping[float, Viewsheds]) -> Patch:
        """A sensor's `patch` at the centres of the ground's cells, wherever the score is judged.

        Sight comes from the cache in `viewsheds` for the sensor's mast, if there is one.
        """
        cell, (rows, columns) = self.ground.cell, map(range, self.ground.shape)
        detector, sensor = self.at_centres(), self.as_detecting(sensor[None])[0]
        views = self._cache_for(sensor, self._usable(viewsheds))
        patch = detector.patch(sensor, cell, rows, columns, trace_sight=views is None)
        if views is None:
            return patch
        own_row, own_column = int(sensor[Y] / cell), int(sensor[X] / cell)
        seen = np.pad(views.unpacked(own_row, own_column), _PATCH_OVERHANG)
        middle, (height, width) = views.reach + _PATCH_OVERHANG, patch.table.shape
        south, west = patch.row - own_row + middle, patch.column - own_column + middle
        table = patch.table * seen[south:, west:][:height, :width]
        # A viewshed may lack the cells on the very rim of the range, where rounding decides.
        x, y = (
            (np.arange(width) + patch.column + 0.5) * cell,
            (np.arange(height) + patch.row + 0.5) * cell,
        )
        distances = np.hypot(x - sensor[X], y[:, None] - sensor[Y])
        up, across = np.nonzero(
            (patch.table > 0) & (distances > self.reach(sensor[RADIUS]) * (1 - 1e-9))
        )
        if len(up):
            table[up, across] = detector.probabilities(sensor, x[across], y[up])
        return patch._replace(table=table)

    def on_cells(
        self,
        sensors: np.ndarray,
        cell: float,
        rows: range,
        columns: range,
        viewsheds: Mapping[float, Viewsheds],
    ) -> Iterator[tuple[np.ndarray, CellDetector]]:
        """Cut a table of sensors into consecutive batches, each with its `CellDetector`.

        The cells are `cell` metres wide, and only these rows and columns will be asked about.
        `viewsheds` has, by the height of the mast, any caches that can save tracing sight lines.
        A batch must be used before the next one is taken.

        An empty table gives one empty batch, so that a caller can have its loop compiled.
        """
        sensors, viewsheds = self.as_detecting(sensors), self._usable(viewsheds)
        law, cell, needs_patches = self.sensing.law, float(cell), self.needs_patches(sensors)
        terrain = TerrainSight.of(self.relief, self.ground.cell) if self.relief else None
        if not (needs_patches or viewsheds):
            yield sensors, CellDetector(law, cell, float(self.sensing.fringe), None, terrain, None)
            return

        def batch_detector(
            fringe: float, patch: Patch | None, viewshed: KnownViewshed | None
        ) -> CellDetector:
            patch_has_sight = patch is not None and viewshed is None
            sight = None if patch_has_sight else terrain
            return CellDetector(law, cell, float(fringe), patch, sight, viewshed)

        if not len(sensors):
            patch = _NO_CELLS if needs_patches else None
            yield sensors, batch_detector(0.0, patch, _NOTHING_SEEN if viewsheds else None)
        for sensor in sensors:
            patch, viewshed = None, None
            views = self._cache_for(sensor, viewsheds)
            if needs_patches:
                patch = self.patch(sensor, cell, rows, columns, trace_sight=views is None)
            if views:
                viewshed = KnownViewshed.of(views, int(sensor[Y] / cell), int(sensor[X] / cell))
            fringe = self.sensing.fringe_at(float(sensor[RADIUS]))
            yield sensor[None], batch_detector(fringe, patch, viewshed)

    def at_centres(self) -> Self:
        """A copy that judges the ground's cells at their centres, and not at their corners."""
        return replace(self, sensing=replace(self.sensing, offset=self.ground.offset))

    def _cache_for(
        self, sensor: np.ndarray, viewsheds: Mapping[float, Viewsheds]
    ) -> Viewsheds | None:
        """The cache for a sensor's mast, if it has all the cells that the sensor may detect."""
        radius, usual = sensor[RADIUS], self.sensing.radius
        if radius > usual or (self.sensing.own and radius != usual):
            return None
        return viewsheds.get(sensor[MAST])

    def _usable(self, viewsheds: Mapping[float, Viewsheds]) -> Mapping[float, Viewsheds]:
        """Viewsheds are from cells' centres, but among walls a sensor's exact position matters."""
        return {} if self.walls else viewsheds


@compiled
def _hide(
    eye: Eye, sensor: np.ndarray, reach: float, x: np.ndarray, y: np.ndarray, d: np.ndarray
) -> None:
    """Set the distance `d` to infinity for the points that are out of reach or out of sight."""
    look(eye, sensor[X], sensor[Y], sensor[MAST], reach)
    for point in range(d.size):
        if not (d[point] <= reach * (1 + 1e-9) and sees(eye, x[point], y[point])):
            d[point] = np.inf
