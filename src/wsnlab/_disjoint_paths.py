"""Which sensors still reach a sink after the loss of any m - 1 others, on sets of bits.

This is the fast version of `coverage/_fault_tolerance.py`, which says when a sensor is *safe*. A
set of nodes is some 64-bit words, with node n at bit n & 63 of word n >> 6.

Paths are found by the method of Ford and Fulkerson. Each node has an *entry* and an *exit*, so that
one path at most passes through it. A search may enter a node that is on a path, and then goes
backwards along that path, which it reroutes.
"""

from typing import Self

import numpy as np

from wsnlab.native import Ints, IntTable, Pointer, Struct, inlined, lean
from wsnlab.native.lanes import count, first

# In place of a node: there is none.
_NONE = -1


class DisjointPaths(Struct):
    """The links, and scratch for finding paths among them.

    Attributes:
        links: The set of each node's neighbours, in row slot * nodes + node.
        sensors: The number of nodes that are not sinks. They come first.
        kept: The set of the nodes that count, from which the unsafe sensors are taken out.
        safe: The nodes that are known to be safe.
        entered: The nodes whose entry the present search has reached.
        before: For each node on a path, the node before it.
        entered_from, left_by: For each node, the node from whose exit the search reached its entry,
            and the node from whose entry it reached its exit.
        queue, queued: The nodes whose exit the search has reached, and their number.
    """

    links: IntTable
    nodes: int
    sensors: int
    m: int
    kept: Ints
    safe: Ints
    entered: Ints
    before: Ints
    entered_from: Ints
    left_by: Ints
    queue: Ints
    queued: int = 0

    @classmethod
    def of(cls, links: np.ndarray, kept: np.ndarray, nodes: int, sensors: int, m: int) -> Self:
        """Scratch for working on these arrays, which are shared and not copied."""
        safe, entered = np.empty((2, len(kept)), np.int64)
        before, entered_from, left_by, queue = np.full((4, nodes), _NONE)
        return cls(
            links=links,
            nodes=nodes,
            sensors=sensors,
            m=m,
            kept=kept,
            safe=safe,
            entered=entered,
            before=before,
            entered_from=entered_from,
            left_by=left_by,
            queue=queue,
        )


@inlined
def _holds(words: np.ndarray, node: int) -> bool:
    return (words[node >> 6] >> (node & 63)) & 1 != 0


@inlined
def _add(words: np.ndarray, node: int) -> None:
    words[node >> 6] |= 1 << (node & 63)


@inlined
def _enter(k: DisjointPaths, node: int, origin: int) -> bool:
    """Reach a node's entry from the exit of `origin`, and tell whether a path can end there."""
    _add(k.entered, node)
    k.entered_from[node] = origin
    if k.before[node] == _NONE and _holds(k.safe, node):
        return True
    following = node if k.before[node] == _NONE else k.before[node]
    if k.left_by[following] == _NONE:
        k.left_by[following], k.queue[k.queued] = node, following
        k.queued += 1
    return False


@lean
def _search(k: DisjointPaths, base: int, source: int) -> int:
    """Search breadth first for one more path from `source`, and give its last node or `_NONE`."""
    for at in range(k.queued):
        k.left_by[k.queue[at]] = _NONE
    for word in range(k.kept.size):
        k.entered[word] = 0
    _add(k.entered, source)
    k.queue[0], k.queued, k.left_by[source], done = source, 1, source, 0
    while done < k.queued:
        node, done = k.queue[done], done + 1
        if k.before[node] != _NONE and not _holds(k.entered, node):
            _enter(k, node, node)
        for word in range(k.kept.size):
            bits = k.links[base + node, word] & k.kept[word] & ~k.entered[word]
            while bits:
                neighbour, bits = 64 * word + first(bits), bits & (bits - 1)
                if _enter(k, neighbour, node):
                    return neighbour
    return _NONE


@lean
def _has_enough_paths(k: DisjointPaths, base: int, source: int) -> bool:
    """Whether a sensor has m paths to safe ones. If not, all in the `queue` are unsafe too."""
    for node in range(k.nodes):
        k.before[node] = _NONE
    for _ in range(k.m):
        node = _search(k, base, source)
        if node == _NONE:
            return False
        while node != source:
            origin = k.entered_from[node]
            k.before[node] = _NONE if origin == node else origin
            node = k.left_by[origin]
    return True


@lean
def _spread_safety(k: DisjointPaths, base: int) -> int:
    """Mark as safe each sensor with m safe neighbours. Give one that is undecided, or `_NONE`."""
    undecided, grew = _NONE, True
    while grew:
        undecided, grew, most = _NONE, False, -1
        for word in range(k.kept.size):
            bits = k.kept[word] & ~k.safe[word]
            while bits:
                node, bits, neighbours = 64 * word + first(bits), bits & (bits - 1), 0
                for other in range(k.kept.size):
                    neighbours += count(k.links[base + node, other] & k.safe[other])
                if neighbours >= k.m:
                    _add(k.safe, node)
                    grew = True
                elif neighbours > most:
                    undecided, most = node, neighbours
    return undecided


def drop_unsafe(k: DisjointPaths, slot: int, _: Pointer) -> float:
    """Take the unsafe sensors of a slot's network out of `kept`."""
    base, repeat = slot * k.nodes, True
    while repeat:
        repeat = False
        for word in range(k.kept.size):
            k.safe[word] = 0
        for sink in range(k.sensors, k.nodes):
            for word in range(k.kept.size):
                k.safe[word] |= k.links[base + sink, word] & k.kept[word]
            _add(k.safe, sink)
        while True:
            sensor = _spread_safety(k, base)
            if sensor == _NONE:
                break
            if _has_enough_paths(k, base, sensor):
                _add(k.safe, sensor)
                continue
            for at in range(k.queued):
                k.kept[k.queue[at] >> 6] &= ~(1 << (k.queue[at] & 63))
            # A path into the unsafe part and out again takes two sensors of a cut of m - 1.
            repeat = k.m > 2
    return 0.0
