"""One site that is searched again and again, and whose result is then mapped.

A long viewshed takes seconds, and `GridInstance` traces every sensor anew for each score and each
map. A `Survey` gives the same figures, but traces the static sensors once, in steps that can be
watched, and takes the mobile ones' viewsheds from the search's cache.
"""

import copy
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import NamedTuple, Self

import numpy as np

from wsnlab.coverage._demand import DemandScorer
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._grid import NOBODY, GridInstance
from wsnlab.coverage._mobile_sensors import MAST, RADIUS, X, Y, as_sensors
from wsnlab.coverage._relays import dependants
from wsnlab.coverage._sensing import SIGMOID, Law, Patch, detect, patched
from wsnlab.coverage._sight import Viewsheds, in_sight
from wsnlab.native import compiled, inlined
from wsnlab.native.lanes import LANES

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
    drop: float


_OPEN_GROUND = _Sight(
    np.empty(0, np.uint32), np.empty(0, np.uint8), 0, 0, np.empty(0), 0.0, 0.0, 0.0
)


class _Cover(NamedTuple):
    """For each cell, the mobile sensors `certain` of it, up to 2, and the `rest`'s prod(1 - p).

    Keeping the zeros apart lets a sensor be divided out again.
    """

    certain: np.ndarray
    rest: np.ndarray


