"""The `area` and `terrain` problems: cover as much of a grid as possible."""

import functools

import numpy as np

from wsnlab.coverage._evaluator import Evaluator
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._instance import Bound, Instance
from wsnlab.coverage._kernels.graded import GradedTables
from wsnlab.coverage._kernels.threshold import ThresholdTables
from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._sensing import BINARY, SIGMOID, Sensing
from wsnlab.coverage._stamps import Window, finest_shift, full_evidence, stamp_bank, window_for
from wsnlab.coverage._terms import Budget, Scene
from wsnlab.coverage._viewsheds import Relief, Viewsheds

FINE_SPLIT = 4
_NOBODY = np.empty((0, 2))
_lattice = functools.lru_cache(maxsize=4)(Lattice.over)


@functools.lru_cache(maxsize=1)
def _viewsheds(relief: Relief, sensing: Sensing, cell: float, window: Window) -> Viewsheds:
    """Runs on the same real terrain share one cache."""
    return Viewsheds.over(relief, window, sensing.detection(window.distances(cell)) > 0)


class GridInstance(Instance):
    """`terrain` if it has a relief, else `area`.

    `static` has rows of x, y, and optionally each sensor's radius. `mobile` is a count, or the
    starting positions.
    """

    def __init__(
        self,
        ground: Ground,
        sensing: Sensing,
        static: np.ndarray,
        mobile: int | np.ndarray,
        relief: Relief | None = None,
    ) -> None:
        self.ground, self.sensing, self.relief = ground, sensing, relief
        start = mobile if isinstance(mobile, np.ndarray) else _NOBODY
        self.sensors = len(mobile) if isinstance(mobile, np.ndarray) else mobile
        if static.shape[1] == 2:
            static = np.column_stack([static, np.full(len(static), sensing.radius)])
        self.window = window_for(sensing, ground.cell, ground.shape)
        self._shift = 0 if relief else finest_shift(self.window)
        self._exact = ExactScorer(ground, sensing, static, relief)
        self._fine = ExactScorer(ground, sensing, static, split=FINE_SPLIT)
        self.scene = Scene(
            dimension=2 * self.sensors,
            top=(ground.width, ground.height),
            positional=True,
            radius=sensing.radius,
            uncertainty=sensing.uncertainty,
            cell=ground.cell,
            static=static[:, :2],
            start=start,
            obstacles=ground.obstacles,
            preferred=ground.preferred,
            elevation=relief.elevation if relief else np.empty((0, 0)),
        )

    @functools.cached_property
    def initial(self) -> float:
        return self.score(_NOBODY)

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

    def evaluator(self, budget: Budget, seed: int) -> Evaluator:
        idle = self.views.seconds if self.views else None
        return Evaluator.of(self._tables.kernel(self.sensors), self.scene, budget, seed, idle)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        return _lattice(self.ground, self._shift).snapped(candidate)

    def score(self, placement: np.ndarray) -> float:
        return self._exact.score(placement)

    def fine_score(self, placement: np.ndarray) -> float:
        return np.nan if self.relief else self._fine.score(placement)

    def miss(self, placement: np.ndarray = _NOBODY) -> np.ndarray:
        """Each cell's probability of going undetected by the static sensors and these."""
        return self._exact.miss(placement)

    def lacking(self) -> np.ndarray:
        """The evidence, from 0 to 1, that each cell needs beyond the static sensors'."""
        miss = self.miss()
        still = np.maximum(1 - self.sensing.evidence(miss), np.finfo(float).eps)
        return np.where(1 - miss >= self.sensing.threshold, 0.0, still)

    def bound(self) -> Bound:
        from wsnlab.coverage._bound import upper_bound

        return Bound(upper_bound(self))

    @functools.cached_property
    def _tables(self) -> ThresholdTables | GradedTables:
        sensing, window, ground = self.sensing, self.window, self.ground
        lattice = _lattice(ground, self._shift)
        if sensing.model == SIGMOID and self.views:
            detection = sensing.detection(window.distances(ground.cell))
            return GradedTables(lattice, window, detection, self.miss(), ground.weights, self.views)
        lacking = self.lacking()
        levels = np.maximum(np.rint(lacking * full_evidence(sensing)), lacking > 0)
        stamps = stamp_bank(sensing, ground.cell, window, self._shift)
        binary = sensing.model == BINARY
        return ThresholdTables(lattice, window, stamps, levels, ground.weights, self.views, binary)
