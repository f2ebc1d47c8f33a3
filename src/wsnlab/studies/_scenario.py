"""One setting of the problem on one site, from which each run draws its instance."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

from wsnlab.problems import HYPERVOLUME, OBJECTIVE, Kind, Measure, Parts, ProblemTable, Seeds
from wsnlab.referee import Instance
from wsnlab.sites import Site
from wsnlab.studies._identity import key_of, seed_for

_SETTLED_BY_SITE = {"width", "height", "cell", "crs", "encoding", "decimal", "columns"}


@dataclass(frozen=True, eq=False)
class Scenario:
    """`settings` are the keys that its `[[scenario]]` and the `[sweep]` gave it."""

    name: str
    settings: Mapping[str, Any]
    problem: ProblemTable
    site: Site
    parts: Parts = field(default_factory=Parts)

    @cached_property
    def kind(self) -> Kind[Any]:
        """The scenario's kind of problem, applied to its keys and its site."""
        return self.problem.declaration(self.problem, self.site, self.parts)

    @cached_property
    def key(self) -> str:
        """A hash of all that decides its instances. Files count by what they hold."""
        problem, site = self.problem, self.site
        unused = _SETTLED_BY_SITE | problem.idle_keys | set(problem.files)
        keys = problem.model_dump(mode="json", exclude_defaults=True, exclude=unused)
        size = float(site.width), float(site.height), float(site.cell)
        points = site.static, site.static_radius, site.mobile, site.targets
        grids = site.elevation, site.inside, site.clear
        # The keys are hashed in no order, but that of a trade-off's measures is each point's too.
        keys |= {"measures": self.kind.tradeoff.names} if self.kind.tradeoff else {}
        code = [self.parts.fingerprints] if self.parts else []
        rings = [site.boundary_rings, site.obstacle_rings] if self.kind.reads_outlines else []
        return key_of(
            keys, size, points, self.kind.circles, *grids, *code, *rings, *self.kind.extras
        )

    @property
    def cache_key(self) -> str:
        """`key`, but never the same for two loads of a plug-in, whose data may have changed."""
        return self.key + self.parts.load

    @property
    def measure(self) -> Measure:
        """What its score is."""
        if self.kind.tradeoff:
            return HYPERVOLUME
        return OBJECTIVE if self.kind.objective else self.kind.measures[0]

    @property
    def dimension(self) -> int:
        """The length of a candidate."""
        return self.kind.dimension

    def instance(self, seed: int, run: int) -> Instance:
        """What every algorithm meets in that run."""
        return self.kind.instance(seeds_of(seed, run))

    def packed(self) -> Self:
        """A copy for a worker, with nothing cached. Raises `InputError` if it cannot travel."""
        return replace(self, parts=self.parts.packed())


def seeds_of(seed: int, run: int) -> Seeds:
    return partial(seed_for, seed, run)
