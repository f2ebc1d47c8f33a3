"""The parts of a coverage problem, and the exact scorers that are built from them.

A problem may have *rules* on the sensors' spacing and links. A sensor *counts* towards the coverage
only if it keeps them. `GridInstance` adds the fast scorers that a search needs.
"""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites
from wsnlab.coverage._catalogue import Catalogue
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._detection import Detector, Sensing
from wsnlab.coverage._discs import Discs, why_no_closed_form
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import VIEW, MobileSensors, as_sensors
from wsnlab.coverage._network import Network
from wsnlab.coverage._objective import Objective
from wsnlab.coverage._rules import Rules
from wsnlab.coverage._shapes import DemandPieces, DemandRows
from wsnlab.coverage._sight import Relief, Walls


class Extras(NamedTuple):
    """The optional parts of a deployment, which most problems do without.

    Attributes:
        points: What is judged, if not the cells' centres: the `Corners`, or a `Demand`.
        mobile_sensors: Their traits, if they do not all have the model's radius and see all round.
        rules: Which sensors count. There are always rules if there are `candidate_sites`.
        candidate_sites: The only places where a mobile sensor can be.
        walls: The segments that block sight.
        travel: The furthest that a mobile sensor may end from its start, which must then be given.
        catalogue: The costs and the capacities.
        demand_rows: The demand as it was given, of which the `points` are the samples.
    """

    points: Ground | Demand | None = None
    mobile_sensors: MobileSensors | None = None
    rules: Rules | None = None
    candidate_sites: CandidateSites | None = None
    walls: Walls | None = None
    travel: float | None = None
    catalogue: Catalogue | None = None
    demand_rows: DemandRows | None = None


