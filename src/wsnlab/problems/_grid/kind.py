"""The declaration that `area` and `terrain` share."""

import functools
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wsnlab.coverage import (
    Corners,
    GridInstance,
    Ground,
    Objective,
    OwnModel,
    Relief,
    Sensing,
    Survey,
)
from wsnlab.plugins import Plugin, seeded_globals
from wsnlab.problems._grid.checks import check_model, named_plugins, warn_of_signs
from wsnlab.problems._grid.circles import G, with_circles_placed
from wsnlab.problems._grid.keys import KEYS_OF_MODEL, Circle
from wsnlab.problems._grid.maps import grid_layers
from wsnlab.problems._kind import Kind, Seeds, misnumbered
from wsnlab.problems._measure import COVERAGE, MOVEMENT, OBJECTIVE
from wsnlab.problems._parts import Parts
from wsnlab.problems.layers import Fact, Layer
from wsnlab.referee import Bound, Instance, first_candidate
from wsnlab.schema import SettingError
from wsnlab.sites import Site, allowed_rings, has_polygons, safe_margin


class Kernels(NamedTuple):
    """All that decides which compiled code a scenario runs. A user's model is "probabilistic".

    A scenario is `fenced` if it has forbidden ground.
    """

    model: str
    weighted: bool
    objective: bool
    exactly: bool = False
    fenced: bool = False


