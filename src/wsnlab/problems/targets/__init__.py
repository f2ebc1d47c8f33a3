"""`targets`: cover every target with the least total movement.

`Targets` declares this kind of problem. Its bases, `Placeable` and `Bounded`, document the methods
that it overrides. A *plan* is a placement: the position at which each sensor ends.

`optimum` is imported when it is wanted, since it needs SciPy's optimisers.
"""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnlab._limits import MAX_SENSORS
from wsnlab.plugins import seeded_globals
from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.on_site import misnumbered, require_field
from wsnlab.problems._capabilities.placeable import Placeable
from wsnlab.problems._grid.circles import with_sinks_placed
from wsnlab.problems._keys import NetworkKeys, TargetPoints
from wsnlab.problems._kind import Seeds, require
from wsnlab.problems._measure import MOVEMENT
from wsnlab.problems._parts import Parts
from wsnlab.problems.layers import BLUE, PURPLE, Circles, Fact, Layer, Lines, Paths, Points
from wsnlab.problems.targets._instance import BOUND_SECONDS, TargetsInstance
from wsnlab.problems.targets.geometry import covers
from wsnlab.schema import SettingError
from wsnlab.search import Bound, Instance
from wsnlab.sites import Site

_FIELD = {"width": 80, "height": 60, "targets": 7, "mobile": 9, "radius": 5}

if TYPE_CHECKING:
    from wsnlab.coverage.review import Review


class TargetsKeys(NetworkKeys):
    """In a `targets` problem, sensors move as little as possible to cover every target.

    They start at given or random positions, and move in straight lines. A target is covered if a
    sensor ends with d ≤ r, to within 1e-9, and one sensor may cover several. The score is the total
    distance moved, and lower is better. A plan that leaves a target uncovered has no score. Its
    trial fails with "no plan exists" if that is proven, and otherwise with "no plan found".

    General optimisers reach the problem through *random keys*: a number from 0 to 1 for each
    target, which orders them. In that order, each target that is still uncovered pulls the nearest
    free sensor to the edge of its disc. That sensor is then no longer free, even if it did not
    move. The fitness is 1 / (1 + distance), or 0 if the sensors run out. `ga` and `annealing`
    change the order itself.

    With `link` and `sink`, a target is covered only by a sensor that has a path to a sink once all
    have moved. Two nodes are linked if d ≤ `link`, to within 1e-9. Any sensor may move to be a
    relay, and sinks must be in the field. The random keys then order the targets for a network that
    grows from the sinks. It reaches each target by the fewest hops, and sends the nearest free
    sensor to each hop. The planners that know no links cover first, and then get the same relays as
    `spanning-tree`. `exact` is refused.
    """

    targets: TargetPoints | None = None
    """The points to cover, as a count or a file of positions."""