@dataclass(eq=False)
class Deployment:
    """A field, a sensing model and sensors, of which the mobile ones are to be placed.

    A *placement* has a row for each mobile sensor: x, y and perhaps a bearing. A *table of sensors*
    has all the columns that `_mobile_sensors` names.

    Attributes:
        ground: The field and its cells.
        sensing: The model. Its radius must be the largest of any mobile sensor or candidate site.
        static: The sensors that stay, as the first columns of a table of sensors, at least x and y.
        mobile: The number of mobile sensors, or their starting positions as a placement.
        relief: The terrain, if any. Sensors then cover only what they see.
        objective: What is scored, if not the coverage alone.
        extras: The optional parts.
        uses_exact_area: Whether the ground is judged by its true area, and not by its cells.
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
        radius, mast = self.sensing.radius, self.usual_mast
        self.points = extras.points or self.ground
        self.rules = extras.rules
        self.candidate_sites = extras.candidate_sites
        self.catalogue = extras.catalogue
        self.demand = self.points if isinstance(self.points, Demand) else None
        self.demand_rows = extras.demand_rows
        # The only positions that a mobile sensor can have, if they are listed.
        self.listed_positions = self.candidate_sites or self.ground.standing.spots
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
        self._last_network: tuple[bytes, Network] | None = None
        self._last_pieces: dict[bytes, DemandPieces] = {}

    @property
    def usual_mast(self) -> float:
        """The mast of a sensor that is given no other. It is 0 where heights do not matter."""
        if self.relief:
            return self.relief.mast
        rules = self.extras.rules
        for radio in (self.sensing.radio, rules.link_radio if rules else None):
            if radio and radio.needs_heights:
                return radio.mast
        return 0.0

    @property
    def sensors(self) -> int:
        """The number of mobile sensors."""
        return len(self.mobile_sensors)

    @property
    def tethered(self) -> bool:
        """Whether there is a limit on how far a sensor may travel."""
        return self.extras.travel is not None

    @property
    def has_capacities(self) -> bool:
        """Whether a sensor may serve less of the demand than it reaches."""
        return bool(self.catalogue and self.catalogue.has_capacities)

    @property
    def has_shapes(self) -> bool:
        """Whether the demand has lines or polygons, so that its points are only samples."""
        return bool(self.demand_rows and self.demand_rows.has_shapes)

    @functools.cached_property
    def link_dependent(self) -> np.ndarray:
        """For each static sensor, whether what it adds depends on the mobile sensors.

        It does if it needs their links to count, or if it has a capacity.
        """
        has_capacity = np.isfinite(self._static_capacities)
        if not (self.rules and self.rules.link):
            return has_capacity
        if not len(self.rules.sinks):
            return np.ones(len(self.static), bool)
        return (
            has_capacity | ~self.rules.network(self.static, self.static[:0], self.detector).counts
        )

    @functools.cached_property
    def fixed(self) -> np.ndarray:
        """The table of the static sensors that count in every placement."""
        return self.static[~self.link_dependent]

    @functools.cached_property
    def exact(self) -> ExactScorer:
        """The scorer of the points that are judged, which includes the `fixed` sensors."""
        return ExactScorer(self.points, self.detector, self.fixed)

    @property
    def closed_form(self) -> bool:
        """Whether `discs` gives the true coverage of this deployment."""
        return not self.sensing.traced_radio and not why_no_closed_form(
            self.sensing.name,
            preferred=len(self.ground.preferred) > 0,
            degree=self.sensing.degree,
            demand=self.demand is not None,
            walls=self.extras.walls is not None,
            field_of_view=self.mobile_sensors.aimed or bool((self.static[:, VIEW] < 360).any()),
            terrain=self.relief is not None,
        )

    @functools.cached_property
    def discs(self) -> Discs:
        """The scorer of the true area, which includes the `fixed` sensors."""
        return Discs(self.ground, self.fixed)

    def mobile_table(self, placement: np.ndarray) -> np.ndarray:
        """The table of the mobile sensors, with any radius and mast that their sites give them."""
        table = self.mobile_sensors.at(placement)
        return self.candidate_sites.with_site_traits(table) if self.candidate_sites else table

    def all_sensors(self, placement: np.ndarray) -> np.ndarray:
        """The table of the static sensors and then the mobile ones, as they are installed."""
        table = self.mobile_sensors.at(placement)
        if self.candidate_sites and len(table):
            table = self.candidate_sites.as_installed(table)
        return np.vstack([self.static, table])

    def capacities(self, placement: np.ndarray) -> np.ndarray:
        """The most weight that each of `all_sensors` can serve."""
        types, sites = self.types_and_sites(placement)
        assert self.catalogue and sites is not None
        return np.append(self._static_capacities, self.catalogue.capacities_of(types, sites))

    @property
    def _static_capacities(self) -> np.ndarray:
        given = self.catalogue.static_capacities if self.catalogue else None
        return np.full(len(self.static), np.inf) if given is None else given

    def demand_pieces(self, sensors: np.ndarray) -> DemandPieces:
        """The demand, cut so that any of these sensors are scored truly. The last answer is kept.

        Capacities are always assigned on the samples.
        """
        assert self.demand_rows
        if self.has_capacities:
            return self.demand_rows.samples
        sensors = np.unique(sensors, axis=0)
        if (key := sensors.tobytes()) not in self._last_pieces:
            self._last_pieces.clear()
            self._last_pieces[key] = self.demand_rows.pieces(self.detector, sensors)
        return self._last_pieces[key]

    def credited_pieces(self, active: np.ndarray) -> tuple[DemandPieces, np.ndarray]:
        """The pieces of the demand that have any weight, and the credit that each one earns."""
        assert self.demand_rows
        pieces = self.demand_pieces(np.vstack([self.fixed, active]))
        points = pieces.as_demand(self.ground, self.demand_rows.degrees)
        credits = self.sensing.credit(ExactScorer(points, self.detector, self.fixed).miss(active))
        order = np.argsort(points.numbers)
        return pieces.only(points.numbers[order]), credits[order]

    def coverage_by(self, active: np.ndarray) -> float:
        """The covered share with these sensors and the `fixed` ones, whatever their capacities."""
        if self.uses_exact_area:
            return self.discs.share(active)
        if not self.has_shapes:
            return self.exact.score(active)
        pieces, credits = self.credited_pieces(active)
        return float((pieces.weights * credits).sum() / pieces.weights.sum())

    def types_and_sites(self, placement: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """For each sensor, the number of its type in the catalogue, and of any candidate site."""
        assert self.catalogue
        sensors, sites = self.mobile_sensors, self.candidate_sites
        types = self.catalogue.types_of(sensors)[sensors.numbers(placement)]
        return types, sites.nearest(placement) if sites else None

    def cost(self, placement: np.ndarray) -> float:
        """What a placement's sensors and their sites cost, whether or not they count."""
        assert self.catalogue
        return self.catalogue.cost(*self.types_and_sites(placement))

    def network(self, placement: np.ndarray) -> Network | None:
        """The placement under the rules, or None if there are none. The last answer is kept."""
        if not self.rules:
            return None
        mobile = self.mobile_table(placement)
        key = mobile.tobytes()
        if self._last_network is None or self._last_network[0] != key:
            self._last_network = key, self.rules.network(self.static, mobile, self.detector)
        return self._last_network[1]

    def counts(self, placement: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which static sensors count in a placement, and which mobile ones."""
        network, static = self.network(placement), len(self.static)
        counts = network.counts if network else np.ones(static + len(placement), bool)
        return counts[:static], counts[static:]

    def active(self, placement: np.ndarray) -> np.ndarray:
        """The table of the sensors that count and are not `fixed`, the mobile ones first."""
        if not self.rules:
            return self.mobile_sensors.at(placement)
        static_counts, mobile_counts = self.counts(placement)
        table = self.mobile_sensors.at(placement)[mobile_counts]
        if self.candidate_sites:
            table = self.candidate_sites.as_installed(table)
        return np.vstack([table, self.static[static_counts & self.link_dependent]])

    def fixed_miss(self) -> np.ndarray:
        """Each point's probability of going undetected by the `fixed` sensors."""
        return self.exact.miss(self.static[:0])
