"""The `volume` problem: place sensors in a box, such as a body of water, to cover most of it.

It is `area` with a third coordinate, z, which runs from 0 to `depth`. `Volume` declares this kind
of problem. Its bases document the methods that it overrides.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnlab._limits import MAX_CELLS, MAX_NODES
from wsnlab.coverage import RADIUS, Rules, Sensing
from wsnlab.plugins import Plugin
from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.placeable import Placeable
from wsnlab.problems._capabilities.plotted import Plotted
from wsnlab.problems._capabilities.searchable import Remainder
from wsnlab.problems._coverage_keys import (
    CoverageKeys,
    check_enough_sensors,
    check_model,
    check_sensors,
    degrees_of,
    idle_coverage_keys,
    model_plugins,
    sensing_of,
    why_idle,
)
from wsnlab.problems._grid.circles import with_sinks_placed
from wsnlab.problems._keeping import check_can_keep, too_many, without_kept
from wsnlab.problems._kind import Seeds, require
from wsnlab.problems._measure import CONNECTED, COVERAGE, Measure
from wsnlab.problems._parts import Parts
from wsnlab.problems._search_plan import PlanRequest, SearchPlan
from wsnlab.problems.layers import Layer
from wsnlab.problems.volume._bound import upper_bound
from wsnlab.problems.volume._instance import VolumeInstance
from wsnlab.problems.volume._pictures import draw_box, layers_from_above
from wsnlab.problems.volume._placing import covers_all, finished, search_plan
from wsnlab.problems.volume._rows import columns_of, fitted
from wsnlab.problems.volume._space import XYZ, Box, DemandInSpace, sensor_table
from wsnlab.schema import Positive, SettingError
from wsnlab.search import Bound, Instance
from wsnlab.sites import Positions, SensorType, Site

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wsnlab.coverage.review import Review

# The parts from which `Volume.examples` are made.
_BOX = {"width": 20, "height": 16, "depth": 12, "static": 3, "mobile": 6, "radius": 5}
_TYPES = [{"name": "far", "count": 2, "radius": 7}, {"name": "near", "count": 4}]
# In metres: by how much writing a placement to a file and reading it back may lengthen a link.
_SLACK = 1e-9


class VolumeKeys(CoverageKeys):
    """In a `volume` problem, sensors are placed to cover the most of a box, such as a lake.

    It is `area` with a third coordinate, z, which runs from 0 to `depth`, and with d measured in
    space. The box is cut into cubes of `cell`, which are judged at their centres. A sink is `[x, y,
    z]`, and every file needs a column `z`. There are no obstacles, fields of view or objectives. An
    algorithm's variable is `position`, with x, y and z for each sensor.

    `place` searches on a fine grid, and reports the score on a finer one. With up to 400 equal
    spheres and no rules, it then closes the gaps that are too small for a grid. It says that the
    whole box is covered only if every corner of every sensor's Voronoi cell is within the radius,
    which proves it.
    """

    depth: Positive | None = None
    """The box's size along z."""


