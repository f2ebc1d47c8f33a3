"""The network's lifetime under the first-order radio model, for the kernel of the rules.

This is the fast version of `Network.lifetime`, which defines it. In each round every sensor that
counts sends one packet to a sink by the fewest hops, and relays those of its children. The lifetime
is the number of rounds until the first battery is empty.

The `Graph` numbers its *nodes* in the order of static sensors, mobile sensors and sinks. It keeps
several placements, each in a *slot*, and holds sets of nodes as bits in 64-bit words.
"""

import math
from typing import Any, Self

import numpy as np

from wsnlab.coverage._kernels.graph import COUNTS, Graph
from wsnlab.coverage._network import EnergyModel
from wsnlab.native import Floats, Ints, Pointer, Struct, inlined
from wsnlab.native.lanes import first


class EnergyUse(Struct):
    """The `graph` of links, the members of `EnergyModel`, and scratch with an entry for each node.

    Attributes:
        battery, bits: The joules in a battery, and the bits in a packet.
        send, receive: The joules that the electronics take for a bit.
        free_space, multipath: The amplifier's joules for a bit, times d² below the distance
            `crossover`, and times d⁴ from there on.
        order: The sinks and then the sensors that count, by their number of `hops` from a sink.
        parents, lengths: Each sensor's next node on the way to a sink, and the distance to it.
        packets: How many packets each sends in a round.
    """

    graph: Graph
    battery: float
    bits: float
    send: float
    receive: float
    free_space: float
    multipath: float
    crossover: float
    order: Ints
    hops: Ints
    parents: Ints
    lengths: Floats
    packets: Floats

    @classmethod
    def of(cls, graph: Graph, radio: EnergyModel) -> Self:
        order, hops, parents = np.empty((3, graph.nodes), np.int64)
        lengths, packets = np.empty((2, graph.nodes))
        tables: dict[str, Any] = {"order": order, "hops": hops, "parents": parents}
        return cls(graph=graph, lengths=lengths, packets=packets, **tables, **radio._asdict())


@inlined
def _route(k: EnergyUse, slot: int) -> int:
    """Give each sensor that counts its parent, and return the number of nodes in `order`.

    The search is breadth first from the sinks. A parent is the nearest neighbour that is one hop
    closer, and in a tie the earliest.
    """
    graph, done, found = k.graph, 0, 0
    xs, ys, counts = graph.xs[slot], graph.ys[slot], graph.sets[COUNTS]
    for node in range(graph.nodes):
        k.hops[node], k.packets[node], k.lengths[node] = -1, 1.0, math.inf
        if node >= graph.static + graph.sensors:
            k.hops[node], k.order[found], found = 0, node, found + 1
    while done < found:
        node, done = k.order[done], done + 1
        for word in range(graph.words):
            bits = graph.links[slot * graph.nodes + node, word] & counts[word]
            while bits:  # each neighbour that counts, from the lowest bit up
                child, bits = 64 * word + first(bits), bits & (bits - 1)
                if k.hops[child] < 0:
                    k.hops[child], k.order[found], found = k.hops[node] + 1, child, found + 1
                if k.hops[child] == k.hops[node] + 1:
                    d = math.sqrt((xs[child] - xs[node]) ** 2 + (ys[child] - ys[node]) ** 2)
                    if d < k.lengths[child] or (d == k.lengths[child] and node < k.parents[child]):
                        k.lengths[child], k.parents[child] = d, node
    return found


def lifetime(k: EnergyUse, slot: int, _: Pointer) -> float:
    """The lifetime of the network in a slot, to which `apply_rules` has just been applied."""
    graph, most_joules = k.graph, 0.0
    sinks = graph.nodes - graph.static - graph.sensors
    # The farthest sensors come first, so each has all its children's packets before it sends.
    for at in range(_route(k, slot) - 1, sinks - 1, -1):
        node = k.order[at]
        d, packets = k.lengths[node], k.packets[node]
        k.packets[k.parents[node]] += packets
        amplifier = k.free_space * d**2 if d < k.crossover else k.multipath * d**4
        most_joules = max(most_joules, packets * (k.send + amplifier) + (packets - 1) * k.receive)
    return k.battery / (k.bits * most_joules) if most_joules else 0.0
