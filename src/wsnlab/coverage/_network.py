"""A placement as a network: which sensors count, how they reach a sink, and how long they last."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsnlab.coverage._detection import Links, distances


class EnergyModel(NamedTuple):
    """The first-order model of a radio's energy (Heinzelman et al. 2002), in joules and metres.

    Sending a bit over d costs `send` + `free_space` d², or from the `crossover` on, `send` +
    `multipath` d⁴. Receiving one costs `receive`. A packet has so many `bits`.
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
    """A placement after the rules have been applied to it.

    Attributes:
        nodes: A table of the static sensors, then the mobile ones, and then the sinks.
        spaced: For each sensor, whether it keeps the spacing.
        counts: For each sensor, whether it keeps all the rules, and so counts.
        parents: For each sensor, the next node on its way to a sink, or with no sinks to its
            group's first sensor. It is -1 if there is none.
        hops: For each sensor that counts, the number of links on that way.
    """

    nodes: np.ndarray
    spaced: np.ndarray
    counts: np.ndarray
    parents: np.ndarray
    hops: np.ndarray

    def lifetime(self, radio: EnergyModel) -> float:
        """The rounds until a battery is empty. In each, every sensor sends a packet to a sink."""
        senders = np.flatnonzero(self.counts)
        if not len(senders):
            return 0.0
        packets = np.ones(len(self.nodes))
        for sensor in senders[np.argsort(-self.hops[senders], kind="stable")]:
            packets[self.parents[sensor]] += packets[sensor]
        d = distances(self.nodes[senders], self.nodes[self.parents[senders]])
        packets = packets[senders]
        amplifier = np.where(d < radio.crossover, radio.free_space * d**2, radio.multipath * d**4)
        joules_per_bit = packets * (radio.send + amplifier) + (packets - 1) * radio.receive
        return float(radio.battery / (radio.bits * joules_per_bit.max()))

    def linked_pairs(self, links: Links, limit: float = math.inf) -> np.ndarray | None:
        """The links among the sinks and the sensors that count, as rows of two node numbers.

        Links between two sinks are left out. It gives None if there are more than `limit`.
        """
        counting, pairs = np.flatnonzero(self.counts), [np.empty((0, 2), int)]
        ends = np.concatenate([counting, np.arange(len(self.counts), len(self.nodes))])
        found = 0
        for n, node in enumerate(counting):
            later = ends[n + 1 :]
            linked = later[np.isfinite(links.lengths(self.nodes[node], self.nodes[later]))]
            pairs.append(np.column_stack([np.full(len(linked), node), linked]))
            found += len(linked)
            if found > limit:
                return None
        return np.vstack(pairs)
