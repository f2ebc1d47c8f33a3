"""Putting a deployment's kernels together.

A kernel is compiled code that scores solutions for the referee. Kernels are stacked, and each
passes its calls on to the next:

    snapping -> trade-off -> objective -> rules -> coverage

All but the last may be missing. The last is one of three sorts:

- the true area of a union of discs (`_discs`);
- *stamps*, which are footprints tabulated on a grid, for sensors on a lattice of positions
  (`threshold.py`, `mean.py` and `graded.py` in `_kernels`);
- lists of the points that each sensor reaches, which serve every case but are slower
  (`_kernels/sparse.py`).

A static sensor is folded into the tables once, unless it is *link-dependent*: whether it counts
depends on the placement. The coverage's kernel takes those as further sensors, after the mobile.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsnlab.coverage._candidate_sites import snap_to_site
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._detection import Detector, Sensing
from wsnlab.coverage._discs import repair_position, room_of
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._kernels.graded import GradedTables
from wsnlab.coverage._kernels.graph import Graph
from wsnlab.coverage._kernels.mean import LIGHTEST, MeanTables
from wsnlab.coverage._kernels.rules import rules_kernel
from wsnlab.coverage._kernels.snapping import snapping_kernel
from wsnlab.coverage._kernels.sparse import SparseTables
from wsnlab.coverage._kernels.stamp_choice import MixedStamps, uniform_stamps
from wsnlab.coverage._kernels.threshold import ThresholdTables
from wsnlab.coverage._kernels.traded import traded_kernel
from wsnlab.coverage._kernels.weighted import weighted_kernel
from wsnlab.coverage._lattice import Lattice, snap_to_lattice
from wsnlab.coverage._measures import Surroundings
from wsnlab.coverage._mobile_sensors import RADIUS
from wsnlab.coverage._rules import LIFETIME
from wsnlab.coverage._sight import CACHE_BYTES, Eye, Relief, Viewsheds, Walls
from wsnlab.coverage._stamps import finest_shift, full_evidence, stamp_bank, stamp_of, window_for
from wsnlab.coverage._tether import Tether, pull_back
from wsnlab.coverage._window import Window
from wsnlab.native import Struct
from wsnlab.search import Kernel

# Stamps for more types of sensor, or more bytes of them for static sensors, take too long to make.
MAX_STAMPED_TYPES, MAX_STATIC_STAMP_BYTES = 24, 2**26
# All stamps have one size, so a static sensor that widens it more than this slows every move.
MAX_WIDENING = 3

_lattice_over = functools.lru_cache(maxsize=8)(Lattice.over)
_cells_as_demand = functools.lru_cache(maxsize=2)(Demand.of_cells)


@functools.lru_cache(maxsize=1)
def _viewsheds(
    ground: Ground,
    blockers: tuple[Relief | None, Walls | None],
    sensing: Sensing,
    window: Window,
    masts: tuple[float, ...],
) -> dict[float, Viewsheds]:
    """A cache of viewsheds for each height of mast. Runs on the same real site share them."""
    eye, in_range = Eye.of(ground, *blockers), sensing.detection(window.distances(ground.cell)) > 0
    bytes_each = CACHE_BYTES // len(masts)
    views = {mast: Viewsheds.over(eye, mast, window, in_range, bytes_each) for mast in masts}
    for other in views.values():
        other.seconds = views[masts[0]].seconds
    return views


class Stack:
    """The tables from which a deployment's kernels are made.

    Copies of the deployment with other numbers of sensors share them, so methods take the copy.

    Attributes:
        window: The square of cells that any one sensor can reach.
        sparse: Whether the coverage is scored by lists of points, and not by stamps.
    """

    def __init__(self, deployment: Deployment) -> None:
        ground, sensing, mobile = deployment.ground, deployment.sensing, deployment.mobile_sensors
        self._deployment = deployment
        self._link_dependent = deployment.static[deployment.link_dependent]
        self._type_traits = mobile.type_traits
        shape = deployment.points.shape if isinstance(deployment.points, Ground) else ground.shape
        self.window = mobile_window = window_for(sensing, ground.cell, shape)
        self._shift = 0 if deployment.detector.blocked else finest_shift(mobile_window)
        if len(self._link_dependent):
            # Such a sensor may lie a step of the lattice outside the cell that it is given.
            radius = max(sensing.radius, self._link_dependent[:, RADIUS].max()) + ground.cell / 4
            self.window = window_for(replace(sensing, radius=radius), ground.cell, shape)
        self._all_alike = (
            len(self._type_traits) == 1 and not mobile.aimed and not len(self._link_dependent)
        )
        self.sparse = not (self._stamps_apply() and self._stamps_pay(mobile_window))

    @functools.cached_property
    def views(self) -> dict[float, Viewsheds]:
        """The caches of viewsheds by the height of the mast, if stamps are cut by sight."""
        deployment = self._deployment
        if self.sparse or not deployment.detector.blocked:
            return {}
        masts = tuple(sorted(set(self._type_traits[:, 1].tolist())))
        blockers = deployment.relief, deployment.extras.walls
        return _viewsheds(deployment.ground, blockers, deployment.sensing, self.window, masts)

    @property
    def idle(self) -> np.ndarray | None:
        """An array of one number, the seconds spent on sight lines so far, if there are any."""
        if self.sparse and self._deployment.detector.blocked:
            return self._sparse_tables.footprints.seconds
        return next((views.seconds for views in self.views.values()), None)

    def lattice(self, deployment: Deployment) -> Lattice | None:
        """The lattice that a deployment's sensors are snapped to, if any."""
        off_the_grid = deployment.demand or deployment.tethered
        anywhere = deployment.uses_exact_area or (off_the_grid and not deployment.detector.blocked)
        if anywhere or deployment.listed_positions:
            return None
        return _lattice_over(deployment.ground.standing, self._shift)

    def tether(self, deployment: Deployment) -> Tether:
        """What holds the sensors of a deployment that is `tethered` near their starts."""
        starts, travel = deployment.mobile, deployment.extras.travel
        assert isinstance(starts, np.ndarray) and travel is not None
        return Tether.of(starts, travel, self.snapping(deployment))

    def kernel(self, deployment: Deployment, surroundings: Callable[[], Surroundings]) -> Kernel:
        """A new stack of kernels for a deployment, with empty slots."""
        mobile_sensors = deployment.mobile_sensors
        lattice = self.lattice(deployment)
        kernel, readings = self.ruled_kernel(deployment)
        tether = self.tether(deployment) if deployment.tethered else None
        snapping: tuple[Struct, Callable[..., float]] | None
        snapping = (tether, pull_back) if tether else self.snapping(deployment)
        if objective := deployment.objective:
            terms = mobile_sensors.width, surroundings(), objective.for_kernel
            kernel, state = weighted_kernel(kernel, readings, None if snapping else lattice, *terms)
            if tradeoff := objective.tradeoff:
                kernel = traded_kernel(kernel, state, tradeoff, objective.sources(tradeoff.names))
        if not snapping:
            return kernel
        shape = len(mobile_sensors), mobile_sensors.width
        keeps_positions = bool(deployment.rules) or deployment.uses_exact_area
        snap_state, snap = snapping
        kernel = snapping_kernel(kernel, snap_state, snap, shape, keeps_positions)
        if tether:  # `problem.stand` asks about no sensor in particular
            kernel.snap, kernel.snap_state = tether.snap, tether.snap_state
        return kernel

    def ruled_kernel(self, deployment: Deployment) -> tuple[Kernel, np.ndarray]:
        """The kernels of any rules and the coverage, and the array for the network's measures."""
        kernel = self._coverage_kernel(deployment)
        return self._with_rules(deployment, kernel) if deployment.rules else (kernel, np.empty(0))

    def snapping(self, deployment: Deployment) -> tuple[Struct, Callable[..., float]] | None:
        """The struct and the routine that move a sensor to where it may be.

        It is None if sensors may be anywhere, or if the coverage's kernel snaps them itself.
        """
        if deployment.listed_positions:
            return deployment.listed_positions.tree, snap_to_site
        if lattice := self.lattice(deployment):
            return (lattice, snap_to_lattice) if self.sparse or deployment.rules else None
        room = room_of(deployment.ground.standing)
        return (room, repair_position) if room else None

    def _stamps_apply(self) -> bool:
        """Whether a kernel of stamps can score the deployment at all."""
        deployment, detector = self._deployment, self._deployment.detector
        if deployment.demand or deployment.listed_positions or deployment.tethered:
            return False
        if deployment.sensing.mean:
            weights = deployment.points.weights
            if ((weights > 0) & (weights < LIGHTEST * weights.max())).any():
                return False
        elif deployment.sensing.graded and (deployment.rules or not self._all_alike):
            return False
        judged_at_corners = deployment.points is not deployment.ground
        if judged_at_corners and (detector.blocked or deployment.mobile_sensors.aimed):
            return False
        return detector.fits_stamps(len(self._type_traits))

    def _stamps_pay(self, mobile_window: Window) -> bool:
        """Whether the stamps would be few and small enough to beat lists of points."""
        static_bytes = len(self._link_dependent) * self.window.side * self.window.pitch
        return (
            len(self._type_traits) <= MAX_STAMPED_TYPES
            and static_bytes <= MAX_STATIC_STAMP_BYTES
            and self.window.side <= MAX_WIDENING * mobile_window.side
        )

    def _coverage_kernel(self, deployment: Deployment) -> Kernel:
        mobile = deployment.mobile_sensors
        if deployment.uses_exact_area:
            return deployment.discs.kernel(np.append(mobile.radii, self._link_dependent[:, RADIUS]))
        if self.sparse:
            return self._sparse_tables.kernel(mobile.type_numbers, mobile.width)
        return self._stamped(deployment)

    def _with_rules(self, deployment: Deployment, inner: Kernel) -> tuple[Kernel, np.ndarray]:
        """The kernel of the rules in front of `inner`, and the array for the network's measures."""
        rules, objective = deployment.rules, deployment.objective
        mobile, sites = deployment.mobile_sensors, deployment.candidate_sites
        assert rules
        if not (sites or self.lattice(deployment)):
            # A search that can put sensors anywhere would use the slack up.
            rules = replace(rules, slack=0.0)
        static = deployment.static if rules.link or rules.spacing else deployment.static[:0]
        nodes = np.vstack([static, mobile.at(np.zeros((len(mobile), 3))), rules.sinks])
        links = rules.links(deployment.detector)
        graph = Graph.of(rules, links, nodes, len(static), inner.slots, sites)
        radio = rules.radio if objective and objective.weights.get(LIFETIME) else None
        link_dependent = np.flatnonzero(deployment.link_dependent)
        omitted = len(deployment.static) - len(static)
        return rules_kernel(inner, graph, mobile.width, link_dependent, omitted, radio)

    @functools.cached_property
    def _sparse_tables(self) -> SparseTables:
        deployment = self._deployment
        points, miss, sites = deployment.points, deployment.fixed_miss(), deployment.candidate_sites
        if isinstance(points, Ground):
            points = _cells_as_demand(points)
            column, row = np.rint(points.xy / deployment.ground.cell - points.offset).astype(int).T
            miss = miss[row, column]
        positions = None
        if deployment.listed_positions:
            positions = len(deployment.listed_positions.xy)
        elif deployment.detector.blocked:
            positions = deployment.ground.counts.size
        sensors = self._type_traits, self._link_dependent
        return SparseTables(points, deployment.detector, miss, *sensors, positions, sites)

    @functools.cached_property
    def _stamped(self) -> Callable[[Deployment], Kernel]:
        """Build the tables of stamps, and give the function that makes a kernel from them."""
        deployment, window, traits = self._deployment, self.window, self._type_traits
        sensing, cell = deployment.sensing, deployment.ground.cell
        weights, miss = deployment.points.weights, deployment.fixed_miss()
        # Behind the rules, sensors come snapped, and a static one may be on forbidden ground.
        lattice = _lattice_over(deployment.ground.standing, self._shift, not deployment.rules)
        views = [self.views.get(mast) for mast in traits[:, 1].tolist()]
        if sensing.graded and not sensing.mean and views[0]:
            detection = sensing.detection(window.distances(cell))
            graded = GradedTables(lattice, window, detection, miss, weights, views[0])
            return lambda copy: graded.kernel(copy.sensors)

        tables: MeanTables | ThresholdTables
        if sensing.mean:
            tables = MeanTables(lattice, window, miss, weights)
        else:
            lacking = sensing.lacking(miss)
            del miss  # On a large grid, the tables need the memory.
            levels = np.maximum(np.rint(lacking * full_evidence(sensing)), lacking > 0)
            tables = ThresholdTables(lattice, window, levels, weights)
        banks = [
            stamp_bank(replace(sensing, radius=radius), cell, window, self._shift)
            for radius in traits[:, 0].tolist()
        ]
        if self._all_alike:
            if isinstance(tables, ThresholdTables):
                tables.speed_up_whole_placements(banks[0], views[0], sensing.binary)
            return lambda copy: tables.kernel(copy.sensors, 2, uniform_stamps(banks[0], views[0]))
        static_stamps = _static_stamps(deployment.detector, self._link_dependent, lattice, window)
        mixed = MixedStamps(banks, views, traits[:, 2], static_stamps, cell)
        return lambda copy: tables.kernel(
            copy.sensors + len(static_stamps),
            copy.mobile_sensors.width,
            mixed.source(copy.mobile_sensors.type_numbers),
        )


def _static_stamps(
    detector: Detector, sensors: np.ndarray, lattice: Lattice, window: Window
) -> np.ndarray:
    """A stamp for each static sensor from its true position, around the cell that it snaps to."""
    stamps = np.empty((len(sensors), window.side, window.pitch), np.uint8)
    ground, sensing = detector.ground, detector.sensing
    steps = np.rint(lattice.snapped(sensors[:, :2]) / lattice.step - lattice.offset).astype(int)
    around = np.arange(-window.reach, window.reach + 1) + sensing.offset
    for stamp, sensor, cell in zip(
        stamps, detector.as_detecting(sensors), steps >> lattice.shift, strict=True
    ):
        x, y = (np.maximum(index + around, 0) * ground.cell for index in cell)
        stamp[:] = stamp_of(sensing, window, detector.probabilities(sensor, x, y[:, None]))
    return stamps