class Volume(Placeable[VolumeKeys], Bounded[VolumeKeys], Plotted[VolumeKeys]):
    """Coverage of a box by spheres, judged at the centres of its cells or at points of demand."""

    name = "volume"
    table = VolumeKeys
    measures = (COVERAGE,)
    further = (CONNECTED,)
    examples = (
        _BOX,
        _BOX | {"mobile": None, "sensor": _TYPES, "degree": 2, "link": 9},
        _BOX | {"model": "elfes", "uncertainty": 2, "threshold": "mean"},
        _BOX | {"demand": 50, "link": 9, "sink": [10, 8, 0], "connectivity": 2},
    )
    encoded_as = "rows of x, y and z"
    planner = "void-annealing"
    legend = "the box from one corner, with a line from each sensor to z = 0"

    def __init__(self, keys: VolumeKeys, site: Site, parts: Parts | None = None) -> None:
        super().__init__(keys, site, parts)
        self._types = tuple(t.name.strip() for t in keys.sensor for _ in range(t.count or 0))
        own = np.array([t.radius for t in keys.sensor for _ in range(t.count or 0)], float)
        if not keys.sensor:
            given = site.mobile_traits
            own = np.full(self.count("mobile"), np.nan) if given is None else given[:, 0]
        self._mobile_radii = np.nan_to_num(own, nan=keys.radius or math.nan)
        self.radius = float(self._mobile_radii.max())

    # The keys and the site

    @classmethod
    def check(cls, keys: VolumeKeys) -> None:
        require(keys, "width", "height", "depth")
        check_sensors(keys, masts=False)
        for sensor_type in keys.sensor:
            if sensor_type.field_of_view:
                cause = (
                    f"'{sensor_type.name}' has a field of view, but a volume's sensors have none"
                )
                raise SettingError(cause, "sensor")
            if {sensor_type.cost, sensor_type.capacity, sensor_type.power} != {None}:
                cause = (
                    f"'{sensor_type.name}' has a cost, a capacity or a power, but not in a volume"
                )
                raise SettingError(cause, "sensor")
            if sensor_type.count is None:
                raise SettingError(f"'{sensor_type.name}' has no count", "sensor")
        keys.check_link_is_a_length()
        check_model(keys, cls.name, ("binary", "probabilistic", "elfes"))
        if keys.link:
            keys.check_sinks("x", "y", "z")
        cls.plugins(keys)

    @classmethod
    def used_keys(cls, keys: VolumeKeys) -> set[str]:
        return super().used_keys(keys) - idle_coverage_keys(keys)

    @classmethod
    def deciding(cls, keys: VolumeKeys, key: str) -> str:
        if key not in cls.table.model_fields:
            return super().deciding(keys, key)
        return why_idle(keys, key, super().deciding(keys, key))

    @classmethod
    def plugins(cls, keys: VolumeKeys) -> list[Plugin]:
        return model_plugins(keys) + super().plugins(keys)

    @classmethod
    def request(cls, keys: VolumeKeys, parts: Parts) -> dict[str, Any]:
        return super().request(keys, parts) | {
            "cell": keys.cell or 1.0,
            "depth": keys.depth,
            "traits": frozenset({"radius"}),
            "types": tuple(SensorType(t.name.strip(), t.radius, None, None) for t in keys.sensor),
        }

    @classmethod
    def placed(cls, keys: VolumeKeys, site: Site) -> VolumeKeys:
        return with_sinks_placed(keys, site)

    def check_site(self) -> None:
        keys, cells = self.keys, math.prod(self._box.cells)
        if not (keys.demand or 0 < cells <= MAX_CELLS):
            fit = (math.prod(self._box.size) / MAX_CELLS) ** (1 / 3) * 1.1
            advice = f"The limit is {MAX_CELLS:,}, and cell = {fit:.2g} would fit"
            cause = f"cuts the box into {cells:,} cells. {advice if cells else 'Set a smaller one'}"
            raise SettingError(cause, "cell")
        radii = np.append(self._mobile_radii, self._static_radii)
        if np.isnan(radii).any():
            raise SettingError(f"is missing, and not every row of {keys.static} has one", "radius")
        if "uncertainty" in keys.sensing_keys and radii.min() <= (keys.uncertainty or 0):
            raise SettingError(
                f"must be less than every radius, even {radii.min():g}", "uncertainty"
            )
        if keys.link and len(radii) + len(self._sinks) > MAX_NODES:
            raise SettingError(f"takes at most {MAX_NODES:,} sensors and sinks", "link")
        _ = self._degrees  # this refuses a column of degrees under a model that has none

    def check_possible(self, counted: bool) -> None:
        check_enough_sensors(self.keys, self._degrees, self.sensors + self.count("static"))
        if self.keys.link and len(sinks := self._sinks):
            gap = np.linalg.norm(sinks - sinks.clip(0, self._box.size), axis=1).min()
            if gap > self.keys.link_length:
                cause = f"the box is {gap:,.1f} m away, and link is {self.keys.link_length:g} m"
                raise SettingError(f"is out of every sensor's reach: {cause}", "sink")

    @property
    def radii(self) -> list[float]:
        every = np.unique(np.append(self._mobile_radii, self._static_radii))
        return [self.radius, *every[np.isfinite(every) & (every != self.radius)].tolist()]

    @property
    def further_inputs(self) -> list[Any]:
        site = self.site
        heights = site.static_z, site.mobile_z, site.demand_z
        return [*heights, site.mobile_traits, site.demand, site.demand_degrees, site.sinks]

    # The instances

    @property
    def sensors(self) -> int:
        return len(self._mobile_radii)

    @property
    def dimension(self) -> int:
        return 3 * self.sensors

    def scatter(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.random((count, 3)) * self._box.size

    def points(self, key: str, seeds: Seeds) -> np.ndarray:
        if (given := getattr(self.site, key)) is None:
            return super().points(key, seeds)
        return np.column_stack([given[:, :2], getattr(self.site, f"{key}_z")])

    def instance(self, seeds: Seeds) -> VolumeInstance:
        keys, site, space, degrees = self.keys, self.site, self._box, self._degrees
        if keys.demand:
            xyz = self.points("demand", seeds)
            weights = np.ones(len(xyz)) if site.demand is None else site.demand[:, 2]
            space = replace(space, demand=DemandInSpace.of(xyz, weights, degrees))
        rules = None
        if keys.link:
            sinks = sensor_table(self._sinks, 0.0)
            connectivity = keys.connectivity if len(sinks) else 1
            rules = Rules(
                keys.link_length, sinks=sinks, connectivity=connectivity, spatial=True, slack=_SLACK
            )
        degree = keys.degree if degrees is None else int(degrees.max())
        return VolumeInstance(
            space=space,
            sensing=sensing_of(keys, self.radius, self.parts.model, degree),
            static=sensor_table(self.points("static", seeds), self._static_radii),
            radii=self._mobile_radii,
            types=self._types,
            start=np.empty((0, 3)) if site.mobile is None else self.points("mobile", seeds),
            rules=rules,
            constraints=self.parts.constraints,
        )

    @classmethod
    def sample(cls, seed: int = 0) -> VolumeInstance:
        space = Box((24.0, 20.0, 12.0), 1.0)
        static = sensor_table(np.random.default_rng(seed).random((3, 3)) * space.size, 5.0)
        return VolumeInstance(space, Sensing.of("binary", 5), static, np.full(8, 5.0))

    @property
    def recorded(self) -> tuple[Measure, ...]:
        return self.measures + self.further if self.keys.link else self.measures

    def values_in(self, placement: np.ndarray) -> dict[str, np.ndarray]:
        return {"position": placement}

    def bound(self, instance: VolumeInstance) -> Bound:
        return Bound(upper_bound(instance))

    # A placement as a table

    @property
    def read_back(self) -> set[str]:
        return {"height", "radius", "type"} if self._types else {"height", "radius"}

    @property
    def row_names(self) -> list[str]:
        return ["x", "y", "z"]

    def columns(self, instance: VolumeInstance, placement: np.ndarray) -> dict[str, dict[str, Any]]:
        return columns_of(instance, placement, with_radii=len(self.radii) > 1)

    def counting(self, instance: VolumeInstance, placement: np.ndarray) -> np.ndarray:
        return instance.counts(placement)[len(instance.static) :]

    def fitted(self, instance: VolumeInstance, rows: Positions) -> tuple[Instance, np.ndarray]:
        return fitted(instance, rows)

    # The pictures, and `place`

    @property
    def why_no_plot(self) -> None:
        return None

    def plot(self, instance: VolumeInstance, placement: np.ndarray, axes: "Axes") -> None:
        draw_box(instance, placement, axes)

    def layers(self, instance: VolumeInstance, placement: np.ndarray) -> Iterator[Layer]:
        return layers_from_above(instance, placement, self.site.names)

    def search_plan(self, instance: VolumeInstance, request: PlanRequest) -> SearchPlan:
        return search_plan(instance, request)

    def review(
        self,
        own: VolumeInstance,
        final: VolumeInstance,
        placement: np.ndarray,
        is_new: np.ndarray,
        in_time: Callable[[], bool],
    ) -> "Review":
        from wsnlab.problems.volume._review import review_of_volume

        return review_of_volume(own, placement, is_new, in_time)

    def around(self, instance: VolumeInstance, kept: np.ndarray, names: Sequence[str]) -> Remainder:
        check_can_keep(self.keys)
        static = instance.sensors(kept)
        keys, site, has_room = without_kept(self.keys, self.site, instance.types, names)
        site = replace(
            site,
            static=static[:, :2],
            static_z=static[:, XYZ][:, 2],
            static_radius=static[:, RADIUS],
        )
        return Remainder(keys, site, has_room)

    def why_not_allowed(self, instance: VolumeInstance, placement: np.ndarray) -> str | None:
        return too_many(self.keys, self.site, instance.types, len(placement))

    def sensor_types(self, instance: VolumeInstance) -> np.ndarray:
        return np.unique(instance.radii, return_inverse=True)[1]

    def finished(self, instance: VolumeInstance, placement: np.ndarray) -> np.ndarray:
        return finished(instance, placement)

    def account(
        self, instance: VolumeInstance, placement: np.ndarray, score: float, algorithm: str
    ) -> str:
        text = super().account(instance, placement, score, algorithm)
        if score == 1 and covers_all(instance, placement):
            return f"{text}. No gap is left anywhere in the box, however small: that is proven"
        if instance.space.demand:
            return text
        return f"{text}, on cells of {instance.space.cell:.3g} m"

    def basis(self, instance: VolumeInstance, score: float) -> str:
        if instance.space.cell == self.site.cell:
            return ""
        return f"On the study's cells of {self.site.cell:g} m it scores {COVERAGE.amount(score)}."

    @property
    def _box(self) -> Box:
        return Box((self.site.width, self.site.height, self.keys.depth or 0.0), self.site.cell)

    @property
    def _static_radii(self) -> np.ndarray:
        given = self.site.static_radius
        own = np.full(self.count("static"), np.nan) if given is None else given
        return np.nan_to_num(own, nan=self.keys.radius or math.nan)

    @functools.cached_property
    def _degrees(self) -> np.ndarray | None:
        return degrees_of(self.keys, self.site.demand_degrees)

    @property
    def _sinks(self) -> np.ndarray:
        """The sinks as rows of x, y and z."""
        if self.site.sinks is not None:
            return self.site.sinks
        given = np.array(self.keys.sink or (), float).reshape(-1, 3)
        return np.column_stack([self.site.frame.from_user(given[:, :2]), given[:, 2]])
