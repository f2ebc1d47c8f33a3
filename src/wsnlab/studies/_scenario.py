"""One setting of the problem on one site, from which each run draws its instance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wsnlab.coverage import GridInstance, Ground, Instance, Relief, Sensing, TargetsInstance
from wsnlab.sites import Site
from wsnlab.studies._identity import key_of, seed_for
from wsnlab.studies._problem import Circle, ProblemTable

_SENSING = ("uncertainty", "threshold", "lambda1", "lambda2", "beta1", "beta2", "steepness")
_SETTLED_BY_SITE = {"width", "height", "cell", "crs", "encoding", "decimal", "columns"}


@dataclass(frozen=True, eq=False)
class Scenario:
    """`settings` are the keys that its `[[scenario]]` and the `[sweep]` gave it."""

    name: str
    settings: Mapping[str, Any]
    problem: ProblemTable
    site: Site

    @cached_property
    def key(self) -> str:
        """A hash of all that decides its instances. Files count by what they hold."""
        problem, site = self.problem, self.site
        unused = _SETTLED_BY_SITE | problem.idle_keys | set(problem.files)
        keys = problem.model_dump(mode="json", exclude_defaults=True, exclude=unused)
        size = float(site.width), float(site.height), float(site.cell)
        points = site.static, site.static_radius, site.mobile, site.targets
        circles = self._circles(problem.obstacle + problem.preferred)
        return key_of(keys, size, points, circles, site.elevation, site.inside, site.clear)

    @property
    def radius(self) -> float:
        return self.problem.radius or 0.0

    @property
    def dimension(self) -> int:
        """The length of a candidate."""
        if self.problem.kind == "targets":
            return self._count(self.problem.targets, self.site.targets)
        return 2 * self._count(self.problem.mobile, self.site.mobile)

    @cached_property
    def ground(self) -> Ground:
        """The grid of an `area` or `terrain` problem."""
        site, inside, clear = self.site, self.site.inside, self.site.clear
        if site.elevation is not None and not (known := np.isfinite(site.elevation)).all():
            inside, clear = (known if mask is None else mask & known for mask in (inside, clear))
        circles = self._circles(self.problem.obstacle), self._circles(self.problem.preferred)
        return Ground(site.width, site.height, site.cell, inside, clear, *circles)

    def instance(self, seed: int, run: int) -> Instance:
        """What every algorithm meets in that run."""
        problem, site = self.problem, self.site

        def placed(purpose: str) -> np.ndarray:
            if (given := getattr(site, purpose)) is not None:
                return given
            return self._scatter(getattr(problem, purpose), seed_for(seed, run, purpose))

        if problem.kind == "targets":
            return TargetsInstance(placed("mobile"), placed("targets"), self.radius)
        static = placed("static")
        if site.static_radius is not None:
            static = np.column_stack([static, np.nan_to_num(site.static_radius, nan=self.radius)])
        used = {key: getattr(problem, key) for key in _SENSING if key not in problem.idle_keys}
        sensing = Sensing.of(problem.model, self.radius, **used)
        mobile = self.dimension // 2 if site.mobile is None else site.mobile
        relief = self._real_relief
        if problem.kind == "terrain" and not relief:
            relief = self._relief(self._rough(seed_for(seed, run, "terrain")))
        return GridInstance(self.ground, sensing, static, mobile, relief)

    @staticmethod
    def _count(count: int | str | None, positions: np.ndarray | None) -> int:
        return int(count or 0) if positions is None else len(positions)

    def _circles(self, circles: tuple[Circle, ...]) -> np.ndarray:
        """They are given as exports are: in the site files' coordinates, or else local metres."""
        table = np.array([(c.x, c.y, c.radius, c.weight) for c in circles]).reshape(-1, 4)
        if len(table):
            table[:, :2] = self.site.frame.from_user(table[:, :2])
        return table

    def _scatter(self, count: int, seed: int) -> np.ndarray:
        """Uniform over the field, or on a site with a shape of its own over its allowed ground."""
        rng = np.random.default_rng(seed)
        if self.problem.kind == "targets" or self.ground.inside is None:
            return rng.random((count, 2)) * (self.site.width, self.site.height)
        cells, draws = np.flatnonzero(self.ground.counts), rng.random((count, 3))
        row, column = np.divmod(cells[(draws[:, 2] * cells.size).astype(int)], self.ground.shape[1])
        within = np.where(self.ground.free[row, column, None], draws[:, :2], 0.5)
        points = (np.column_stack([column, row]) + within) * self.site.cell
        return np.minimum(points, (self.site.width, self.site.height))

    @cached_property
    def _real_relief(self) -> Relief | None:
        return None if self.site.elevation is None else self._relief(self.site.elevation)

    def _relief(self, elevation: np.ndarray) -> Relief:
        return Relief(elevation, self.problem.mast, self.problem.target_height)

    def _rough(self, seed: int) -> np.ndarray:
        """Gaussian heights, correlated as exp(-(d / correlation)^2) if that is set."""
        heights = np.random.default_rng(seed).standard_normal(self.ground.shape)
        if self.problem.correlation:
            sigma = self.problem.correlation / self.site.cell / 2
            up, across = np.fft.fftfreq(heights.shape[0]), np.fft.fftfreq(heights.shape[1])
            gain = np.exp(-2 * (np.pi * sigma) ** 2 * (up[:, None] ** 2 + across**2))
            heights = np.fft.ifft2(np.fft.fft2(heights) * gain).real / np.sqrt((gain**2).mean())
        return heights * (self.problem.roughness or 0.0)
