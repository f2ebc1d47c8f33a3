"""Putting a deployment's kernels together.

    standing -> trade-off -> objective -> rules -> coverage

Each passes its calls on to the next, and all but the last may be missing. The coverage is the
true area, or stamps on a grid where sensors stand on its lattice, or else lists of points.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsnlab.coverage import _candidate_sites, _lattice
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._detector import Detector
from wsnlab.coverage._discs import room_of, stand_in_room
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._kernels.front import pareto_kernel
from wsnlab.coverage._kernels.graded import GradedTables
from wsnlab.coverage._kernels.graph import Graph
from wsnlab.coverage._kernels.ruled import ruled_kernel
from wsnlab.coverage._kernels.shapes import Assortment, alike
from wsnlab.coverage._kernels.sparse import SparseTables
from wsnlab.coverage._kernels.threshold import ThresholdTables
from wsnlab.coverage._kernels.traded import traded_kernel
from wsnlab.coverage._kernels.weighted import weighted_kernel
from wsnlab.coverage._lattice import Lattice
from wsnlab.coverage._measures import Surroundings
from wsnlab.coverage._mobile_sensors import RADIUS
from wsnlab.coverage._rules import LIFETIME
from wsnlab.coverage._sensing import Sensing
from wsnlab.coverage._sight import CACHE_BYTES, Eye, Relief, Viewsheds, Walls
from wsnlab.coverage._stamps import (
    Window,
    finest_shift,
    full_evidence,
    stamp_bank,
    stamp_of,
    window_for,
)
from wsnlab.native import Struct
from wsnlab.referee import Kernel

# Past these, stamps take too long to make, or a loose sensor's window slows every move.
MOST_KINDS, MOST_OWN_BYTES, MOST_WIDENING = 24, 2**26, 3
_lattice_over = functools.lru_cache(maxsize=8)(Lattice.over)
_cells_of = functools.lru_cache(maxsize=2)(Demand.of_cells)
Maker = Callable[[Deployment], Kernel]


@functools.lru_cache(maxsize=1)
def _viewsheds(
    ground: Ground,
    blockers: tuple[Relief | None, Walls | None],
    sensing: Sensing,
    window: Window,
    masts: tuple[float, ...],
) -> dict[float, Viewsheds]:
    """Runs on the same real site share one cache, which has a part for each mast."""
    eye, in_range = Eye.of(ground, *blockers), sensing.detection(window.distances(ground.cell)) > 0
    room = CACHE_BYTES // len(masts)
    views = {mast: Viewsheds.over(eye, mast, window, in_range, room) for mast in masts}
    for other in views.values():
        other.seconds = views[masts[0]].seconds
    return views


class Stack:
    """The tables of a deployment, which its copies for other numbers of sensors share."""

    def __init__(self, deployment: Deployment) -> None:
        self._base, ground, detector = deployment, deployment.ground, deployment.detector
        self._loose = deployment.static[deployment.loose]
        shape = deployment.points.shape if isinstance(deployment.points, Ground) else ground.shape
        self.window = window = window_for(deployment.sensing, ground.cell, shape)
        self._shift = 0 if detector.blocked else finest_shift(window)
        self._kinds = kinds = deployment.mobile_sensors.kinds[0]
        if len(self._loose):
            # One may lie a step of the lattice outside the cell that it is given.
            radius = max(deployment.sensing.radius, self._loose[:, RADIUS].max()) + ground.cell / 4
            self.window = window_for(replace(deployment.sensing, radius=radius), ground.cell, shape)
        self._alike = len(kinds) == 1 and not (deployment.mobile_sensors.aimed or len(self._loose))
        self.sparse = bool(
            deployment.demand
            or deployment.candidate_sites
            or (deployment.sensing.graded and (deployment.rules or not self._alike))
            or (deployment.sensing.own and len(kinds) > 1 and detector.blocked)
            or (
                deployment.points is not ground
                and (detector.blocked or deployment.mobile_sensors.aimed)
            )
            or len(kinds) > MOST_KINDS
            or len(self._loose) * self.window.side * self.window.pitch > MOST_OWN_BYTES
            or self.window.side > MOST_WIDENING * window.side
        )

    @functools.cached_property
    def views(self) -> dict[float, Viewsheds]:
        """By their masts. There are some if stamps are cut by sight."""
        base, masts = self._base, tuple(sorted(set(self._kinds[:, 1].tolist())))
        if self.sparse or not base.detector.blocked:
            return {}
        blockers = base.relief, base.extras.walls
        return _viewsheds(base.ground, blockers, base.sensing, self.window, masts)

    @property
    def idle(self) -> np.ndarray | None:
        """The seconds spent on lines of sight."""
        if self.sparse and self._base.detector.blocked:
            return self._lists.prints.seconds
        return next((views.seconds for views in self.views.values()), None)

    def lattice(self, deployment: Deployment) -> Lattice | None:
        """The lattice that a deployment's sensors stand on, if any."""
        anywhere = deployment.uses_exact_area or (
            deployment.demand and not deployment.detector.blocked
        )
        if anywhere or deployment.candidate_sites:
            return None
        return _lattice_over(deployment.ground.standing, self._shift)

    def kernel(self, deployment: Deployment, surroundings: Callable[[], Surroundings]) -> Kernel:
        """A new one, with empty slots."""
        mobile_sensors = deployment.mobile_sensors
        lattice = self.lattice(deployment)
        readings = np.empty(0)
        if deployment.uses_exact_area:
            kernel = deployment.discs.kernel(
                np.append(mobile_sensors.radii, self._loose[:, RADIUS])
            )
        elif self.sparse:
            kernel = self._lists.kernel(mobile_sensors.kinds[1], mobile_sensors.width)
        else:
            kernel = self._stamped(deployment)
        if deployment.rules:
            kernel, readings = self._ruled(deployment, kernel)
        front = self._front(deployment)
        if objective := deployment.objective:
            terms = mobile_sensors.width, surroundings(), objective.for_kernel
            kernel, state = weighted_kernel(kernel, readings, None if front else lattice, *terms)
            if tradeoff := objective.tradeoff:
                kernel = traded_kernel(kernel, state, tradeoff, objective.sources(tradeoff.names))
        if not front:
            return kernel
        remembers = bool(deployment.rules) or deployment.uses_exact_area
        return pareto_kernel(kernel, *front, (len(mobile_sensors), mobile_sensors.width), remembers)

    def _front(self, deployment: Deployment) -> tuple[Struct, Callable[..., float]] | None:
        """What stands the sensors, unless the coverage's own kernel can."""
        if deployment.candidate_sites:
            return deployment.candidate_sites.tree, _candidate_sites.stand
        if lattice := self.lattice(deployment):
            return (lattice, _lattice.stand) if self.sparse or deployment.rules else None
        room = room_of(deployment.ground.standing)
        return (room, stand_in_room) if room else None

    def _ruled(self, deployment: Deployment, inner: Kernel) -> tuple[Kernel, np.ndarray]:
        rules = deployment.rules
        mobile_sensors = deployment.mobile_sensors
        objective = deployment.objective
        assert rules
        if not (deployment.candidate_sites or self.lattice(deployment)):
            # A search that is free to would use the slack up.
            rules = replace(rules, slack=0.0)
        static = deployment.static if rules.link or rules.spacing else deployment.static[:0]
        nodes = np.vstack(
            [static, mobile_sensors.at(np.zeros((len(mobile_sensors), 3))), rules.sinks]
        )
        graph = Graph.of(
            rules,
            nodes,
            len(static),
            deployment.detector.eye,
            inner.slots,
            deployment.candidate_sites,
        )
        radio = rules.radio if objective and objective.weights.get(LIFETIME) else None
        loose, omitted = np.flatnonzero(deployment.loose), len(deployment.static) - len(static)
        return ruled_kernel(inner, graph, mobile_sensors.width, loose, omitted, radio)

    @functools.cached_property
    def _lists(self) -> SparseTables:
        base, points, miss = self._base, self._base.points, self._base.fixed_miss()
        if isinstance(points, Ground):
            points = _cells_of(points)
            column, row = np.rint(points.xy / base.ground.cell - points.offset).astype(int).T
            miss = miss[row, column]
        places = base.ground.counts.size if base.detector.blocked else None
        places = len(base.candidate_sites.xy) if base.candidate_sites else places
        return SparseTables(
            points, base.detector, miss, self._kinds, self._loose, places, base.candidate_sites
        )

    @functools.cached_property
    def _stamped(self) -> Maker:
        base = self._base
        window = self.window
        sensing = self._base.sensing
        cell = self._base.ground.cell
        # Behind the rules, sensors come ready stood, and a static one may be on forbidden ground.
        lattice = _lattice_over(base.ground.standing, self._shift, not base.rules)
        views = [self.views.get(mast) for mast in self._kinds[:, 1].tolist()]
        if sensing.graded and views[0]:
            detection, miss = sensing.detection(window.distances(cell)), base.fixed_miss()
            graded = GradedTables(lattice, window, detection, miss, base.points.weights, views[0])
            return lambda deployment: graded.kernel(deployment.sensors)
        lacking = sensing.lacking(base.fixed_miss())
        levels = np.maximum(np.rint(lacking * full_evidence(sensing)), lacking > 0)
        tables = ThresholdTables(lattice, window, levels, base.points.weights)
        banks = [
            stamp_bank(replace(sensing, radius=radius), cell, window, self._shift)
            for radius in self._kinds[:, 0].tolist()
        ]
        if self._alike:
            tables.all_alike(banks[0], views[0], sensing.binary)
            return lambda deployment: tables.kernel(
                deployment.sensors, 2, alike(banks[0], views[0])
            )
        own = _own_stamps(base.detector, self._loose, lattice, window)
        assortment = Assortment(banks, views, self._kinds[:, 2], own, cell)
        return lambda d: tables.kernel(
            d.sensors + len(own),
            d.mobile_sensors.width,
            assortment.shaper(d.mobile_sensors.kinds[1]),
        )


def _own_stamps(
    detector: Detector, sensors: np.ndarray, lattice: Lattice, window: Window
) -> np.ndarray:
    """For sensors that stay where they are, around the cells that the lattice gives them."""
    stamps = np.empty((len(sensors), window.side, window.pitch), np.uint8)
    ground, sensing = detector.ground, detector.sensing
    steps = np.rint(lattice.snapped(sensors[:, :2]) / lattice.step - lattice.offset).astype(int)
    around = np.arange(-window.reach, window.reach + 1) + sensing.offset
    for stamp, sensor, cell in zip(
        stamps, detector.acting(sensors), steps >> lattice.shift, strict=True
    ):
        x, y = (np.maximum(index + around, 0) * ground.cell for index in cell)
        stamp[:] = stamp_of(sensing, window, detector.chances(sensor, x, y[:, None]))
    return stamps
