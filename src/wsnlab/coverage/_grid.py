"""One instance of a coverage problem on a grid of cells.

`GridInstance` joins a `Deployment`, which has the field, sensors and rules, to the interface
`search.Instance`, which documents the methods that it overrides. It provides three things:

- the *scene*, which is the description of the problem that an algorithm may read;
- *kernels*, the compiled code that scores solutions quickly during a search;
- the exact scores that are recorded for a search's final placement.

A *placement* here has a row for each mobile sensor: x and y in metres, and a bearing if any has a
field of view.
"""

import copy
import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from wsnlab.coverage._capacity import CapacityScorer
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._discs import room_of
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._measures import Masts, Surroundings
from wsnlab.coverage._mobile_sensors import MobileSensors, as_sensors
from wsnlab.coverage._objective import COVERAGE, MOVEMENT
from wsnlab.coverage._sight import Relief, Viewsheds
from wsnlab.coverage._stack import Stack
from wsnlab.coverage._window import Window
from wsnlab.search import Assessment, Instance, Kernel, Scene

# A final placement is also scored on a finer grid, with each cell cut this many times each way.
FINE_SPLIT = 4
NO_SENSORS = np.empty((0, 2))


class GridInstance(Deployment, Instance):
    """A deployment that can be searched and scored.

    Its score is the covered share of the ground or the demand, unless it has an `objective`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.runs_plugins = bool(
            self.objective and (self.objective.measure_functions or self.objective.constraints)
        )
        self.scene = self._scene()

    def with_sensors(self, count: int) -> Self:
        """A copy of this instance with `count` mobile sensors, all like its first."""
        return self.with_mobile_sensors(self.mobile_sensors.only(np.zeros(count, int)))

    def with_mobile_sensors(self, mobile_sensors: MobileSensors) -> Self:
        """A copy of this instance with other mobile sensors.

        The copy shares this instance's tables. So if the sensors are of other types, it can score
        placements but cannot be searched.
        """
        other = copy.copy(self)
        other.mobile_sensors = mobile_sensors
        other.scene = other._scene()
        return other

    def only(self, sensors: np.ndarray) -> Self:
        """A copy with only the mobile sensors at these indices, which keep their starts."""
        other = copy.copy(self)
        other.mobile = self.mobile[sensors] if isinstance(self.mobile, np.ndarray) else len(sensors)
        if self.objective:
            other.objective = replace(self.objective, start=self.objective.start[sensors])
            vars(other).pop("surroundings", None)
        return other.with_mobile_sensors(self.mobile_sensors.only(sensors))

    def with_static(self, sensors: np.ndarray) -> "GridInstance":
        """An instance with only the static sensors at these indices."""
        extras = self.extras._replace(mobile_sensors=self.mobile_sensors)
        parts = self.sensing, self.static[sensors], self.mobile, self.relief, self.objective, extras
        return GridInstance(self.ground, *parts, self.uses_exact_area)

    def with_demand(self, demand: Demand) -> Self:
        """A copy of this instance that is searched on other samples of its demand."""
        other = copy.copy(self)
        other.points = other.demand = demand
        for name in ("exact", "stack", "_capacity_scorer"):
            vars(other).pop(name, None)
        return other

    def on(
        self, ground: Ground, relief: Relief | None = None, points: Demand | None = None
    ) -> "GridInstance":
        """An instance with these sensors and this objective on another grid.

        Coverage is judged at `points`, or else at this instance's demand, or else at cell centres.
        """
        extras = self.extras._replace(points=points or self.demand)
        given = self.sensing, self.static, self.mobile, relief, self.objective, extras
        other = GridInstance(ground, *given)
        other.surroundings = self.surroundings
        return other

    def scored_exactly(self) -> Self:
        """A copy of this instance that scores the true covered area instead of counting cells."""
        other = copy.copy(self)
        other.uses_exact_area = True
        vars(other).pop("initial", None)
        return other

    @functools.cached_property
    def stack(self) -> Stack:
        """The tables from which this instance's kernels are made."""
        return Stack(self)

    @property
    def window(self) -> Window:
        """The square of cells that one sensor can reach."""
        return self.stack.window

    @property
    def views(self) -> Viewsheds | None:
        """The viewsheds from the lowest mast, if the kernel has any."""
        return next(iter(self.stack.views.values()), None)

    @functools.cached_property
    def initial(self) -> float:
        return np.nan if self.objective else self.coverage(NO_SENSORS)

    @property
    def footprint(self) -> int:
        cells = self.ground.counts.size
        if self.stack.sparse:
            return 2**28 if self.candidate_sites or self.detector.blocked else 2**24 + 100 * cells
        return 16 * cells + (self.views.bits.nbytes if self.views else 8 * FINE_SPLIT**2 * cells)

    @property
    def idle(self) -> np.ndarray | None:
        return self.stack.idle

    @functools.cached_property
    def surroundings(self) -> Surroundings:
        """What a user's measure may read."""
        start = self.objective.start if self.objective else NO_SENSORS
        links = self.rules.links(self.detector) if self.rules else None
        if not (self.rules and links and links.path_test):
            return Surroundings.of(self.scene, start, links)
        poles = [self.static, self.rules.sinks]
        if sites := self.candidate_sites:
            poles.append(sites.with_site_traits(as_sensors(sites.xy, 0.0, np.nan)))
        masts = Masts(self.mobile_sensors.traits[:, 1], np.vstack(poles), self.usual_mast)
        return Surroundings.of(self.scene, start, links, masts)

    def kernel(self) -> Kernel:
        if self.has_capacities:
            return self.slow_kernel()
        return self.stack.kernel(self, lambda: self.surroundings)

    def slow_kernel(self) -> Kernel:
        """A kernel that has each solution scored exactly, in Python."""
        return Instance.kernel(self)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        """Snap each sensor to a place where it may stand, and its bearing to whole degrees."""
        rows = np.array(candidate, float).reshape(-1, self.mobile_sensors.width)
        rows[:, :2] = self.snapped(rows[:, :2])
        rows[:, 2:] = np.floor(rows[:, 2:] + 0.5) % 360
        return rows

    def snapped(self, xy: np.ndarray) -> np.ndarray:
        """Where the sensors stand that are asked for at these positions."""
        if self.tethered:
            return self.stack.tether(self).pulled(xy)
        if listed := self.listed_positions:
            return listed.xy[listed.nearest(xy)]
        if lattice := self.stack.lattice(self):
            return lattice.snapped(xy)
        if room := room_of(self.ground.standing):
            return room.repaired(xy)
        return xy

    def coverage(self, placement: np.ndarray) -> float:
        """The share of the ground, or of the demand, that a placement covers, by weight."""
        if self.has_capacities:
            return self._capacity_scorer.score(self, placement)
        return self.coverage_by(self.active(placement))

    def score(self, placement: np.ndarray) -> float:
        return self.weigh(placement).score

    def violation(self, placement: np.ndarray) -> float:
        return self.objective.violation(placement, self.surroundings) if self.objective else 0.0

    def weigh(self, placement: np.ndarray) -> Assessment:
        """A placement's score and measures.

        It is the cheap part of `assess`, which adds the finer grid, true area and constraints.
        """
        return self.weigh_given(placement, self.coverage(placement))

    def weigh_given(self, placement: np.ndarray, coverage: float) -> Assessment:
        """`weigh`, for a placement whose coverage is known."""
        network = self.network(placement)
        measures = self.rules.measures(network) if self.rules and network else {}
        if not self.objective:
            return Assessment(coverage, measures=measures)
        measures |= self.objective.measures(coverage, placement, self.surroundings)
        return Assessment(self.objective.total(measures), measures=measures)

    def measures_of(self, placement: np.ndarray) -> Mapping[str, float]:
        return self.weigh(placement).measures

    def assess(self, placement: np.ndarray) -> Assessment:
        found = replace(self.weigh(placement), violation=self.violation(placement))
        if self.uses_exact_area:
            return replace(found, true_score=found.score)
        fine = np.nan
        if not (self.detector.blocked or self.demand):
            fine = self.score_with(self._fine.score(self.active(placement)), found.measures)
        return replace(
            found, fine_score=fine, true_score=self.true_score(placement, found.measures)
        )

    def true_score(self, placement: np.ndarray, measures: Mapping[str, float]) -> float:
        """The score by the true area of a placement with those measures, or NaN if it has none."""
        if not self.closed_form:
            return np.nan
        return self.score_with(self.discs.share(self.active(placement)), measures)

    def score_with(self, coverage: float, measures: Mapping[str, float]) -> float:
        """The score of a placement with those measures, were this its coverage."""
        return (
            self.objective.total({**measures, COVERAGE: coverage}) if self.objective else coverage
        )

    def miss(self, placement: np.ndarray = NO_SENSORS) -> np.ndarray:
        """Each point's probability of going undetected by the sensors that count."""
        return self.exact.miss(self.active(placement))

    def split_scorer(self, split: int) -> ExactScorer:
        """A scorer that judges each cell in `split` by `split` parts."""
        return ExactScorer(self.ground, self.detector.at_centres(), self.fixed, split)

    @functools.cached_property
    def _capacity_scorer(self) -> CapacityScorer:
        return CapacityScorer(self)

    @functools.cached_property
    def _fine(self) -> ExactScorer:
        return self.split_scorer(FINE_SPLIT)

    def _scene(self) -> Scene:
        """Describe this instance for algorithms. Parts that it lacks keep `Scene`'s defaults."""
        ground = self.ground
        mobile_sensors = self.mobile_sensors
        objective = self.objective
        rules = self.rules
        start = NO_SENSORS
        if isinstance(self.mobile, np.ndarray) and len(self.mobile) == len(mobile_sensors):
            start = self.mobile
        members: dict[str, Any] = {}
        if start.shape[1] > 2:
            members["bearings"] = start[:, 2]
        if objective and MOVEMENT in objective.weights:
            start = objective.start
        if rules:
            members |= {"link": rules.link, "spacing": rules.spacing, "sinks": rules.sinks[:, :2]}
            members["connectivity"] = rules.connectivity
        if self.tethered:
            members["travel"] = self.extras.travel
        if self.candidate_sites:
            members |= {
                "candidates": self.candidate_sites.xy,
                "nearby": self.candidate_sites.nearby,
            }
        if self.demand:
            members["demand"] = self.demand.table
        if self.relief:
            members["elevation"] = self.relief.elevation
        if self.extras.walls:
            members["walls"] = self.extras.walls.segments
        radius = self.sensing.radius
        if not mobile_sensors.uniform:
            radius = float(mobile_sensors.radii.mean())
        return Scene(
            dimension=mobile_sensors.width * len(mobile_sensors),
            top=(ground.width, ground.height, 360.0)[: mobile_sensors.width],
            positional=True,
            radius=radius,
            radii=mobile_sensors.radii,
            other_measures=bool(objective and objective.goes_past_coverage),
            tradeoff=objective.tradeoff if objective else None,
            uncertainty=self.sensing.uncertainty,
            cell=ground.cell,
            static=self.static[:, :2],
            start=start[:, :2],
            obstacles=ground.obstacles,
            preferred=ground.preferred,
            **members,
        )