class Survey(GridInstance):
    """Run `prepare` to its end before anything is scored."""

    def __init__(self, instance: GridInstance) -> None:
        super().__init__(*(getattr(instance, field.name) for field in fields(instance)))
        self.surroundings, self.split = instance.surroundings, 1
        self._static_miss = np.ones(self.points.shape)
        self._grid = self.exact if isinstance(self.exact, ExactScorer) else None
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
        ground, rng, grid = self.ground, np.random.default_rng(0), self._grid
        if grid is None:
            return 0.0
        rows, columns = ground.shape
        reach = int((radius + self.sensing.fringe_at(radius)) / ground.cell)
        band = np.ones((1, self.points.shape[1]))

        def timed(sensors: np.ndarray, row: int) -> float:
            began = time.thread_time()
            grid.fold(band, row, sensors, lazy=False)
            return time.thread_time() - began

        timed(self.static[:0], 0)  # so that no compiling is counted
        draws = rng.choice(np.flatnonzero(ground.counts), (_SAMPLED_SENSORS, _RIVALS))
        if self.relief:
            highest = self.relief.elevation.flat[draws].argmax(axis=1)
            draws[::2, 0] = draws[np.arange(len(draws)), highest][::2]
        seconds, until = [], time.thread_time() + _SAMPLING_SECONDS
        for cell in draws[:, 0].tolist():
            row, column = divmod(cell, columns)
            centre = (np.array([[column, row]]) + 0.5) * ground.cell
            sensor = as_sensors(centre, radius, self.mobile_sensors.traits[0, 1])
            south, north = max(0, row - reach), min(rows, row + reach + 1)
            shares = (np.arange(_SAMPLED_ROWS) + rng.random()) / _SAMPLED_ROWS
            # A row that is out of reach takes the overhead of a call alone.
            overhead = min(timed(sensor, north + reach + 2) for _ in range(2))
            each = np.mean([timed(sensor, int(south + s * (north - south))) for s in shares])
            seconds.append((each - overhead) * (north - south))
            if time.thread_time() > until:
                break
        return max(float(np.mean(seconds)), 0.0)

    def viewshed_seconds(self) -> float:
        """How long the search takes to trace a mobile sensor."""
        views, seconds, until = self.views, [], time.thread_time() + _SAMPLING_SECONDS
        if not (views and (views.swept or self.extras.walls)):
            return self.sensor_seconds(self.sensing.radius) if self.detector.blocked else 0.0
        cells = np.random.default_rng(0).choice(np.flatnonzero(self.ground.counts), _RIVALS)
        for cell in dict.fromkeys(cells.tolist()):
            before = views.seconds[0]
            views.seen_from(*divmod(cell, views.columns))
            seconds.append(views.seconds[0] - before)
            if time.thread_time() > until:
                break
        return float(np.mean(seconds))

    def prepare(self, steps: int = 1) -> Iterator[float]:
        """Trace the static sensors in about so many steps, giving the share done after each."""
        miss, rows = self._static_miss, self.points.shape[0]
        if self._grid is None:
            miss[:] = self.exact.miss(self.static[:0])
            return
        height = math.ceil(rows / steps)
        for first in range(0, rows, height):
            band = miss[first : first + height]
            self._grid.fold(band, first, self.fixed, lazy=self.sensing.binary)
            yield (first + len(band)) / rows
        for views in self.stack.views.values():
            views.share()

    def warm_up(self) -> None:
        """Compile or load what scoring and mapping a placement run."""
        self.placement(np.empty(0))
        if self.uses_exact_area:
            self.discs.contributions(np.ones((1, 3)))
        if self._grid:
            self._sweep(self._cover(self.static[:0]), self.static[:0], adding=False)
            self._grid.score_of(self._static_miss[:1])

    def coverage(self, placement: np.ndarray) -> float:
        return self._coverage_by(self.active(placement))

    def _coverage_by(self, active: np.ndarray) -> float:
        if self.uses_exact_area:
            return self.discs.share(active)
        if self.split > 1:
            return self.split_scorer(self.split).score(active)
        return self.exact.score_of(self._miss_by(active))

    def fixed_miss(self) -> np.ndarray:
        return self._static_miss.copy()

    def miss(self, placement: np.ndarray = NOBODY) -> np.ndarray:
        return self._miss_by(self.active(placement))

    def _miss_by(self, active: np.ndarray) -> np.ndarray:
        if not len(active):
            return self.fixed_miss()
        if self._grid is None:
            return self.exact.miss(active)
        cover = self._cover(active)
        return np.where(cover.certain, 0.0, cover.rest)

    def contributions(
        self, placement: np.ndarray, in_time: Callable[[], bool] = lambda: True
    ) -> np.ndarray:
        """How much lower the coverage would be without each sensor, with the rules applied again.

        The share of one whose loss changes who else counts is NaN once it is no longer `in_time`.
        """
        from scipy.spatial import KDTree

        shares, network = self._own_losses(placement), self.network(placement)
        if not (self.rules and network):
            return shares
        static, active = len(self.static), self.active(placement)
        numbers = np.append(
            static + np.flatnonzero(network.counts[static:]),
            np.flatnonzero(network.counts[:static] & self.loose),
        )
        tree = KDTree(active[:, :2])
        overlap = 2 * (self.detector.reach(active[:, RADIUS].max(initial=0)) + self.ground.cell)
        for sensor, cut_off in dependants(self.rules, network, self.detector).items():
            if sensor < static:
                continue
            if not in_time():
                share = np.nan
            elif cut_off is None:
                share = self._loss_by_rules(placement, sensor - static)
            else:
                # Only the sensors near those that are lost bear on how much is lost with them.
                lost = np.flatnonzero(np.isin(numbers, [sensor, *cut_off]))
                near = np.unique(np.concatenate(tree.query_ball_point(active[lost, :2], overlap)))
                rest = np.setdiff1d(near, lost)
                share = self._coverage_by(active[near]) - self._coverage_by(active[rest])
            shares[sensor - static] = share
        return shares

    def _loss_by_rules(self, placement: np.ndarray, sensor: int) -> float:
        others = np.delete(np.arange(len(placement)), sensor)
        rest = (
            self
            if self.mobile_sensors.uniform
            else self.with_mobile_sensors(self.mobile_sensors.only(others))
        )
        return self.coverage(placement) - rest.coverage(placement[others])

    def _own_losses(self, placement: np.ndarray) -> np.ndarray:
        """How much lower the coverage would be without what each sensor detects itself."""
        active = self.active(placement)
        counts = self.counts(placement)[1]
        shares = 0 * placement[:, 0]
        if self.uses_exact_area:
            found = self.discs.contributions(active)
        elif isinstance(self.exact, DemandScorer):
            found = self.exact.contributions(active)
        else:
            found = self._sweep(self._cover(active), active, adding=False) / self.points.total
        shares[counts] = found[: counts.sum()]
        return shares

    def seen_by(self, sensor: np.ndarray) -> Patch:
        """One sensor's probability at the centre of each cell around it."""
        ground, views = self.ground, self.stack.views.get(sensor[MAST])
        detector = replace(self.detector, sensing=replace(self.sensing, offset=ground.offset))
        sensor, cached = detector.acting(sensor[None])[0], views and not detector.walls
        rows, columns = map(range, ground.shape)
        table, row, column = detector.patch(sensor, ground.cell, rows, columns, sighted=not cached)
        if views and cached:
            own = int(sensor[Y] / ground.cell), int(sensor[X] / ground.cell)
            seen = np.pad(views.unpacked(*own), 3)
            south, west = (a - b + views.reach + 3 for a, b in zip((row, column), own, strict=True))
            table = table * seen[south:, west:][: len(table), : table.shape[1]]
        return Patch(table / self.sensing.certainty, row, column)

    def _cover(self, sensors: np.ndarray) -> _Cover:
        if self._last is None or self._last[0] != sensors.tobytes():
            cover = _Cover(np.zeros(self.points.shape, np.uint8), self._static_miss.copy())
            self._sweep(cover, sensors, adding=True)
            self._last = sensors.tobytes(), cover
        return self._last[1]

    def _sweep(self, cover: _Cover, sensors: np.ndarray, adding: bool) -> np.ndarray:
        detector, sensing, cell = self.detector, self.sensing, float(self.ground.cell)
        terms, sensors = (cover, self.points.weights, cell, sensing.law), detector.acting(sensors)
        patchy = detector.needs_patches(sensors)
        if not (len(sensors) and (detector.blocked or patchy)):
            return _visit(sensors, _OPEN_GROUND, None, *terms, sensing.fringe, adding)
        losses, cached = [], {} if detector.walls else self.stack.views
        rows, columns = map(range, self.points.shape)
        for sensor in sensors:
            views, patch = cached.get(sensor[MAST]), None
            sight = _sight(views, int(sensor[Y] / cell), int(sensor[X] / cell)) if views else None
            if patchy or not sight:
                patch = detector.patch(sensor, cell, rows, columns, sighted=not sight)
            fringe = sensing.fringe_at(float(sensor[RADIUS]))
            losses.append(
                _visit(sensor[None], sight or _OPEN_GROUND, patch, *terms, fringe, adding)
            )
        return np.concatenate(losses)


