"""One site that is searched again and again, and whose result is then mapped.

A long viewshed takes seconds, and `GridInstance` traces every sensor anew for each score and each
map. A `Survey` gives the same figures, but traces the static sensors once, in steps that can be
watched, and takes the mobile ones' viewsheds from the search's cache.
"""

import copy
import math
import time
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._ground import Corners
from wsnlab.coverage._sensing import SIGMOID, Law, Patch, detect, patched
from wsnlab.coverage._viewsheds import Viewsheds, in_sight
from wsnlab.native import compiled, inlined
from wsnlab.native.lanes import LANES

_NOBODY = np.empty((0, 2))
_SAMPLED_SENSORS, _RIVALS, _SAMPLED_ROWS, _SAMPLING_SECONDS = 24, 16, 6, 0.3


class _Sight(NamedTuple):
    """One sensor's viewshed `seen`, which answers for the cells `in_range`, and its terrain."""

    seen: np.ndarray
    in_range: np.ndarray
    reach: int
    pitch: int
    heights: np.ndarray
    mast: float
    lift: float


_OPEN_GROUND = _Sight(np.empty(0, np.uint32), np.empty(0, np.uint8), 0, 0, np.empty(0), 0.0, 0.0)


class _Cover(NamedTuple):
    """For each cell, the mobile sensors `certain` of it, up to 2, and the `rest`'s prod(1 - p).

    Keeping the zeros apart lets a sensor be divided out again.
    """

    certain: np.ndarray
    rest: np.ndarray


class Survey(GridInstance):
    """Run `prepare` to its end before anything is scored."""

    def __init__(self, instance: GridInstance) -> None:
        start = instance.scene.start
        mobile = start if len(start) else instance.sensors
        parts = instance.ground, instance.sensing, instance.static, mobile
        corners = instance.points if isinstance(instance.points, Corners) else None
        super().__init__(*parts, instance.relief, instance.objective, corners, instance.exactly)
        self.surroundings, self.split = instance.surroundings, 1
        self._static_miss = np.ones(self.points.shape)
        self._last: tuple[bytes, _Cover] | None = None

    def checked(self, split: int) -> Self:
        """The same site and maps, scored with each cell cut so many ways along a side."""
        other = copy.copy(self)
        other.split = split
        return other

    def shares_tables_with(self, other: "Survey") -> bool:
        """If so, preparing one prepares both."""
        return self._static_miss is other._static_miss

    def sensor_seconds(self, radius: float) -> float:
        """How long one sensor of that radius takes to trace, timed on a sample of its rows.

        Searches prefer high ground, whose sight lines run further, so half the sample is there.
        """
        ground, rng = self.ground, np.random.default_rng(0)
        rows, columns = ground.shape
        reach, band = (
            int((radius + self.sensing.fringe_at(radius)) / ground.cell),
            np.ones((1, columns)),
        )

        def timed(sensors: np.ndarray, row: int) -> float:
            began = time.thread_time()
            self.exact.fold(band, row, sensors, lazy=False)
            return time.thread_time() - began

        timed(self.static[:0], 0)  # so that no compiling is counted
        draws = rng.choice(np.flatnonzero(ground.counts), (_SAMPLED_SENSORS, _RIVALS))
        if self.relief:
            highest = self.relief.elevation.flat[draws].argmax(axis=1)
            draws[::2, 0] = draws[np.arange(len(draws)), highest][::2]
        seconds, until = [], time.thread_time() + _SAMPLING_SECONDS
        for cell in draws[:, 0].tolist():
            row, column = divmod(cell, columns)
            sensor = np.array([[(column + 0.5) * ground.cell, (row + 0.5) * ground.cell, radius]])
            south, north = max(0, row - reach), min(rows, row + reach + 1)
            shares = (np.arange(_SAMPLED_ROWS) + rng.random()) / _SAMPLED_ROWS
            # A row that is out of reach takes the overhead of a call alone.
            overhead = min(timed(sensor, north + reach + 2) for _ in range(2))
            each = np.mean([timed(sensor, int(south + s * (north - south))) for s in shares])
            seconds.append((each - overhead) * (north - south))
            if time.thread_time() > until:
                break
        return max(float(np.mean(seconds)), 0.0)

    def prepare(self, steps: int = 1) -> Iterator[float]:
        """Trace the static sensors in about so many steps, giving the share done after each."""
        miss, rows = self._static_miss, self.points.shape[0]
        height = math.ceil(rows / steps)
        for first in range(0, rows, height):
            band = miss[first : first + height]
            self.exact.fold(band, first, self.static, lazy=self.sensing.binary)
            yield (first + len(band)) / rows
        if self.views:
            self.views.share()

    def rehearse(self) -> None:
        """Compile or load what scoring and mapping a placement run."""
        self._sweep(self._cover(_NOBODY), _NOBODY, adding=False)
        self.exact.score_of(self._static_miss[:1])
        self.placement(np.empty(0))
        if self.exactly:
            self.discs.contributions(np.zeros((1, 2)))

    def coverage(self, placement: np.ndarray) -> float:
        if self.exactly:
            return self.discs.share(placement)
        if self.split > 1:
            scorer = ExactScorer(self.ground, self.sensing, self.static, split=self.split)
            return scorer.score(placement)
        return self.exact.score_of(self.miss(placement))

    def miss(self, placement: np.ndarray = _NOBODY) -> np.ndarray:
        if not len(placement):
            return self._static_miss.copy()
        cover = self._cover(placement)
        return np.where(cover.certain, 0.0, cover.rest)

    def contributions(self, placement: np.ndarray) -> np.ndarray:
        """How much lower the coverage would be without each of the sensors."""
        if self.exactly:
            return self.discs.contributions(placement)
        return self._sweep(self._cover(placement), placement, adding=False) / self.points.total

    def _cover(self, placement: np.ndarray) -> _Cover:
        if self._last is None or self._last[0] != placement.tobytes():
            cover = _Cover(np.zeros(self.points.shape, np.uint8), self._static_miss.copy())
            self._sweep(cover, placement, adding=True)
            self._last = placement.tobytes(), cover
        return self._last[1]

    def _sweep(self, cover: _Cover, placement: np.ndarray, adding: bool) -> np.ndarray:
        ground, views, sensing = self.points, self.views, self.sensing
        cell, radius, losses = float(ground.cell), sensing.radius, []
        terms = cover, ground.weights, cell, sensing.law, radius, sensing.fringe, adding
        positions = np.array(placement, float, order="C")
        if not (len(placement) and (views or sensing.own)):
            return _visit(positions, _OPEN_GROUND, None, *terms)
        for position in positions:
            sight = _OPEN_GROUND
            if views:
                (row,), (column,) = ground.cells_of(position[None])
                position, sight = (np.array([column, row]) + 0.5) * cell, _sight(views, row, column)
            patch = sensing.patch(np.append(position, radius), cell, *map(range, ground.shape))
            losses.append(_visit(position[None], sight, patch, *terms))
        return np.concatenate(losses)


