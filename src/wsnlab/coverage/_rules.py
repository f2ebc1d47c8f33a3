"""The rules that decide which sensors count: the spacing first, and then the links.

A sensor that breaks a rule does not count, so there is no penalty and no invalid placement. This
is the plain version, from which reported scores come. `_kernels/graph.py` is the fast one.
Sensors are numbered with the static ones first, and sinks come after all of them.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wsnlab.coverage._detection import LONGEST_PATH, Detector, Links, PathTest, Radio, distances
from wsnlab.coverage._fault_tolerance import fault_tolerant
from wsnlab.coverage._mobile_sensors import ALL_ROUND, VIEW
from wsnlab.coverage._network import EnergyModel, Network

# The names of a network's measures.
CONNECTED, LIFETIME = "connected", "lifetime"


@dataclass(frozen=True, eq=False)
class Rules:
    """What a sensor must do to count. Lengths are metres.

    Attributes:
        link: The longest link, or 0 if sensors need none. With links, a sensor counts if it has a
            path to a sink. With no sinks, the largest connected group counts, and in a tie the one
            with the earliest sensor.
        spacing: A mobile sensor does not count if it is nearer than this to an earlier sensor that
            keeps the spacing. 0 means no such rule.
        sinks: A table like that of sensors, of which the position and the mast matter.
        link_sight: Whether the two ends of a link must also see each other.
        link_radio: The radio that a link must be heard by, if any. Unless that is a plain disc,
            `link` is then only the usual length of a link.
        connectivity: A sensor counts only if it still reaches a sink after the loss of any
            `connectivity` - 1 others that count.
        spatial: Whether the nodes are in a volume, with their z in the column of the mast.
        one_per_site: Whether a candidate site holds one sensor, or several with a field of view.
        radio: The energy that sending takes, for the lifetime.
        slack: By how much a distance may break a rule, which is what writing to a file can do.
    """

    link: float = 0.0
    spacing: float = 0.0
    sinks: np.ndarray = field(default_factory=lambda: np.empty((0, 6)))
    link_sight: bool = False
    connectivity: int = 1
    spatial: bool = False
    one_per_site: bool = False
    radio: EnergyModel = field(default_factory=EnergyModel)
    slack: float = 0.0
    link_radio: Radio | None = None

    @property
    def link_reach(self) -> float:
        """The greatest distance at which two nodes can link."""
        if radio := self._traced_radio:
            unbounded = replace(radio, span=LONGEST_PATH)  # a sink may lie far off the field
            return unbounded.reach(unbounded.radius)
        return self.link + self.slack

    @property
    def tests_paths(self) -> bool:
        """Whether a link depends on what lies between its ends, and on their masts."""
        return bool(self.link_sight or self._traced_radio)

    @property
    def _traced_radio(self) -> Radio | None:
        return self.link_radio if self.link_radio and not self.link_radio.is_disc else None

    @property
    def clash_distance(self) -> float:
        """The greatest distance at which two sensors break the spacing, or 0 if there is none."""
        return math.nextafter(max(self.spacing - self.slack, 0.0), 0.0)

    def links(self, detector: Detector | None = None) -> Links | None:
        """The rule for links, or None without any. Paths are tested on a detector's site."""
        if not self.link:
            return None
        if not self.tests_paths:
            return Links(self.link_reach, spatial=self.spatial)
        assert detector
        paths = detector.paths_of(radio) if (radio := self._traced_radio) else None
        path_test = PathTest.of(detector.eye, self.link_sight, paths)
        return Links(self.link_reach, path_test, radio_paths=paths)

    def network(
        self, static: np.ndarray, mobile: np.ndarray, detector: Detector | None = None
    ) -> Network:
        """Apply the rules to these tables of sensors."""
        nodes, sensors = np.vstack([static, mobile, self.sinks]), len(static) + len(mobile)
        spaced = self._spaced(nodes[:sensors], len(static))
        parents, hops = np.full(sensors, -1), np.zeros(sensors, int)
        links = self.links(detector)
        if links is None:
            return Network(nodes, spaced, spaced, parents, hops)
        unreached = spaced.copy()

        def reach_from(frontier: np.ndarray) -> np.ndarray:
            """Search breadth first from these nodes, and tell which sensors are newly reached.

            A sensor's parent is the nearest of its neighbours that are one hop closer.
            """
            unreached_before, hop = unreached.copy(), 0
            while len(frontier) and unreached.any():
                others, hop = np.flatnonzero(unreached), hop + 1
                nearest, table = np.full(len(others), np.inf), nodes[others]
                for node in frontier:
                    d = links.lengths(nodes[node], table)
                    parents[others[d < nearest]] = node
                    nearest = np.minimum(nearest, d)
                frontier = others[nearest < np.inf]
                unreached[frontier], hops[frontier] = False, hop
            return unreached_before & ~unreached

        if len(self.sinks):
            sinks = np.arange(sensors, len(nodes))
            counts = reach_from(sinks)
            if self.connectivity > 1:
                pairs = Network(nodes, spaced, counts, parents, hops).linked_pairs(links)
                assert pairs is not None
                # The routes are found again, among the sensors that are left.
                unreached[:] = fault_tolerant(pairs, sensors, self.connectivity)
                counts = reach_from(sinks)
        else:
            counts = np.zeros(sensors, bool)
            while unreached.sum() > counts.sum():
                first = unreached.argmax()
                unreached[first] = False
                group = reach_from(np.array([first]))
                group[first] = True
                if group.sum() > counts.sum():
                    counts = group
        return Network(nodes, spaced, counts, np.where(counts, parents, -1), hops)

    def measures(self, network: Network) -> dict[str, float]:
        """The share of the sensors that count and, if there are sinks, the lifetime."""
        measures = {CONNECTED: float(network.counts.mean()) if network.counts.size else 0.0}
        if len(self.sinks):
            measures[LIFETIME] = network.lifetime(self.radio)
        return measures

    def could_count(
        self, static: np.ndarray, sensors: np.ndarray, detector: Detector, test_links: bool = True
    ) -> np.ndarray:
        """Which of these possible mobile sensors could count in some placement.

        Such a sensor keeps its distance from the static ones, and has a path to a sink if all the
        others relay. Without `test_links`, whose time is quadratic, only the first is tested.
        """
        from scipy.spatial import KDTree

        usable = np.ones(len(sensors), bool)
        if self.spacing and len(static):
            usable = KDTree(static[:, :2]).query(sensors[:, :2])[0] >= self.spacing - self.slack
        if test_links and len(self.sinks):
            links_alone = replace(self, spacing=0.0, one_per_site=False)
            network = links_alone.network(static, sensors[usable], detector)
            usable[np.flatnonzero(usable)] = network.counts[len(static) :]
        return usable

    def _spaced(self, sensors: np.ndarray, static_count: int) -> np.ndarray:
        """Which sensors keep the spacing and `one_per_site`. The static ones always do."""
        spaced, aimed = np.ones(len(sensors), bool), sensors[:, VIEW] != ALL_ROUND
        if not (self.spacing or self.one_per_site):
            return spaced
        for n in range(static_count, len(sensors)):
            d = distances(sensors[n], sensors[:n])
            clashes = d < self.spacing - self.slack
            if self.one_per_site:
                may_share = aimed[static_count:n] & aimed[n]
                clashes[static_count:] |= (d[static_count:] == 0) & ~may_share
            spaced[n] = not (clashes & spaced[:n]).any()
        return spaced
