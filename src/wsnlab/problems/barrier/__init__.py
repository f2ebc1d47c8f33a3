"""The `barrier` problem: move sensors the least, so that nothing can cross a belt unseen.

`Barrier` declares this kind of problem. Its bases, `Placeable` and `Bounded`, document the methods
that it overrides. `belt.py` defines a chain and its gaps.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from wsnlab._limits import MAX_BARRIER_SENSORS
from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.on_site import misnumbered
from wsnlab.problems._capabilities.placeable import Placeable
from wsnlab.problems._keys import Degree, SiteKeys
from wsnlab.problems._kind import Seeds, require
from wsnlab.problems._measure import MOVEMENT
from wsnlab.problems.barrier._bound import least_movement_bound
from wsnlab.problems.barrier.belt import Belt
from wsnlab.problems.barrier.instance import BarrierInstance
from wsnlab.problems.layers import BLUE, GREEN, INK, RED, Circles, Layer, Lines, Paths
from wsnlab.problems.targets.geometry import TOLERANCE
from wsnlab.schema import SettingError
from wsnlab.search import Bound

_BELT = {"width": 60, "height": 20, "mobile": 16, "radius": 5}


class BarrierKeys(SiteKeys):
    """In a `barrier` problem, sensors move as little as possible to close a belt.

    Intruders cross the field from south to north. A *barrier* is a chain of sensors in which
    neighbours are at most 2r apart, the first has x ≤ r, and the last has x ≥ width - r, all to
    within 1e-9. The `mobile` sensors start at random, or where a file says. The score is the total
    distance moved, and lower is better.

    An algorithm's variable is `position`. The violation of an infeasible solution is the least
    total length of the gaps, over all choices of chains, which tells a search how far off it is. A
    study with fewer sensors than its barriers must take is refused.
    """

    degree: Degree = 1
    """A solution is feasible if it has this many barriers that share no sensor."""


class Barrier(Placeable[BarrierKeys], Bounded[BarrierKeys]):
    """Mobile sensors move from their starts into chains from the west edge to the east."""

    name = "barrier"
    table = BarrierKeys
    measures = (MOVEMENT,)
    examples = (_BELT, _BELT | {"degree": 2})
    planner = "chain-search"
    legend = f"{Placeable.legend}, with an arrow for each move"

    @classmethod
    def check(cls, keys: BarrierKeys) -> None:
        require(keys, "width", "height", "radius", "mobile")
        cls.plugins(keys)

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        if needs in ("positions", "sensors"):
            return (
                "is for covering ground, which barrier does not score. Use chain-search, or a "
                "general optimiser such as abc"
            )
        return super().refusal(needs)

    def check_site(self) -> None:
        if self.sensors > MAX_BARRIER_SENSORS:
            cause = f"a barrier takes at most {MAX_BARRIER_SENSORS:,} sensors, not {self.sensors:,}"
            raise SettingError(cause, "mobile")

    def check_possible(self, counted: bool) -> None:
        belt = self._belt
        if self.sensors < (least := belt.degree * belt.shortest_chain):
            barriers = "a barrier takes" if belt.degree == 1 else f"{belt.degree} barriers take"
            raise SettingError(
                f"{self.sensors:,} sensors are too few: across {belt.width:g} m with a radius of "
                f"{belt.radius:g} m, {barriers} at least {least:,}",
                "mobile",
            )

    @property
    def constrained(self) -> bool:
        return True

    @property
    def dimension(self) -> int:
        return 2 * self.sensors

    def instance(self, seeds: Seeds) -> BarrierInstance:
        return BarrierInstance(self._belt, self.points("mobile", seeds), self.parts.constraints)

    @classmethod
    def sample(cls, seed: int = 0) -> BarrierInstance:
        start = np.random.default_rng(seed).random((20, 2)) * (75, 25)
        return BarrierInstance(Belt(75.0, 25.0, 5.0), start)

    def bound(self, instance: BarrierInstance) -> Bound:
        if not instance.violation(instance.scene.start):
            return Bound(0.0, attained=True)
        return Bound(least_movement_bound(instance.belt, instance.scene.start))

    def misfit(self, instance: BarrierInstance, placement: np.ndarray) -> str | None:
        return misnumbered(placement, self.sensors, "a barrier's movement needs")

    def layers(self, instance: BarrierInstance, placement: np.ndarray) -> Iterator[Layer]:
        belt = instance.belt
        joined: list[np.ndarray] = []
        gaps: list[np.ndarray] = []
        chains = belt.least_gaps(placement)[1]
        for xy in (placement[chain] for chain in chains if chain):
            path = np.vstack([(0, xy[0, 1]), xy, (belt.width, xy[-1, 1])])
            limits = [belt.radius, *[2 * belt.radius] * (len(xy) - 1), belt.radius]
            for ends, limit in zip(itertools.pairwise(path), limits, strict=True):
                is_gap = np.hypot(*(ends[1] - ends[0])) > limit + TOLERANCE
                (gaps if is_gap else joined).append(np.array(ends))
        if gaps:
            yield Lines(name="Gaps", label="gap", colour=RED, paths=Paths.of(gaps), width=1.8)
        if joined:
            paths = Paths.of(joined)
            yield Lines(name="Barriers", label="barrier", colour=GREEN, paths=paths, width=1.8)
        edge = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (belt.width, belt.height)
        yield Lines(name="Belt", colour=INK, paths=Paths.of([edge]), width=0.5)
        discs = np.insert(placement[list(itertools.chain(*chains))], 2, belt.radius, axis=1)
        yield Circles(name="Ranges", colour=BLUE, opacity=0.2, circles=discs, filled=True)

    def caption(self, instance: BarrierInstance, placement: np.ndarray) -> str:
        if total_gap := instance.belt.least_gaps(placement)[0]:
            return f"{total_gap:,.3g} m of gaps"
        return super().caption(instance, placement)

    def account(self, instance: Any, placement: np.ndarray, score: float, algorithm: str) -> str:
        moved = (np.hypot(*(placement - instance.scene.start).T) > 1e-6).sum()
        barriers = "a barrier" if self.keys.degree == 1 else f"{self.keys.degree} barriers"
        text = f"{algorithm} makes {barriers}, moving {moved} of the {len(placement)} sensors"
        return f"{text} {MOVEMENT.amount(score)}{'. That is not proven least' if score else ''}"

    @property
    def _belt(self) -> Belt:
        return Belt(self.site.width, self.site.height, self.radius, self.keys.degree)
