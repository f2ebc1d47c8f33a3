"""The parts of a problem of coverage, and what follows from them with no kernel."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites
from wsnlab.coverage._demand import Demand, DemandScorer
from wsnlab.coverage._detector import Detector
from wsnlab.coverage._discs import Discs
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import MobileSensors, as_sensors
from wsnlab.coverage._objective import Objective
from wsnlab.coverage._rules import Network, Rules
from wsnlab.coverage._sensing import Sensing
from wsnlab.coverage._sight import Relief, Walls


class Extras(NamedTuple):
    """What most problems do without.

    Attributes:
        points: What is judged, if not the cells' centres: the `Corners`, or a `Demand`.
        mobile_sensors: Their traits, if they do not all have the model's radius and see all round.
        rules: Which sensors count. There are always some with `candidate_sites`.
        candidate_sites: The only places where a mobile sensor can stand.
    """

    points: Ground | Demand | None = None
    mobile_sensors: MobileSensors | None = None
    rules: Rules | None = None
    candidate_sites: CandidateSites | None = None
    walls: Walls | None = None


@dataclass(eq=False)
class Deployment:
    """`static` has the first columns of a table of sensors, at least x and y.

    `mobile` is a count, or the starting positions as a placement. With a `relief`, sensors cover
    only what they see. If `uses_exact_area`, the ground is judged by its true area. The model's
    radius must be the largest of the mobile sensors' and the candidate sites'.
    """

    ground: Ground
    sensing: Sensing
    static: np.ndarray
    mobile: int | np.ndarray
    relief: Relief | None = None
    objective: Objective | None = None
    extras: Extras = Extras()  # noqa: RUF009
    uses_exact_area: bool = False

    def __post_init__(self) -> None:
        extras = self.extras
        radius = self.sensing.radius
        mast = self.relief.mast if self.relief else 0
        self.points = extras.points or self.ground
        self.rules = extras.rules
        self.candidate_sites = extras.candidate_sites
        self.demand = self.points if isinstance(self.points, Demand) else None
        self.sensing = replace(self.sensing, offset=self.points.offset)
        self.static = as_sensors(self.static, radius, mast)
        count = len(self.mobile) if isinstance(self.mobile, np.ndarray) else self.mobile
        self.mobile_sensors = (
            MobileSensors.alike(count, radius, mast)
            if extras.mobile_sensors is None
            else extras.mobile_sensors
        )
        centred = bool(self.relief and self.points.offset)
        self.detector = Detector(self.ground, self.sensing, self.relief, extras.walls, centred)
        self._judged: tuple[bytes, Network] | None = None

    @property
    def sensors(self) -> int:
        """How many are mobile."""
        return len(self.mobile_sensors)

    @functools.cached_property
    def loose(self) -> np.ndarray:
        """Which static sensors count only if mobile ones link them. The rest are `fixed`."""
        if not (self.rules and self.rules.link):
            return np.zeros(len(self.static), bool)
        if not len(self.rules.sinks):
            return np.ones(len(self.static), bool)
        return ~self.rules.network(self.static, self.static[:0], self.detector).counts

    @functools.cached_property
    def fixed(self) -> np.ndarray:
        return self.static[~self.loose]

    @functools.cached_property
    def exact(self) -> ExactScorer | DemandScorer:
        if isinstance(self.points, Demand):
            return DemandScorer(self.points, self.detector, self.fixed)
        return ExactScorer(self.points, self.detector, self.fixed)

    @property
    def closed_form(self) -> bool:
        """Whether `discs` gives its true coverage."""
        cut = (
            self.detector.blocked
            or self.mobile_sensors.aimed
            or self.detector.needs_patches(self.static)
        )
        return self.sensing.binary and not (cut or self.demand or len(self.ground.preferred))

    @functools.cached_property
    def discs(self) -> Discs:
        return Discs(self.ground, self.fixed)

    def mobile_table(self, placement: np.ndarray) -> np.ndarray:
        """The table of the mobile sensors, with any radius and mast that their candidates give."""
        table = self.mobile_sensors.at(placement)
        return self.candidate_sites.equipped(table) if self.candidate_sites else table

    def network(self, placement: np.ndarray) -> Network | None:
        """The placement under the rules, if there are any."""
        if not self.rules:
            return None
        mobile = self.mobile_table(placement)
        if self._judged is None or self._judged[0] != mobile.tobytes():
            self._judged = mobile.tobytes(), self.rules.network(self.static, mobile, self.detector)
        return self._judged[1]

    def counts(self, placement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which static sensors count, and which mobile ones."""
        network, static = self.network(placement), len(self.static)
        counts = network.counts if network else np.ones(static + len(placement), bool)
        return counts[:static], counts[static:]

    def active(self, placement: np.ndarray) -> np.ndarray:
        """The table of the sensors that count and are not `fixed`, the mobile ones first."""
        if not self.rules:
            return self.mobile_sensors.at(placement)
        static, mobile = self.counts(placement)
        table = self.mobile_sensors.at(placement)[mobile]
        table = self.candidate_sites.in_place(table) if self.candidate_sites else table
        return np.vstack([table, self.static[static & self.loose]])

    def fixed_miss(self) -> np.ndarray:
        """Each point's probability of going undetected by the `fixed` sensors."""
        return self.exact.miss(self.static[:0])