def _sight(views: Viewsheds, row: int, column: int) -> _Sight:
    heights = np.require(views.heights, float, ["C", "W"])
    terrain = views.in_range, views.reach, views.pitch, heights, views.mast, views.target_height
    return _Sight(views.seen_from(int(row), int(column)), *terrain)


@inlined
def _sees(sight: _Sight, columns: int, origin: int, up: int, right: int) -> bool:
    y, x, side = up + sight.reach, right + sight.reach, 2 * sight.reach + 1
    if 0 <= y < side and 0 <= x < side and sight.in_range[y * sight.pitch + x]:
        return (sight.seen[x // LANES * side + y] >> (x % LANES)) & 1 == 1
    # Rounding can leave a cell on the very rim out of the viewshed's range.
    return in_sight(sight.heights, columns, origin, up, right, sight.mast, sight.lift)


@inlined
def _worth(law: Law, miss: float) -> float:
    return 1 - miss if law.model == SIGMOID else 1.0 * (1 - miss >= law.threshold)


@compiled
def _visit(
    sensors: np.ndarray,
    sight: _Sight,
    patch: Patch | None,
    cover: _Cover,
    weights: np.ndarray,
    cell: float,
    law: Law,
    radius: float,
    fringe: float,
    adding: bool,
) -> np.ndarray:
    """Add the sensors to the cover, or else weigh what it would lose without each of them."""
    (rows, columns), (certain, rest) = weights.shape, cover
    losses, reach = np.zeros(len(sensors)), radius + fringe + cell
    for sensor in range(len(sensors)):
        x, y = sensors[sensor, 0], sensors[sensor, 1]
        own_row, own_column = int(y / cell), int(x / cell)
        origin = own_row * columns + own_column
        west, east = max(0, int((x - reach) / cell)), min(columns, int((x + reach) / cell) + 1)
        for row in range(max(0, int((y - reach) / cell)), min(rows, int((y + reach) / cell) + 1)):
            for column in range(west, east):
                if certain[row, column] > 1:  # no one sensor matters here
                    continue
                dx, dy = (column + law.offset) * cell - x, (row + law.offset) * cell - y
                if patch is not None:
                    p = patched(patch, row, column)
                else:
                    p = detect(law, math.sqrt(dx * dx + dy * dy), radius)
                if p and sight.heights.size:
                    p *= _sees(sight, columns, origin, row - own_row, column - own_column)
                miss = rest[row, column]
                if adding:
                    certain[row, column] += p == 1
                    rest[row, column] = miss if p == 1 else miss * (1 - p)
                elif p and certain[row, column] == (p == 1):
                    present, absent = (0.0, miss) if p == 1 else (miss, min(miss / (1 - p), 1.0))
                    loss = _worth(law, present) - _worth(law, absent)
                    losses[sensor] += weights[row, column] * loss
    return losses
