"""The `schedule` problem: divide sensors into the most sets that each watch every target.

One set is awake in each round, so the network lasts as many rounds as it has complete sets.
`SleepSchedule` declares this kind of problem. Its bases document the methods that it overrides.

`optimum` is imported when it is wanted, since it needs SciPy's optimisers.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_WATCH_PAIRS
from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.on_site import require_field
from wsnlab.problems._capabilities.placeable import Placeable
from wsnlab.problems._capabilities.plotted import Plotted
from wsnlab.problems._keys import SiteKeys, StaticSensors, TargetPoints
from wsnlab.problems._kind import Seeds, require
from wsnlab.problems._measure import Measure
from wsnlab.problems._parts import Parts
from wsnlab.problems.layers import BLUE, Circles, Fact, Layer, Points
from wsnlab.problems.schedule._picture import draw_sets
from wsnlab.problems.schedule.instance import ScheduleInstance
from wsnlab.schema import SettingError
from wsnlab.search import Bound, Instance
from wsnlab.sites import Positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SETS = Measure(
    "sets", "number of complete sets", "higher", decimals=2, phrase="{:.0f} complete sets"
)
# The solver's time for a bound.
_BOUND_SECONDS = 60.0
# In metres: a row of a file that is this near to a sensor is that sensor.
_SAME_SENSOR = 0.05


class ScheduleKeys(SiteKeys):
    """In a `schedule` problem, sensors are divided into sets that take turns to be awake.

    A sensor watches a target if d ≤ r. The variable `set` puts each sensor into one of U sets,
    numbered from 0, where U is the fewest sensors that any target has. The score is the number of
    *complete* sets, which watch every target, and higher is better. The fitness adds a part under
    1, which grows as the other sets come nearer to complete. `place` writes each sensor's `set`.

    If no sensor can watch some target, there is no schedule. With files the study is refused, and
    with random positions that run's trials fail. Either message names the target.
    """

    static: StaticSensors = 0
    """The sensors, as a count or a file of positions."""
    targets: TargetPoints | None = None
    """The points to watch, as a count or a file of positions."""


class SleepSchedule(Placeable[ScheduleKeys], Bounded[ScheduleKeys], Plotted[ScheduleKeys]):
    """Static sensors are divided into disjoint sets, of which the complete ones are counted."""

    name = "schedule"
    table = ScheduleKeys
    measures = (SETS,)
    examples = ({"width": 50, "height": 40, "static": 45, "targets": 8, "radius": 22},)
    encoded_as = "the number of each sensor's set"
    placed_role = "static"
    planner = "set-repair"
    legend = "each sensor with the number of its set, if that set is complete"

    @classmethod
    def check(cls, keys: ScheduleKeys) -> None:
        if not keys.static:
            raise SettingError("is missing: a schedule is for sensors that stay", "static")
        require(keys, "radius", "targets")
        require_field(keys)
        cls.plugins(keys)

    @classmethod
    def used_keys(cls, keys: ScheduleKeys) -> set[str]:
        return super().used_keys(keys) - {"mobile"}

    @classmethod
    def request(cls, keys: ScheduleKeys, parts: Parts) -> dict[str, Any]:
        return super().request(keys, parts) | {"traits": frozenset({"radius"})}

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        return None if needs == "solver" else super().refusal(needs)

    def check_site(self) -> None:
        if (pairs := self.sensors * self.count("targets")) > MAX_WATCH_PAIRS:
            cause = f"makes {pairs:,} pairs with the targets, past the limit of {MAX_WATCH_PAIRS:,}"
            raise SettingError(cause, "static")

    def check_possible(self, counted: bool) -> None:
        is_fixed = self.site.static is not None and self.site.targets is not None
        if is_fixed and (cause := self.instance(lambda _: 0).why_impossible):
            raise SettingError(cause, "targets")

    @property
    def sensors(self) -> int:
        return self.count("static")

    @property
    def dimension(self) -> int:
        return self.sensors

    def instance(self, seeds: Seeds) -> ScheduleInstance:
        given = self.site.static_radius
        radii = np.full(self.sensors, np.nan) if given is None else given
        points = self.points("static", seeds), self.points("targets", seeds)
        radii = np.nan_to_num(radii, nan=self.radius)
        return ScheduleInstance(*points, radii, self.parts.constraints, self._field)

    @classmethod
    def sample(cls, seed: int = 0) -> ScheduleInstance:
        points = np.random.default_rng(seed).uniform(0, 50, (90, 2))
        return ScheduleInstance(points[:60], 10 + 0.6 * points[60:], np.full(60, 17.0))

    def values_in(self, placement: np.ndarray) -> dict[str, np.ndarray]:
        return {"set": placement[:, 2]}

    def bound(self, instance: ScheduleInstance) -> Bound:
        from wsnlab.problems.schedule.optimum import most_sets

        if instance.why_impossible:
            return Bound(np.nan)
        _, complete, bound = most_sets(instance.watches, _BOUND_SECONDS)
        return Bound(float(bound), attained=complete == bound and not self.constrained)

    # A schedule as a table

    @property
    def read_back(self) -> set[str]:
        return {"set"}

    @property
    def row_names(self) -> list[str]:
        return ["x", "y", "set"]

    def columns(self, instance: Any, placement: np.ndarray) -> dict[str, dict[str, Any]]:
        return {"static": {"set": placement[:, 2].astype(int)}}

    def fitted(self, instance: ScheduleInstance, rows: Positions) -> tuple[Instance, np.ndarray]:
        sensors, sets = instance.scene.static, rows.column("set")
        if len(rows.xy) != len(sensors):
            raise InputError(
                f"{rows.path} has {len(rows.xy)} rows, but a schedule has one for each of the "
                f"{len(sensors)} sensors, in their order."
            )
        if (elsewhere := np.hypot(*(rows.xy - sensors).T) > _SAME_SENSOR).any():
            at = int(elsewhere.argmax())
            raise InputError(f"{rows.places[at]}: sensor {at + 1} is not there. Keep their order.")
        if np.isnan(sets).any():
            raise InputError(f"{rows.places[int(np.isnan(sets).argmax())]}: it has no `set`.")
        return instance, np.column_stack([sensors, sets])

    # The pictures, and `place`

    @property
    def why_no_plot(self) -> None:
        return None

    def plot(self, instance: ScheduleInstance, placement: np.ndarray, axes: "Axes") -> None:
        draw_sets(instance, placement, self._field, axes)

    def layers(self, instance: ScheduleInstance, placement: np.ndarray) -> Iterator[Layer]:
        xy, facts = instance.scene.targets, [Fact("sensors", instance.watches.sum(axis=0), "d")]
        names = self.site.names.of_targets(len(xy))
        yield Points(name="Targets", colour=BLUE, xy=xy, names=names, facts=facts, marker="+")
        ranges = np.column_stack([instance.scene.static, instance.scene.radii])
        yield Circles(name="Ranges", colour=BLUE, circles=ranges, shown=False)

    def subject(self, instance: ScheduleInstance) -> tuple[int, str]:
        return self.sensors, "sensor"

    def account(
        self, instance: ScheduleInstance, placement: np.ndarray, score: float, algorithm: str
    ) -> str:
        complete = instance.complete_sets(placement[:, 2])
        text = f"{algorithm} finds {len(complete)} sets that each watch all the targets"
        if len(complete) == instance.most:
            return f"{text}. There can be no more, since one target has no more sensors"
        numbers = ", ".join(map(str, complete)) or "none"
        return f"{text} (numbers {numbers}). There can be at most {instance.most}"

    @property
    def _field(self) -> tuple[float, float]:
        return self.site.width, self.site.height
