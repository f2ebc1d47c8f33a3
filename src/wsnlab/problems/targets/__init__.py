"""`targets`: cover every target with the least total movement.

`Targets` declares this kind of problem. Its bases, `Placeable` and `Bounded`, document the methods
that it overrides. A *plan* is a placement: the position at which each sensor ends.

`optimum` is imported when it is wanted, since it needs SciPy's optimisers.
"""

from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np

from wsnlab._limits import MAX_TARGETS
from wsnlab.plugins import Plugin, seeded_globals
from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.on_site import misnumbered, require_field
from wsnlab.problems._capabilities.placeable import Placeable
from wsnlab.problems._keys import AS_WRITTEN, SiteKeys, count_or_file
from wsnlab.problems._kind import Seeds, require
from wsnlab.problems._measure import MOVEMENT
from wsnlab.problems._own_functions import find_constraints
from wsnlab.problems.layers import BLUE, Circles, Fact, Layer, Points
from wsnlab.problems.targets._instance import BOUND_SECONDS, TargetsInstance
from wsnlab.problems.targets.geometry import covers
from wsnlab.search import Bound


class TargetsKeys(SiteKeys):
    """The keys of `targets`: those of any site, and the targets as a count or a file."""

    targets: Annotated[int | str, count_or_file(1, MAX_TARGETS), AS_WRITTEN] | None = None


class Targets(Placeable[TargetsKeys], Bounded[TargetsKeys]):
    """Mobile sensors move from their starts, so that each target is within the radius of one."""

    name = "targets"
    table = TargetsKeys
    measures = (MOVEMENT,)
    examples = ({"width": 80, "height": 60, "targets": 7, "mobile": 9, "radius": 5},)
    encoded_as = "an order of targets"
    planner = "exact"
    legend = "an arrow for each move, and a disk for each target"

    @classmethod
    def check(cls, keys: TargetsKeys) -> None:
        require(keys, "radius", "mobile", "targets")
        require_field(keys)
        cls.plugins(keys)

    @classmethod
    def planner_for(cls, keys: TargetsKeys) -> str:
        """The default algorithm of `place`: the exact solver, unless there are constraints."""
        return "annealing" if keys.constraints else cls.planner

    @classmethod
    def plugins(cls, keys: TargetsKeys) -> list[Plugin]:
        return find_constraints(keys.constraints)

    @property
    def dimension(self) -> int:
        return self.count("targets")

    def instance(self, seeds: Seeds) -> TargetsInstance:
        start, targets = self.points("mobile", seeds), self.points("targets", seeds)
        field = self.site.width, self.site.height
        return TargetsInstance(start, targets, self.radius, self.parts.constraints, field)

    def try_parts(self, seeds: Seeds) -> None:
        if self.constrained:
            instance = self.instance(seeds)
            with seeded_globals(0):
                instance.violation(instance.scene.start)

    @classmethod
    def sample(cls, seed: int = 0) -> TargetsInstance:
        rng = np.random.default_rng(seed)
        return TargetsInstance(rng.uniform(0, 150, (25, 2)), rng.uniform(0, 150, (25, 2)), 5.0)

    def bound(self, instance: TargetsInstance) -> Bound:
        from wsnlab.problems.targets.optimum import least_movement

        scene = instance.scene
        solution = least_movement(scene.start, scene.targets, scene.radius, BOUND_SECONDS)
        attained = solution.optimal and not self.constrained
        return Bound(solution.bound if np.isfinite(solution.bound) else np.nan, attained)

    def misfit(self, instance: TargetsInstance, placement: np.ndarray) -> str | None:
        if cause := misnumbered(placement, self.sensors, "a plan has"):
            return cause
        if not instance.valid(placement):
            return "this plan leaves a target uncovered, so it has no score"
        return None

    def layers(self, instance: TargetsInstance, placement: np.ndarray) -> Iterator[Layer]:
        xy = instance.scene.targets
        names = [f"Target {number}" for number in range(1, len(xy) + 1)]
        yield Points(name="Targets", label="target", colour=BLUE, xy=xy, names=names, marker="+")
        discs = np.insert(xy, 2, self.radius, axis=1)
        yield Circles(name="Within range", colour=BLUE, opacity=0.2, circles=discs, filled=True)

    def subject(self, instance: TargetsInstance) -> tuple[int, str]:
        return self.dimension, "target"

    def reserve(self, instance: TargetsInstance) -> np.ndarray | None:
        """A quick plan to fall back on: the shorter of two, if either is valid.

        In one, the targets pull their nearest free sensors in turn, and share them where they can.
        In the other, each has a sensor of its own.
        """
        from wsnlab.problems.targets.optimum import assignment

        scene = instance.scene
        plans = (
            instance.placement(np.zeros(scene.dimension)),
            assignment(scene.start, np.unique(scene.targets, axis=0), scene.radius),
        )
        return min(filter(instance.valid, plans), key=instance.score, default=None)

    def shares(
        self, instance: TargetsInstance, placement: np.ndarray, in_time: Callable[[], bool]
    ) -> tuple[Fact, str]:
        covering = covers(placement, instance.scene.targets, self.radius)
        own = Fact("own targets", (covering & (covering.sum(axis=0) == 1)).sum(axis=1), "d")
        return own, "A sensor's own targets are those that no other covers."

    def account(
        self, instance: TargetsInstance, placement: np.ndarray, score: float, algorithm: str
    ) -> str:
        moved = (placement != instance.scene.start).any(axis=1).sum()
        return (
            f"{algorithm} covers all {self.dimension} targets, moving {moved} sensors "
            f"{MOVEMENT.amount(score)}"
        )
