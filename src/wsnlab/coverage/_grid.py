"""A grid to cover: its ground, sensing, sight and objective, put together."""

import copy
import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from wsnlab.coverage._discs import Discs, room_of
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._ground import Corners, Ground
from wsnlab.coverage._kernels.graded import GradedTables
from wsnlab.coverage._kernels.threshold import ThresholdTables
from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._measures import Surroundings
from wsnlab.coverage._objective import COVERAGE, MOVEMENT, Objective
from wsnlab.coverage._sensing import Sensing
from wsnlab.coverage._stamps import Window, finest_shift, full_evidence, stamp_bank, window_for
from wsnlab.coverage._viewsheds import Relief, Viewsheds
from wsnlab.referee import Assessment, Instance, Kernel, Scene

FINE_SPLIT = 4
_NOBODY = np.empty((0, 2))
_lattice = functools.lru_cache(maxsize=4)(Lattice.over)


@functools.lru_cache(maxsize=1)
def _viewsheds(relief: Relief, sensing: Sensing, cell: float, window: Window) -> Viewsheds:
    """Runs on the same real terrain share one cache."""
    return Viewsheds.over(relief, window, sensing.detection(window.distances(cell)) > 0)


class GridInstance(Instance):
    """The score is the covered share of the ground, or else the `objective`'s.

    `static` has rows of x, y, and optionally each sensor's radius. `mobile` is a count, or the
    starting positions. With a `relief`, sensors cover only what they see.

    The ground is judged at its cells' centres, or at its `corners`, or if `exactly` by its true
    area. `points` are those that are judged, while `ground` says where sensors may stand.
    """

    def __init__(
        self,
        ground: Ground,
        sensing: Sensing,
        static: np.ndarray,
        mobile: int | np.ndarray,
        relief: Relief | None = None,
        objective: Objective | None = None,
        corners: Corners | None = None,
        exactly: bool = False,
    ) -> None:
        self.ground, self.points, self.exactly = ground, corners or ground, exactly
        sensing = replace(sensing, offset=self.points.offset)
        self.sensing, self.relief, self.objective = sensing, relief, objective
        self.runs_plugins = bool(objective and objective.gauges)
        start = mobile if isinstance(mobile, np.ndarray) else _NOBODY
        if objective and MOVEMENT in objective.weights:
            start = objective.start
        self.sensors = len(mobile) if isinstance(mobile, np.ndarray) else mobile
        if static.shape[1] == 2:
            static = np.column_stack([static, np.full(len(static), sensing.radius)])
        self.static = static
        self.window = window_for(sensing, ground.cell, self.points.shape)
        self._shift = 0 if relief else finest_shift(self.window)
        self.exact = ExactScorer(self.points, sensing, static, relief)
        centred = replace(sensing, offset=ground.offset)
        self._fine = ExactScorer(ground, centred, static, split=FINE_SPLIT)
        self.scene = Scene(
            dimension=2 * self.sensors,
            top=(ground.width, ground.height),
            positional=True,
            radius=sensing.radius,
            other_measures=bool(objective and objective.goes_past_coverage),
            uncertainty=sensing.uncertainty,
            cell=ground.cell,
            static=static[:, :2],
            start=start,
            obstacles=ground.obstacles,
            preferred=ground.preferred,
            elevation=relief.elevation if relief else np.empty((0, 0)),
        )

    def with_sensors(self, count: int) -> Self:
        """The same site and tables, for another number of mobile sensors."""
        other = copy.copy(self)
        other.sensors, other.scene = count, replace(self.scene, dimension=2 * count)
        return other

    def on(self, ground: Ground, relief: Relief | None = None) -> "GridInstance":
        """The same sensors and objective, judged at the centres of another grid of the field."""
        mobile = self.scene.start if len(self.scene.start) else self.sensors
        other = GridInstance(ground, self.sensing, self.static, mobile, relief, self.objective)
        other.surroundings = self.surroundings
        return other

    def scored_exactly(self) -> Self:
        """The same site, judged by its true area."""
        other = copy.copy(self)
        other.exactly = True
        vars(other).pop("initial", None)
        return other

    @property
    def closed_form(self) -> bool:
        """Whether `discs` gives its true coverage."""
        return self.sensing.binary and not (self.relief or len(self.ground.preferred))

    @functools.cached_property
    def discs(self) -> Discs:
        return Discs(self.ground, self.sensing.radius, self.static)

    @functools.cached_property
    def initial(self) -> float:
        return np.nan if self.objective else self.coverage(_NOBODY)

    @property
    def footprint(self) -> int:
        cells = self.ground.counts.size
        return 16 * cells + (self.views.bits.nbytes if self.views else 8 * FINE_SPLIT**2 * cells)

    @functools.cached_property
    def views(self) -> Viewsheds | None:
        """The terrain's viewsheds."""
        if self.relief is None:
            return None
        return _viewsheds(self.relief, self.sensing, self.ground.cell, self.window)

    @property
    def idle(self) -> np.ndarray | None:
        return self.views.seconds if self.views else None

    @functools.cached_property
    def surroundings(self) -> Surroundings:
        """What a user's measure may read."""
        return Surroundings.of(self.scene, self.objective.start if self.objective else _NOBODY)

    def kernel(self) -> Kernel:
        kernel = (self.discs if self.exactly else self._tables).kernel(self.sensors)
        if self.objective:
            lattice = _lattice(self.ground, self._shift)
            kernel = self.objective.kernel(kernel, lattice, not self.exactly, self.surroundings)
        room = room_of(self.ground) if self.exactly else None
        return room.before(kernel, self.sensors) if room else kernel

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        if not self.exactly:
            return _lattice(self.ground, self._shift).snapped(candidate)
        room = room_of(self.ground)
        return room.stood(candidate) if room else np.array(candidate, float).reshape(-1, 2)

    def coverage(self, placement: np.ndarray) -> float:
        """The covered share of the ground's weight."""
        return (self.discs.share if self.exactly else self.exact.score)(placement)

    def score(self, placement: np.ndarray) -> float:
        return self.weigh(placement).score

    def weigh(self, placement: np.ndarray) -> Assessment:
        """`assess`, without the finer grid and the true area."""
        coverage = self.coverage(placement)
        if not self.objective:
            return Assessment(coverage)
        measures = self.objective.measures(coverage, placement, self.surroundings)
        return Assessment(self.objective.total(measures), measures=measures)

    def assess(self, placement: np.ndarray) -> Assessment:
        found = self.weigh(placement)
        if self.exactly:
            return replace(found, true_score=found.score)
        fine = np.nan if self.relief else self._fine.score(placement)
        true = self.discs.share(placement) if self.closed_form else np.nan
        fine, true = (self.score_with(coverage, found.measures) for coverage in (fine, true))
        return Assessment(found.score, fine, found.measures, true)

    def score_with(self, coverage: float, measures: Mapping[str, float]) -> float:
        """The score of a placement with those measures, were this its coverage."""
        if not self.objective or np.isnan(coverage):
            return coverage
        return self.objective.total({**measures, COVERAGE: coverage})

    def miss(self, placement: np.ndarray = _NOBODY) -> np.ndarray:
        """Each cell's probability of going undetected by the static sensors and these."""
        return self.exact.miss(placement)

    def lacking(self) -> np.ndarray:
        """The evidence, from 0 to 1, that each cell needs beyond the static sensors'."""
        miss = self.miss()
        still = np.maximum(1 - self.sensing.evidence(miss), np.finfo(float).eps)
        return np.where(1 - miss >= self.sensing.threshold, 0.0, still)

    @functools.cached_property
    def _tables(self) -> ThresholdTables | GradedTables:
        sensing, window, ground = self.sensing, self.window, self.ground
        lattice = _lattice(ground, self._shift)
        if sensing.graded and self.views:
            detection = sensing.detection(window.distances(ground.cell))
            return GradedTables(lattice, window, detection, self.miss(), ground.weights, self.views)
        lacking = self.lacking()
        levels = np.maximum(np.rint(lacking * full_evidence(sensing)), lacking > 0)
        bank = stamp_bank(sensing, ground.cell, window, self._shift)
        return ThresholdTables(
            lattice, bank, levels, self.points.weights, self.views, sensing.binary
        )