class GridKind(Kind[G]):
    """`models` are the built-in sensing models that a subclass has."""

    models: ClassVar[tuple[str, ...]]
    measures = COVERAGE, MOVEMENT
    planner = "hole-annealing"
    can_count = True
    legend = f"{Kind.legend}. Shading is the probability p of detection"

    @classmethod
    def check(cls, keys: G) -> None:
        super().check(keys)
        check_model(keys, cls.name, cls.models)

    @classmethod
    def used_keys(cls, keys: G) -> set[str]:
        return super().used_keys(keys).difference(*KEYS_OF_MODEL.values()) | keys.sensing_keys

    @classmethod
    def deciding(cls, keys: G) -> str:
        return f"{super().deciding(keys)} with model = '{keys.model}'"

    @classmethod
    def plugins(cls, keys: G) -> list[Plugin]:
        return named_plugins(keys)

    @classmethod
    def request(cls, keys: G, parts: Parts) -> dict[str, Any]:
        if "static" not in keys.files:
            return {"cell": keys.cell}
        if parts.model:
            return {"cell": keys.cell, "reach": max(parts.model.reach, 1.0)}
        return {"cell": keys.cell, "fringe": _sensing(keys, None).fringe}

    @classmethod
    def placed(cls, keys: G, site: Site) -> G:
        return with_circles_placed(keys, site)

    def check_site(self) -> None:
        keys, radii = self.keys, self.site.static_radius
        if not self.ground.counts.any():
            cause = "leaves no cell to cover: none has its centre on allowed ground"
            raise SettingError(cause, "obstacle" if keys.obstacle else "cell")
        uncertainty = keys.uncertainty if "uncertainty" in keys.sensing_keys else None
        if uncertainty is not None and radii is not None and (radii <= uncertainty).any():
            cause = f"must be less than every radius in {keys.static}, even {np.nanmin(radii):g}"
            raise SettingError(cause, "uncertainty")
        better = {measure.name: measure.better for measure in self.measures}
        warn_of_signs(self.objective, {**better, **self.parts.better})

    @property
    def circles(self) -> np.ndarray:
        return self._local(self.keys.obstacle + self.keys.preferred)

    @functools.cached_property
    def ground(self) -> Ground:
        site, inside, clear = self.site, self.site.inside, self.site.clear
        if site.elevation is not None and not (known := np.isfinite(site.elevation)).all():
            inside, clear = (known if mask is None else mask & known for mask in (inside, clear))
        circles = self._local(self.keys.obstacle), self._local(self.keys.preferred)
        outline = functools.partial(allowed_rings, site) if has_polygons(site) else None
        size = site.width, site.height, site.cell
        return Ground(*size, inside, clear, *circles, outline, safe_margin(site))

    def instance(self, seeds: Seeds) -> GridInstance:
        mobile = self.sensors if self.site.mobile is None else self.site.mobile
        objective = None
        if self.objective:
            objective = Objective(self.objective, self.parts.gauges, self._start(seeds))
        sensing = _sensing(self.keys, self.parts.model)
        parts = self.ground, sensing, self.static(seeds), mobile, self.relief(seeds), objective
        return GridInstance(*parts, self.corners, self.exactly)

    def static(self, seeds: Seeds) -> np.ndarray:
        """That run's static sensors, in rows of x, y, radius."""
        static, radii = self.points("static", seeds), self.site.static_radius
        radii = np.full(len(static), np.nan) if radii is None else radii
        return np.column_stack([static, np.nan_to_num(radii, nan=self.radius)])

    @property
    def corners(self) -> Corners | None:
        """The points to judge, if they are not the cells' centres."""
        return None

    def relief(self, seeds: Seeds) -> Relief | None:
        """What blocks the view in that run."""
        return None

    @classmethod
    @abstractmethod
    def miniature(cls, seed: int, model: str, weighted: bool) -> GridInstance:
        """A small instance with that model. If `weighted`, its cells differ in weight."""

    def rehearsal(self) -> Instance:
        return self.rehearsal_of(self.exactly)

    def rehearsal_of(self, exactly: bool) -> Instance:
        """`rehearsal`, on the true area or on a grid."""
        for gauge in self.parts.gauges.values():
            gauge.compile()
        model = "probabilistic" if self.parts.model else self.keys.model
        fenced = exactly and (bool(self.keys.obstacle) or has_polygons(self.site))
        kernels = Kernels(model, bool(self.keys.preferred), bool(self.objective), exactly, fenced)
        return _rehearsal(type(self), kernels)

    def try_parts(self, seeds: Seeds) -> None:
        if self.parts.gauges:
            instance = self.instance(seeds)
            placement = instance.placement(self._start(seeds))
            with seeded_globals(0):
                for gauge in self.parts.gauges.values():
                    gauge.read(placement, instance.surroundings)

    def scatter(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """On a site with a shape of its own, uniform over the allowed ground."""
        if self.ground.inside is None:
            return super().scatter(count, rng)
        cells, draws = np.flatnonzero(self.ground.counts), rng.random((count, 3))
        row, column = np.divmod(cells[(draws[:, 2] * cells.size).astype(int)], self.ground.shape[1])
        within = np.where(self.ground.free[row, column, None], draws[:, :2], 0.5)
        points = (np.column_stack([column, row]) + within) * self.site.cell
        return np.minimum(points, (self.site.width, self.site.height))

    @property
    def objective(self) -> Mapping[str, float]:
        return self.keys.objective or {}

    def measured(self, seeds: Seeds, placement: np.ndarray, score: float) -> dict[str, float]:
        travel = np.hypot(*(placement - self._start(seeds)).T).sum()
        return {COVERAGE.name: score, MOVEMENT.name: float(travel)}

    def bound(self, instance: GridInstance) -> Bound:
        """Movement is at least 0. Of a user's measure or model, too little is known for a proof."""
        from wsnlab.coverage.bound import upper_bound

        weights = {name: w for name, w in (self.objective or {COVERAGE.name: 1.0}).items() if w}
        share, movement = weights.pop(COVERAGE.name, 0.0), weights.pop(MOVEMENT.name, 0.0)
        if weights or share < 0 or movement > 0 or instance.sensing.own:
            return Bound(np.nan)
        return Bound(share * upper_bound(instance))

    def objections(self, positions: np.ndarray) -> list[str | None]:
        circles, heights = self.ground.obstacles, self.site.elevation
        gaps = np.hypot(positions[:, :1] - circles[:, 0], positions[:, 1:] - circles[:, 1])
        reasons = np.where((gaps < circles[:, 2]).any(axis=1), "it is inside an obstacle", "")
        if heights is not None:
            unknown = np.isnan(heights[self.ground.cells_of(positions)])
            reasons = np.where(unknown, "the elevation there is not known", reasons)
        return [str(reason) or None for reason in reasons]

    def misfit(self, instance: GridInstance, placement: np.ndarray) -> str | None:
        if MOVEMENT.name not in self.objective:
            return None
        return misnumbered(placement, self.sensors, "the objective's movement needs")

    def layers(self, instance: GridInstance, placement: np.ndarray) -> Iterator[Layer]:
        return grid_layers(self.site, instance, placement)

    def caption(self, instance: GridInstance, placement: np.ndarray) -> str:
        return COVERAGE.phrase.format(instance.coverage(placement))

    def shares(self, instance: Survey, placement: np.ndarray) -> tuple[Fact, str]:
        decimals = max(2, len(str(len(placement))))
        own = Fact("own share", instance.contributions(placement), f"z.{decimals}%")
        return own, "A sensor's own share is the coverage that would be lost without it."

    def account(self, instance: Survey, placement: np.ndarray, score: float, algorithm: str) -> str:
        measures = instance.weigh(placement).measures if self.objective else {}
        text = super().account(instance, placement, measures.get(COVERAGE.name, score), algorithm)
        if len(instance.static):
            text += f" (static sensors alone: {COVERAGE.amount(instance.coverage(placement[:0]))})"
        if self.objective:
            own = ", ".join(f"{name} = {measures[name]:.6g}" for name in self.parts.gauges)
            text += f". The objective's score is {score:z.4f}{f', with {own}' * bool(own)}"
        if len(start := instance.scene.start):
            text += f". They travel {np.hypot(*(placement - start).T).sum():,.1f} m in all"
        return text

    def on_own_grid(self, score: float) -> str:
        """The clause that sets the study's own score beside a truer one."""
        amount = (OBJECTIVE if self.objective else COVERAGE).amount(score)
        return f"on the study's cells of {self.site.cell:g} m it scores {amount}"

    def _start(self, seeds: Seeds) -> np.ndarray:
        """Where movement is counted from: the file's positions, or else the first candidate."""
        if self.site.mobile is not None:
            return self.site.mobile
        upper = np.tile((self.site.width, self.site.height), self.sensors)
        return first_candidate(seeds("starts"), upper).reshape(-1, 2)

    def _local(self, circles: tuple[Circle, ...]) -> np.ndarray:
        """They are given as exports are: in the site files' coordinates, or else local metres."""
        table = np.array([(c.x, c.y, c.radius, c.weight) for c in circles]).reshape(-1, 4)
        if len(table):
            table[:, :2] = self.site.frame.from_user(table[:, :2])
        return table


def _sensing(keys: G, own: OwnModel | None) -> Sensing:
    settings = {key: getattr(keys, key) for key in keys.sensing_keys}
    return Sensing.of(own or keys.model, keys.radius or 0.0, **settings)


@functools.cache
def _rehearsal(kind: type[GridKind[Any]], kernels: Kernels) -> Instance:
    small = kind.miniature(0, kernels.model, kernels.weighted)
    objective = Objective({MOVEMENT.name: -1.0}, {}, np.zeros((small.sensors, 2)))
    ground = small.ground
    if kernels.exactly and not kernels.fenced:
        ground = Ground(ground.width, ground.height)
    parts = ground, small.sensing, small.static, small.sensors, small.relief
    return GridInstance(*parts, objective if kernels.objective else None, exactly=kernels.exactly)
