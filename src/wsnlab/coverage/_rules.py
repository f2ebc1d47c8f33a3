"""Which sensors count, and how long their batteries last, worked out plainly.

A sensor that breaks a rule does not count, so there is no penalty and no invalid placement.
Sensors are numbered with the static ones first, and sinks come after all of them.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wsnlab.coverage._detector import Detector
from wsnlab.coverage._mobile_sensors import ALL_ROUND, VIEW

CONNECTED, LIFETIME = "connected", "lifetime"


class Radio(NamedTuple):
    """The first-order radio model (Heinzelman et al. 2002), in joules, bits and metres.

    Sending a bit over d costs `send` + `free_space` d², or from the `crossover` on, `send` +
    `multipath` d⁴. A packet has so many `bits`.
    """

    battery: float = 0.5
    bits: float = 4000.0
    send: float = 50e-9
    receive: float = 50e-9
    free_space: float = 10e-12
    multipath: float = 0.0013e-12
    crossover: float = 87.7


@dataclass(frozen=True, eq=False)
class Network:
    """A placement under the rules. `nodes` is the table of its sensors and then its sinks.

    For each sensor: whether it is `spaced` and whether it `counts`, and in `parents` its next hop
    towards a sink or its group's first sensor, or -1.
    """

    nodes: np.ndarray
    spaced: np.ndarray
    counts: np.ndarray
    parents: np.ndarray
    hops: np.ndarray

    def lifetime(self, radio: Radio) -> float:
        """The rounds until a battery is empty. In each, every sensor sends a packet to a sink."""
        senders = np.flatnonzero(self.counts)
        if not len(senders):
            return 0.0
        packets = np.ones(len(self.nodes))
        for sensor in senders[np.argsort(-self.hops[senders], kind="stable")]:
            packets[self.parents[sensor]] += packets[sensor]
        d = _distances(self.nodes[senders], self.nodes[self.parents[senders]])
        packets = packets[senders]
        amplifier = np.where(d < radio.crossover, radio.free_space * d**2, radio.multipath * d**4)
        each_bit = packets * (radio.send + amplifier) + (packets - 1) * radio.receive
        return float(radio.battery / (radio.bits * each_bit.max()))


@dataclass(frozen=True, eq=False)
class Rules:
    """A `link` or a `spacing` of 0 is none. `sinks` is a table as of sensors.

    With `one_each`, a candidate site holds one sensor, or several that have a field of view. A
    distance may be out by `slack`, which is what writing it to a file can do.
    """

    link: float = 0.0
    spacing: float = 0.0
    sinks: np.ndarray = field(default_factory=lambda: np.empty((0, 6)))
    link_sight: bool = False
    one_each: bool = False
    radio: Radio = field(default_factory=Radio)
    slack: float = 0.0

    def network(self, static: np.ndarray, mobile: np.ndarray, detector: Detector) -> Network:
        nodes, sensors = np.vstack([static, mobile, self.sinks]), len(static) + len(mobile)
        spaced = self._spaced(nodes[:sensors], len(static))
        parents, hops = np.full(sensors, -1), np.zeros(sensors, int)
        if not self.link:
            return Network(nodes, spaced, spaced, parents, hops)
        waiting, counts = spaced.copy(), np.zeros(sensors, bool)

        def spread(level: np.ndarray) -> np.ndarray:
            """The sensors that have a path to these nodes, which then wait no longer."""
            before, hop = waiting.copy(), 0
            while len(level) and len(others := np.flatnonzero(waiting)):
                nearest, hop, table = np.full(len(others), np.inf), hop + 1, nodes[others]
                for node in level:
                    d = self.lengths(nodes[node], table, detector)
                    parents[others[d < nearest]], nearest = node, np.minimum(nearest, d)
                level = others[nearest < np.inf]
                waiting[level], hops[level] = False, hop
            return before & ~waiting

        if len(self.sinks):
            counts = spread(np.arange(sensors, len(nodes)))
        while not len(self.sinks) and waiting.sum() > counts.sum():
            waiting[first := waiting.argmax()] = False
            (group := spread(np.array([first])))[first] = True
            counts = group if group.sum() > counts.sum() else counts
        return Network(nodes, spaced, counts, np.where(counts, parents, -1), hops)

    def measures(self, network: Network) -> dict[str, float]:
        found = {CONNECTED: float(network.counts.mean()) if network.counts.size else 0.0}
        return found | ({LIFETIME: network.lifetime(self.radio)} if len(self.sinks) else {})

    def links(self, network: Network, detector: Detector, most: int) -> np.ndarray | None:
        """The linked pairs of sinks and sensors that count, unless they are more than `most`."""
        counting, found = np.flatnonzero(network.counts), [np.empty((0, 2), int)]
        ends = np.concatenate([counting, np.arange(len(network.counts), len(network.nodes))])
        for n, node in enumerate(counting):
            later = ends[n + 1 :]
            later = later[
                self.lengths(network.nodes[node], network.nodes[later], detector) < np.inf
            ]
            found.append(np.column_stack([np.full(len(later), node), later]))
            if (most := most - len(later)) < 0:
                return None
        return np.vstack(found)

    def lengths(self, node: np.ndarray, others: np.ndarray, detector: Detector) -> np.ndarray:
        """The lengths of a node's links to the others, and infinite where there is none."""
        d = _distances(node, others)
        linked = d <= self.link + self.slack
        if self.link_sight:
            linked[linked] = detector.in_mutual_sight(node, others[linked])
        return np.where(linked, d, np.inf)

    def _spaced(self, sensors: np.ndarray, static: int) -> np.ndarray:
        spaced, aimed = np.ones(len(sensors), bool), sensors[:, VIEW] != ALL_ROUND
        for n in range(static, len(sensors)) if self.spacing or self.one_each else ():
            d = _distances(sensors[n], sensors[:n])
            clash = d < self.spacing - self.slack
            if self.one_each:
                clash[static:] |= (d[static:] == 0) & ~(aimed[static:n] & aimed[n])
            spaced[n] = not (clash & spaced[:n]).any()
        return spaced


def _distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    dx, dy = these[..., 0] - those[:, 0], these[..., 1] - those[:, 1]
    return np.sqrt(dx * dx + dy * dy)