class Targets(Placeable[TargetsKeys], Bounded[TargetsKeys]):
    """Mobile sensors move from their starts, so that each target is within the radius of one."""

    name = "targets"
    table = TargetsKeys
    measures = (MOVEMENT,)
    examples = (_FIELD, _FIELD | {"mobile": 30, "link": 14, "sink": [40, 30]})
    encoded_as = "an order of targets"
    planner = "exact"
    legend = "an arrow for each move, and a disk for each target"

    @classmethod
    def check(cls, keys: TargetsKeys) -> None:
        require(keys, "radius", "mobile", "targets")
        require_field(keys)
        keys.check_link_is_a_length()
        if keys.link:
            require(keys, "sink")
            keys.check_sinks("x", "y")
        cls.plugins(keys)

    @classmethod
    def used_keys(cls, keys: TargetsKeys) -> set[str]:
        return super().used_keys(keys) - (set() if keys.link else {"sink"})

    @classmethod
    def deciding(cls, keys: TargetsKeys, key: str) -> str:
        return "a problem without link" if key == "sink" else super().deciding(keys, key)

    @property
    def default_algorithm(self) -> str:
        """The default algorithm of `place`: the exact solver, if it allows for all the rules."""
        if self.keys.constraints:
            return "annealing"
        return "relay-search" if self.keys.link else self.planner

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        return None if needs in ("solver", "relays") else super().refusal(needs)

    def refusal_here(self, needs: str | None) -> str | None:
        if needs == "solver" and self.keys.link:
            return "knows no links. Use relay-search, and --bound for the optimum without them"
        if needs == "relays" and not self.keys.link:
            return "places relays, and the problem has no link"
        return None

    @classmethod
    def request(cls, keys: TargetsKeys, parts: Parts) -> dict[str, Any]:
        members = super().request(keys, parts)
        if not keys.link:
            return members
        sinks = keys.sink if isinstance(keys.sink, tuple) else ()
        return members | {
            "link": keys.link_length,
            "sinks": sinks,
            "relay": keys.link_length * MAX_SENSORS,
        }

    @classmethod
    def placed(cls, keys: TargetsKeys, site: Site) -> TargetsKeys:
        return with_sinks_placed(keys, site)

    def check_site(self) -> None:
        if (sinks := self._sinks) is None:
            return
        outside = (sinks != sinks.clip(0, (self.site.width, self.site.height))).any(axis=1)
        if outside.any():
            cause = f"number {outside.argmax() + 1} is outside the field, where no relay can go"
            raise SettingError(f"{cause}. Give a width and a height that hold it", "sink")

    def check_possible(self, counted: bool) -> None:
        is_fixed = self.keys.link and self.site.targets is not None
        if is_fixed and (cause := self.instance(lambda _: 0).why_impossible):
            raise SettingError(cause, "mobile")

    @property
    def further_inputs(self) -> list[Any]:
        return [self.site.sinks] if self.keys.link else []

    @property
    def dimension(self) -> int:
        return self.count("targets")

    def instance(self, seeds: Seeds) -> TargetsInstance:
        start, targets = self.points("mobile", seeds), self.points("targets", seeds)
        field = self.site.width, self.site.height
        network = self.keys.link_length, self._sinks
        return TargetsInstance(start, targets, self.radius, self.parts.constraints, field, *network)

    def try_parts(self, seeds: Seeds) -> None:
        if self.constrained:
            instance = self.instance(seeds)
            with seeded_globals(0):
                instance.violation(instance.scene.start)

    @classmethod
    def sample(cls, seed: int = 0) -> TargetsInstance:
        rng = np.random.default_rng(seed)
        return TargetsInstance(rng.uniform(0, 150, (25, 2)), rng.uniform(0, 150, (25, 2)), 5.0)

    @classmethod
    def sample_for(cls, needs: str | None, seed: int = 0) -> TargetsInstance:
        if needs != "relays":
            return cls.sample(seed)
        points = np.random.default_rng(seed).uniform(0, 80, (36, 2))
        return TargetsInstance(
            points[:30], points[30:], 5.0, link=14.0, sinks=np.full((1, 2), 40.0)
        )

    def warm_up_instance(self) -> Instance:
        return _small_network() if self.keys.link else super().warm_up_instance()

    def bound(self, instance: TargetsInstance) -> Bound:
        from wsnlab.problems.targets.optimum import least_movement

        scene = instance.scene
        solution = least_movement(scene.start, scene.targets, scene.radius, BOUND_SECONDS)
        attained = solution.optimal and not self.constrained
        if attained and scene.link:  # the solver left the links out
            attained = solution.plan is not None and instance.valid(solution.plan)
        return Bound(solution.bound if np.isfinite(solution.bound) else np.nan, attained)

    def misfit(self, instance: TargetsInstance, placement: np.ndarray) -> str | None:
        if cause := misnumbered(placement, self.sensors, "a plan has"):
            return cause
        if not instance.valid(placement):
            by = " by any sensor that has a path to a sink" if self.keys.link else ""
            return f"this plan leaves a target uncovered{by}, so it has no score"
        return None

    def layers(self, instance: TargetsInstance, placement: np.ndarray) -> Iterator[Layer]:
        xy = instance.scene.targets
        names = self.site.names.of_targets(len(xy))
        yield Points(name="Targets", label="target", colour=BLUE, xy=xy, names=names, marker="+")
        if self.keys.link:
            yield from _network_layers(self.site, instance, placement)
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

    def review(
        self,
        own: TargetsInstance,
        final: TargetsInstance,
        placement: np.ndarray,
        is_new: np.ndarray,
        in_time: Callable[[], bool],
    ) -> "Review":
        from wsnlab.problems.targets._review import review_of_plan

        return review_of_plan(final.scene, placement, in_time)

    def facts(self, instance: TargetsInstance, placement: np.ndarray) -> list[tuple[Fact, str]]:
        covering = covers(placement, instance.scene.targets, self.radius)
        covering &= instance.linked(placement)[:, None]
        own = Fact("own targets", (covering & (covering.sum(axis=0) == 1)).sum(axis=1), "d")
        return [(own, "A sensor's own targets are those that no other covers.")]

    def account(
        self, instance: TargetsInstance, placement: np.ndarray, score: float, algorithm: str
    ) -> str:
        moved = (np.hypot(*(placement - instance.scene.start).T) > 1e-6).sum()
        text = (
            f"{algorithm} covers all {self.dimension} targets, moving {moved} sensors "
            f"{MOVEMENT.amount(score)}"
        )
        if self.keys.link:
            text += ". Each has a path to a sink, but the movement is not proven least"
        return text

    @property
    def _sinks(self) -> np.ndarray | None:
        """The sinks' positions, if there are links."""
        if not self.keys.link:
            return None
        if self.site.sinks is not None:
            return np.array(self.site.sinks[:, :2])
        return self.site.frame.from_user(np.array(self.keys.sink))


@functools.cache
def _small_network() -> Instance:
    return Targets.sample_for("relays")


def _network_layers(
    site: Site, instance: TargetsInstance, placement: np.ndarray
) -> Iterator[Layer]:
    """The sinks, and the links of a shortest tree from them to the sensors that reach them."""
    from wsnlab.problems.targets.relays import spanning_tree

    sinks, linked = instance.scene.sinks, placement[instance.linked(placement)]
    names = site.names.of_sinks(len(sinks))
    yield Points(
        name="Sinks", label="sink", colour=PURPLE, xy=sinks, names=names, size=7, marker="s"
    )
    if len(linked):
        links = np.stack(
            [linked, np.vstack([linked, sinks])[spanning_tree(linked, sinks)[1]]], axis=1
        )
        yield Lines(name="Links", label="link", colour=PURPLE, paths=Paths.of(links), width=0.7)
