"""What one sensor detects of any points, exactly: its model, cut by its view and by sight."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import BEARING, MAST, RADIUS, VIEW, X, Y
from wsnlab.coverage._sensing import Patch, Sensing
from wsnlab.coverage._sight import Eye, Relief, Walls, in_mutual_sight, look, sees
from wsnlab.native import compiled

# As a cosine. A point on the very edge of a field of view is in it, however that is rounded.
_ON_EDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Detector:
    """If it is `centred`, a sensor acts from the centre of its cell. A sensor is a table's row."""

    ground: Ground
    sensing: Sensing
    relief: Relief | None = None
    walls: Walls | None = None
    centred: bool = False

    @property
    def blocked(self) -> bool:
        """Whether anything can hide a point."""
        return bool(self.relief or self.walls)

    @cached_property
    def eye(self) -> Eye:
        return Eye.of(self.ground, self.relief, self.walls)

    def reach(self, radius: float) -> float:
        """How far a sensor of that radius can detect at all."""
        return radius + self.sensing.fringe_at(radius)

    def acting(self, sensors: np.ndarray) -> np.ndarray:
        """A copy of the table, with each where it acts from."""
        sensors = np.array(sensors, float, order="C")
        if self.centred:
            rows, columns = self.ground.cells_of(sensors[:, :2])
            sensors[:, X], sensors[:, Y] = (np.array([columns, rows]) + 0.5) * self.ground.cell
        return sensors

    def chances(
        self, sensor: np.ndarray, x: np.ndarray, y: np.ndarray, sighted: bool = True
    ) -> np.ndarray:
        """A sensor's probability of detecting each point. Unless `sighted`, nothing blocks."""
        radius, dx, dy = float(sensor[RADIUS]), x - sensor[X], y - sensor[Y]
        d = np.sqrt(dx * dx + dy * dy)
        if sensor[VIEW] < 360:
            bearing, half = math.radians(sensor[BEARING]), math.radians(sensor[VIEW] / 2)
            ahead = dx * math.sin(bearing) + dy * math.cos(bearing)
            d[ahead < d * (math.cos(half) - _ON_EDGE)] = np.inf
        if sighted and self.blocked:
            points = (np.broadcast_to(axis, d.shape).flatten() for axis in (x, y))
            _hide(self.eye, sensor.copy(), self.reach(radius), *points, d.reshape(-1))
        return self.sensing.detection(d, radius)

    def patch(
        self, sensor: np.ndarray, cell: float, rows: range, columns: range, sighted: bool = True
    ) -> Patch:
        """`chances`, for those of these cells that it may reach."""
        reach = self.reach(sensor[RADIUS]) + cell
        up, across = (
            np.arange(max(span.start, int((at - reach) / cell)), end)
            for at, span in ((sensor[Y], rows), (sensor[X], columns))
            for end in [min(span.stop, int((at + reach) / cell) + 1)]
        )
        x, y = ((axis + self.sensing.offset) * cell for axis in (across, up[:, None]))
        corner = (int(axis[0]) if axis.size else 0 for axis in (up, across))
        return Patch(self.chances(sensor, x, y, sighted), *corner)

    def needs_patches(self, sensors: np.ndarray) -> bool:
        """Whether a built-in model and the ground's heights do not settle what these detect."""
        return bool(self.sensing.own or self.walls or (sensors[:, VIEW] < 360).any())

    def in_mutual_sight(self, one: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Which of the others it sees, eye to eye."""
        return _in_mutual_sight(self.eye, one.copy(), np.array(others, order="C"))


@compiled
def _hide(
    eye: Eye, sensor: np.ndarray, reach: float, x: np.ndarray, y: np.ndarray, d: np.ndarray
) -> None:
    """Put the points that are out of sight at an infinite distance."""
    look(eye, sensor[X], sensor[Y], sensor[MAST], reach)
    for point in range(d.size):
        if not (d[point] <= reach * (1 + 1e-9) and sees(eye, x[point], y[point])):
            d[point] = np.inf


@compiled
def _in_mutual_sight(eye: Eye, one: np.ndarray, others: np.ndarray) -> np.ndarray:
    found = np.empty(len(others), np.bool_)
    for n, other in enumerate(others):
        found[n] = in_mutual_sight(
            eye, (one[X], one[Y], one[MAST]), (other[X], other[Y], other[MAST])
        )
    return found