def _sight(views: Viewsheds, row: int, column: int) -> _Sight:
    canvas, eye = views.canvas, views.canvas.eye
    terrain = eye.heights, canvas.mast, eye.lift, eye.drop
    return _Sight(views.seen_from(row, column), canvas.in_range, views.reach, views.pitch, *terrain)


@inlined
def _sees(sight: _Sight, columns: int, origin: int, up: int, right: int) -> bool:
    y, x, side = up + sight.reach, right + sight.reach, 2 * sight.reach + 1
    if 0 <= y < side and 0 <= x < side and sight.in_range[y * sight.pitch + x]:
        return (sight.seen[x // LANES * side + y] >> (x % LANES)) & 1 == 1
    # Rounding can leave a cell on the very rim out of the viewshed's range.
    return in_sight(sight.heights, columns, origin, up, right, sight.mast, sight.lift, sight.drop)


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
    fringe: float,
    adding: bool,
) -> np.ndarray:
    """Add the sensors to the cover, or else weigh what it would lose without each of them."""
    (rows, columns), (certain, rest) = weights.shape, cover
    losses = np.zeros(len(sensors))
    for sensor in range(len(sensors)):
        x, y, radius = sensors[sensor, X], sensors[sensor, Y], sensors[sensor, RADIUS]
        reach = radius + fringe + cell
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
